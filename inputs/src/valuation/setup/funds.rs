//! Each `[[fund]]`, which takes assumptions and tables as a segment does.

use indexmap::IndexMap;
use inforce_common::Side;
use inforce_formula::FileKind;
use inforce_formula::exchange::written_name;

use super::{ALSO_A_TABLE, Resolver, SegmentSetup, Setup};
use crate::TableSource;
use crate::valuation::document::Place;
use crate::valuation::keys::{ValuationKeys, VariantKeys};
use crate::valuation::nearest;
use crate::valuation::values::Assumed;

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
            let members = fund
                .segments
                .as_ref()
                .map(|names| self.members(names, base, FileKind::Fund, &place.key("segments")));
            let mut setup = SegmentSetup {
                kind: FileKind::Fund,
                members: members.unwrap_or_default(),
                ..self.bare(name, &place, keys)
            };
            self.rules(&mut setup, fund.rules.as_ref(), (&fund.assume, &fund.tables), &place);
            base.segments.push(setup);
        }
    }

    /// The positions of a fund's or a regime's segments.
    pub(super) fn members(
        &mut self,
        names: &[String],
        base: &Setup,
        kind: FileKind,
        place: &Place,
    ) -> Vec<usize> {
        let (is_fund, kind) = (kind == FileKind::Fund, kind.name());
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
            match (base.fund_of(index).filter(|_| is_fund), alike) {
                (Some(fund), _) => {
                    self.refuse(place, format!("segment {name} is already in the fund {}", fund.name))
                }
                (_, Some(&other)) if other == index => {
                    self.refuse(place, format!("segment {name} is listed twice"))
                }
                (_, Some(&other)) => self.refuse(
                    place,
                    format!(
                        "the {kind}'s formulas could not tell {name} from {}; rename one of them",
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
                    format!("`{}` stands for a whole side of a {kind}; rename that segment", side_name(side));
                self.refuse(place, cause);
            } else if is_fund
                && on_side.is_empty()
                && side == Side::Liability
                && self.problems.len() == before
            {
                self.refuse(place, "a fund needs at least one liability");
            }
        }
        members
    }

    /// Applies the keys that a fund and a regime share.
    pub(super) fn rules(
        &mut self,
        setup: &mut SegmentSetup,
        rules: Option<&String>,
        (assume, tables): (&IndexMap<String, Assumed>, &IndexMap<String, TableSource>),
        place: &Place,
    ) {
        setup.product = rules.map(|rules| place.key("rules").holds(rules.clone())).or(setup.product.take());
        setup.assume.extend(self.entries(assume, &place.key("assume"), false));
        setup.tables.extend(self.entries(tables, &place.key("tables"), false));
        setup.clashes().for_each(|entry| self.refuse(&entry.place, ALSO_A_TABLE));
    }

    /// Applies what a variant changes in single funds.
    pub(super) fn vary_funds(&mut self, setup: &mut Setup, keys: &VariantKeys, place: &Place) {
        for (name, changes) in &keys.fund {
            let place = place.key("fund").key(name);
            let fixed = [("name", changes.name.is_some()), ("segments", changes.segments.is_some())];
            if let Some(fund) = self.varied(setup, (FileKind::Fund, name), &fixed, &place) {
                self.rules(fund, changes.rules.as_ref(), (&changes.assume, &changes.tables), &place);
            }
        }
    }

    /// The fund or regime that a variant names. `fixed` says whether it gives each key that it may not.
    pub(super) fn varied<'s>(
        &mut self,
        setup: &'s mut Setup,
        (kind, name): (FileKind, &str),
        fixed: &[(&str, bool)],
        place: &Place,
    ) -> Option<&'s mut SegmentSetup> {
        for (key, _) in fixed.iter().filter(|(_, given)| *given) {
            self.refuse(&place.key(key), "a variant cannot change this key");
        }
        let known = || setup.of_kind(kind).iter().map(|known| known.name.as_str());
        if !known().any(|known| known == name) {
            let problem = self.document.error(place, format!("no {} is named \"{name}\"", kind.name()));
            self.problems.push(problem.help(nearest(name, known())));
        }
        setup.segments.iter_mut().find(|own| own.kind == kind && own.name == name)
    }
}
