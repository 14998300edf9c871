//! Finds names that differ only in a number, a time of day or a date, such as `grid_1` to `grid_96`.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use crate::output::format::plain;

/// Fewer names than this are more likely a list of things than a stretch of time.
const FEWEST_SLOTS: usize = 4;
/// Where names have several numbers, the last one counts the slots if it makes series this long.
const AMPLE_SLOTS: usize = 12;
/// `YYYYMMDD`, and that with `hhmmss`.
const DATE_DIGITS: usize = 8;
const MOMENT_DIGITS: usize = 14;
/// A longer number is some kind of key, and would not fit under a tick.
const MOST_DIGITS: usize = 10;

/// Names in the order of time.
pub struct Series {
    /// What the names share, with `*` for the rest.
    pub pattern: String,
    pub slots: Vec<Slot>,
}

pub struct Slot {
    /// Its place in the list of all names.
    pub index: usize,
    /// For the time axis.
    pub label: String,
}

/// The part of a name that tells the time.
#[derive(Clone, Copy, PartialEq)]
enum Reading {
    Date,
    Clock,
    /// Counted from the name's end.
    Number(usize),
}

struct Stamp<'a> {
    index: usize,
    text: &'a str,
    digits: String,
}

/// The series among `names`, in the order of their first members. No name is in two.
pub fn find(names: &[&str]) -> Vec<Series> {
    let mut by_shape = BTreeMap::<String, Vec<usize>>::new();
    for (index, name) in names.iter().enumerate() {
        by_shape.entry(shape(name)).or_default().push(index);
    }
    let shapes = by_shape.values().filter(|alike| alike.len() >= FEWEST_SLOTS);
    let mut found: Vec<Series> = shapes.flat_map(|alike| best_reading(names, alike)).collect();
    found.sort_by_cached_key(|series| series.slots.iter().map(|slot| slot.index).min());
    found
}

/// The name with 0 in place of each number.
fn shape(name: &str) -> String {
    let mut shape: Vec<char> = name.chars().map(|c| if c.is_ascii_digit() { '0' } else { c }).collect();
    shape.dedup_by(|one, next| (*one, *next) == ('0', '0'));
    shape.into_iter().collect()
}

fn best_reading(names: &[&str], alike: &[usize]) -> Vec<Series> {
    let readings =
        [Reading::Date, Reading::Clock, Reading::Number(0), Reading::Number(1), Reading::Number(2)];
    let mut best = (0, Vec::new());
    for reading in readings {
        let Some(found) = read(names, alike, reading) else { continue };
        let length = found.iter().map(|series| series.slots.len()).max().unwrap_or(0);
        if length >= AMPLE_SLOTS {
            return found;
        } else if length > best.0 {
            best = (length, found);
        }
    }
    best.1
}

/// None unless every name can be read in this way.
fn read(names: &[&str], alike: &[usize], reading: Reading) -> Option<Vec<Series>> {
    let mut families = HashMap::<(&str, &str), Vec<Stamp>>::new();
    for &index in alike {
        let (name, place) = (names[index], reading.place(names[index])?);
        let text = &name[place.clone()];
        let stamp = Stamp { index, text, digits: text.replace(|c: char| !c.is_ascii_digit(), "") };
        families.entry((&name[..place.start], &name[place.end..])).or_default().push(stamp);
    }
    let families = families.into_iter().filter(|(_, stamps)| stamps.len() >= FEWEST_SLOTS);
    let series = families.map(|((before, after), mut stamps)| {
        put_in_order(&mut stamps);
        let (first, last) = (&stamps[0], &stamps[stamps.len() - 1]);
        let slot = |stamp: &Stamp| Slot { index: stamp.index, label: reading.label(stamp, first, last) };
        Series { pattern: plain(&format!("{before}*{after}")), slots: stamps.iter().map(slot).collect() }
    });
    Some(series.collect())
}

/// Sorts by time, but leaves a night that runs 22, 23, 0, 1 as it is.
fn put_in_order(stamps: &mut [Stamp]) {
    let time = |stamp: &Stamp| stamp.digits.parse::<u64>().unwrap_or(0);
    let descents = stamps.windows(2).filter(|pair| time(&pair[1]) < time(&pair[0])).count();
    let passes_midnight = descents == 1 && time(&stamps[stamps.len() - 1]) < time(&stamps[0]);
    if !passes_midnight || stamps[0].digits.len() >= DATE_DIGITS {
        stamps.sort_by_key(time);
    }
}

impl Reading {
    fn place(self, name: &str) -> Option<Range<usize>> {
        let numbers = numbers(name);
        match self {
            Self::Date => (0..numbers.len()).find_map(|first| date(name, &numbers[first..])),
            Self::Clock => numbers.windows(2).find_map(|pair| clock(name, &pair[0], &pair[1])),
            Self::Number(from_end) => {
                numbers.into_iter().nth_back(from_end).filter(|number| number.len() <= MOST_DIGITS)
            }
        }
    }

    /// A date leaves out what the whole series shares.
    fn label(self, stamp: &Stamp, first: &Stamp, last: &Stamp) -> String {
        let digits = format!("{:0<MOMENT_DIGITS$}", stamp.digits);
        let shares = |count: usize| first.digits.get(..count) == last.digits.get(..count);
        let [year, month, day, hour, minute] = [0..4, 4..6, 6..8, 8..10, 10..12].map(|part| &digits[part]);
        match self {
            Self::Number(_) => stamp.text.to_owned(),
            Self::Clock => stamp.text.replace(|c: char| !c.is_ascii_digit(), ":"),
            Self::Date if stamp.digits.len() == DATE_DIGITS => format!("{year}-{month}-{day}"),
            Self::Date if shares(DATE_DIGITS) => format!("{hour}:{minute}"),
            Self::Date => format!("{month}-{day} {hour}:{minute}"),
        }
    }
}

/// Where the runs of digits are.
fn numbers(name: &str) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for (at, _) in name.bytes().enumerate().filter(|(_, byte)| byte.is_ascii_digit()) {
        match runs.last_mut() {
            Some(run) if run.end == at => run.end += 1,
            _ => runs.push(at..at + 1),
        }
    }
    runs
}

/// `2026-03-01`, `20260301_1700` or `2026-03-01T17:00:00`, from the first of `numbers` on.
fn date(name: &str, numbers: &[Range<usize>]) -> Option<Range<usize>> {
    let (mut digits, mut place) = (String::new(), numbers[0].start..numbers[0].start);
    for number in numbers {
        let is_joined =
            matches!(&name[place.end..number.start], "" | "-" | "_" | "." | "/" | ":" | "T" | " ");
        if !is_joined || number.len() % 2 == 1 || digits.len() + number.len() > MOMENT_DIGITS {
            break;
        }
        digits += &name[number.clone()];
        place.end = number.end;
    }
    let part = |part: Range<usize>| digits.get(part)?.parse::<u32>().ok();
    let is_date = numbers[0].len() >= 4
        && (1900..2200).contains(&part(0..4)?)
        && (1..=12).contains(&part(4..6)?)
        && (1..=31).contains(&part(6..8)?);
    is_date.then_some(place)
}

/// `17:20`; or `17_30`, whose minutes must be a quarter hour, since it may as well be two numbers.
fn clock(name: &str, hour: &Range<usize>, minute: &Range<usize>) -> Option<Range<usize>> {
    let minutes = &name[minute.clone()];
    let is_time = match &name[hour.end..minute.start] {
        ":" | "h" => minutes.len() == 2,
        "_" | "." => matches!(minutes, "00" | "15" | "30" | "45"),
        _ => false,
    };
    (is_time && hour.len() <= 2).then_some(hour.start..minute.end)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(names: &str) -> Vec<String> {
        let line = |series: Series| {
            let labels: Vec<_> = series.slots.into_iter().map(|slot| slot.label).collect();
            format!("{}: {}", series.pattern, labels.join(", "))
        };
        find(&names.split(' ').collect::<Vec<_>>()).into_iter().map(line).collect()
    }

    #[test]
    fn numbers_are_sorted_unless_they_pass_midnight() {
        assert_eq!(found("g[1] g[10] water g[2] g[9]"), ["g[*]: 1, 2, 9, 10"]);
        assert_eq!(found("é22h é23h é00h é01h"), ["é*h: 22, 23, 00, 01"]);
        assert_eq!(found("g g1 g2 g3 g4"), ["g*: 1, 2, 3, 4"]);
        assert!(found("stock1 stock2 stock3 steel wood glass coal").is_empty());
    }

    #[test]
    fn dates_and_times_are_read_whole() {
        assert_eq!(found("g_9_45 g_10_00 g_10_15 g_10_30"), ["g_*: 9:45, 10:00, 10:15, 10:30"]);
        assert_eq!(
            found("l2_2026-03-01T09:30 l2_2026-03-01T09:00 l2_2026-03-01T10:00 l2_2026-03-01T10:30"),
            ["l2_*: 09:00, 09:30, 10:00, 10:30"]
        );
        assert_eq!(
            found("g20261231_22 g20261231_23 g20270101_00 g20270101_01"),
            ["g*: 12-31 22:00, 12-31 23:00, 01-01 00:00, 01-01 01:00"]
        );
        assert_eq!(
            found("d2026_02_27 d2026_02_28 d2026_03_01 d2026_03_02"),
            ["d*: 2026-02-27, 2026-02-28, 2026-03-01, 2026-03-02"]
        );
    }

    #[test]
    fn of_two_numbers_the_one_with_more_values_is_the_time() {
        let expected = ["t*_line1: 1, 2, 3, 4", "t*_line2: 1, 2, 3, 4"];
        assert_eq!(
            found("t1_line1 t1_line2 t2_line1 t2_line2 t3_line1 t3_line2 t4_line1 t4_line2"),
            expected
        );
    }
}
