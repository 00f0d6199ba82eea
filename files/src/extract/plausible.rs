//! Queries a policy's rate that is a hundred times too high or too low, and a row of nines that stands for no value.

use inforce_formula::program::Type;

use super::scale::{Basis, HIGH_FRACTION};
use super::seen::percentage;
use super::{Builder, Extract};
use crate::{Problems, Reader, name, unit};

/// No policy is credited or charged more than this in a year.
const HIGH_INTEREST: f64 = 0.25;
/// A column of rates in percent that stays under this has the size of one of fractions.
const LOW_INTEREST: f64 = 0.0015;
/// The words in the name of a yearly rate of interest or charge.
const INTEREST_WORDS: [&str; 14] = [
    "credited",
    "crediting",
    "interest",
    "yield",
    "spread",
    "coupon",
    "fee",
    "discount",
    "inflation",
    "rollup",
    "growth",
    "margin",
    "bonus",
    "escalation",
];
/// These are such words beside "rate".
const RATE_WORDS: [&str; 10] = [
    "guaranteed",
    "guarantee",
    "technical",
    "treasury",
    "benchmark",
    "contract",
    "mortgage",
    "deposit",
    "loan",
    "declared",
];
/// The words in the name of a share, which may be anything up to 100%.
const SHARE_WORDS: [&str; 9] =
    ["share", "participation", "ratio", "proportion", "fraction", "factor", "level", "multiple", "terminal"];

impl Extract<'_> {
    /// Warns of each column of rates that has a size that suggests a slip in its unit.
    pub fn query_rates(&self, problems: &mut Problems) {
        for column in self.columns.iter().filter(|column| column.want.kind == Type::Rate) {
            if let (Some((line, cause, help)), Some(index)) = (doubt(column), column.index()) {
                let problem = self.origin.at_cell(line, index, column.heading(), cause);
                problems.push(problem.into_warning().help(help));
            }
        }
    }

    /// Warns of each column of amounts whose least or greatest is a code such as -9999 or 999999999.
    pub fn query_nines(&self, reader: &mut Reader) {
        let is_limit =
            |name| unit::words(name).iter().any(|word| unit::is_among(word, "cap floor limit max maximum"));
        for column in
            self.columns.iter().filter(|column| column.want.kind == Type::Number && column.index().is_some())
        {
            let is_code = |number: &f64| {
                let digits = number.abs().trunc().to_string();
                digits.len() >= if *number < 0.0 { 3 } else { 7 } && digits.bytes().all(|digit| digit == b'9')
            };
            let name = &column.want.name;
            if let Some(code) = [column.seen.least, column.seen.greatest]
                .into_iter()
                .find(is_code)
                .filter(|_| !is_limit(name))
            {
                let cause = format!("{code} is read as an amount, but looks like a code for no value");
                let help = "correct the cell, or say what it stands for in `recode`";
                reader.query(
                    &format!("policies.{name}"),
                    self.origin.warning(cause).column(column.heading()).help(help),
                );
            }
        }
    }
}

/// Whether a column of this name, whose largest size is `highest`, holds yearly rates of interest.
fn is_interest(name: &str, highest: f64) -> bool {
    let words = unit::words(name);
    let has = |list: &[&str]| words.iter().any(|word| list.contains(&word.as_str()));
    (has(&INTEREST_WORDS) || (has(&RATE_WORDS) && has(&["rate"])))
        && !has(&SHARE_WORDS)
        // A cap of 100% is none.
        && !(has(&["cap", "floor"]) && highest == 1.0)
}

/// The line, the cause and the help.
fn doubt(column: &Builder<'_>) -> Option<(u32, String, String)> {
    let (name, key) = (&column.want.name, name::as_key(&column.want.name));
    let ((bare, line), signed) = (column.seen.highest_bare, column.seen.highest_signed);
    let (is_interest, shown) =
        (is_interest(name, signed.map_or(bare, |(signed, _)| signed.max(bare))), percentage(bare));
    let in_percent = format!("`percent = [{name:?}]`");
    let as_fractions = format!("`units = {{ {key} = 1 }}`");
    let either = format!(
        "write {in_percent} if the column's bare numbers are in percent, or {as_fractions} if they are fractions"
    );
    match (column.scale.basis, signed) {
        (Basis::Setting, _) => None,
        (Basis::Default, Some((signed, _))) if bare > signed.max(HIGH_FRACTION) => Some((
            line,
            format!("this rate has no percent sign, as others have, and is read as {shown}"),
            either,
        )),
        (Basis::Default, _) if is_interest && bare > HIGH_INTEREST => {
            Some((line, format!("this rate is read as {shown}, but may be in percent"), either))
        }
        (Basis::EveryRate, _) if is_interest && bare > 0.0 && bare < LOW_INTEREST => Some((
            line,
            format!("`percent = true` makes this column's highest rate {shown}, but it may hold fractions"),
            either,
        )),
        (Basis::EveryRate | Basis::Heading { .. }, _) if is_interest && bare > HIGH_INTEREST => {
            let help = format!(
                "write `units = {{ {key} = 0.0001 }}` if the column is in basis points, or {in_percent} to confirm it"
            );
            Some((line, format!("this rate is read as {shown}, which is higher than any market's"), help))
        }
        (_, Some((signed, line))) if is_interest && signed > HIGH_INTEREST => {
            let cause = format!("this rate is {}, which is higher than any market's", percentage(signed));
            Some((line, cause, format!("correct the cell, or write {in_percent} to confirm it")))
        }
        _ => None,
    }
}
