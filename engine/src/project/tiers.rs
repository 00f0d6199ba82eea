//! Follows each signature of one projection from the general version to its own.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashMap;

use crate::compile::{Case, Signature, Version, Versions};
use crate::vector::{CallReading, FOLD, Meter};

/// A fix-up costs about as much as this many vectors lose by the longer formula.
const FIX_UP_COST: usize = 24;
/// A version is given this many fix-ups before its share of them is judged.
const FEWEST_FIX_UPS: usize = 256;

/// The signatures remembered by a quick hash, as a power of two.
const RECENT_BITS: u32 = 9;

/// How a projection is run. Nothing here changes a result.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// The lanes that a signature runs before it gets a version of its own.
    pub patience: usize,
    pub is_timed: bool,
}

impl Default for Tuning {
    /// Compiling a version takes about as long as it saves on this many lanes, whatever the kernel's length.
    fn default() -> Self {
        Self { patience: 50_000, is_timed: false }
    }
}

/// What one projection has done on one version.
pub(crate) struct Usage {
    pub version: Arc<Version>,
    pub meter: Meter,
    pub lanes: usize,
    /// Counted only in a timed projection.
    pub seconds: f64,
}

/// A signature that has come up in this projection.
#[derive(Default)]
struct Slot {
    case: Option<Arc<Case>>,
    /// Its own version, among the usages; the general one while it has none.
    usage: usize,
    /// The case's `wide`, when that version was chosen.
    wide: usize,
    /// The slot that serves until then, which knows the policy's options but nothing of the step.
    broader: usize,
}

pub(super) struct Tiers<'a> {
    versions: &'a Versions,
    pub tuning: Tuning,
    /// The bits of the conditions that vary by step.
    step_bits: u64,
    /// The first of each is for the general version.
    slots: Vec<Slot>,
    pub usages: Vec<Usage>,
    by_signature: HashMap<Signature, usize>,
    recent: Vec<(Signature, usize)>,
}

impl<'a> Tiers<'a> {
    pub const GENERAL: usize = 0;

    pub fn new(versions: &'a Versions, tuning: Tuning, step_bits: u64) -> Self {
        let (usages, by_signature) = Default::default();
        // No step's signature is all zeros.
        let recent = vec![Default::default(); 1 << RECENT_BITS];
        let mut this =
            Self { versions, tuning, step_bits, slots: vec![Slot::default()], usages, by_signature, recent };
        this.usage_of(versions.general.clone());
        this
    }

    #[inline]
    pub fn slot(&mut self, signature: Signature) -> usize {
        let hash = (signature.holds ^ signature.fails.rotate_left(29)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let at = (hash >> (u64::BITS - RECENT_BITS)) as usize;
        if self.recent[at].0 != signature {
            self.recent[at] = (signature, self.find(signature));
        }
        self.recent[at].1
    }

    fn find(&mut self, signature: Signature) -> usize {
        self.by_signature.get(&signature).copied().unwrap_or_else(|| {
            let broader = signature.without(self.step_bits);
            let broader = if broader == signature { Self::GENERAL } else { self.find(broader) };
            self.slots.push(Slot { case: self.versions.case(signature), broader, ..Slot::default() });
            self.by_signature.insert(signature, self.slots.len() - 1);
            self.slots.len() - 1
        })
    }

    /// The version on which a slot is to run these lanes.
    #[inline]
    pub fn usage(&mut self, mut slot: usize, lanes: usize) -> &mut Usage {
        while slot != Self::GENERAL {
            self.review(slot, lanes);
            if self.slots[slot].usage != Self::GENERAL {
                break;
            }
            slot = self.slots[slot].broader;
        }
        &mut self.usages[self.slots[slot].usage]
    }

    /// Moves a slot to a better version, once that will pay.
    #[inline]
    fn review(&mut self, slot: usize, lanes: usize) {
        let Slot { case: Some(case), usage, wide, broader } = &self.slots[slot] else { return };
        let patience = self.tuning.patience;
        let is_due = if *usage == Self::GENERAL {
            case.lanes.load(Relaxed) >= patience || case.lanes.fetch_add(lanes, Relaxed) >= patience
        } else {
            let Usage { meter, lanes, .. } = &self.usages[*usage];
            let is_strained =
                |count: usize| count > FEWEST_FIX_UPS.min(patience) && FIX_UP_COST * count * FOLD > *lanes;
            let strained = meter
                .fix_ups
                .iter()
                .rev()
                .fold(0, |bits, count| bits << 1 | usize::from(is_strained(count.get())));
            strained & !wide != 0 && case.wide.fetch_or(strained, Relaxed) | strained != *wide
        };
        if is_due {
            let (wide, broader) = (case.wide.load(Relaxed), *broader);
            let usage = self.usage_of(self.versions.of(case));
            // A case that is given the general version, as there are too many others, is not looked at again.
            self.slots[slot] = Slot {
                case: self.slots[slot].case.take().filter(|_| usage != Self::GENERAL),
                usage,
                wide,
                broader,
            };
        }
    }

    fn usage_of(&mut self, version: Arc<Version>) -> usize {
        self.usages.iter().position(|usage| Arc::ptr_eq(&usage.version, &version)).unwrap_or_else(|| {
            let calls =
                vec![CallReading::default(); if self.tuning.is_timed { version.work.len() } else { 0 }];
            let meter = Meter { calls: calls.into(), ..Meter::default() };
            self.usages.push(Usage { version, meter, lanes: 0, seconds: 0.0 });
            self.usages.len() - 1
        })
    }
}
