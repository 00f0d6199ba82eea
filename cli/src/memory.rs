//! Refusing at the start a run whose results could not be put together in this machine's memory.

use inforce_common::{Basis, Valuation, Variant};

/// The numbers for each scenario that the measures work with besides the results: draws, sorted tails and the like.
const WORKING_NUMBERS: u64 = 12;

/// Why the run cannot finish here, if it cannot.
pub fn shortage(valuation: &Valuation) -> Option<String> {
    results_shortage(valuation).or_else(|| fund_shortage(valuation))
}

/// A fund's task holds all its policies at once.
fn fund_shortage(valuation: &Valuation) -> Option<String> {
    let (needed, book) = valuation.jobs.iter().filter_map(|job| Some((job.fund()?.bytes, job.book))).max()?;
    let available = available_bytes().filter(|&available| available < needed)?;
    let [needed, available] = [needed, available].map(|bytes| bytes as f64 / 1e9);
    Some(format!(
        "each task of {} needs at least {needed:.1} GB of memory, and this process may use {available:.1} GB\n  \
         help: group the policies into fewer model points, or run on a machine with more memory",
        valuation.book(book).label
    ))
}

fn results_shortage(valuation: &Valuation) -> Option<String> {
    let (needed, scenarios) =
        valuation.variants.iter().map(|variant| needed_bytes(valuation, variant)).max()?;
    let available = available_bytes().filter(|&available| available < needed)?;
    let [needed, available] = [needed, available].map(|bytes| bytes as f64 / 1e9);
    Some(format!(
        "the results of {scenarios} scenarios need at least {needed:.1} GB of memory, and this process may use {available:.1} GB\n  \
         help: use fewer scenarios, or run on a machine with more memory"
    ))
}

/// The memory that a variant's measures take, and its number of scenarios. They hold every segment's present values
/// by scenario under one shock, and its value under every shock. Anything else is left out, so this errs low.
fn needed_bytes(valuation: &Valuation, variant: &Variant) -> (u64, usize) {
    let (mut numbers, mut scenarios) = (WORKING_NUMBERS, 0);
    for case in &variant.cases {
        let job = valuation.job(case.cells[0].main());
        if job.basis == Basis::Stochastic {
            let knots = valuation.book(job.book).knot_years(valuation.steps_per_year).len();
            let shocks = case.cells.iter().filter(|cell| cell.stochastic.is_some()).count();
            let market = valuation.market(job.market);
            // Values by knot and shock are kept for each draw, not each scenario.
            let items = job.items.len() * (1 + valuation.book(job.book).key_groups.len());
            numbers += (items + knots + (knots + shocks) / market.design().draw()) as u64;
            scenarios = market.scenarios;
        }
    }
    (8 * numbers * scenarios as u64, scenarios)
}

/// The least of the machine's memory with its swap, the container's limit and the process's own. Only Linux tells.
fn available_bytes() -> Option<u64> {
    let read = |path: &str| std::fs::read_to_string(path).unwrap_or_default();
    let first_number = |text: &str| text.split_whitespace().next()?.parse::<u64>().ok();
    let after = |text: &str, label: &str| first_number(text.split_once(label)?.1);
    let (machine, process) = (read("/proc/meminfo"), read("/proc/self/limits"));
    let swap = 1024 * after(&machine, "SwapTotal:").unwrap_or(0);
    let own_group =
        read("/proc/self/cgroup").lines().find_map(|line| line.strip_prefix("0::").map(str::to_owned));
    // Slurm sets the limit on the job, which is some way above the process's own group.
    let groups = own_group.iter().flat_map(|group| std::path::Path::new(group).ancestors());
    let groups = groups
        .filter_map(|group| first_number(&read(&format!("/sys/fs/cgroup{}/memory.max", group.display()))));
    let resident = groups
        .chain(after(&machine, "MemTotal:").map(|kib| 1024 * kib))
        .map(|bytes| bytes.saturating_add(swap));
    resident
        .chain(["Max address space", "Max data size"].into_iter().filter_map(|label| after(&process, label)))
        .min()
}
