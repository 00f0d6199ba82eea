//! Gives each job's result a row, reusing scratch rows so that a kernel's working set stays in the cache.

use super::jobs::{Action, Job, Source};
use super::schedule;
use crate::vector::{Area, Body, Call, Instruction, Op, Place, Segment};

/// `own_rows` counts the own rows that are taken, and grows by those that these jobs take.
pub(super) fn segments(jobs: &[Job], own_rows: &mut usize) -> Vec<Segment> {
    let groups = schedule::groups(jobs);
    let mut rows = Rows { own: own_rows, scratch: 0, free: Vec::new() };
    let mut reads_left = vec![0; jobs.len()];
    for &job in groups.iter().flatten() {
        jobs[job].producers().for_each(|producer| reads_left[producer] += 1);
    }
    let mut places = vec![Place { area: Area::Scratch, row: 0 }; jobs.len()];

    let mut segments = Vec::new();
    for group in groups {
        let mut instructions = Vec::new();
        let mut call = None;
        for &index in &group {
            let job = &jobs[index];
            let place = |input: &Source| match *input {
                Source::Job(producer) => places[producer],
                Source::Place(place) => place,
            };
            let inputs: Vec<Place> = job.inputs.iter().map(place).collect();
            places[index] = match job.action {
                Action::Op(op) => {
                    let target = job.target.unwrap_or_else(|| rows.scratch());
                    instructions.push(Instruction { op, inputs, target, keep: true });
                    target
                }
                Action::Call { function, remember } => {
                    let target =
                        job.target.unwrap_or_else(|| if remember { rows.own() } else { rows.scratch() });
                    let remembered = inputs.iter().filter(|_| remember).map(|_| rows.own()).collect();
                    call = Some(Call { function, arguments: inputs, target, remembered });
                    target
                }
            };
            for producer in job.producers() {
                reads_left[producer] -= 1;
                if reads_left[producer] == 0 {
                    rows.release(places[producer]);
                }
            }
        }

        // Later groups read a value from where it was copied to, so that it is not stored twice.
        for job in group.iter().map(|&index| &jobs[index]) {
            if let (Action::Op(Op::Copy), Some(copy), [Source::Job(value)]) =
                (job.action, job.target, &job.inputs[..])
                && job.guard.as_ref().is_some_and(|guard| guard.is_empty())
                && reads_left[*value] > 0
                && places[*value].area == Area::Scratch
            {
                rows.release(std::mem::replace(&mut places[*value], copy));
            }
        }
        for (instruction, &index) in instructions.iter_mut().zip(&group) {
            instruction.keep =
                jobs[index].target.is_some() || reads_left[index] > 0 && places[index] == instruction.target;
        }
        let guard = jobs[group[0]].guard.iter().flatten().copied().collect();
        segments.push(Segment { guard, body: call.map_or(Body::Loop(instructions), Body::Call) });
    }
    segments
}

struct Rows<'a> {
    own: &'a mut usize,
    scratch: usize,
    free: Vec<Place>,
}

impl Rows<'_> {
    fn own(&mut self) -> Place {
        *self.own += 1;
        Place { area: Area::Own, row: *self.own - 1 }
    }

    fn scratch(&mut self) -> Place {
        self.free.pop().unwrap_or_else(|| {
            self.scratch += 1;
            Place { area: Area::Scratch, row: self.scratch - 1 }
        })
    }

    fn release(&mut self, place: Place) {
        if place.area == Area::Scratch {
            self.free.push(place);
        }
    }
}
