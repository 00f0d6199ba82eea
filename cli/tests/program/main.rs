//! Tests of the whole program, run as a user runs it.

mod cluster;
mod commands;
mod input_files;
mod lifelib;
mod measures;
mod reports;
#[allow(dead_code)]
mod sandbox;
#[allow(dead_code)]
mod table;
