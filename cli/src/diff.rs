//! `inforce diff`: compares two runs, and fails when a figure moved by more than a tolerance.

use std::path::PathBuf;

use inforce_reports::{Diff, DiffOptions};

use crate::error::CliError;
use crate::{storage, terminal};

#[derive(clap::Args)]
pub struct Args {
    /// The folder of the first run
    #[arg(value_name = "A")]
    first: PathBuf,
    /// The folder of the second run
    #[arg(value_name = "B")]
    second: PathBuf,
    /// Exit 1 when a figure moved by more than this share of its value in A, such as 0.01 or 1%
    #[arg(long, value_name = "SHARE", value_parser = share)]
    tolerance: Option<f64>,
    /// Allow any amount to move by this much, whatever its share
    #[arg(long, value_name = "AMOUNT", value_parser = size, requires = "tolerance")]
    allow_amount: Option<f64>,
    /// Allow any spread to move by this many basis points, whatever its share
    #[arg(long, value_name = "BP", value_parser = size, requires = "tolerance")]
    allow_bp: Option<f64>,
    /// The item on which policies are compared
    #[arg(long, default_value = inforce_common::NET_OUTGO)]
    item: String,
    /// How many policies to list
    #[arg(long, value_name = "N", default_value_t = 10)]
    policies: usize,
    /// Print every difference as JSON
    #[arg(long)]
    json: bool,
}

fn size(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|size| (0.0..f64::INFINITY).contains(size))
        .ok_or("write a number that is 0 or more")
}

fn share(text: &str) -> Result<f64, &'static str> {
    match text.strip_suffix('%') {
        Some(percent) => Ok(size(percent)? / 100.0),
        None if size(text)? >= 1.0 => {
            Err("that would allow a move of 100% or more; for a percentage, add a % sign")
        }
        None => size(text),
    }
}

pub fn execute(args: &Args) -> Result<(), CliError> {
    let options = DiffOptions {
        tolerance: args.tolerance,
        allowed_amount: args.allow_amount.unwrap_or(0.0),
        allowed_bp: args.allow_bp.unwrap_or(0.0),
        item: args.item.clone(),
        policies: args.policies,
    };
    let diff = Diff::between(&storage::local(&args.first)?, &storage::local(&args.second)?, &options)?;
    terminal::warn(diff.warnings());
    if args.json {
        terminal::print_json(&diff.to_json())?;
    } else {
        terminal::print(&diff)?;
    }
    match diff.breaches() {
        0 => Ok(()),
        1 => Err(CliError::other("1 figure moved by more than the tolerance")),
        count => Err(CliError::other(format!("{count} figures moved by more than the tolerance"))),
    }
}
