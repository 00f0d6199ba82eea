//! Reduces some items' cash flows by step and scenario to the few vectors of a [`Partial`].

use inforce_common::{
    Basis, Book, DeflatedFlows, GroupFlows, ItemSums, Job, KeyGroupSums, Partial, add_into, add_products,
    add_scaled, outgo_sign, sum,
};
use inforce_formula::Program;
use inforce_formula::program::{Role, Timing};

use super::deflators::Deflators;

const TIMINGS: [Timing; 3] = [Timing::Start, Timing::Middle, Timing::End];

/// One of the program's items that is added up.
#[derive(Clone, Copy)]
pub struct Counted {
    /// Its position in the program.
    pub item: usize,
    /// The job's item that it is all or part of.
    pub line: usize,
    /// Its position among the totals that the engine gives.
    pub row: usize,
    pub timing: Timing,
    /// How it counts as outgo, if it is a cash flow.
    pub sign: Option<f64>,
}

pub struct Sums<'a> {
    job: &'a Job,
    book: &'a Book,
    counted: Vec<Counted>,
    scenarios: usize,
    /// The number of spans between the book's knots.
    spans: usize,
    /// Room for a step's net outgo by scenario.
    net: Vec<f64>,
    /// Of the policies in hand.
    deflated: DeflatedFlows,
    /// Their items, where key groups keep theirs.
    in_hand: Vec<ItemSums>,
    partial: Partial,
}

impl<'a> Sums<'a> {
    pub fn new(
        job: &'a Job,
        program: &Program,
        book: &'a Book,
        scenarios: usize,
        counted: Vec<Counted>,
    ) -> Self {
        let knots = book.knot_years(program.steps_per_year).len();
        let partial = Partial {
            items: nil(job, scenarios),
            knots: vec![0.0; if job.basis == Basis::Stochastic { knots * scenarios } else { 0 }],
            ..Partial::default()
        };
        let (net, deflated) = (vec![0.0; scenarios], DeflatedFlows::default());
        let in_hand = if job.detail.group_values { nil(job, scenarios) } else { Vec::new() };
        Self { job, book, counted, scenarios, spans: knots - 1, net, deflated, in_hand, partial }
    }

    #[inline(always)]
    pub fn add_step(&mut self, step: usize, totals: &[f64], deflators: &Deflators<'_>) {
        let row = |item: &Counted| &totals[item.row * self.scenarios..][..self.scenarios];
        // A job that has items has all of the product's, and then the net outgo.
        for item in &self.counted {
            let Some(sums) = self.partial.items.get_mut(item.line) else { break };
            let total = sum(row(item));
            let add = |sums: &mut ItemSums, by_step: bool| {
                if by_step {
                    sums.by_step.resize(sums.by_step.len().max(step + 1), 0.0);
                    sums.by_step[step] += total;
                }
                add_products(&mut sums.by_scenario, 1.0, row(item), deflators.row(item.timing, step));
            };
            add(sums, true);
            if let Some(sums) = self.in_hand.get_mut(item.line) {
                add(sums, self.job.detail.group_flows);
            }
        }
        for (half_steps, timing) in TIMINGS.into_iter().enumerate() {
            let mut has_flows = false;
            for item in &self.counted {
                let Some(sign) = item.sign.filter(|_| item.timing == timing) else { continue };
                if !std::mem::replace(&mut has_flows, true) {
                    self.net.fill(0.0);
                }
                add_products(&mut self.net, sign, row(item), deflators.row(timing, step));
            }
            if !has_flows {
                continue;
            }
            self.deflated.at_mut(timing).push(sum(&self.net));
            if !self.partial.knots.is_empty() {
                let position = ((2 * step + half_steps) * self.spans) as f64 / (2 * self.book.steps) as f64;
                let knot = (position as usize).min(self.spans - 1);
                let later = position - knot as f64;
                add_scaled(&mut self.partial.knots[knot * self.scenarios..], 1.0 - later, &self.net);
                add_scaled(&mut self.partial.knots[(knot + 1) * self.scenarios..], later, &self.net);
            }
        }
    }

    /// Ends the `count` policies whose steps were just added. `values` are theirs for each of the program's items.
    pub fn end_policies(&mut self, count: usize, values: &[Vec<f64>], group: Option<usize>) {
        let deflated = std::mem::take(&mut self.deflated);
        self.partial.deflated.add(&deflated);
        match self.partial.groups.last_mut() {
            Some(last) if Some(last.group) == group => last.deflated.add(&deflated),
            _ => self.partial.groups.extend(group.map(|group| GroupFlows { group, deflated })),
        }
        if let Some(group) = group.filter(|_| self.job.detail.group_values) {
            let items = std::mem::replace(&mut self.in_hand, nil(self.job, self.scenarios));
            self.add_to_key_group(self.book.key_group_of(group), items);
        }
        let net = self.job.items.len().saturating_sub(1);
        for (line, sums) in self.partial.items.iter_mut().enumerate() {
            if !self.job.keeps_by_policy(line) {
                continue;
            }
            let mut own = vec![0.0; count];
            for item in &self.counted {
                match item.sign {
                    Some(sign) if line == net => add_scaled(&mut own, sign, &values[item.item]),
                    _ if item.line == line => add_into(&mut own, &values[item.item]),
                    _ => {}
                }
            }
            sums.by_policy.extend(own);
        }
    }

    fn add_to_key_group(&mut self, group: usize, items: Vec<ItemSums>) {
        match self.partial.key_groups.last_mut() {
            Some(last) if last.group == group => {
                for (sums, later) in last.items.iter_mut().zip(items) {
                    add_into(&mut sums.by_step, &later.by_step);
                    add_into(&mut sums.by_scenario, &later.by_scenario);
                }
            }
            _ => self.partial.key_groups.push(KeyGroupSums { group, items }),
        }
    }

    pub fn finish(mut self) -> Partial {
        let of_groups = self.partial.key_groups.iter_mut().map(|group| &mut group.items);
        for (net, items) in of_groups.chain([&mut self.partial.items]).filter_map(|all| all.split_last_mut())
        {
            net.by_step = vec![0.0; items.iter().map(|sums| sums.by_step.len()).max().unwrap_or(0)];
            for (sums, item) in items.iter().zip(&self.job.items) {
                if let Some(sign) = outgo_sign(item.role) {
                    add_scaled(&mut net.by_step, sign, &sums.by_step);
                    add_scaled(&mut net.by_scenario, sign, &sums.by_scenario);
                }
            }
        }
        self.partial
    }
}

/// A job's items before anything is added to them.
fn nil(job: &Job, scenarios: usize) -> Vec<ItemSums> {
    let sums = |role| ItemSums {
        by_scenario: vec![0.0; if role == Role::Balance { 0 } else { scenarios }],
        ..ItemSums::default()
    };
    job.items.iter().map(|item| sums(item.role)).collect()
}
