//! Reduces cash flows by step and scenario to the few vectors of a [`Partial`].

use inforce_common::{
    Basis, Book, DeflatedFlows, GroupFlows, ItemSums, Job, Partial, add_into, add_products, add_scaled,
    outgo_sign, sum,
};
use inforce_engine::{Market, Projection};
use inforce_formula::Program;
use inforce_formula::program::{Role, Timing};

const TIMINGS: [Timing; 3] = [Timing::Start, Timing::Middle, Timing::End];

/// A block's deflators for each point in a step.
pub struct Deflators<'a> {
    market: &'a Market<'a>,
    ones: Vec<f64>,
    middle: Vec<f64>,
}

impl<'a> Deflators<'a> {
    /// For the first `steps` steps, and the timings that a program uses.
    pub fn new(market: &'a Market<'a>, program: &Program, steps: usize) -> Self {
        let steps = if program.items.iter().any(|item| item.timing == Timing::Middle) { steps } else { 0 };
        let row =
            |step| (0..market.scenarios).map(move |scenario| market.deflator(Timing::Middle, step, scenario));
        Self { market, ones: vec![1.0; market.scenarios], middle: (0..steps).flat_map(row).collect() }
    }

    pub fn row(&self, timing: Timing, step: usize) -> &[f64] {
        let (values, row) = match (timing, step) {
            (Timing::Start, 0) => (&self.ones[..], 0),
            (Timing::Start, _) => (self.market.discount, step - 1),
            (Timing::Middle, _) => (&self.middle[..], step),
            (Timing::End, _) => (self.market.discount, step),
        };
        &values[row * self.market.scenarios..][..self.market.scenarios]
    }
}

/// Adds up the projections of one task.
pub struct Reducer<'a> {
    job: &'a Job,
    program: &'a Program,
    deflators: Deflators<'a>,
    scenarios: usize,
    /// The book's length and the number of spans between its knots.
    steps: usize,
    spans: usize,
    partial: Partial,
}

impl<'a> Reducer<'a> {
    pub fn new(job: &'a Job, program: &'a Program, market: &'a Market<'a>, book: &Book) -> Self {
        let (scenarios, knots) = (market.scenarios, book.knot_years(program.steps_per_year).len());
        let sums = |role| ItemSums {
            by_scenario: vec![0.0; if role == Role::Balance { 0 } else { scenarios }],
            ..ItemSums::default()
        };
        let partial = Partial {
            items: job.items.iter().map(|item| sums(item.role)).collect(),
            knots: vec![0.0; if job.basis == Basis::Stochastic { knots * scenarios } else { 0 }],
            ..Partial::default()
        };
        let deflators = Deflators::new(market, program, book.steps);
        Self { job, program, deflators, scenarios, steps: book.steps, spans: knots - 1, partial }
    }

    /// Adds the projection of the task's next policies, which may be one group's.
    pub fn add(&mut self, projection: &Projection, policies: usize, group: Option<usize>) {
        let deflated = self.add_net_outgo(projection);
        self.partial.deflated.add(&deflated);
        self.partial.groups.extend(group.map(|group| GroupFlows { group, deflated }));

        let Some((net, items)) = self.partial.items.split_last_mut() else { return };
        for (index, (sums, item)) in items.iter_mut().zip(&self.job.items).enumerate() {
            let mut by_step = Vec::with_capacity(projection.steps);
            for (step, row) in projection.flows[index].chunks(self.scenarios).enumerate() {
                by_step.push(sum(row));
                add_products(&mut sums.by_scenario, 1.0, row, self.deflators.row(item.timing, step));
            }
            add_into(&mut sums.by_step, &by_step);
            if item.by_policy {
                sums.by_policy.extend(&projection.policy_values[index]);
            }
        }
        if self.job.items[items.len()].by_policy {
            let mut values = vec![0.0; policies];
            for (item, of_item) in self.program.items.iter().zip(&projection.policy_values) {
                if let Some(sign) = outgo_sign(item.role) {
                    add_scaled(&mut values, sign, of_item);
                }
            }
            net.by_policy.extend(values);
        }
    }

    /// The projection's deflated net outgo, which is also spread over the knots.
    fn add_net_outgo(&mut self, projection: &Projection) -> DeflatedFlows {
        let (mut deflated, mut row) = (DeflatedFlows::default(), vec![0.0; self.scenarios]);
        for (half_steps, timing) in TIMINGS.into_iter().enumerate() {
            let items =
                self.program.items.iter().zip(&projection.flows).filter(|(item, _)| item.timing == timing);
            let flows: Vec<_> =
                items.filter_map(|(item, flows)| Some((outgo_sign(item.role)?, flows))).collect();
            for step in (0..projection.steps).filter(|_| !flows.is_empty()) {
                row.fill(0.0);
                for (sign, flows) in &flows {
                    add_products(
                        &mut row,
                        *sign,
                        &flows[step * self.scenarios..],
                        self.deflators.row(timing, step),
                    );
                }
                deflated.at_mut(timing).push(sum(&row));
                if !self.partial.knots.is_empty() {
                    let position = ((2 * step + half_steps) * self.spans) as f64 / (2 * self.steps) as f64;
                    let knot = (position as usize).min(self.spans - 1);
                    let later = position - knot as f64;
                    add_scaled(&mut self.partial.knots[knot * self.scenarios..], 1.0 - later, &row);
                    add_scaled(&mut self.partial.knots[(knot + 1) * self.scenarios..], later, &row);
                }
            }
        }
        deflated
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
