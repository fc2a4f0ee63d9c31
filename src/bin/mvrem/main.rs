//! The `mvrem` command.

mod audit;
mod failure;
mod fit;
mod input;
mod interrupt;
mod output;
mod study;
mod terminal;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Consensus values and dark uncertainty for one or several correlated quantities
#[derive(Parser)]
#[command(version, propagate_version = true)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Analyse a table of results
    Fit(Box<fit::Flags>),
    /// Run the paper's simulation study, and write R-hat and coverage as CSV
    Study(Box<study::Flags>),
    /// Repeat the analysis of a JSON record, and say whether each result agrees
    Verify(audit::VerifyFlags),
    /// Check this build against closed forms and reference values, and print a dated table
    Validate(audit::Flags),
}

fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Fit(flags) => fit::run(&flags),
        Command::Study(flags) => study::run(&flags),
        Command::Verify(flags) => audit::verify(&flags),
        Command::Validate(flags) => audit::validate(&flags),
    };
    let Err(failure) = outcome else { return ExitCode::SUCCESS };
    terminal::tell("error", &failure.message);
    ExitCode::from(failure.status)
}
