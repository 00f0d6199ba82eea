//! A product with its tables, ready to project.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use inforce_formula::exchange::Exchange;
use inforce_formula::program::{Item, Program, Role};

use crate::compile::{self, Analysis, LaneAxis, Outputs, Pipeline};
use crate::data::{EachStep, Keep, Policies, Projection, ScenarioView, Table};
use crate::error::{Fault, ModelError};
use crate::linked::LinkedProgram;
use crate::profile::{self, Profile};
use crate::project::{self, Likeness, Outcome, PolicyRange, Tuning};
use crate::readings;
use crate::reference::Trace;
use crate::table::TableValues;
use crate::vector::Backend;

/// The longest horizon, in years.
pub const MAX_YEARS: u32 = 200;

/// Fewer policies than this are ordered by their horizons alone, where the lanes are scenarios and where they are policies.
const FEW_POLICIES: usize = 4;
const FEW_IN_LANES: usize = 500;

type LazyPipeline = OnceLock<Arc<Pipeline>>;

/// A program with its tables. It compiles its vector code on first use, so keep it between projections.
#[derive(Debug)]
pub struct Model {
    pub(crate) linked: LinkedProgram,
    pub(crate) analysis: Analysis,
    backend: Backend,
    pub(crate) tuning: Tuning,
    pipelines: Mutex<HashMap<Outputs, Arc<LazyPipeline>>>,
    readings: OnceLock<Option<Pipeline>>,
}

impl Model {
    /// A model on this processor's fastest code. `tables` has one entry for each of the program's.
    ///
    /// # Errors
    /// [`ModelError`] when a table has conflicting rows or is not the shape that the program declares.
    pub fn new(program: Arc<Program>, tables: &[Arc<Table>]) -> Result<Self, ModelError> {
        Self::with_backend(program, tables, Backend::current())
    }

    /// A model on the given code. Every backend gives the same bits.
    ///
    /// # Errors
    /// As [`Self::new`].
    pub fn with_backend(
        program: Arc<Program>,
        tables: &[Arc<Table>],
        backend: Backend,
    ) -> Result<Self, ModelError> {
        Self::linking(program, &tables.iter().cloned().map(TableValues::Rows).collect::<Vec<_>>(), backend)
    }

    /// As [`Self::new`], where some of the tables are functions.
    ///
    /// # Errors
    /// As [`Self::new`].
    pub fn with_computed(program: Arc<Program>, tables: &[TableValues]) -> Result<Self, ModelError> {
        Self::linking(program, tables, Backend::current())
    }

    fn linking(program: Arc<Program>, tables: &[TableValues], backend: Backend) -> Result<Self, ModelError> {
        let analysis = Analysis::new(&program)?;
        let linked = LinkedProgram::new(program, tables)?;
        Ok(Self {
            linked,
            analysis,
            backend,
            tuning: Tuning::default(),
            pipelines: Mutex::default(),
            readings: OnceLock::new(),
        })
    }

    /// The program.
    pub fn program(&self) -> &Program {
        &self.linked.program
    }

    /// The number of steps that each policy is projected for.
    ///
    /// # Errors
    /// A [`Fault`] for the first policy whose horizon is not a whole number of steps within [`MAX_YEARS`].
    pub fn horizons(&self, policies: &Policies) -> Result<Vec<u32>, Fault> {
        self.checked_horizons(policies, &self.encode(policies)?)
    }

    /// Projects the policies on every scenario, on the calling thread. The order of each sum follows from
    /// the arguments alone.
    ///
    /// # Errors
    /// The first [`Fault`] of the first policy that has one.
    pub fn project(
        &self,
        policies: &Policies,
        market: &ScenarioView,
        policy_values: bool,
    ) -> Result<Projection, Fault> {
        let (mut steps, mut flows) = (0, vec![Vec::new(); self.program().items.len()]);
        let keep = |item: &Item| {
            if policy_values && item.role != Role::Balance { Keep::PolicyValues } else { Keep::Totals }
        };
        let keep: Vec<Keep> = self.program().items.iter().map(keep).collect();
        let policy_values = self.project_by_step(policies, market, &keep, &mut |step, totals| {
            steps = step + 1;
            flows
                .iter_mut()
                .zip(totals.chunks(market.scenarios.max(1)))
                .for_each(|(flow, row)| flow.extend(row));
        })?;
        Ok(Projection { steps, scenarios: market.scenarios, flows, policy_values })
    }

    /// As [`Self::project`], but `keep` says what to keep of each item, and the totals are handed over a
    /// step at a time, in order. It returns [`Projection::policy_values`].
    ///
    /// # Errors
    /// As [`Self::project`]. What was handed over before then is of no use.
    pub fn project_by_step(
        &self,
        policies: &Policies,
        market: &ScenarioView,
        keep: &[Keep],
        each_step: &mut EachStep,
    ) -> Result<Vec<Vec<f64>>, Fault> {
        Ok(self.run(policies, market, keep, self.tuning, each_step)?.policy_values)
    }

    /// Times such a projection, and divides the time among the program's nodes. It is run until its code has settled,
    /// so compiling is not counted.
    ///
    /// # Errors
    /// As [`Self::project`].
    pub fn profile(
        &self,
        policies: &Policies,
        market: &ScenarioView,
        keep: &[Keep],
    ) -> Result<Profile, Fault> {
        let tuning = Tuning { patience: 0, is_timed: true };
        for _ in 0..2 {
            self.run(policies, market, keep, tuning, &mut |_, _| {})?;
        }
        let start = std::time::Instant::now();
        let outcome = self.run(policies, market, keep, tuning, &mut |_, _| {})?;
        Ok(profile::divide(
            &outcome.usages,
            start.elapsed().as_secs_f64(),
            &self.analysis,
            &self.linked.tables,
        ))
    }

    pub(crate) fn run(
        &self,
        policies: &Policies,
        market: &ScenarioView,
        keep: &[Keep],
        tuning: Tuning,
        each_step: &mut EachStep,
    ) -> Result<Outcome, Fault> {
        let columns = self.encode(policies)?;
        let horizons = self.checked_horizons(policies, &columns)?;
        self.check_market(market, &horizons)?;

        let lanes = LaneAxis::for_scenarios(market.scenarios);
        if keep.len() != self.program().items.len() {
            return Err(self.fault(0, "the lines asked for are not the product's".to_owned()));
        }
        let pipeline = &self.pipeline(Outputs::Items { lanes, keep: keep.to_vec() });
        let likeness = self.likeness(&columns, &horizons, lanes);
        let among =
            |range| PolicyRange { columns: &columns, horizons: &horizons, likeness: &likeness, range };
        let mut scenario = match project::run(pipeline, &among(0..policies.count), market, tuning, each_step)
        {
            Ok(outcome) => return Ok(outcome),
            Err(non_finite) => non_finite.scenario,
        };
        let run = |range| project::run(pipeline, &among(range), market, tuning, &mut |_, _| {});

        // The vector code knows only that a total is not finite. Halving finds the policy at no more than
        // the cost of the projection, and the reference evaluator finds the cause.
        let mut suspects = 0..policies.count;
        while suspects.len() > 1 {
            let middle = suspects.start + suspects.len() / 2;
            suspects = if run(suspects.start..middle).is_err() {
                suspects.start..middle
            } else {
                middle..suspects.end
            };
        }
        if let Err(non_finite) = run(suspects.clone()) {
            scenario = non_finite.scenario;
        }
        let policy = suspects.start;
        let trace =
            Trace::new(&self.linked, policies, policy, Some((market, scenario)), horizons[policy] as usize);
        Err(trace
            .first_fault()
            .or_else(|| trace.first_overflow())
            .unwrap_or_else(|| self.fault(policy, "the amounts are too large to add up".to_owned())))
    }

    /// Every value of one policy on one scenario, from the reference evaluator.
    ///
    /// # Errors
    /// A [`Fault`] in the horizon. Later faults are in the [`Trace`].
    pub fn trace(
        &self,
        policies: &Policies,
        policy: usize,
        market: &ScenarioView,
        scenario: usize,
    ) -> Result<Trace<'_>, Fault> {
        self.encode(policies)?;
        if policy >= policies.count || scenario >= market.scenarios {
            return Err(self.fault(policy, "there is no such policy or scenario".to_owned()));
        }
        let horizon = self.reference_horizon(policies, policy)?;
        self.check_market(market, &[horizon]).map_err(|fault| Fault { policy, ..fault })?;
        Ok(Trace::new(&self.linked, policies, policy, Some((market, scenario)), horizon as usize))
    }

    pub(crate) fn pipeline(&self, outputs: Outputs) -> Arc<Pipeline> {
        // The lock is given back before compiling, so that threads can compile different pipelines at once.
        let slot = self
            .pipelines
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .entry(outputs.clone())
            .or_default()
            .clone();
        slot.get_or_init(|| Arc::new(compile::pipeline(&self.linked, &self.analysis, self.backend, &outputs)))
            .clone()
    }

    /// The kernels that tell when each policy reads its fund, unless that is in every step.
    pub(crate) fn readings(&self) -> Option<&Pipeline> {
        let compile = || {
            let program = Arc::new(readings::of(self.program(), &self.analysis)?);
            let (analysis, LinkedProgram { symbols, tables, .. }) =
                (Analysis::new(&program).ok()?, &self.linked);
            let linked = LinkedProgram { program, symbols: symbols.clone(), tables: tables.clone() };
            let outputs = Outputs::Items { lanes: LaneAxis::Policies, keep: vec![Keep::PolicyValues; 2] };
            Some(compile::pipeline(&linked, &analysis, self.backend, &outputs))
        };
        self.readings.get_or_init(compile).as_ref()
    }

    pub(crate) fn likeness(&self, columns: &[Cow<[f64]>], horizons: &[u32], lanes: LaneAxis) -> Likeness {
        let (bits, count) =
            (|values: Vec<f64>| values.into_iter().map(f64::to_bits).collect(), horizons.len());
        let mut likeness = Likeness::default();
        if count >= if lanes == LaneAxis::Policies { FEW_IN_LANES } else { FEW_POLICIES } {
            likeness.options =
                bits(project::of_each_policy(&self.pipeline(Outputs::Options), columns, count));
        }
        if count >= FEW_IN_LANES && lanes == LaneAxis::Policies {
            likeness.phases = bits(project::phases(&self.pipeline(Outputs::Phases), columns, horizons));
        }
        likeness
    }

    pub(crate) fn encode<'a>(&self, policies: &'a Policies) -> Result<Vec<Cow<'a, [f64]>>, Fault> {
        let mut symbols = self.linked.symbols.clone();
        let columns: Vec<_> = policies.columns.iter().map(|column| symbols.encode(column)).collect();
        if columns.len() != self.program().columns.len()
            || columns.iter().any(|column| column.len() != policies.count)
        {
            return Err(self.fault(0, "the policies do not have the product's columns".to_owned()));
        }
        for (column, declared) in columns.iter().zip(&self.program().columns) {
            if let Some(policy) = column.iter().position(|value| !value.is_finite()) {
                return Err(self.fault(policy, format!("{} is not a finite number", declared.name)));
            }
        }
        Ok(columns)
    }

    pub(crate) fn checked_horizons(
        &self,
        policies: &Policies,
        columns: &[Cow<[f64]>],
    ) -> Result<Vec<u32>, Fault> {
        let pipeline = &self.pipeline(Outputs::Horizon);
        let horizons = project::of_each_policy(pipeline, columns, policies.count).into_iter().enumerate();
        horizons
            .map(|(policy, steps)| {
                self.whole_steps(steps).map_or_else(|| self.reference_horizon(policies, policy), Ok)
            })
            .collect()
    }

    fn reference_horizon(&self, policies: &Policies, policy: usize) -> Result<u32, Fault> {
        let steps = Trace::new(&self.linked, policies, policy, None, 1).number(self.program().horizon, 0)?;
        self.whole_steps(steps).ok_or_else(|| {
            let help = if steps < 0.0 {
                "filter out policies that have ended, or write `max(..., 0)`".to_owned()
            } else {
                format!("a horizon is a whole number of steps, and at most {MAX_YEARS} years")
            };
            Fault { help: Some(help), ..self.fault(policy, format!("the horizon is {steps} steps")) }
        })
    }

    fn whole_steps(&self, steps: f64) -> Option<u32> {
        let whole = steps as u32;
        (f64::from(whole) == steps && whole <= MAX_YEARS.saturating_mul(self.program().steps_per_year))
            .then_some(whole)
    }

    pub(crate) fn check_market(&self, market: &ScenarioView, horizons: &[u32]) -> Result<(), Fault> {
        if let Some(policy) = horizons.iter().position(|&steps| steps as usize > market.steps) {
            let cause =
                format!("the horizon is {} steps, but the scenarios have {}", horizons[policy], market.steps);
            return Err(self.fault(policy, cause));
        }
        let whole = |values: &&[f64]| values.len() == market.steps * market.scenarios;
        if market.series.len() != self.program().series.len()
            || !market.series.iter().chain([&market.discount]).all(whole)
        {
            return Err(self.fault(0, "the scenarios do not have the product's series".to_owned()));
        }
        let names = self.program().series.iter().map(String::as_str).chain(["discount"]);
        for (values, name) in market.series.iter().chain([&market.discount]).zip(names) {
            if Exchange::of(name).is_some() || project::all_finite(values) {
                continue;
            }
            let at = values.iter().position(|value| !value.is_finite()).unwrap_or(0);
            let fault = self.fault(0, format!("the scenario's {name} is not a finite number"));
            return Err(Fault {
                scenario: Some(at % market.scenarios),
                step: Some(at / market.scenarios),
                ..fault
            });
        }
        Ok(())
    }

    /// A fault of a policy as a whole, placed at the horizon's formula.
    pub(crate) fn fault(&self, policy: usize, cause: String) -> Fault {
        let origin = self.program().origins[self.program().horizon.index()].clone();
        Fault { policy, scenario: None, step: None, origin, cause, help: None }
    }
}
