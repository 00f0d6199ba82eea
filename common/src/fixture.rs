//! Valuations with no files behind them, for the tests of planning and merging. No part of the public interface.

use inforce_scenarios::Compounding;

use crate::{Basis, BlobId, Book, BookId, Job, Market, MarketId, Valuation, Work};

/// A book that costs `cost_ns` on one scenario.
pub fn book(policies: usize, steps: usize, cost_ns: u64) -> Book {
    Book {
        label: String::new(),
        program: BlobId::of(b""),
        tables: Vec::new(),
        chunks: Vec::new(),
        policies,
        steps,
        cost_ns,
        groupings: Vec::new(),
        groups: Vec::new(),
        keys: Vec::new(),
        key_groups: Vec::new(),
        shown: None,
    }
}

/// A market with no interest.
pub fn market(scenarios: usize, block: usize, steps: usize) -> Market {
    Market {
        shock: "base".into(),
        source: BlobId::of(b""),
        certainty_equivalent: BlobId::of(b""),
        discount: vec![1.0; steps],
        series: Vec::new(),
        scenarios,
        antithetic: false,
        points: None,
        shared: true,
        section: None,
        block,
    }
}

/// A job with no items for every book on every market: the deterministic one, and then any stochastic one.
pub fn valuation(books: Vec<Book>, markets: Vec<Market>) -> Valuation {
    let mut jobs = Vec::new();
    for book in (0..books.len()).map(BookId) {
        for (index, market) in markets.iter().enumerate() {
            let bases =
                [Basis::Deterministic].into_iter().chain((market.scenarios > 0).then_some(Basis::Stochastic));
            let market = MarketId(index);
            jobs.extend(bases.map(|basis| Job::new(book, market, basis, Work::Projection)));
        }
    }
    Valuation {
        title: None,
        date: None,
        steps_per_year: 1,
        compounding: Compounding::Annual,
        seed: None,
        is_real_world: false,
        tail_levels: vec![0.7],
        segments: Vec::new(),
        funds: Vec::new(),
        regimes: Vec::new(),
        variants: Vec::new(),
        shocks: Vec::new(),
        sensitivities: None,
        books,
        markets,
        jobs,
    }
}
