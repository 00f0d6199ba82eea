//! Takes every measure of a run, one variant and one shock at a time, so that few jobs are in memory at once.

mod balance_sheet;
mod changes;
mod duration;
mod held;
mod items;
mod market;
mod rsa;
mod tail;

use std::collections::BTreeMap;

use inforce_common::{Basis, Case, Side, Valuation, Variant};

use self::changes::Headlines;
use self::held::{Spreads, Values};
use crate::figure::printable;
use crate::merge::Merged;
use crate::schema::{self, ALL_SEGMENTS, Schema};
use crate::spread::Forwards;
use crate::{Cell, ReportError, Run, Table, cells};

/// The tables and warnings so far.
struct Findings {
    tables: Vec<Table>,
    /// The first warning of each kind, and how many more there were.
    warnings: BTreeMap<&'static str, (String, usize)>,
    market_tests: market::Tested,
}

impl Findings {
    fn warn(&mut self, kind: &'static str, warning: impl FnOnce() -> String) {
        self.warnings
            .entry(kind)
            .and_modify(|(_, more)| *more += 1)
            .or_insert_with(|| (printable(&warning()), 0));
    }
}

/// One variant of a run.
#[derive(Clone, Copy)]
struct Scope<'a> {
    run: &'a Run<'a>,
    valuation: &'a Valuation,
    variant: &'a Variant,
}

/// A row's subject: one segment, or the total that is called `all`.
struct Line<'a> {
    name: &'a str,
    side: Side,
    segments: Vec<usize>,
}

impl<'a> Scope<'a> {
    fn push<'c>(
        self,
        findings: &mut Findings,
        schema: &Schema,
        segment: &'c str,
        rest: impl IntoIterator<Item = Cell<'c>>,
    ) where
        'a: 'c,
    {
        let table = findings.tables.iter_mut().find(|table| table.name() == schema.name);
        table
            .expect("every schema has a table")
            .push(cells![segment, &self.variant.name].into_iter().chain(rest));
    }

    fn case(self, segment: usize) -> &'a Case {
        &self.variant.cases[segment]
    }

    fn on_side(self, side: Side) -> Vec<usize> {
        (0..self.valuation.segments.len())
            .filter(|&segment| self.valuation.segments[segment].side == side)
            .collect()
    }

    /// Each segment, and then the total of the liabilities, or of the assets when there are none.
    fn lines(self) -> Vec<Line<'a>> {
        let segments = self.valuation.segments.iter().enumerate();
        let each = segments.map(|(index, segment)| Line {
            name: &segment.name,
            side: segment.side,
            segments: vec![index],
        });
        let side = if self.on_side(Side::Liability).is_empty() { Side::Asset } else { Side::Liability };
        each.chain([Line { name: ALL_SEGMENTS, side, segments: self.on_side(side) }]).collect()
    }

    /// The shocks that have rows of their own, as indexes.
    fn reported_shocks(self) -> impl Iterator<Item = usize> {
        (0..self.valuation.shocks.len()).filter(move |&shock| !self.valuation.shocks[shock].automatic)
    }

    /// The basis that spreads and values are taken from under a shock.
    fn basis(self, shock: usize) -> Basis {
        self.valuation.job(self.case(0).cells[shock].main()).basis
    }

    /// Where a warning applies.
    fn place(self, segment: &str, shock: usize) -> String {
        format!(
            "segment {segment}, variant {}, shock {}",
            self.variant.name, self.valuation.shocks[shock].name
        )
    }
}

fn side_name(side: Side) -> &'static str {
    match side {
        Side::Liability => "liability",
        Side::Asset => "asset",
    }
}

/// Every segment of a variant under one shock.
struct Projected<'a> {
    shock: usize,
    name: &'a str,
    forwards: Forwards,
    /// On the stochastic basis if there is one, else on the deterministic.
    main: Vec<Merged<'a>>,
    /// On the deterministic basis, where that is not the main one and was run.
    certain: Vec<Option<Merged<'a>>>,
}

impl<'a> Projected<'a> {
    fn merge(scope: Scope<'a>, shock: usize) -> Result<Self, ReportError> {
        let valuation = scope.valuation;
        let (mut main, mut certain) = (Vec::new(), Vec::new());
        for (segment, case) in valuation.segments.iter().zip(&scope.variant.cases) {
            let cell = case.cells[shock];
            main.push(scope.run.merge(cell.main(), segment.side)?);
            let beside = cell.stochastic.and(cell.deterministic);
            certain.push(beside.map(|job| scope.run.merge(job, segment.side)).transpose()?);
        }
        let discount = &valuation.market(main[0].job.market).discount;
        let forwards =
            Forwards::new(discount, valuation.steps_per_year, valuation.compounding.periods_per_year());
        Ok(Self { shock, name: &valuation.shocks[shock].name, forwards, main, certain })
    }

    fn on_basis(&self, segment: usize, basis: Basis) -> Option<&Merged<'a>> {
        [&self.main[segment]]
            .into_iter()
            .chain(&self.certain[segment])
            .find(|merged| merged.job.basis == basis)
    }
}

/// The tables that fit in memory, and the warnings.
pub(crate) fn take<'a>(run: &'a Run<'a>) -> Result<(Vec<Table>, Vec<String>), ReportError> {
    let valuation = run.valuation;
    let schemas = || schema::ALL.into_iter().filter(|schema| !schema::STREAMED.contains(schema));
    let mut findings = Findings {
        tables: schemas().map(Schema::table).collect(),
        warnings: BTreeMap::new(),
        market_tests: market::Tested::default(),
    };
    let mut earlier: Vec<Headlines> = Vec::new();
    for (index, variant) in valuation.variants.iter().enumerate() {
        let scope = Scope { run, valuation, variant };
        let parent = variant.parent.map(|parent| &earlier[parent]);
        let headlines = take_variant(scope, parent, &mut findings)?;
        changes::report(scope, &headlines, &earlier, &mut findings);
        earlier.push(headlines);
        // Each figure holds a number for every draw, so those that no later variant builds on are let go.
        for (done, headlines) in earlier.iter_mut().enumerate().skip(1) {
            if valuation.variants[index + 1..].iter().all(|later| later.parent != Some(done)) {
                *headlines = Headlines::default();
            }
        }
    }
    let tables = schemas().zip(findings.tables).filter(|(schema, table)| schema.always || !table.is_empty());
    let counted = findings.warnings.into_values().map(|(warning, more)| match more {
        0 => warning,
        _ => format!("{warning} (and {more} more of this kind)"),
    });
    Ok((tables.map(|(_, table)| table).collect(), counted.collect()))
}

fn take_variant(
    scope: Scope<'_>,
    parent: Option<&Headlines>,
    findings: &mut Findings,
) -> Result<Headlines, ReportError> {
    let mut headlines = Headlines::default();
    let mut values = Values::default();
    let base = Projected::merge(scope, 0)?;
    let spreads = Spreads::solve(scope, &base);
    let shocked = (1..scope.valuation.shocks.len()).map(|shock| Projected::merge(scope, shock));
    for projected in [Ok(base)].into_iter().chain(shocked) {
        let projected = projected?;
        values.add(&spreads, &projected);
        if !scope.valuation.shocks[projected.shock].automatic {
            items::report(scope, &projected, &mut headlines, findings)?;
            rsa::report(scope, &projected, (&spreads, &values), parent, &mut headlines, findings);
            tail::report(scope, &projected, findings);
            market::report(scope, &projected, findings)?;
        }
    }
    duration::report(scope, &spreads, &values, &mut headlines, findings);
    balance_sheet::report(scope, &spreads, &values, &mut headlines, findings)?;
    Ok(headlines)
}
