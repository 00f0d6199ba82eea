//! Refusing rates of mortality that are no probabilities, and querying those that no population has had.
//!
//! The bounds are wider than any of the SOA's tables of yearly mortality, which tests/test_input_files.py sweeps.

use std::collections::BTreeMap;

use inforce_formula::program::Matching;
use inforce_math::exp;

use super::role::Role;
use super::select::LifeKeys;
use super::{Read, Request};
use crate::query::{brief, percent};
use crate::source::{Holds, SelectBy};
use crate::{Problem, Reader, TableSource};

/// Even disabled lives do not die faster than this at every age from 30 to 45.
const HIGH_IN_YOUTH: f64 = 0.06;
/// Even projected annuitants die faster than this at some age from 85 to 90.
const LOW_IN_OLD_AGE: f64 = 0.015;
/// An adult's rate is within this factor of one of those beside it.
const WIDEST_SPIKE: f64 = 3.0;

/// The lowest and the highest rate at each attained age.
type Profile = BTreeMap<i64, (f64, f64)>;

/// A table that has been read from `file`.
pub(super) struct Subject<'a> {
    pub file: &'a str,
    pub source: &'a TableSource,
    pub request: &'a Request<'a>,
    pub read: &'a Read,
}

impl Subject<'_> {
    pub fn examine(&self, reader: &mut Reader) -> Result<(), Problem> {
        self.query_first_year(reader);
        if !self.request.is_mortality() || self.read.holds == Some(Holds::AsWritten) {
            return Ok(());
        }
        let profiles = self.profiles();
        let survivors = format!(
            "write {} if they are numbers alive, or {} if they are chances of surviving",
            Holds::Survivors.setting(),
            Holds::SurvivalRates.setting()
        );
        let are_survivors = self.read.holds.is_none() && profiles.iter().any(falls_from_high);
        let values = self.read.entries.values.iter().copied();
        if let Some(worst) = values
            .filter(|rate| !(0.0..=1.0).contains(rate))
            .max_by(|one, other| one.abs().total_cmp(&other.abs()))
        {
            let problem = Problem::error(
                self.file,
                format!("a rate of mortality is {}, but a probability lies from 0 to 1", brief(worst)),
            );
            return Err(problem.help(match are_survivors {
                true => format!("the values fall with age: {survivors}"),
                false if worst < 0.0 => "correct the rate".to_owned(),
                false => "give the table's own unit, such as `per = 1000` for rates per thousand, in place of any other".to_owned(),
            }));
        }
        let doubt = match are_survivors {
            true => Some((
                "the values fall with age from over 50%, unlike rates of mortality".to_owned(),
                survivors,
            )),
            false => {
                profiles.iter().find_map(|profile| self.doubt(profile)).or_else(|| self.doubt_of_selection())
            }
        };
        if let Some((cause, help)) = doubt {
            let help = format!("{help}; {} takes the values as they are", Holds::AsWritten.setting());
            reader.report(Problem::warning(self.file, cause).help(help));
        }
        Ok(())
    }

    fn varying(&self, role: Role) -> Option<usize> {
        (0..self.read.roles.len())
            .find(|&key| self.read.roles[key] == Some(role) && self.read.entries.keys[key].is_some())
    }

    fn life(&self) -> Option<LifeKeys> {
        LifeKeys::among(&self.read.roles)
            .filter(|life| life.keys.iter().all(|&key| self.read.entries.keys[key].is_some()))
    }

    /// The codes of a row's text keys.
    fn group(&self, row: usize) -> Vec<u64> {
        (0..self.read.roles.len())
            .filter(|&key| self.request.keys[key].is_text)
            .map(|key| self.read.entries.key(key, row) as u64)
            .collect()
    }

    /// One for each value of the text keys.
    fn profiles(&self) -> Vec<Profile> {
        let (life, age) = (self.life(), self.varying(Role::Age).or(self.varying(Role::IssueAge)));
        let mut profiles: BTreeMap<Vec<u64>, Profile> = BTreeMap::new();
        for (row, &rate) in self.read.entries.values.iter().enumerate() {
            let attained = life
                .map(|life| life.life(&self.read.entries, row))
                .map(|(issue_age, duration)| issue_age + duration);
            let Some(age) = attained.or(age.map(|key| self.read.entries.key(key, row))) else { break };
            let range = profiles
                .entry(self.group(row))
                .or_default()
                .entry(age.clamp(-1e6, 1e6) as i64)
                .or_insert((rate, rate));
            *range = (range.0.min(rate), range.1.max(rate));
        }
        profiles.into_values().collect()
    }

    /// The cause and the help.
    fn doubt(&self, profile: &Profile) -> Option<(String, String)> {
        let highest = |age: i64| profile.get(&age).map(|range| range.1);
        let adults: Vec<(i64, f64)> = profile.range(20..).map(|(&age, range)| (age, range.1)).collect();
        // A level table is made up on purpose.
        adults.first().zip(adults.last()).filter(|(first, last)| first.1 != last.1)?;
        let young: Vec<_> = profile.range(30..=45).collect();
        let old = profile
            .range(85..=90)
            .map(|(&age, range)| (age, range.1))
            .max_by(|one, other| one.1.total_cmp(&other.1));
        // Few tables have yearly rates this high, and few have five-year probabilities this low.
        let is_heavy = |&&(age, rate): &&(i64, f64)| {
            (40..=80).contains(&age) && rate > 0.012 * exp(0.09 * (age - 60) as f64)
        };
        let is_stepped = adults.len() > 2 && adults.windows(2).all(|pair| pair[1].0 - pair[0].0 >= 4);
        let spike = adults.iter().find(|&&(age, rate)| {
            let beside =
                highest(age - 1).zip(highest(age + 1)).filter(|(before, after)| before.min(*after) > 0.0);
            beside.is_some_and(|(before, after)| {
                rate > WIDEST_SPIKE * before.max(after) || rate * WIDEST_SPIKE < before.min(after)
            })
        });
        if let Some((age, rate)) = adults
            .iter()
            .find(is_heavy)
            .filter(|_| is_stepped && self.read.holds.is_none() && self.source.file.is_some())
        {
            let years = adults[1].0 - adults[0].0;
            let cause = format!(
                "the ages step by {years}, so the rate of {} at {age} may be for {years} years and not for one",
                percent(*rate)
            );
            Some((cause, format!("write {} to spread each over its years", Holds::AbridgedRates.setting())))
        } else if young.len() > 2 && young.iter().all(|(_, range)| range.0 > HIGH_IN_YOUTH) {
            let cause = format!(
                "the rate of mortality at age {} is {}, which is far above any table's",
                young[0].0,
                percent(young[0].1.0)
            );
            Some((cause, "give the table's own unit, such as `per = 1000` or `percent = true`".to_owned()))
        } else if let Some((age, rate)) = old.filter(|&(_, rate)| rate < LOW_IN_OLD_AGE) {
            let cause = format!(
                "the rate of mortality at age {age} is {}, which is far below any table's",
                percent(rate)
            );
            Some((
                cause,
                format!(
                    "check `per` and `percent`, or write {} if each rate is for a month",
                    Holds::MonthlyRates.setting()
                ),
            ))
        } else {
            let &(age, rate) = spike?;
            let cause = format!(
                "the rate of mortality at age {age} is {}, far from those at the ages beside it",
                percent(rate)
            );
            Some((cause, "look for a mistyped rate".to_owned()))
        }
    }

    /// A life's rate rises as it ages and its selection wears off. Along a row by attained age it soon stops rising.
    fn doubt_of_selection(&self) -> Option<(String, String)> {
        let life = self.life().filter(|_| !self.read.is_impaired && self.source.select_by.is_none())?;
        let mut rates = BTreeMap::new();
        for (row, &rate) in self.read.entries.values.iter().enumerate() {
            let (issue_age, duration) = life.life(&self.read.entries, row);
            if (45.0..=80.0).contains(&issue_age) && (0.0..5.0).contains(&duration) {
                rates.insert((self.group(row), issue_age as i64, duration as i64), rate);
            }
        }
        let later = |((group, issue_age, duration), rate): (&(Vec<u64>, i64, i64), &f64)| {
            Some(rates.get(&(group.clone(), *issue_age, duration + 1))? > rate)
        };
        let rises: Vec<bool> = rates.iter().filter_map(later).collect();
        // Rates that go by the attained age alone may be level, as within a band of ages.
        let mut by_age = BTreeMap::new();
        let is_select = rates.iter().any(|((group, issue_age, duration), rate)| {
            by_age.insert((group, issue_age + duration), rate).is_some_and(|other| other != rate)
        });
        let cause =
            "a life's rates stay level or fall in its first years, as if the ages were of the wrong kind";
        (rises.len() > 3 && is_select && 2 * rises.iter().filter(|&&rises| rises).count() <= rises.len())
            .then(|| (cause.to_owned(), SelectBy::HELP.to_owned()))
    }

    /// A table that counts years from 0 where the product counts from 1, or the reverse, is a year out throughout.
    fn query_first_year(&self, reader: &mut Reader) {
        for (role, own, other) in [(Role::PolicyYear, 1, 0), (Role::Duration, 0, 1)] {
            let Some(key) = self.varying(role) else { continue };
            let values = || (0..self.read.entries.values.len()).map(|row| self.read.entries.key(key, row));
            let starts_at_other = values().fold(f64::INFINITY, f64::min) == f64::from(other)
                && values().any(|value| value == f64::from(other + 1));
            // Without `clamp`, a first year that has no row stops the run.
            if starts_at_other
                && (role == Role::PolicyYear || self.request.keys[key].matching == Matching::Clamp)
            {
                let name = &self.request.keys[key].name;
                let cause =
                    format!("the table counts {name} from {other}, but a policy's first year is {own}");
                let problem = Problem::warning(self.file, cause).help(format!("number its rows from {own}"));
                reader.query(&format!("tables.{}", self.request.name), problem);
            }
        }
    }
}

fn falls_from_high(profile: &Profile) -> bool {
    let adults: Vec<f64> = profile.range(15..).map(|(_, range)| range.1).collect();
    adults.len() > 2
        && adults[0] > 0.5
        && adults.is_sorted_by(|one, next| one >= next)
        && adults[0] > adults[adults.len() - 1]
}
