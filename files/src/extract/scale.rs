//! What a column's bare numbers are counted in: as the source says, or else as the heading does.
//!
//! Under `Credited (%)`, 4.1 is 0.041. A rate is always a fraction, so its heading's unit is applied. An amount under
//! `AV ($000)` may be meant for a product that counts in thousands itself, so that unit is applied only where the
//! heading is the product's own name for the column and the unit, and is otherwise queried.

use inforce_formula::program::Type;

use super::{Builder, Want};
use crate::cell::{Cell, Flaw, Notation, number};
use crate::problem::printable;
use crate::sheet::Origin;
use crate::source::Percent;
use crate::unit::{self, PERCENT, Unit};
use crate::{FileSource, Problem, Problems, name};

/// Up to this, a number is as likely to be a rate written as a fraction as one written in percent.
pub(super) const HIGH_FRACTION: f64 = 0.2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Scale {
    /// Whether bare numbers are in percent, if that is known.
    pub percent: Option<bool>,
    /// What they are multiplied by, in place of that.
    factor: Option<f64>,
    pub basis: Basis,
    /// Whether the column is a price, which may be per 100, so that `factor` covers its percentages too.
    pub is_price: bool,
}

/// What the scale rests on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Basis {
    /// Nothing but the kind of file.
    Default,
    /// A setting for this column, or `percent = false`.
    Setting,
    /// `percent = true`.
    EveryRate,
    /// The heading, which may be the needed name itself and a unit.
    Heading { is_own: bool },
    /// The heading has this unit, and it is not applied.
    Unapplied { unit: Unit, is_own: bool },
}

impl Scale {
    pub fn of(want: &Want, heading: &str, source: &FileSource) -> Self {
        let is_price = want.kind == Type::Number
            && !want.is_rate
            && unit::words(&want.name).iter().any(|word| word == "price");
        let of_percent = |percent, basis| Self { percent, factor: None, basis, is_price };
        let of_factor = |factor, basis| Self { percent: None, factor: Some(factor), basis, is_price };
        if !matches!(want.kind, Type::Number | Type::Integer | Type::Rate) {
            return of_percent(None, Basis::Default);
        }
        if let Some(factor) = name::entry(&source.units, &want.name).or(name::entry(&source.units, heading)) {
            return of_factor(factor.0, Basis::Setting);
        }
        let unheaded = match &source.percent {
            Some(Percent::Columns(names))
                if names.iter().any(|listed| name::is_any(listed, &[&want.name, heading])) =>
            {
                return of_percent(Some(true), Basis::Setting);
            }
            Some(Percent::Rates(true)) if want.is_rate => of_percent(Some(true), Basis::EveryRate),
            Some(Percent::Rates(false)) if want.is_rate => return of_percent(Some(false), Basis::Setting),
            // A table's `per` says its unit.
            _ if want.percent == Some(false) => return of_percent(want.percent, Basis::Setting),
            _ => of_percent(want.percent, Basis::Default),
        };
        let is_own = unit::heads(heading, &want.name) && name::entry(&source.columns, &want.name).is_none();
        let power_of = |text| {
            let counts = |&power: &i32| power > 0 || want.kind == Type::Rate || unit::stated(text).is_some();
            unit::power_in(text).filter(counts).map(Unit::Power)
        };
        // A product that calls its column `spread_bp` knows the unit.
        match (power_of(heading).filter(|&unit| Some(unit) != power_of(&want.name)), want.kind) {
            (Some(PERCENT), _) if unheaded.percent == Some(true) => {
                Self { basis: Basis::Setting, ..unheaded }
            }
            // A price in percent of par is a price per 100.
            (Some(PERCENT), _) if is_price => unheaded,
            (Some(PERCENT), Type::Rate) => of_percent(Some(true), Basis::Heading { is_own }),
            (Some(Unit::Power(power @ ..=-1)), Type::Rate) => {
                of_factor(unit::factor(power), Basis::Heading { is_own })
            }
            (Some(Unit::Power(power @ 1..)), Type::Number | Type::Integer) if is_own => {
                of_factor(unit::factor(power), Basis::Heading { is_own })
            }
            (Some(unit), _) => Self { basis: Basis::Unapplied { unit, is_own }, ..unheaded },
            (None, _) => match (unit::of_time(heading), unit::of_time(&want.name)) {
                (Some(unit), Some(needed)) if unit != needed => {
                    Self { basis: Basis::Unapplied { unit, is_own }, ..unheaded }
                }
                _ => unheaded,
            },
        }
    }

    #[inline]
    pub fn read(&self, cell: Cell<'_>, kind: Type, notation: &Notation) -> Result<f64, Flaw> {
        match self.factor {
            Some(factor) if self.is_price => {
                cell.value(kind, Some(false), notation).map(|price| number::multiplied(price, factor))
            }
            Some(factor) => cell.scaled(kind, factor, notation),
            None => cell.value(kind, self.percent, notation),
        }
    }

    /// What was done to bare numbers, in words.
    pub fn description(&self) -> Option<String> {
        match (self.factor, self.percent) {
            (Some(factor), _) => Some(format!("multiplied by {factor}")),
            (None, Some(true)) => Some("in percent".to_owned()),
            _ => None,
        }
    }
}

/// Queries each unit that a heading, the title or a footnote states, and that was not applied or does not suit the numbers.
pub(super) fn query_units(
    columns: &[Builder<'_>],
    prose: &[(&str, String)],
    origin: &Origin,
    problems: &mut Problems,
) {
    // The largest number in a column of rates whose heading gave the unit, as the file has it.
    let as_written = |column: &Builder<'_>| match (column.scale.basis, column.want.kind) {
        (Basis::Heading { .. }, Type::Rate) => {
            Some(column.seen.highest_bare.0 / column.scale.factor.unwrap_or(0.01))
        }
        _ => None,
    };
    let highest = columns.iter().filter_map(as_written).fold(0.0, f64::max);
    for column in columns.iter().filter(|column| column.seen.highest_bare.0 > 0.0) {
        let (name, key) = (&column.want.name, name::as_key(&column.want.name));
        let either = || {
            let setting = column
                .scale
                .factor
                .map_or(format!("percent = [{name:?}]"), |factor| format!("units = {{ {key} = {factor} }}"));
            format!(
                "write `{setting}` if the heading is right, or `units = {{ {key} = 1 }}` if they are fractions"
            )
        };
        let problem = match column.scale.basis {
            Basis::Heading { .. } if as_written(column).is_some() && highest <= HIGH_FRACTION => origin
                .error("the rates are ambiguous: the heading gives a unit, but they are as low as fractions")
                .help(either()),
            Basis::Heading { is_own: false } if as_written(column).is_some() && highest <= 1.0 => origin
                .warning("the rates are read in the heading's unit, though none is above 1")
                .help(either()),
            Basis::Unapplied { unit, is_own } => {
                let cause = format!(
                    "the heading says that the numbers are in {}, but they are read as they stand",
                    unit.name()
                );
                let problem = if is_own { origin.error(cause) } else { origin.warning(cause) };
                problem.help(unit_help(unit, &column.want))
            }
            Basis::Default if column.want.kind == Type::Number && unit::has_unknown_unit(column.heading()) => origin
                .warning("the heading seems to state a unit that is not known, so the numbers are read as they stand")
                .help(unknown_unit_help(&column.want)),
            _ => continue,
        };
        problems.push(problem.column(column.heading()).kind("unit"));
    }
    let of_prose = prose.iter().find_map(|(place, text)| query_prose(columns, place, text, origin));
    let of_prices = columns.iter().filter_map(|column| query_price(column, origin));
    of_prose.into_iter().chain(of_prices).for_each(|problem| problems.push(problem));
}

/// A title or a footnote such as `Amounts in thousands` does not say which columns it means, so it is never applied.
fn query_prose(columns: &[Builder<'_>], place: &str, text: &str, origin: &Origin) -> Option<Problem> {
    let power = unit::power_in(text);
    if power.is_none() && !unit::has_unknown_unit(text) {
        return None;
    }
    let could_be_meant = |column: &&Builder<'_>| {
        let suits = match power {
            // `Premiums per 1000 of cover` are what a table of numbers is expected to hold.
            Some(..0) => {
                column.want.kind == Type::Rate || (column.want.is_rate && unit::stated(text).is_some())
            }
            _ => column.want.kind == Type::Number && !column.want.is_rate,
        };
        suits && column.want.blank != super::Blank::Repeated && column.seen.highest_bare.0 > 0.0
    };
    let meant = columns.iter().filter(could_be_meant);
    let is_settled =
        meant.clone().any(|column| column.scale.basis != Basis::Default || column.scale.percent.is_some());
    let is_no_amount = |column: &&Builder<'_>| {
        unit::words(&column.want.name)
            .iter()
            .any(|word| unit::is_among(word, "age count years months term price"))
    };
    let first = meant.min_by_key(is_no_amount).filter(|_| !is_settled)?;
    let (outcome, help) = match power.map(Unit::Power) {
        Some(unit) => (format!("no column is read in {}", unit.name()), unit_help(unit, &first.want)),
        None => ("that unit is not known".to_owned(), unknown_unit_help(&first.want)),
    };
    let cause = format!("{place} says \"{}\", but {outcome}", printable(text));
    Some(origin.warning(cause).help(format!("for each column that it means, {help}")))
}

/// A price of `98.5%` is 98.5 to a product that counts per 100, and 0.985 to one that does not.
fn query_price(column: &Builder<'_>, origin: &Origin) -> Option<Problem> {
    let (line, key) = (column.seen.signed_price?, name::as_key(&column.want.name));
    let at_cell = |cause| Some(origin.at_cell(line, column.index()?, column.heading(), cause));
    match (column.scale.factor, column.seen.highest_bare.0 > 0.0) {
        (Some(1.0), _) | (Some(_), false) => None,
        (Some(_), true) => Some(
            at_cell("this price has a percent sign and others have none, so `units` cannot suit them all")?
                .help("write all the column's prices in one way"),
        ),
        (None, _) => Some(
            at_cell("this price has a percent sign, so it is read as a fraction: 98.5% as 0.985")?.into_warning().help(
                format!(
                    "write `units = {{ {key} = 100 }}` if the product takes prices per 100, as the built-in ones do, \
                     or `units = {{ {key} = 1 }}` if it takes fractions"
                ),
            ),
        ),
    }
}

fn unknown_unit_help(want: &Want) -> String {
    let key = name::as_key(&want.name);
    format!("write `units = {{ {key} = ... }}` with what its numbers are to be multiplied by, which may be 1")
}

fn unit_help(unit: Unit, want: &Want) -> String {
    let factor = match unit {
        // A rate "x 1000" is a rate per thousand.
        Unit::Power(power) => {
            unit::factor(if want.kind == Type::Rate { -power.abs() } else { power }).to_string()
        }
        Unit::Years => "12".to_owned(),
        Unit::Months => (1.0_f64 / 12.0).to_string(),
    };
    let key = name::as_key(&want.name);
    format!(
        "write `units = {{ {key} = {factor} }}` to convert them, or `units = {{ {key} = 1 }}` if the product takes them as they are"
    )
}
