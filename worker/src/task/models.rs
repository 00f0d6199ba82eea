//! The models that tasks project: one for each book, or for each book and market where it reads the market's tables.

use std::collections::{HashMap, VecDeque};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use inforce_common::{
    Basis, BookId, Job, LinkedModel, MarketId, MarketSource, MarketTables, Valuation, needs_market,
};
use inforce_engine::{Model, Table};
use inforce_formula::Program;
use inforce_proto::TaskError;

use super::store::{Lazy, Store};

/// Tasks come market by market, so only the latest few are kept.
const MARKETS_KEPT: usize = 6;

pub struct Models {
    books: Vec<Lazy<Product>>,
    /// The one used longest ago first.
    markets: Mutex<VecDeque<(MarketKey, Arc<OnMarket>)>>,
}

/// A market, and any section of it that is repriced alone and so has yields of its own.
type MarketKey = (MarketId, Option<Range<usize>>);

/// A book's program with its own tables.
struct Product {
    program: Program,
    rows: Vec<Arc<Table>>,
    /// Its model, if that is the same on every market.
    model: Lazy<LinkedModel>,
}

type SharedModel = Arc<Lazy<LinkedModel>>;

#[derive(Default)]
struct OnMarket {
    tables: Lazy<MarketTables>,
    models: Mutex<HashMap<(BookId, Basis), SharedModel>>,
}

impl Models {
    pub fn new(valuation: &Valuation) -> Self {
        Self { books: valuation.books.iter().map(|_| Lazy::default()).collect(), markets: Mutex::default() }
    }

    /// The model for a job's block that holds `scenario`.
    pub fn get(&self, store: &Store, job: &Job, scenario: usize) -> Result<Arc<LinkedModel>, TaskError> {
        let product = self.product(store, job.book)?;
        let make = || self.altered(store, job, scenario, Program::clone);
        if !needs_market(&product.program) {
            return product.model.get(make);
        }
        let market = self.market((job.market, store.valuation.market(job.market).section_of(scenario)));
        let mut models = market.models.lock().unwrap_or_else(PoisonError::into_inner);
        let model = models.entry((job.book, job.basis)).or_default().clone();
        drop(models);
        model.get(make)
    }

    /// A model, which is not kept, of what `alter` makes of a job's program.
    pub fn altered(
        &self,
        store: &Store,
        job: &Job,
        scenario: usize,
        alter: impl FnOnce(&Program) -> Program,
    ) -> Result<LinkedModel, TaskError> {
        let product = self.product(store, job.book)?;
        let program = alter(&product.program);
        if !needs_market(&program) {
            let model = Model::new(Arc::new(program), &product.rows);
            let model = model.map_err(|error| TaskError::Mistake(error.to_string()))?;
            return Ok(LinkedModel { model, reads: Vec::new() });
        }
        let market = store.valuation.market(job.market);
        let section = market.section_of(scenario);
        let tables = self.market((job.market, section.clone())).tables.get(|| {
            let (source, certain) = (
                store.decode::<MarketSource>(market.source)?.in_section(section),
                store.decode(market.certainty_equivalent)?,
            );
            Ok(MarketTables::new(market, store.valuation.steps_per_year, source, certain))
        })?;
        tables.link(&program, &product.rows, job.basis).map_err(|error| super::mistake_in(market, &error))
    }

    fn product(&self, store: &Store, id: BookId) -> Result<Arc<Product>, TaskError> {
        let book = store.valuation.book(id);
        self.books[id.0].get(|| {
            let rows = book.tables.iter().map(|id| store.decode(*id)).collect::<Result<_, _>>()?;
            Ok(Product { program: store.decode(book.program)?, rows, model: Lazy::default() })
        })
    }

    fn market(&self, id: MarketKey) -> Arc<OnMarket> {
        let mut markets = self.markets.lock().unwrap_or_else(PoisonError::into_inner);
        let known = markets.iter().position(|(known, _)| *known == id).and_then(|at| markets.remove(at));
        let market = known.map(|(_, market)| market).unwrap_or_default();
        markets.push_back((id, market.clone()));
        if markets.len() > MARKETS_KEPT {
            markets.pop_front();
        }
        market
    }
}
