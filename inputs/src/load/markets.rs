//! The distinct markets of a valuation: each curve with its scenarios, under each shock.

use std::rc::Rc;

use inforce_common::{BlobId, Market, MarketId, MarketSource, ScenarioSet, add_into, encode, sum};
use inforce_files::SourcedCurve;
use inforce_scenarios::{
    Block, Curve, Design, Generator, Grid, Imported, ScenarioError, ScenarioSettings, Shock,
};
use jiff::civil::Date;

use super::books::LoadedCase;
use super::context::{Context, Memo};
use super::market_needs::MarketNeeds;
use super::shocks::{Listed, Shocks};
use crate::valuation::{At, Place, ScenarioFileKeys, Scenarios, Setup};
use crate::{CurveSource, ScenarioBlock, ScenarioRequest};

/// Enough scenarios to spread the work that is the same in all of them, and few enough to stay in the cache.
const BLOCK: usize = 256;
/// With this many blocks or more there are plenty of tasks, and larger blocks make fewer results.
const MANY_BLOCKS: usize = 64;

#[derive(Default)]
pub struct Markets {
    curves: Memo<(CurveSource, Option<Date>), Option<Rc<SourcedCurve>>>,
    files: Memo<FileKey, Option<Rc<StoredFile>>>,
}

/// An unshocked market, and what the books on it need.
struct Base<'a> {
    curve: Option<Curve>,
    scenarios: &'a At<Scenarios>,
    steps: usize,
    needs: MarketNeeds,
    /// The series that follow from `needs`, once all are known.
    series: Vec<String>,
}

type FileKey = (ScenarioFileKeys, Option<Curve>, usize, Vec<String>);

struct StoredFile {
    curve: Curve,
    blocks: Vec<BlobId>,
    means: Block,
    scenarios: usize,
    /// The number in the file, which may be more than are stored.
    steps: usize,
    design: Design,
}

impl Markets {
    /// A variant's curve. The inner value is missing when a file of scenarios is to imply it.
    pub fn curve(&mut self, setup: &Setup, context: &mut Context) -> Option<Option<Curve>> {
        if let Scenarios::Generated(settings) = &setup.scenarios.value
            && let Err(error) = settings.validate()
        {
            context.refuse(&setup.scenarios.place.within(&error.key), error.problem);
            return None;
        }
        if let Scenarios::Generated(settings) = &setup.scenarios.value {
            for doubt in settings.unlikely_values() {
                context.query(&doubt.key, &setup.scenarios.place.within(&doubt.key), doubt.problem);
            }
        }
        let own = match (&setup.curve, &setup.scenarios.value) {
            (Some(source), _) if context.document.was_refused(&source.place) => return None,
            (Some(_), _) => return self.sourced(setup, context).map(|sourced| Some(sourced.curve.clone())),
            _ if context.document.was_refused(&Place::top("curve")) => return None,
            (None, Scenarios::Refused) => return None,
            (None, Scenarios::File(_)) => return Some(None),
            (None, Scenarios::Generated(settings)) => settings.own_curve(),
            (None, Scenarios::None) => None,
        };
        if own.is_none() {
            refuse_missing_curve(context);
        }
        own.map(Some)
    }

    fn sourced(&mut self, setup: &Setup, context: &mut Context) -> Option<Rc<SourcedCurve>> {
        let read =
            |(source, date): &(CurveSource, _)| context.reader.sourced_curve(source, *date).map(Rc::new);
        self.curves.get_or((setup.curve.as_ref()?.value.clone(), setup.date), read)
    }

    /// The markets, and for each variant its market under each shock.
    pub fn open(
        &mut self,
        variants: &[(&Setup, Vec<Option<LoadedCase>>)],
        shocks: &Shocks,
        context: &mut Context,
    ) -> Option<(Vec<Market>, Vec<Vec<MarketId>>)> {
        let mut bases: Vec<Base> = Vec::new();
        let (mut base_of, mut distinct) = (Vec::new(), Memo::default());
        for Listed { shock, place, .. } in shocks.list.iter().filter(|listed| !listed.automatic) {
            for doubt in shock.unlikely_values() {
                context.query(&doubt.key, &place.within(&doubt.key), doubt.problem);
            }
        }
        let is_stressed = shocks
            .list
            .iter()
            .any(|Listed { shock, .. }| shock.solvency2.is_some() || shock.tenor_change.is_some());
        for (setup, cases) in variants {
            base_of.push(self.curve(setup, context).map(|curve| {
                if let Some(sourced) = self.sourced(setup, context) {
                    let steps = cases.iter().flatten().map(|case| case.stored.book.steps).max().unwrap_or(0);
                    sourced
                        .query_length(steps as f64 / f64::from(context.steps_per_year), &mut context.reader);
                    let warning = sourced.solvency2_warning().filter(|_| is_stressed);
                    warning.into_iter().for_each(|warning| context.report(warning));
                }
                let index = distinct.get_or((curve.clone(), &setup.scenarios.value), |_| bases.len());
                if index == bases.len() {
                    let (needs, series) = Default::default();
                    bases.push(Base { curve, scenarios: &setup.scenarios, steps: 1, needs, series });
                }
                let base = &mut bases[index];
                for case in cases.iter().flatten().flat_map(|case| case.stressed.values().chain([case])) {
                    base.steps = base.steps.max(case.stored.book.steps);
                    base.needs.add(&case.stored.program);
                    case.members.iter().for_each(|member| base.needs.add(&member.program));
                }
                index
            }));
        }
        let mut markets = Vec::new();
        let ids: Vec<_> =
            bases.iter_mut().map(|base| self.shocked(base, shocks, &mut markets, context)).collect();
        Some((markets, base_of.into_iter().map(|base| ids[base?].clone()).collect::<Option<_>>()?))
    }

    /// Adds a base market under every shock. Shocks that differ only in name share a market.
    fn shocked(
        &mut self,
        base: &mut Base,
        shocks: &Shocks,
        markets: &mut Vec<Market>,
        context: &mut Context,
    ) -> Option<Vec<MarketId>> {
        let (series, lacks_end) = base.needs.series(base.scenarios, context)?;
        base.series = series;
        let file = match &base.scenarios.value {
            Scenarios::File(source) => {
                let key = (source.as_ref().clone(), base.curve.clone(), base.steps, base.series.clone());
                Some(
                    self.files
                        .get_or(key, |key| store_file(key, &base.scenarios.place, context).map(Rc::new))?,
                )
            }
            Scenarios::Refused => return None,
            _ => None,
        };
        if lacks_end && file.as_ref().is_some_and(|file| file.steps == base.steps) {
            let cause = format!(
                "the file has no step after step {}, so the closing yields of that step are those of the file's last row",
                base.steps
            );
            context.query("scenarios.closing_yields", &base.scenarios.place.key("file"), cause);
        }
        let mut distinct = Memo::default();
        let mut add = |listed: &Listed| {
            distinct.get_or(Shock { name: String::new(), ..listed.shock.clone() }, |_| {
                markets.push(base.market(listed, file.as_deref(), context)?);
                Some(MarketId(markets.len() - 1))
            })
        };
        // What is wrong with the base is wrong under every shock too.
        add(&shocks.list[0])?;
        shocks.list.iter().map(add).collect::<Vec<_>>().into_iter().collect()
    }
}

fn refuse_missing_curve(context: &mut Context) {
    let problem = context.error(&Place::default(), "there is no [curve]");
    context.report(
        problem.help("add one with `file`, `flat`, `zero_rates`, `par_yields` or `discount_factors`"),
    );
}

impl Base<'_> {
    fn market(&self, listed: &Listed, file: Option<&StoredFile>, context: &mut Context) -> Option<Market> {
        let (shock, grid) =
            (&listed.shock, Grid { steps_per_year: context.steps_per_year, steps: self.steps });
        let (curve, set, certain, scenarios, design) = if let Some(file) = file {
            let imported = Imported::new(&file.curve, shock, grid, &self.series);
            let imported = imported.map_err(|error| self.blame(error, listed, context)).ok()?;
            if let Some(series) = imported.unmoved().first().filter(|_| *imported.curve() != file.curve) {
                let cause = format!("a shock cannot move the series `{series}` of scenarios from a file");
                let help = "generate the scenarios here, or value a file made under the shock as a variant";
                context.report(context.error(&listed.place, cause).help(help));
                return None;
            }
            let certain = imported.certainty_equivalent(&file.means);
            (
                file.curve.clone(),
                ScenarioSet::Imported(file.blocks.clone()),
                certain,
                file.scenarios,
                file.design,
            )
        } else {
            let (settings, count) = match &self.scenarios.value {
                Scenarios::Generated(settings) if shock.rate_path_bp.is_none() => {
                    (settings.clone(), settings.count)
                }
                Scenarios::Generated(settings) => (settings.clone(), 0),
                _ => (Box::default(), 0),
            };
            // Repricing simulates the whole set, which is the workers' job.
            let quick = ScenarioSettings { reprice_curve: false, ..settings.as_ref().clone() };
            let certain = Generator::new(self.curve.as_ref()?, &quick, shock, grid, &self.series)
                .and_then(|generator| generator.certainty_equivalent());
            let certain = certain.map_err(|error| self.blame(error, listed, context)).ok()?;
            (self.curve.clone()?, ScenarioSet::Generated(settings.clone()), certain, count, settings.design())
        };
        let shared = !matches!(&set, ScenarioSet::Generated(settings) if !settings.shared);
        Some(Market {
            shock: shock.name.clone(),
            source: context.blobs.insert(encode(&MarketSource { curve, shock: shock.clone(), set })),
            certainty_equivalent: context.blobs.insert(encode(&certain)),
            discount: certain.discount,
            series: self.series.clone(),
            scenarios,
            antithetic: design.antithetic,
            points: design.points,
            shared,
            section: None,
            block: if file.is_none() && scenarios >= MANY_BLOCKS * BLOCK { 4 * BLOCK } else { BLOCK },
        })
    }

    fn blame(&self, error: ScenarioError, listed: &Listed, context: &mut Context) {
        match error {
            ScenarioError::Setting(error) if error.key.starts_with("shock") && !listed.automatic => {
                context.refuse(&listed.place.within(&error.key), error.problem);
            }
            ScenarioError::Setting(error) if error.key.starts_with("scenarios") => {
                context.refuse(&self.scenarios.place.within(&error.key), error.problem);
            }
            ScenarioError::UnknownSeries { .. } => {
                context.refuse(
                    &self.scenarios.place,
                    format!("a fund or a product reads the market, but {error}"),
                );
            }
            _ if listed.shock.name == "base" => context.refuse(&self.scenarios.place, error),
            _ => context.refuse(&listed.place, format!("under the shock {}, {error}", listed.shock.name)),
        }
    }
}

/// Reads a file of scenarios into blobs, keeping only the steps and series that are needed.
fn store_file(
    (source, curve, steps, series): &FileKey,
    place: &Place,
    context: &mut Context,
) -> Option<StoredFile> {
    let (steps, grid) = (*steps, Grid { steps_per_year: context.steps_per_year, steps: *steps });
    let request = ScenarioRequest {
        series,
        steps_per_year: grid.steps_per_year,
        block: BLOCK,
        count: source.count.map(usize::from),
    };
    let (mut blocks, mut has_discount) = (Vec::new(), true);
    let mut totals = vec![Vec::new(); 1 + series.len()];
    // An implied curve takes every step of the file, as a yield looks past the last step projected.
    let mut deflators: Vec<f64> = Vec::new();
    let store = |block: ScenarioBlock| {
        let scenarios = block.scenarios;
        has_discount = block.discount.is_some();
        let of_curve = || {
            let discount =
                |step| vec![curve.as_ref().map_or(1.0, |curve| curve.discount(grid.years(step))); scenarios];
            (1..=steps).flat_map(discount).collect()
        };
        let mut block = Block {
            scenarios,
            steps,
            discount: block.discount.unwrap_or_else(of_curve),
            series: block.series,
        };
        add_into(&mut deflators, &block.discount.chunks(scenarios).map(sum).collect::<Vec<_>>());
        for (values, total) in [&mut block.discount].into_iter().chain(&mut block.series).zip(&mut totals) {
            values.truncate(steps * scenarios);
            add_into(total, &values.chunks(scenarios).map(sum).collect::<Vec<_>>());
        }
        blocks.push(context.blobs.insert(encode(&block)));
    };
    let summary = context.reader.scenarios_beside(curve.as_ref(), &source.file, &request, store)?;
    if summary.steps < steps {
        let cause =
            format!("the scenarios have {} steps, but the longest policy runs for {steps}", summary.steps);
        let help = "use a longer set, or give the file's `times_per_year` if its steps are longer than they were taken to be";
        context.report(context.error(&place.key("file"), cause).help(help));
        return None;
    }
    if source.antithetic && summary.scenarios % 2 == 1 {
        context
            .refuse(&place.key("antithetic"), format!("{} scenarios do not make pairs", summary.scenarios));
    }
    totals.iter_mut().flatten().chain(&mut deflators).for_each(|total| *total /= summary.scenarios as f64);
    let means = Block { scenarios: 1, steps, discount: totals.remove(0), series: totals };
    let curve = match curve {
        Some(curve) => curve.clone(),
        None if has_discount => Curve::from_step_discounts(grid.steps_per_year, &deflators)
            .map_err(|error| {
                context.refuse(&place.key("file"), format!("the mean deflators make no curve: {error}"))
            })
            .ok()?,
        None => {
            refuse_missing_curve(context);
            return None;
        }
    };
    // Too few of a file's scramblings may be used to measure an error. Their parts then stand in, which errs high.
    let longest = Design::sobol(summary.scenarios).draw();
    let points = context.reader.scrambling_points(&source.file).map(|points| points.min(longest));
    Some(StoredFile {
        curve,
        blocks,
        means,
        scenarios: summary.scenarios,
        steps: summary.steps,
        design: Design { antithetic: source.antithetic || points.is_some(), points },
    })
}
