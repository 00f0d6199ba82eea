//! Which of a product's columns some policies have, found from the header before any row is read.

use crate::sheet::Sheet;
use crate::{FileSource, PolicySource, Reader, name};

impl Reader {
    /// Those of `names` that a source supplies, in a column or as a constant. It reports nothing, and gives
    /// `None` where the source cannot be opened: [`Reader::policies`] then says why.
    pub fn policy_columns(&mut self, source: &PolicySource, names: &[String]) -> Option<Vec<String>> {
        let settings = FileSource::from(source);
        let (earlier, accounts) = (std::mem::take(&mut self.problems), self.accounts.len());
        let expected: Vec<&str> = names.iter().map(String::as_str).chain(["policy_id"]).collect();
        let sheet = match &source.rows {
            Some(rows) => Sheet::inline(String::new(), rows, &[]),
            None => Sheet::open(self, &settings, &expected),
        };
        self.problems = earlier;
        self.accounts.truncate(accounts);
        let sheet = sheet.ok()?;
        // A column that is mapped and missing, or there twice, counts, so that reading it gives the error.
        let is_given = |wanted: &&String| {
            name::entry(&settings.constants, wanted).is_some()
                || !matches!(sheet.locate(&settings, wanted, &[]), Ok(None))
        };
        Some(names.iter().filter(is_given).cloned().collect())
    }
}
