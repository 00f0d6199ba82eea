//! A unit in the middle of a sentence, as in `Rs. in lakhs, as at 31 March` or `Deaths per 100 000 lives`.

use super::spellings::{self, CURRENCY_SIGNS, is_among, is_currency};
use super::{PERCENT, Unit, stated};
use crate::cell::number::narrowed;

/// The words for "per" and for "in".
pub(crate) const PER: &str = "per pour pro je por par";
const IN: &str = "in en em";
/// What stands for any currency's sign.
const MONEY: &str = "usd";

/// The power of ten that a text states anywhere, unless that is zero.
pub(crate) fn power_in(text: &str) -> Option<i32> {
    match stated(text).map(|stated| stated.unit) {
        Some(Unit::Power(power @ (..=-1 | 1..))) => Some(power),
        _ => {
            let words = words(text);
            (0..words.len()).find_map(|at| power_at(&words, at))
        }
    }
}

/// Whether a text has the form of `Amounts in thousands`, with a word that is no known unit or currency.
pub(crate) fn has_unknown_unit(text: &str) -> bool {
    const AMOUNTS: &str =
        "amounts figures values beträge angaben werte montants importes cifras valores importi bedragen";
    const PLAIN: &str =
        "force payment arrears advance full total units cash currency red bold italics brackets parentheses";
    let is_code = |word: &str| word.len() == 3 && text.contains(&word.to_uppercase());
    text.split(['(', ')', '[', ']', ',', ';']).any(|clause| {
        let mut words = words(clause);
        words.retain(|word| !is_among(word, "are shown stated expressed"));
        matches!(&words[..], [.., lead, link, word]
            if (is_among(lead, AMOUNTS) || is_currency(lead))
                && is_among(link, IN)
                && word.chars().all(char::is_alphabetic)
                && !(is_among(word, PLAIN) || is_code(word) || Unit::of(word).is_some()))
    })
}

fn words(text: &str) -> Vec<String> {
    let text = text.chars().map(narrowed).collect::<String>().to_lowercase().replace('%', " % ");
    let text = CURRENCY_SIGNS.iter().fold(text, |text, sign| text.replace(sign, &format!(" {MONEY} ")));
    let words = text.split(|each: char| !each.is_alphanumeric() && each != '%');
    words.filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

fn power_at(words: &[String], at: usize) -> Option<i32> {
    let word_at = |at: Option<usize>| at.and_then(|at| words.get(at)).map_or("", String::as_str);
    let [earlier, before, word, after] =
        [at.checked_sub(2), at.checked_sub(1), Some(at), Some(at + 1)].map(word_at);
    let is_number = |word: &str| word.starts_with(|first: char| first.is_ascii_digit());
    if is_among(word, PER) {
        let digits: String =
            words[at + 1..].iter().take_while(|word| is_number(word)).map(String::as_str).collect();
        return match (digits.as_str(), after) {
            ("100000", _) => Some(-5),
            ("10000", _) => Some(-4),
            ("1000", _) | (_, "thousand" | "mille") => Some(-3),
            (_, "cent") => Some(-2),
            _ => None,
        };
    }
    // `Over 1 million` and `per $1000` give an amount, and not the unit of others.
    let is_year = before.len() == 4 && (before.starts_with("19") || before.starts_with("20"));
    let is_amount = (is_number(before) && !is_year)
        || is_among(before, "a one half")
        || is_among(before, PER)
        || (is_among(earlier, PER) && is_currency(before));
    let follows_in = is_among(before, IN);
    let is_money = is_currency(before) || (word.len() > 1 && is_currency(after));
    // Chinese and Japanese put no space before the unit.
    let ends_word = || {
        let ends = word.char_indices().skip(1).filter(|(_, first)| *first > '\u{3000}' && is_currency(after));
        let (start, unit) =
            ends.into_iter().find_map(|(start, _)| Some((start, spellings::unit(&word[start..], false)?)))?;
        (!word[..start].ends_with(|last: char| last.is_ascii_digit())).then_some(unit)
    };
    match spellings::unit(word, (is_money && word != "1000") || (before == "en" && word == "miles"))
        .or_else(ends_word)?
    {
        _ if is_amount => None,
        PERCENT if follows_in => Some(-2),
        Unit::Power(-4) if follows_in => Some(-4),
        // In a name such as `Million Dollar Plan` or `Series 000`, it is no unit.
        Unit::Power(power @ 1..)
            if follows_in || is_money || word.ends_with('s') || after.is_empty() && !is_number(word) =>
        {
            Some(power)
        }
        _ => None,
    }
}
