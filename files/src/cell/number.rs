//! Numbers as people write them: `1,234.5`, `1.234,5`, `1 234`, `3.5%`, `(250)`, `$1,000`.

use super::{Flaw, Notation};
use crate::source::DecimalMark;

const CURRENCIES: [&str; 9] = ["NT$", "US$", "HK$", "R$", "$", "€", "£", "¥", "₹"];

/// Reads a number, and says whether it had a percent sign. `percent` divides one that has none by 100.
#[inline]
pub(crate) fn parse(text: &str, percent: bool, notation: &Notation) -> Result<(f64, bool), Flaw> {
    let point = notation.decimal.map_or(notation.presume_point, |mark| mark == DecimalMark::Point);
    if !percent
        && (point || !text.contains('.'))
        && let Ok(number) = text.parse::<f64>()
        && number.is_finite()
    {
        return Ok((number + 0.0, false));
    }
    parse_decorated(text, percent, notation)
}

fn parse_decorated(text: &str, percent: bool, notation: &Notation) -> Result<(f64, bool), Flaw> {
    let parts = Parts::of(text).ok_or(Flaw::NotNumber)?;
    let readings = (parts.plain(DecimalMark::Point), parts.plain(DecimalMark::Comma));
    let digits = match (notation.decimal, readings) {
        (_, (None, None)) => return Err(Flaw::NotNumber),
        (Some(mark @ DecimalMark::Point), (digits, _)) | (Some(mark @ DecimalMark::Comma), (_, digits)) => {
            digits.ok_or(Flaw::OtherMark(mark))?
        }
        (None, (Some(point), Some(comma))) if point != comma => {
            let presumed = notation.presume_point && !parts.digits.contains(',');
            if presumed { point } else { return Err(Flaw::EitherMark) }
        }
        (None, (Some(digits), _)) => digits,
        (None, (None, Some(_))) if notation.presume_point => return Err(Flaw::OtherMark(DecimalMark::Point)),
        (None, (None, Some(digits))) => digits,
    };
    // Moving the decimal point in the text gives 3.5% the very bits of 0.035.
    let exponent = i32::from(parts.exponent) - if percent || parts.percent { 2 } else { 0 };
    let sign = if parts.negative { "-" } else { "" };
    match format!("{sign}{digits}e{exponent}").parse::<f64>() {
        Ok(number) if number.is_finite() => Ok((number + 0.0, parts.percent)),
        _ => Err(Flaw::NotNumber),
    }
}

/// The bit that stands for the currency whose sign a number has, or 0.
#[inline]
pub(crate) fn currency_bit(text: &str) -> u16 {
    let is_digit = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_digit);
    if is_digit(text.as_bytes().first()) && is_digit(text.as_bytes().last()) {
        return 0;
    }
    CURRENCIES.iter().position(|sign| text.contains(sign)).map_or(0, |at| 1 << at)
}

/// The signs that some such bits stand for.
pub(crate) fn currency_signs(bits: u16) -> Vec<String> {
    let signs = CURRENCIES.iter().enumerate().filter(|(at, _)| bits >> at & 1 == 1);
    signs.map(|(_, sign)| (*sign).to_owned()).collect()
}

/// The decimal mark, if the text is a number with that mark alone.
pub(crate) fn evidence(text: &str) -> Option<DecimalMark> {
    // Most cells are whole numbers or plain fractions, which need no closer look.
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    match text.split_once('.') {
        None if is_digits(text) => return None,
        Some((whole, rest)) if !matches!(rest.len(), 0 | 3) && is_digits(whole) && is_digits(rest) => {
            return Some(DecimalMark::Point);
        }
        _ => {}
    }
    let parts = Parts::of(text)?;
    match (parts.plain(DecimalMark::Point), parts.plain(DecimalMark::Comma)) {
        (Some(_), None) => Some(DecimalMark::Point),
        (None, Some(_)) => Some(DecimalMark::Comma),
        _ => None,
    }
}

/// `number / divisor`. A power of ten moves the decimal point, so that 1.1 per 1000 has the bits of 0.0011.
pub(crate) fn divided(number: f64, divisor: f64) -> f64 {
    let exponent =
        format!("{divisor:e}").strip_prefix("1e").and_then(|exponent| exponent.parse::<i32>().ok());
    exponent.and_then(|exponent| format!("{number}e{}", -exponent).parse().ok()).unwrap_or(number / divisor)
}

/// `number * factor`. A power of ten moves the decimal point, so that 125.4 thousands are 125,400 exactly.
pub(crate) fn multiplied(number: f64, factor: f64) -> f64 {
    match format!("{factor:e}").strip_prefix("1e") {
        Some(exponent) => format!("{number}e{exponent}").parse().unwrap_or(number * factor),
        None => number * factor,
    }
}

/// A number taken apart.
struct Parts {
    negative: bool,
    percent: bool,
    /// The digits with their marks.
    digits: String,
    exponent: i16,
}

impl Parts {
    fn of(text: &str) -> Option<Self> {
        let text: String = text.chars().map(narrowed).collect();
        let mut rest = text.trim();
        let (mut signs, mut negative, mut percents, mut currencies) = (0, false, 0, 0);
        loop {
            let at_an_end = |mark: &str| rest.strip_prefix(mark).or(rest.strip_suffix(mark));
            let bracketed = rest.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
            rest = if let Some(inner) = bracketed.or(at_an_end("-")) {
                (signs, negative) = (signs + 1, true);
                inner
            } else if let Some(inner) = rest.strip_prefix('+') {
                signs += 1;
                inner
            } else if let Some(inner) = rest.strip_suffix('%') {
                percents += 1;
                inner
            } else if let Some(inner) = CURRENCIES.into_iter().find_map(at_an_end) {
                currencies += 1;
                inner
            } else {
                break;
            }
            .trim();
        }
        let (digits, exponent) = match rest.split_once(['e', 'E']) {
            Some((digits, exponent)) => (digits, exponent.parse().ok()?),
            None => (rest, 0),
        };
        let parts = Self { negative, percent: percents == 1, digits: digits.to_owned(), exponent };
        (signs <= 1 && percents + currencies <= 1).then_some(parts)
    }

    /// The digits with no grouping and a decimal point, if they are well formed with `mark`.
    fn plain(&self, mark: DecimalMark) -> Option<String> {
        let (mark, grouping) = if mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
        let (whole, fraction) = self.digits.split_once(mark).unwrap_or((&self.digits, ""));
        let groups: Vec<&str> = match whole.chars().find(|each| [grouping, ' ', '\''].contains(each)) {
            Some(separator) => whole.split(separator).collect(),
            None => vec![whole],
        };
        if let [first, middle @ .., last] = &groups[..] {
            let leads = (1..=3).contains(&first.len()) && !first.starts_with('0');
            let all_of = |length: usize| middle.iter().all(|group| group.len() == length);
            // India groups by two above the thousands.
            if !(leads && last.len() == 3 && (all_of(3) || (all_of(2) && first.len() < 3))) {
                return None;
            }
        }
        let whole = groups.concat();
        let all_digits = whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
        (all_digits && whole.len() + fraction.len() > 0).then(|| format!("{whole}.{fraction}"))
    }
}

/// The ASCII character that a full-width or typographic one stands for.
pub(crate) fn narrowed(character: char) -> char {
    match character {
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(character as u32 - 0xfee0).unwrap_or(character),
        '−' | '–' | '‑' => '-',
        '’' => '\'',
        _ if character.is_whitespace() => ' ',
        _ => character,
    }
}
