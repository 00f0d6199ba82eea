//! Tests of the whole program, run as a user runs it.

mod assets;
mod book;
mod calibrate;
mod cfog_annuity;
mod cluster;
mod commands;
mod damage;
mod explaining;
mod input_files;
mod interest_sensitive_life;
mod liabilities;
mod lifelib;
mod market_inputs;
mod measures;
mod mistakes;
mod participating_endowment;
mod quarter_end;
mod reports;
mod sandbox;
mod scenarios;
mod spda_papers;
mod surrender;
mod table;
mod valuing;
mod verifying;
