//! Numbers and names as people read them.

pub(crate) use inforce_measures::fixed;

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
    fn small_numbers_get_more_decimals() {
        assert_eq!([1e7, 104.5, 0.031].map(|x| decimals_for(x, 5)), [0, 2, 6]);
    }

    #[test]
    fn an_escape_sequence_is_spelled_out() {
        assert_eq!(printable("a\u{1b}[2J台"), "a\\u{1b}[2J台");
    }
}
