//! `inforce calibrate`: fits a model, and prints the fit and the block for a valuation file.

use std::num::NonZeroU32;
use std::path::PathBuf;

use inforce_inputs::{FileSource, Loader, Overrides, Problem, Reader};
use inforce_reports::{Cell, Kind, Table, cells};
use inforce_scenarios::calibration::{
    CalibrationError, Distribution, FittedQuote, SwaptionTerms, fit_cir, fit_heston, fit_hull_white,
};
use inforce_scenarios::{Compounding, Curve};
use jiff::civil::Date;
use serde_json::{Map, Value, json};

use crate::error::CliError;
use crate::terminal;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    model: Model,
    /// How to read the file, in the keys of a valuation file: 'sheet = "EUR", percent = true'
    #[arg(long, global = true, default_value = "", hide_default_value = true)]
    keys: String,
    /// Print the fit as JSON
    #[arg(long, global = true)]
    json: bool,
    /// Make every warning an error
    #[arg(long, global = true)]
    strict: bool,
}

#[derive(clap::Subcommand)]
enum Model {
    /// Fit Hull-White to swaption volatilities
    HullWhite(HullWhiteArgs),
    /// Fit CIR to a history of rates, by maximum likelihood
    Cir(CirArgs),
    /// Fit Heston to the implied volatilities of equity options
    Heston(HestonArgs),
}

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("curve").required(true))]
struct HullWhiteArgs {
    /// A grid of volatilities with expiries down and tenors across, or the columns expiry, tenor and volatility
    quotes: String,
    /// The valuation file whose curve to use
    #[arg(long, group = "curve", value_name = "FILE")]
    valuation: Option<PathBuf>,
    /// A flat curve at this continuously compounded rate
    #[arg(long, group = "curve", value_name = "RATE", allow_negative_numbers = true)]
    flat_rate: Option<f64>,
    /// The volatilities are normal, not Black's
    #[arg(long)]
    normal: bool,
    /// The fixed leg's payments in a year
    #[arg(long, value_name = "N", default_value = "1")]
    payments_per_year: NonZeroU32,
    /// Keep this mean reversion, and fit the volatility alone
    #[arg(long, value_name = "SPEED")]
    mean_reversion: Option<f64>,
    /// Use only the swaptions whose expiry and tenor add up to this
    #[arg(long, value_name = "YEARS")]
    coterminal: Option<f64>,
    /// Count actual days from this date, with each swap starting two weekdays after its expiry
    #[arg(long)]
    date: Option<Date>,
}

#[derive(clap::Args)]
struct CirArgs {
    /// A column of dates and one of rates, such as a FRED download
    history: String,
    /// The first date to use
    #[arg(long, value_name = "DATE")]
    from: Option<Date>,
    /// The last date to use
    #[arg(long, value_name = "DATE")]
    to: Option<Date>,
}

#[derive(clap::Args)]
struct HestonArgs {
    /// The columns spot, strike, days (or expiry), zero_rate, volatility and, if any, dividend_yield
    quotes: String,
    /// The index's name in the block that is printed
    #[arg(long, default_value = "equity")]
    name: String,
    /// The seed of the global search
    #[arg(long, value_name = "N", default_value = "1")]
    seed: u64,
}

/// A fit, ready to print.
struct Report {
    /// The table of the valuation file that the parameters belong in.
    section: String,
    model: &'static str,
    parameters: Vec<(&'static str, f64)>,
    detail: Table,
    statistics: Vec<(&'static str, f64)>,
    at_bounds: Vec<&'static str>,
}

pub fn execute(args: &Args) -> Result<(), CliError> {
    let report = match &args.model {
        Model::HullWhite(own) => hull_white(own, args),
        Model::Cir(own) => cir(own, args),
        Model::Heston(own) => heston(own, args),
    }?;
    let Report { section, model, parameters, detail, statistics, at_bounds } = report;
    let warning =
        |name| format!("{name} stopped at the edge of the range searched, so the data do not settle it");
    let warnings: Vec<_> = at_bounds.iter().map(warning).collect();
    terminal::warn_unless_strict(&warnings, args.strict)?;
    if args.json {
        let object = |pairs: &[(&str, f64)]| {
            pairs.iter().map(|&(key, value)| (key.to_owned(), json!(value))).collect::<Map<String, Value>>()
        };
        return terminal::print_json(&json!({
            "model": model,
            "parameters": object(&parameters),
            "statistics": object(&statistics),
            "fit": detail.to_json(),
            "warnings": warnings,
        }));
    }
    let lines = |pairs: &[(&str, f64)], sign: &str| -> String {
        pairs.iter().map(|&(key, value)| format!("{key}{sign} {}\n", six_digits(value))).collect()
    };
    let (statistics, parameters) = (lines(&statistics, ":").replace('_', " "), lines(&parameters, " ="));
    terminal::print(format_args!("{detail}\n\n{statistics}\n[{section}]\nmodel = \"{model}\"\n{parameters}"))
}

fn six_digits(value: f64) -> f64 {
    format!("{value:.5e}").parse().unwrap_or(value)
}

/// Reads one file, and shows any warnings.
fn read<T>(
    path: &str,
    Args { keys, strict, .. }: &Args,
    read: impl FnOnce(&mut Reader, &FileSource) -> Option<T>,
) -> Result<T, CliError> {
    let mut reader = Reader::new("");
    let value = read(&mut reader, &FileSource::with_keys(path, keys).map_err(CliError::input)?);
    let problems = reader.finish().0;
    let Some(value) = value else { return Err(problems.into()) };
    terminal::warn_unless_strict(&problems.iter().map(Problem::to_string).collect::<Vec<_>>(), *strict)?;
    Ok(value)
}

/// A row for each quote: its terms, then its prices and its volatilities in percent.
fn quote_table<const N: usize>(
    names: [&str; N],
    terms: impl Iterator<Item = [Option<f64>; N]>,
    fits: &[FittedQuote],
) -> Table {
    let own = [
        "market_price",
        "model_price",
        "market_volatility_percent",
        "model_volatility_percent",
        "error_percent",
    ];
    let mut table = Table::new("fit", names.into_iter().chain(own).map(|name| (name, Kind::Number)));
    for (terms, fit) in terms.zip(fits) {
        let (market, model) = (100.0 * fit.market_volatility, 100.0 * fit.model_volatility);
        table.push(terms.map(Cell::from).into_iter().chain(cells![
            fit.market_price,
            fit.model_price,
            market,
            model,
            model - market
        ]));
    }
    table
}

fn root_mean_square_percent(fits: &[FittedQuote]) -> (&'static str, f64) {
    let errors = fits.iter().map(|fit| 100.0 * (fit.model_volatility - fit.market_volatility));
    (
        "root_mean_square_error_percent",
        (errors.map(|error| error * error).sum::<f64>() / fits.len() as f64).sqrt(),
    )
}

fn hull_white(args: &HullWhiteArgs, common: &Args) -> Result<Report, CliError> {
    let curve = match &args.valuation {
        Some(path) => {
            let mut loader = Loader::open(path, Overrides::default())?.strict(common.strict);
            let (_, curve, _) = loader.base_market()?;
            terminal::warn(&loader.warnings());
            curve.ok_or_else(|| CliError::input(format!("{}: there is no [curve]", path.display())))?
        }
        None => Curve::flat(args.flat_rate.unwrap_or(f64::NAN), Compounding::Continuous)
            .map_err(|error| CliError::input(format!("--flat-rate: {error}")))?,
    };
    let mut file = read(&args.quotes, common, Reader::swaptions)?;
    file.retain(|quote| args.coterminal.is_none_or(|end| (quote.expiry + quote.tenor - end).abs() < 0.01));
    let quoted = file.quotes.clone();
    args.date.into_iter().for_each(|today| file.schedule_from(today));
    let terms = SwaptionTerms {
        distribution: if args.normal { Distribution::Normal } else { Distribution::Lognormal },
        payments_per_year: args.payments_per_year.get(),
        mean_reversion: args.mean_reversion,
    };
    let mut fit =
        fit_hull_white(&curve, &file.quotes, terms).map_err(|error| CliError::input(file.blame(&error)))?;
    for quote in &mut fit.quotes {
        (quote.market_price, quote.model_price) = (100.0 * quote.market_price, 100.0 * quote.model_price);
    }
    let terms = quoted
        .iter()
        .map(|quote| [Some(quote.expiry), Some(quote.tenor), quote.strike.map(|strike| 100.0 * strike)]);
    Ok(Report {
        section: "scenarios.rates".into(),
        model: "hull-white",
        parameters: vec![("mean_reversion", fit.mean_reversion), ("volatility", fit.volatility)],
        detail: quote_table(["expiry", "tenor", "strike_percent"], terms, &fit.quotes),
        statistics: vec![root_mean_square_percent(&fit.quotes)],
        at_bounds: fit.at_bounds,
    })
}

fn cir(args: &CirArgs, common: &Args) -> Result<Report, CliError> {
    let history = read(&args.history, common, Reader::history)?;
    let wanted = args.from.unwrap_or(Date::MIN)..=args.to.unwrap_or(Date::MAX);
    let days: Vec<_> =
        history.dates.into_iter().zip(history.rates).filter(|(date, _)| wanted.contains(date)).collect();
    let years = |date: Date| f64::from((date - days[0].0).get_days()) / 365.25;
    let fit = fit_cir(&days.iter().map(|&(date, rate)| (years(date), rate)).collect::<Vec<_>>()).map_err(
        |error| {
            CliError::input(match error {
                CalibrationError::Observation { index, problem } => {
                    let problem = Problem::error(&args.history, format!("on {}, {problem}", days[index].0));
                    problem.help("leave such dates out with --from and --to")
                }
                _ => Problem::error(&args.history, error.to_string()),
            })
        },
    )?;
    let numbers =
        ["least_squares_percent", "estimate_percent", "std_error_percent"].map(|name| (name, Kind::Number));
    let mut detail = Table::new("fit", [("parameter", Kind::Text)].into_iter().chain(numbers));
    for each in fit.parameters {
        detail.push(cells![
            each.name,
            100.0 * each.start,
            100.0 * each.value,
            each.std_error.map(|error| 100.0 * error)
        ]);
    }
    let [kappa, theta, sigma] = fit.parameters.map(|each| each.value);
    let estimates = fit.parameters.map(|each| (each.name, each.value));
    Ok(Report {
        section: "scenarios.rates".into(),
        model: "cir",
        parameters: [("initial_rate", fit.last_rate)].into_iter().chain(estimates).collect(),
        detail,
        statistics: vec![
            ("transitions", fit.transitions as f64),
            ("observations_a_year", 1.0 / fit.spacing),
            ("log_likelihood", fit.log_likelihood),
            ("feller_ratio", 2.0 * kappa * theta / (sigma * sigma)),
        ],
        at_bounds: fit.at_bounds,
    })
}

fn heston(args: &HestonArgs, common: &Args) -> Result<Report, CliError> {
    let file = read(&args.quotes, common, Reader::equity_options)?;
    let fit = fit_heston(&file.quotes, args.seed).map_err(|error| CliError::input(file.blame(&error)))?;
    let terms = file.quotes.iter().map(|quote| [Some(quote.years), Some(quote.strike)]);
    Ok(Report {
        section: format!("scenarios.equity.{}", args.name),
        model: "heston",
        parameters: fit.parameters.to_vec(),
        detail: quote_table(["expiry", "strike"], terms, &fit.quotes),
        statistics: vec![root_mean_square_percent(&fit.quotes), ("sum_of_squared_errors", fit.squared_error)],
        at_bounds: fit.at_bounds,
    })
}
