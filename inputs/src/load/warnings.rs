//! What a product has to say about the policies that it is given.

use std::sync::Arc;

use inforce_common::describe_fault;
use inforce_engine::{Fault, Table};

use super::context::Context;
use super::policy_formulas::ByPolicy;
use super::products::Bound;
use crate::valuation::SegmentSetup;
use crate::{PolicyFile, Problem};

/// Gives each of the product's warnings that holds for some policy, with how many. `steps` is the longest horizon.
pub fn of_product(
    segment: &SegmentSetup,
    bound: &Bound,
    tables: &[Arc<Table>],
    file: &PolicyFile,
    steps: usize,
    context: &mut Context,
) {
    for warning in &bound.warnings {
        let holds = ByPolicy::ever(&bound.program, tables, warning.node, steps).and_then(|model| {
            model.values(&file.policies).map_err(|fault| {
                let id = file.ids.get(fault.policy);
                describe_fault(&Fault { scenario: None, ..fault }, id, &format!("segment {}", segment.name))
            })
        });
        let holds = match holds {
            Ok(holds) => holds,
            Err(message) => return context.relay(message),
        };
        let Some(first) = holds.iter().position(|steps| *steps != 0.0) else { continue };
        let whose =
            match (holds.iter().filter(|steps| **steps != 0.0).count(), file.ids.get(first).escape_debug()) {
                (1, id) => format!("1 of its {} policies ({id})", holds.len()),
                (count, id) => format!("{count} of its {} policies (the first is {id})", holds.len()),
            };
        // What follows a semicolon is the remedy.
        let message = warning.message.replace(char::is_control, " ");
        let (cause, help) =
            message.split_once("; ").map_or((&message[..], None), |(cause, help)| (cause, Some(help)));
        let problem = Problem::warning(format!("segment {}", segment.name), format!("for {whose}, {cause}"));
        context.report(help.into_iter().fold(problem, Problem::help));
    }
}

/// After a policy file has been refused, says which columns could take the place of those that it lacks.
pub fn of_stand_ins(segment: &SegmentSetup, bound: &Bound, context: &mut Context) {
    for (column, others) in &bound.stand_ins {
        let cause = format!("the policies may have {} in place of {column}", others.join(" and "));
        context.report(Problem::warning(format!("segment {}", segment.name), cause));
    }
}
