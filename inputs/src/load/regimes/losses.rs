//! Turns each loss that a regime asks for into shocks.

use indexmap::{IndexMap, IndexSet};
use inforce_common::{Blobs, FOR_REGIMES, JobId, RegimeRead, SEPARATE_ACCOUNT, Side, Valuation};
use inforce_formula::program::{Origin, Value};
use inforce_formula::query::{Floor, Query, Setting};
use inforce_formula::{Override, Program};
use inforce_scenarios::Shock;
use serde_json::{Map, Value as Json};

use crate::load::cases::Cases;
use crate::load::jobs::items_of;
use crate::load::shocks::Shocks;
use crate::load::wanted::{Want, Wanted, mistake_at};
use crate::valuation::{Assumed, SegmentSetup, SegmentStress, Stress};

/// The settings that move the market, as in a `[[shock]]`. Any other is an assumption.
const MOVES: [&str; 6] = [
    "parallel_bp",
    "solvency2",
    "compounding",
    "equity_change",
    "rate_volatility_change",
    "equity_volatility_change",
];
/// Those that may be a list, each with the setting that lists its tenors.
const BY_TENOR: [(&str, &str); 3] =
    [("tenor_bp", "tenors"), ("tenor_change", "tenors"), ("rate_floor", "floor_tenors")];

/// Each is a projection, in every year if the loss is yearly.
const MOST_ALTERNATIVES: usize = 100;

type Settings = [(String, Setting)];

fn is_by_tenor(name: &str) -> bool {
    BY_TENOR.iter().any(|(key, tenors)| name == *key || name == *tenors)
}

pub(super) fn moves_market(query: &Query) -> bool {
    matches!(query, Query::Loss { settings, .. } if has_market_move(settings))
}

fn has_market_move(settings: &Settings) -> bool {
    settings.iter().any(|(name, _)| !is_assumption(name))
}

pub(super) fn is_assumption(name: &str) -> bool {
    !MOVES.contains(&name) && !is_by_tenor(name)
}

/// Every way of taking one entry of each list, with `start` in place of `t`.
fn alternatives(settings: &Settings, start: usize) -> Vec<Vec<(String, Setting)>> {
    settings.iter().fold(vec![Vec::new()], |all, (name, setting)| {
        let choices = match setting {
            Setting::List(values) if !is_by_tenor(name) => values.iter().cloned().map(Setting::One).collect(),
            Setting::EachYear => vec![Setting::One(Value::Number(start as f64))],
            setting => vec![setting.clone()],
        };
        all.iter()
            .flat_map(|some| {
                choices.iter().map(move |choice| [&some[..], &[(name.clone(), choice.clone())]].concat())
            })
            .collect()
    })
}

/// The move of the market among some settings, named after them all.
fn market_move(settings: &Settings) -> Result<Shock, String> {
    let json = |value: &Value| match value {
        Value::Number(number) => Json::from(*number),
        Value::Text(text) => Json::from(text.as_str()),
    };
    let written: Vec<_> = settings.iter().map(|(name, value)| format!("{name}={value}")).collect();
    let mut keys = Map::from_iter([("name".to_owned(), Json::from(written.join(",")))]);
    for (name, setting) in settings.iter().filter(|(name, _)| !is_assumption(name)) {
        let listed = BY_TENOR.iter().find(|(key, _)| key == name).map(|(_, tenors)| *tenors);
        let tenors = settings.iter().find(|(name, _)| Some(name.as_str()) == listed);
        let value = match (setting, listed, tenors) {
            (_, None, _) if is_by_tenor(name) => continue,
            (Setting::One(value), ..) => json(value),
            (Setting::List(values), _, Some((_, Setting::List(tenors)))) if tenors.len() == values.len() => {
                tenors.iter().map(|years| json(years).to_string()).zip(values.iter().map(json)).collect()
            }
            _ => {
                return Err(format!(
                    "`{name}` needs `{}`, a list of as many years",
                    listed.unwrap_or_default()
                ));
            }
        };
        keys.insert(name.clone(), value);
    }
    let moves = keys.len() > 1;
    let shock: Shock = serde_json::from_value(Json::Object(keys)).map_err(|error| error.to_string())?;
    if moves {
        shock.expand().map_err(|error| error.to_string())?;
    }
    Ok(shock)
}

impl Cases<'_> {
    /// The shocks of one loss, by year and then by alternative.
    pub(super) fn shocks_for(
        &mut self,
        regime: &SegmentSetup,
        (settings, floor, origin): (&Settings, Floor, &Origin),
        steps: usize,
        shocks: &mut Shocks,
    ) -> Option<Vec<Vec<usize>>> {
        let start = settings.iter().find(|(_, setting)| *setting == Setting::EachYear).map(|(name, _)| name);
        if let Some(cause) = self.flaw(regime, settings, floor, start) {
            self.context.report(mistake_at(origin, cause));
            return None;
        }
        let starts =
            (0..if start.is_some() { steps - 1 } else { 1 }).step_by(self.context.steps_per_year as usize);
        let mut ask = |settings: Vec<(String, Setting)>| {
            let shock = market_move(&settings)
                .map_err(|cause| self.context.report(mistake_at(origin, cause)))
                .ok()?;
            Some(shocks.ask_for(shock, self.stress(regime, &settings), &regime.place, self.setup))
        };
        starts.map(|start| alternatives(settings, start).into_iter().map(&mut ask).collect()).collect()
    }

    /// Why a loss cannot be valued, if it cannot. `start` names the setting that is `t`.
    fn flaw(
        &mut self,
        regime: &SegmentSetup,
        settings: &Settings,
        floor: Floor,
        start: Option<&String>,
    ) -> Option<String> {
        let moves_market = has_market_move(settings);
        let fund =
            regime.members.iter().find_map(|&member| self.setup.fund_of(member)).filter(|_| moves_market);
        let is_whole = |fund: &SegmentSetup| {
            regime.by.is_empty() && fund.members.iter().all(|own| regime.members.contains(own))
        };
        if let Some(fund) = fund.filter(|fund| !is_whole(fund)) {
            return Some(format!(
                "a move of the market needs all of {} in one group of the regime",
                fund.label()
            ));
        }
        if let Some((name, _)) = settings.iter().find(|(_, setting)| *setting == Setting::List(Vec::new())) {
            return Some(format!("the list for `{name}` is empty"));
        }
        if moves_market && floor == Floor::Policy {
            return Some(
                "a move of the market is not floored by policy; write `loss` or `group_loss`".to_owned(),
            );
        }
        let length = |(name, setting): &(String, Setting)| match setting {
            Setting::List(values) if !is_by_tenor(name) => values.len(),
            _ => 1,
        };
        if settings.iter().map(length).fold(1, usize::saturating_mul) > MOST_ALTERNATIVES {
            return Some(format!("the lists make more than {MOST_ALTERNATIVES} shocks to take the worst of"));
        }
        let start = start?;
        if moves_market {
            return Some(
                "the market moves only on the valuation date, so no setting of this loss can be `t`"
                    .to_owned(),
            );
        }
        regime.members.iter().map(|&member| &self.setup.segments[member]).find_map(|segment| {
            let product =
                self.products.get(segment, self.context).filter(|product| !product.accepts(start))?;
            let (name, _) = settings.iter().find(|(name, _)| product.accepts(name))?;
            Some(format!(
                "the product of {} has `{name}` but no `{start}`, so it cannot be stressed from a later date",
                segment.label()
            ))
        })
    }

    /// The assumptions among some settings, for the regime's segments and their funds.
    fn stress(&self, regime: &SegmentSetup, settings: &Settings) -> Stress {
        let assumed = |(name, setting): &(String, Setting)| match setting {
            Setting::One(Value::Number(number)) => Some((name.clone(), Assumed(Override::Number(*number)))),
            Setting::One(Value::Text(text)) => Some((name.clone(), Assumed(Override::Text(text.clone())))),
            Setting::List(_) | Setting::EachYear => None,
        };
        let assume: IndexMap<_, _> =
            settings.iter().filter(|(name, _)| is_assumption(name)).filter_map(assumed).collect();
        let members = regime.members.iter().filter(|_| !assume.is_empty());
        let own = |of: &SegmentSetup| {
            (of.name.clone(), SegmentStress { assume: assume.clone(), tables: IndexMap::new() })
        };
        Stress {
            segment: members.clone().map(|&member| own(&self.setup.segments[member])).collect(),
            fund: members.filter_map(|&member| self.setup.fund_of(member)).map(own).collect(),
            ..Stress::default()
        }
    }

    /// What a move of the market needs of a liability whose product has a separate account.
    pub(super) fn separate_account(&mut self, segment: usize, origin: &Origin) -> Wanted {
        let segment = &self.setup.segments[segment];
        let product = self.products.get(segment, self.context).filter(|_| segment.side == Side::Liability);
        let has_one = product
            .is_some_and(|product| SEPARATE_ACCOUNT.iter().all(|name| product.value_names().contains(name)));
        let want = |name: &&str| {
            let want = Want { quantity: (*name).to_owned(), origin: origin.clone(), is_read_ahead: false };
            (format!("{FOR_REGIMES}{name}"), want)
        };
        SEPARATE_ACCOUNT.iter().filter(|_| has_one).map(want).collect()
    }
}

/// Has the jobs behind each loss keep what it needs: each policy's net outgo for a floor, and their items for a
/// separate account.
pub fn keep_for_losses(valuation: &mut Valuation, blobs: &Blobs) {
    let mut jobs: IndexSet<(JobId, bool)> = IndexSet::new();
    for variant in &valuation.variants {
        for (regime, case) in valuation.regimes.iter().zip(&variant.regimes) {
            for (_, read) in &case.reads {
                let RegimeRead::Loss { floor, shocks, .. } = read else { continue };
                for cells in regime.segments.iter().map(|&segment| &variant.cases[segment].cells) {
                    let (base, by_policy) = (cells[0].main(), *floor == Floor::Policy);
                    let moves = |id: JobId| valuation.job(id).market != valuation.job(base).market;
                    let shocked = shocks.iter().flatten().map(|&shock| cells[shock].main());
                    let needed = shocked.filter(|&id| id != base && (by_policy || moves(id)));
                    jobs.extend(needed.flat_map(|id| [(base, by_policy), (id, by_policy)]));
                }
            }
        }
    }
    let on_curve =
        |&(id, by_policy): &(JobId, bool)| Some((valuation.job(id).on_curve.as_ref()?.job, by_policy));
    jobs.extend(Vec::from_iter(jobs.iter().filter_map(on_curve)));
    for (id, by_policy) in jobs {
        let job = &mut valuation.jobs[id.0];
        job.detail.net_by_policy |= by_policy;
        if !by_policy && !valuation.books[job.book.0].key_groups.is_empty() {
            (job.detail.group_values, job.detail.group_flows) = (true, true);
        }
        if job.items.is_empty()
            && let Ok(program) = blobs.decode::<Program>(valuation.books[job.book.0].program)
        {
            (job.items, job.earnings) = items_of(&program);
        }
    }
}
