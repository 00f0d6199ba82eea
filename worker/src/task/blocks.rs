//! Blocks of scenarios, each made once and kept while tasks need it.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use inforce_common::{BlobId, Market, MarketId, MarketSource, ScenarioSet, Valuation};
use inforce_proto::TaskError;
use inforce_scenarios::{Block, Generator, Grid, Imported, ScenarioError, Slice};

use super::store::{Lazy, Store};

/// Blocks are forgotten, oldest first, once all take more than this. A task keeps its own until it ends.
const BUDGET_BYTES: usize = 64 << 20;
/// A thread that would otherwise wait makes one of this many later blocks.
const LOOKAHEAD: usize = 16;

#[derive(Clone, PartialEq)]
pub struct BlockKey {
    pub market: MarketId,
    pub scenarios: Range<usize>,
}

pub struct Blocks {
    /// For each market, one for the whole set and then one for each section.
    makers: Vec<Vec<Lazy<Maker>>>,
    /// The oldest first.
    slots: Mutex<VecDeque<Arc<Slot>>>,
    scenarios_made: AtomicUsize,
}

enum Maker {
    Generated(Box<Generator>),
    Imported(Imported, Vec<BlobId>),
}

struct Slot {
    key: BlockKey,
    bytes: usize,
    block: Lazy<Block>,
    ready: AtomicBool,
    /// Whether a task has had it, as opposed to its having been made ahead.
    used: AtomicBool,
}

impl Blocks {
    pub fn new(valuation: &Valuation) -> Self {
        let sections = |market: &Market| market.section.map_or(0, |length| market.scenarios / length);
        let makers = |market| (0..=sections(market)).map(|_| Lazy::default()).collect();
        let makers = valuation.markets.iter().map(makers).collect();
        Self { makers, slots: Mutex::default(), scenarios_made: AtomicUsize::new(0) }
    }

    pub fn scenarios_made(&self) -> usize {
        self.scenarios_made.load(Relaxed)
    }

    /// A block. While another thread is making it, this one makes the first of `later` that nobody has begun.
    pub fn get(
        &self,
        store: &Store,
        key: BlockKey,
        later: impl Iterator<Item = BlockKey>,
    ) -> Result<Arc<Block>, TaskError> {
        let (slot, is_new) = self.slot(store, key);
        if !is_new && !slot.ready.load(Relaxed) {
            let mut ahead =
                later.take(LOOKAHEAD).map_while(|key| self.has_room().then(|| self.slot(store, key)));
            if let Some((other, _)) = ahead.find(|(_, is_new)| *is_new) {
                // A failure is met again, and reported, by the task that needs the block.
                let _ = self.fill(store, &other);
            }
        }
        slot.used.store(true, Relaxed);
        self.fill(store, &slot)
    }

    /// Whether blocks made ahead leave room for more. On a cluster they may go to other workers and never be used.
    fn has_room(&self) -> bool {
        let slots = self.slots.lock().unwrap_or_else(PoisonError::into_inner);
        let ahead = slots.iter().rev().take_while(|slot| !slot.used.load(Relaxed));
        ahead.map(|slot| slot.bytes).sum::<usize>() < BUDGET_BYTES / 2
    }

    fn slot(&self, store: &Store, key: BlockKey) -> (Arc<Slot>, bool) {
        let mut slots = self.slots.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(slot) = slots.iter().rfind(|slot| slot.key == key) {
            return (slot.clone(), false);
        }
        let market = store.valuation.market(key.market);
        // The floor also bounds the number of slots, which are searched one by one.
        let bytes =
            (8 * key.scenarios.len() * market.discount.len() * (1 + market.series.len())).max(1 << 18);
        let (block, ready, used) = Default::default();
        let slot = Arc::new(Slot { key, bytes, block, ready, used });
        slots.push_back(slot.clone());
        let mut total: usize = slots.iter().map(|slot| slot.bytes).sum();
        // The newest few stay whatever their size, so that a task that starts late still finds its block.
        while total > BUDGET_BYTES && slots.len() > 3 {
            total -= slots.pop_front().map_or(0, |slot| slot.bytes);
        }
        (slot, true)
    }

    fn fill(&self, store: &Store, slot: &Slot) -> Result<Arc<Block>, TaskError> {
        let block = slot.block.get(|| self.make(store, &slot.key, None));
        slot.ready.store(true, Relaxed);
        block
    }

    /// Makes a block that is not kept: of the scenarios that a slice has to itself, or else of the shared ones.
    pub fn make(&self, store: &Store, key: &BlockKey, slice: Option<Slice>) -> Result<Block, TaskError> {
        let BlockKey { market: id, scenarios } = key;
        let market = store.valuation.market(*id);
        let section = market.section_of(scenarios.start);
        let mistake = |error: ScenarioError| super::mistake_in(market, &error);
        let open = || {
            let MarketSource { curve, shock, set } =
                store.decode::<MarketSource>(market.source)?.in_section(section.clone());
            let grid = Grid { steps_per_year: store.valuation.steps_per_year, steps: market.discount.len() };
            let maker = match set {
                ScenarioSet::Generated(settings) => {
                    Generator::new(&curve, &settings, &shock, grid, &market.series)
                        .map(Box::new)
                        .map(Maker::Generated)
                }
                ScenarioSet::Imported(blocks) => Imported::new(&curve, &shock, grid, &market.series)
                    .map(|set| Maker::Imported(set, blocks)),
            };
            maker.map_err(mistake)
        };
        self.scenarios_made.fetch_add(scenarios.len(), Relaxed);
        let maker = section.as_ref().map_or(0, |section| section.end / section.len());
        match (&*self.makers[id.0][maker].get(open)?, slice) {
            (Maker::Generated(generator), None) => generator.block(scenarios.clone()).map_err(mistake),
            (Maker::Generated(generator), Some(slice)) => {
                generator.block_of(slice, scenarios.clone()).map_err(mistake)
            }
            (Maker::Imported(set, blocks), _) => {
                let mut block = store.decode(blocks[scenarios.start / market.block])?;
                set.shock(&mut block);
                Ok(block)
            }
        }
    }
}
