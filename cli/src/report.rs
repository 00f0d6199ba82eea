//! `inforce report`: rebuilds a run's report from its tables, and exports them for spreadsheets.

use std::fs::File;
use std::path::PathBuf;

use inforce_reports::{Manifest, Results, write_whole};

use crate::error::CliError;
use crate::{storage, terminal};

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
    /// Also copy the run's files to a folder, as from an s3:// URL
    #[arg(long, value_name = "FOLDER")]
    copy: Option<PathBuf>,
    /// Print the figures as JSON
    #[arg(long)]
    json: bool,
}

pub fn execute(args: &Args) -> Result<(), CliError> {
    let folder = &storage::local(&args.folder)?;
    let results = Results::read(folder)?;
    let mut warnings = results.warnings().to_vec();
    let mut written = Vec::new();
    if *folder == args.folder {
        written.push(results.write_report(folder)?);
    }
    if let Some(copy) = &args.copy {
        if copy.read_dir().is_ok_and(|mut entries| entries.next().is_some()) {
            return Err(CliError::input(format!("--copy {}: name a new or empty folder", copy.display())));
        }
        for name in results.manifest().outputs.iter().map(|output| &output.path[..]).chain([Manifest::FILE]) {
            write_whole(&copy.join(name), |sink| {
                std::io::copy(&mut File::open(folder.join(name))?, sink).map(drop)
            })?;
        }
        written.push(copy.clone());
    }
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
    let written = if written.is_empty() { String::new() } else { format!("Wrote {}\n", written.join(", ")) };
    terminal::print(format_args!("{results}\n{written}"))
}
