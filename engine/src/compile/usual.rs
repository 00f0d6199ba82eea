//! A shorter version of a kernel for the usual step, in which no rare condition holds.
//!
//! Most steps are neither the last nor faulty, yet a general loop pays for both in every lane. Which
//! conditions are rare is a guess that affects speed alone: the version runs only when the guess is right.

use std::collections::{BTreeMap, BTreeSet};

use super::graph::{Graph, Kind};
use super::jobs::{Action, Job, Source};
use super::stages::Stage;
use crate::vector::{ALL_ONES, Area, Op, Place, Test};

/// For each value, whether it is usually a mask that holds, or usually has no bit set.
fn guesses(graph: &Graph) -> Vec<Option<bool>> {
    let mut guesses: Vec<Option<bool>> = Vec::with_capacity(graph.values.len());
    for value in &graph.values {
        let of = |position: usize| guesses[value.operands[position].0];
        guesses.push(match value.kind {
            Kind::Constant(0) | Kind::Op(Op::Unordered) => Some(false),
            Kind::Constant(bits) if bits == ALL_ONES.to_bits() => Some(true),
            Kind::Op(Op::NotEqual) if graph.is(value.operands[1], 0.0) => of(0),
            Kind::Op(Op::Equal) if of(0) == Some(false) && of(1) == Some(false) => Some(true),
            Kind::Op(op @ (Op::Equal | Op::NotEqual)) if value.varies.step => Some(op == Op::NotEqual),
            Kind::Op(op @ (Op::And | Op::Or)) => {
                let decisive = Some(op == Op::Or);
                if of(0) == decisive || of(1) == decisive { decisive } else { of(0).and(of(1)) }
            }
            Kind::Op(Op::Xor) => of(0).zip(of(1)).map(|(a, b)| a != b),
            Kind::Op(Op::Select) => of(0).and_then(|holds| of(if holds { 1 } else { 2 })),
            _ => None,
        });
    }
    guesses
}

/// The jobs as they are in the usual step, and the tests that make a step usual. Guards are not yet inferred.
pub(super) fn simplified(jobs: &[Job], stage: &Stage) -> (Vec<Job>, Vec<Test>) {
    let guesses = guesses(stage.graph);
    let uniform = stage.shared.iter().filter(|(_, place)| stage.uniform.contains(&place.area));
    let mut usual: BTreeMap<Place, bool> =
        uniform.filter_map(|(id, &place)| Some((place, guesses[id.0]?))).collect();
    let checks = stage.sums.iter().filter(|sum| sum.is_check);
    usual.extend(checks.flat_map(|sum| &sum.branches).map(|failed| (stage.shared[failed], false)));
    // The update of a held value, such as a yearly reset, is a loop of its own already.
    for job in jobs.iter().filter(|job| job.target.is_some_and(|target| target.area == Area::Own)) {
        for test in job.guard.iter().flatten() {
            if let Test::Mask { place, .. } = test {
                usual.remove(place);
            }
        }
    }

    let mut step = UsualStep { usual, uniform: stage.uniform, tests: BTreeSet::new(), jobs: Vec::new() };
    jobs.iter().for_each(|job| step.push(job.clone()));
    (step.jobs, step.tests.into_iter().collect())
}

struct UsualStep<'a> {
    usual: BTreeMap<Place, bool>,
    uniform: &'a [Area],
    /// The guesses that have been relied on.
    tests: BTreeSet<Test>,
    jobs: Vec<Job>,
}

impl UsualStep<'_> {
    fn push(&mut self, mut job: Job) {
        let is_call = matches!(job.action, Action::Call { .. });
        job.inputs.iter_mut().for_each(|input| *input = self.uncopied(*input, is_call));
        // Adding zero changes only the sign of a zero, which no result shows.
        let kept = match (job.action, &job.inputs[..]) {
            (Action::Op(Op::Select), &[mask, then, _]) if self.relies_on(mask, true) => Some(then),
            (Action::Op(Op::Select), &[mask, _, otherwise]) if self.relies_on(mask, false) => Some(otherwise),
            (Action::Op(Op::Or | Op::Add | Op::Subtract), &[x, zero]) if self.relies_on(zero, false) => {
                Some(x)
            }
            (Action::Op(Op::Or | Op::Add), &[zero, x]) if self.relies_on(zero, false) => Some(x),
            _ => None,
        };
        if let Some(kept) = kept {
            (job.action, job.inputs) = (Action::Op(Op::Copy), vec![kept]);
        }
        for test in job.guard.clone().into_iter().flatten() {
            let Test::Mask { place, holds } = test else { continue };
            if self.relies_on(Source::Place(place), !holds) {
                job.guard = None;
                break;
            }
            if let (true, Some(guard)) = (self.relies_on(Source::Place(place), holds), &mut job.guard) {
                guard.remove(&test);
            }
        }
        self.jobs.push(job);
    }

    /// Whether an input usually holds, or usually is zero. If so, the version will test that, even of
    /// a constant, so that no result rests on a guess.
    fn relies_on(&mut self, input: Source, holds: bool) -> bool {
        let Source::Place(place) = input else { return false };
        let is_usual = self.usual.get(&place) == Some(&holds);
        self.tests.extend(is_usual.then_some(Test::Mask { place, holds }));
        is_usual
    }

    /// What a copy was made from, unless that is overwritten within the step, or is no row and a row is needed.
    fn uncopied(&self, input: Source, needs_row: bool) -> Source {
        let Source::Job(index) = input else { return input };
        let job = &self.jobs[index];
        let (Action::Op(Op::Copy), None, &[original]) = (job.action, job.target, &job.inputs[..]) else {
            return input;
        };
        let will_do = match original {
            Source::Job(producer) => self.jobs[producer].target.is_none(),
            Source::Place(place) => {
                place.area != Area::Own && !(needs_row && self.uniform.contains(&place.area))
            }
        };
        if will_do { original } else { input }
    }
}
