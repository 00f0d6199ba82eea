//! Joins a program to one market, for the tables that the market supplies.
//!
//! A program is the same under every rate model. `expansion` writes each yield or zero price in it out in this
//! market's factors, so that the engine computes the part that no scenario moves once for a policy and step.
//! `tables` gives those parts, and `memo` remembers them.

mod expansion;
mod memo;
mod tables;

use std::sync::{Arc, OnceLock};

use inforce_engine::{Model, ModelError, Table, TableValues};
use inforce_formula::Program;
use inforce_formula::market::MarketTable;
use inforce_formula::program::NodeId;
use inforce_scenarios::{Block, Grid, Imported, ScenarioError, ScenarioSettings, TermStructure};

use self::expansion::Expansion;
use self::tables::{PathTable, TermTables};
use crate::{Basis, Market, MarketSource, ScenarioSet};

/// The tables of one market, each made when it is first needed. Every book on the market shares them.
pub struct MarketTables {
    source: MarketSource,
    grid: Grid,
    series: Vec<String>,
    certainty_equivalent: Block,
    certain: OnceLock<Result<TermTables, ScenarioError>>,
    random: OnceLock<Result<TermTables, ScenarioError>>,
}

/// A model, with the places where its product reads the market's tables.
#[derive(Debug)]
pub struct LinkedModel {
    /// The model. Its nodes may be numbered unlike those of the program that it was made from.
    pub model: Model,
    /// Those places.
    pub reads: Vec<MarketRead>,
}

/// A value that the market supplies.
#[derive(Clone, Debug)]
pub struct MarketRead {
    /// The node that holds it.
    pub node: NodeId,
    /// What it is.
    pub table: MarketTable,
    /// The node of its term, if it has one.
    pub years: Option<NodeId>,
}

/// Why a program cannot be joined to a market.
#[derive(Debug, thiserror::Error)]
pub enum LinkError {
    /// The market cannot be prepared.
    #[error(transparent)]
    Market(#[from] ScenarioError),
    /// The program or one of its own tables is unsound.
    #[error(transparent)]
    Model(#[from] ModelError),
}

/// Whether a program has a table that the market supplies.
pub fn needs_market(program: &Program) -> bool {
    program.tables.iter().any(|table| MarketTable::of(table).is_some())
}

/// A model that has no market: whatever reads one of its tables is a fault. `rows` are the program's own tables.
///
/// # Errors
/// As [`Model::new`].
pub fn model_without_market(program: Arc<Program>, rows: &[Arc<Table>]) -> Result<Model, ModelError> {
    let absent = program.tables.iter().filter_map(MarketTable::of).map(tables::absent);
    let tables: Vec<_> = rows.iter().cloned().map(TableValues::Rows).chain(absent).collect();
    Model::with_computed(program, &tables)
}

impl MarketTables {
    /// For a market, given its two blobs.
    pub fn new(
        market: &Market,
        steps_per_year: u32,
        source: MarketSource,
        certainty_equivalent: Block,
    ) -> Self {
        Self {
            source,
            grid: Grid { steps_per_year, steps: market.discount.len() },
            series: market.series.clone(),
            certainty_equivalent,
            certain: OnceLock::new(),
            random: OnceLock::new(),
        }
    }

    /// A model of a program on this market and basis. `rows` are the program's own tables.
    ///
    /// # Errors
    /// [`LinkError`], which a retry cannot mend.
    pub fn link(
        &self,
        program: &Program,
        rows: &[Arc<Table>],
        basis: Basis,
    ) -> Result<LinkedModel, LinkError> {
        let mut expansion = Expansion::new(program, rows);
        while let Some((table, keys)) = expansion.copy_to_next_read() {
            let node = match &table {
                MarketTable::Term(function) => expansion.term(*function, &keys, self.terms(basis)?),
                MarketTable::TermOnCurve(function) => {
                    expansion.term(*function, &keys, self.terms(Basis::Deterministic)?)
                }
                MarketTable::SeriesOnCurve(name) => expansion.look_up(Arc::new(self.path(name)?), &keys),
            };
            expansion.settle(MarketRead { node, table, years: keys.get(1).copied() });
        }
        Ok(expansion.finish()?)
    }

    fn terms(&self, basis: Basis) -> Result<&TermTables, ScenarioError> {
        let (MarketSource { curve, shock, set }, grid) = (&self.source, self.grid);
        let slot = if basis == Basis::Stochastic { &self.random } else { &self.certain };
        let structure = || match (set, basis) {
            (ScenarioSet::Generated(settings), Basis::Stochastic) => {
                TermStructure::generated(curve, settings, shock, grid)
            }
            (ScenarioSet::Generated(settings), _) => TermStructure::certain(curve, settings, shock, grid),
            (_, Basis::Stochastic) => Ok(TermStructure::imported(curve, shock, grid, &self.series)),
            _ => TermStructure::certain(curve, &ScenarioSettings::default(), shock, grid),
        };
        slot.get_or_init(|| Ok(TermTables::new(structure()?, grid))).as_ref().map_err(Clone::clone)
    }

    /// A series on the certainty-equivalent path. One that the market lacks follows from the curve.
    fn path(&self, name: &str) -> Result<PathTable, ScenarioError> {
        if let Some(at) = self.series.iter().position(|known| known == name) {
            return Ok(PathTable(self.certainty_equivalent.series[at].clone()));
        }
        let set = Imported::new(&self.source.curve, &self.source.shock, self.grid, &[name.to_owned()])?;
        let unknown =
            Block { series: vec![vec![f64::NAN; self.grid.steps]], ..self.certainty_equivalent.clone() };
        Ok(PathTable(set.certainty_equivalent(&unknown).series.swap_remove(0)))
    }
}
