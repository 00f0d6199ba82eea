//! What was seen in each column, and the account of it that `check` shows.

use inforce_formula::program::Type;

use super::column::Supply;
use super::{Builder, Extract};
use crate::Reader;
use crate::cell::{Cell, date, number};
use crate::name;
use crate::problem::{listed, printable};

const EXAMPLES: usize = 6;

/// A summary of the values of a column's kept rows.
#[derive(Clone, Copy, Debug)]
pub(super) struct Seen {
    pub least: f64,
    pub greatest: f64,
    empty: usize,
    /// The largest size of a value whose cell had no percent sign, and its line.
    pub highest_bare: (f64, u32),
    /// The same for a rate whose cell had one.
    pub highest_signed: Option<(f64, u32)>,
    /// The first line with a price that has a percent sign.
    pub signed_price: Option<u32>,
    /// The first line with a date that is written as an instant in UTC, and not at midnight.
    pub instant: Option<u32>,
    /// Whether `recode` would have made a missing quote zero.
    pub unquoted: bool,
    /// A bit for each currency whose sign a cell had.
    pub currencies: u16,
}

impl Default for Seen {
    fn default() -> Self {
        let (least, greatest) = (f64::INFINITY, f64::NEG_INFINITY);
        Self {
            least,
            greatest,
            empty: 0,
            highest_bare: (0.0, 0),
            highest_signed: None,
            signed_price: None,
            instant: None,
            unquoted: false,
            currencies: 0,
        }
    }
}

impl Seen {
    #[inline]
    pub fn count(&mut self, value: f64, cell: Cell<'_>, kind: Type, line: u32) {
        (self.least, self.greatest) = (self.least.min(value), self.greatest.max(value));
        if let (Type::Number, Cell::Text(text)) = (kind, cell) {
            self.currencies |= number::currency_bit(text);
        }
        if cell.is_empty() || value.is_nan() {
            self.empty += 1;
        } else if (kind == Type::Rate || value.abs() > self.highest_bare.0) && cell.has_percent_sign() {
            self.highest_signed = self
                .highest_signed
                .filter(|(highest, _)| *highest >= value.abs())
                .or(Some((value.abs(), line)));
        } else if value.abs() > self.highest_bare.0 {
            self.highest_bare = (value.abs(), line);
        }
    }
}

impl Extract<'_> {
    /// Tells the reader what became of the rows and the columns.
    pub(super) fn give_account(&self, reader: &mut Reader) {
        let file = &self.origin.name;
        reader.note(file, "rows", format!("{} read, {} used", self.read, self.kept));
        let left_out: Vec<String> = self
            .filters
            .iter()
            .filter_map(|filter| filter.account())
            .chain(self.totals.account(&self.origin))
            .collect();
        if !left_out.is_empty() {
            reader.note(file, "left out", left_out.join("; "));
        }
        self.notation.facts().for_each(|(label, text)| reader.note(file, label, text));
        if let unread @ [_, ..] = &self.unread.names()[..] {
            reader.note(file, "not read", listed(unread));
        }
        // The columns of a wide table go by one name.
        for alike in self.columns.chunk_by(|one, next| one.want.name == next.want.name) {
            if !alike[0].want.is_placeholder {
                reader.note_column(file, &alike[0].want.name, describe(alike));
            }
        }
    }
}

fn describe(alike: &[Builder<'_>]) -> String {
    let first = &alike[0];
    if let Supply::Constant(value) = first.supply {
        return format!("{} for every row", spelling(first, value));
    }
    let least = alike.iter().map(|column| column.seen.least).fold(f64::INFINITY, f64::min);
    let greatest = alike.iter().map(|column| column.seen.greatest).fold(f64::NEG_INFINITY, f64::max);
    let texts = &first.dictionary.texts;
    let mut parts = vec![match first.want.kind {
        _ if first.want.is_id => "ids".to_owned(),
        _ if least > greatest => "no values".to_owned(),
        _ if least == greatest => spelling(first, least),
        Type::Text if texts.len() > EXAMPLES => {
            format!("{} texts, such as {}", texts.len(), listed(&texts[..3]))
        }
        Type::Text => listed(texts),
        _ => format!("{} to {}", spelling(first, least), spelling(first, greatest)),
    }];
    if let [_, _, _, .., last] = alike {
        parts.push(format!(
            "from {} columns, {} to {}",
            alike.len(),
            printable(first.heading()),
            printable(last.heading())
        ));
    } else if alike.len() > 1 || !name::same(first.heading(), &first.want.name) {
        parts.push(format!("from {}", listed(alike.iter().map(Builder::heading))));
    }
    // A unit is for bare numbers, and there may be none.
    let is_idle =
        |column: &Builder<'_>| column.seen.highest_bare.0 == 0.0 && column.seen.signed_price.is_none();
    parts.extend(first.scale.description().filter(|_| !alike.iter().all(is_idle)));
    parts.extend(
        Some(alike.iter().map(|column| column.seen.empty).sum::<usize>())
            .filter(|&empty| empty > 0)
            .map(|empty| format!("{empty} empty")),
    );
    parts.join("; ")
}

fn spelling(column: &Builder<'_>, value: f64) -> String {
    match column.want.kind {
        Type::Text => {
            column.dictionary.texts.get(value as usize).map(|text| printable(text)).unwrap_or_default()
        }
        Type::Date => date::spelling(value as i32),
        Type::Boolean => (value != 0.0).to_string(),
        Type::Rate => percentage(value),
        _ => short(value),
    }
}

pub(super) fn percentage(rate: f64) -> String {
    format!("{}%", short(number::multiplied(rate, 100.0)))
}

/// A number to the cent, or to six digits if that is finer.
fn short(number: f64) -> String {
    let rounded = if number.abs() < 1e4 { format!("{number:.5e}") } else { format!("{number:.2}") };
    rounded.parse().unwrap_or(number).to_string()
}
