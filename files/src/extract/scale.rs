//! What a column's bare numbers are counted in: as the source says, or else as the heading does.
//!
//! Under `Credited (%)`, 4.1 is 0.041. A rate is always a fraction, so its heading's unit is applied. An amount under
//! `AV ($000)` may be meant for a product that counts in thousands itself, so that unit is applied only where the
//! heading is the product's own name for the column and the unit, and is otherwise queried.

use inforce_formula::program::Type;

use super::{Builder, Want};
use crate::cell::{Cell, Flaw, Notation};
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
        let of_percent = |percent, basis| Self { percent, factor: None, basis };
        let of_factor = |factor, basis| Self { percent: None, factor: Some(factor), basis };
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
            unit::stated(text)
                .map(|stated| stated.unit)
                .filter(|unit| matches!(unit, Unit::Power(..=-1 | 1..)))
        };
        // A product that calls its column `spread_bp` knows the unit.
        match (power_of(heading).filter(|&unit| Some(unit) != power_of(&want.name)), want.kind) {
            (Some(PERCENT), _) if unheaded.percent == Some(true) => {
                Self { basis: Basis::Setting, ..unheaded }
            }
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

/// Queries each unit that a heading or the title states, and that was not applied or does not suit the numbers.
pub(super) fn query_units(
    columns: &[Builder<'_>],
    title: &[String],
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
            _ => continue,
        };
        problems.push(problem.column(column.heading()).kind("unit"));
    }
    query_title(columns, title, origin).into_iter().for_each(|problem| problems.push(problem));
}

/// A title such as `Amounts in thousands` does not say which columns it means, so it is never applied.
fn query_title(columns: &[Builder<'_>], title: &[String], origin: &Origin) -> Option<Problem> {
    title.iter().find_map(|text| {
        let unit @ Unit::Power(power @ (..=-1 | 1..)) = unit::stated(text)?.unit else { return None };
        let could_be_meant = |column: &&Builder<'_>| {
            let suits = if power < 0 {
                column.want.is_rate
            } else {
                column.want.kind == Type::Number && !column.want.is_rate
            };
            suits && column.want.blank != super::Blank::Repeated && column.seen.highest_bare.0 > 0.0
        };
        let mut meant = columns.iter().filter(could_be_meant);
        let is_settled = meant
            .clone()
            .any(|column| column.scale.basis != Basis::Default || column.scale.percent.is_some());
        let first = meant.next().filter(|_| !is_settled)?;
        let cause =
            format!("the title says \"{}\", but no column is read in {}", printable(text), unit.name());
        Some(
            origin
                .warning(cause)
                .help(format!("for each column that it means, {}", unit_help(unit, &first.want))),
        )
    })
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
