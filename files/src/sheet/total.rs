//! The words that label a row of totals.

use crate::cell::Cell;

const WORDS: [&str; 26] = [
    "total",
    "totals",
    "subtotal",
    "subtotals",
    "grandtotal",
    "sum",
    "average",
    "summe",
    "gesamt",
    "gesamtsumme",
    "zwischensumme",
    "insgesamt",
    "ergebnis",
    "gesamtergebnis",
    "totaal",
    "subtotaal",
    "totale",
    "totalt",
    "totaux",
    "somme",
    "suma",
    "summa",
    "soma",
    "razem",
    "итого",
    "всего",
];
/// These languages put no spaces between words.
const IDEOGRAPHS: [&str; 12] =
    ["合計", "總計", "小計", "総計", "合计", "总计", "小计", "總和", "集計", "합계", "소계", "총계"];
const QUALIFIERS: [&str; 5] = ["grand", "sub", "sous", "general", "général"];

/// How surely a text labels a total.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Label {
    /// As `Total`, `Sub-total:` or `Total (2 policies)`.
    Plain,
    /// As `Total premium` or `SPDA Total`, which might be names: `Total Return Fund` is one.
    Possible,
}

#[inline]
pub(crate) fn label(cell: Cell<'_>) -> Option<Label> {
    let Cell::Text(text) = cell else { return None };
    // Nearly every id is one word with a digit in it.
    let is_code = text.bytes().any(|byte| byte.is_ascii_digit())
        && text.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'(');
    let is_word = |word: &str| WORDS.iter().any(|total| total.eq_ignore_ascii_case(word));
    let has_none = || text.is_ascii() && !text.split(|each: char| !each.is_ascii_alphabetic()).any(is_word);
    if is_code || has_none() { None } else { label_of(text) }
}

fn label_of(text: &str) -> Option<Label> {
    let text = text.to_lowercase();
    let head = text.split(['(', '（', ':', '：']).next()?;
    let words: Vec<&str> = head.split(|each: char| !each.is_alphanumeric()).collect();
    let words: Vec<&str> =
        words.into_iter().filter(|word| !word.is_empty() && !QUALIFIERS.contains(word)).collect();
    let joined = words.concat();
    if WORDS.contains(&joined.as_str()) || IDEOGRAPHS.contains(&joined.as_str()) {
        return Some(Label::Plain);
    }
    let is_at_an_end = [words.first()?, words.last()?].iter().any(|word| WORDS.contains(word))
        || IDEOGRAPHS.iter().any(|word| joined.starts_with(word) || joined.ends_with(word));
    is_at_an_end.then_some(Label::Possible)
}
