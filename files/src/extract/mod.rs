//! From a sheet to typed columns: the source's mapping, constants, recoding and filter applied.

mod column;
mod contrary;
mod dictionary;
mod filter;
mod keyed;
mod mixture;
mod plausible;
mod scale;
mod seen;
mod totals;
mod unread;
mod want;
mod warnings;

use inforce_engine::{Column, fold_text};
use inforce_formula::program::{PolicyColumn, Value};
use rayon::prelude::*;

use column::Supply;
pub(crate) use column::{Builder, NO_TEXT};
pub(crate) use dictionary::Dictionary;
use filter::Filter;
use mixture::Watched;
use totals::Totals;
use unread::Unread;
pub(crate) use want::{Blank, Want};

use crate::cell::{Cell, Notation};
use crate::reader::Stop;
use crate::sheet::{Origin, Rows, Sheet};
use crate::source::RowKind;
use crate::{FileSource, Problems, Reader, name};

/// The notation is learnt from this many rows.
const SURVEYED_ROWS: usize = 10_000;

/// The columns read so far, one for each [`Want`].
pub(crate) struct Extract<'a> {
    pub origin: Origin,
    pub columns: Vec<Builder<'a>>,
    /// The line of each row that was kept.
    pub lines: Vec<u32>,
    /// The number of rows read, kept or not.
    pub read: usize,
    kept: usize,
    pub notation: Notation,
    filters: Vec<Filter<'a>>,
    totals: Totals,
    /// The columns to add up over rows that belong together.
    pub sum: Option<&'a [String]>,
    /// Whether a row that repeats the header is left out, and not refused.
    skips_headers: bool,
    unread: Unread,
    watched: Vec<Watched>,
    problems: Problems,
}

impl Reader {
    /// Any file's columns, in the order asked for.
    pub fn columns(&mut self, source: &FileSource, columns: &[PolicyColumn]) -> Option<Vec<Column>> {
        self.attempt(|reader| {
            let names: Vec<&str> = columns.iter().map(|column| column.name.as_str()).collect();
            let sheet = Sheet::open(reader, source, &names)?;
            let extract = Extract::all(reader, sheet, source, columns.iter().map(Want::from).collect())?;
            Ok(extract.columns.into_iter().map(Builder::into_column).collect())
        })
    }

    /// The names of a file's columns.
    pub fn header(&mut self, source: &FileSource) -> Option<Vec<String>> {
        self.attempt(|reader| Ok(Sheet::open(reader, source, &[])?.header))
    }
}

impl<'a> Extract<'a> {
    /// Reads every row. Bad cells are reported and left absent, so that the caller can look for more.
    pub fn all(
        reader: &mut Reader,
        sheet: Sheet,
        source: &'a FileSource,
        wants: Vec<Want>,
    ) -> Result<Self, Stop> {
        Self::plan(&sheet, source, wants).finish(reader, sheet)
    }

    /// As [`Self::all`], for a reading that is planned.
    pub fn finish(mut self, reader: &mut Reader, sheet: Sheet) -> Result<Self, Stop> {
        let rows = if self.filters.is_empty() { sheet.most_rows } else { 0 };
        let reserved = self.columns.iter_mut().try_for_each(|column| column.reserve(rows));
        if reserved.and(self.lines.try_reserve_exact(rows)).is_err() {
            return Err(sheet.origin.error(format!("there is not enough memory for its {rows} rows")).into());
        }
        self.run(reader, sheet, |_| Ok(true))?;
        Ok(self)
    }

    pub fn plan(sheet: &Sheet, source: &'a FileSource, wants: Vec<Want>) -> Self {
        Self::plan_beside(sheet, source, wants, &[])
    }

    /// As [`Self::plan`], where columns by the names `unneeded` are known and not wanted.
    pub fn plan_beside(sheet: &Sheet, source: &'a FileSource, wants: Vec<Want>, unneeded: &[String]) -> Self {
        let mut problems = Problems::default();
        let columns: Vec<_> =
            wants.into_iter().map(|want| supplied(sheet, source, want, &mut problems)).collect();
        let mut filters = Vec::new();
        for (name, condition) in &source.filter {
            match Filter::new(sheet, source, name, condition, &columns, &mut problems) {
                Ok(filter) => filters.push(filter),
                Err(problem) => problems.push(problem),
            }
        }
        warnings::warn_of_idle_settings(sheet, source, &columns, &mut problems);
        let read = columns.iter().filter_map(Builder::index).chain(filters.iter().map(|filter| filter.index));
        let unread = Unread::new(sheet, source, &columns, &read.collect::<Vec<_>>(), unneeded);
        if source.sum.is_some()
            && !columns.iter().any(|column| column.want.is_id || column.want.blank == Blank::Repeated)
        {
            problems.push(
                sheet
                    .origin
                    .error("`sum` adds up rows that have the same id or keys, but these rows have neither"),
            );
        }
        let (origin, notation, totals) = (sheet.origin.clone(), sheet.notation, Totals::new(source));
        Self {
            origin,
            columns,
            lines: Vec::new(),
            read: 0,
            kept: 0,
            notation,
            filters,
            totals,
            sum: source.sum.as_deref(),
            skips_headers: source.skips(RowKind::Headers),
            unread,
            watched: Vec::new(),
            problems,
        }
    }

    /// Reads batches until `after_batch` returns false. It may take away the rows read so far.
    pub fn run(
        &mut self,
        reader: &mut Reader,
        sheet: Sheet,
        mut after_batch: impl FnMut(&mut Self) -> Result<bool, Stop>,
    ) -> Result<(), Stop> {
        let read = self.columns.iter().filter_map(|column| Some((column.index()?, column.want.kind)));
        let used: Vec<_> =
            read.chain(self.filters.iter().map(|filter| (filter.index, filter.kind()))).collect();
        let (indices, prose): (Vec<_>, _) = (used.iter().map(|&(index, _)| index).collect(), sheet.prose());
        // Rows written inline come from no file, so nothing has begun their account.
        if sheet.facts.is_empty() {
            reader.begin_account(&self.origin.name);
        }
        let watched = self.watched.iter().map(|watched| watched.index);
        let mut scan = sheet.scan(&indices.iter().copied().chain(watched).collect::<Vec<_>>())?;
        let result = scan.for_each(|rows| {
            if self.read == 0 {
                let cells = |row| used.iter().map(move |&(index, kind)| (kind, rows.cell(row, index)));
                self.notation.learn((0..rows.len().min(SURVEYED_ROWS)).flat_map(cells));
            }
            self.append(rows, &indices);
            after_batch(self)
        });
        self.unread.warn_of_defaults(&self.origin, &mut self.problems);
        self.filters.iter().for_each(|filter| filter.finish(&self.origin, &mut self.problems));
        if self.has_keys() && !self.has_errors() {
            reader.gaps.extend(self.first_gap());
            self.sum_by_keys().unwrap_or_else(|problem| self.problems.push(problem));
        }
        scale::query_units(&self.columns, &prose, &self.origin, &mut self.problems);
        self.notation.doubt(&self.origin.name).into_iter().for_each(|doubt| self.problems.push(doubt));
        self.give_account(reader);
        reader.problems.extend(std::mem::take(&mut self.problems));
        reader.problems.extend(scan.problems);
        self.columns.iter_mut().for_each(|column| warnings::warn_of_cells(column, &self.origin));
        self.columns
            .iter_mut()
            .for_each(|column| reader.problems.extend(std::mem::take(&mut column.problems)));
        result?;
        match (self.kept, self.read) {
            _ if reader.problems.has_errors() => Ok(()),
            (0, 0) => Err(self.origin.error("there are no rows of data").into()),
            (0, read) => Err(self.origin.error(format!("the filter leaves none of its {read} rows")).into()),
            _ => Ok(()),
        }
    }

    /// Whether any column is missing or any cell so far is bad.
    pub fn has_errors(&self) -> bool {
        self.problems.has_errors() || self.columns.iter().any(|column| column.problems.has_errors())
    }

    /// Leaves out the rows that repeat the header, as pages and files that were joined have, and gives their lines.
    fn take_headers(&self, rows: &Rows, kept: &mut [bool]) -> Vec<u32> {
        let headed: Vec<_> =
            self.columns.iter().filter_map(|column| Some((column.index()?, column.heading()))).collect();
        // A header of numbers alone could be a row of data as well.
        let Some(&(first, word)) =
            headed.iter().find(|(_, heading)| heading.starts_with(char::is_alphabetic))
        else {
            return Vec::new();
        };
        let mut lines = Vec::new();
        for (row, kept) in kept.iter_mut().enumerate().filter(|(_, kept)| **kept) {
            let is_heading = |&(index, heading): &(usize, &str)| rows.cell(row, index).spelling() == heading;
            if rows.cell(row, first) == Cell::Text(word) && headed.iter().all(is_heading) {
                *kept = false;
                lines.push(rows.line(row));
            }
        }
        lines
    }

    fn append(&mut self, rows: &Rows, indices: &[usize]) {
        let mut kept = vec![true; rows.len()];
        let mut skipped = self.totals.skip(rows, &mut kept, indices);
        if self.skips_headers {
            skipped += self.take_headers(rows, &mut kept).len();
        }
        for filter in &mut self.filters {
            filter.apply(rows, &mut kept, &self.origin, &self.notation, &mut self.problems);
        }
        for line in self.take_headers(rows, &mut kept) {
            let help = "write `skip = [\"headers\"]` if the rows below it are of the same table, or else give `last_row`";
            self.problems
                .push(self.origin.at_row(line, "this row repeats the header").help(help).kind("header"));
        }
        self.totals.watch(rows, &mut kept, indices);
        self.unread.watch(rows, &kept);
        self.watched.iter_mut().for_each(|watched| watched.watch(rows, &kept));
        let (origin, notation) = (&self.origin, &self.notation);
        self.columns.par_iter_mut().for_each(|column| column.append(rows, &kept, origin, notation));
        self.lines.extend((0..rows.len()).filter(|&row| kept[row]).map(|row| rows.line(row)));
        self.read += rows.len() - skipped;
        self.kept += kept.iter().filter(|&&kept| kept).count();
    }
}

impl Builder<'_> {
    /// The index of the column that feeds it, if one does.
    pub fn index(&self) -> Option<usize> {
        match self.supply {
            Supply::Cells { index, .. } => Some(index),
            Supply::Constant(_) => None,
        }
    }

    /// The file's own name for the column, or the needed one if it has none.
    pub fn heading(&self) -> &str {
        match &self.supply {
            Supply::Cells { heading, .. } if !heading.is_empty() => heading,
            _ => &self.want.name,
        }
    }
}

/// A builder for `want`, fed by a constant, a column or the product's default, in that order.
fn supplied<'a>(sheet: &Sheet, source: &'a FileSource, want: Want, problems: &mut Problems) -> Builder<'a> {
    let name = want.name.clone();
    let constant = name::entry(&source.constants, &name).filter(|_| !want.is_id);
    let found = match (constant, want.at) {
        (Some(_), _) => Ok(None),
        (None, Some(index)) => Ok(Some(index)),
        (None, None) => sheet.locate(source, &name, &[]),
    };
    let heading =
        found.iter().flatten().find_map(|&index| sheet.header.get(index)).cloned().unwrap_or_default();
    let mut builder = Builder::new(want, &heading, source);
    let supply = found.and_then(|index| match (index, constant, builder.want.default.clone()) {
        (Some(index), ..) => Ok(Supply::Cells { index, heading }),
        (None, Some(value), _) => {
            let place = |cause| sheet.origin.error(cause).position(format!("constant {name}"));
            builder.constant(value, place).map(Supply::Constant)
        }
        (None, None, Some(default)) => Ok(Supply::Constant(match default {
            Value::Number(number) => number,
            Value::Text(text) => builder.dictionary.code(&text).into(),
        })),
        (None, None, None) => Err(sheet.missing(
            &name,
            &format!(
                "map one with `columns = {{ {name} = \"...\" }}`, or give every row one value in `constants`"
            ),
        )),
    });
    match supply {
        Ok(supply) => builder.supply = supply,
        Err(problem) => problems.push(problem),
    }
    builder
}

/// Whether two texts are the same but for letter case and surrounding spaces.
fn same_text(one: &str, other: &str) -> bool {
    one.trim().eq_ignore_ascii_case(other) || (!one.is_ascii() && fold_text(one) == fold_text(other))
}
