//! Random funds against the reference evaluator.
//!
//! With no loop in a step, only one set of series gives itself back when each policy is traced on it and the
//! totals are taken. So the engine's series are right if they do.

use inforce_formula::exchange::Exchange;
use inforce_formula::program::Role;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::random_product::random_product;
use super::*;
use crate::{
    Exchanged, FundError, FundMarket, Member, Trace, check_order, project_fund, reads_fund_in_every_step,
};

const STEPS: usize = 9;

const FUND_READS: [&str; 4] = [
    "total(a.out) / 50",
    "prev(total(a.out), 3) / 50 + total(b.out) / 20",
    "prev(total(a.out) / 50, total(b.out) / 20) + s",
    "if t mod 2 == 0 then total(liabilities.out) / 70 else s",
];
const PRODUCT_READS: [&str; 6] = [
    "fund.out",
    "s",
    "s + prev(fund.out, 0)",
    "if (t + n) mod 4 == 1 then fund.out else s",
    "if t mod 4 == 3 and flag then fund.out else prev(m, fund.out)",
    "if s > 0.3 then fund.out else if t == 5 then 2 * fund.out else 0",
];
const HANDED: [&str; 4] = ["r0", "prev(r0, a)", "q0", "if t mod 3 == 0 then q1 else prev(q0, 1)"];

/// A program whose last lines are handed over under these names.
fn handing(text: &str, steps_per_year: u32, names: &[&str]) -> Arc<Program> {
    let mut program = Program::clone(&compile(text, steps_per_year));
    let last = program.items.pop().unwrap();
    program.items.extend(
        names.iter().map(|name| inforce_formula::program::Item { name: (*name).to_owned(), ..last.clone() }),
    );
    Arc::new(program)
}

struct RandomFund {
    texts: Vec<String>,
    programs: Vec<Arc<Program>>,
    parts: Vec<Vec<Policies>>,
    paths: Paths,
}

/// By member and part, the totals of each step in turn; and the rest of the result.
type Outcome = (Vec<Vec<Vec<Vec<f64>>>>, Result<crate::FundProjection, FundError>);

impl RandomFund {
    fn new(random: &mut ChaCha8Rng) -> Self {
        let (count, scenarios) =
            *[(1, 1), (140, 1), (9, 3), (70, 17), (30, 40), (5, 128), (67, 70)].choose(random).unwrap();
        let paths = Paths::new(scenarios, STEPS, |_, _| f64::from(random.random_range(-4..12)) / 10.0);
        let mut fund = Self { texts: Vec::new(), programs: Vec::new(), parts: Vec::new(), paths };
        let members: [(&[&str], &[&str], &[usize]); 3] = [
            (&FUND_READS, &["the fund's out"], &[1]),
            (&PRODUCT_READS, &["total(b.out)", "total(liabilities.out)"], &[3]),
            (&PRODUCT_READS, &["total(a.out)", "total(liabilities.out)"], &[count, 2]),
        ];
        for (reads, names, counts) in members {
            let text = random_product(random)
                .replace("market m", &format!("market s\nm = {}", reads.choose(random).unwrap()));
            let text = format!("{text}balance out = clamp({}, -1, 1)\n", HANDED.choose(random).unwrap());
            let program = handing(&text, 4, names);
            let part = |&count: &usize| {
                let horizons: &[f64] = if counts == [1] { &[9.0] } else { &[0.0, 1.0, 5.0, 8.0, 9.0, 9.0] };
                let mut column = |choices: &[f64]| {
                    Column::Numbers((0..count).map(|_| *choices.choose(random).unwrap()).collect())
                };
                let given = [
                    ("a", column(&[0.0, 0.04, 0.7, 1.0, -0.3, 2.5])),
                    ("n", column(horizons)),
                    ("flag", column(&[0.0, 1.0])),
                    ("sex", texts(&["M", "F"].repeat(count)[..count])),
                ];
                policies(&program, &given)
            };
            fund.parts.push(counts.iter().map(part).collect());
            fund.programs.push(program);
            fund.texts.push(text);
        }
        fund
    }

    fn models(&self, backend: Backend, patience: usize) -> Vec<Model> {
        let model = |program: &Arc<Program>| {
            let mut model =
                Model::with_backend(program.clone(), &random_product::tables(program), backend).unwrap();
            model.tuning.patience = patience;
            model
        };
        self.programs.iter().map(model).collect()
    }

    fn project(&self, models: &[Model]) -> Outcome {
        let member = |(model, parts): (_, &Vec<Policies>)| {
            let keep = vec![Keep::PolicyValues; Model::program(model).own_items().len()];
            Member { model, parts: parts.clone(), keep }
        };
        let members: Vec<_> = models.iter().zip(&self.parts).map(member).collect();
        let view = ScenarioView { series: vec![&self.paths.series], ..self.paths.market(&self.programs[0]) };
        let mut totals: Vec<_> = self.parts.iter().map(|parts| vec![Vec::new(); parts.len()]).collect();
        let result = project_fund(
            &members,
            &FundMarket { view, names: &["s".to_owned()] },
            &mut |member, part, step, own| {
                // A step with a fault is left out.
                assert!(totals[member][part].len() <= step);
                totals[member][part].push(own.to_vec());
            },
        );
        (totals, result)
    }

    fn view<'a>(&'a self, member: usize, exchanged: &'a Exchanged) -> ScenarioView<'a> {
        let program = &self.programs[member];
        let series =
            program.series.iter().map(|name| exchanged.series(name).unwrap_or(&self.paths.series)).collect();
        ScenarioView { series, ..self.paths.market(program) }
    }
}

fn is_sum(terms: &[f64], total: f64) -> bool {
    (terms.iter().sum::<f64>() - total).abs() <= 1e-13 * terms.iter().map(|term| term.abs()).sum::<f64>()
}

/// Whether the fund ran without a fault.
fn check(fund: &RandomFund, context: &str) -> bool {
    let backends = Backend::available();
    let models = fund.models(backends[0], usize::MAX);
    let outcome = fund.project(&models);
    for backend in backends {
        let other = fund.project(&fund.models(backend, 0));
        let shown = |(totals, result): &Outcome| match result {
            Ok(projection) => format!("{totals:?} {projection:?}"),
            Err(FundError::Fault { member, part, fault, .. }) => format!("{member} {part} {fault:?}"),
            Err(FundError::Loop(found)) => panic!("{found}"),
        };
        assert!(
            shown(&other) == shown(&outcome),
            "{backend:?} differs from the portable interpreter, {context}"
        );
    }
    let (totals, projection) = match outcome {
        (totals, Ok(projection)) => (totals, projection),
        (_, Err(FundError::Loop(_))) => unreachable!(),
        (_, Err(FundError::Fault { member, part, fault, exchanged })) => {
            let view = fund.view(member, &exchanged);
            let trace = models[member]
                .trace(&fund.parts[member][part], fault.policy, &view, fault.scenario.unwrap())
                .unwrap();
            let step = fault.step.unwrap();
            let in_items = (step..STEPS)
                .flat_map(|step| fund.programs[member].items.iter().map(move |item| (item.node, step)));
            let mut found =
                in_items.filter_map(|(node, step)| trace.number(node, step).err()).chain(trace.first_fault());
            assert!(found.any(|found| found == *fault), "{fault:?}, {context}");
            return false;
        }
    };
    let scenarios = fund.paths.scenarios;
    let mut handed = std::collections::BTreeMap::<(&str, usize), Vec<f64>>::new();
    for (member, (model, parts)) in models.iter().zip(&fund.parts).enumerate() {
        let view = fund.view(member, &projection.exchanged);
        for (part, policies) in parts.iter().enumerate() {
            let trace_all = |policy| {
                (0..scenarios)
                    .map(|scenario| model.trace(policies, policy, &view, scenario).unwrap())
                    .collect()
            };
            let traces: Vec<Vec<Trace>> = (0..policies.count).map(trace_all).collect();
            assert_eq!(traces.iter().flatten().find_map(Trace::first_fault), None, "{context}");
            for (index, item) in model.program().items.iter().enumerate() {
                let amount = |policy: usize, at: usize| {
                    traces[policy][at % scenarios].number(item.node, at / scenarios).unwrap_or(0.0)
                };
                let terms = |at| Vec::from_iter((0..policies.count).map(|policy| amount(policy, at)));
                if Exchange::of(&item.name).is_some() {
                    (0..STEPS * scenarios)
                        .for_each(|at| handed.entry((&item.name, at)).or_default().extend(terms(at)));
                } else if item.role != Role::Report {
                    for at in 0..STEPS * scenarios {
                        let total = totals[member][part]
                            .get(at / scenarios)
                            .map_or(0.0, |own| own[index * scenarios + at % scenarios]);
                        assert!(
                            is_sum(&terms(at), total),
                            "{} of member {member} at {at}, {context}",
                            item.name
                        );
                    }
                    for (policy, &value) in projection.policy_values[member][part][index].iter().enumerate() {
                        let deflated = |at| {
                            amount(policy, at) * view.deflator(item.timing, at / scenarios, at % scenarios)
                        };
                        assert!(
                            is_sum(&Vec::from_iter((0..STEPS * scenarios).map(deflated)), value),
                            "policy {policy}, {context}"
                        );
                    }
                }
            }
        }
    }
    for ((name, at), terms) in handed {
        assert!(is_sum(&terms, projection.exchanged.series(name).unwrap()[at]), "{name} at {at}, {context}");
    }
    true
}

#[test]
fn random_funds_give_the_plain_evaluators_values_and_faults() {
    let (mut sound, mut running_ahead, mut faulty, mut looped) = (0, 0, 0, 0);
    for seed in 0..150 {
        let fund = RandomFund::new(&mut ChaCha8Rng::seed_from_u64(seed));
        let programs: Vec<&Program> = fund.programs.iter().map(Arc::as_ref).collect();
        if check_order(&programs).is_err() {
            looped += 1;
        } else if check(&fund, &format!("seed {seed}:\n{}", fund.texts.join("\n"))) {
            let reads_at_times =
                programs[2].exchanges().next().is_some() && !reads_fund_in_every_step(programs[2]);
            running_ahead += usize::from(reads_at_times && fund.paths.scenarios >= 16);
            sound += 1;
        } else {
            faulty += 1;
        }
    }
    let counts = [sound, running_ahead, faulty, looped];
    assert!(counts.iter().all(|&count| count >= 5), "too few of one kind: {counts:?}");
}

#[test]
fn a_loop_is_named_link_by_link_unless_it_passes_through_prev() {
    let fund =
        handing("horizon = 3\nreport r = 0\nbalance rate = 1 / total(a.reserve)", 1, &["the fund's rate"]);
    let product = |reserve| {
        handing(&format!("horizon = 3\nreport r = 0\nbalance reserve = {reserve}"), 1, &["total(a.reserve)"])
    };
    assert_eq!(check_order(&[&fund, &product("prev(reserve * fund.rate, 1)")]), Ok(()));
    for reserve in ["2 * fund.rate", "prev(reserve, fund.rate)"] {
        let message = check_order(&[&fund, &product(reserve)]).unwrap_err().to_string();
        for phrase in
            ["step 1", "line 3: `reserve` needs the fund's rate", "line 3: `rate` needs total(a.reserve)"]
        {
            assert!(message.contains(phrase), "{message}");
        }
    }
}
