//! Tests of the whole program, run as a user runs it.

mod assets;
mod calibrate;
mod cluster;
mod commands;
mod input_files;
mod interest_sensitive_life;
mod lifelib;
mod measures;
mod reports;
#[allow(dead_code)]
mod sandbox;
mod scenarios;
#[allow(dead_code)]
mod table;
