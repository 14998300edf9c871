//! The one place where bytes become text: compression, encodings, line ends and size limits.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::read::MultiGzDecoder;
use memchr::{memchr, memchr_iter, memrchr};

use crate::InputError;
use crate::error::{Result, refuse};
use crate::limits::{FILE_BYTES, LINE_BYTES};

const NO_BREAK_SPACES: [char; 2] = ['\u{a0}', '\u{202f}'];
const ZERO_WIDTH: [char; 2] = ['\u{feff}', '\u{200b}'];

/// Whether reading a file would change or remove this character, so that a writer must not leave it as it is.
pub(crate) fn is_tidied_away(character: char) -> bool {
    NO_BREAK_SPACES.contains(&character) || ZERO_WIDTH.contains(&character)
}

/// Reads a text file as every haggle input is read: gzipped or not, in any usual encoding.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    let bytes = read_bytes(path)?;
    Ok(decode(&bytes, path).map_err(|error| error.in_file(path))?.into_owned())
}

pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |error| InputError::io("read it", path, &error);
    let file = File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    if size > FILE_BYTES {
        return Err(too_large().in_file(path));
    }
    let mut bytes = Vec::with_capacity(size as usize + 1);
    file.take(FILE_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    Ok(bytes)
}

fn too_large() -> InputError {
    InputError::new(format!(
        "the file passes the size limit of {} GiB after decompression; give each agent a file of its own",
        FILE_BYTES >> 30
    ))
}

/// Text whose lines end in LF or CRLF.
pub(crate) fn decode<'a>(bytes: &'a [u8], file: &Path) -> Result<Cow<'a, str>> {
    if bytes.len() as u64 > FILE_BYTES {
        return Err(too_large());
    }
    if bytes.starts_with(&[0x1f, 0x8b]) {
        return Ok(Cow::Owned(decode_plain(&gunzip(bytes)?, file)?.into_owned()));
    }
    decode_plain(bytes, file)
}

fn gunzip(bytes: &[u8]) -> Result<Vec<u8>> {
    const KEPT_UNMEASURED: u64 = 32 << 20;
    let damaged = |error| InputError::new(format!("the gzip data is truncated or damaged: {error}"));
    let mut decoder = MultiGzDecoder::new(bytes).take(KEPT_UNMEASURED);
    let mut plain = Vec::new();
    decoder.read_to_end(&mut plain).map_err(damaged)?;
    // The rest is measured before it is kept, so that a refusal needs little memory.
    decoder.set_limit(FILE_BYTES);
    let rest = io::copy(&mut decoder, &mut io::sink()).map_err(damaged)?;
    if rest + plain.len() as u64 > FILE_BYTES {
        return Err(too_large());
    }
    if rest > 0 {
        plain = Vec::with_capacity(plain.len() + rest as usize + 1);
        MultiGzDecoder::new(bytes).read_to_end(&mut plain).map_err(damaged)?;
    }
    Ok(plain)
}

fn decode_plain<'a>(bytes: &'a [u8], file: &Path) -> Result<Cow<'a, str>> {
    let archives: [(&[u8], &str); 4] =
        [(b"BZh9", "bzip2"), (b"\xfd7zXZ", "xz"), (b"PK\x03\x04", "zip"), (b"\x28\xb5\x2f\xfd", "zstd")];
    if let Some((_, format)) = archives.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        refuse!("this is a {format} file; unpack it, or compress it with gzip");
    }
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        refuse!("the file is in UTF-32; save it as UTF-8");
    }
    let text = tidy(characters(bytes, file)?);
    if let Some(offset) = memchr(0, text.as_bytes()) {
        let cause = "the file holds a NUL byte, so it is damaged or not text";
        return Err(InputError::new(cause).at_line(line_at(&text, offset)));
    }
    if let Some(offset) = overlong_line(text.as_bytes()) {
        let cause = format!("the line passes the length limit of {} MiB; break it up", LINE_BYTES >> 20);
        return Err(InputError::new(cause).at_line(line_at(&text, offset)));
    }
    Ok(text)
}

/// Where the first line that passes the limit begins. It leaps from each line to the last that begins within reach.
fn overlong_line(text: &[u8]) -> Option<usize> {
    let mut start = 0;
    while let Some(reach) = text.get(start..=start + LINE_BYTES) {
        start += match memrchr(b'\n', reach) {
            Some(end) => end + 1,
            None if text[start + LINE_BYTES..].starts_with(b"\r\n") => LINE_BYTES + 2,
            None => return Some(start),
        };
    }
    None
}

fn characters<'a>(bytes: &'a [u8], file: &Path) -> Result<Cow<'a, str>> {
    let unmarked_utf16 = match bytes {
        [1..=255, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=255, ..] => Some((UTF_16BE, 0)),
        _ => None,
    };
    if let Some((encoding, mark)) = Encoding::for_bom(bytes).or(unmarked_utf16) {
        return encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]).ok_or_else(
            || InputError::new(format!("the file begins as {} but is truncated or damaged", encoding.name())),
        );
    }
    Ok(str::from_utf8(bytes).map_or_else(|_| legacy_characters(bytes, file).into(), Cow::Borrowed))
}

/// No file marks its code page, but a wrong guess only changes how names and comments look.
fn legacy_characters(bytes: &[u8], file: &Path) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        let is_first = text.is_empty();
        text += chunk.valid();
        if is_first {
            let cause =
                "this is not UTF-8, so it is read as Windows-1252; if names look wrong, save it as UTF-8";
            tracing::warn!("{}", InputError::new(cause).at_line(line_at(&text, text.len())).in_file(file));
        }
        text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
    }
    text
}

/// Removes what editors leave unseen: lone CRs, no-break spaces, stray marks and DOS's end of file.
fn tidy(mut text: Cow<'_, str>) -> Cow<'_, str> {
    if memchr_iter(b'\r', text.as_bytes()).any(|offset| text.as_bytes().get(offset + 1) != Some(&b'\n')) {
        text = text.replace("\r\n", "\n").replace('\r', "\n").into();
    }
    if !text.is_ascii() {
        text = text.replace(ZERO_WIDTH, "").replace(NO_BREAK_SPACES, " ").into();
    }
    if let Some(rest) = text.trim_ascii_end().strip_suffix('\u{1a}') {
        text = rest.to_owned().into();
    }
    text
}

/// The number of the line that holds the byte at `offset`.
pub(crate) fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// As [`str::lines`], whose search for the ends is a large part of reading a big file.
pub(crate) fn numbered_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let unended = (!text.is_empty() && !text.ends_with('\n')).then_some(text.len());
    let mut start = 0;
    (1..).zip(memchr_iter(b'\n', text.as_bytes()).chain(unended).map(move |end| {
        let line = &text[std::mem::replace(&mut start, end + 1)..end];
        line.strip_suffix('\r').unwrap_or(line)
    }))
}

pub(crate) fn is_one_of(word: &str, keywords: &[&str]) -> bool {
    keywords.iter().any(|keyword| word.eq_ignore_ascii_case(keyword))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_those_of_the_standard_library() {
        for text in ["", "\n", "a", "a\r\n\nb c\n", "é\n\r\nlast"] {
            assert!(numbered_lines(text).eq((1..).zip(text.lines())), "{text:?}");
        }
    }

    #[test]
    fn a_line_may_be_as_long_as_the_limit_whatever_ends_it() {
        for end in ["", "\n", "\r\n", "\r\nmore"] {
            let found = |length| overlong_line(format!("a\nb\n{}{end}", "x".repeat(length)).as_bytes());
            assert_eq!([found(LINE_BYTES), found(LINE_BYTES + 1)], [None, Some(4)], "{end:?}");
        }
    }
}
