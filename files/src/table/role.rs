//! The key names that have a meaning in a published mortality table.

use crate::{TableSource, name};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// The attained age.
    Age,
    IssueAge,
    /// Completed years since issue, from 0.
    Duration,
    /// From 1.
    PolicyYear,
    /// The calendar year.
    Year,
    BirthYear,
}

impl Role {
    pub fn named(key: &str) -> Option<Self> {
        let names: [(Self, &[&str]); 6] = [
            (Self::Age, &["age", "attained_age"]),
            (Self::IssueAge, &["issue_age", "entry_age", "age_at_entry", "age_at_issue"]),
            (Self::Duration, &["duration"]),
            (Self::PolicyYear, &["policy_year"]),
            (Self::Year, &["year", "calendar_year"]),
            (Self::BirthYear, &["birth_year", "year_of_birth"]),
        ];
        names.into_iter().find(|(_, names)| name::is_any(key, names)).map(|(role, _)| role)
    }

    /// What a sheet may call an age.
    pub fn headings(self) -> &'static [&'static str] {
        match self {
            Self::Age => &["age", "attained_age", "att._age", "exact_age", "age_x", "age_(x)", "x"],
            Self::IssueAge => &["issue_age", "entry_age", "age_at_entry", "age_at_issue", "iss._age", "[x]"],
            _ => &[],
        }
    }

    /// The role of a key, which the source's `columns` may give it.
    pub fn of(key: &str, source: &TableSource) -> Option<Self> {
        name::entry(&source.columns, key).and_then(|role| Self::named(role)).or(Self::named(key))
    }

    /// The key's value for a life issued at `issue_age`, after `duration` completed years.
    pub fn value(self, issue_age: i64, duration: i64) -> f64 {
        (match self {
            Self::IssueAge => issue_age,
            Self::Duration => duration,
            Self::PolicyYear => duration + 1,
            Self::Age | Self::Year | Self::BirthYear => issue_age + duration,
        }) as f64
    }
}
