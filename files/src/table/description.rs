//! What an SOA file says of itself, and what its numbers show where it says nothing.

use std::collections::BTreeMap;

use inforce_formula::program::Type;

use super::Request;
use super::meaning::Claim;
use crate::problem::printable;
use crate::soa::SoaFile;
use crate::source::{Holds, Part, SelectBy};
use crate::{Problem, Reader, TableSource, name, unit};

/// The SOA's copy of AM92 has a row for each attained age, and alone of its series does not say so. It is known by
/// its two select rates at 60: the second is q[59]+1.
const AM92_AT_60: [f64; 2] = [0.005774, 0.00776];

/// Select rates by the row's age and the duration from 0.
pub(super) type SelectRates = BTreeMap<[i64; 2], f64>;

/// The words of a file's name and descriptions.
pub(super) struct Description<'a> {
    soa: &'a SoaFile,
    text: String,
    words: Vec<String>,
}

impl<'a> Description<'a> {
    pub fn of(soa: &'a SoaFile, source: &TableSource) -> Self {
        let is_read =
            |&(number, _): &(usize, _)| !matches!(source.part, Some(Part::Numbered(part)) if part != number);
        let parts = (1..).zip(&soa.tables).filter(is_read).map(|(_, table)| table.description.as_str());
        let text =
            [soa.name.as_str(), &soa.description].into_iter().chain(parts).collect::<Vec<_>>().join(" ; ");
        Self { soa, words: unit::words(&text), text }
    }

    fn has(&self, words: &[&str]) -> bool {
        self.words.iter().any(|word| words.contains(&word.as_str()))
    }

    pub fn claim(&self) -> Option<Claim> {
        let has_counts = self.soa.tables.iter().flat_map(|table| &table.cells).any(|(_, value)| *value > 1.0);
        if name::same(&self.soa.content, "life table") && has_counts {
            return Some(Claim {
                holds: Holds::Survivors,
                is_firm: true,
                evidence: "the content type Life Table".to_owned(),
            });
        }
        Claim::of_text(&self.text)
    }

    /// Whether the lives are ill at entry, so that their rates fall with duration.
    pub fn is_impaired(&self) -> bool {
        self.has(&["disabled", "disability", "impaired", "preneed"])
    }

    /// Queries a file that says it holds something else than is asked for.
    pub fn query_purpose(
        &self,
        reader: &mut Reader,
        file: &str,
        source: &TableSource,
        request: &Request<'_>,
    ) {
        let content = self.soa.content.to_lowercase();
        let is_of_deaths = ["mortality", "life", "cso"].iter().any(|word| content.contains(word));
        let name_has = |word: &str| unit::words(&self.soa.name).iter().any(|own| own == word);
        let is_monthly = self.text.to_lowercase().contains("monthly mortality rates");
        let has_counts =
            || self.soa.tables.iter().flat_map(|table| &table.cells).any(|(_, value)| *value > 1.0);
        let (what, needed) = match request.name {
            _ if source.holds.is_some() => return,
            super::improvement::NAME if is_of_deaths => (content.as_str(), "rates of improvement"),
            _ if !request.is_mortality() => match request.kind == Type::Rate
                && has_counts()
                && source.per.is_none()
                && self.claim().is_none()
            {
                true => ("values above 1", "rates"),
                false => return,
            },
            _ if !is_of_deaths && !content.is_empty() => (content.as_str(), "yearly rates of mortality"),
            _ if name_has("factors") => ("factors", "yearly rates of mortality"),
            _ if name_has("remarriage") => ("rates of remarriage", "yearly rates of mortality"),
            _ if is_monthly => ("monthly rates", "yearly rates of mortality"),
            _ => return,
        };
        let cause = format!(
            "the file is a table of {}, but the table {} is of {needed}",
            printable(what),
            request.name
        );
        let remedy = match is_monthly {
            true => format!("write {} to make them yearly", Holds::MonthlyRates.setting()),
            false => "use another file".to_owned(),
        };
        reader.report(
            Problem::warning(file, cause)
                .help(format!("{remedy}; {} takes the values as they are", Holds::AsWritten.setting())),
        );
    }

    /// Queries a table for one sex that is given, in `files`, for the other.
    pub fn query_sex(&self, reader: &mut Reader, file: &str, request: &Request<'_>) {
        let words = unit::words(&self.soa.name);
        let sex = |words: &[String]| {
            let has = |list: &[&str]| words.iter().any(|word| list.contains(&word.as_str()));
            let (male, female) = (has(&["male", "males", "men"]), has(&["female", "females", "women"]));
            (male != female).then_some(if male { "men" } else { "women" })
        };
        let label = request.sex.as_deref().map(str::to_lowercase);
        let wanted = match label.as_deref() {
            Some("m") => Some("men"),
            Some("f") => Some("women"),
            _ => sex(label.as_slice()),
        };
        if let Some((own, wanted)) = sex(&words).zip(wanted).filter(|(own, wanted)| own != wanted) {
            let cause =
                format!("the table {} is for {own}, but is given for {wanted}", printable(&self.soa.name));
            reader.query(
                &format!("tables.{}", request.name),
                Problem::warning(file, cause).help("check the order of `files`"),
            );
        }
    }

    /// Whether the rows of the select rates are ages at issue or attained.
    pub fn select_by(&self, rates: &SelectRates) -> SelectBy {
        let mut last_ages = BTreeMap::new();
        last_ages.extend(rates.keys().map(|&[age, duration]| (duration, age)));
        // The oldest life at issue is a year older in each column. In a few rows that could be chance.
        let is_staggered = rates.len() > 10 * last_ages.len()
            && last_ages.len() > 1
            && last_ages.values().is_sorted_by(|one, next| **one + 1 == **next);
        let is_am92 = [0, 1].map(|duration| rates.get(&[60, duration]).copied()) == AM92_AT_60.map(Some);
        let says_so = self.text.replace(' ', "").replace(['−', '–'], "-").contains("[x-t]+t");
        if says_so || is_staggered || is_am92 { SelectBy::AttainedAge } else { SelectBy::IssueAge }
    }
}

/// Puts ultimate rates at their attained ages if they are a further column of the select table, and gives the years
/// that they moved. They then have its very ages, and each carries on from its row, far below the rate at that age.
pub(super) fn align_ultimate(soa: &mut SoaFile) -> Option<i32> {
    let [select, ultimate] = &mut soa.tables[..] else { return None };
    if select.axes != ["age", "duration"] || ultimate.axes != ["age"] {
        return None;
    }
    let [rows, rates] =
        [&*select, &*ultimate].map(|table| table.cells.iter().copied().collect::<BTreeMap<_, _>>());
    let last_column = rows.keys().map(|keys| keys[1]).max()?;
    let years = last_column.checked_sub(select.first_column?).filter(|&years| years < 100)? + 1;
    let carries_on = |age: i32| {
        let (own, attained) = (rates.get(&[age, 0])?, rates.get(&[age + years, 0])?);
        let (last, next_last) = (rows.get(&[age, last_column])?, rows.get(&[age + 1, last_column])?);
        Some(own > next_last && *own < 1.5 * last && *attained > 2.0 * own)
    };
    let votes: Vec<bool> = (45..=70).filter_map(carries_on).collect();
    let [select_ages, ultimate_ages] = [&rows, &rates]
        .map(|cells| [cells.keys().next(), cells.keys().next_back()].map(|keys| keys.map(|keys| keys[0])));
    (select_ages == ultimate_ages && 2 * votes.iter().filter(|&&vote| vote).count() > votes.len()).then(
        || {
            ultimate.cells.iter_mut().for_each(|(keys, _)| keys[0] = keys[0].saturating_add(years));
            years
        },
    )
}
