//! The engine as a whole: against closed forms, against the reference evaluator, and in what work it avoids.

mod economy;
mod faults;
mod funds;
mod loops;
mod oracle;
mod random_product;
mod tables;
mod walkthrough;

use std::sync::Arc;

use inforce_formula::Program;

use crate::{Backend, Column, Fault, Keep, KeyColumn, Model, Policies, Projection, ScenarioView, Table};

fn compile(text: &str, steps_per_year: u32) -> Arc<Program> {
    Arc::new(
        inforce_formula::compile(text, steps_per_year).unwrap_or_else(|errors| panic!("{errors}\n{text}")),
    )
}

fn texts(cells: &[&str]) -> Column {
    Column::Texts {
        dictionary: cells.iter().map(|&cell| cell.to_owned()).collect(),
        codes: (0..cells.len() as u32).collect(),
    }
}

fn numbers(cells: &[f64]) -> Column {
    Column::Numbers(cells.to_vec())
}

fn table(keys: Vec<Column>, values: Column) -> Arc<Table> {
    let keys = keys.into_iter().map(|column| KeyColumn::Values { column, keep_last: false }).collect();
    Arc::new(Table { source: "rates.csv".to_owned(), keys, values })
}

/// The columns that a program reads, picked by name.
fn policies(program: &Program, given: &[(&str, Column)]) -> Policies {
    let find = |name: &str| given.iter().find(|(other, _)| *other == name).unwrap().1.clone();
    let columns = program.columns.iter().map(|column| find(&column.name)).collect();
    Policies { count: given.first().map_or(1, |(_, column)| column.len()), columns }
}

/// A market in which every series has the same values.
struct Paths {
    scenarios: usize,
    discount: Vec<f64>,
    series: Vec<f64>,
}

impl Paths {
    fn new(scenarios: usize, steps: usize, mut value: impl FnMut(usize, usize) -> f64) -> Self {
        let cells = || (0..steps).flat_map(|step| (0..scenarios).map(move |scenario| (step, scenario)));
        let discount =
            cells().map(|(step, scenario)| 1.0 / (1.0 + 0.01 * (step + 1 + scenario % 3) as f64)).collect();
        Self { scenarios, discount, series: cells().map(|(step, scenario)| value(step, scenario)).collect() }
    }

    fn market(&self, program: &Program) -> ScenarioView<'_> {
        let steps = self.discount.len() / self.scenarios;
        ScenarioView {
            scenarios: self.scenarios,
            steps,
            discount: &self.discount,
            series: vec![&self.series; program.series.len()],
        }
    }
}

/// Projects on the general version alone, on a mixture, and on every backend with a version for each signature,
/// and insists that they agree to the bit.
fn project(
    program: &Arc<Program>,
    tables: &[Arc<Table>],
    policies: &Policies,
    paths: &Paths,
) -> Result<Projection, Fault> {
    let bits = |result: &Result<Projection, Fault>| {
        let values = |p: Projection| {
            p.flows.iter().chain(&p.policy_values).flatten().map(|v| v.to_bits()).collect::<Vec<_>>()
        };
        result.clone().map(values)
    };
    let backends = Backend::available();
    let patient = [(backends[0], usize::MAX), (backends[backends.len() - 1], 400)];
    let ways = patient.into_iter().chain(backends.into_iter().map(|backend| (backend, 0)));
    let mut results = ways.map(|(backend, patience)| {
        let mut model = Model::with_backend(program.clone(), tables, backend).unwrap();
        model.tuning.patience = patience;
        (backend, patience, model.project(policies, &paths.market(program), true))
    });
    let (.., first) = results.next().unwrap();
    for (backend, patience, result) in results {
        assert!(
            bits(&result) == bits(&first),
            "{backend:?} with a patience of {patience} differs from the portable interpreter"
        );
    }
    first
}

#[test]
fn a_reserve_by_look_ahead_is_the_annuity_certain() {
    let program = compile(
        "policy term: integer
         horizon = term
         annuity = (1 + next(annuity, 0)) / 1.05
         balance share = annuity / initial(annuity)",
        1,
    );
    let annuity = |years: f64| (1.0 - inforce_math::pow(1.05, -years)) / 0.05;
    let terms = [3.0, 10.0, 0.0, 7.0];
    for scenarios in [1, 20] {
        let book = policies(&program, &[("term", numbers(&terms))]);
        let projection = project(&program, &[], &book, &Paths::new(scenarios, 10, |_, _| 0.0)).unwrap();
        for (at, share) in projection.flows[0].iter().enumerate() {
            let year = (at / scenarios) as f64;
            let expected: f64 =
                terms.iter().filter(|&&n| n > year).map(|n| annuity(n - year) / annuity(*n)).sum();
            assert!((share - expected).abs() < 1e-13, "year {year}: {share} for {expected}");
        }
    }
}

#[test]
fn two_states_that_swap_are_not_confused() {
    let program = compile("market m\nhorizon = 5\na = prev(b, m)\nb = prev(a, 2 * m)\nreport r = a", 1);
    let projection = project(&program, &[], &policies(&program, &[]), &Paths::new(1, 5, |_, _| 1.0)).unwrap();
    assert_eq!(projection.flows[0], [1.0, 2.0, 1.0, 2.0, 1.0]);
}

#[test]
fn a_cash_flow_that_is_zero_for_every_policy_totals_exactly_zero() {
    let program = compile(
        "policy x: number\nhorizon = 1\nreport gross = x
         report ceded = if x > 20 then x else 0\nreport kept = if x > 20 then 0 else x
         outgo left at end = gross - ceded - kept\nbalance owed = kept + ceded - gross",
        1,
    );
    let amounts: Vec<f64> = (1..400).map(|policy| 0.1 * f64::from(policy)).collect();
    let book = policies(&program, &[("x", numbers(&amounts))]);
    let projection = project(&program, &[], &book, &Paths::new(1, 1, |_, _| 0.0)).unwrap();
    assert_eq!(projection.flows[3..], [[0.0], [0.0]]);
}

#[test]
fn a_book_with_no_policies_or_no_steps_is_worth_nothing() {
    let program = compile("policy term: integer\nhorizon = term\noutgo paid at end = 1", 1);
    for terms in [&[][..], &[0.0]] {
        let book = policies(&program, &[("term", numbers(terms))]);
        let projection = project(&program, &[], &book, &Paths::new(20, 1, |_, _| 0.0)).unwrap();
        assert_eq!((projection.steps, &projection.policy_values[0][..]), (0, terms));
    }
}
