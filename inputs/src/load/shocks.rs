//! The list of shocks: the base, the user's own, and those that durations and regimes need.

use inforce_common::{KeyRateShocks, Sensitivities, ShockLabel};
use inforce_scenarios::Shock;

use super::context::Context;
use crate::valuation::{
    ALSO_A_TABLE, DurationKeys, Place, STRESS, Scenarios, Setup, ShockKeys, Stress, ValuationKeys, nearest,
};

const USUAL_SHOCK_BP: f64 = 25.0;

#[derive(Clone)]
pub struct Shocks {
    pub list: Vec<Listed>,
    pub sensitivities: Option<Sensitivities>,
}

#[derive(Clone)]
pub struct Listed {
    pub shock: Shock,
    pub stress: Stress,
    /// Where to report that it cannot be applied.
    pub place: Place,
    pub automatic: bool,
    /// For a regime's, the names of the variants that ask for it.
    pub asked_by: Vec<String>,
}

impl Listed {
    fn new(shock: Shock, stress: Stress, place: &Place, automatic: bool) -> Self {
        Self { shock, stress, place: place.clone(), automatic, asked_by: Vec::new() }
    }

    pub fn applies_to(&self, variant: &Setup) -> bool {
        self.asked_by.is_empty() || self.asked_by.contains(&variant.name)
    }
}

impl Shocks {
    /// The unshocked market alone.
    pub fn base() -> Self {
        let shock = Shock { name: "base".into(), ..Shock::default() };
        Self {
            list: vec![Listed::new(shock, Stress::default(), &Place::top("scenarios"), false)],
            sensitivities: None,
        }
    }

    pub fn new(keys: &ValuationKeys, setups: &[Setup], context: &mut Context) -> Self {
        let mut shocks = Self::base();
        for (index, entry) in keys.shock.iter().enumerate() {
            let place = Place::top("shock").index(index);
            if context.document.was_refused(&place) {
                continue;
            }
            let ShockKeys { market, stress } = entry;
            check_segments(stress, &place, &setups[0], context);
            let is_still = *market
                == Shock { name: market.name.clone(), compounding: market.compounding, ..Shock::default() };
            match market.expand() {
                _ if is_still && !stress.is_empty() => {
                    shocks.add_own(Shock { compounding: None, ..market.clone() }, stress, &place, context);
                }
                Ok(expanded) => {
                    expanded.into_iter().for_each(|shock| shocks.add_own(shock, stress, &place, context))
                }
                Err(error) if is_still => {
                    context.refuse(&place, format!("{}; or assume or tables", error.problem))
                }
                Err(error) => context.refuse(&place.within(&error.key), error.problem),
            }
        }

        shocks.warn_of_missing_models(setups, context);
        // A file's scenarios cannot be refitted, so durations on them have to be asked for.
        let from_file = setups.iter().any(|setup| matches!(setup.scenarios.value, Scenarios::File(_)));
        match &keys.durations {
            Some(durations) => shocks.add_automatic(durations, context),
            None if from_file => {}
            None => shocks.add_automatic(&DurationKeys::default(), context),
        }
        shocks
    }

    /// Warns of scenarios and shocks that need a model and have none, as their effect would read as zero.
    fn warn_of_missing_models(&self, setups: &[Setup], context: &mut Context) {
        let (mut rates, mut equity) = (false, false);
        for setup in setups {
            match &setup.scenarios.value {
                Scenarios::Generated(settings) => {
                    rates |= settings.rates.is_some();
                    equity |= !settings.equity.is_empty();
                    if settings.rates.is_none() && settings.equity.is_empty() {
                        let cause = "[scenarios] has no `rates` or `equity` model, so every CFOG is zero";
                        context.report(context.document.warning(cause));
                    }
                }
                Scenarios::File(_) | Scenarios::Refused => return,
                Scenarios::None => {}
            }
        }
        for Listed { shock, .. } in &self.list {
            let idle = [
                ("equity_change", shock.equity_change.is_some() && !equity),
                ("equity_volatility_change", shock.equity_volatility_change.is_some() && !equity),
                ("rate_volatility_change", shock.rate_volatility_change.is_some() && !rates),
            ];
            for (key, _) in idle.into_iter().filter(|(_, is_idle)| *is_idle) {
                let cause = format!("`{key}` in the shock {} has no model to act on", shock.name);
                context.report(context.document.warning(cause));
            }
        }
    }

    fn add_own(&mut self, shock: Shock, stress: &Stress, place: &Place, context: &mut Context) {
        if shock.name.trim().is_empty() {
            context.refuse(&place.key("name"), "a name cannot be empty");
        } else if self.list.iter().any(|listed| listed.shock.name == shock.name) {
            context.refuse(&place.key("name"), format!("the name \"{}\" is taken", shock.name));
        }
        self.list.push(Listed::new(shock, stress.clone(), place, false));
    }

    fn add_automatic(&mut self, keys: &DurationKeys, context: &mut Context) {
        let (place, tenors) = (Place::top("durations"), &keys.key_rates);
        let size_bp = keys.shock_bp.unwrap_or(USUAL_SHOCK_BP);
        let wanted = keys.effective.unwrap_or(true);
        let rising =
            tenors.is_sorted_by(|a, b| a < b) && tenors.iter().all(|years| *years > 0.0 && *years <= 150.0);
        let rules = [
            ("shock_bp", (0.01..=1000.0).contains(&size_bp), "the size is from 0.01 to 1000 basis points"),
            ("key_rates", rising, "the tenors must rise, from above 0 to at most 150 years"),
            ("key_rates", wanted || tenors.is_empty(), "key-rate durations need `effective = true`"),
        ];
        if let Some((key, _, cause)) = rules.iter().find(|(_, holds, _)| !holds) {
            return context.refuse(&place.key(key), cause);
        }
        if !wanted {
            return;
        }
        let mut add = |shock: Shock| {
            let shock = Shock { compounding: keys.compounding, ..shock };
            self.list.push(Listed::new(shock, Stress::default(), &place, true));
            self.list.len() - 1
        };
        let [up, down] = [size_bp, -size_bp].map(|bp| add(Shock::parallel(format!("duration{bp:+}bp"), bp)));
        let key_rate = |&years: &f64| {
            let moved = |bp| add(Shock::key_rate(format!("key-rate-{years}y{bp:+}bp"), tenors, years, bp));
            let [up, down] = [size_bp, -size_bp].map(moved);
            KeyRateShocks { years, up, down }
        };
        let key_rates = tenors.iter().map(key_rate).collect();
        self.sensitivities = Some(Sensitivities { size_bp, up, down, key_rates });
    }

    /// The position of a shock that a variant's regime asks for. It is added unless another has asked for it.
    pub fn ask_for(&mut self, mut shock: Shock, stress: Stress, place: &Place, variant: &Setup) -> usize {
        let is_same = |known: &Listed| {
            !known.asked_by.is_empty()
                && known.stress == stress
                && known.shock == Shock { name: known.shock.name.clone(), ..shock.clone() }
        };
        let at = self.list.iter().position(is_same).unwrap_or_else(|| {
            while self.list.iter().any(|known| known.shock.name == shock.name) {
                shock.name.push('\'');
            }
            self.list.push(Listed::new(shock, stress, place, true));
            self.list.len() - 1
        });
        self.list[at].asked_by.push(variant.name.clone());
        at
    }

    /// The shocks as reports know them.
    pub fn described(&self) -> Vec<ShockLabel> {
        let describe = |Listed { shock, stress, automatic, asked_by, .. }: &Listed| {
            let others = Shock { name: String::new(), parallel_bp: None, compounding: None, ..shock.clone() };
            let parallel_bp =
                (others == Shock::default() && stress.is_empty()).then(|| shock.parallel_bp.unwrap_or(0.0));
            ShockLabel {
                name: shock.name.clone(),
                automatic: *automatic,
                for_regime: !asked_by.is_empty(),
                parallel_bp,
            }
        };
        self.list.iter().map(describe).collect()
    }
}

/// Refuses a stress that names no segment, or sets one name in two ways.
fn check_segments(stress: &Stress, place: &Place, base: &Setup, context: &mut Context) {
    for (key, named, known) in
        [("segment", &stress.segment, base.own_segments()), ("fund", &stress.fund, base.funds())]
    {
        let known = || known.iter().map(|segment| segment.name.as_str());
        for name in named.keys().filter(|name| !known().any(|known| known == *name)) {
            let problem = context.error(&place.key(key).key(name), format!("no {key} is named \"{name}\""));
            context.report(problem.help(nearest(name, known())));
        }
    }
    for segment in &stress.applied_to(base, place).segments {
        for entry in segment.clashes().filter(|entry| entry.variant == STRESS) {
            context.refuse(&entry.place, ALSO_A_TABLE);
        }
    }
}
