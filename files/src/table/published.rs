//! An SOA table under the keys that a product declares, select and ultimate tables spelt out in full.

use std::collections::BTreeMap;

use inforce_formula::program::Type;

use super::description::{Description, SelectRates, align_ultimate};
use super::entries::Entries;
use super::meaning::{self, ByAge};
use super::role::Role;
use super::select::{LifeKeys, MOST_YEARS, ultimate_lives};
use super::{Read, Request};
use crate::cell::number::divided;
use crate::problem::{listed, printable};
use crate::soa::{SoaFile, SoaTable};
use crate::source::{Holds, Part, PartName, Percent, SelectBy};
use crate::{Problem, Reader, TableSource, name};

/// A file's tables that share their axes, as one.
struct Grid {
    axes: Vec<String>,
    rates: BTreeMap<[i64; 2], f64>,
    /// The key that the file gives the first policy year: 0 or 1.
    first_duration: i64,
}

struct Expansion<'a> {
    file: &'a str,
    source: &'a TableSource,
    request: &'a Request<'a>,
    roles: Vec<Option<Role>>,
    description: Description<'a>,
}

pub(super) fn expand(
    reader: &mut Reader,
    mut soa: SoaFile,
    source: &TableSource,
    request: &Request<'_>,
) -> Result<Read, Problem> {
    let file = source.file.as_deref().unwrap_or_default();
    let for_sheets = !(source.filter.is_empty() && source.constants.is_empty() && source.recode.is_empty())
        || matches!(source.percent, Some(Percent::Rates(true) | Percent::Columns(_)))
        || source.value.is_some()
        || source.across.is_some();
    if for_sheets {
        let cause =
            "`value`, `across`, `filter`, `constants`, `recode` and `percent` do not apply to an SOA table";
        return Err(Problem::error(file, cause));
    }
    if !matches!(request.kind, Type::Number | Type::Rate) {
        return Err(Problem::error(
            file,
            format!("this holds rates, but the table {} does not", request.name),
        ));
    }
    let roles = request.keys.iter().map(|key| Role::of(&key.name, source).filter(|_| !key.is_text)).collect();
    let moved =
        Some(&mut soa).filter(|_| source.select_by != Some(SelectBy::AttainedAge)).and_then(align_ultimate);
    let description = Description::of(&soa, source);
    reader.begin_account(file);
    reader.note(file, "format", soa.format);
    reader.note(file, "name", listed([&soa.name, &soa.content]));
    if let Some(years) = moved {
        reader.note(
            file,
            "ultimate",
            format!("given by age at issue, so each is for an age {years} years older"),
        );
    }
    description.query_purpose(reader, file, source, request);
    description.query_sex(reader, file, request);
    let holds = meaning::decide(reader, file, source, request, description.claim());
    let expansion = Expansion { file, source, request, roles, description };
    let mut grids = expansion.grids(&soa)?;
    let taken_for = holds.unwrap_or(Holds::AsWritten);
    grids
        .iter_mut()
        .try_for_each(|grid| grid.convert(taken_for, source.per))
        .map_err(|cause| meaning::refusal(file, taken_for, &cause))?;
    let axes: Vec<Vec<&str>> =
        grids.iter().map(|grid| grid.axes.iter().map(String::as_str).collect()).collect();
    let entries = match &axes.iter().map(Vec::as_slice).collect::<Vec<_>>()[..] {
        [["age", "duration"], ["age"]] => expansion.by_life(reader, Some(&grids[0]), Some(&grids[1]))?,
        [["age", "duration"]] => expansion.by_life(reader, Some(&grids[0]), None)?,
        [["age"]] if expansion.key(Role::Age).is_none() && LifeKeys::among(&expansion.roles).is_some() => {
            expansion.by_life(reader, None, Some(&grids[0]))?
        }
        [_] => expansion.by_axes(&grids[0])?,
        _ => return Err(expansion.choose_a_part(&soa)),
    };
    for (index, key) in request.keys.iter().enumerate() {
        let (name, role) = (&key.name, expansion.roles[index]);
        if entries.keys[index].is_some() || request.optional == Some(name) {
            continue;
        }
        let cause = format!("the table does not vary by {name}, so it gives the same rates for every {name}");
        let confirm = format!("write `ignore = [\"{name}\"]` if that is meant");
        match role {
            None if key.is_text => reader.report(
                Problem::warning(file, cause).help(format!("give a table for each in `files`, or {confirm}")),
            ),
            None => {
                return Err(
                    expansion.unmatched(format!("the table has no axis for the key {name}"), &confirm)
                );
            }
            Some(Role::Year | Role::BirthYear) => reader.report(
                Problem::warning(file, cause).help(format!("add an `improvement` scale, or {confirm}")),
            ),
            Some(_) => {}
        }
    }
    let is_impaired = expansion.description.is_impaired();
    Ok(Read { entries, holds, roles: expansion.roles, is_impaired })
}

impl Grid {
    /// Divides the values by `per`, and turns them into yearly rates of mortality.
    fn convert(&mut self, holds: Holds, per: Option<f64>) -> Result<(), String> {
        self.rates.values_mut().for_each(|value| *value = per.map_or(*value, |per| divided(*value, per)));
        if self.axes == ["age"] {
            self.rates =
                holds.rates(&self.by_age())?.into_iter().map(|(age, rate)| ([age, 0], rate)).collect();
            return Ok(());
        }
        for value in self.rates.values_mut() {
            *value = holds.rate(*value).ok_or("the table is not by age alone")?;
        }
        Ok(())
    }

    fn by_age(&self) -> ByAge {
        self.rates.iter().map(|(&[age, _], &rate)| (age, rate)).collect()
    }
}

impl Expansion<'_> {
    fn grids(&self, soa: &SoaFile) -> Result<Vec<Grid>, Problem> {
        let all = soa.tables.iter().filter(|table| !table.cells.is_empty());
        let chosen: Vec<&SoaTable> = match self.source.part {
            None => all.collect(),
            Some(Part::Named(PartName::Ultimate)) => all.filter(|table| table.axes == ["age"]).collect(),
            Some(Part::Numbered(number)) => soa.tables.get(number.wrapping_sub(1)).into_iter().collect(),
        };
        let mut grids: Vec<Grid> = Vec::new();
        for table in chosen {
            let at = grids.iter().position(|grid| grid.axes == table.axes).unwrap_or_else(|| {
                grids.push(Grid { axes: table.axes.clone(), rates: BTreeMap::new(), first_duration: 1 });
                grids.len() - 1
            });
            let duration = table.axes.iter().position(|axis| axis == "duration");
            let from_zero = |axis: usize| table.cells.iter().any(|(keys, _)| keys[axis] == 0);
            if duration.is_some_and(|axis| from_zero(axis) || (axis == 1 && table.first_column == Some(0))) {
                grids[at].first_duration = 0;
            }
            for &(keys, rate) in &table.cells {
                if grids[at].rates.insert(keys.map(i64::from), rate).is_some_and(|other| other != rate) {
                    return Err(self.choose_a_part(soa));
                }
            }
        }
        Ok(grids)
    }

    fn choose_a_part(&self, soa: &SoaFile) -> Problem {
        let part = |(number, table): (usize, &SoaTable)| {
            format!("\n    {number}: {} ({})", table.outline(), printable(&table.description))
        };
        let parts: String = (1..).zip(&soa.tables).take(20).map(part).collect();
        let cause = match (&self.source.part, soa.tables.len()) {
            (None, 1) => "the table gives two rates for the same keys",
            (None, _) => "the tables in the file do not join into one",
            (Some(_), _) => "`part` does not pick out one table",
        };
        Problem::error(self.file, cause).help(format!("choose one by its number, as in `part = 1`:{parts}"))
    }

    fn key(&self, role: Role) -> Option<usize> {
        self.roles.iter().position(|&each| each == Some(role))
    }

    /// A rate for each age at issue and duration: the select rate, and after the select period the ultimate.
    fn by_life(
        &self,
        reader: &mut Reader,
        select: Option<&Grid>,
        ultimate: Option<&Grid>,
    ) -> Result<Entries, Problem> {
        let life = LifeKeys::among(&self.roles).ok_or_else(|| {
            Problem::error(self.file, "a select table needs two of the keys age, issue_age and duration")
                .help("a built-in product takes it as the table `select_mortality`; in your own, add a key to the table; or write `part = \"ultimate\"` for the ultimate rates alone")
        })?;
        let from_zero = |grid: &'_ Grid| -> SelectRates {
            grid.rates
                .iter()
                .map(|(&[age, duration], &rate)| ([age, duration - grid.first_duration], rate))
                .collect()
        };
        let (select, ultimate) =
            (select.map(from_zero).unwrap_or_default(), ultimate.map(Grid::by_age).unwrap_or_default());
        let select_years = select.keys().map(|[_, duration]| duration + 1).fold(0, i64::max);
        let is_attained = self.source.select_by.unwrap_or_else(|| self.description.select_by(&select))
            == SelectBy::AttainedAge;
        if select_years > 0 {
            let by = if is_attained { "attained age" } else { "age at issue" };
            reader.note(self.file, "select", format!("{select_years} years, by {by}"));
        }
        let mut entries = Entries::new((0..self.roles.len()).map(|key| life.keys.contains(&key)));
        life.restrict(&mut entries);
        let mut push = |(issue_age, duration), rate| {
            entries.push(|key| life.value(key, issue_age, duration).unwrap_or(0.0), rate)
        };
        for (&[age, duration], &rate) in &select {
            push((if is_attained { age - duration } else { age }, duration), rate);
        }
        for (&age, &rate) in ultimate.range(0..=MOST_YEARS) {
            ultimate_lives(age, select_years).for_each(|life| push(life, rate));
        }
        Ok(entries)
    }

    /// A table whose axes are each one of the product's keys.
    fn by_axes(&self, grid: &Grid) -> Result<Entries, Problem> {
        let mut axis_of: Vec<Option<(usize, i64)>> = vec![None; self.roles.len()];
        for (axis, name) in grid.axes.iter().enumerate() {
            let with = |role, offset| Some((self.key(role)?, offset));
            let by_role = match name.as_str() {
                "age" => with(Role::Age, 0).or(with(Role::IssueAge, 0)),
                "duration" => with(Role::Duration, -grid.first_duration)
                    .or(with(Role::PolicyYear, 1 - grid.first_duration)),
                "year" => with(Role::Year, 0),
                _ => None,
            };
            let by_name = self.request.keys.iter().position(|key| {
                !key.is_text
                    && name::same(name::entry(&self.source.columns, &key.name).unwrap_or(&key.name), name)
            });
            let Some((key, offset)) = by_role.or(by_name.map(|key| (key, 0))) else {
                let keys = listed(self.request.keys.iter().map(|key| &key.name));
                let cause =
                    format!("the table varies by {}, which is not among the keys {keys}", printable(name));
                return Err(self.unmatched(cause, "add it to the product's table"));
            };
            axis_of[key] = Some((axis, offset));
        }
        if axis_of.iter().flatten().count() < grid.axes.len() {
            return Err(Problem::error(self.file, "the table's two axes have the same name"));
        }
        let mut entries = Entries::new(axis_of.iter().map(Option::is_some));
        for (keys, &rate) in &grid.rates {
            entries.push(|key| axis_of[key].map_or(0, |(axis, offset)| keys[axis] + offset) as f64, rate);
        }
        Ok(entries)
    }

    fn unmatched(&self, cause: String, otherwise: &str) -> Problem {
        Problem::error(self.file, cause).help(format!(
            "say which of age, issue_age, duration, policy_year and year a key is, as in \
             `columns = {{ x = \"age\" }}`, or {otherwise}"
        ))
    }
}
