//! Tests of the readers, through the files and settings that a user writes.

mod accounts;
mod any_bytes;
mod binary_workbooks;
mod calendars;
mod curve_meaning;
mod curves;
mod folder;
mod forms;
mod hints;
mod layouts;
mod limits;
mod pages;
mod parquet_files;
mod policies;
mod policy_meaning;
mod prose;
mod published;
mod rows;
mod scenario_meaning;
mod scenarios;
mod soa;
mod table_meaning;
mod tables;
mod units;
mod volatility_adjustment;
mod workbooks;
