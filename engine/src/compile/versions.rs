//! A kernel's versions: the general one, and one for each signature that has run long enough to repay compiling it.
//!
//! Which version runs a step depends on what ran before, and so must never change a result.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use foldhash::HashMap;
use inforce_formula::program::NodeId;

use super::instruction::{Opcode, VirtualInstruction};
use super::partition::Partition;
use super::selection::Selection;
use super::signature::{self, Condition, Signature};
use super::specialise::{Setting, specialise};
use super::{allocation, guards, schedule};
use crate::vector::{Area, Kernel, KernelContext, Op};

/// A kernel keeps count of this many signatures, and compiles this many versions.
const MOST_SIGNATURES: usize = 16_384;
const MOST_VERSIONS: usize = 1_024;

/// The scratch rows that a version may take beyond the general one's.
const SPARE_SCRATCH: usize = 32;

#[derive(Debug)]
pub(crate) struct Version {
    pub kernel: Kernel,
    /// For each region, its instructions and the nodes that they are work for.
    pub work: Vec<Vec<(Opcode, Option<NodeId>)>>,
}

/// A signature that has come up.
#[derive(Debug, Default)]
pub(crate) struct Case {
    signature: Signature,
    /// The lanes that it has run without a version of its own.
    pub lanes: AtomicUsize,
    /// A bit for each kind of conversion that often meets rates outside its short formula's range.
    pub wide: AtomicUsize,
    /// Its version for each value of that.
    versions: [OnceLock<Arc<Version>>; 4],
}

#[derive(Debug)]
pub(crate) struct Versions {
    pub general: Arc<Version>,
    instructions: Vec<VirtualInstruction>,
    setting: Setting,
    context: Arc<KernelContext>,
    state_rows: usize,
    cases: Mutex<HashMap<Signature, Arc<Case>>>,
    /// Signatures that differ only in what is never reached share a version.
    compiled: Mutex<HashMap<Vec<VirtualInstruction>, Arc<Version>>>,
}

impl Versions {
    pub(super) fn new(partition: &Partition, constants: &[f64], context: KernelContext) -> Self {
        let (Selection { list: instructions, state_rows }, context) =
            (Selection::new(partition), Arc::new(context));
        let conditions = signature::conditions(&instructions, partition);
        let sound = partition
            .gates
            .iter()
            .flat_map(|gates| &gates.sound)
            .filter_map(|&id| Some((*partition.shared.get(&id)?, partition.graph[id].is_mask)))
            .collect();
        let setting =
            Setting { conditions, sound, constants: constants.to_vec(), uniform: partition.uniform.to_vec() };
        let mut general = instructions.clone();
        guards::infer(&mut general, partition.uniform);
        let general = Arc::new(Version::new(&general, &context));
        Self {
            general,
            instructions,
            setting,
            context,
            state_rows,
            cases: Mutex::default(),
            compiled: Mutex::default(),
        }
    }

    pub fn conditions(&self) -> &[Condition] {
        &self.setting.conditions
    }

    pub fn is_uniform(&self, area: Area) -> bool {
        self.setting.uniform.contains(&area)
    }

    /// The rows of an area that a version may touch.
    pub fn rows(&self, area: Area) -> usize {
        match area {
            Area::State => self.state_rows,
            Area::Scratch => self.general.kernel.rows(area) + SPARE_SCRATCH,
            _ => self.general.kernel.rows(area),
        }
    }

    /// `None` for a new signature once there are too many.
    pub fn case(&self, signature: Signature) -> Option<Arc<Case>> {
        let mut cases = self.cases.lock().unwrap_or_else(PoisonError::into_inner);
        if cases.len() == MOST_SIGNATURES {
            return cases.get(&signature).cloned();
        }
        Some(
            cases.entry(signature).or_insert_with(|| Arc::new(Case { signature, ..Case::default() })).clone(),
        )
    }

    /// The best version for a case, compiled now if need be.
    pub fn of(&self, case: &Case) -> Arc<Version> {
        let wide = case.wide.load(Relaxed);
        case.versions[wide].get_or_init(|| self.compile(case.signature, wide)).clone()
    }

    fn compile(&self, signature: Signature, wide: usize) -> Arc<Version> {
        let mut instructions = specialise(&self.instructions, &self.setting, signature, wide);
        guards::infer(&mut instructions, &self.setting.uniform);
        for dead in instructions.iter_mut().filter(|instruction| instruction.guard.is_none()) {
            (dead.opcode, dead.inputs) = (Opcode::Op(Op::Copy), Vec::new());
        }
        let lock = || self.compiled.lock().unwrap_or_else(PoisonError::into_inner);
        let (known, count) = {
            let compiled = lock();
            (compiled.get(&instructions).cloned(), compiled.len())
        };
        if known.is_some() || count >= MOST_VERSIONS {
            return known.unwrap_or_else(|| self.general.clone());
        }
        let version = Version::new(&instructions, &self.context);
        let fits = version.kernel.rows(Area::Scratch) <= self.rows(Area::Scratch);
        lock()
            .entry(instructions)
            .or_insert(if fits { Arc::new(version) } else { self.general.clone() })
            .clone()
    }
}

impl Version {
    fn new(instructions: &[VirtualInstruction], context: &Arc<KernelContext>) -> Self {
        let groups = schedule::groups(instructions);
        let work = |group: &Vec<usize>| {
            group.iter().map(|&at| (instructions[at].opcode, instructions[at].origin)).collect()
        };
        Self {
            kernel: Kernel::new(allocation::regions(instructions, &groups), context.clone()),
            work: groups.iter().map(work).collect(),
        }
    }
}
