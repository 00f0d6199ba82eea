//! One group of a regime, ready to be worked out.

use std::sync::Arc;

use inforce_common::{
    Basis, LinkedModel, Market, MarketSource, MarketTables, Regime, RegimeCase, RegimeGroup, RegimeGroups,
    select_policies,
};
use inforce_engine::{Fault, Policies, ScenarioView, Table, Trace};
use inforce_formula::Program;
use inforce_formula::program::{Item, Role};
use inforce_scenarios::{Block, Grid, Imported};

use crate::MeasureError;
use crate::scope::Scope;

/// One regime of one variant, with every series that it reads.
pub struct RegimeInputs<'a> {
    /// The regime.
    pub regime: &'a Regime,
    /// Its groups.
    pub groups: Vec<RegimeGroup>,
    pub(super) case: &'a RegimeCase,
    /// For each of the case's reads and each group, the values by step, of which the last holds from there on.
    pub(super) series: Vec<Vec<Vec<f64>>>,
    program: Program,
    tables: Vec<Arc<Table>>,
    columns: Policies,
    market: &'a Market,
    source: MarketSource,
}

/// One group's program, with its columns and series.
pub struct RegimePath {
    /// Its items are the regime's own, then those that it carries, and then its warnings.
    pub linked: LinkedModel,
    /// How many are its own.
    pub own_items: usize,
    group: Policies,
    block: Block,
}

impl<'a> RegimeInputs<'a> {
    /// With no series yet.
    pub(super) fn open(scope: Scope<'a>, index: usize) -> Result<Self, MeasureError> {
        let (valuation, blobs, case) = (scope.valuation, scope.partials.blobs, &scope.variant.regimes[index]);
        let RegimeGroups { groups, columns } = blobs.decode(case.groups)?;
        let market = valuation.market(valuation.job(scope.case(0).cells[0].main()).market);
        Ok(Self {
            regime: &valuation.regimes[index],
            groups,
            case,
            series: Vec::new(),
            program: blobs.decode(case.program)?,
            tables: case.tables.iter().map(|id| blobs.decode(*id).map(Arc::new)).collect::<Result<_, _>>()?,
            columns: columns.into(),
            market,
            source: blobs.decode(market.source)?,
        })
    }

    /// The group at a position.
    ///
    /// # Errors
    /// [`MeasureError::Rules`] when a table of the rules is unsound.
    pub fn path(&self, group: usize) -> Result<RegimePath, MeasureError> {
        let unsound = |error: &dyn std::fmt::Display| {
            MeasureError::Rules(format!("regime {}: {error}", self.regime.name))
        };
        let (program, steps) = (&self.program, self.case.steps);
        let mut names = program.series.clone();
        names.extend(
            self.case
                .reads
                .iter()
                .map(|(name, _)| name)
                .filter(|name| !program.series.contains(name))
                .cloned(),
        );
        let supplied = |name: &String| {
            let read = self.case.reads.iter().position(|(own, _)| own == name);
            let values = read.map_or(&[][..], |read| &self.series[read][group]);
            (0..steps).map(|step| values.get(step).or(values.last()).copied().unwrap_or_default()).collect()
        };
        // The regime has a step more than the market, so its rates are taken from the curve afresh.
        let grid = Grid { steps_per_year: program.steps_per_year, steps };
        let on_curve = Imported::new(&self.source.curve, &self.source.shock, grid, &names)
            .map_err(|error| unsound(&error))?;
        let series = names.iter().map(supplied).collect();
        let mut block =
            on_curve.certainty_equivalent(&Block { scenarios: 1, steps, discount: Vec::new(), series });
        for (name, values) in names.iter().zip(&mut block.series) {
            // A name such as `last_run.cash_return` would otherwise pass for one of the curve's.
            if self.case.reads.iter().any(|(own, _)| own == name) {
                *values = supplied(name);
            }
        }
        let market = Market { discount: block.discount.clone(), series: names, ..self.market.clone() };
        let tables = MarketTables::new(&market, grid.steps_per_year, self.source.clone(), block.clone());
        let linked =
            tables.link(program, &self.tables, Basis::Deterministic).map_err(|error| unsound(&error))?;
        let place = |name: &String| market.series.iter().position(|known| known == name);
        let series = linked
            .model
            .program()
            .series
            .iter()
            .filter_map(place)
            .map(|at| block.series[at].clone())
            .collect();
        Ok(RegimePath {
            linked,
            own_items: program.items.len() - self.case.carried.len() - self.case.warnings.len(),
            group: select_policies(&self.columns, group..group + 1),
            block: Block { series, ..block },
        })
    }
}

impl RegimePath {
    /// Its one scenario.
    pub fn market(&self) -> ScenarioView<'_> {
        let Block { steps, discount, series, .. } = &self.block;
        ScenarioView {
            scenarios: 1,
            steps: *steps,
            discount,
            series: series.iter().map(Vec::as_slice).collect(),
        }
    }

    /// Every value in every step.
    ///
    /// # Errors
    /// When the horizon has a fault.
    pub fn trace(&self) -> Result<Trace<'_>, Fault> {
        self.linked.model.trace(&self.group, 0, &self.market(), 0)
    }

    /// Each item's values: in the first step for a figure and for what carries one, and else in every step.
    ///
    /// # Errors
    /// The first fault among them, or the first check that fails.
    pub fn values(&self, trace: &Trace<'_>) -> Result<Vec<Vec<f64>>, Fault> {
        let program = self.linked.model.program();
        if let Some(fault) = (0..trace.steps()).find_map(|step| trace.failed_check(step)) {
            return Err(fault);
        }
        let is_figure = |item: &Item| {
            let name = item.name.rsplit('.').next();
            program.items.iter().any(|own| own.role == Role::Report && Some(own.name.as_str()) == name)
        };
        let values = |item: &Item| {
            (0..if is_figure(item) { 1 } else { trace.steps() })
                .map(|step| trace.number(item.node, step))
                .collect()
        };
        program.items.iter().map(values).collect()
    }
}
