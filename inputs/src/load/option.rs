//! Checks a segment's surrender option.

use inforce_common::Exercise;
use inforce_formula::Program;
use inforce_formula::program::{Role, Type};

use super::context::Context;
use super::products::Formula;
use crate::valuation::{At, OptionKeys, Scenarios, Setup, nearest};

/// A regression wants many times more scenarios than its at most 126 terms.
const FIT_SCENARIOS: std::ops::RangeInclusive<usize> = 2..=1_000_000;
const FEWEST_UNSHARED_FIT: usize = 1_000;

/// The option's formulas: the payoff, the condition if there is one, and the state.
pub fn formulas(At { value: keys, place }: &At<OptionKeys>) -> Vec<At<String>> {
    let at = |key: &str, text: &String| place.key(key).holds(text.clone());
    let allowed = keys.allowed.iter().map(|text| at("allowed", text));
    [at("payoff", &keys.payoff)]
        .into_iter()
        .chain(allowed)
        .chain(keys.state.iter().map(|text| at("state", text)))
        .collect()
}

/// The option, given its compiled [`formulas`].
pub fn exercise(
    At { value: keys, place }: &At<OptionKeys>,
    mut compiled: impl Iterator<Item = At<Formula>>,
    program: &Program,
    setup: &Setup,
    context: &mut Context,
) -> Option<At<Exercise>> {
    let payoff = compiled.next()?.expect_number(context);
    let allowed = keys.allowed.as_ref().and_then(|_| compiled.next());
    let state: Vec<_> = compiled.map(|formula| formula.expect_number(context)).collect();
    let count = match &setup.scenarios.value {
        Scenarios::Generated(settings) if settings.shared => settings.count,
        // A slice's own scenarios may be too few to fit on.
        Scenarios::Generated(settings) => settings.count.max(FEWEST_UNSHARED_FIT),
        Scenarios::File(_) => {
            context.refuse(
                place,
                "the rule is fitted on a second set of scenarios, so they cannot come from a file",
            );
            return None;
        }
        // With no scenarios there is no option to value, and `Jobs` says so.
        Scenarios::None | Scenarios::Refused => 2,
    };
    let (degree, fit_scenarios) = (keys.degree.unwrap_or(3), keys.fit_scenarios.unwrap_or(count.max(2)));
    let rules = [
        (
            "allowed",
            allowed.as_ref().is_none_or(|f| f.value.kind == Type::Boolean),
            "this formula must give true or false",
        ),
        ("state", (1..=4).contains(&state.len()), "give from one to four formulas"),
        ("degree", (1..=5).contains(&degree), "the degree is from 1 to 5"),
        (
            "fit_scenarios",
            FIT_SCENARIOS.contains(&fit_scenarios),
            "the rule is fitted on 2 to 1,000,000 scenarios",
        ),
    ];
    for (key, _, cause) in rules.iter().filter(|(_, holds, _)| !holds) {
        context.refuse(&place.key(key), cause);
    }

    let flows = || {
        program.items.iter().enumerate().filter(|(_, item)| matches!(item.role, Role::Income | Role::Outgo))
    };
    for name in keys.forgone.iter().flatten().filter(|name| !flows().any(|(_, item)| item.name == **name)) {
        let problem = context
            .error(&place.key("forgone"), format!("the product has no income or outgo named `{name}`"));
        context.report(problem.help(nearest(name, flows().map(|(_, item)| item.name.as_str()))));
    }
    let forgone =
        flows().filter(|(_, item)| keys.forgone.as_ref().is_none_or(|names| names.contains(&item.name)));
    Some(place.clone().holds(Exercise {
        payoff: payoff?,
        allowed: allowed.map(|formula| formula.value.node),
        state: state.into_iter().collect::<Option<_>>()?,
        forgone: forgone.map(|(index, _)| index).collect(),
        degree,
        fit_scenarios,
    }))
}
