//! Loads all of a variant's segments and funds, as they stand or under a stress.

use std::collections::BTreeMap;

use inforce_formula::FileKind;

use super::books::{Books, LoadedCase};
use super::context::Context;
use super::products::Products;
use super::wanted::Wanted;
use crate::valuation::{SegmentSetup, Setup};

/// One variant being loaded.
pub struct Cases<'a> {
    pub setup: &'a Setup,
    /// The name of a shock that has been applied to it, with its cases without that.
    pub stress: Option<(&'a str, &'a [Option<LoadedCase>])>,
    /// What the regimes read of each segment, by its name.
    pub for_regimes: &'a BTreeMap<String, Wanted>,
    pub products: &'a mut Products,
    pub books: &'a mut Books,
    pub context: &'a mut Context,
}

impl Cases<'_> {
    /// One for each of the setup's segments and funds.
    pub fn load(&mut self) -> Vec<Option<LoadedCase>> {
        let mut cases = Vec::new();
        for (index, segment) in self.setup.segments.iter().enumerate() {
            let case = match segment.kind {
                FileKind::Regime => break,
                _ if self.stress.is_some_and(|(_, cases)| cases[index].is_none()) => None,
                FileKind::Fund => self.fund(segment, &cases),
                FileKind::Product => self.segment(index),
            };
            cases.push(case);
        }
        cases
    }

    fn segment(&mut self, index: usize) -> Option<LoadedCase> {
        let (setup, segment) = (self.setup, &self.setup.segments[index]);
        let bound = self.bind(segment, &Wanted::new(), &[])?;
        self.check_reads(index, &bound.program)?;
        let like = self.stress.and_then(|(_, cases)| Some(&cases[index].as_ref()?.stored));
        self.books.case((setup, segment), self.label(segment), &bound, like, self.context)
    }

    /// What messages call a book.
    pub fn label(&self, segment: &SegmentSetup) -> String {
        let mut label = segment.label();
        label.extend(self.setup.parent.map(|_| format!(", variant {}", self.setup.name)));
        label.extend(self.stress.map(|(shock, _)| format!(", stressed by {shock}")));
        label
    }
}
