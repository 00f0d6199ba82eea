//! What a product has to say about the policies that it is given.

use std::collections::HashSet;
use std::rc::Rc;
use std::sync::Arc;

use inforce_common::{Market, MarketId, MarketTables, describe_fault};
use inforce_engine::{Fault, Table};
use inforce_formula::program::Check;
use inforce_formula::{FileKind, Program};

use super::books::LoadedCase;
use super::context::Context;
use super::policy_formulas::{ByPolicy, ever_reads_market};
use super::products::Bound;
use crate::valuation::{SegmentSetup, Setup};
use crate::{PolicyFile, Problem};

/// Some of a product's warnings, with all that testing them takes but a market.
pub struct Warnings {
    /// What messages call the segment or the fund.
    label: String,
    is_fund: bool,
    program: Arc<Program>,
    conditions: Vec<Check>,
    tables: Vec<Arc<Table>>,
    file: Rc<PolicyFile>,
    steps: usize,
}

/// Gives each of the product's warnings that holds for some policy, with how many, and returns those that read
/// the curve. `steps` is the longest horizon.
pub fn of_product(
    segment: &SegmentSetup,
    bound: &Bound,
    tables: &[Arc<Table>],
    file: &Rc<PolicyFile>,
    steps: usize,
    context: &mut Context,
) -> Option<Warnings> {
    let reads_curve = |warning: &Check| ever_reads_market(&bound.program, warning.node);
    let (later, conditions): (Vec<_>, _) = bound.warnings.iter().cloned().partition(reads_curve);
    let warnings = Warnings {
        label: segment.label(),
        is_fund: segment.kind == FileKind::Fund,
        program: bound.program.clone(),
        conditions,
        tables: tables.to_vec(),
        file: file.clone(),
        steps,
    };
    give(&warnings, None, context);
    (!later.is_empty()).then_some(Warnings { conditions: later, ..warnings })
}

/// Gives the warnings that read the curve, on each variant's unshocked one.
pub fn on_curve(
    variants: &[(&Setup, Vec<Option<LoadedCase>>)],
    markets: &[Market],
    of_variant: &[Vec<MarketId>],
    context: &mut Context,
) {
    let mut tested = HashSet::new();
    for ((_, cases), ids) in variants.iter().zip(of_variant) {
        for case in cases.iter().flatten().flat_map(|case| [case].into_iter().chain(case.stressed.values())) {
            let is_new = tested.insert((Rc::as_ptr(&case.stored), ids[0]));
            let Some(warnings) = case.stored.on_curve.as_ref().filter(|_| is_new) else { continue };
            let (market, blobs) = (&markets[ids[0].0], &context.blobs);
            let tables = blobs.decode(market.source).and_then(|source| {
                let certain = blobs.decode(market.certainty_equivalent)?;
                Ok(MarketTables::new(market, context.steps_per_year, source, certain))
            });
            match tables {
                Ok(tables) => give(warnings, Some(&tables), context),
                Err(error) => context.relay(error),
            }
        }
    }
}

fn give(warnings: &Warnings, market: Option<&MarketTables>, context: &mut Context) {
    let Warnings { label, is_fund, program, conditions, tables, file, steps } = warnings;
    for warning in conditions {
        let holds = ByPolicy::ever(program, tables, market, warning.node, *steps).and_then(|model| {
            model.values(&file.policies).map_err(|fault| {
                let id = file.ids.get(fault.policy);
                describe_fault(&Fault { scenario: None, ..fault }, id, label)
            })
        });
        let holds = match holds {
            Ok(holds) => holds,
            Err(message) => return context.relay(message),
        };
        let Some(first) = holds.iter().position(|steps| *steps != 0.0) else { continue };
        let whose =
            match (holds.iter().filter(|steps| **steps != 0.0).count(), file.ids.get(first).escape_debug()) {
                _ if *is_fund => String::new(),
                (1, id) => format!("for 1 of its {} policies ({id}), ", holds.len()),
                (count, id) => format!("for {count} of its {} policies (the first is {id}), ", holds.len()),
            };
        // What follows a semicolon is the remedy.
        let message = warning.message.replace(char::is_control, " ");
        let (cause, help) =
            message.split_once("; ").map_or((&message[..], None), |(cause, help)| (cause, Some(help)));
        let problem = Problem::warning(label, format!("{whose}{cause}"));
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
