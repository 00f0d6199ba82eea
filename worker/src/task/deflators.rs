//! Deflators for each point in a step.

use inforce_engine::ScenarioView;
use inforce_formula::Program;
use inforce_formula::program::Timing;

/// Of one block of scenarios.
pub struct Deflators<'a> {
    pub market: &'a ScenarioView<'a>,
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
