//! What is known of a kernel's conditions before it runs a step.
//!
//! Earlier kernels leave masks in rows: a policy's options, an anniversary, the last step, a fault. Each that is the
//! same in every lane has a bit in the step's *signature*, as do those of `branches`, in which lanes often agree.

use std::collections::{BTreeMap, BTreeSet};

use super::branches::MOST_MASKS;
use super::graph::Id;
use super::instruction::{Operand, VirtualInstruction};
use super::partition::Partition;
use crate::vector::{Area, Place, Test};

/// The bit that all faults share, and that which the masks share once the others are taken.
const FAULTS: u64 = 1;
const OVERFLOW: u64 = 1 << 63;

/// The bits that are kept for gates.
pub(crate) const GATE_BITS: u64 = ((1 << MOST_MASKS) - 1) * FIRST_GATE;
pub(super) const FIRST_GATE: u64 = 2;

/// A number is tame if its size is at most 2 to this power, so that a little arithmetic on it cannot fault.
pub(super) const TAME: i32 = 60;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Signature {
    /// The bits whose mask holds in some lane, and those whose mask fails in some lane.
    pub holds: u64,
    pub fails: u64,
}

/// A row that a signature tells of.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Condition {
    pub place: Place,
    pub bit: u64,
    /// If it is no mask, the condition is that its number is not tame.
    pub is_mask: bool,
}

impl Condition {
    #[inline(always)]
    pub fn holds(self, value: f64) -> bool {
        let is_tame = value.abs() <= (1u64 << TAME) as f64;
        (self.is_mask & (value.to_bits() != 0)) | (!self.is_mask & !is_tame)
    }
}

impl Signature {
    /// The same, with nothing known of some bits but that of faults.
    pub fn without(self, bits: u64) -> Self {
        Self { holds: self.holds | bits & !FAULTS, fails: self.fails | bits }
    }

    /// With conditions that are uniform, and of which these hold.
    #[inline(always)]
    pub fn with_uniform(self, bits: u64, holds: u64) -> Self {
        Self { holds: self.holds | holds, fails: self.fails | bits & !holds | FAULTS | OVERFLOW }
    }
}

/// The conditions of a kernel: its gates, the masks that it reads from rows that are uniform or stay for a policy's life and,
/// where the lanes are policies, the numbers that it reads from there.
pub(super) fn conditions(instructions: &[VirtualInstruction], partition: &Partition) -> Vec<Condition> {
    let inputs = instructions.iter().flat_map(|instruction| &instruction.inputs);
    let inputs =
        inputs.filter_map(|input| if let Operand::Place(place) = input { Some(*place) } else { None });
    let tests = instructions.iter().flat_map(|instruction| instruction.guard.iter().flatten());
    let tested =
        tests.filter_map(|test| if let Test::Mask { place, .. } = test { Some(*place) } else { None });
    let read: BTreeSet<Place> = inputs.chain(tested).collect();

    let lanes_are_policies = !partition.uniform.contains(&Area::Policies);
    let is_watched =
        |area| area == Area::Policies || area != Area::Constants && partition.uniform.contains(&area);
    let watched: BTreeMap<Place, Id> = partition
        .shared
        .iter()
        .filter(|(_, place)| read.contains(place) && is_watched(place.area))
        .map(|(&id, &place)| (place, id))
        .collect();
    let (mut last_bit, mut conditions) = (FIRST_GATE << (MOST_MASKS - 1), Vec::new());
    for (gate, position) in partition.gates.iter().flat_map(|gates| &gates.masks).zip(0..) {
        let place = partition.shared.get(gate).filter(|place| position == 0 || read.contains(place));
        conditions.extend(place.map(|&place| Condition {
            place,
            bit: FIRST_GATE << position,
            is_mask: true,
        }));
    }
    for (place, id) in watched {
        let is_mask = partition.graph[id].is_mask;
        if is_mask && !partition.graph[id].is_of_faults {
            last_bit = if last_bit == OVERFLOW { OVERFLOW } else { last_bit << 1 };
            conditions.push(Condition { place, bit: last_bit, is_mask });
        } else if is_mask || lanes_are_policies {
            conditions.push(Condition { place, bit: FAULTS, is_mask });
        }
    }
    conditions
}
