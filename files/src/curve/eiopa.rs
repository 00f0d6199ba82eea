//! EIOPA's monthly risk-free term structures, and the Smith-Wilson parameters behind them.

use inforce_formula::program::Type;
use inforce_scenarios::SmithWilson;

use super::{Quoted, Said, wording};
use crate::problem::listed;
use crate::sheet::{Held, HeldRow, Sheet};
use crate::source::{Percent, Quotes};
use crate::{CurveSource, Problem, name};

/// What stands above the maturities, left of the countries.
pub(super) const CORNERS: [&str; 2] = ["country", "main menu"];
/// The rows between the countries and the maturities.
const PARAMETERS: [&str; 7] = ["coupon_freq", "llp", "convergence", "ufr", "alpha", "cra", "va"];
const MATURITIES: &str = "maturities";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Layout {
    /// A column of zero rates for each country.
    Rates,
    /// Columns of maturities and Qb for each country, under its UFR and alpha.
    Parameters,
    /// The Qb workbook, which has a country's code over its vector, and no UFR or alpha.
    Vectors,
}

impl Layout {
    pub fn of(header: &[String]) -> Option<Self> {
        let names: Vec<String> =
            header.iter().map(|name| name::fold(name)).filter(|name| !name.is_empty()).collect();
        match &names[..] {
            [corner, second, ..] if name::is_any(corner, &CORNERS) => match second.ends_with(MATURITIES) {
                true => Some(Self::Parameters),
                false if names.iter().any(|name| name::is_any(name, &super::points::TERM_NAMES)) => None,
                false => Some(Self::Rates),
            },
            [euro, austria, ..] if euro == "eur" && austria == "at" && header[0].is_empty() => {
                Some(Self::Vectors)
            }
            _ => None,
        }
    }
}

pub(super) fn read(
    sheet: Sheet,
    layout: Layout,
    source: &CurveSource,
    said: &mut Said,
) -> Result<Quoted, Problem> {
    let corner = sheet.header.iter().position(|name| !name.is_empty()).unwrap_or(0);
    let column = country_column(&sheet, layout, source, corner)?;
    if source.quotes.is_some_and(|quotes| quotes != Quotes::ZeroRates) {
        return Err(sheet.origin.error("EIOPA's curves are of zero rates, so `quotes` does not apply"));
    }
    let held = Held::read(sheet)?;
    // The curve's own name, such as `EUR_31_12_2022_SWP_LLP_20_EXT_40_UFR_3.45`, stands under the country.
    let own_name = held.rows().next().filter(|row| row.cell(corner).is_empty());
    said.dates.extend(own_name.iter().flat_map(|row| wording::dates(&row.cell(column).spelling())));
    let stated = &mut said.adjustment;
    let is_named = |row: &HeldRow<'_>, names: &[&str]| name::is_any(&row.cell(corner).spelling(), names);
    // A country with no adjustment has `n/a`.
    let parameter = |name: &str, percent| {
        let row = held.rows().find(|row| is_named(row, &[name]));
        let row = row.filter(|row| !row.cell(column).is_empty() && !row.cell(column).marks_no_quote());
        row.map(|row| row.value_in(column, Type::Number, Some(percent))).transpose()
    };
    let has_row = |name| held.rows().any(|row| is_named(&row, &[name]));
    stated.bp = parameter("va", false)?.or(has_row("va").then_some(0.0));
    if let (Some(ufr), last_liquid_point @ Some(_)) = (parameter("ufr", true)?, parameter("llp", false)?) {
        let (alpha, convergence_years) = (parameter("alpha", false)?, parameter("convergence", false)?);
        stated.extrapolation = Some(SmithWilson { ufr, last_liquid_point, alpha, convergence_years });
    }
    let pairs = |terms: usize, kind, percent| {
        let is_data = |row: &HeldRow<'_>| match layout {
            Layout::Rates => !row.cell(terms).is_empty() && !is_named(row, &PARAMETERS),
            _ => !((row.cell(terms).is_empty() && row.cell(column).is_empty()) || is_named(row, &PARAMETERS)),
        };
        let pair =
            |row: HeldRow<'_>| Ok((row.value(terms, Type::Number)?, row.value_in(column, kind, percent)?));
        held.rows().filter(is_data).map(pair).collect::<Result<Vec<_>, Problem>>()
    };
    let (ufr, alpha) = match (layout, &source.smith_wilson) {
        (Layout::Rates, _) => {
            let percent = source.percent.as_ref().map(|percent| *percent != Percent::Rates(false));
            return Ok(Quoted::Points(Quotes::ZeroRates, pairs(corner, Type::Rate, percent)?));
        }
        (Layout::Parameters, None) => {
            let row = |name| {
                let row = held.rows().find(|row| is_named(row, &[name]));
                row.ok_or_else(|| held.origin.error(format!("there is no row {name}")))
            };
            (
                row("UFR")?.value_in(column, Type::Rate, Some(true))?,
                row("alpha")?.value(column, Type::Number)?,
            )
        }
        (Layout::Parameters, Some(_)) => {
            return Err(held
                .origin
                .error("this curve is already extrapolated, so `smith_wilson` does not apply"));
        }
        (Layout::Vectors, given) => {
            given.as_ref().and_then(|given| Some((given.ufr, given.alpha?))).ok_or_else(|| {
                let help =
                    "add those published with it, as in `smith_wilson = { ufr = 0.0345, alpha = 0.120275 }`";
                held.origin.error("the workbook has the fitted vectors, but not the UFR and alpha").help(help)
            })?
        }
    };
    Ok(Quoted::Fitted { ufr, alpha, vector: pairs(column - 1, Type::Number, None)? })
}

/// The column of the chosen country's rates or Qb, which is never the first.
fn country_column(
    sheet: &Sheet,
    layout: Layout,
    source: &CurveSource,
    corner: usize,
) -> Result<usize, Problem> {
    let named = sheet.header.iter().enumerate().skip(corner + usize::from(layout != Layout::Vectors));
    let (columns, countries): (Vec<usize>, Vec<String>) = named
        .filter(|(_, name)| !name.is_empty() && !name::fold(name).ends_with(MATURITIES))
        .map(|(at, name)| match (layout, name.rsplit_once(['_', ' '])) {
            (Layout::Parameters, Some((country, _))) => (at, country.to_owned()),
            _ => (at, name.clone()),
        })
        .unzip();
    let all = format!("the countries are {}", listed(&countries));
    match (&source.column, &columns[..]) {
        (None, [only]) => Ok(*only),
        (None, _) => {
            let help = format!("choose one with `column = \"...\"`; {all}");
            Err(sheet.at_header("there is a curve for each of several countries").help(help))
        }
        (Some(wanted), _) => {
            countries.iter().position(|name| name::same(name, wanted)).map(|at| columns[at]).ok_or_else(
                || {
                    let help = name::nearest(wanted, &countries)
                        .map_or(all, |near| format!("did you mean {}?", listed([near])));
                    sheet.at_header(format!("there is no curve for {wanted}")).help(help)
                },
            )
        }
    }
}
