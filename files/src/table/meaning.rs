//! What a table's values are, and the yearly probabilities of dying that they give.
//!
//! A column `lx` of 80,000 at 65 and 78,400 at 66 holds survivors, and gives a rate of 2% at 65. What a file says of
//! its values is acted on only where the product asks for rates of mortality. Any other table may want them as they
//! are, so for it `holds` must say.

use std::collections::BTreeMap;

use inforce_formula::program::Type;
use inforce_math::{exp_m1, ln_1p};

use super::Request;
use super::entries::Entries;
use super::role::Role;
use crate::source::Holds;
use crate::{Problem, Reader, TableSource, name, unit};

/// A table of survivors that falls below this share of its largest number has reached the end of life.
const LAST_SURVIVORS: f64 = 0.01;
/// No abridged table has a wider interval.
const WIDEST_INTERVAL: i64 = 25;

/// Values by age.
pub(super) type ByAge = BTreeMap<i64, f64>;

/// What a file says that its values are.
pub(super) struct Claim {
    pub holds: Holds,
    /// The words that say so, as in `the heading lx`.
    pub evidence: String,
    /// Whether it is plain enough to act on.
    pub is_firm: bool,
}

impl Request<'_> {
    /// Whether its name is that of yearly rates of mortality, unlike `mortality_multiple` or `death_benefit`.
    pub(super) fn is_named_for_mortality(&self) -> bool {
        let plain = [
            "rate",
            "rates",
            "table",
            "probability",
            "male",
            "female",
            "m",
            "f",
            "base",
            "select",
            "ultimate",
        ];
        let words = unit::words(self.name);
        let last = words.iter().rfind(|word| !plain.contains(&word.as_str()));
        last.is_some_and(|last| ["mortality", "mort", "q", "qx", "death"].contains(&last.as_str()))
            && !words.iter().any(|word| word == "monthly")
    }

    pub(super) fn is_mortality(&self) -> bool {
        self.kind == Type::Rate && self.is_named_for_mortality()
    }
}

impl Claim {
    pub fn of_heading(heading: &str) -> Option<Self> {
        let symbols: [(Holds, &[&str]); 5] = [
            (Holds::Survivors, &["lx", "survivors", "survivants", "überlebende", "生存数", "生存數"]),
            (Holds::SurvivalRates, &["px", "生存率"]),
            (Holds::CentralRates, &["mx", "nmx", "5mx", "centralrate", "centralrates", "centraldeath"]),
            (Holds::Forces, &["mux", "mu", "μx", "forceof", "死力"]),
            (Holds::AbridgedRates, &["nqx", "5qx"]),
        ];
        let mut words = words_of(heading);
        // What follows `per 100 000` is what the values are counted against.
        let is_base = |pair: &[String]| unit::is_among(&pair[0], unit::PER) && pair[1].starts_with('1');
        if let Some(per) = words.windows(2).position(is_base) {
            let base = (per + 1..words.len()).find(|&at| !words[at].starts_with(['0', '1']));
            words.drain(per..base.map_or(words.len(), |base| base + 1));
        }
        words.extend(words.windows(2).map(<[String]>::concat).collect::<Vec<_>>());
        let mut found =
            symbols.iter().filter(|(_, symbols)| words.iter().any(|word| symbols.contains(&word.as_str())));
        let (holds, _) = found.next().filter(|_| !words.iter().any(|word| word == "qx"))?;
        Some(Self {
            holds: *holds,
            is_firm: true,
            evidence: format!("the heading {}", crate::problem::printable(heading)),
        })
    }

    /// From a title or a description.
    pub fn of_text(text: &str) -> Option<Self> {
        let is_abridged = unit::words(text).iter().any(|word| word == "abridged");
        is_abridged.then(|| Self {
            holds: Holds::AbridgedRates,
            evidence: "the word abridged".to_owned(),
            is_firm: true,
        })
    }

    /// From a title over columns whose headings do not say. It may only tell how the rates were made.
    pub fn of_title(title: &str) -> Option<Self> {
        // The Human Mortality Database gives central rates this title, and pensioners' widows are survivors too.
        let title = title.to_lowercase().replace("death rates (", "mx (").replace("survivors", "");
        Self::of_heading(&title).map(|claim| Self {
            evidence: "the title".to_owned(),
            is_firm: false,
            ..claim
        })
    }
}

/// A heading's words, with `l(x)` and `l_x` as `lx`.
fn words_of(heading: &str) -> Vec<String> {
    unit::words(&heading.to_lowercase().replace("(x)", "x").replace("_x", "x"))
}

/// Refuses the columns of a life table that give no rate of mortality by themselves.
pub(super) fn check_heading(file: &str, heading: &str, header: &[String]) -> Result<(), Problem> {
    let what = match words_of(heading).first().map(String::as_str) {
        Some("dx" | "ndx") => "numbers of deaths",
        Some("ex") => "expectations of life",
        Some("tx" | "nlx") => "years lived",
        Some("lx") if heading == "Lx" && header.iter().any(|other| other == "lx") => "years lived",
        _ => return Ok(()),
    };
    let cause = format!("the column {heading} of a life table holds {what}, not rates of mortality");
    Err(Problem::error(file, cause)
        .help("choose its rates or its survivors, as in `value = \"qx\"` or `value = \"lx\"`"))
}

/// What the values are to be taken for: as the source says, or else as the file does.
pub(super) fn decide(
    reader: &mut Reader,
    file: &str,
    source: &TableSource,
    request: &Request<'_>,
    claim: Option<Claim>,
) -> Option<Holds> {
    let (None, Some(Claim { holds, evidence, is_firm })) = (source.holds, claim) else { return source.holds };
    let is_named_alike =
        Claim::of_heading(request.name).is_some() || name::fold(request.name).contains("surviv");
    let help = format!(
        "write {} to turn them into yearly rates of mortality, or {} to leave them",
        holds.setting(),
        Holds::AsWritten.setting()
    );
    let mut warn = |outcome: &str| {
        let cause = format!("{evidence} says that the values are {}, {outcome}", holds.name());
        reader.report(Problem::warning(file, cause).help(&help));
    };
    if request.is_mortality() && is_firm {
        // A product that is handed central rates on purpose may convert them itself.
        if source.value.is_some() && matches!(holds, Holds::CentralRates | Holds::Forces) {
            warn("so they are turned into probabilities");
        }
        return Some(holds);
    }
    let has_age =
        request.keys.iter().any(|key| matches!(Role::named(&key.name), Some(Role::Age | Role::IssueAge)));
    if request.is_named_for_mortality()
        || (is_firm && request.kind == Type::Rate && has_age && !is_named_alike)
    {
        warn(&format!("and the table {} takes them as they are", request.name));
    }
    None
}

impl Holds {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::AsWritten => "as written",
            Self::Survivors => "survivors",
            Self::SurvivalRates => "survival rates",
            Self::CentralRates => "central rates",
            Self::Forces => "forces",
            Self::AbridgedRates => "abridged rates",
            Self::MonthlyRates => "monthly rates",
        }
    }

    pub(super) fn setting(self) -> String {
        format!("`holds = \"{}\"`", self.name().replace(' ', "-"))
    }

    /// The yearly rate, for the kinds of value that give one alone.
    pub(super) fn rate(self, value: f64) -> Option<f64> {
        match self {
            Self::AsWritten => Some(value),
            Self::SurvivalRates => Some(1.0 - value),
            // Deaths are spread evenly over the year.
            Self::CentralRates => Some((value / (1.0 + value / 2.0)).min(1.0)),
            Self::MonthlyRates => Some(spread(value, 1.0 / 12.0)),
            Self::Survivors | Self::Forces | Self::AbridgedRates => None,
        }
    }

    /// A yearly rate for each age that the values cover.
    pub(super) fn rates(self, values: &ByAge) -> Result<ByAge, String> {
        let rows: Vec<(i64, f64)> = values.iter().map(|(&age, &value)| (age, value)).collect();
        let largest = values.values().copied().fold(0.0, f64::max);
        let mut rates = ByAge::new();
        for (row, &(age, value)) in rows.iter().enumerate() {
            let last_width = row.checked_sub(1).map_or(1, |before| age - rows[before].0);
            let (years, rate) =
                match (self, self.rate(value), rows.get(row + 1).map(|&(end, next)| (end - age, next))) {
                    (_, Some(rate), _) => (1, rate),
                    _ if value < 0.0 => return Err(format!("the value at age {age} is negative")),
                    (Self::Survivors, _, Some((years, next))) if next > value => {
                        return Err(format!(
                            "the survivors rise from {value} at age {age} to {next} at age {}",
                            age + years
                        ));
                    }
                    (Self::Survivors, ..) if value == 0.0 => continue,
                    (Self::Survivors, _, Some((years, next))) => (years, (value - next) / value),
                    (Self::Survivors, _, None) if last_width == 1 && value < LAST_SURVIVORS * largest => {
                        (1, 1.0)
                    }
                    (Self::Survivors, ..) => continue,
                    (Self::Forces, _, Some((years, next))) => {
                        (years, -exp_m1(-(value + next) / 2.0 * years as f64))
                    }
                    (Self::Forces, _, None) => (1, -exp_m1(-value)),
                    _ if value > 1.0 => return Err(format!("the probability at age {age} is {value}")),
                    (_, _, Some((years, _))) => (years, value),
                    (_, _, None) => (last_width, value),
                };
            if years > WIDEST_INTERVAL {
                return Err(format!("the next age after {age} is {years} years later"));
            }
            // That all die at some time in a last, open interval says nothing of the rate in each year.
            if years == 1 || rate < 1.0 {
                let yearly = if years == 1 { rate } else { spread(rate, years as f64) };
                rates.extend((age..age + years).map(|age| (age, yearly)));
            }
        }
        Ok(rates)
    }
}

/// The probability in each year, at a constant force, of what has the probability `whole` in `years`.
fn spread(whole: f64, years: f64) -> f64 {
    if whole >= 1.0 { whole } else { -exp_m1(ln_1p(-whole) / years) }
}

/// Turns a sheet's values into yearly rates of mortality.
pub(super) fn convert(mut entries: Entries, holds: Holds, request: &Request<'_>) -> Result<Entries, String> {
    if let Some(rates) = entries.values.iter().map(|&value| holds.rate(value)).collect() {
        entries.values = rates;
        return Ok(entries);
    }
    // One life is followed along its duration from an age at issue, or else along its age.
    let roles: Vec<Option<Role>> = request.keys.iter().map(|key| Role::named(&key.name)).collect();
    let varying =
        |role| (0..roles.len()).find(|&key| entries.keys[key].is_some() && roles[key] == Some(role));
    let numbers: Vec<usize> =
        (0..roles.len()).filter(|&key| entries.keys[key].is_some() && !request.keys[key].is_text).collect();
    let along =
        match (&numbers[..], varying(Role::Age), varying(Role::Duration).or(varying(Role::PolicyYear))) {
            ([only], ..) => *only,
            (_, Some(age), None) => age,
            (_, None, Some(duration)) => duration,
            _ => return Err("the table must be by age, or by age at issue and duration".to_owned()),
        };
    let mut series: BTreeMap<Vec<u64>, (usize, ByAge)> = BTreeMap::new();
    for (row, &value) in entries.values.iter().enumerate() {
        let age = entries.key(along, row);
        if age.fract() != 0.0 || age.abs() > 1e4 {
            return Err(format!("{age} is not a whole age"));
        }
        let others = (0..roles.len()).filter(|&key| key != along).map(|key| entries.key(key, row).to_bits());
        series.entry(others.collect()).or_insert((row, ByAge::new())).1.insert(age as i64, value);
    }
    let mut converted = Entries::new(entries.keys.iter().map(Option::is_some));
    for (row, values) in series.values() {
        for (age, rate) in holds.rates(values)? {
            converted.push(|key| if key == along { age as f64 } else { entries.key(key, *row) }, rate);
        }
    }
    Ok(converted)
}

/// The refusal of values that cannot be what they are said to be.
pub(super) fn refusal(file: &str, holds: Holds, cause: &str) -> Problem {
    Problem::error(file, format!("the values are read as {}, but {cause}", holds.name()))
        .help("correct the file, or say what it holds with `holds`")
}
