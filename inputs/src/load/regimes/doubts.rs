//! Warns where a regime's shocks would not do to a liability what its rules take for granted.

use indexmap::IndexSet;
use inforce_common::{FOR_REGIMES, SEPARATE_ACCOUNT, Side};
use inforce_formula::Program;
use inforce_formula::program::{Node, Value};
use inforce_formula::query::{Query, Setting};
use inforce_scenarios::follows_from_curve;

use super::losses::is_assumption;
use crate::load::books::LoadedCase;
use crate::load::cases::Cases;
use crate::valuation::{Scenarios, SegmentSetup};

fn listed<'a>(names: impl Iterator<Item = &'a &'a String>) -> Option<String> {
    Some(Vec::from_iter(names.map(|name| format!("`{name}`"))).join(", ")).filter(|names| !names.is_empty())
}

/// Whether a program hands over a separate account that is not plainly nil.
fn has_separate_account(program: &Program) -> bool {
    let name = format!("{FOR_REGIMES}{}", SEPARATE_ACCOUNT[0]);
    program
        .items
        .iter()
        .any(|item| item.name == name && program.nodes[item.node.index()] != Node::Number(0.0))
}

impl Cases<'_> {
    pub(super) fn warn_of_losses(
        &mut self,
        regime: &SegmentSetup,
        cases: &[&LoadedCase],
        queries: &[&Query],
    ) {
        let settings = queries
            .iter()
            .filter_map(|query| if let Query::Loss { settings, .. } = query { Some(settings) } else { None });
        let is_set = |(_, setting): &&(String, Setting)| {
            ![Setting::EachYear, Setting::One(Value::Number(0.0))].contains(setting)
        };
        let names: IndexSet<_> = settings.flatten().filter(is_set).map(|(name, _)| name).collect();
        let assumptions = || names.iter().filter(|name| is_assumption(name));
        let setup = self.setup;
        for &member in regime.members.iter().filter(|&&member| setup.segments[member].side == Side::Liability)
        {
            let (segment, program) = (&setup.segments[member], &cases[member].stored.program);
            let owners = [segment].into_iter().chain(setup.fund_of(member));
            let products: Vec<_> = owners.filter_map(|own| self.products.get(own, self.context)).collect();
            let accepts = |name: &str| products.iter().any(|product| product.accepts(name));
            let mut query = |key, cause| self.context.query(key, &regime.place, cause);
            let label = segment.label();
            if let Some(lacking) = listed(assumptions().filter(|name| !accepts(name))) {
                query(
                    "regime.stresses",
                    format!("the product of {label} has no {lacking}, so those stresses leave it unchanged"),
                );
            }
            let is_given =
                |name: &&&String| accepts(name) && segment.assume.iter().any(|entry| entry.name == ***name);
            if let Some(given) = listed(assumptions().filter(is_given)) {
                let cause = format!(
                    "the valuation sets {given} for {label}, and the regime's shocks replace that and do not add to it; \
                     to change the basis, set a multiple such as `mortality_multiple`"
                );
                query("regime.replaced", cause);
            }
            let reads_index = program.series.iter().any(|name| !follows_from_curve(name));
            let why = match setup.scenarios.value {
                _ if !has_separate_account(program) => continue,
                Scenarios::File(_) => "a bond fund in a file of scenarios takes no loss when rates move",
                _ if !reads_index && names.iter().any(|name| *name == "equity_change") => {
                    "it earns no index, so a fall in equities leaves it unchanged"
                }
                _ => continue,
            };
            query("regime.separate_account", format!("{label} has a separate account, but {why}"));
        }
    }
}
