//! Warnings about inputs that are unlikely but possible, each of which the valuation can confirm by its key.

use crate::{Problem, Reader};

impl Reader {
    /// Takes the inputs with these keys to be meant as they are, as `confirm = ["curve.rates"]` says.
    pub fn confirm(&mut self, keys: &[String]) {
        self.confirmed.extend_from_slice(keys);
    }

    /// Records a warning with the way to confirm it, unless `key` has been confirmed.
    pub fn query(&mut self, key: &str, warning: Problem) {
        if !self.confirmed.iter().any(|confirmed| confirmed == key) {
            let help = format!(
                "if it is right as it is, write `confirm = [{key:?}]` at the top of the valuation file"
            );
            self.report(warning.more_help(&help));
        }
    }
}

/// A rate as a percentage, to three digits or more.
pub(crate) fn percent(rate: f64) -> String {
    format!("{}%", brief(100.0 * rate))
}

/// A number to three digits, or to a whole number if that is finer.
pub(crate) fn brief(number: f64) -> String {
    let rounded = if number.abs() < 100.0 { format!("{number:.2e}") } else { format!("{number:.0}") };
    rounded.parse().unwrap_or(number).to_string()
}
