//! Reduces some items' cash flows by step and scenario to the few vectors of a [`Partial`].

use inforce_common::{
    Basis, Book, DeflatedFlows, GroupFlows, ItemSums, Job, Partial, add_into, add_products, add_scaled,
    outgo_sign, sum,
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
    counted: Vec<Counted>,
    scenarios: usize,
    /// The book's length and the number of spans between its knots.
    steps: usize,
    spans: usize,
    /// Room for a step's net outgo by scenario.
    net: Vec<f64>,
    /// Of the policies in hand.
    deflated: DeflatedFlows,
    partial: Partial,
}

impl<'a> Sums<'a> {
    pub fn new(
        job: &'a Job,
        program: &Program,
        book: &Book,
        scenarios: usize,
        counted: Vec<Counted>,
    ) -> Self {
        let knots = book.knot_years(program.steps_per_year).len();
        let sums = |role| ItemSums {
            by_scenario: vec![0.0; if role == Role::Balance { 0 } else { scenarios }],
            ..ItemSums::default()
        };
        let partial = Partial {
            items: job.items.iter().map(|item| sums(item.role)).collect(),
            knots: vec![0.0; if job.basis == Basis::Stochastic { knots * scenarios } else { 0 }],
            ..Partial::default()
        };
        let (net, deflated) = (vec![0.0; scenarios], DeflatedFlows::default());
        Self { job, counted, scenarios, steps: book.steps, spans: knots - 1, net, deflated, partial }
    }

    #[inline(always)]
    pub fn add_step(&mut self, step: usize, totals: &[f64], deflators: &Deflators<'_>) {
        let row = |item: &Counted| &totals[item.row * self.scenarios..][..self.scenarios];
        // A job that has items has all of the product's, and then the net outgo.
        for item in &self.counted {
            let Some(sums) = self.partial.items.get_mut(item.line) else { break };
            sums.by_step.resize(sums.by_step.len().max(step + 1), 0.0);
            sums.by_step[step] += sum(row(item));
            add_products(&mut sums.by_scenario, 1.0, row(item), deflators.row(item.timing, step));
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
                let position = ((2 * step + half_steps) * self.spans) as f64 / (2 * self.steps) as f64;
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
        let net = self.job.items.len().saturating_sub(1);
        for (line, sums) in self.partial.items.iter_mut().enumerate() {
            if !self.job.items[line].by_policy {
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

    pub fn finish(mut self) -> Partial {
        if let Some((net, items)) = self.partial.items.split_last_mut() {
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
