//! The `[output]` table: what the jobs keep for each policy.

use std::collections::HashMap;

use inforce_common::{Book, BookId, Job, JobId, JobItem, NET_OUTGO, Valuation, Work, encode, outgo_sign};
use inforce_formula::Program;
use inforce_formula::program::{Binary, Item, Node, Role, Timing};

use super::context::Context;
use super::extension::{add_node, add_sum};
use crate::valuation::{AllOrSome, OutputKeys, Place, PolicyValues, nearest};

const USUAL_TAIL_LEVELS: [f64; 4] = [0.7, 0.9, 0.95, 0.99];
/// Past this, policy values under shocks are written only when asked for.
const MOST_UNASKED_POLICY_ROWS: usize = 20_000_000;
/// A policy that is projected alone leaves most of each vector idle.
const COST_ALONE: u64 = 16;

/// Applies the `[output]` table.
pub fn choose(valuation: &mut Valuation, keys: &OutputKeys, context: &mut Context) {
    let place = Place::top("output");
    valuation.tail_levels = keys.tail_levels.clone().unwrap_or(USUAL_TAIL_LEVELS.into());
    let levels = &valuation.tail_levels;
    if !levels.is_sorted_by(|a, b| a < b) || levels.iter().any(|level| *level <= 0.0 || *level >= 1.0) {
        context.refuse(
            &place.key("tail_levels"),
            "the levels must rise and lie between 0 and 1, as in [0.7, 0.95]",
        );
    }
    if keys.tail_levels.as_ref().is_some_and(|levels| !levels.is_empty())
        && valuation.markets.iter().any(|market| !market.shared)
    {
        let cause = "percentiles and CTEs need scenarios that every policy meets, so there are none where `shared = false`";
        context.query("output.tail_levels", &place.key("tail_levels"), cause);
    }

    let valued =
        || valuation.jobs.iter().flat_map(|job| &job.items).filter(|item| item.role != Role::Balance);
    for name in keys.policy_items.iter().flatten().filter(|name| !valued().any(|item| item.name == **name)) {
        let problem = context
            .error(&place.key("policy_items"), format!("no item with a present value is named `{name}`"));
        let known: indexmap::IndexSet<_> = valued().map(|item| item.name.as_str()).collect();
        context.report(problem.help(nearest(name, known)));
    }
    let kept = |item: &JobItem| {
        item.role != Role::Balance
            && keys.policy_items.as_ref().is_none_or(|names| names.contains(&item.name))
    };
    let jobs_under = |shocks: usize| -> Vec<JobId> {
        let cases = valuation.variants.iter().flat_map(|variant| &variant.cases);
        let cells = cases.flat_map(|case| &case.cells[..shocks]);
        cells.flat_map(|cell| [cell.deterministic, cell.stochastic, cell.option]).flatten().collect()
    };
    let own_shocks = valuation.shocks.iter().filter(|shock| !shock.automatic).count();
    let rows = |id: &JobId| {
        let job = valuation.job(*id);
        valuation.book(job.book).policies * job.items.iter().filter(|item| kept(item)).count()
    };
    let all_rows: usize = jobs_under(own_shocks).iter().map(rows).sum();
    let jobs = jobs_under(match keys.policy_values {
        None if own_shocks > 1 && all_rows > MOST_UNASKED_POLICY_ROWS => {
            context.report(context.document.warning(format!(
                "policy values are kept for the base shock alone, as all shocks would make {all_rows} rows; \
                 set `policy_values` under [output] to choose"
            )));
            1
        }
        None | Some(PolicyValues::All) => own_shocks,
        Some(PolicyValues::Unshocked) => 1,
        Some(PolicyValues::None) => 0,
    });
    for id in jobs {
        valuation.jobs[id.0].items.iter_mut().for_each(|item| item.by_policy = kept(item));
    }
}

/// Adds the jobs that `policy_cash_flows` asks for.
pub fn add_policy_flows(valuation: &mut Valuation, keys: &OutputKeys, context: &mut Context) {
    let place = Place::top("output");
    let names = match &keys.policy_cash_flows {
        Some(AllOrSome::All(true)) => None,
        Some(AllOrSome::Some(names)) if !names.is_empty() => Some(names),
        _ if keys.policy_steps.is_none() => return,
        _ => return context.refuse(&place.key("policy_steps"), "this needs `policy_cash_flows`"),
    };
    let of_segments = valuation.jobs.iter().filter(|job| job.work == Work::Projection);
    let known: indexmap::IndexSet<_> = of_segments
        .flat_map(|job| &job.items)
        .filter(|item| item.is_reported())
        .map(|item| &item.name[..])
        .collect();
    for name in names.into_iter().flatten().filter(|name| !known.contains(name.as_str())) {
        let problem =
            context.error(&place.key("policy_cash_flows"), format!("no item or balance is named `{name}`"));
        context.report(problem.help(nearest(name, known.iter().copied())));
    }
    let is_chosen =
        |item: &JobItem| item.is_reported() && names.is_none_or(|names| names.contains(&item.name));
    let (steps, mut twins) = (keys.policy_steps.map_or(usize::MAX, usize::from), HashMap::new());
    for variant in 0..valuation.variants.len() {
        for segment in 0..valuation.segments.len() {
            let cell = valuation.variants[variant].cases[segment].cells[0];
            if valuation.job(cell.main()).within.is_some() {
                let name = &valuation.segments[segment].name;
                let cause =
                    format!("segment {name} reads a fund, so its policies' cash flows are not written");
                context.query("output.policy_cash_flows", &place.key("policy_cash_flows"), cause);
                continue;
            }
            for id in [cell.deterministic, cell.stochastic].into_iter().flatten() {
                let twin =
                    twins.entry(id).or_insert_with(|| add_twin(valuation, id, &is_chosen, steps, context));
                valuation.variants[variant].cases[segment].policy_flows.extend(*twin);
            }
        }
    }
}

/// A job that keeps each policy's amounts of some of another's items, in the first `steps` steps.
fn add_twin(
    valuation: &mut Valuation,
    id: JobId,
    is_chosen: &dyn Fn(&JobItem) -> bool,
    steps: usize,
    context: &mut Context,
) -> Option<JobId> {
    let job = valuation.job(id);
    let items: Vec<_> = job.items.iter().filter(|item| is_chosen(item)).cloned().collect();
    let book = items.first().map(|_| valuation.book(job.book))?;
    let mut program: Program =
        context.blobs.decode(book.program).map_err(|error| context.relay(error)).ok()?;
    let (parts, steps) = (std::mem::take(&mut program.items), steps.min(book.steps));
    for JobItem { name, .. } in &items {
        let sign = |part: &Item| {
            if name == NET_OUTGO { outgo_sign(part.role) } else { (part.name == *name).then_some(1.0) }
        };
        let node = add_sum(&mut program, parts.iter().filter_map(|part| Some((sign(part)?, part.node))));
        program.items.push(Item { name: name.clone(), role: Role::Balance, timing: Timing::End, node });
    }
    if !program.nodes.iter().any(|node| matches!(node, Node::Next { .. })) {
        let horizon = program.horizon;
        let most = add_node(&mut program, Node::Number(steps as f64), horizon);
        program.horizon = add_node(&mut program, Node::Binary(Binary::Min, horizon, most), horizon);
    }
    let program = context.blobs.insert(encode(&Program { earnings: None, checks: Vec::new(), ..program }));
    let (groups, key_groups, cost_ns) = (Vec::new(), Vec::new(), book.cost_ns * COST_ALONE);
    let book = Book { program, steps, cost_ns, groups, key_groups, ..book.clone() };
    let earnings =
        job.earnings.and_then(|own| items.iter().position(|item| item.name == job.items[own].name));
    let twin = Job::new(BookId(valuation.books.len()), job.market, job.basis, Work::PolicyFlows);
    valuation.jobs.push(Job { items, earnings, owner: job.owner, ..twin });
    valuation.books.push(book);
    Some(JobId(valuation.jobs.len() - 1))
}
