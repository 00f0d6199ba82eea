//! Prophet model point files and .fac tables: a `!` row of names, `*` rows of data, and then a footer.

use super::{Origin, Rows};
use crate::cell::Cell;
use crate::source::DateOrder;
use crate::{Problem, Problems};

pub(super) struct Prophet {
    /// The number of rows that `NUMLINES` promises.
    promised: Option<usize>,
    found: usize,
    /// The line that ended the data.
    footer: Option<u32>,
    /// The first `*` row in the footer.
    stray: Option<u32>,
    /// The number of key columns: `!3` declares two.
    pub keys: usize,
    /// The order that `VARIABLE_TYPES` gives its dates.
    pub order: Option<DateOrder>,
}

impl Prophet {
    /// Recognises the format, and returns the header's row with it.
    pub fn recognise(rows: &Rows) -> Option<(Self, usize)> {
        let is_header = |&row: &usize| match rows.cell(row, 0) {
            Cell::Text(mark) => {
                mark.strip_prefix('!').is_some_and(|keys| keys.bytes().all(|b| b.is_ascii_digit()))
            }
            _ => false,
        };
        let header = (0..rows.len().min(super::header::SEARCHED_ROWS)).find(is_header)?;
        let line_of =
            |key: &str| (0..header).find(|&row| rows.cell(row, 0).spelling().eq_ignore_ascii_case(key));
        let promised = line_of("NUMLINES").and_then(|row| rows.cell(row, 1).spelling().parse().ok());
        let types = line_of("VARIABLE_TYPES").map(|row| rows.names(row)).unwrap_or_default();
        let mut orders = types.iter().filter_map(|kind| match kind.to_lowercase().get(..2)? {
            "dd" => Some(DateOrder::DayFirst),
            "dm" => Some(DateOrder::MonthFirst),
            _ => None,
        });
        let order = orders.next().filter(|&first| orders.all(|order| order == first));
        let keys =
            rows.cell(header, 0).spelling()[1..].parse().map_or(0, |marked: usize| marked.saturating_sub(1));
        Some((Self { promised, found: 0, footer: None, stray: None, keys, order }, header))
    }

    /// Keeps the data rows, without their marker.
    pub fn keep_data(&mut self, rows: &mut Rows) {
        let mut data = Vec::new();
        for (row, span) in rows.spans.iter().enumerate() {
            match (rows.cell(row, 0), self.footer) {
                (Cell::Text("*"), None) => data.push(super::rows::Span { start: span.start + 1, ..*span }),
                (Cell::Text("*"), Some(_)) => self.stray = self.stray.or(Some(span.line)),
                (Cell::Text("&"), _) | (_, Some(_)) => {}
                (_, None) => self.footer = Some(span.line),
            }
        }
        self.found += data.len();
        rows.spans = data;
    }

    pub fn finish(&self, origin: &Origin, problems: &mut Problems) {
        if let Some(promised) = self.promised.filter(|&promised| promised != self.found) {
            let cause = format!("NUMLINES is {promised}, but the file has {} rows", self.found);
            problems.push(origin.error(cause).help("if no rows are missing, correct or remove that line"));
        }
        if let (Some(footer), Some(stray)) = (self.footer, self.stray) {
            let cause = format!("this `*` row is left out, because the data ends at line {footer}");
            problems.push(Problem::warning(&origin.name, cause).line(stray));
        }
    }
}
