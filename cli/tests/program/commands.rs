//! The commands that need no valuation.

use crate::sandbox::Sandbox;

#[test]
fn completions_name_the_subcommands() {
    assert!(Sandbox::new().succeed(&["completions", "bash"]).contains("inforce,completions"));
}

#[test]
fn an_unknown_flag_exits_2() {
    Sandbox::new().refuse(&["completions", "bash", "--quickly"], &["--quickly"]);
}
