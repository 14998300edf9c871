//! Names and numbers as people read them.

use haggle_model::Resource;

/// Stands where a value is not known.
pub const UNKNOWN: &str = "-";
/// Figures from this size on read well as they are.
const SMALLEST_PLAIN: f64 = 1e-4;

/// `text` with everything that could steer a terminal or reorder a line spelt out.
pub fn plain(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

/// Eight significant digits, without trailing zeros.
pub fn number(value: f64) -> String {
    significant(value, 8)
}

pub fn optional(value: Option<f64>) -> String {
    value.map_or_else(|| UNKNOWN.into(), number)
}

/// Five digits, since no method finds more. A small price is written out, to be compared with the others.
pub fn price(value: Option<f64>) -> String {
    const SMALLEST_WRITTEN_OUT: f64 = 1e-6;
    match value {
        None => UNKNOWN.into(),
        Some(price) if (SMALLEST_WRITTEN_OUT..SMALLEST_PLAIN).contains(&price.abs()) => {
            format!("{price:.8}").trim_end_matches('0').to_owned()
        }
        Some(price) => significant(price, 5),
    }
}

/// Zero for what a solver leaves in place of it, such as 1.2935e-8 beside figures of the size `scale`.
///
/// A model in tiny units keeps its figures, since its scale is tiny too. A scale of zero stands for 1.
pub fn denoised(value: f64, scale: f64) -> f64 {
    /// The tolerance with which plans are checked.
    const NOISE: f64 = 1e-6;
    let scale = if scale == 0.0 { 1.0 } else { scale.abs() };
    if value.abs() < SMALLEST_PLAIN.min(NOISE * scale) { 0.0 } else { value }
}

/// At most `digits` significant digits, though whole numbers up to 1e11 are written in full.
pub fn significant(value: f64, digits: usize) -> String {
    let trim = |text: &str| match text.contains('.') {
        true => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => text.to_owned(),
    };
    let scientific = format!("{value:.*e}", digits - 1);
    let Some((mantissa, exponent)) = scientific.split_once('e') else { return scientific };
    match exponent.parse::<isize>() {
        _ if value == 0.0 => "0".into(),
        Ok(exponent @ -4..=10) => trim(&format!("{value:.*}", (digits - 1).saturating_add_signed(-exponent))),
        _ => format!("{}e{exponent}", trim(mantissa)),
    }
}

pub fn percent(fraction: Option<f64>) -> String {
    match fraction.map(|fraction| 100.0 * fraction) {
        None => UNKNOWN.into(),
        Some(percent) if percent < 1000.0 => format!("{percent:.3}%"),
        Some(_) => ">999%".into(),
    }
}

/// `1 agent`, `1,600 agents`.
pub fn count(amount: u64, noun: &str) -> String {
    let digits = amount.to_string();
    let mut grouped = String::new();
    for (position, digit) in digits.chars().enumerate() {
        if position > 0 && (digits.len() - position).is_multiple_of(3) {
            grouped.push(',');
        }
        grouped.push(digit);
    }
    format!("{grouped} {noun}{}", if amount == 1 { "" } else { "s" })
}

/// Seconds since 1970 as a date, the `separator`, the time of day in UTC, and the `zone`.
pub fn moment(seconds: f64, separator: &str, zone: &str) -> Option<String> {
    let at = time::OffsetDateTime::from_unix_timestamp(seconds as i64).ok().filter(|_| seconds > 0.0)?;
    Some(format!("{}{separator}{:02}:{:02}:{:02}{zone}", at.date(), at.hour(), at.minute(), at.second()))
}

/// Such as `2026-03-01 17:00:00 UTC`.
pub fn in_utc(seconds: f64) -> String {
    moment(seconds, " ", " UTC").unwrap_or_else(|| UNKNOWN.into())
}

pub fn bytes(amount: u64) -> String {
    let amount = amount as f64;
    let units = [(1e9, "GB"), (1e6, "MB"), (1e3, "kB")];
    let (size, unit) = units.into_iter().find(|&(size, _)| amount >= size).unwrap_or((1.0, "B"));
    format!("{} {unit}", significant(amount / size, 3))
}

/// `<= 5`, `>= 2`, `= 3` or `2 to 5`.
pub fn limits(resource: &Resource) -> String {
    let (lower, upper) = (number(resource.lower), number(resource.upper));
    match (resource.lower.is_finite(), resource.upper.is_finite()) {
        (true, true) if resource.lower == resource.upper => format!("= {upper}"),
        (true, true) => format!("{lower} to {upper}"),
        (true, false) => format!(">= {lower}"),
        (false, true) => format!("<= {upper}"),
        (false, false) => "none".into(),
    }
}

/// The first few names, and how many more there are.
pub fn some_names(names: &[String]) -> String {
    const SHOWN: usize = 10;
    let first = names.iter().take(SHOWN).map(|name| plain(name)).collect::<Vec<_>>().join(", ");
    match names.len().saturating_sub(SHOWN) {
        0 => first,
        more => format!("{first} and {more} more"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_eight_digits_at_every_size() {
        let cases = [
            (-0.0, "0"),
            (2800.0, "2800"),
            (29.628_640_4, "29.62864"),
            (-3_729_194.92, "-3729194.9"),
            (9.999_999_999, "10"),
            (0.000_123, "0.000123"),
            (1.5e-9, "1.5e-9"),
            (12_345_678_901.0, "12345678901"),
            (1e30, "1e30"),
            (f64::INFINITY, "inf"),
        ];
        for (value, text) in cases {
            assert_eq!(number(value), text);
        }
    }

    #[test]
    fn noise_is_judged_by_the_scale() {
        assert_eq!([denoised(1.2935e-8, 40.0), denoised(-3e-12, 0.0)], [0.0, 0.0]);
        assert_eq!([denoised(1.2935e-8, 1e-7), denoised(0.002, 1e12)], [1.2935e-8, 0.002]);
    }

    #[test]
    fn small_prices_have_no_exponent() {
        assert_eq!([8.4392e-6, -5e-5, 0.149_251].map(Some).map(price), ["0.00000844", "-0.00005", "0.14925"]);
    }

    #[test]
    fn a_moment_is_a_date_and_a_time() {
        assert_eq!([951_782_405.9, 1e300].map(in_utc), ["2000-02-29 00:00:05 UTC", UNKNOWN]);
    }

    #[test]
    fn counts_are_grouped_and_plural() {
        assert_eq!(count(1, "agent"), "1 agent");
        assert_eq!(count(100, "agent"), "100 agents");
        assert_eq!(count(1_234_567, "message"), "1,234,567 messages");
    }

    #[test]
    fn control_characters_are_spelt_out_and_the_rest_is_kept() {
        assert_eq!(plain("a\u{1b}[2J\r\u{9b}\u{202e}é\\"), "a\\u{1b}[2J\\r\\u{9b}\\u{202e}é\\");
    }
}
