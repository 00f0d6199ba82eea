//! Turns a valuation file and the files that it names into a resolved [`Valuation`] with its blobs.

mod arrangement;
mod books;
mod cases;
mod context;
mod extension;
mod fund_jobs;
mod funds;
mod goals;
mod groups;
mod handover;
mod jobs;
mod market_needs;
mod markets;
mod option;
mod output;
mod policy_formulas;
mod products;
mod ranges;
mod regimes;
mod sections;
mod shocks;
mod stresses;
mod tables;
mod wanted;
mod warnings;

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::Path;

use inforce_common::{Blobs, Edits, Fund, InputFile, MarketId, Provenance, Regime, Valuation};
use inforce_scenarios::{Compounding, Curve, ScenarioSettings};
use jiff::civil::Date;

use self::books::Books;
use self::cases::Cases;
use self::context::Context;
pub use self::goals::{Goal, Target};
pub use self::groups::written;
use self::markets::Markets;
use self::products::Products;
pub use self::products::beside;
use self::shocks::{Listed, Shocks};
use crate::valuation::{Document, Place, Scenarios, SegmentSetup, Setup, ValuationKeys, edits, setups};
use crate::{Account, Problem, Problems, Reader, Severity, remote};

/// Settings from the command line, which take the place of the file's in every variant.
#[derive(Clone, Copy, Debug, Default)]
pub struct Overrides {
    /// The number of scenarios.
    pub scenarios: Option<usize>,
    /// The seed.
    pub seed: Option<u64>,
}

/// A valuation that is ready to run.
#[derive(Debug)]
pub struct Loaded {
    /// What the results depend on.
    pub valuation: Valuation,
    /// The blobs that it names.
    pub blobs: Blobs,
    /// Where it came from.
    pub provenance: Provenance,
}

/// A valuation file that has been opened. Each further file is read once, however many variants use it.
pub struct Loader {
    context: Context,
    provenance: Provenance,
    keys: ValuationKeys,
    setups: Vec<Setup>,
    shocks: Shocks,
    products: Products,
    books: Books,
    markets: Markets,
}

/// Reads a valuation file and all its inputs. A goal seek is left at its lower bound: see [`Loader::goals`].
///
/// # Errors
/// Every problem in every file.
pub fn load(path: &Path, overrides: Overrides) -> Result<Loaded, Problems> {
    Loader::open(path, overrides)?.finish()
}

impl Loader {
    /// Reads the valuation file itself.
    ///
    /// # Errors
    /// When it cannot be read or is no TOML. Other problems wait for [`Loader::finish`], to be given together.
    pub fn open(path: &Path, overrides: Overrides) -> Result<Self, Problems> {
        Self::open_edited(path, overrides, &Edits::default())
    }

    /// Reads the valuation file as if it had been edited.
    ///
    /// # Errors
    /// As for [`Loader::open`], or when an edit cannot be made.
    pub fn open_edited(path: &Path, overrides: Overrides, edits: &Edits) -> Result<Self, Problems> {
        let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy();
        let folder = path.parent().unwrap_or(Path::new(""));
        let mut reader = Reader::new(folder);
        let mut problems = Vec::new();
        let taken = [
            edits.date.as_ref().map(|_| ("date", "--date")),
            overrides.scenarios.map(|_| ("scenarios.count", "--scenarios")),
            overrides.seed.map(|_| ("scenarios.seed", "--seed")),
        ];
        let taken = Vec::from_iter(taken.into_iter().flatten());
        let opened = reader.text(&name).and_then(|text| {
            let mut document =
                Document::parse(&name, text, edits.set.clone()).map_err(|errors| problems = errors).ok()?;
            let edited = edits::apply(edits, &taken, &mut document, &mut reader)?;
            let keys: ValuationKeys = document.read(&[Place::default()], &mut problems)?;
            let setups = setups(&keys, &mut document, &mut problems);
            Some((document, edited, keys, setups))
        });
        problems.into_iter().for_each(|problem| reader.report(problem));
        let Some((document, edited, keys, mut setups)) = opened else { return Err(reader.finish().0) };

        reader.confirm(&keys.confirm);
        edited.doubts.into_iter().for_each(|(key, doubt)| reader.query(key, doubt));
        let mut context = Context::new(document, reader);
        context.left_out = edited.left_out;
        context.steps_per_year = steps_per_year(&keys, &mut context);
        apply_overrides(overrides, &mut setups, &mut context);
        let shocks = Shocks::new(&keys, &setups, &mut context);
        let provenance = Provenance {
            valuation_file: remote::url(path).unwrap_or_else(|| {
                std::path::absolute(path).unwrap_or(path.into()).to_string_lossy().into_owned()
            }),
            scenarios_override: overrides.scenarios,
            seed_override: overrides.seed,
            edits: edited.edits,
            ..Provenance::default()
        };
        Ok(Self {
            context,
            provenance,
            keys,
            setups,
            shocks,
            products: Products::default(),
            books: Books::default(),
            markets: Markets::default(),
        })
    }

    /// The valuation date.
    pub fn date(&self) -> Option<Date> {
        self.setups[0].date
    }

    /// Makes every warning an error, or not.
    pub fn strict(mut self, is_strict: bool) -> Self {
        self.context.is_strict = is_strict;
        self
    }

    /// The number of steps in a year, with the base variant's curve and its scenario models, if it has any.
    /// The segments are not read, and there need be none.
    ///
    /// # Errors
    /// Every problem in the valuation file and the curve.
    pub fn base_market(&mut self) -> Result<(u32, Option<Curve>, Option<ScenarioSettings>), Problems> {
        let curve = self.markets.curve(&self.setups[0], &mut self.context);
        let settings = match &self.setups[0].scenarios.value {
            Scenarios::Generated(settings) => Some(settings.as_ref().clone()),
            _ => None,
        };
        self.context.unless_failed(curve.map(|curve| (self.context.steps_per_year, curve, settings)))
    }

    /// The warnings so far.
    pub fn warnings(&self) -> Vec<String> {
        let all = self.context.reader.problems().iter();
        all.filter(|problem| problem.severity() == Severity::Warning).map(Problem::to_string).collect()
    }

    /// Whether the file lists any segments.
    pub fn has_segments(&self) -> bool {
        !self.keys.segment.is_empty()
    }

    /// Reads everything else.
    ///
    /// # Errors
    /// Every problem in every file.
    pub fn finish(self) -> Result<Loaded, Problems> {
        self.finish_with_accounts().map(|(loaded, _)| loaded)
    }

    /// As [`Loader::finish`], with what was understood of each file.
    ///
    /// # Errors
    /// Every problem in every file.
    pub fn finish_with_accounts(mut self) -> Result<(Loaded, Vec<Account>), Problems> {
        let valuation = self.whole_valuation();
        let valuation = self.context.unless_failed(valuation)?;
        let accounts = self.context.reader.accounts();
        let (problems, files) = self.context.reader.finish();
        let input = |file: crate::FileRecord| InputFile { path: file.name, hash: file.blake3 };
        let provenance = Provenance {
            inputs: files.into_iter().map(input).collect(),
            totals: self.books.totals,
            warnings: problems.iter().map(Problem::to_string).collect(),
            ..self.provenance
        };
        Ok((Loaded { valuation, blobs: self.context.blobs, provenance }, accounts))
    }

    fn whole_valuation(&mut self) -> Option<Valuation> {
        if !self.has_segments() && !self.context.reader.problems().has_errors() {
            let problem = self.context.error(&Place::default(), "there is nothing to value");
            self.context.report(problem.help("add a [[segment]] with a name, a product and policies"));
        }
        let variants: Vec<usize> = (0..self.setups.len()).collect();
        let mut valuation = self.assemble(&variants, self.shocks.clone(), true)?;
        self.check_goals(&valuation);
        self.warn_of_idle_variants(&valuation);
        let dates: Vec<_> = self.setups.iter().filter_map(|setup| setup.date).collect();
        self.context.reader.query_extract_dates(&dates);
        let keys = self.keys.output.clone().unwrap_or_default();
        output::choose(&mut valuation, &keys, &mut self.context);
        fund_jobs::limit_policy_values(&mut valuation, &keys, &mut self.context);
        sections::add(&mut valuation, &self.context.blobs);
        output::add_policy_flows(&mut valuation, &keys, &mut self.context);
        Some(valuation)
    }

    /// Warns of a variant that gives assumptions or tables, and yet has the very jobs of its parent.
    fn warn_of_idle_variants(&mut self, valuation: &Valuation) {
        for (index, (setup, variant)) in self.setups.iter().zip(&valuation.variants).enumerate() {
            let Some(parent) = variant.parent.map(|parent| &valuation.variants[parent]) else { continue };
            let gives = setup.segments.iter().any(|segment| {
                segment.assume.iter().any(|entry| entry.variant == index)
                    || segment.tables.iter().any(|entry| entry.variant == index)
            });
            if gives
                && self.context.left_out.is_empty()
                && setup.grid.is_none()
                && setup.seek.is_none()
                && (&variant.cases, &variant.funds, &variant.regimes)
                    == (&parent.cases, &parent.funds, &parent.regimes)
            {
                let cause = format!(
                    "the variant {} is the same as {}: what it sets is unchanged, or no formula in use reads it",
                    variant.name, parent.name
                );
                self.context.report(self.context.document.warning(cause));
            }
        }
    }

    /// The valuation of some variants under some shocks. It goes on past a problem, to find the others.
    fn assemble(&mut self, variants: &[usize], mut shocks: Shocks, with_regimes: bool) -> Option<Valuation> {
        let context = &mut self.context;
        let (mut projected, mut reaching, mut of_regimes) = (Vec::new(), Vec::new(), Vec::new());
        for &variant in variants {
            let setup = &self.setups[variant];
            self.products.check_names(variant, setup, context);
            let (products, books) = (&mut self.products, &mut self.books);
            let regimes = if with_regimes { setup.regimes() } else { &[] };
            let for_regimes =
                &Cases { setup, stress: None, for_regimes: &BTreeMap::new(), products, books, context }
                    .wanted_by(regimes);
            let mut loading = Cases { setup, stress: None, for_regimes, products, books, context };
            let mut cases = loading.load();
            of_regimes.push(Vec::from_iter(
                regimes.iter().map(|regime| loading.regime(regime, &cases, &mut shocks)),
            ));
            reaching.extend(stresses::apply(&mut loading, &mut cases, &shocks));
            projected.push((setup, cases));
        }
        let shocks = &shocks;
        stresses::warn_of_idle(shocks, &reaching, context);
        let (markets, of_variant) = self.markets.open(&projected, shocks, context)?;
        warnings::on_curve(&projected, &markets, &of_variant, context);
        let base = &self.setups[0];
        let fund = |fund: &SegmentSetup| Fund { name: fund.name.clone(), segments: fund.members.clone() };
        let regime = |own: &SegmentSetup| Regime {
            name: own.name.clone(),
            segments: own.members.clone(),
            by: own.by.clone(),
        };
        let mut valuation = Valuation {
            title: self.keys.title.clone(),
            date: base.date.map(|date| date.to_string()),
            steps_per_year: context.steps_per_year,
            compounding: self.keys.compounding.unwrap_or(Compounding::Annual),
            seed: match &base.scenarios.value {
                Scenarios::Generated(settings) => Some(settings.seed),
                _ => None,
            },
            is_real_world: self.keys.confirm.iter().any(|key| key == "scenarios.real_world"),
            tail_levels: Vec::new(),
            segments: base.own_segments().iter().map(|segment| segment.described()).collect(),
            funds: base.funds().iter().map(fund).collect(),
            regimes: base.regimes().iter().filter(|_| with_regimes).map(regime).collect(),
            variants: Vec::new(),
            shocks: shocks.described(),
            sensitivities: shocks.sensitivities.clone(),
            books: Vec::new(),
            markets,
            jobs: Vec::new(),
        };
        let mut jobs = jobs::Jobs::default();
        for (((setup, cases), markets), regimes) in projected.into_iter().zip(of_variant).zip(of_regimes) {
            let own = |(listed, market): (&Listed, &MarketId)| listed.applies_to(setup).then_some(*market);
            let markets: Vec<_> = shocks.list.iter().zip(&markets).map(own).collect();
            let (cases, regimes) = (Option::<Vec<_>>::from_iter(cases)?, Option::from_iter(regimes)?);
            jobs.add_variant(&mut valuation, setup, (&cases, regimes), &markets, context);
        }
        regimes::keep_for_losses(&mut valuation, &context.blobs);
        Some(valuation)
    }
}

fn steps_per_year(keys: &ValuationKeys, context: &mut Context) -> u32 {
    let place = Place::top("steps_per_year");
    match (keys.step, keys.steps_per_year) {
        (Some(step), None) => return step as u32,
        (None, Some(steps @ 1..=366)) => return steps,
        (None, Some(_)) => context.refuse(&place, "a year has from 1 to 366 steps"),
        (Some(_), Some(_)) => context.refuse(&place, "give this or `step`, not both"),
        _ if context.document.was_refused(&place) || context.document.was_refused(&Place::top("step")) => {}
        _ => {
            let problem = context.error(&Place::default(), "the key `step` is missing");
            context.report(
                problem.help("write step = \"monthly\" (or annual, semiannual, quarterly) at the top"),
            );
        }
    }
    // Any step will do for finding the other problems.
    1
}

fn apply_overrides(overrides: Overrides, setups: &mut [Setup], context: &mut Context) {
    let (mut generated, mut any) = (false, false);
    for setup in setups {
        any |= setup.scenarios.value != Scenarios::None;
        generated |= setup.scenarios.value == Scenarios::Refused;
        if let Scenarios::File(keys) = &mut setup.scenarios.value {
            keys.count = overrides.scenarios.and_then(NonZeroUsize::new).or(keys.count);
        }
        if let Scenarios::Generated(settings) = &mut setup.scenarios.value {
            generated = true;
            settings.count = overrides.scenarios.unwrap_or(settings.count);
            settings.seed = overrides.seed.unwrap_or(settings.seed);
        }
    }
    if overrides.scenarios.is_some() && !any {
        context.refuse(&Place::default(), "--scenarios was given, but the valuation has no [scenarios]");
    }
    if overrides.seed.is_some() && !generated {
        context.refuse(&Place::default(), "--seed was given, but the valuation generates no scenarios");
    }
}
