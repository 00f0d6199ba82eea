//! The scenario set that the arguments name, ready to give its blocks.

use inforce_common::{BlobId, Blobs, Market, MarketId, MarketSource, ScenarioSet, Valuation};
use inforce_formula::Program;
use inforce_formula::market::{MarketTable, TermFunction};
use inforce_inputs::{Loaded, Loader, nearest};
use inforce_scenarios::{
    Block, Curve, Design, Generator, Grid, Imported, OptionTests, ScenarioSettings, Shock, is_private_series,
    yield_name,
};

use super::Args;
use crate::error::CliError;
use crate::terminal;

const USUAL_YIELDS: [&str; 3] = ["yield_1", "yield_5", "yield_10"];
/// The terms written for products that read yields of any term, which a valuation then interpolates among.
const CURVE_TERMS: [f64; 14] = [0.25, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 7.0, 10.0, 15.0, 20.0, 25.0, 30.0, 50.0];
const USUAL_YEARS: usize = 30;

/// A block has about this many rows at most, which bounds the memory.
const BLOCK_ROWS: usize = 1 << 16;

pub struct Set {
    source: Source,
    pub names: Vec<String>,
    pub grid: Grid,
    pub count: usize,
    /// The scenarios in a full block.
    pub block: usize,
    pub design: Design,
    pub is_repriced: bool,
    pub certainty_equivalent: Block,
    /// Only for generated scenarios with no shock.
    pub options: Option<OptionTests>,
}

enum Source {
    Generated(Box<Generator>),
    Imported(Imported, Vec<BlobId>, Blobs),
}

impl Set {
    pub fn open(args: &Args, mut loader: Loader) -> Result<Self, CliError> {
        if loader.has_segments() {
            return Self::of_valuation(args, loader.finish()?);
        }
        let market = loader.base_market()?;
        terminal::warn(&loader.warnings());
        match market {
            _ if args.shock != "base" || args.variant != "base" => {
                Err(CliError::input("--shock and --variant need a valuation that has a segment"))
            }
            (steps_per_year, Some(curve), Some(settings)) => {
                let grid = Grid { steps_per_year, steps: USUAL_YEARS * steps_per_year as usize };
                Self::generated(args, (&curve, &settings, &Shock::default()), grid, &[])
            }
            _ => Err(CliError::input("the valuation has neither models under [scenarios] nor a segment")),
        }
    }

    fn of_valuation(args: &Args, Loaded { valuation, blobs, provenance }: Loaded) -> Result<Self, CliError> {
        terminal::warn(&provenance.warnings);
        let variant =
            position("variant", &args.variant, valuation.variants.iter().map(|each| each.name.as_str()))?;
        let shock = position("shock", &args.shock, valuation.shocks.iter().map(|each| each.name.as_str()))?;
        let id = valuation.job(valuation.variants[variant].cases[0].cells[shock].main()).market;
        let market = valuation.market(id);
        let Market { scenarios: count, block, series: names, points, .. } = market.clone();
        let MarketSource { curve, shock, set } = blobs.decode(market.source).map_err(CliError::other)?;
        let grid = Grid { steps_per_year: valuation.steps_per_year, steps: market.discount.len() };
        match set {
            ScenarioSet::Generated(mut settings) => {
                // A deterministic market is written as its one scenario.
                (settings.count, settings.antithetic) = (count.max(1), settings.antithetic && count > 0);
                let mut read: Vec<_> = names.into_iter().filter(|name| !is_private_series(name)).collect();
                let functions = term_functions(&valuation, id, &blobs)?;
                if !functions.is_empty() {
                    read.extend(CURVE_TERMS.map(|years| yield_name(years, false)));
                }
                // The yields at the end of a step are those of the next.
                let steps = grid.steps + usize::from(functions.iter().any(|function| function.closing));
                Self::generated(args, (&curve, &settings, &shock), Grid { steps, ..grid }, &read)
            }
            ScenarioSet::Imported(_) if args.years.is_some() || !args.series.is_empty() => {
                Err(CliError::input(
                    "--years and --series need generated scenarios; those from a file are written as the products read them",
                ))
            }
            ScenarioSet::Imported(blocks) => {
                let imported = Imported::new(&curve, &shock, grid, &names).map_err(CliError::input)?;
                let certainty_equivalent =
                    blobs.decode(market.certainty_equivalent).map_err(CliError::other)?;
                let source = Source::Imported(imported, blocks, blobs);
                Ok(Self {
                    source,
                    names,
                    grid,
                    count,
                    block,
                    design: Design { antithetic: points.is_some(), points },
                    is_repriced: false,
                    certainty_equivalent,
                    options: None,
                })
            }
        }
    }

    fn generated(
        args: &Args,
        (curve, settings, shock): (&Curve, &ScenarioSettings, &Shock),
        mut grid: Grid,
        read: &[String],
    ) -> Result<Self, CliError> {
        grid.steps = args.years.map_or(grid.steps, |years| usize::from(years) * grid.steps_per_year as usize);
        let usual = [&USUAL_YIELDS.map(String::from)[..], read, &settings.series_names()].concat();
        let mut names = Vec::new();
        for name in if args.series.is_empty() { &usual } else { &args.series } {
            if !names.contains(name) {
                names.push(name.clone());
            }
        }
        if !settings.shared {
            let warning = "with `shared = false` each slice of policies has scenarios of its own, so these are those of `shared = true`, and no policy meets them";
            terminal::warn_unless_strict(&[warning.to_owned()], args.valuation.strict)?;
        }
        let generator = Generator::new(curve, settings, shock, grid, &names).map_err(CliError::input)?;
        let options = (args.shock == "base").then(|| OptionTests::new(curve, settings, grid, &names));
        Ok(Self {
            certainty_equivalent: generator.certainty_equivalent().map_err(CliError::input)?,
            source: Source::Generated(Box::new(generator)),
            names,
            grid,
            count: settings.count,
            block: (BLOCK_ROWS / grid.steps / 64).clamp(1, 16) * 64,
            design: settings.design(),
            is_repriced: settings.reprice_curve,
            options: options.transpose().map_err(CliError::input)?,
        })
    }

    /// The block that starts at scenario `first`, from 0.
    pub fn block(&self, first: usize) -> Result<Block, CliError> {
        match &self.source {
            Source::Generated(generator) => {
                generator.block(first..self.count.min(first + self.block)).map_err(CliError::input)
            }
            Source::Imported(imported, blocks, blobs) => {
                let mut block = blobs.decode(blocks[first / self.block]).map_err(CliError::other)?;
                imported.shock(&mut block);
                Ok(block)
            }
        }
    }
}

/// The functions of a term that the books on a market read on its scenarios.
fn term_functions(
    valuation: &Valuation,
    market: MarketId,
    blobs: &Blobs,
) -> Result<Vec<TermFunction>, CliError> {
    let mut functions = Vec::new();
    let jobs = || valuation.jobs.iter().filter(|job| job.market == market);
    let in_funds =
        jobs().filter_map(|job| job.fund()).flat_map(|fund| &fund.members).map(|member| member.book);
    for book in jobs().map(|job| job.book).chain(in_funds) {
        let program: Program = blobs.decode(valuation.book(book).program).map_err(CliError::other)?;
        for table in program.tables.iter().filter_map(MarketTable::of) {
            if let MarketTable::Term(function) = table {
                functions.push(function);
            }
        }
    }
    Ok(functions)
}

fn position<'a>(
    kind: &str,
    name: &str,
    names: impl Iterator<Item = &'a str> + Clone,
) -> Result<usize, CliError> {
    let unknown = || {
        CliError::input(format!(
            "--{kind}: there is no {kind} \"{name}\"\n  help: {}",
            nearest(name, names.clone())
        ))
    };
    names.clone().position(|known| known == name).ok_or_else(unknown)
}
