//! One pass down a sheet's rows.

use super::banner::Banners;
use super::delimited::Delimited;
use super::parquet::ParquetRows;
use super::prophet::Prophet;
use super::{Body, Origin, Pattern, Rows, Sheet};
use crate::source::{Block, Zone};
use crate::{Problem, Problems};

pub(crate) struct Scan {
    origin: Origin,
    pending: Option<Rows>,
    rest: Rest,
    last_row: Option<u32>,
    block: Option<Block>,
    /// The columns in use, unless the source says that no row below `last_row` is wanted.
    watched: Option<Vec<usize>>,
    /// What the first row holds in those columns.
    pattern: Option<Pattern>,
    header: Vec<String>,
    /// Whether the rows below `last_row` have come to other headings than the data's.
    is_in_other_table: bool,
    banners: Banners,
    skips_banners: bool,
    zone: Option<Zone>,
    /// What is wrong with whole rows. Those rows are left out.
    pub problems: Problems,
}

enum Rest {
    Nothing,
    Text { text: Box<Delimited>, prophet: Option<Prophet>, shape: Option<Shape> },
    Parquet(ParquetRows),
}

/// The numbers of cells that a line may have.
struct Shape {
    named: usize,
    least: usize,
    most: usize,
}

impl Sheet {
    /// Starts reading the rows. Cells outside `columns` may come back empty.
    pub fn scan(self, columns: &[usize]) -> Result<Scan, Problem> {
        let mut problems = Problems::default();
        if let Some(line) = self.stray_above.filter(|_| !self.skips_outside) {
            let problem = self
                .origin
                .at_row(line, "this row looks like data, but it is above the header and is not read");
            let help = "move it under the header, or write `skip = [\"outside\"]` if it is not wanted";
            problems.push(problem.into_warning().help(help));
        }
        let banners = Banners::new(&self.title, self.preview());
        let (pending, rest) = match self.body {
            Body::Held(rows) => (Some(rows), Rest::Nothing),
            Body::Parquet(file) => (None, Rest::Parquet(file.select(columns))),
            Body::Text { first, rest: text, prophet } => {
                let named = self.header.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
                // Some programs end each row but the header with a delimiter.
                let narrowest = (0..first.len()).map(|row| first.width(row)).min().unwrap_or(0);
                let most = self.header.len().max(if prophet.is_some() { 0 } else { narrowest });
                // Where spaces line the cells up, a short line's cells could belong to any columns.
                let least = if self.short_rows && !text.is_aligned() { 0 } else { named };
                let shape = Shape { named, least, most };
                (Some(first), Rest::Text { text, prophet, shape: self.header_line.map(|_| shape) })
            }
        };
        Ok(Scan {
            origin: self.origin,
            pending,
            rest,
            last_row: self.last_row,
            block: self.block,
            watched: (!self.skips_outside).then(|| {
                let mut columns = columns.to_vec();
                columns.sort_unstable();
                columns
            }),
            pattern: None,
            header: self.header,
            is_in_other_table: false,
            banners,
            skips_banners: self.skips_headers,
            zone: self.zone,
            problems,
        })
    }
}

impl Scan {
    /// The next batch of rows, which is never empty.
    pub fn next_rows(&mut self) -> Result<Option<Rows>, Problem> {
        loop {
            let mut rows = match (self.pending.take(), &mut self.rest) {
                (Some(rows), _) => rows,
                (None, Rest::Nothing) => return Ok(None),
                (None, Rest::Text { text, .. }) => {
                    let mut rows = text.next_rows()?;
                    self.block.into_iter().for_each(|block| rows.crop(block));
                    rows
                }
                (None, Rest::Parquet(parquet)) => parquet.next_rows()?,
            };
            let wanted =
                rows.spans.partition_point(|span| self.last_row.is_none_or(|last| span.line <= last));
            let mut finished = wanted < rows.len();
            self.warn_of_data_below(&rows, wanted);
            if finished {
                self.watch_to_the_end();
            }
            rows.spans.truncate(wanted);
            if self.skips_banners {
                let kept = (0..rows.len()).filter(|&row| !self.banners.has(&rows, row));
                rows.spans = kept.map(|row| rows.spans[row]).collect();
            }
            self.zone.iter().for_each(|zone| rows.localise(&zone.0));
            match &mut self.rest {
                Rest::Nothing => {}
                Rest::Parquet(parquet) => finished |= parquet.is_finished(),
                Rest::Text { text, prophet, shape } => {
                    if let Some(prophet) = prophet {
                        prophet.keep_data(&mut rows);
                        if text.is_finished() && !finished {
                            prophet.finish(&self.origin, &mut self.problems);
                        }
                    }
                    shape.iter().for_each(|shape| {
                        shape.enforce(&mut rows, &self.banners, &self.origin, &mut self.problems)
                    });
                    finished |= text.is_finished();
                }
            }
            if finished {
                self.rest = Rest::Nothing;
            }
            if !rows.is_empty() {
                return Ok(Some(rows));
            }
        }
    }

    /// An extract grows from one valuation to the next, and its `last_row` may be left behind.
    fn warn_of_data_below(&mut self, rows: &Rows, first_below: usize) {
        let (Some(last), Some(columns), false) = (self.last_row, &self.watched, rows.is_empty()) else {
            return;
        };
        let markers = usize::from(matches!(self.rest, Rest::Text { prophet: Some(_), .. }));
        let columns = columns.iter().map(|column| column + markers);
        let pattern = self.pattern.get_or_insert_with(|| Pattern::of(rows, 0, columns));
        for row in first_below..rows.len() {
            if pattern.is_headed_by(rows, row) && !self.banners.has(rows, row) {
                self.is_in_other_table = !pattern.has_headings(rows, row, &self.header);
            } else if !self.is_in_other_table && pattern.fits(rows, row) {
                let cause =
                    format!("this row looks like data, but it is below `last_row = {last}` and is not read");
                let help = "correct `last_row`, or write `skip = [\"outside\"]` if no row below it is wanted";
                self.problems.push(self.origin.at_row(rows.line(row), cause).into_warning().help(help));
                self.watched = None;
                return;
            }
        }
    }

    /// Looks for data in the rest of a text. What lies below `last_row` need not be well formed.
    fn watch_to_the_end(&mut self) {
        while let (Some(_), Rest::Text { text, .. }) = (&self.watched, &mut self.rest) {
            let Some(mut rows) = text.next_rows().ok().filter(|rows| !rows.is_empty()) else { return };
            self.block.into_iter().for_each(|block| rows.crop(block));
            self.warn_of_data_below(&rows, 0);
        }
    }

    /// Gives each batch to `take` until it returns false, reading the next one meanwhile.
    pub fn for_each<E: From<Problem>>(
        &mut self,
        mut take: impl FnMut(&Rows) -> Result<bool, E>,
    ) -> Result<(), E> {
        let mut next = self.next_rows();
        while let Some(rows) = std::mem::replace(&mut next, Ok(None))? {
            let wants_more = if matches!(self.rest, Rest::Nothing) {
                take(&rows)?
            } else {
                rayon::in_place_scope(|scope| {
                    scope.spawn(|_| next = self.next_rows());
                    take(&rows)
                })?
            };
            if !wants_more {
                break;
            }
        }
        Ok(())
    }
}

impl Shape {
    /// Refuses the rows whose cells cannot be lined up with the header.
    fn enforce(&self, rows: &mut Rows, banners: &Banners, origin: &Origin, problems: &mut Problems) {
        let fits = |&row: &usize| {
            let width = rows.width(row);
            width == self.named
                || ((self.least..=self.most).contains(&width) && rows.extent(row) <= self.named)
        };
        if (0..rows.len()).all(|row| fits(&row)) {
            return;
        }
        for row in (0..rows.len()).filter(|row| !fits(row) && rows.extent(*row) > 0) {
            let (width, named) = (rows.width(row), self.named);
            let (kind, help) = if banners.has(rows, row) {
                (
                    "banner",
                    "this is a page's banner: write `skip = [\"headers\"]` to leave out all such lines",
                )
            } else if width < named {
                (
                    "short row",
                    "is the file cut short? If this line is a footer, stop above it with `last_row`",
                )
            } else {
                ("long row", "put quotation marks around a cell that holds the delimiter, such as \"1,000\"")
            };
            let cause = format!("the header has {named} cells, but this row has {width}");
            problems.push(origin.at_row(rows.line(row), cause).help(help).kind(kind));
        }
        rows.spans = (0..rows.len()).filter(fits).map(|row| rows.spans[row]).collect();
    }
}
