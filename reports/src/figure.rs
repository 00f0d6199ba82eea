//! Numbers and names as people read them.

/// `value` with `decimals` places and thousands separators. What rounds to zero has no sign.
pub(crate) fn fixed(value: f64, decimals: usize) -> String {
    let digits = format!("{:.decimals$}", value.abs());
    let whole = digits.find('.').unwrap_or(digits.len());
    let mut text = String::new();
    if value < 0.0 && digits.bytes().any(|digit| matches!(digit, b'1'..=b'9')) {
        text.push('-');
    }
    for (at, digit) in digits.char_indices() {
        if at > 0 && at < whole && (whole - at) % 3 == 0 {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// The decimal places that show `digits` significant digits of `largest`, and at most eight.
pub(crate) fn decimals_for(largest: f64, digits: i32) -> usize {
    if largest == 0.0 {
        return 0;
    }
    (digits - 1 - libm::log10(largest.abs()).floor() as i32).clamp(0, 8) as usize
}

/// A user's text with control characters spelled out, so that it cannot steer a terminal.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thousands_are_separated_and_zero_has_no_sign() {
        assert_eq!(fixed(-1_234_567.891, 2), "-1,234,567.89");
        assert_eq!(fixed(999.6, 0), "1,000");
        assert_eq!(fixed(-0.004, 2), "0.00");
    }

    #[test]
    fn small_numbers_get_more_decimals() {
        assert_eq!([1e7, 104.5, 0.031].map(|x| decimals_for(x, 5)), [0, 2, 6]);
    }

    #[test]
    fn an_escape_sequence_is_spelled_out() {
        assert_eq!(printable("a\u{1b}[2J台"), "a\\u{1b}[2J台");
    }
}
