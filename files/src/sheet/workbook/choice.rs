//! Choosing the sheet of a workbook when the source names none.

use super::Workbook;
use crate::Problem;
use crate::problem::listed;
use crate::sheet::{Expected, Pattern, Rows, header};

/// A sheet's first rows, and how well they suit.
struct Candidate {
    name: String,
    is_hidden: bool,
    rows: Rows,
    /// The row with the most expected names, and their number.
    header: Option<(usize, usize)>,
}

impl Candidate {
    fn count(&self) -> usize {
        self.header.map_or(0, |(_, count)| count)
    }

    fn is_grid(&self) -> bool {
        (0..self.rows.len()).filter(|&row| self.rows.extent(row) > 1).count() > 1
    }

    fn has_all(&self, names: &[String]) -> bool {
        let has_data = |&(row, _): &(usize, usize)| row + 1 < self.rows.len();
        !names.is_empty()
            && self
                .header
                .filter(has_data)
                .is_some_and(|(row, _)| header::matches(&self.rows, row, names) == names.len())
    }

    /// Why this sheet, which is not read, may hold what is wanted from `chosen`.
    fn rivalry(&self, chosen: &Self, expected: &Expected) -> Option<&'static str> {
        let has_first = || expected.required.is_empty() && self.has_all(&expected.names[..1]);
        if self.is_grid()
            && self.count() > 0
            && (2 * self.count() > chosen.count() || 2 * self.count() == chosen.count() && has_first())
        {
            return Some("has such columns too");
        }
        let first = chosen.header.map(|(row, _)| row + 1).filter(|&first| first < chosen.rows.len())?;
        let width = chosen.rows.extent(first);
        let pattern =
            Some(Pattern::of(&chosen.rows, first, 0..width)).filter(|pattern| !pattern.could_be_a_title())?;
        (pattern.fits(&self.rows, 0) && self.rows.extent(0).abs_diff(width) <= width / 4)
            .then_some("seems to go on with its rows")
    }
}

impl Workbook<'_> {
    /// The one sheet that has the expected columns, with a warning if another comes near.
    pub(super) fn choose(&mut self, expected: &Expected) -> Result<(String, Option<Problem>), Problem> {
        let (file, mut all) = (self.input.name(), Vec::new());
        for (name, is_hidden) in self.worksheets() {
            let rows = self.first_rows(&name)?;
            let header = header::best_match(&rows, &expected.names);
            all.extend((!rows.is_empty()).then_some(Candidate { name, is_hidden, rows, header }));
        }
        let help = |name: &str| format!("name the one that is meant, as in `sheet = {name:?}`");
        let visible = || all.iter().filter(|sheet| !sheet.is_hidden);
        let score = |sheet: &Candidate| (sheet.count(), sheet.is_grid());
        let best = visible().map(score).max();
        if let Some(hidden) =
            all.iter().filter(|sheet| Some(score(sheet)) > best).max_by_key(|sheet| score(sheet))
            && !visible().any(|sheet| sheet.has_all(&expected.required))
            && best.is_none_or(|(count, _)| {
                2 * count < hidden.count() || !expected.required.is_empty() && count < hidden.count()
            })
        {
            let cause = format!("the sheet that has the columns, {}, is hidden", listed([&hidden.name]));
            return Err(
                Problem::error(file, cause).help(format!("write `sheet = {:?}` to read it", hidden.name))
            );
        }
        // An optional column more or less does not tell one quarter's extract from another's.
        let is_likely = |sheet: &&Candidate| {
            Some(score(sheet)) == best
                || (sheet.has_all(&expected.required)
                    && 2 * sheet.count() > best.map_or(0, |(count, _)| count))
        };
        let likely: Vec<&Candidate> = visible().filter(is_likely).collect();
        let chosen = match likely[..] {
            [] => return Err(Problem::error(file, "the workbook has no visible sheet with anything in it")),
            [chosen] => chosen,
            [first, ..] => {
                let names = listed(likely.iter().map(|sheet| &sheet.name));
                let problem = Problem::error(file, format!("several sheets could be meant: {names}"))
                    .help(help(&first.name));
                return match expected.names.is_empty() {
                    true => Ok((first.name.clone(), Some(problem.into_warning()))),
                    false => Err(problem),
                };
            }
        };
        let mut others = all.iter().filter(|other| other.name != chosen.name);
        let doubt = others.find_map(|other| {
            let (name, hidden) = (listed([&chosen.name]), if other.is_hidden { "hidden " } else { "" });
            let why = other.rivalry(chosen, expected)?;
            let cause = format!(
                "only the sheet {name} is read, but the {hidden}sheet {} {why}",
                listed([&other.name])
            );
            let help = format!(
                "put all the rows that are wanted on one sheet, and name it, as in `sheet = {:?}`",
                chosen.name
            );
            Some(Problem::warning(file, cause).help(help))
        });
        Ok((chosen.name.clone(), doubt))
    }
}
