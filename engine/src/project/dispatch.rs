//! Reads the signature of each part of a step, and runs the part on the version that suits it.
//!
//! A part is a policy where the lanes are its scenarios, and else a granule of lanes.

use std::ops::Range;
use std::time::Instant;

use inforce_math::VectorPath;

use super::tiers::{Tiers, Tuning, Usage};
use crate::compile::{Condition, GATE_BITS, Signature, Versions};
use crate::vector::{Area, FOLD, Frame, GRANULE, Invocations, LANES};

const GRANULES: usize = LANES / GRANULE;

/// A step on one row of lanes.
#[derive(Clone, Copy)]
pub(super) struct Turn {
    /// What tells its uniform values from those of every other turn: the step, or the step and scenario.
    pub key: usize,
    pub is_first: bool,
}

impl Turn {
    #[inline]
    pub fn of(step: usize) -> Self {
        Self { key: step, is_first: step == 0 }
    }
}

pub(super) struct Dispatcher<'a> {
    versions: &'a Versions,
    tiers: Tiers<'a>,
    path: VectorPath,
    /// The conditions that all policies share, those of each policy's life, and those of each policy's step.
    of_step: Vec<Condition>,
    of_policy: Vec<Condition>,
    of_both: Vec<Condition>,
    /// The bits of the conditions that are uniform.
    uniform_bits: u64,
    /// Which of `of_step` hold, by a turn's key.
    by_key: Vec<Option<u64>>,
    /// What `of_policy` says in each granule of the row in hand.
    of_granules: [Signature; GRANULES],
    /// The parts of the step in hand, as runs that share a slot.
    batches: Vec<(Range<usize>, usize)>,
    /// What they were made from, where they are granules. The next step is often the same.
    made_from: Option<(u64, [u64; GRANULES], u8, bool)>,
}

impl<'a> Dispatcher<'a> {
    pub fn new(versions: &'a Versions, tuning: Tuning) -> Self {
        let conditions = versions.conditions().iter().copied();
        let within = |areas: [Area; 2]| {
            conditions.clone().filter(|condition| areas.contains(&condition.place.area)).collect()
        };
        let bits = |test: &dyn Fn(Area) -> bool| {
            conditions.clone().filter(|own| test(own.place.area)).fold(0, |bits, own| bits | own.bit)
        };
        Self {
            versions,
            tiers: Tiers::new(versions, tuning, bits(&|area| area != Area::Policies)),
            path: VectorPath::current(),
            of_step: within([Area::Steps, Area::Market]),
            of_policy: within([Area::Policies; 2]),
            of_both: within([Area::PolicySteps, Area::History]),
            uniform_bits: bits(&|area| versions.is_uniform(area)),
            by_key: Vec::new(),
            of_granules: Default::default(),
            batches: Vec::new(),
            made_from: None,
        }
    }

    pub fn versions(&self) -> &'a Versions {
        self.versions
    }

    pub fn into_usages(self) -> Vec<Usage> {
        self.tiers.usages
    }

    /// Looks at the conditions of a new row of policies, which fill whole granules.
    pub fn start_row(&mut self, memory: &[f64], frame: &Frame) {
        (self.of_granules, self.made_from) = Default::default();
        self.path.run(
            #[inline(always)]
            || {
                for condition in &self.of_policy {
                    let granules = memory[frame.at(condition.place)..].as_chunks::<GRANULE>().0;
                    for (signature, lanes) in self.of_granules.iter_mut().zip(granules) {
                        let holding = lanes.iter().filter(|&&value| condition.holds(value)).count();
                        signature.holds |= if holding > 0 { condition.bit } else { 0 };
                        signature.fails |= if holding < GRANULE { condition.bit } else { 0 };
                    }
                }
            },
        );
    }

    /// Runs a kernel whose lanes are not one policy's scenarios, on the granules that have a bit in `wanted`.
    pub fn run_granules(&mut self, memory: &mut [f64], frame: &Frame, wanted: u8, turn: Turn) {
        if self.versions.general.work.is_empty() {
            return;
        }
        let (shared, gates) = (self.shared_bits(memory, frame, turn), self.gates(memory, frame));
        if self.made_from.replace((shared, gates, wanted, turn.is_first)) != self.made_from {
            self.choose_by_granule(shared, gates, wanted, turn.is_first);
        }
        for batch in 0..self.batches.len() {
            let (granules, slot) = self.batches[batch].clone();
            let mut invocations = Invocations::one(*frame, granules.len() * GRANULE, turn.is_first);
            for area in [Area::Policies, Area::PolicySteps, Area::History, Area::Sums, Area::State] {
                invocations.first[area] += granules.start * GRANULE;
            }
            self.run(memory, slot, &invocations);
        }
    }

    fn choose_by_granule(&mut self, shared: u64, gates: [u64; GRANULES], wanted: u8, is_first: bool) {
        self.batches.clear();
        let mut last = (Signature::default(), Tiers::GENERAL);
        for (granule, (own, gates)) in self.of_granules.into_iter().zip(gates).enumerate() {
            let own = Signature { holds: own.holds | gates & GATE_BITS, fails: own.fails | gates >> 32 };
            let signature = own.with_uniform(self.uniform_bits, shared);
            if wanted >> granule & 1 == 1 {
                if signature != last.0 && !is_first {
                    last = (signature, self.tiers.slot(signature));
                }
                self.add(granule, last.1);
            }
        }
    }

    /// For each granule, the bits of the gates that hold in some lane and, 32 higher, of those that fail in some.
    #[inline]
    fn gates(&self, memory: &[f64], frame: &Frame) -> [u64; GRANULES] {
        if self.of_both.is_empty() {
            return [0; GRANULES];
        }
        self.path.run(
            #[inline(always)]
            || {
                let mut lanes = [[0u64; FOLD]; GRANULES];
                for gate in &self.of_both {
                    let (row, fails) = (&memory[frame.at(gate.place)..][..LANES], gate.bit << 32);
                    let bit = |mask: f64| mask.to_bits() & (gate.bit | fails) ^ fails;
                    for (bits, masks) in lanes.iter_mut().zip(row.as_chunks::<GRANULE>().0) {
                        for lane in 0..FOLD {
                            bits[lane] |= bit(masks[lane]) | bit(masks[lane + FOLD]);
                        }
                    }
                }
                lanes.map(|bits| bits.into_iter().fold(0, |all, bits| all | bits))
            },
        )
    }

    /// Chooses a version for each policy that is wanted, where the lanes are its scenarios.
    pub fn choose_by_policy(
        &mut self,
        memory: &[f64],
        invocations: &Invocations,
        turn: Turn,
        is_wanted: impl Fn(usize) -> bool,
    ) {
        let mut own = [self.shared_bits(memory, &invocations.first, turn); LANES];
        let own = &mut own[..invocations.count];
        self.path.run(
            #[inline(always)]
            || {
                for condition in self.of_policy.iter().chain(&self.of_both) {
                    for (bits, mask) in own.iter_mut().zip(&memory[invocations.first.at(condition.place)..]) {
                        *bits |= mask.to_bits() & condition.bit;
                    }
                }
            },
        );
        self.batches.clear();
        let mut last = (None, Tiers::GENERAL);
        for (policy, &own) in own.iter().enumerate().filter(|(policy, _)| is_wanted(*policy)) {
            if last.0 != Some(own) && !turn.is_first {
                last =
                    (Some(own), self.tiers.slot(Signature::default().with_uniform(self.uniform_bits, own)));
            }
            self.add(policy, last.1);
        }
    }

    /// Runs the policies that were last chosen for, on a row of scenarios. After each `sets` of them, their states go
    /// on in the same rows as the first's, in the next lanes.
    pub fn run_policies(&mut self, memory: &mut [f64], invocations: &Invocations, sets: usize) {
        for batch in 0..self.batches.len() {
            let (Range { mut start, end }, slot) = self.batches[batch].clone();
            while start < end {
                let (round, set) = if start < sets { (0, start) } else { (start / sets, start % sets) };
                let (mut first, count) = (invocations.frame(start), (end - start).min(sets - set));
                first[Area::State] = invocations.first[Area::State]
                    + set * invocations.spacing[Area::State]
                    + round * invocations.lanes;
                self.run(memory, slot, &Invocations { first, count, ..*invocations });
                start += count;
            }
        }
    }

    #[inline(always)]
    fn shared_bits(&mut self, memory: &[f64], frame: &Frame, turn: Turn) -> u64 {
        if self.by_key.len() <= turn.key {
            self.by_key.resize(turn.key + 1, None);
        }
        *self.by_key[turn.key].get_or_insert_with(|| {
            let holding =
                self.of_step.iter().filter(|condition| condition.holds(memory[frame.at(condition.place)]));
            holding.fold(0, |bits, condition| bits | condition.bit)
        })
    }

    #[inline(always)]
    fn add(&mut self, part: usize, slot: usize) {
        match self.batches.last_mut() {
            Some((parts, before)) if parts.end == part && *before == slot => parts.end += 1,
            _ => self.batches.push((part..part + 1, slot)),
        }
    }

    #[inline(always)]
    fn run(&mut self, memory: &mut [f64], slot: usize, invocations: &Invocations) {
        let (lanes, is_timed) = (invocations.count * invocations.lanes, self.tiers.tuning.is_timed);
        let usage = self.tiers.usage(slot, lanes);
        let start = is_timed.then(Instant::now);
        usage.version.kernel.run(memory, invocations, &usage.meter);
        usage.lanes += lanes;
        if let Some(start) = start {
            usage.seconds += start.elapsed().as_secs_f64();
        }
    }
}

/// The bits of the granules that hold the first of some lanes.
pub(super) fn granules(lanes: usize) -> u8 {
    ((1u16 << lanes.div_ceil(GRANULE)) - 1) as u8
}
