//! Queries a column whose heading says that it is something other than what the product takes it for.

use inforce_formula::program::Type;

use super::scale::Basis;
use super::{Builder, Extract};
use crate::unit::{is_among, words};
use crate::{Reader, name};

const YEARLY: &str = "annual yearly annualised annualized annum year";
const MONTHLY: &str = "monthly month mthly";
/// A word in the product's name (or any name, if there is none), one in the heading, and the factor that converts.
const CONVERTIBLE: [(&str, &str, f64); 6] = [
    (YEARLY, MONTHLY, 12.0),
    (YEARLY, "quarterly quarter", 4.0),
    (YEARLY, "semiannual halfyearly", 2.0),
    (YEARLY, "weekly week", 52.0),
    ("monthly", YEARLY, 1.0 / 12.0),
    ("", "cents pence centimes centavos", 0.01),
];
/// The same where no factor converts, with what is needed.
const DIFFERENT: [(&str, &str, &str); 6] = [
    ("issue entry", "current attained", "the figure at issue"),
    ("current attained", "issue entry", "the figure at the valuation date"),
    ("term", "remaining outstanding residual unexpired", "the whole term from issue"),
    ("maturity", "original", "the time that is left"),
    ("price", "dirty", "the price without accrued interest"),
    (YEARLY, "modal instalment installment", "the amount for a year"),
];

impl Extract<'_> {
    /// Warns of each column of numbers whose heading contradicts its name in the product.
    pub fn query_headings(&self, reader: &mut Reader) {
        let is_open = |column: &&Builder<'_>| {
            matches!(column.want.kind, Type::Number | Type::Integer) && column.scale.basis == Basis::Default
        };
        for column in self.columns.iter().filter(is_open) {
            let (needed, key) = (&column.want.name, name::as_key(&column.want.name));
            let joined = words(column.heading()).join(" ").replace("semi ", "semi").replace("half ", "half");
            let (own, headed) = (words(needed), &words(&joined));
            let find = |words: &'_ [String], list| words.iter().find(|word| is_among(word, list)).cloned();
            let clash = |in_name: &'static str, in_heading| {
                let suits =
                    (in_name.is_empty() || find(&own, in_name).is_some()) && find(&own, in_heading).is_none();
                let word = find(headed, in_heading).filter(|_| suits)?;
                let cause = format!(
                    "the heading says \"{word}\", but the numbers are taken as they stand for {needed}"
                );
                Some(self.origin.warning(cause).column(column.heading()))
            };
            // `Annual premium, paid monthly` is annual.
            let mut convertible = CONVERTIBLE.iter().filter(|(in_name, ..)| {
                column.want.kind == Type::Number
                    && (find(headed, in_name).is_none() || find(headed, "per").is_some())
            });
            if let Some((problem, factor)) = convertible
                .find_map(|&(in_name, in_heading, factor)| Some((clash(in_name, in_heading)?, factor)))
            {
                reader.report(problem.help(format!(
                    "write `units = {{ {key} = {factor} }}` to convert them, or `units = {{ {key} = 1 }}` if they are right"
                )));
            } else if let Some((problem, wanted)) = DIFFERENT
                .iter()
                .find_map(|&(in_name, in_heading, wanted)| Some((clash(in_name, in_heading)?, wanted)))
            {
                reader
                    .query(&format!("policies.{needed}"), problem.help(format!("give a column of {wanted}")));
            }
        }
    }
}
