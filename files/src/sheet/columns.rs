//! Finding a column by its heading or by its letter.

use super::{Body, Sheet};
use crate::problem::{listed, printable};
use crate::source::column_at;
use crate::{FileSource, Problem, name, unit};

impl Sheet {
    /// The index of the column that a setting calls `written`: a heading, or a letter as in `column G`.
    ///
    /// The letter alone will do for a column that has no heading of its own. For any other it would be
    /// dangerous: `AV` must not come to mean the 48th column when the heading `AV` is changed.
    pub fn find(&self, written: &str) -> Result<Option<usize>, Problem> {
        let has_no_name = |&at: &usize| {
            let alike = self.header.iter().filter(|other| name::same(other, &self.header[at]));
            alike.count() > 1 || self.header[at].is_empty()
        };
        Ok(self.headed(written)?.or_else(|| self.lettered(written).filter(has_no_name)))
    }

    fn lettered(&self, letters: &str) -> Option<usize> {
        column_at(letters)?.checked_sub(self.origin.offset).filter(|&at| at < self.header.len())
    }

    /// The column headed `wanted`, or else `wanted` and a unit.
    fn headed(&self, wanted: &str) -> Result<Option<usize>, Problem> {
        let those = |test: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (0..self.header.len()).filter(|&at| test(&self.header[at])).collect()
        };
        let folded = name::fold(wanted);
        let mut alike = those(&|heading| name::fold(heading) == folded);
        if alike.is_empty() {
            alike = those(&|heading| unit::heads(heading, wanted));
        }
        match (&alike[..], &those(&|heading| heading == wanted)[..]) {
            ([], _) => Ok(wanted.strip_prefix("column ").and_then(|letters| self.lettered(letters))),
            ([only], _) | (_, [only]) => Ok(Some(*only)),
            _ => Err(self.repeated(wanted, &alike)),
        }
    }

    fn repeated(&self, wanted: &str, alike: &[usize]) -> Problem {
        let letters = |at| self.origin.letters(at);
        let problem = self.at_header(format!(
            "more than one column is called {wanted} (columns {})",
            listed(alike.iter().map(|&at| letters(at)))
        ));
        let blocks = self.blocks();
        if alike
            .iter()
            .enumerate()
            .any(|(nth, at)| blocks.get(nth).is_none_or(|(block, _)| !block.contains(at)))
        {
            return problem.help(format!(
                "name the one that is meant by its letter, as in \"column {}\"",
                letters(alike[0])
            ));
        }
        let choices = blocks.iter().map(|(block, title)| {
            let title = title.iter().map(|title| format!(" ({})", printable(title))).collect::<String>();
            format!("`block = \"{}:{}\"`{title}", letters(block.start), letters(block.end - 1))
        });
        problem.help(format!("tables stand side by side; choose one of {}", listed(choices)))
    }

    /// The runs of columns that each start with the first heading, with any words that stand over them.
    fn blocks(&self) -> Vec<(std::ops::Range<usize>, Option<&String>)> {
        let first = self.header.iter().find(|heading| !heading.is_empty());
        let starts: Vec<usize> =
            (0..self.header.len()).filter(|&at| Some(&self.header[at]) == first).collect();
        let ends = starts.iter().skip(1).copied().chain([self.header.len()]);
        let block = |(&start, end): (&usize, usize)| {
            let end = (start..end).rfind(|&at| !self.header[at].is_empty()).map_or(end, |last| last + 1);
            let over = self
                .title
                .last()
                .and_then(|over| over.iter().take(end).skip(start).find(|text| !text.is_empty()));
            (start..end, over)
        };
        starts.iter().zip(ends).map(block).collect()
    }

    /// The index of the column that `wanted` is mapped to, or else of the first of `wanted` and `aliases`.
    pub fn locate(
        &self,
        source: &FileSource,
        wanted: &str,
        aliases: &[&str],
    ) -> Result<Option<usize>, Problem> {
        if let Some(own) = name::entry(&source.columns, wanted) {
            return self.find(own)?.map(Some).ok_or_else(|| self.missing(own, ""));
        }
        let mut found = [wanted].into_iter().chain(aliases.iter().copied()).map(|name| self.headed(name));
        found.find_map(Result::transpose).transpose()
    }

    /// As [`Self::locate`], for a column that must be there.
    pub fn require(&self, source: &FileSource, wanted: &str, aliases: &[&str]) -> Result<usize, Problem> {
        self.locate(source, wanted, aliases)?.ok_or_else(|| {
            self.missing(wanted, &format!("name the right one with `columns = {{ {wanted} = \"...\" }}`"))
        })
    }

    /// The index of each column besides those `read`, with its heading, or its letter if it has only values.
    pub fn unread(&self, read: &[usize]) -> Vec<(usize, String)> {
        let rows = self.preview().filter(|_| {
            self.header_line.is_some() && !matches!(self.body, Body::Text { prophet: Some(_), .. })
        });
        let mut is_filled = vec![false; self.header.len()];
        for (rows, row) in rows.iter().flat_map(|rows| (0..rows.len().min(1000)).map(move |row| (rows, row)))
        {
            is_filled.resize(is_filled.len().max(rows.width(row)), false);
            rows.cells(row).zip(&mut is_filled).for_each(|(cell, is_filled)| *is_filled |= !cell.is_empty());
        }
        let name = |at: usize| match self.header.get(at).filter(|heading| !heading.is_empty()) {
            Some(heading) => Some(heading.clone()),
            // pandas and R write their row numbers first, under no heading.
            None => (is_filled[at] && at > 0).then(|| format!("column {}", self.origin.letters(at))),
        };
        (0..is_filled.len()).filter(|at| !read.contains(at)).filter_map(|at| Some((at, name(at)?))).collect()
    }

    /// The mark that parts `wanted` from others within one heading, and parts the cell below as often.
    fn second_delimiter(&self, wanted: &str) -> Option<char> {
        let rows = self.preview().filter(|rows| !rows.is_empty())?;
        [',', ';', '\t', '|'].into_iter().find(|&mark| {
            self.header.iter().enumerate().any(|(at, heading)| {
                heading.contains(mark)
                    && heading.split(mark).any(|part| name::same(part, wanted))
                    && rows.cell(0, at).spelling().matches(mark).count() == heading.matches(mark).count()
            })
        })
    }

    /// The error for a column that is not there; `remedy` may be empty.
    pub fn missing(&self, wanted: &str, remedy: &str) -> Problem {
        if let Some(mark) = self.second_delimiter(wanted) {
            let cause = format!("there is no column {wanted}, because the file mixes two delimiters");
            let mark = if mark == '\t' { "tabs".to_owned() } else { format!("\"{mark}\"") };
            return self.at_header(cause).help(format!(
                "some of its columns are parted by {mark}, and the rest in another way: save it with one delimiter throughout"
            ));
        }
        let mut help = match name::nearest(wanted, &self.header) {
            _ if self.lettered(wanted).is_some() => {
                format!(
                    "the columns are {}; if {wanted} is a column's letter, write \"column {wanted}\"",
                    listed(&self.header)
                )
            }
            Some(near) => format!("the nearest is {}", listed([near])),
            None => format!("the columns are {}", listed(&self.header)),
        };
        if !remedy.is_empty() {
            help = format!("{help}; {remedy}");
        }
        self.at_header(format!("there is no column {wanted}")).help(help)
    }
}
