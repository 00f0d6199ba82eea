//! Joins a regime's rules to its segments: finds its groups, and where each series that it reads is to come from.

mod doubts;
mod groups;
mod last_run;
mod losses;

use std::collections::BTreeMap;
use std::sync::Arc;

use inforce_common::{
    FOR_REGIMES, RegimeCase, RegimeRead, Side, encode, moving_nodes, needs_market, outgo_sign,
};
use inforce_formula::Program;
use inforce_formula::exchange::{Exchange, written_name};
use inforce_formula::program::{Item, Origin, Role, Timing};
use inforce_formula::query::{Query, Setting};
use inforce_scenarios::follows_from_curve;

pub use self::losses::keep_for_losses;
use super::books::LoadedCase;
use super::cases::Cases;
use super::jobs::items_of;
use super::products::Bound;
use super::ranges;
use super::shocks::Shocks;
use super::wanted::{Want, Wanted, mistake_at};
use crate::valuation::{Scenarios, SegmentSetup, nearest};

/// What a regime's formulas call all the funds that hold its segments.
const FUNDS: &str = "funds";

/// The queries that a program reads, each once, with the name of its series and where it is read.
fn queries(bound: &Bound) -> BTreeMap<String, (&Query, &Origin)> {
    let find = |(series, origin): (String, _)| {
        let (_, query) = bound.queries.iter().find(|(name, _)| *name == series)?;
        Some((series, (query, origin)))
    };
    bound.program.series_read().filter_map(find).collect()
}

fn flows_read_market(program: &Program) -> bool {
    let moves = moving_nodes(program);
    needs_market(program)
        || program.items.iter().any(|item| outgo_sign(item.role).is_some() && moves[item.node.index()])
}

impl Cases<'_> {
    /// What some regimes read of each segment, by its name. Their horizons wait for the segments, so any stands in.
    pub fn wanted_by(&mut self, regimes: &[SegmentSetup]) -> BTreeMap<String, Wanted> {
        let mut all: BTreeMap<String, Wanted> = BTreeMap::new();
        for regime in regimes {
            let period = usize::from(regime.last_run.is_some());
            let Some((bound, _)) = self.rules(regime, [2, period, regime.by.len(), 1]) else { continue };
            let totals = self.totals(regime, &bound.program).unwrap_or_default();
            let moving = queries(&bound).into_values().find(|(query, _)| losses::moves_market(query));
            for (&member, mut wanted) in regime.members.iter().zip(totals) {
                wanted
                    .extend(moving.into_iter().flat_map(|(_, origin)| self.separate_account(member, origin)));
                all.entry(self.setup.segments[member].name.clone()).or_default().extend(wanted);
            }
        }
        all
    }

    /// A regime's rules, with an item for each quantity that they read of the last run, and the names of those.
    fn rules(&mut self, regime: &SegmentSetup, supplied: [usize; 4]) -> Option<(Bound, Vec<String>)> {
        let mut carried = Wanted::new();
        // What is carried may read more that is carried.
        loop {
            let (bound, known) = (self.bind(regime, &carried, &supplied)?, carried.len());
            for (series, (query, origin)) in queries(&bound) {
                if let Query::LastRun(name) = query {
                    carried.insert(
                        series,
                        Want { quantity: name.clone(), origin: origin.clone(), is_read_ahead: false },
                    );
                }
            }
            if carried.len() == known {
                return Some((bound, carried.into_values().map(|want| want.quantity).collect()));
            }
        }
    }

    /// A regime, given the cases of the segments and funds. It adds the shocks that it needs.
    pub fn regime(
        &mut self,
        regime: &SegmentSetup,
        cases: &[Option<LoadedCase>],
        shocks: &mut Shocks,
    ) -> Option<RegimeCase> {
        let last_run = self.last_run(regime);
        let (last_run, cases): (_, Vec<&LoadedCase>) =
            (last_run?, cases.iter().map(Option::as_ref).collect::<Option<_>>()?);
        let steps =
            1 + regime.members.iter().map(|&member| cases[member].stored.book.steps).max().unwrap_or(0);
        let period = last_run.as_ref().map_or(0, |last| last.period_steps);
        let liabilities =
            regime.members.iter().filter(|&&member| self.setup.segments[member].side == Side::Liability);
        let moving = liabilities.filter(|&&member| flows_read_market(&cases[member].stored.program)).count();
        let (mut bound, carried) = self.rules(regime, [steps, period, regime.by.len(), moving])?;
        self.check_lines(regime, &bound.program, &carried)?;

        let (queries, mut reads) = (queries(&bound), BTreeMap::new());
        for (series, origin) in bound.program.series_read() {
            if reads.contains_key(&series) || follows_from_curve(&series) {
                continue;
            }
            let read = match (Exchange::of(&series), queries.get(&series)) {
                (Some(Exchange::Total { segments, quantity, ahead }), _) => {
                    let (segments, item) =
                        (self.segments_named(regime, &segments, origin)?, format!("{FOR_REGIMES}{quantity}"));
                    let is_handed = |&segment: &usize| {
                        cases[segment].stored.program.items.iter().any(|own| own.name == item)
                    };
                    if !segments.iter().all(is_handed) {
                        let cause = format!(
                            "whether `{series}` is read cannot depend on `horizon` or `period_steps`"
                        );
                        self.context.report(mistake_at(origin, cause));
                        return None;
                    }
                    RegimeRead::Total { segments, item, ahead }
                }
                (_, Some((query, _))) => self.answer(regime, (query, origin), &cases, steps, shocks)?,
                _ => {
                    let cause =
                        format!("a regime reads the market only on the curve, and `{series}` is not there");
                    self.context
                        .report(mistake_at(origin, cause).help("read it in a product, and take its `total`"));
                    return None;
                }
            };
            reads.insert(series, read);
        }
        self.warn_of_losses(regime, &cases, &Vec::from_iter(queries.values().map(|(query, _)| *query)));

        let tables = self.books.tables.of(regime, &bound.program, self.context);
        let (groups, file) = self.regime_groups(regime, &bound, &cases, last_run.as_ref(), &carried)?;
        let (table_ids, tables) = tables?;
        ranges::check(regime, &bound.bounded, &tables, &file, self.context)?;
        let program = Arc::make_mut(&mut bound.program);
        for (at, warning) in bound.warnings.iter().enumerate() {
            program.items.push(Item {
                name: format!("warning {at}"),
                role: Role::Balance,
                timing: Timing::End,
                node: warning.node,
            });
        }
        Some(RegimeCase {
            program: self.context.blobs.insert(encode(program)),
            tables: table_ids,
            steps,
            groups: self.context.blobs.insert(encode(&groups)),
            reads: reads.into_iter().collect(),
            carried,
            warnings: bound.warnings.into_iter().map(|warning| warning.message).collect(),
        })
    }

    fn check_lines(&mut self, regime: &SegmentSetup, rules: &Program, carried: &[String]) -> Option<()> {
        let place = regime.product.as_ref().map_or(&regime.place, |rules| &rules.place);
        let own = &rules.items[..rules.items.len() - carried.len()];
        let cause = if let Some(flow) =
            own.iter().find(|item| matches!(item.role, Role::Income | Role::Outgo))
        {
            format!(
                "a regime has no cash flows, but its rules declare `{}` as one; make it a `report` or a `balance`",
                flow.name
            )
        } else if let Some(pair) = own.windows(2).find(|pair| pair[0].name == pair[1].name) {
            format!("a regime's figure has no time within a step, but `{}` is given one", pair[0].name)
        } else if own.is_empty() {
            "the rules report nothing; write `report name = ...` for each figure".to_owned()
        } else if !carried.is_empty() && self.setup.date.is_none() {
            "these rules roll forward from run to run, so the valuation needs a `date`".to_owned()
        } else if carried.is_empty() && regime.last_run.is_some() {
            "`last_run` is given, but these rules read nothing of it".to_owned()
        } else {
            return Some(());
        };
        self.context.refuse(place, cause);
        None
    }

    fn answer(
        &mut self,
        regime: &SegmentSetup,
        (query, origin): (&Query, &Origin),
        cases: &[&LoadedCase],
        steps: usize,
        shocks: &mut Shocks,
    ) -> Option<RegimeRead> {
        match query {
            Query::LastRun(name) => Some(RegimeRead::LastRun(name.clone())),
            Query::Loss { floor, settings } => {
                let shocks = self.shocks_for(regime, (settings, *floor, origin), steps, shocks)?;
                let is_yearly = settings.iter().any(|(_, setting)| *setting == Setting::EachYear);
                Some(RegimeRead::Loss { floor: *floor, shocks, is_yearly })
            }
            Query::PresentValue { segments, item } => {
                let segments = self.segments_named(regime, segments, origin)?;
                self.require_item(&segments, cases, (item, false), origin)?;
                Some(RegimeRead::PresentValue { segments, item: item.clone() })
            }
            Query::Cte { funds, balance, level, is_error } => {
                let (first, all) = (self.setup.own_segments().len(), self.setup.funds());
                let is_meant = |fund: &SegmentSetup| {
                    written_name(&fund.name) == *funds
                        || funds == FUNDS && fund.members.iter().any(|own| regime.members.contains(own))
                };
                let meant: Vec<_> = (0..all.len()).filter(|&fund| is_meant(&all[fund])).collect();
                let lack = match () {
                    () if meant.is_empty() => "a [[fund]] that holds the segments",
                    () if self.setup.scenarios.value == Scenarios::None => "[scenarios]",
                    () if !regime.by.is_empty() => "a regime with no `by`, as a fund has no groups",
                    () => {
                        self.require_item(
                            &Vec::from_iter(meant.iter().map(|fund| first + fund)),
                            cases,
                            (balance, true),
                            origin,
                        )?;
                        return Some(RegimeRead::Cte {
                            funds: meant,
                            balance: balance.clone(),
                            level: *level,
                            is_error: *is_error,
                        });
                    }
                };
                self.context.report(mistake_at(origin, format!("`{query}` needs {lack}")));
                None
            }
        }
    }

    /// Refuses a name that is not a balance of each of some segments or funds, or not an item with a present value.
    fn require_item(
        &mut self,
        owners: &[usize],
        cases: &[&LoadedCase],
        (name, is_balance): (&str, bool),
        origin: &Origin,
    ) -> Option<()> {
        for &owner in owners {
            let (mut items, _) = items_of(&cases[owner].stored.program);
            items.retain(|item| item.is_reported() && (item.role == Role::Balance) == is_balance);
            if items.iter().all(|item| item.name != name) {
                let (label, kind) =
                    (self.setup.segments[owner].label(), if is_balance { "balance" } else { "item" });
                let problem = mistake_at(origin, format!("{label} has no {kind} `{name}`"));
                self.context.report(problem.help(nearest(name, items.iter().map(|item| item.name.as_str()))));
                return None;
            }
        }
        Some(())
    }
}
