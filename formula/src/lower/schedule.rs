//! The order in which units are written out.
//!
//! The checked order serves for nearly all. Where a formula turns out to read an element that is not ready, the
//! work on it is dropped, the element is written out, and the formula is begun again. So a chain of elements may
//! be of any length, and may run either way.

use super::{Lowering, OrGap};
use crate::check::{Link, report_cycles};
use crate::mistake::{Mistake, Mistakes};

#[derive(Clone, Copy, Default, PartialEq)]
enum Progress {
    #[default]
    Untouched,
    /// Begun, and perhaps waiting for another.
    Open,
    Done,
}

#[derive(Default)]
pub(super) struct Schedule {
    progress: Vec<Progress>,
    /// The units that are open. Each waits for the next.
    open: Vec<usize>,
    /// The unit that the work in hand needs, and for which it is being dropped.
    awaited: Option<usize>,
    /// Whether the work in hand can be done without.
    is_trying: bool,
    /// What each unit reads in the same step.
    links: Vec<Vec<Link>>,
    has_cycle: bool,
}

impl Schedule {
    pub fn is_done(&self, index: usize) -> bool {
        self.progress.get(index) == Some(&Progress::Done)
    }

    /// Whether the work in hand is being dropped, so that its results mean nothing and must not be remembered.
    pub fn is_dropping(&self) -> bool {
        self.awaited.is_some()
    }
}

impl Lowering<'_> {
    pub(super) fn write_out_units(&mut self) {
        for &index in &self.checked.order {
            self.write_out(index);
            let elements = self.families.get(&index).map(|family| family.units.clone());
            elements.into_iter().flatten().for_each(|element| self.write_out(element));
        }
    }

    fn write_out(&mut self, wanted: usize) {
        self.schedule.open.push(wanted);
        while let Some(&index) = self.schedule.open.last() {
            self.schedule.progress.resize(self.units.len(), Progress::Untouched);
            self.schedule.links.resize(self.units.len(), Vec::new());
            if self.schedule.progress[index] != Progress::Done {
                self.schedule.progress[index] = Progress::Open;
                self.units[index].node = self.unit(index);
                if let Some(awaited) = self.schedule.awaited.take() {
                    self.schedule.open.push(awaited);
                    continue;
                }
            }
            self.schedule.progress[index] = Progress::Done;
            self.schedule.open.pop();
        }
    }

    /// Notes that the work in hand reads a unit, which must be ready.
    pub(super) fn require(&mut self, index: usize) -> OrGap<()> {
        let (schedule, span) = (&mut self.schedule, self.graph.site.span);
        if schedule.is_dropping() {
            return Err(self.graph.number(0.0));
        }
        self.units[self.reader].names_read.push(index);
        if let Some(reader) = schedule.open.last().filter(|_| !schedule.is_trying) {
            schedule.links[*reader].push((index, span));
        }
        match schedule.progress.get(index).copied().unwrap_or_default() {
            Progress::Done => Ok(()),
            Progress::Open if !schedule.is_trying => {
                schedule.has_cycle = true;
                Err(self.graph.gap(Mistake::at(span, "this is part of a cycle")))
            }
            Progress::Open | Progress::Untouched => {
                schedule.awaited = Some(index);
                Err(self.graph.number(0.0))
            }
        }
    }

    /// The result of `work`, unless it reads a unit that is not ready.
    pub(super) fn if_ready<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        if self.schedule.is_dropping() {
            return None;
        }
        let was_trying = std::mem::replace(&mut self.schedule.is_trying, true);
        let result = work(self);
        self.schedule.is_trying = was_trying;
        self.schedule.awaited.take().is_none().then_some(result)
    }

    /// Reports the elements that need one another in the same step.
    pub(super) fn check_cycles(&self, mistakes: &mut Mistakes) {
        if self.schedule.has_cycle {
            let describe = |index: usize| (self.units[index].declaration, self.as_written(index));
            report_cycles(&self.schedule.links, describe, mistakes);
        }
    }
}
