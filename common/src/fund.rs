//! A fund: its rules, the segments that it holds, and how one task projects them together.

use serde::{Deserialize, Serialize};

use crate::{BookId, JobId};

/// The `balance` whose first step is the market value of a fund's assets.
pub const OPENING_ASSETS: &str = "opening_assets";

/// The `balance`, if a fund has it, whose first step is what it takes its asset segments to be worth.
pub const OPENING_POSITIONS: &str = "opening_positions";

/// A fund, as the reports know it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fund {
    /// Its name in the output tables.
    pub name: String,
    /// Its segments, as indexes into [`Valuation::segments`](crate::Valuation::segments).
    pub segments: Vec<usize>,
}

/// The work of a fund's job, whose book holds the fund's own formulas.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FundWork {
    /// One for each of the fund's segments.
    pub members: Vec<FundMember>,
    /// The most scenarios in one task.
    pub scenarios: usize,
    /// The least memory that a task takes.
    pub bytes: u64,
    /// Whether [`ItemSums::at_year_ends`](crate::ItemSums::at_year_ends) is kept.
    pub keeps_year_ends: bool,
}

/// One segment within a fund's job.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct FundMember {
    /// The segment's book, with the items that it hands to the fund.
    pub book: BookId,
    /// If the segment reads the fund, its own job, whose results come with the fund's.
    pub job: Option<JobId>,
}

/// Where the results of a job that reads a fund are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Within {
    /// The fund's job.
    pub fund: JobId,
    /// The position among its [`Partial::members`](crate::Partial::members).
    pub member: usize,
}

/// The steps, counted from 0, that end a projection year or the projection.
pub fn year_ends(steps: usize, steps_per_year: u32) -> impl Iterator<Item = usize> + Clone {
    let length = steps_per_year as usize;
    (1..=steps.div_ceil(length)).map(move |year| (year * length).min(steps) - 1)
}
