//! Projects a task's policies, and hands each item to the sums that count it.

use inforce_common::{Basis, Book, Job, Market, Partial, add_scaled, outgo_sign};
use inforce_engine::{Fault, Keep, Model, Policies};
use inforce_formula::Program;
use inforce_math::VectorPath;

use super::deflators::Deflators;
use super::sums::{Counted, Sums};

/// Adds up the projections of one task.
pub struct Reducer<'a> {
    /// What the job needs of each of the product's items.
    pub keep: Vec<Keep>,
    whole: Sums<'a>,
    /// The fixed items, where they are kept apart from others.
    fixed: Option<Sums<'a>>,
    /// The fixed items that scenario values need, each with its amounts by step.
    flows: Vec<(Counted, Vec<f64>)>,
    earnings: Option<usize>,
}

impl<'a> Reducer<'a> {
    pub fn new(job: &'a Job, program: &Program, book: &'a Book, market: &Market, scenarios: usize) -> Self {
        let is_fixed = |item: usize| job.on_curve.as_ref().is_some_and(|on_curve| on_curve.fixed[item]);
        let net_by_policy = job.items.len().checked_sub(1).is_some_and(|net| job.keeps_by_policy(net));
        let lines = program.lines().enumerate().flat_map(|(line, parts)| vec![line; parts.len()]);
        let (mut keep, mut counted) = (Vec::new(), Vec::new());
        for (item, (described, line)) in program.items.iter().zip(lines).enumerate() {
            let sign = outgo_sign(described.role);
            keep.push(match job.items.get(line) {
                _ if job.basis == Basis::Stochastic && is_fixed(item) => Keep::Nothing,
                // A job with no items of its own, as under a duration's shocks, needs the cash flows alone.
                None if sign.is_none() => Keep::Nothing,
                Some(own) if own.by_policy || sign.is_some() && net_by_policy => Keep::PolicyValues,
                _ => Keep::Totals,
            });
            if keep[item] != Keep::Nothing {
                counted.push(Counted { item, line, row: counted.len(), timing: described.timing, sign });
            }
        }
        let fixed: Vec<_> = counted.iter().copied().filter(|item| is_fixed(item.item)).collect();
        let has_scenario_values = market.shared && !job.items.is_empty();
        let valued = fixed.iter().filter(|item| item.sign.is_some() || Some(item.line) == job.earnings);
        let flows =
            valued.filter(|_| has_scenario_values).map(|&item| (item, vec![0.0; book.steps])).collect();
        let is_apart =
            job.basis == Basis::Deterministic && job.on_curve.as_ref().is_some_and(|own| !own.is_all);
        Self {
            keep,
            whole: Sums::new(job, program, book, scenarios, counted),
            fixed: is_apart.then(|| Sums::new(job, program, book, scenarios, fixed)),
            flows,
            earnings: job.earnings,
        }
    }

    /// Projects the task's next policies, which may be one group's, and adds them.
    pub fn add(
        &mut self,
        model: &Model,
        deflators: &Deflators<'_>,
        policies: &Policies,
        group: Option<usize>,
    ) -> Result<(), Fault> {
        let (market, keep) = (deflators.market, self.keep.clone());
        let values = model.project_by_step(policies, market, &keep, &mut |step, totals| {
            self.add_step(step, totals, deflators)
        })?;
        self.end_policies(policies.count, &values, group);
        Ok(())
    }

    /// Adds the next step of the policies in hand.
    pub fn add_step(&mut self, step: usize, totals: &[f64], deflators: &Deflators<'_>) {
        VectorPath::current().run(
            #[inline(always)]
            || {
                for sums in [&mut self.whole].into_iter().chain(&mut self.fixed) {
                    sums.add_step(step, totals, deflators);
                }
            },
        );
        self.flows.iter_mut().for_each(|(item, amounts)| amounts[step] += totals[item.row]);
    }

    /// Ends the `count` policies in hand, whose present values these are.
    pub fn end_policies(&mut self, count: usize, values: &[Vec<f64>], group: Option<usize>) {
        for sums in [&mut self.whole].into_iter().chain(&mut self.fixed) {
            sums.end_policies(count, values, group);
        }
    }

    /// Whether [`Self::discount_fixed_flows`] has anything to discount.
    pub fn has_fixed_flows(&self) -> bool {
        self.flows.iter().flat_map(|(_, amounts)| amounts).any(|&amount| amount != 0.0)
    }

    /// Appends the present values of the fixed net outgo and earnings in each of a block's scenarios.
    pub fn discount_fixed_flows(&self, deflators: &Deflators<'_>, [outgo, earnings]: &mut [Vec<f64>; 2]) {
        let (first, scenarios) = (outgo.len(), deflators.market.scenarios);
        outgo.resize(first + scenarios, 0.0);
        earnings.resize(first + scenarios, 0.0);
        for (item, amounts) in &self.flows {
            let mut values = vec![0.0; scenarios];
            for (step, &amount) in amounts.iter().enumerate() {
                add_scaled(&mut values, amount, deflators.row(item.timing, step));
            }
            add_scaled(&mut outgo[first..], item.sign.unwrap_or(0.0), &values);
            add_scaled(&mut earnings[first..], f64::from(Some(item.line) == self.earnings), &values);
        }
    }

    pub fn finish(self) -> Partial {
        Partial { fixed: self.fixed.map(|sums| Box::new(sums.finish())), ..self.whole.finish() }
    }
}
