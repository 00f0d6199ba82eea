//! Each `[[fund]]`, which takes assumptions and tables as a segment does.

use inforce_common::Side;
use inforce_formula::exchange::written_name;

use super::{ALSO_A_TABLE, Resolver, SegmentSetup, Setup};
use crate::valuation::document::Place;
use crate::valuation::keys::{FundKeys, ValuationKeys, VariantKeys};
use crate::valuation::nearest;

/// What a fund's formulas call all its segments on one side.
pub fn side_name(side: Side) -> &'static str {
    match side {
        Side::Liability => "liabilities",
        Side::Asset => "assets",
    }
}

impl Resolver<'_> {
    /// Adds the funds to the base, after its segments.
    pub(super) fn funds(&mut self, keys: &ValuationKeys, base: &mut Setup) {
        for (index, fund) in keys.fund.iter().enumerate() {
            let place = Place::top("fund").index(index);
            let taken = base.segments.iter().map(|segment| segment.name.as_str()).chain(["all"]);
            let name = self.name(fund.name.as_ref(), &place, taken);
            self.require(fund.rules.is_some(), &place, "rules");
            self.require(fund.segments.is_some(), &place, "segments");
            let members =
                fund.segments.as_ref().map(|names| self.members(names, base, &place.key("segments")));
            let mut setup =
                SegmentSetup { members: Some(members.unwrap_or_default()), ..self.bare(name, &place, keys) };
            self.fund(&mut setup, fund, &place);
            base.segments.push(setup);
        }
    }

    fn members(&mut self, names: &[String], base: &Setup, place: &Place) -> Vec<usize> {
        let (segments, before) = (base.own_segments(), self.problems.len());
        let mut members: Vec<usize> = Vec::new();
        for name in names {
            let Some(index) = segments.iter().position(|segment| segment.name == *name) else {
                let help = nearest(name, segments.iter().map(|segment| segment.name.as_str()));
                self.problems
                    .push(self.document.error(place, format!("no segment is named \"{name}\"")).help(help));
                continue;
            };
            let alike =
                members.iter().find(|&&other| written_name(&segments[other].name) == written_name(name));
            match (base.fund_of(index), alike) {
                (Some(fund), _) => {
                    self.refuse(place, format!("segment {name} is already in the fund {}", fund.name))
                }
                (_, Some(&other)) if other == index => {
                    self.refuse(place, format!("segment {name} is listed twice"))
                }
                (_, Some(&other)) => self.refuse(
                    place,
                    format!(
                        "the fund's formulas could not tell {name} from {}; rename one of them",
                        segments[other].name
                    ),
                ),
                (None, None) => members.push(index),
            }
        }
        for side in [Side::Liability, Side::Asset] {
            let on_side: Vec<_> = members.iter().filter(|&&member| segments[member].side == side).collect();
            let namesake = members.iter().find(|&&member| segments[member].name == side_name(side));
            if namesake.is_some_and(|namesake| on_side != [namesake]) {
                let cause =
                    format!("`{}` stands for a whole side of a fund; rename that segment", side_name(side));
                self.refuse(place, cause);
            } else if on_side.is_empty() && side == Side::Liability && self.problems.len() == before {
                self.refuse(place, "a fund needs at least one liability");
            }
        }
        members
    }

    fn fund(&mut self, setup: &mut SegmentSetup, keys: &FundKeys, place: &Place) {
        setup.product =
            keys.rules.clone().map(|rules| place.key("rules").holds(rules)).or(setup.product.take());
        setup.assume.extend(self.entries(&keys.assume, &place.key("assume"), false));
        setup.tables.extend(self.entries(&keys.tables, &place.key("tables"), false));
        setup.clashes().for_each(|entry| self.refuse(&entry.place, ALSO_A_TABLE));
    }

    /// Applies what a variant changes in single funds.
    pub(super) fn vary_funds(&mut self, setup: &mut Setup, keys: &VariantKeys, place: &Place) {
        for (name, changes) in &keys.fund {
            let place = place.key("fund").key(name);
            let fixed = [("name", changes.name.is_some()), ("segments", changes.segments.is_some())];
            for (key, _) in fixed.into_iter().filter(|(_, given)| *given) {
                self.refuse(&place.key(key), "a variant cannot change this key");
            }
            match setup.segments.iter_mut().find(|fund| fund.members.is_some() && fund.name == *name) {
                Some(fund) => self.fund(fund, changes, &place),
                None => {
                    let help = nearest(name, setup.funds().iter().map(|fund| fund.name.as_str()));
                    self.problems
                        .push(self.document.error(&place, format!("no fund is named \"{name}\"")).help(help));
                }
            }
        }
    }
}
