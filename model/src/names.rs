//! Users' names, as file names and as likely slips.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::name_index::NameIndex;
use crate::text::is_one_of;

/// A file name for `name` that no other name has, even where file names ignore case.
///
/// Letters, digits, `_` and inner `-` and `.` stay; any other byte becomes `+` and its hex code. A name with
/// capitals ends in `@` and their positions. A very long name is cut, and ends in `@@` and a 128-bit hash.
pub fn safe_name(name: &str) -> String {
    const LONGEST: usize = 120;
    let stem = name.split('.').next().unwrap_or(name);
    let port = stem.strip_suffix(|c: char| c.is_ascii_digit());
    let is_device =
        is_one_of(stem, &["con", "prn", "aux", "nul"]) || port.is_some_and(|p| is_one_of(p, &["com", "lpt"]));
    let mut safe = String::new();
    for (offset, byte) in name.bytes().enumerate() {
        let is_inner = offset > 0 && offset + 1 < name.len();
        let is_plain =
            byte.is_ascii_alphanumeric() || byte == b'_' || (is_inner && matches!(byte, b'-' | b'.'));
        if is_plain && !(is_device && offset == 0) {
            safe.push(char::from(byte));
        } else {
            safe.push_str(&format!("+{byte:02x}"));
        }
    }
    let capitals =
        name.bytes().rev().fold(0_u128, |mask, byte| mask << 1 | u128::from(byte.is_ascii_uppercase()));
    if safe.len() > LONGEST {
        format!("{}@@{:032x}", &safe[..LONGEST / 2], hash(name.bytes()))
    } else if capitals != 0 || safe.is_empty() {
        format!("{safe}@{capitals:x}")
    } else {
        safe
    }
}

/// Whether [`safe_name`] gives `file` for some name other than `file` itself.
pub(crate) fn is_escaped(file: &str) -> bool {
    let mut parts = file.split('@').next().unwrap_or(file).split('+');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        let Some((code, rest)) = part.split_at_checked(2) else { return false };
        bytes.extend(u8::from_str_radix(code, 16).into_iter().chain(rest.bytes()));
    }
    file.contains("@@") || String::from_utf8(bytes).is_ok_and(|name| name != file && safe_name(&name) == file)
}

/// FNV-1a, which is the same on every system and in every release.
pub(crate) fn hash(bytes: impl Iterator<Item = u8>) -> u128 {
    const BASIS: u128 = 0x6c62272e07bb014262b821756295c58d;
    const PRIME: u128 = 0x1000000000000000000013b;
    bytes.fold(BASIS, |hash, byte| (hash ^ u128::from(byte)).wrapping_mul(PRIME))
}

/// Makes names distinct: those that repeat end in `#1`, `#2` and so on, as linopy's do.
pub(crate) fn number_repeated(mut names: Vec<&mut String>) {
    let (_, repeats) = NameIndex::with_repeats(names.len(), |at| names[at].as_str());
    let mut last_numbers: FxHashMap<String, usize> =
        repeats.into_iter().map(|name| (name.to_owned(), 0)).collect();
    if last_numbers.is_empty() {
        return;
    }
    let taken: FxHashSet<String> = names.iter().map(|name| String::clone(name)).collect();
    for name in &mut names {
        let Some(number) = last_numbers.get_mut(name.as_str()) else { continue };
        **name = loop {
            *number += 1;
            let numbered = format!("{name}#{number}");
            if !taken.contains(&numbered) {
                break numbered;
            }
        };
    }
}

/// Whether `name` differs from `meant` only in case and punctuation, or by one slip in a long word.
///
/// Names that differ in a digit or in their first or last letter are other words, not slips.
pub(crate) fn looks_mistyped(name: &str, meant: &str) -> bool {
    const SHORTEST_WORD: usize = 5;
    fn numbers(name: &str) -> impl Iterator<Item = &str> {
        name.split(|c: char| !c.is_ascii_digit()).filter(|digits| !digits.is_empty())
    }
    if name.len().abs_diff(meant.len()) > 4 || meant.len() > 100 || !numbers(name).eq(numbers(meant)) {
        return false;
    }
    let letters = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphabetic(), "");
    let (name, meant) = (letters(name), letters(meant));
    let stem = |word: &str| word.char_indices().next_back().map(|(offset, _)| word[..offset].to_owned());
    let is_long = meant.chars().count() >= SHORTEST_WORD;
    (name == meant && name.len() > 1)
        || (is_long
            && name.chars().next() == meant.chars().next()
            && stem(&name) != stem(&meant)
            && strsim::osa_distance(&name, &meant) == 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeated_names_get_free_numbers() {
        let mut names = ["a", "b", "a", "a#2"].map(String::from);
        number_repeated(names.iter_mut().collect());
        assert_eq!(names, ["a#1", "b", "a#3", "a#2"]);
    }

    #[test]
    fn a_slip_is_told_from_another_word() {
        assert!(["Power", "powr", "pwoer"].iter().all(|name| looks_mistyped(name, "power")));
        assert!(!["lower", "power2", "heat"].iter().any(|name| looks_mistyped(name, "power")));
    }
}
