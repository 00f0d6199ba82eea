//! Tests of the readers, through the files and settings that a user writes.

mod any_bytes;
mod curves;
mod folder;
mod forms;
mod limits;
mod policies;
mod published;
mod scenarios;
mod soa;
mod tables;
mod volatility_adjustment;
