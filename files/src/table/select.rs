//! Select tables, in which a rate goes by the age at issue and the duration.
//!
//! American tables have a row for each age at issue, so a life reads along its row. British ones often have a row for
//! each attained age, headed `q[x]`, `q[x-1]+1` and `qx`, so a life reads down a diagonal. Both are spelt out as a
//! rate for each age at issue and duration, under whichever two keys the product has.

use super::Request;
use super::entries::Entries;
use super::role::Role;
use crate::problem::printable;
use crate::sheet::Sheet;
use crate::source::SelectBy;
use crate::{FileSource, Problem, TableSource, name};

/// No life is followed for longer.
pub(super) const MOST_YEARS: i64 = 150;

/// Two keys that together give an age at issue and a duration.
#[derive(Clone, Copy)]
pub(super) struct LifeKeys {
    pub keys: [usize; 2],
    pub roles: [Role; 2],
}

impl LifeKeys {
    pub fn among(roles: &[Option<Role>]) -> Option<Self> {
        let key = |role| Some((roles.iter().position(|&each| each == Some(role))?, role));
        let (age, issue_age) = (key(Role::Age), key(Role::IssueAge));
        let pair = match key(Role::Duration).or(key(Role::PolicyYear)) {
            Some(duration) => [issue_age.or(age)?, duration],
            None => [issue_age?, age?],
        };
        Some(Self { keys: pair.map(|(key, _)| key), roles: pair.map(|(_, role)| role) })
    }

    /// Those of a table that is read from a sheet, where `columns` names headings and not meanings.
    pub fn named_in(request: &Request<'_>) -> Option<Self> {
        Self::among(
            &request
                .keys
                .iter()
                .map(|key| Role::named(&key.name).filter(|_| !key.is_text))
                .collect::<Vec<_>>(),
        )
    }

    /// The value of `key` for a life, if it is one of the two.
    pub fn value(self, key: usize, issue_age: i64, duration: i64) -> Option<f64> {
        self.keys.iter().position(|&own| own == key).map(|at| self.roles[at].value(issue_age, duration))
    }

    /// The age at issue and the duration of a row.
    pub fn life(self, entries: &Entries, row: usize) -> (f64, f64) {
        let [first, second] = self.keys.map(|key| entries.key(key, row));
        let duration = match self.roles[1] {
            Role::Duration => second,
            Role::PolicyYear => second - 1.0,
            _ => second - first,
        };
        (if self.roles[0] == Role::Age { first - duration } else { first }, duration)
    }

    /// Only the key that runs off the ultimate table may keep its last rate. Past the end of the other lies an age
    /// at issue that has no select rates.
    pub fn restrict(self, entries: &mut Entries) {
        let growing = self.keys[usize::from(self.roles[0] != Role::Age)];
        for key in self.keys.into_iter().filter(|&key| key != growing) {
            entries.keys[key].iter_mut().for_each(|key| key.is_strict = true);
        }
    }

    /// Moves the ages of a sheet that counts them otherwise than the product does.
    pub fn align(self, entries: &mut Entries, by: SelectBy) {
        let sign = match (self.roles, by) {
            ([Role::IssueAge, Role::Duration | Role::PolicyYear], SelectBy::AttainedAge) => -1.0,
            ([Role::Age, _], SelectBy::IssueAge) => 1.0,
            _ => return,
        };
        let durations: Vec<f64> = (0..entries.values.len()).map(|row| self.life(entries, row).1).collect();
        for ages in entries.keys[self.keys[0]].iter_mut() {
            ages.values.iter_mut().zip(&durations).for_each(|(age, duration)| *age += sign * duration);
        }
    }
}

/// The ages at issue and durations of the lives that have the ultimate rate at `age`.
pub(super) fn ultimate_lives(age: i64, select_years: i64) -> impl Iterator<Item = (i64, i64)> {
    (select_years..=age.min(MOST_YEARS)).map(move |duration| (age - duration, duration))
}

/// What a heading of a select table says.
#[derive(Clone, Copy, PartialEq)]
enum Heading {
    /// A duration, with the kind of row that its notation implies.
    Select(i64, Option<SelectBy>),
    /// With the years from the row's age to the attained age, if it gives them.
    Ultimate(Option<i64>),
}

impl Heading {
    fn of(heading: &str) -> Option<Self> {
        let text = heading.to_lowercase().replace([' ', '_', '{', '}'], "").replace(['−', '–'], "-");
        let years = |text: &str| {
            text.strip_suffix(".0")
                .unwrap_or(text)
                .parse::<u8>()
                .ok()
                .filter(|_| !text.starts_with('+'))
                .map(i64::from)
        };
        if let Some(symbol) = text.strip_prefix('q') {
            let (life, later) = symbol.split_once('+').unwrap_or((symbol, "0"));
            return match (life, years(later)?) {
                ("[x]", 0) => Some(Self::Select(0, None)),
                ("[x]", later) => Some(Self::Select(later, Some(SelectBy::IssueAge))),
                ("x", later) => Some(Self::Ultimate(Some(later))),
                (life, later) => (life == format!("[x-{later}]"))
                    .then_some(Self::Select(later, Some(SelectBy::AttainedAge))),
            };
        }
        let words = ["durations", "duration", "dur.", "dur", "policyyear", "years", "year"];
        match words.iter().find_map(|word| text.strip_prefix(word)).unwrap_or(&text) {
            "ult" | "ult." | "ultimate" => Some(Self::Ultimate(None)),
            rest if rest.strip_suffix('+').and_then(years).is_some() => Some(Self::Ultimate(None)),
            rest => Some(Self::Select(years(rest)?, None)),
        }
    }
}

/// A sheet with a row for each age, and a column for each select year and for the ultimate rates.
pub(super) struct SelectGrid {
    pub life: LifeKeys,
    pub ages: usize,
    pub columns: Vec<usize>,
    headings: Vec<Heading>,
    pub by: SelectBy,
}

impl SelectGrid {
    pub fn find(sheet: &Sheet, source: &TableSource, request: &Request<'_>) -> Result<Option<Self>, Problem> {
        let Some(life) = LifeKeys::named_in(request) else { return Ok(None) };
        let (settings, [first, second]) =
            (FileSource::from(source), life.keys.map(|key| &request.keys[key].name));
        let found =
            sheet.header.iter().enumerate().filter_map(|(at, heading)| Some((at, Heading::of(heading)?)));
        let (columns, headings): (Vec<usize>, Vec<Heading>) = found.unzip();
        let selects = headings.iter().filter(|heading| matches!(heading, Heading::Select(..))).count();
        let is_plain = columns.iter().all(|&at| sheet.header[at].parse::<f64>().is_ok());
        let is_laid_out_otherwise = source.value.is_some()
            || name::entry(&source.recode, second).is_some()
            || (life.roles[1] != Role::Age && sheet.locate(&settings, second, &[])?.is_some());
        if selects == 0 || is_plain || is_laid_out_otherwise {
            return Ok(None);
        }
        // A column that is passed over would shorten the select period, and so move every ultimate rate.
        if let Some(odd) = (columns[0]..columns[columns.len() - 1]).find(|at| {
            !columns.contains(at)
                && !sheet.header[*at].is_empty()
                && Role::named(&sheet.header[*at]).is_none()
        }) {
            let cause = format!(
                "the column {} of a select table is neither a duration nor the ultimate rates",
                printable(&sheet.header[odd])
            );
            return Err(sheet.at_header(cause).help("head it with its duration, as in 1 or `Duration 0`"));
        }
        let names = [Role::IssueAge.headings(), Role::Age.headings()].concat();
        let ages = match name::entry(&source.columns, first) {
            Some(_) => sheet.require(&settings, first, &[])?,
            None => sheet
                .locate(&settings, names[0], &names)?
                .map_or_else(|| sheet.require(&settings, first, &[]), Ok)?,
        };
        let notation = headings.iter().find_map(|heading| match heading {
            Heading::Select(_, by) => *by,
            Heading::Ultimate(later) => later.filter(|&later| later > 0).map(|_| SelectBy::IssueAge),
        });
        let by = source.select_by.or(notation).or(SelectBy::of_heading(&sheet.header[ages]));
        let by = by
            .or((selects == 1 && headings.contains(&Heading::Ultimate(Some(0))))
                .then_some(SelectBy::AttainedAge));
        let by = by.ok_or_else(|| {
            sheet
                .at_header("this is a select table, and its ages could be those at issue or those attained")
                .help(SelectBy::HELP)
        })?;
        Ok(Some(Self { life, ages, columns, headings, by }))
    }

    /// From entries whose two keys hold the row's age and the number of the column.
    pub fn spell_out(&self, cells: &Entries) -> Entries {
        let durations = self.headings.iter().filter_map(|heading| match heading {
            Heading::Select(duration, _) => Some(*duration),
            Heading::Ultimate(_) => None,
        });
        let first = durations.clone().min().unwrap_or(0).min(1);
        let select_years = durations.max().unwrap_or(0) - first + 1;
        let is_by_issue_age = self.by == SelectBy::IssueAge;
        let mut entries = Entries::new(cells.keys.iter().map(Option::is_some));
        for (row, &rate) in cells.values.iter().enumerate() {
            let [age, column] = self.life.keys.map(|key| cells.key(key, row).clamp(-1e6, 1e6) as i64);
            let mut push = |(issue_age, duration)| {
                entries.push(
                    |key| self.life.value(key, issue_age, duration).unwrap_or(cells.key(key, row)),
                    rate,
                );
            };
            match self.headings[column as usize] {
                Heading::Select(duration, _) if is_by_issue_age => push((age, duration - first)),
                Heading::Select(duration, _) => push((age - (duration - first), duration - first)),
                Heading::Ultimate(later) => {
                    let later = later.unwrap_or(if is_by_issue_age { select_years } else { 0 });
                    ultimate_lives(age + later, select_years).for_each(push);
                }
            }
        }
        self.life.restrict(&mut entries);
        entries
    }
}

impl SelectBy {
    pub(super) const HELP: &str = "write `select_by = \"issue-age\"` if a life reads along its row, or \
        `select_by = \"attained-age\"` if it moves down a row each year";

    pub(super) fn of_heading(heading: &str) -> Option<Self> {
        let is_attained = name::fold(heading).starts_with("att");
        name::is_any(heading, Role::IssueAge.headings())
            .then_some(Self::IssueAge)
            .or(is_attained.then_some(Self::AttainedAge))
    }
}
