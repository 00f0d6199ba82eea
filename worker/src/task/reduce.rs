//! Reduces cash flows by step and scenario to the few vectors of a [`Partial`].

use inforce_common::{
    Basis, Book, DeflatedFlows, GroupFlows, ItemSums, Job, Partial, add_into, add_products, add_scaled,
    outgo_sign, sum,
};
use inforce_engine::{Fault, Keep, Model, Policies, ScenarioView};
use inforce_formula::Program;
use inforce_formula::program::{Item, Role, Timing};
use inforce_math::VectorPath;

const TIMINGS: [Timing; 3] = [Timing::Start, Timing::Middle, Timing::End];

/// A block's deflators for each point in a step.
pub struct Deflators<'a> {
    market: &'a ScenarioView<'a>,
    ones: Vec<f64>,
    middle: Vec<f64>,
}

impl<'a> Deflators<'a> {
    /// For the first `steps` steps, and the timings that a program uses.
    pub fn new(market: &'a ScenarioView<'a>, program: &Program, steps: usize) -> Self {
        let steps = if program.items.iter().any(|item| item.timing == Timing::Middle) { steps } else { 0 };
        let mut middle = vec![0.0; steps * market.scenarios];
        for step in 0..steps {
            market.deflators(
                Timing::Middle,
                step,
                0,
                &mut middle[step * market.scenarios..][..market.scenarios],
            );
        }
        Self { market, ones: vec![1.0; market.scenarios], middle }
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

/// What a job needs of each of the product's items. One with no items of its own, as under a duration's shocks,
/// needs the cash flows alone.
fn needed(job: &Job, program: &Program, lines: &[usize]) -> Vec<Keep> {
    let net_by_policy = job.items.last().is_some_and(|net| net.by_policy);
    let needed = |(item, line): (&Item, &usize)| match (job.items.get(*line), outgo_sign(item.role)) {
        (None, None) => Keep::Nothing,
        (Some(own), sign) if own.by_policy || sign.is_some() && net_by_policy => Keep::PolicyValues,
        _ => Keep::Totals,
    };
    program.items.iter().zip(lines).map(needed).collect()
}

/// Adds up the projections of one task.
pub struct Reducer<'a> {
    job: &'a Job,
    program: &'a Program,
    /// For each of the program's items, the job's item that it is all or part of.
    lines: Vec<usize>,
    pub keep: Vec<Keep>,
    /// For each timing, its cash flows: where each is among the items kept, and its sign as outgo.
    cash_flows: [Vec<(usize, f64)>; 3],
    deflators: Deflators<'a>,
    scenarios: usize,
    /// The book's length and the number of spans between its knots.
    steps: usize,
    spans: usize,
    partial: Partial,
}

impl<'a> Reducer<'a> {
    pub fn new(job: &'a Job, program: &'a Program, market: &'a ScenarioView<'a>, book: &Book) -> Self {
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
        let lines: Vec<_> =
            program.lines().enumerate().flat_map(|(line, parts)| vec![line; parts.len()]).collect();
        let keep = needed(job, program, &lines);
        let kept = program.items.iter().zip(&keep).filter(|(_, keep)| **keep != Keep::Nothing).enumerate();
        let cash_flows = TIMINGS.map(|timing| {
            let timely = kept.clone().filter(|(_, (item, _))| item.timing == timing);
            timely.filter_map(|(row, (item, _))| Some((row, outgo_sign(item.role)?))).collect()
        });
        Self {
            job,
            program,
            lines,
            keep,
            cash_flows,
            deflators,
            scenarios,
            steps: book.steps,
            spans: knots - 1,
            partial,
        }
    }

    /// Projects the task's next policies, which may be one group's, and adds them.
    pub fn add(&mut self, model: &Model, policies: &Policies, group: Option<usize>) -> Result<(), Fault> {
        let (keep, mut deflated) = (self.keep.clone(), DeflatedFlows::default());
        let mut net = vec![0.0; self.scenarios];
        let policy_values =
            model.project_by_step(policies, self.deflators.market, &keep, &mut |step, totals| {
                VectorPath::current().run(
                    #[inline(always)]
                    || {
                        self.add_items(step, totals);
                        self.add_net_outgo(step, totals, &mut net, &mut deflated);
                    },
                )
            })?;
        self.partial.deflated.add(&deflated);
        self.partial.groups.extend(group.map(|group| GroupFlows { group, deflated }));

        let Some((net, items)) = self.partial.items.split_last_mut() else { return Ok(()) };
        let mut by_line = vec![Vec::new(); items.len()];
        for (&line, values) in
            self.lines.iter().zip(&policy_values).filter(|(line, _)| self.job.items[**line].by_policy)
        {
            add_into(&mut by_line[line], values);
        }
        items.iter_mut().zip(by_line).for_each(|(sums, values)| sums.by_policy.extend(values));
        if self.job.items[items.len()].by_policy {
            let mut values = vec![0.0; policies.count];
            for (item, of_item) in self.program.items.iter().zip(&policy_values) {
                if let Some(sign) = outgo_sign(item.role) {
                    add_scaled(&mut values, sign, of_item);
                }
            }
            net.by_policy.extend(values);
        }
        Ok(())
    }

    /// A job that has items has all of the product's, and then the net outgo.
    #[inline(always)]
    fn add_items(&mut self, step: usize, totals: &[f64]) {
        let items = self.program.items.iter().zip(&self.lines);
        for ((item, &line), row) in items.zip(totals.chunks(self.scenarios)) {
            let Some(sums) = self.partial.items.get_mut(line) else { return };
            sums.by_step.resize(sums.by_step.len().max(step + 1), 0.0);
            sums.by_step[step] += sum(row);
            add_products(&mut sums.by_scenario, 1.0, row, self.deflators.row(item.timing, step));
        }
    }

    /// Appends a step's deflated net outgo, and spreads it over the knots. `net` is room for it by scenario.
    #[inline(always)]
    fn add_net_outgo(&mut self, step: usize, totals: &[f64], net: &mut [f64], deflated: &mut DeflatedFlows) {
        for (half_steps, (timing, flows)) in TIMINGS.into_iter().zip(&self.cash_flows).enumerate() {
            if flows.is_empty() {
                continue;
            }
            net.fill(0.0);
            for &(row, sign) in flows {
                add_products(net, sign, &totals[row * self.scenarios..], self.deflators.row(timing, step));
            }
            deflated.at_mut(timing).push(sum(net));
            if !self.partial.knots.is_empty() {
                let position = ((2 * step + half_steps) * self.spans) as f64 / (2 * self.steps) as f64;
                let knot = (position as usize).min(self.spans - 1);
                let later = position - knot as f64;
                add_scaled(&mut self.partial.knots[knot * self.scenarios..], 1.0 - later, net);
                add_scaled(&mut self.partial.knots[(knot + 1) * self.scenarios..], later, net);
            }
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
