//! Generational mortality: q(x, y) = q(x) × Π (1 − i(x, s)) over the years s after the base year, up to y.

use std::collections::BTreeMap;

use inforce_formula::program::{Matching, TableKey, Type};

use super::entries::Entries;
use super::role::Role;
use super::{Request, title};
use crate::extract::Dictionary;
use crate::query::percent;
use crate::reader::Stop;
use crate::{Problem, Reader, TableSource, limits};

/// What the scale is called when it is read as a table.
pub(super) const NAME: &str = "improvement";
/// No published scale has a larger rate.
const HIGH_RATE: f64 = 0.2;
/// Rates are improved for this many years from the base year.
const YEARS: i64 = 150;

/// Improvement rates by the texts of the other keys, then by age, then by year.
type Scale = BTreeMap<Vec<u64>, BTreeMap<i64, BTreeMap<i64, f64>>>;

pub(super) fn read_improved(
    reader: &mut Reader,
    source: &TableSource,
    scale: &TableSource,
    request: &Request<'_>,
    texts: &mut Dictionary,
) -> Result<Entries, Stop> {
    let error = |cause: &str| Stop::from(request.error(cause));
    let base_year =
        i64::from(source.base_year.ok_or_else(|| error("`improvement` needs the table's `base_year`"))?);
    if !matches!(request.kind, Type::Number | Type::Rate) {
        return Err(error("`improvement` needs a table of rates"));
    }
    let role = |key: &TableKey| Role::of(&key.name, source).filter(|_| !key.is_text);
    let time_key =
        request.keys.iter().position(|key| matches!(role(key), Some(Role::Year | Role::BirthYear)));
    let last_year = match (source.to_year.map(i64::from), time_key) {
        (Some(year), _) if (base_year..=base_year + YEARS).contains(&year) => year,
        (Some(_), _) => return Err(error("`to_year` must be from `base_year` to 150 years after it")),
        (None, Some(_)) => base_year + YEARS,
        (None, None) => {
            return Err(error("`improvement` needs a key called year or birth_year, or else `to_year`"));
        }
    };

    let base_request = time_key.map_or(request.clone(), |key| request.without(key));
    let mut base_source = TableSource { improvement: None, base_year: None, to_year: None, ..source.clone() };
    if let Some(key) = time_key {
        base_source.columns.retain(|name, _| !crate::name::same(name, &request.keys[key].name));
    }
    let base = super::read(reader, &base_source, &base_request, texts)?;
    let varying = |wanted| {
        (0..base.keys.len())
            .find(|&key| base.keys[key].is_some() && role(&base_request.keys[key]) == Some(wanted))
    };
    let (age_keys, age_offset) =
        match [Role::Age, Role::IssueAge, Role::Duration, Role::PolicyYear].map(varying) {
            [Some(age), ..] => (vec![age], 0.0),
            [_, Some(issue_age), Some(duration), _] => (vec![issue_age, duration], 0.0),
            [_, Some(issue_age), _, Some(policy_year)] => (vec![issue_age, policy_year], -1.0),
            _ => return Err(error("`improvement` needs a table by age, or by issue_age and duration")),
        };
    let mut text_keys: Vec<usize> = (0..base.keys.len())
        .filter(|&key| base_request.keys[key].is_text && base.keys[key].is_some())
        .collect();
    let scale_name = title(scale, request.name);
    let scale = read_scale(reader, scale, &base_request, &mut text_keys, texts)?;

    let by_year = time_key.filter(|_| source.to_year.is_none());
    let years = if by_year.is_some() { YEARS as usize + 1 } else { 1 };
    limits::TABLE_VALUES.check(base.values.len() * years, &title(source, request.name))?;
    let base = time_key.into_iter().fold(base, |base, key| base.with_key(key, by_year.map(|_| 0.0)));
    let shifted = |key: usize| key + usize::from(time_key.is_some_and(|time| key >= time));
    let is_birth_year = by_year.is_some_and(|key| role(&request.keys[key]) == Some(Role::BirthYear));

    let mut entries = Entries::new(base.keys.iter().map(Option::is_some));
    for (row, &rate) in base.values.iter().enumerate() {
        let age = age_keys.iter().map(|&key| base.key(shifted(key), row)).sum::<f64>() + age_offset;
        let codes: Vec<u64> = text_keys.iter().map(|&key| base.key(shifted(key), row) as u64).collect();
        let rates =
            scale.get(&codes).and_then(|by_age| at_or_before(by_age, age as i64)).ok_or_else(|| {
                let missing = crate::problem::listed(codes.iter().map(|&code| &texts.texts[code as usize]));
                Problem::error(&scale_name, format!("the improvement scale has no rates for {missing}"))
            })?;
        if let Some(first) = rates.keys().next().filter(|&&first| first > base_year + 1) {
            let cause = format!("the improvement scale starts in {first}, but the base year is {base_year}");
            return Err(Problem::error(&scale_name, cause).into());
        }
        let mut rate = rate;
        for year in base_year..=last_year {
            if year > base_year {
                rate *= 1.0 - at_or_before(rates, year).copied().unwrap_or(0.0);
            }
            if by_year.is_some() || year == last_year {
                let time = year as f64 - if is_birth_year { age } else { 0.0 };
                // A negative improvement must not take a probability above one.
                let capped = rate.min(base.values[row].max(1.0));
                entries.push(|key| if by_year == Some(key) { time } else { base.key(key, row) }, capped);
            }
        }
    }
    Ok(entries)
}

/// Reads the scale, and drops from `text_keys` those that it does not vary by.
fn read_scale(
    reader: &mut Reader,
    source: &TableSource,
    base: &Request<'_>,
    text_keys: &mut Vec<usize>,
    texts: &mut Dictionary,
) -> Result<Scale, Stop> {
    let number = |name: &str| TableKey { name: name.to_owned(), matching: Matching::Exact, is_text: false };
    let mut keys = vec![number("age"), number("year")];
    keys.extend(text_keys.iter().map(|&key| base.keys[key].clone()));
    let request = Request { name: NAME, keys, kind: Type::Rate, optional: Some("year"), sex: None };
    let entries = super::read(reader, source, &request, texts)?;
    if entries.values.iter().any(|rate| rate.abs() >= 1.0) {
        return Err(Problem::error(title(source, base.name), "an improvement rate is 100% or more").into());
    }
    if let Some(rate) =
        entries.values.iter().find(|rate| rate.abs() > HIGH_RATE).filter(|_| source.holds.is_none())
    {
        let cause = format!(
            "mortality improves by {} a year, which is far more than in any published scale",
            percent(*rate)
        );
        let help = "write `percent = true` on the scale if it is in percent, or `holds = \"as-written\"` if it is not";
        reader.report(Problem::warning(title(source, base.name), cause).help(help));
    }
    let mut varies = entries.keys[2..].iter().map(Option::is_some);
    text_keys.retain(|_| varies.next() == Some(true));
    let mut scale = Scale::new();
    for (row, &rate) in entries.values.iter().enumerate() {
        let codes = entries.keys[2..].iter().flatten().map(|key| key.values[row] as u64).collect();
        let by_year = scale.entry(codes).or_default().entry(entries.key(0, row) as i64).or_default();
        by_year.insert(entries.key(1, row) as i64, rate);
    }
    Ok(scale)
}

/// A scale holds its last entry past its end, and its first before its start.
fn at_or_before<T>(entries: &BTreeMap<i64, T>, key: i64) -> Option<&T> {
    entries.range(..=key).next_back().or(entries.first_key_value()).map(|(_, entry)| entry)
}
