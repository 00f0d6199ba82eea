//! The market's functions as tables for the engine.

use std::sync::{Arc, OnceLock};

use inforce_engine::{ComputedTable, TableValues};
use inforce_formula::market::MarketTable;
use inforce_formula::operations::finite_or_fault;
use inforce_math::VectorPath;
use inforce_scenarios::{Factors, Grid, TermStructure};

use super::memo::{Domain, Memo};

/// The parts of one term structure.
pub(super) struct TermTables {
    structure: Arc<TermStructure>,
    grid: Grid,
    level: Shared,
    loadings: Vec<Shared>,
    of_factors: Shared,
    par_yield: Shared,
}

type Shared = OnceLock<Arc<dyn ComputedTable>>;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Part {
    /// By step and term.
    Level,
    /// By term.
    Loading(usize),
    /// By step, term and each factor, what those add to the level.
    OfFactors,
    /// By step, term and each factor.
    ParYield,
}

#[derive(Debug)]
struct TermTable {
    structure: Arc<TermStructure>,
    part: Part,
    domain: Domain,
    /// For a part that no factor moves.
    memo: Option<Memo>,
}

impl TermTables {
    pub fn new(structure: TermStructure, grid: Grid) -> Self {
        let (level, of_factors, par_yield) = Default::default();
        let loadings = vec![Shared::new(); structure.factors(false).1.len()];
        Self { structure: Arc::new(structure), grid, level, loadings, of_factors, par_yield }
    }

    pub fn structure(&self) -> &TermStructure {
        &self.structure
    }

    pub fn level(&self) -> Arc<dyn ComputedTable> {
        self.table(&self.level, Part::Level, true)
    }

    pub fn loading(&self, factor: usize) -> Arc<dyn ComputedTable> {
        self.table(&self.loadings[factor], Part::Loading(factor), true)
    }

    pub fn of_factors(&self) -> Arc<dyn ComputedTable> {
        self.table(&self.of_factors, Part::OfFactors, false)
    }

    pub fn par_yield(&self) -> Arc<dyn ComputedTable> {
        self.table(&self.par_yield, Part::ParYield, self.loadings.is_empty())
    }

    fn table(&self, slot: &Shared, part: Part, is_certain: bool) -> Arc<dyn ComputedTable> {
        let make = || -> Arc<dyn ComputedTable> {
            let steps = if matches!(part, Part::Loading(_)) { 0 } else { self.grid.steps };
            let domain = Domain { grid: Grid { steps, ..self.grid }, longest: self.structure.longest() };
            let memo = is_certain.then(|| Memo::new(domain));
            Arc::new(TermTable { structure: self.structure.clone(), part, domain, memo })
        };
        slot.get_or_init(make).clone()
    }
}

impl TermTable {
    #[inline(always)]
    fn fill_by_factors(&self, rows: &[&[f64]], values: &mut [f64]) {
        let (steps, terms) = (rows[0], rows[1]);
        // Lanes are mostly the scenarios of one policy, and then all are alike.
        let mut differences = 0;
        for (step, years) in steps.iter().zip(terms) {
            differences |= (step.to_bits() ^ steps[0].to_bits()) | (years.to_bits() ^ terms[0].to_bits());
        }
        let width = if differences == 0 { values.len().max(1) } else { 1 };
        let mut factors = rows[2..].to_vec();
        for (lane, values) in (0..).step_by(width).zip(values.chunks_mut(width)) {
            factors.iter_mut().zip(&rows[2..]).for_each(|(factor, row)| *factor = &row[lane..lane + width]);
            match self.domain.locate(steps[lane], terms[lane]) {
                Some((step, years)) => self.fill_alike(step, years, &factors, values),
                None => values.fill(f64::NAN),
            }
        }
        for value in values {
            *value = finite_or_fault(*value);
        }
    }

    /// The values of lanes that share their step and their term.
    fn fill_alike(&self, step: usize, years: f64, factors: &[&[f64]], values: &mut [f64]) {
        if self.part == Part::OfFactors {
            values.fill(0.0);
            self.structure.add_factors(step, years, factors, values);
        } else {
            self.structure.par_yields(step, years, factors, values);
        }
    }
}

impl ComputedTable for TermTable {
    fn get(&self, keys: &[f64]) -> f64 {
        let mut value = [0.0];
        self.fill(&keys.chunks(1).collect::<Vec<_>>(), &mut value);
        value[0]
    }

    fn fill(&self, rows: &[&[f64]], values: &mut [f64]) {
        let structure = &self.structure;
        match (&self.memo, self.part) {
            (Some(memo), Part::Level) => {
                memo.fill(
                    Some(rows[0]),
                    rows[1],
                    values,
                    #[inline(always)]
                    |step, years| structure.level(step, years),
                );
            }
            (Some(memo), Part::Loading(factor)) => {
                memo.fill(None, rows[0], values, |_, years| structure.loading(factor, years));
            }
            (Some(memo), _) => memo.fill(Some(rows[0]), rows[1], values, |step, years| {
                let mut value = [0.0];
                self.fill_alike(step, years, &[], &mut value);
                value[0]
            }),
            (None, _) => VectorPath::current().run(
                #[inline(always)]
                || self.fill_by_factors(rows, values),
            ),
        }
    }

    fn explain(&self, keys: &[f64]) -> (String, Option<String>) {
        let (step, years) = if let [step, years, ..] = *keys { (step, years) } else { (0.0, keys[0]) };
        let (asked, longest) =
            (format!("a yield or zero price for a term of {years} years"), self.domain.longest);
        match self.domain.locate(step, years) {
            Some((step, years)) => match self.structure.shortfall(step, years) {
                Some(error) => (format!("{asked} is out of the lattice's reach"), Some(error.to_string())),
                None => (format!("{asked} has no finite value"), None),
            },
            None if years < 0.0 => (
                format!("{asked}, which is negative"),
                Some("to stop at maturity, write `max(years, 0)`".into()),
            ),
            None if self.structure.factors(false).0 == Factors::Yields => (
                format!("{asked}, but the longest yield in the scenario file is for {longest}"),
                Some(format!(
                    "add a longer yield to the file, or keep to its longest with `yield(min(years, {longest}))`"
                )),
            ),
            None => (
                format!("{asked}, but the longest is {longest}"),
                Some("a term is in years, not months".into()),
            ),
        }
    }
}

/// A value for each step.
#[derive(Debug)]
pub(super) struct PathTable(pub Vec<f64>);

impl ComputedTable for PathTable {
    fn get(&self, keys: &[f64]) -> f64 {
        self.0
            .get(keys[0] as usize)
            .filter(|_| keys[0] >= 0.0)
            .map_or(f64::NAN, |value| finite_or_fault(*value))
    }

    fn explain(&self, _: &[f64]) -> (String, Option<String>) {
        ("the certainty-equivalent scenario has no value here".to_owned(), None)
    }
}

/// What stands for a table before there is a market.
#[derive(Debug)]
struct Absent(MarketTable);

pub(super) fn absent(table: MarketTable) -> TableValues {
    TableValues::Computed(Arc::new(Absent(table)))
}

impl ComputedTable for Absent {
    fn get(&self, _: &[f64]) -> f64 {
        f64::NAN
    }

    fn explain(&self, _: &[f64]) -> (String, Option<String>) {
        (
            format!(
                "a policy formula may not read the market, and this one reads `{}`",
                self.0.written("...")
            ),
            None,
        )
    }
}
