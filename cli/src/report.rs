//! `inforce report`: rebuilds a run's report from its tables, and exports them for spreadsheets.

use std::path::PathBuf;

use inforce_reports::Results;

use crate::error::CliError;
use crate::terminal;

#[derive(clap::Args)]
pub struct Args {
    /// The folder of a finished run
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Also write an Excel workbook with a sheet for each table
    #[arg(long, value_name = "FILE")]
    xlsx: Option<PathBuf>,
    /// Also write each table as a CSV file for spreadsheets
    #[arg(long, value_name = "FOLDER")]
    csv: Option<PathBuf>,
    /// Print the figures as JSON
    #[arg(long)]
    json: bool,
}

pub fn execute(args: &Args) -> Result<(), CliError> {
    let folder = &args.folder;
    let results = Results::read(folder)?;
    let mut warnings = results.warnings().to_vec();
    let mut written = vec![results.write_report(folder)?];
    if let Some(path) = &args.xlsx {
        for table in results.export_workbook(folder, path)? {
            warnings
                .push(format!("{table} has more rows than a sheet and is left out; --csv writes it whole"));
        }
        written.push(path.clone());
    }
    if let Some(path) = &args.csv {
        results.export_csv(folder, path)?;
        written.push(path.clone());
    }
    terminal::warn(&warnings);
    if args.json {
        return terminal::print_json(&results.to_json());
    }
    let written: Vec<_> = written.iter().map(|path| path.display().to_string()).collect();
    terminal::print(format_args!("{results}\nWrote {}\n", written.join(", ")))
}
