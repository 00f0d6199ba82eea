//! Whether a row that is not being read looks like the rows that are.

use inforce_formula::program::Type;

use super::{Rows, total};
use crate::cell::Cell;
use crate::name;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Sort {
    Number,
    Date,
    Word,
}

/// What sort of thing each filled column of a row of data holds.
pub(super) struct Pattern(Vec<(usize, Sort)>);

impl Pattern {
    pub fn of(rows: &Rows, row: usize, columns: impl IntoIterator<Item = usize>) -> Self {
        Self(columns.into_iter().filter_map(|column| Some((column, sort(rows.cell(row, column))?))).collect())
    }

    /// Whether a row starts as the pattern does, agrees in three cells of four, and is no total.
    pub fn fits(&self, rows: &Rows, row: usize) -> bool {
        let agreeing = || self.0.iter().filter(|&&(column, own)| sort(rows.cell(row, column)) == Some(own));
        let starts_alike = |&(column, own): &(usize, Sort)| {
            let cell = rows.cell(row, column);
            total::label(cell).is_none() && sort(cell).is_some_and(|sort| sort == own || own == Sort::Word)
        };
        self.0.first().is_some_and(starts_alike)
            && 4 * agreeing().count() >= 3 * self.0.len()
            && agreeing().any(|&(_, sort)| sort != Sort::Word)
    }

    /// Whether a row has a word wherever the pattern has a figure, as the header of another table does.
    pub fn is_headed_by(&self, rows: &Rows, row: usize) -> bool {
        let mut figures = self.0.iter().filter(|&&(_, sort)| sort != Sort::Word);
        figures.all(|&(column, _)| sort(rows.cell(row, column)) == Some(Sort::Word))
    }

    /// Whether a row has a figure in any column where the pattern has one of that sort.
    pub fn shares_a_figure(&self, rows: &Rows, row: usize) -> bool {
        self.0.iter().any(|&(column, own)| own != Sort::Word && sort(rows.cell(row, column)) == Some(own))
    }

    /// Whether a row has the words of `header` over half or more of the pattern's figures.
    pub fn has_headings(&self, rows: &Rows, row: usize, header: &[String]) -> bool {
        let figures = self.0.iter().filter(|&&(_, sort)| sort != Sort::Word);
        let is_alike = |&&(column, _): &&(usize, Sort)| {
            let own = name::fold(&rows.cell(row, column).spelling());
            let mut headings =
                header.iter().map(|heading| name::fold(heading)).filter(|heading| !heading.is_empty());
            headings.any(|heading| heading.starts_with(&own) || own.starts_with(&heading))
        };
        2 * figures.clone().filter(is_alike).count() >= figures.count()
    }

    /// Whether a line of a title, such as `Policies,120`, could have this pattern.
    pub fn could_be_a_title(&self) -> bool {
        matches!(self.0[..], [_] | [(_, Sort::Word), _])
    }
}

fn sort(cell: Cell<'_>) -> Option<Sort> {
    match cell {
        _ if cell.is_empty() || cell.marks_no_quote() => None,
        _ if cell.could_be(Type::Number) => Some(Sort::Number),
        _ if cell.could_be(Type::Date) => Some(Sort::Date),
        _ => Some(Sort::Word),
    }
}
