//! The merge against direct sums over a made-up ledger, however the plan splits it.

use inforce_common::*;
use inforce_formula::program::{Role, Timing};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::schema::{CASH_FLOWS, PRESENT_VALUES, SCENARIO_VALUES};
use crate::{Results, Run, Table};

const STEPS: usize = 3;

/// Every policy's outgo by scenario and step. The amounts are whole, so their sums are exact in any order.
#[derive(Clone, Copy, Debug)]
struct Ledger {
    policies: usize,
    scenarios: usize,
    block: usize,
    cost_ns: u64,
    salt: usize,
}

impl Ledger {
    /// `scenario` is `None` on the deterministic basis.
    fn amount(self, policy: usize, scenario: Option<usize>, step: usize) -> f64 {
        ((policy * 31 + scenario.map_or(5, |scenario| scenario * 17) + step * 7 + self.salt) % 101) as f64
    }

    fn value(self, policy: usize, scenario: Option<usize>) -> f64 {
        (0..STEPS).map(|step| self.amount(policy, scenario, step)).sum()
    }

    fn valuation(self, blobs: &mut Blobs) -> Valuation {
        let chunk = |first: usize| {
            let ids: PolicyIds =
                (first..self.policies.min(first + CHUNK_POLICIES)).map(|policy| policy.to_string()).collect();
            let ids = blobs.insert(encode(&ids));
            Chunk { columns: ids, ids }
        };

        let item =
            JobItem { name: NET_OUTGO.into(), role: Role::Report, timing: Timing::End, by_policy: true };
        let chunks = (0..self.policies).step_by(CHUNK_POLICIES).map(chunk).collect();
        let book = Book { chunks, ..fixture::book(self.policies, STEPS, self.cost_ns) };
        let mut valuation =
            fixture::valuation(vec![book], vec![fixture::market(self.scenarios, self.block, STEPS)]);
        valuation.jobs.iter_mut().for_each(|job| job.items.push(item.clone()));
        let cell = CaseJobs {
            deterministic: Some(JobId(0)),
            stochastic: (self.scenarios > 0).then_some(JobId(1)),
            option: None,
        };
        let case = Case {
            book: BookId(0),
            assets: None,
            credit_cost_bp: 0.0,
            investment_expense_bp: 0.0,
            cells: vec![cell],
            policy_flows: Vec::new(),
        };
        Valuation {
            segments: vec![Segment { name: "book".into(), side: Side::Liability }],
            variants: vec![Variant {
                funds: Vec::new(),
                regimes: Vec::new(),
                name: "base".into(),
                parent: None,
                grid: None,
                coordinates: Vec::new(),
                goal: None,
                cases: vec![case],
            }],
            shocks: vec![ShockLabel {
                name: "base".into(),
                automatic: false,
                for_regime: false,
                parallel_bp: Some(0.0),
            }],
            ..valuation
        }
    }

    fn partial(self, task: &Task) -> Partial {
        let scenarios = || task.scenarios.clone().map(|scenario| (task.job == JobId(1)).then_some(scenario));
        let policies = || task.policies.clone();
        let in_step = |step| {
            policies()
                .flat_map(|policy| scenarios().map(move |scenario| self.amount(policy, scenario, step)))
                .sum()
        };
        let item = ItemSums {
            at_year_ends: Vec::new(),
            by_step: (0..STEPS).map(in_step).collect(),
            by_scenario: scenarios()
                .map(|scenario| policies().map(|policy| self.value(policy, scenario)).sum())
                .collect(),
            by_policy: policies()
                .map(|policy| scenarios().map(|scenario| self.value(policy, scenario)).sum())
                .collect(),
        };
        let deflated = DeflatedFlows { end: item.by_step.clone(), ..DeflatedFlows::default() };
        Partial { items: vec![item], deflated, ..Partial::default() }
    }

    fn run<T>(self, damage: impl Fn(&mut Partial) + Sync, action: impl FnOnce(Run<'_>) -> T) -> T {
        let mut blobs = Blobs::default();
        let valuation = self.valuation(&mut blobs);
        let plan = Plan::new(&valuation);
        let read = |index| {
            let mut partial = self.partial(&plan.task(index).unwrap());
            damage(&mut partial);
            Ok(encode(&partial))
        };
        action(Run {
            valuation: &valuation,
            plan: &plan,
            blobs: &blobs,
            provenance: &Provenance::default(),
            read: &read,
        })
    }

    /// Writes the run, and checks every policy's row.
    fn write_and_check_policies(self) -> Results {
        let folder = tempfile::tempdir().unwrap();
        let results = self.run(|_| (), |run| run.write(folder.path(), &[]).unwrap());
        let mean = |policy| {
            (0..self.scenarios).map(|scenario| self.value(policy, Some(scenario))).sum::<f64>()
                / self.scenarios as f64
        };
        let table = Table::read_parquet(&folder.path().join("policy_values.parquet")).unwrap();
        for basis in ["deterministic", "stochastic"].into_iter().take(1 + self.scenarios.min(1)) {
            let rows: Vec<_> = table.rows().filter(|row| row.text("basis") == basis).collect();
            assert_eq!(rows.len(), self.policies);
            for (policy, row) in rows.into_iter().enumerate() {
                assert_eq!(row.text("policy_id"), policy.to_string());
                assert_eq!(
                    row.number("value"),
                    Some(if basis == "stochastic" { mean(policy) } else { self.value(policy, None) })
                );
            }
        }
        if self.scenarios > 0 {
            let costs = Table::read_parquet(&folder.path().join("policy_cfog.parquet")).unwrap();
            let expected = (0..self.policies).map(|policy| Some(mean(policy) - self.value(policy, None)));
            assert!(costs.rows().map(|row| row.number("cfog")).eq(expected));
        }
        assert_eq!(Results::read(folder.path()).unwrap(), results);
        results
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 16, failure_persistence: None, rng_seed: RngSeed::Fixed(2), ..ProptestConfig::default() })]

    #[test]
    fn any_split_into_tasks_merges_to_the_direct_sums(
        policies in 1..1500_usize, scenarios in 1..40_usize, pairs in 1..12_usize, cost in 0..14_u32, salt in 0..101_usize,
    ) {
        let ledger = Ledger { policies, scenarios, block: 2 * pairs, cost_ns: 10_u64.pow(cost), salt };
        let results = ledger.write_and_check_policies();
        let values = |schema| -> Vec<f64> {
            let rows = results.select(schema, &[]).into_iter().filter(|row| row.text("basis") != "deterministic");
            rows.filter_map(|row| row.number("value")).collect()
        };
        let by_scenario: Vec<f64> = (0..scenarios).map(|scenario| (0..policies).map(|policy| ledger.value(policy, Some(scenario))).sum()).collect();
        let in_step = |step| (0..policies * scenarios).map(|at| ledger.amount(at / scenarios, Some(at % scenarios), step)).sum::<f64>();
        prop_assert_eq!(values(&CASH_FLOWS), (0..STEPS).map(|step| in_step(step) / scenarios as f64).collect::<Vec<_>>());
        prop_assert_eq!(values(&PRESENT_VALUES), [by_scenario.iter().sum::<f64>() / scenarios as f64]);
        prop_assert_eq!(values(&SCENARIO_VALUES), by_scenario);
    }
}

#[test]
fn policies_keep_their_values_across_batches() {
    Ledger { policies: 4 * CHUNK_POLICIES + 7, scenarios: 0, block: 2, cost_ns: 1, salt: 0 }
        .write_and_check_policies();
}

#[test]
fn a_result_of_the_wrong_shape_is_refused() {
    let ledger = Ledger { policies: 3, scenarios: 4, block: 2, cost_ns: 1, salt: 0 };
    let error =
        ledger.run(|partial| partial.items[0].by_scenario.push(1.0), |run| run.measure().unwrap_err());
    assert!(error.to_string().contains("cannot be merged"), "{error}");
}
