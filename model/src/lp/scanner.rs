//! Takes the pieces of an LP file one by one. A copy of the scanner looks ahead.

use crate::error::{Result, quoted, refuse};
use crate::text::is_one_of;
use crate::{InputError, number};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

impl Relation {
    /// The same relation with its sides exchanged.
    pub fn mirrored(self) -> Self {
        match self {
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            Self::Equal => Self::Equal,
        }
    }

    /// Sets the bounds that `… relation value` states.
    pub fn apply(self, value: f64, lower: &mut f64, upper: &mut f64) {
        if self != Self::AtMost {
            *lower = value;
        }
        if self != Self::AtLeast {
            *upper = value;
        }
    }
}

/// Always stands at the start of a piece, past blanks and comments.
#[derive(Clone, Copy)]
pub(super) struct Scanner<'a> {
    pub rest: &'a str,
    pub line: usize,
    /// The line of the piece taken last, or 0.
    pub previous_line: usize,
    /// No blank stands between the start of the line and the next piece.
    pub at_margin: bool,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut scanner = Self { rest: text, line: 1, previous_line: 0, at_margin: true };
        scanner.take(0);
        Self { previous_line: 0, ..scanner }
    }

    pub fn starts_line(&self) -> bool {
        self.line != self.previous_line || self.rest.is_empty()
    }

    pub fn take(&mut self, length: usize) -> &'a str {
        let (piece, rest) = self.rest.split_at(length);
        (self.previous_line, self.at_margin) = (self.line, false);
        let mut in_comment = false;
        let blanks = rest.bytes().position(|byte| {
            match byte {
                b'\n' => (self.line, in_comment) = (self.line + 1, false),
                b'\\' => in_comment = true,
                _ if in_comment || byte.is_ascii_whitespace() => {}
                _ => return true,
            }
            self.at_margin = byte == b'\n';
            false
        });
        self.rest = &rest[blanks.unwrap_or(rest.len())..];
        piece
    }

    pub fn symbol(&mut self, symbol: &str) -> bool {
        self.rest.starts_with(symbol) && !self.take(symbol.len()).is_empty()
    }

    /// Everything up to the next blank or comment.
    pub fn peek_word(&self) -> &'a str {
        let end = self.rest.bytes().position(|byte| byte.is_ascii_whitespace() || byte == b'\\');
        &self.rest[..end.unwrap_or(self.rest.len())]
    }

    pub fn word(&mut self) -> &'a str {
        self.take(self.peek_word().len())
    }

    /// The product of a run of signs.
    pub fn sign(&mut self) -> Option<f64> {
        let mut sign = None;
        while self.rest.starts_with(['+', '-']) && !self.rest.starts_with("->") {
            sign = Some(sign.unwrap_or(1.0) * if self.take(1) == "-" { -1.0 } else { 1.0 });
        }
        sign
    }

    pub fn relation(&mut self) -> Option<Relation> {
        let (relation, length) = match self.rest.as_bytes() {
            [b'<', b'-', b'>', ..] => return None,
            [b'<', b'=', ..] | [b'=', b'<', ..] => (Relation::AtMost, 2),
            [b'>', b'=', ..] | [b'=', b'>', ..] => (Relation::AtLeast, 2),
            [b'=', b'=', ..] => (Relation::Equal, 2),
            [b'<', ..] => (Relation::AtMost, 1),
            [b'>', ..] => (Relation::AtLeast, 1),
            [b'=', ..] => (Relation::Equal, 1),
            _ => return None,
        };
        self.take(length);
        Some(relation)
    }

    /// A number without a sign, or a word for infinity.
    pub fn number(&mut self) -> Result<Option<f64>> {
        let bytes = self.rest.as_bytes();
        match bytes {
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {}
            [b'i' | b'I', ..] if is_one_of(&self.rest[..self.length(ends_name)], &["inf", "infinity"]) => {
                self.name();
                return Ok(Some(f64::INFINITY));
            }
            _ => return Ok(None),
        }
        let digits_end =
            |from: usize| from + bytes[from..].iter().take_while(|b| matches!(b, b'0'..=b'9' | b'.')).count();
        let mut end = digits_end(0);
        match bytes[end..] {
            [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => {
                end = digits_end(end + 2)
            }
            // Not the start of a name, although a name may hold these.
            [b',' | b'/' | b'\'' | b'%', ..] => end = self.peek_word().len(),
            _ => {}
        }
        number::parse(self.take(end)).map(Some)
    }

    /// A number with any signs. Takes nothing if there is none.
    pub fn signed_number(&mut self) -> Result<Option<f64>> {
        let mut ahead = *self;
        let sign = ahead.sign().unwrap_or(1.0);
        let value = ahead.number()?;
        if value.is_some() {
            *self = ahead;
        }
        Ok(value.map(|value| sign * value))
    }

    pub fn name(&mut self) -> Option<&'a str> {
        self.name_of(self.length(ends_name))
    }

    /// Among quadratic terms, a closing bracket may follow a name without a blank.
    pub fn name_in_brackets(&mut self) -> Option<&'a str> {
        self.name_of(self.length(|byte| ends_name(byte) || byte == b']'))
    }

    fn name_of(&mut self, length: usize) -> Option<&'a str> {
        let cannot_begin = |c: char| c.is_ascii_digit() || matches!(c, '[' | ']' | ';' | ',');
        // Typeset operators must not pass for part of a name.
        let is_typeset = |name: &str| !name.is_ascii() && name.contains(['−', '–', '—', '≤', '≥', '×']);
        let is_name = length > 0 && !self.rest.starts_with(cannot_begin) && !is_typeset(&self.rest[..length]);
        is_name.then(|| self.take(length))
    }

    /// `NAME:`, where the name may hold signs and begin with a digit.
    pub fn label(&mut self) -> Option<&'a str> {
        let mut ahead = *self;
        let name = ahead.take(self.length(|byte| matches!(byte, b':' | b'<' | b'>' | b'=')));
        let is_label = !name.is_empty() && !ahead.starts_line() && ahead.symbol(":");
        is_label.then(|| {
            *self = ahead;
            name
        })
    }

    /// The bytes before a blank or an `end`. Inside brackets that close, as in `x[a-1]`, only a blank ends them.
    fn length(&self, is_end: impl Fn(u8) -> bool) -> usize {
        // Bounds the search for a closing bracket, and with it the time that a long line takes.
        const LONGEST_INDEX: usize = 1024;
        let (mut depth, mut end) = (0_usize, None);
        for (offset, byte) in self.rest.bytes().enumerate() {
            match byte {
                b' ' | b'\t' | b'\n' | b'\r' | b'\x0c' | b'\\' => return end.unwrap_or(offset),
                b'[' | b'(' if offset > 0 => depth += 1,
                b']' | b')' if depth > 0 => {
                    depth -= 1;
                    end = end.filter(|_| depth > 0);
                }
                _ if is_end(byte) && depth == 0 => return offset,
                _ if is_end(byte) => end = end.or(Some(offset)),
                _ => {}
            }
            if let Some(end) = end.filter(|end| offset - end > LONGEST_INDEX) {
                return end;
            }
        }
        end.unwrap_or(self.rest.len())
    }

    /// Says what the next piece is instead of `expected`, by name if it begins an unsupported form.
    pub fn unexpected(&self, expected: &str) -> InputError {
        let explain = || -> Result<String> {
            if self.rest.is_empty() {
                refuse!("the file ends without `End`, so it is probably truncated; write or copy it again");
            }
            if self.rest.starts_with(['[', '^', '*']) {
                refuse!(
                    "quadratic terms belong in the objective and in brackets, as in `+ [ x ^ 2 + x * y ] / 2`"
                );
            }
            if self.rest.starts_with("->") || self.rest.starts_with("<-") {
                refuse!("write an indicator constraint as `BINARY = 1 -> ROW`, or with `= 0`");
            }
            if self.rest.starts_with(';') || self.rest.starts_with("/*") {
                refuse!("this looks like lp_solve's own LP format; export the model as MPS or CPLEX LP");
            }
            Ok(format!("expected {expected}, found {}", quoted(self.peek_word())))
        };
        let line = if self.rest.is_empty() { self.previous_line.max(1) } else { self.line };
        explain().map_or_else(|error| error, InputError::new).at_line(line)
    }
}

fn ends_name(byte: u8) -> bool {
    matches!(byte, b'+' | b'-' | b'*' | b'^' | b'<' | b'>' | b'=' | b':')
}
