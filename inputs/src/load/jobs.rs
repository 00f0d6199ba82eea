//! Lays out the cells of a valuation, so that equal projections are one job.

use std::collections::HashMap;
use std::rc::Rc;

use inforce_common::{
    Basis, BookId, Case, CaseJobs, Job, JobId, JobItem, MarketId, NET_OUTGO, OnCurve, RegimeCase,
    SURRENDER_OPTION, Valuation, Variant, Within, Work,
};
use inforce_formula::Program;
use inforce_formula::program::{Role, Timing};
use inforce_scenarios::{Sampling, name_hash};

use super::books::{LoadedCase, Stored};
use super::context::Context;
use crate::valuation::{Scenarios, Setup};

/// An option's task holds every path of one policy at once.
const MOST_OPTION_BYTES: usize = 2 << 30;

/// How a segment's scenarios are sampled.
#[derive(Clone, Copy)]
struct Sampled {
    /// Whether fixed items are valued on the curve.
    is_sobol: bool,
    owner: Option<u64>,
    /// If it reads a fund, that fund's jobs and its own position there.
    within: Option<(CaseJobs, usize)>,
}

#[derive(Default)]
pub struct Jobs {
    books: HashMap<*const Stored, BookId>,
    jobs: HashMap<(BookId, MarketId, Basis), Vec<JobId>>,
    /// By the books of the fund and its segments.
    pub(super) funds: HashMap<(Vec<BookId>, MarketId, Basis), JobId>,
}

impl Jobs {
    /// `markets` has one for each shock that applies to the variant.
    pub fn add_variant(
        &mut self,
        valuation: &mut Valuation,
        setup: &Setup,
        (projected, regimes): (&[LoadedCase], Vec<RegimeCase>),
        markets: &[Option<MarketId>],
        context: &mut Context,
    ) {
        let Some(base) = markets[0] else { return };
        let markets = &Vec::from_iter(
            markets.iter().enumerate().map(|(shock, own)| own.map_or((0, base), |own| (shock, own))),
        );
        let (mut cases, (projected, funds)) = (Vec::new(), projected.split_at(setup.own_segments().len()));
        let funds: Vec<_> = funds.iter().map(|fund| self.of_fund(valuation, fund, markets)).collect();
        for (index, (segment, projected)) in setup.segments.iter().zip(projected).enumerate() {
            let book = self.book(valuation, &projected.stored);
            check_option(valuation, setup, projected, base, context);
            let settings = if let Scenarios::Generated(settings) = &setup.scenarios.value {
                Some(settings)
            } else {
                None
            };
            // A position's spread is solved on its own flows. On a slice's few scenarios that would leave each a
            // bias, which stays in their total while the error falls.
            let is_priced = valuation.book(book).groups.iter().any(|group| group.price.is_some());
            let sampled = Sampled {
                is_sobol: settings.is_some_and(|settings| settings.sampling == Sampling::Sobol),
                owner: settings
                    .filter(|settings| !settings.shared && !is_priced)
                    .map(|_| name_hash(&segment.name)),
                within: None,
            };
            let fund = valuation.funds.iter().zip(&funds).find_map(|(fund, cells)| {
                Some((cells, fund.segments.iter().position(|&member| member == index)?))
            });
            let cell = |&(shock, market): &(usize, MarketId)| {
                let case = projected.stressed.get(&shock).unwrap_or(projected);
                let within = fund.filter(|_| case.stored.program.exchanges().next().is_some());
                let within = within.map(|(cells, member)| (cells[shock], member));
                self.cell(valuation, case, shock, market, Sampled { within, ..sampled })
            };
            cases.push(Case {
                book,
                assets: projected.assets,
                credit_cost_bp: segment.credit_cost_bp,
                investment_expense_bp: segment.investment_expense_bp,
                cells: markets.iter().map(cell).collect(),
                policy_flows: Vec::new(),
            });
        }
        valuation.variants.push(Variant {
            name: setup.name.clone(),
            // A variant that is valued alone has nothing to build on.
            parent: setup.parent.filter(|_| !valuation.variants.is_empty()),
            grid: setup.grid.clone(),
            coordinates: setup.coordinates.clone(),
            goal: setup.solved.clone(),
            cases,
            funds,
            regimes,
        });
    }

    pub(super) fn book(&mut self, valuation: &mut Valuation, stored: &Rc<Stored>) -> BookId {
        *self.books.entry(Rc::as_ptr(stored)).or_insert_with(|| {
            valuation.books.push(stored.book.clone());
            BookId(valuation.books.len() - 1)
        })
    }

    fn cell(
        &mut self,
        valuation: &mut Valuation,
        projected: &LoadedCase,
        shock: usize,
        market: MarketId,
        sampled: Sampled,
    ) -> CaseJobs {
        let automatic = valuation.shocks[shock].automatic;
        let [certain, random] = bases(valuation, shock, market);
        let (book, program) = (self.book(valuation, &projected.stored), &projected.stored.program);
        let mut job = |basis, work: Work| {
            let owner = sampled.owner.filter(|_| basis == Basis::Stochastic);
            let within =
                sampled.within.and_then(|(cell, member)| Some(Within { fund: cell.on(basis)?, member }));
            let alike = self.jobs.entry((book, market, basis)).or_default();
            let is_same = |job: &Job| (&job.work, job.owner, job.within) == (&work, owner, within);
            // Automatic shocks come last, so a job that they share already has its items.
            alike.iter().copied().find(|id| is_same(valuation.job(*id))).unwrap_or_else(|| {
                let (items, earnings) = match work {
                    Work::Option(_) => (vec![report(SURRENDER_OPTION)], None),
                    _ if automatic => (Vec::new(), None),
                    _ => items_of(program),
                };
                let id = JobId(valuation.jobs.len());
                valuation.jobs.push(Job {
                    items,
                    earnings,
                    owner,
                    within,
                    ..Job::new(book, market, basis, work)
                });
                if let Some(Within { fund, member }) = within
                    && let Work::Fund(work) = &mut valuation.jobs[fund.0].work
                {
                    work.members[member].job = Some(id);
                }
                alike.push(id);
                id
            })
        };
        let exercise = projected.exercise.as_ref().filter(|_| random && !automatic);
        let cell = CaseJobs {
            deterministic: certain.then(|| job(Basis::Deterministic, Work::Projection)),
            stochastic: random.then(|| job(Basis::Stochastic, Work::Projection)),
            option: exercise.map(|exercise| job(Basis::Stochastic, Work::Option(exercise.value.clone()))),
        };
        if let Some(stochastic) = cell.stochastic.filter(|_| sampled.is_sobol && sampled.within.is_none())
            && let Some(on_curve) = OnCurve::of(program, || job(Basis::Deterministic, Work::Projection))
        {
            for id in [stochastic, on_curve.job] {
                valuation.jobs[id.0].on_curve = Some(on_curve.clone());
            }
        }
        if !automatic && !projected.stored.book.key_groups.is_empty() {
            for id in [cell.deterministic, cell.stochastic].into_iter().flatten() {
                let detail = &mut valuation.jobs[id.0].detail;
                (detail.group_values, detail.group_flows) = (true, detail.group_flows || shock == 0);
            }
        }
        cell
    }
}

/// Whether a shock is valued on the deterministic basis, and on the stochastic.
pub fn bases(valuation: &Valuation, shock: usize, market: MarketId) -> [bool; 2] {
    let (shock, random) = (&valuation.shocks[shock], valuation.market(market).scenarios > 0);
    [!random || !shock.automatic || shock.parallel_bp.is_some(), random]
}

fn report(name: &str) -> JobItem {
    JobItem { name: name.into(), role: Role::Report, timing: Timing::End, by_policy: false }
}

/// A program's own lines and then its net outgo, with the position of its earnings.
pub fn items_of(program: &Program) -> (Vec<JobItem>, Option<usize>) {
    let lines = || program.own_items().chunk_by(|a, b| a.name == b.name);
    let items = lines().map(|parts| JobItem {
        role: parts[0].role,
        timing: if let [whole] = parts { whole.timing } else { Timing::End },
        ..report(&parts[0].name)
    });
    let earnings = program
        .earnings
        .and_then(|first| lines().position(|parts| parts[0].name == program.items[first].name));
    (items.chain([report(NET_OUTGO)]).collect(), earnings)
}

fn check_option(
    valuation: &Valuation,
    setup: &Setup,
    projected: &LoadedCase,
    market: MarketId,
    context: &mut Context,
) {
    let Some(exercise) = &projected.exercise else { return };
    let market = valuation.market(market);
    let arrays = 4 + exercise.value.state.len() + market.series.len();
    let bytes = 8 * arrays * market.discount.len() * (market.scenarios + exercise.value.fit_scenarios);
    if market.scenarios == 0 && setup.parent.is_none_or(|_| exercise.place.is_in("variant")) {
        context.refuse(&exercise.place, "an option needs [scenarios]");
    } else if bytes > MOST_OPTION_BYTES {
        let cause = format!(
            "the paths of one policy would take {} MB, and {} MB is the limit",
            bytes >> 20,
            MOST_OPTION_BYTES >> 20
        );
        context.report(context.error(&exercise.place, cause).help("use fewer scenarios or a longer step"));
    }
}
