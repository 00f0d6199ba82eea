//! Each `[[regime]]`, which takes assumptions and tables as a segment does.

use inforce_formula::FileKind;

use super::{Resolver, SegmentSetup, Setup};
use crate::PolicySource;
use crate::valuation::document::Place;
use crate::valuation::keys::{RegimeKeys, ValuationKeys, VariantKeys};

impl Resolver<'_> {
    /// Adds the regimes to the base, after its funds.
    pub(super) fn regimes(&mut self, keys: &ValuationKeys, base: &mut Setup) {
        for (index, regime) in keys.regime.iter().enumerate() {
            let place = Place::top("regime").index(index);
            let name = self.name(
                regime.name.as_ref(),
                &place,
                base.regimes().iter().map(|other| other.name.as_str()),
            );
            self.require(regime.rules.is_some(), &place, "rules");
            if regime.segments.as_ref().is_some_and(Vec::is_empty) {
                self.refuse(&place.key("segments"), "a regime needs at least one segment");
            }
            let members = match &regime.segments {
                Some(names) => self.members(names, base, FileKind::Regime, &place.key("segments")),
                None => {
                    let all: Vec<_> =
                        base.own_segments().iter().map(|segment| segment.name.clone()).collect();
                    self.members(&all, base, FileKind::Regime, &place)
                }
            };
            let by = regime.by.clone().unwrap_or_default();
            self.check_keys(&by, members.iter().map(|&member| &base.segments[member]), &place.key("by"));
            let mut setup =
                SegmentSetup { kind: FileKind::Regime, members, by, ..self.bare(name, &place, keys) };
            self.regime(&mut setup, regime, &place);
            base.segments.push(setup);
        }
    }

    fn check_keys<'s>(
        &mut self,
        by: &[String],
        members: impl Iterator<Item = &'s SegmentSetup>,
        place: &Place,
    ) {
        for segment in members {
            let known = || segment.breakdown.group_by.iter().map(|(name, _)| name.as_str());
            for key in by.iter().filter(|key| !known().any(|known| known == *key)) {
                let problem = self
                    .document
                    .error(place, format!("{} has no `{key}` in its `group_by`", segment.label()));
                self.problems
                    .push(problem.help("add it there, or leave that segment out of the regime's `segments`"));
            }
        }
        if let Some(key) = by.iter().enumerate().find_map(|(at, key)| by[..at].contains(key).then_some(key)) {
            self.refuse(place, format!("`{key}` is listed twice"));
        }
    }

    fn regime(&mut self, setup: &mut SegmentSetup, keys: &RegimeKeys, place: &Place) {
        setup.last_run =
            keys.last_run.clone().map(|folder| place.key("last_run").holds(folder)).or(setup.last_run.take());
        setup.policies = keys.actuals.clone().map(PolicySource::numbered).or(setup.policies.take());
        self.rules(setup, keys.rules.as_ref(), (&keys.assume, &keys.tables), place);
    }

    /// Applies what a variant changes in single regimes.
    pub(super) fn vary_regimes(&mut self, setup: &mut Setup, keys: &VariantKeys, place: &Place) {
        for (name, changes) in &keys.regime {
            let place = place.key("regime").key(name);
            let fixed = [
                ("name", changes.name.is_some()),
                ("segments", changes.segments.is_some()),
                ("by", changes.by.is_some()),
            ];
            if let Some(regime) = self.varied(setup, (FileKind::Regime, name), &fixed, &place) {
                self.regime(regime, changes, &place);
            }
        }
    }
}
