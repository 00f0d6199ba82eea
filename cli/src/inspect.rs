//! `inforce inspect`: how a data file is understood.

use std::io::{ErrorKind, Write};

use inforce_inputs::{FileSource, Reader};
use serde_json::json;

use crate::error::CliError;
use crate::terminal;

/// Each reading option has the meaning of the valuation file's key of the same name.
#[derive(clap::Args)]
pub struct Args {
    /// A CSV, Excel, Parquet, Prophet, XTbML or SOA file
    file: String,
    /// Print the data as clean CSV
    #[arg(long)]
    csv: bool,
    /// Print the description as JSON
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// The sheet of a workbook
    #[arg(long)]
    sheet: Option<String>,
    /// The encoding of a text file, such as windows-1252 or big5
    #[arg(long)]
    encoding: Option<String>,
    /// The character between cells
    #[arg(long, value_name = "CHARACTER")]
    delimiter: Option<char>,
    /// The decimal mark
    #[arg(long, value_name = "MARK", value_parser = [".", ","])]
    decimal: Option<String>,
    /// The order of a date such as 01/02/2024
    #[arg(long, value_name = "ORDER", value_parser = ["day-first", "month-first", "year-first"])]
    dates: Option<String>,
    /// The earliest year that a two-digit year can mean
    #[arg(long, value_name = "YEAR")]
    earliest_year: Option<i16>,
    /// The row that holds the column names
    #[arg(long, value_name = "ROW")]
    header_row: Option<u32>,
    /// The last row to read
    #[arg(long, value_name = "ROW")]
    last_row: Option<u32>,
    /// The columns to read, such as E:G, where tables stand side by side
    #[arg(long, value_name = "COLUMNS")]
    block: Option<String>,
    /// The kinds of row to leave out
    #[arg(long, value_name = "ROWS", value_delimiter = ',', value_parser = ["hidden", "outside"])]
    skip: Vec<String>,
    /// Whether a quotation mark at the start of a cell opens a quoted text
    #[arg(long, value_name = "TRUTH")]
    quoting: Option<bool>,
    /// The calendar that years are counted in
    #[arg(long, value_parser = ["gregorian", "minguo", "buddhist"])]
    calendar: Option<String>,
    /// The time zone in which Parquet's instants fall on their days, such as Asia/Taipei
    #[arg(long, value_name = "ZONE")]
    time_zone: Option<String>,
}

pub fn execute(args: &Args) -> Result<(), CliError> {
    let source: FileSource = serde_json::from_value(json!({
        "file": args.file,
        "sheet": args.sheet,
        "encoding": args.encoding,
        "delimiter": args.delimiter,
        "decimal": args.decimal,
        "dates": args.dates,
        "earliest_year": args.earliest_year,
        "header_row": args.header_row,
        "last_row": args.last_row,
        "block": args.block,
        "skip": args.skip,
        "quoting": args.quoting,
        "calendar": args.calendar,
        "time_zone": args.time_zone,
    }))
    .map_err(CliError::input)?;

    let mut reader = Reader::new("");
    let mut out = std::io::stdout();
    let inspection = match reader.inspect(&source, args.csv.then_some(&mut out as &mut dyn Write)) {
        Ok(inspection) => inspection,
        Err(error) if error.kind() == ErrorKind::BrokenPipe => return Ok(()),
        Err(error) => return Err(CliError::other(format!("cannot write to standard output: {error}"))),
    };
    let (problems, _) = reader.finish();
    let names_a_setting = problems.to_string().contains(" = ");
    let flags = "`inspect` takes a setting as a flag, as in --dates day-first";
    let Some(inspection) = inspection else {
        let note = if names_a_setting { format!("note: {flags}") } else { String::new() };
        return Err(CliError::input(format!("{problems}\n{note}")));
    };
    problems.iter().for_each(|warning| terminal::tell("warning", warning));
    if names_a_setting {
        terminal::tell("note", flags);
    }
    match (args.csv, args.json) {
        (true, _) => Ok(()),
        (_, true) => terminal::print_json(&json!(inspection)),
        _ => terminal::print(inspection),
    }
}
