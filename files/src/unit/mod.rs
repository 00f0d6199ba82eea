//! The unit that a heading or a title states, as in `Rate (%)`, `AV ($000)` or `Amounts in thousands`.

mod prose;
mod spellings;

pub(crate) use prose::{PER, has_unknown_unit, power_in};
pub(crate) use spellings::is_among;
use spellings::{AFTER_PERCENT, CURRENCY_SIGNS, FILLERS, is_currency};

use crate::cell::number::narrowed;

/// What bare numbers are counted in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    /// A power of ten: -2 for percent, 3 for thousands, and 0 for a plain currency.
    Power(i32),
    Years,
    Months,
}

pub(crate) const PERCENT: Unit = Unit::Power(-2);

/// A heading or a title taken apart.
pub(crate) struct Stated<'a> {
    /// The text without its unit, if the unit can be taken off its end.
    pub stem: Option<&'a str>,
    pub unit: Unit,
}

impl Unit {
    /// The unit that is the whole of `phrase`.
    pub fn of(phrase: &str) -> Option<Self> {
        let phrase = phrase.chars().map(narrowed).collect::<String>().to_lowercase();
        let phrase = phrase.replace("per annum", "").replace(['.', ',', '\''], "");
        let packed = || phrase.replace([' ', '(', ')', '[', ']'], "");
        if phrase.contains('%')
            && packed().strip_prefix('%').is_some_and(|rest| AFTER_PERCENT.contains(&rest))
        {
            return Some(PERCENT);
        }
        let bare = CURRENCY_SIGNS.iter().fold(phrase.clone(), |text, sign| text.replace(sign, " "));
        let words = || bare.split([' ', '_', ':', '(', ')', '[', ']']);
        let is_money = bare != phrase || words().any(is_currency);
        let rest: String = words().filter(|word| !is_currency(word) && !is_among(word, FILLERS)).collect();
        spellings::unit(&rest, is_money).or((is_money && rest.is_empty()).then_some(Self::Power(0)))
    }

    /// What messages call it, after "in".
    pub fn name(self) -> String {
        match self {
            Self::Power(-4) => "basis points".to_owned(),
            PERCENT => "percent".to_owned(),
            Self::Power(3) => "thousands".to_owned(),
            Self::Power(6) => "millions".to_owned(),
            Self::Power(power) => format!("units of {}", factor(power)),
            Self::Years => "years".to_owned(),
            Self::Months => "months".to_owned(),
        }
    }
}

/// Ten to a power, exactly as it is read from a text.
pub(crate) fn factor(power: i32) -> f64 {
    format!("1e{power}").parse().unwrap_or(f64::NAN)
}

/// The unit in a heading or a title.
pub(crate) fn stated(text: &str) -> Option<Stated<'_>> {
    /// No unit is spelt in more bytes than this.
    const LONGEST: usize = 48;
    let text = text.trim();
    let starts = text.char_indices().filter(|&(at, _)| at > 0 && at + LONGEST >= text.len());
    let at_end = |(at, first): (usize, char)| {
        let stem = text[..at].trim_end_matches([' ', '_', ',', '-']);
        let is_bracketed = matches!(narrowed(first), '(' | '[');
        let follows_word = stem.ends_with(|last: char| !last.is_ascii_digit());
        let is_apart = stem.len() < at || !first.is_ascii_alphanumeric();
        // `premium_usd` and `term_years` are names of their own, and `CSO 80%` states no unit.
        let unit =
            Some(&text[at..]).filter(|_| is_bracketed || (is_apart && follows_word)).and_then(Unit::of)?;
        (is_bracketed || matches!(unit, Unit::Power(..=-1 | 1..)))
            .then_some(Stated { stem: Some(stem), unit })
    };
    let elsewhere = || {
        let brackets =
            text.split(['(', '[', '（']).skip(1).filter_map(|rest| rest.split([')', ']', '）']).next());
        let leading_sign = text.starts_with('%').then_some(PERCENT);
        let unit = [text].into_iter().chain(brackets).find_map(Unit::of).or(leading_sign)?;
        Some(Stated { stem: None, unit })
    };
    starts.filter_map(at_end).next().or_else(elsewhere)
}

/// The lower-case words of a name, as in `months_in_force` or `TermYears`.
pub(crate) fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for each in name.chars() {
        if each.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(each);
    }
    spaced
        .split(|each: char| !each.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect()
}

/// The one unit of time that a name mentions.
pub(crate) fn of_time(name: &str) -> Option<Unit> {
    let words = words(name);
    let mut units =
        words.iter().filter_map(|word| Unit::of(word)).filter(|unit| !matches!(unit, Unit::Power(_)));
    units.next().filter(|&first| units.all(|unit| unit == first))
}

/// Whether `heading` is `name` followed by a unit. Months are no one's default, so the name must have them too.
pub(crate) fn heads(heading: &str, name: &str) -> bool {
    // Most headings are ruled out before their unit is looked for.
    crate::name::fold(heading).starts_with(&crate::name::fold(name))
        && stated(heading).is_some_and(|Stated { stem, unit }| {
            stem.is_some_and(|stem| crate::name::same(stem, name))
                && (unit != Unit::Months || of_time(name) == Some(unit))
        })
}
