//! `inforce completions`: the script that teaches a shell the commands and flags.

use clap::CommandFactory;

use crate::error::CliError;
use crate::{Cli, terminal};

#[derive(clap::Args)]
pub struct Args {
    /// The shell to write the script for
    shell: clap_complete::Shell,
}

pub fn execute(args: &Args) -> Result<(), CliError> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "inforce", &mut script);
    terminal::print(String::from_utf8_lossy(&script))
}
