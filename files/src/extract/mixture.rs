//! Queries policies that should not be added together: those in force and those that have ended, or several currencies.
//!
//! No product reads a column of statuses or currencies, so one that the filter does not test is watched here.

use inforce_formula::program::Type;

use super::Extract;
use crate::cell::number;
use crate::problem::{listed, printable};
use crate::sheet::Rows;
use crate::unit::{is_among, words};
use crate::{Reader, name};

const STATUS: &str = "status stat statut estado stato 状態 狀態 状态 保單狀態 保单状态 契約状態";
/// A heading of these words alone is of the policy's own status, and not of a smoker's or a marriage's.
const OWN_STATUS: &str = "policy pol contract record code cd";
const ENDED: &str = "lapse lapsed dead death deceased died surrender surrendered terminated cancelled canceled matured \
                     expired void closed inactive sold redeemed called ntu storniert 失效 失効 停效 解約 退保 死亡 滿期 满期 満期";
const CURRENCY: &str = "currency ccy währung devise moneda valuta 幣別 币种 通貨";
/// A column with more values than this is no classification.
const MOST_VALUES: usize = 40;

/// A column that nothing reads, and that may sort the policies into kinds.
pub(super) struct Watched {
    pub index: usize,
    heading: String,
    is_status: bool,
    /// Each value in the rows kept so far, and its number of rows.
    values: Vec<(String, usize)>,
}

impl Watched {
    pub fn watch(&mut self, rows: &Rows, kept: &[bool]) {
        let cells = (0..rows.len()).filter(|&row| kept[row]).map(|row| rows.cell(row, self.index));
        for text in cells.filter(|cell| !cell.is_empty()).map(|cell| cell.spelling()) {
            match self.values.iter().position(|(value, _)| value.eq_ignore_ascii_case(&text)) {
                Some(at) => self.values[at].1 += 1,
                None if self.values.len() < MOST_VALUES => self.values.push((text.into_owned(), 1)),
                None => {}
            }
        }
    }

    /// The key that confirms it, the cause and the help.
    fn doubt(&self) -> Option<(&'static str, String, String)> {
        let key = name::as_key(&self.heading);
        let all: Vec<&String> = self.values.iter().map(|(value, _)| value).collect();
        let choose = |what: &str| format!("keep {what}, as in `filter = {{ {key} = \"...\" }}`");
        if !self.is_status {
            let cause =
                format!("amounts in {} are added together as they stand", listed(all.iter().copied()));
            return (all.len() > 1).then(|| ("policies.currency", cause, choose("one currency")));
        }
        let has_ended = |value: &str| {
            let words = words(value);
            words.iter().any(|word| is_among(word, ENDED))
                && !words.iter().any(|word| is_among(word, "not non pending"))
        };
        let ended: Vec<_> = self.values.iter().filter(|(value, _)| has_ended(value)).collect();
        if !ended.is_empty() {
            let count: usize = ended.iter().map(|(_, rows)| rows).sum();
            let cause = format!(
                "{count} of the rows are marked {}, and are valued as in force",
                listed(ended.iter().map(|(value, _)| value))
            );
            let quoted: Vec<_> = ended.iter().map(|(value, _)| format!("{:?}", printable(value))).collect();
            let help =
                format!("leave them out with `filter = {{ {key} = {{ not = [{}] }} }}`", quoted.join(", "));
            return Some(("policies.status", cause, help));
        }
        let is_own =
            words(&self.heading).iter().all(|word| is_among(word, STATUS) || is_among(word, OWN_STATUS));
        let are_codes = all.len() > 1 && all.iter().all(|value| value.len() <= 3);
        let cause =
            format!("rows of the statuses {} are all valued as in force", listed(all.iter().copied()));
        (is_own && are_codes).then(|| ("policies.status", cause, choose("those in force")))
    }
}

impl Extract<'_> {
    /// Starts to watch the unread columns that are headed as statuses or currencies.
    pub fn watch_for_mixture(&mut self) {
        for (index, heading) in self.unread.columns() {
            let has = |list| words(heading).iter().any(|word| is_among(word, list));
            if has(STATUS) || has(CURRENCY) {
                let (heading, is_status) = (heading.to_owned(), has(STATUS));
                self.watched.push(Watched { index, heading, is_status, values: Vec::new() });
            }
        }
    }

    /// Warns of what the watched columns held, and of amounts with the signs of several currencies.
    pub fn query_mixture(&self, reader: &mut Reader) {
        for watched in &self.watched {
            if let Some((key, cause, help)) = watched.doubt() {
                reader.query(key, self.origin.warning(cause).column(&watched.heading).help(help));
            }
        }
        let amounts = self.columns.iter().filter(|column| column.want.kind == Type::Number);
        let seen = amounts.fold(0, |seen, column| seen | column.seen.currencies);
        if seen.count_ones() > 1 {
            let cause = format!(
                "amounts in {} are added together as they stand",
                listed(number::currency_signs(seen))
            );
            reader
                .query("policies.currency", self.origin.warning(cause).help("convert them to one currency"));
        }
    }
}
