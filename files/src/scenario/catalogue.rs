//! Choosing, from the names of a file's columns, how each series is to be made.

use inforce_formula::program::Type;
use inforce_scenarios::{Compounding, follows_from_curve, yield_name};

use super::recipe::{DISCOUNT, Level, NUMERAIRE, Recipe, Recipes, View};
use super::{ScenarioRequest, ScenarioYields, bootstrap};
use crate::problem::listed;
use crate::query::brief;
use crate::source::Discounting;
use crate::{Problem, ScenarioSource, name};

const DISCOUNT_NAMES: [&str; 3] = [DISCOUNT, "deflator", "discount_factor"];
/// These name the deflator unless a product reads a series of that name.
const OTHER_DISCOUNT_NAMES: [&str; 8] = [
    "df",
    "sdf",
    "deflators",
    "discount_factors",
    "disc_factor",
    "stochastic_deflator",
    "stochastic_discount_factor",
    "state_price_deflator",
];
/// The longest term whose yield passes for that of cash, and that can start a bootstrap.
const SHORT_YEARS: f64 = 1.0;

/// Works out recipes from the names of a file's columns.
pub(super) struct Catalogue<'a> {
    file: &'a str,
    source: &'a ScenarioSource,
    names: &'a [String],
    request: ScenarioRequest<'a>,
    /// Whether a column that has a fund's bare name holds its accumulation factors.
    pub has_factors: bool,
    columns: Vec<(usize, Type)>,
    warnings: Vec<Problem>,
}

impl<'a> Catalogue<'a> {
    pub fn new(
        file: &'a str,
        source: &'a ScenarioSource,
        names: &'a [String],
        request: ScenarioRequest<'a>,
    ) -> Self {
        Self { file, source, names, request, has_factors: false, columns: Vec::new(), warnings: Vec::new() }
    }

    /// For a file whose rows are steps, `times` a year, and whose columns are the series themselves.
    pub fn by_step(mut self, times: u32) -> Result<Recipes, Problem> {
        if self.source.discount == Some(Discounting::ShortestYield) {
            return Err(Problem::error(
                self.file,
                "the long layout is discounted by its own deflators or by the curve, and not by a yield",
            ));
        }
        let mut all = Vec::new();
        for name in self.request.series {
            let opening = self.opening(name);
            let level =
                self.given_or_bootstrapped(opening.unwrap_or(name)).ok_or_else(|| self.missing(name))?;
            let view = match name.rsplit_once('_') {
                _ if opening.is_some() => View::Following,
                Some(("closing_yield", _)) => View::End,
                _ if times == self.request.steps_per_year || name == DISCOUNT => View::End,
                Some((_, "index")) => View::End,
                Some((_, "return")) => View::Compounded,
                _ => View::First,
            };
            all.push(Recipe { name: name.clone(), level, view });
        }
        let deflator = self.given_deflator()?;
        self.finish(all, deflator, times)
    }

    /// For a file of values at times from 0, `times` a year.
    pub fn by_time(mut self, times: u32) -> Result<Recipes, Problem> {
        let deflator = self.given_deflator()?.or_else(|| self.rolled_deflator());
        let mut all = Vec::new();
        for name in self.request.series {
            let (level, view) = match (name.as_str(), &deflator) {
                (DISCOUNT, Some(deflator)) => (deflator.clone(), View::End),
                ("cash_return", Some(deflator)) if self.find(name).is_none() => {
                    (deflator.clone(), View::Interest)
                }
                _ => self.series(name).ok_or_else(|| self.missing(name))?,
            };
            all.push(Recipe { name: name.clone(), level, view });
        }
        self.finish(all, deflator, times)
    }

    fn finish(self, mut all: Vec<Recipe>, deflator: Option<Level>, times: u32) -> Result<Recipes, Problem> {
        let steps = self.request.steps_per_year;
        if times == 0 || !times.is_multiple_of(steps) {
            let cause =
                format!("its {times} times a year cannot be grouped into the valuation's {steps} steps");
            return Err(Problem::error(self.file, cause)
                .help("give the valuation a `step` that is a whole number of the file's"));
        }
        let has_deflators = matches!(deflator, Some(Level::Deflator(_) | Level::Inverse(_)));
        all.extend(deflator.map(|level| Recipe { name: DISCOUNT.to_owned(), level, view: View::End }));
        let Self { columns, warnings, .. } = self;
        Ok(Recipes {
            all,
            columns,
            times_per_step: (times / steps) as usize,
            times_per_year: times,
            has_deflators,
            warnings,
        })
    }

    /// For a closing yield that has no column, the yield whose next value it is.
    fn opening<'n>(&self, name: &'n str) -> Option<&'n str> {
        name.strip_prefix("closing_").filter(|rest| rest.starts_with("yield_") && self.find(name).is_none())
    }

    fn given_or_bootstrapped(&mut self, name: &str) -> Option<Level> {
        self.given(name).or_else(|| self.bootstrapped(name))
    }

    /// The zero rates that the file has or can bootstrap. `is_by_time` says that its rows are times from 0.
    pub fn zero_rates(mut self, is_by_time: bool) -> ScenarioYields {
        let spelt = self.names.iter().filter_map(|name| name::fold(name).strip_prefix("yield")?.parse().ok());
        let mut terms: Vec<f64> = self.yields().into_iter().map(|(years, ..)| years).chain(spelt).collect();
        terms.sort_by(f64::total_cmp);
        terms.dedup();
        terms.retain(|&years| {
            let name = yield_name(years, false);
            follows_from_curve(&name) && self.given_or_bootstrapped(&name).is_some()
        });
        let has_end = is_by_time || terms.iter().all(|&years| self.find(&yield_name(years, true)).is_some());
        ScenarioYields { terms, has_end }
    }

    fn given(&mut self, name: &str) -> Option<Level> {
        let own = &self.names[self.find(name)?];
        if yield_term(name).zip(yield_term(own)).is_some_and(|(wanted, own)| wanted.1 != own.1) {
            let cause = format!("`columns` takes {own} for {name}, but a par yield and a zero rate differ");
            let help =
                format!("remove {name} from `columns`: a zero rate is bootstrapped from the par yields");
            self.warnings.push(Problem::warning(self.file, cause).help(help));
        }
        self.take(name).map(Level::AsGiven)
    }

    /// The file's yields in order of term, each with its name and its compounding.
    fn yields(&self) -> Vec<(f64, &'a str, Compounding)> {
        let names =
            self.names.iter().chain(self.source.columns.keys().filter(|name| self.find(name).is_some()));
        let mut yields: Vec<_> = names
            .filter_map(|name| yield_term(name).map(|(years, kind)| (years, name.as_str(), kind)))
            .collect();
        yields.sort_by(|one, other| one.0.total_cmp(&other.0));
        yields
    }

    /// A zero rate that the file lacks, from its par yields up to that term.
    fn bootstrapped(&mut self, name: &str) -> Option<Level> {
        let (tenor, Compounding::Annual) =
            yield_term(name).filter(|_| name::entry(&self.source.columns, name).is_none())?
        else {
            return None;
        };
        let mut yields = self.yields();
        yields.retain(|&(years, _, kind)| kind == Compounding::Semiannual && bootstrap::is_usable(years));
        yields.dedup_by_key(|(years, ..)| *years);
        yields.truncate(yields.iter().position(|&(years, ..)| years >= tenor)? + 1);
        let yields = Some(yields).filter(|yields| yields[0].0 <= SHORT_YEARS)?;
        let columns = yields.into_iter().map(|(years, name, _)| Some((years, self.take(name)?)));
        Some(Level::Bootstrapped(columns.collect::<Option<_>>()?, tenor))
    }

    fn series(&mut self, name: &str) -> Option<(Level, View)> {
        let (fund, view) = match name.rsplit_once('_') {
            Some((fund, "return")) => (fund, View::Return),
            Some((fund, "index")) => (fund, View::End),
            Some((fund, "opening")) => (fund, View::Start),
            _ => {
                let (name, view) = self.opening(name).map_or((name, View::Start), |name| (name, View::End));
                return Some((self.given_or_bootstrapped(name)?, view));
            }
        };
        let fund = name::entry(&self.source.columns, fund).map_or(fund, String::as_str);
        let level = if let Some(factors) = self.has_factors.then(|| self.take(fund)).flatten() {
            Level::Accumulated(factors, self.source.accumulation)
        } else if let Some(index) = self.take(&format!("{fund}_index")) {
            Level::Rebased(index)
        } else if let Some(total) = self.take(&format!("{fund}_return")) {
            Level::Compounded(vec![total])
        } else {
            Level::Compounded(vec![
                self.take(&format!("{fund}_price"))?,
                self.take(&format!("{fund}_income"))?,
            ])
        };
        Some((level, view))
    }

    fn given_deflator(&mut self) -> Result<Option<Level>, Problem> {
        if self.source.discount.is_some() {
            return Ok(None);
        }
        let is_mapped = name::entry(&self.source.columns, DISCOUNT).is_some();
        let series = self.request.series;
        if name::entry(&self.source.columns, NUMERAIRE).is_some()
            && !series.iter().any(|name| name == NUMERAIRE)
        {
            if is_mapped {
                return Err(Problem::error(self.file, "`columns` names both `discount` and `numeraire`")
                    .help("keep one of them"));
            }
            return Ok(Some(Level::Inverse(self.take(NUMERAIRE).ok_or_else(|| self.missing(NUMERAIRE))?)));
        }
        let others =
            OTHER_DISCOUNT_NAMES.iter().filter(|name| !series.iter().any(|series| name::same(series, name)));
        let names = DISCOUNT_NAMES.iter().chain(others).take(if is_mapped { 1 } else { usize::MAX });
        let found = names.into_iter().find_map(|name| self.take(name));
        let meant = is_mapped || name::nearest(DISCOUNT, self.names).is_some();
        if found.is_none() && meant { Err(self.missing(DISCOUNT)) } else { Ok(found.map(Level::Deflator)) }
    }

    /// Cash earns the shortest yield that the file has.
    fn rolled_deflator(&mut self) -> Option<Level> {
        let &(years, name, compounding) =
            self.yields().first().filter(|_| self.source.discount != Some(Discounting::Curve))?;
        if years > SHORT_YEARS && self.source.discount.is_none() {
            let cause = format!(
                "there is no deflator and no short rate, so the {}-year yield discounts",
                brief(years)
            );
            let help = "add either, or write `discount = \"curve\"` for the valuation's curve, or `discount = \"shortest-yield\"` to confirm it";
            self.warnings.push(Problem::warning(self.file, cause).help(help));
        }
        Some(Level::Rolled(self.take(name)?, compounding))
    }

    fn find(&self, wanted: &str) -> Option<usize> {
        let own =
            name::entry(&self.source.columns, wanted).map_or(wanted.to_owned(), |own| standard_name(own));
        self.names.iter().position(|name| name::same(name, &own))
    }

    fn take(&mut self, wanted: &str) -> Option<usize> {
        let column = self.find(wanted)?;
        let is_rate = wanted.contains("yield_") || wanted.ends_with("_price") || wanted.ends_with("_income");
        self.columns.iter().position(|&(taken, _)| taken == column).or_else(|| {
            self.columns.push((column, if is_rate { Type::Rate } else { Type::Number }));
            Some(self.columns.len() - 1)
        })
    }

    fn missing(&self, series: &str) -> Problem {
        let known = match name::nearest(series, self.names) {
            Some(near) => format!("the nearest is {}", listed([near])),
            None => format!("it has {}", listed(self.names)),
        };
        let remedy = match yield_term(series) {
            Some((_, Compounding::Annual)) if self.yields().iter().any(|(.., kind)| *kind == Compounding::Semiannual) => {
                "a par yield is not a zero rate, and gives one only with others from a year or less up to this term".to_owned()
            }
            _ => format!("map one with `columns = {{ \"{series}\" = \"...\" }}`"),
        };
        Problem::error(self.file, format!("there is no column for the series {series}"))
            .help(format!("{known}; {remedy}"))
    }
}

/// The series that a yield's column or file holds, by the names that Conning and the Academy give them. Any
/// other name is kept.
pub(super) fn standard_name(written: &str) -> String {
    let folded = name::fold(written);
    let conning = folded.strip_prefix("ustreasury").and_then(|rest| rest.split_once("yield"));
    let (prefix, term) = match (conning, folded.strip_prefix("ust")) {
        (Some((term, "spot")), _) => ("yield", term),
        (Some((term, "coupon")), _) | (None, Some(term)) => ("par_yield", term),
        _ => return written.to_owned(),
    };
    crate::curve::tenor_years(term).map_or(written.to_owned(), |years| format!("{prefix}_{years}"))
}

/// The term of `yield_N` or `par_yield_N`, and its compounding.
fn yield_term(name: &str) -> Option<(f64, Compounding)> {
    match name.split_once("yield_")? {
        ("", years) => Some((years.parse().ok()?, Compounding::Annual)),
        ("par_", years) => Some((years.parse().ok()?, Compounding::Semiannual)),
        _ => None,
    }
}

/// Whether a heading names a yield, or something of a fund.
pub(super) fn is_series(heading: &str) -> bool {
    let folded = name::fold(&standard_name(heading));
    folded.contains("yield")
        || ["return", "index", "opening", "price", "income"].iter().any(|end| folded.ends_with(end))
}
