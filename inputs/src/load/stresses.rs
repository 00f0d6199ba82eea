//! Loads a variant's segments again under each shock that changes assumptions or tables.

use std::rc::Rc;

use super::books::LoadedCase;
use super::cases::Cases;
use super::context::Context;
use super::shocks::{Listed, Shocks};
use crate::valuation::STRESS;

/// Gives each of a variant's cases its books under the stresses that reach it, and returns the shocks that reached any.
pub fn apply(loading: &mut Cases<'_>, cases: &mut [Option<LoadedCase>], shocks: &Shocks) -> Vec<usize> {
    let Cases { setup, for_regimes, products, books, context, .. } = loading;
    let mut reaching = Vec::new();
    let is_wanted = |(_, listed): &(usize, &Listed)| !listed.stress.is_empty() && listed.applies_to(setup);
    for (shock, listed) in shocks.list.iter().enumerate().filter(is_wanted) {
        let stressed = listed.stress.applied_to(setup, &listed.place);
        if setup.parent.is_none() && !listed.automatic {
            products.check_names(STRESS, &stressed, context);
        }
        let stress = Some((listed.shock.name.as_str(), &*cases));
        let found = Cases { setup: &stressed, stress, for_regimes, products, books, context }.load();
        for (case, found) in cases.iter_mut().zip(found) {
            let (Some(case), Some(found)) = (case, found) else { continue };
            let books = |case: &LoadedCase| {
                Vec::from_iter([&case.stored].into_iter().chain(&case.members).map(Rc::as_ptr))
            };
            if books(&found) != books(case) {
                case.stressed.insert(shock, found);
                reaching.push(shock);
            }
        }
    }
    reaching
}

/// Warns of each stress that is not among those that reached a segment of some variant.
pub fn warn_of_idle(shocks: &Shocks, reaching: &[usize], context: &mut Context) {
    if !context.left_out.is_empty() {
        return;
    }
    for (shock, listed) in shocks.list.iter().enumerate().filter(|(_, listed)| !listed.automatic) {
        if !listed.stress.is_empty() && !reaching.contains(&shock) && !context.reader.problems().has_errors()
        {
            let cause = format!(
                "the stress in the shock {} reaches no segment: what it sets is unchanged, or no formula in use reads it",
                listed.shock.name
            );
            context.report(context.document.warning(cause));
        }
    }
}
