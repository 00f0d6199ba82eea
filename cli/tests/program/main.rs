//! Tests of the whole program, run as a user runs it.

mod assets;
mod book;
mod calibrate;
mod cluster;
mod commands;
mod explaining;
mod input_files;
mod interest_sensitive_life;
mod lifelib;
mod measures;
mod mistakes;
mod reports;
mod sandbox;
mod scenarios;
mod surrender;
mod table;
mod valuing;
mod verifying;
