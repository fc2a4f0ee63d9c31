//! The flags of `mvrem fit`: one for each of the library's settings, and those that name files.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, value_parser};
use mvrem::{ErrorKind, Setting, SettingKind, Settings};

use crate::failure::{Failure, Result, misuse};
use crate::{input, terminal};

#[derive(Args, Debug)]
#[command(after_help = "-h shows the flags that a pilot needs, and --help all.")]
pub struct Flags {
    /// The table of results, such as study,x1,x2,u1,u2,r12; - for standard input
    pub file: PathBuf,

    #[command(flatten)]
    pub settings: SettingFlags,
    #[command(flatten)]
    pub output: OutputFlags,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Output")]
pub struct OutputFlags {
    /// Write JSON, with all digits, in place of the tables
    #[arg(long)]
    pub json: bool,

    /// Also write one HTML page with the results, plots and diagnostics
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,

    /// Also write the tables for a report: to a workbook FILE.xlsx, to FILE.tex, or as CSV files to a folder
    #[arg(long, value_name = "FILE.xlsx|FILE.tex|FOLDER")]
    pub save_tables: Vec<PathBuf>,

    /// Also write each plot as an SVG file
    #[arg(long, value_name = "FOLDER")]
    pub save_plots: Option<PathBuf>,

    /// Write the draws as CSV, in the form of R's posterior package
    #[arg(long, value_name = "FILE.csv", hide_short_help = true, conflicts_with_all = ["frequentist-only", "separately", "reference-value"])]
    pub save_draws: Option<PathBuf>,
}

/// A flag for each of the library's settings, and what was given to them.
#[derive(Debug)]
pub struct SettingFlags(ArgMatches);

impl SettingFlags {
    /// Those of a setting as the library takes them. The value of a table is its name.
    fn values(&self, setting: &Setting) -> Vec<String> {
        let (matches, name) = (&self.0, setting.name());
        match setting.kind() {
            SettingKind::Flag => Vec::from_iter(matches.get_flag(name).then(|| "true".to_owned())),
            SettingKind::Table => {
                Vec::from_iter(matches.get_one::<PathBuf>(name).map(|path| input::name(path)))
            }
            _ => {
                let given = matches.get_occurrences::<String>(name).into_iter().flatten();
                given.map(|items| Vec::from_iter(items.cloned()).join(",")).collect()
            }
        }
    }

    /// That of a setting whose value is text or a choice.
    pub fn value(&self, name: &str) -> Option<&str> {
        self.0.get_one(name).map(String::as_str)
    }

    pub fn tables(&self) -> impl Iterator<Item = (&'static str, &PathBuf)> {
        let names = Settings::list().into_iter().filter(|setting| setting.kind() == SettingKind::Table);
        names.filter_map(|setting| Some((setting.name(), self.0.get_one(setting.name())?)))
    }
}

impl Flags {
    /// The settings, checked, but for the contents of their tables.
    pub fn settings(&self) -> Result<Settings> {
        let mut all =
            vec![("threads", terminal::all_cores().to_string()), ("input-name", input::name(&self.file))];
        for setting in Settings::list() {
            all.extend(self.settings.values(&setting).into_iter().map(|value| (setting.name(), value)));
        }
        // Whoever saves the draws wants the figures that they give. Quadrature makes a run only if its sampler is named.
        match ["estimator", "method", "sampler"].map(|name| self.settings.value(name)) {
            _ if self.output.save_draws.is_none() => {}
            [Some(estimator), ..] if estimator != "bayes" => {
                misuse!("--save-draws needs a posterior, which a classical --estimator lacks. Leave one out.")
            }
            [_, None | Some("auto"), _] => all.push(("method", "sampling".to_owned())),
            [_, Some("quadrature"), None] => all.push(("sampler", "collapsed".to_owned())),
            _ => {}
        }
        let mut settings = Settings::new();
        let outcome = all.iter().try_for_each(|(name, value)| settings.set(name, value));
        outcome.and_then(|()| settings.check()).map(|()| settings).map_err(|error| match error.kind() {
            ErrorKind::InvalidArgument | ErrorKind::LimitExceeded => Failure::usage(error),
            _ => error.into(),
        })
    }
}

fn flag(setting: &Setting) -> Arg {
    let default = if setting.name() == "threads" { Some("all cores") } else { setting.default_value() };
    let mut help = setting.help().to_owned();
    help.extend(setting.is_repeatable().then_some(" (repeatable)"));
    let flag = Arg::new(setting.name()).long(setting.name()).help_heading(setting.topic());
    let flag = flag.hide_short_help(!setting.is_essential());
    if setting.kind() == SettingKind::Flag {
        return flag.help(help).action(ArgAction::SetTrue);
    }
    help.extend(default.map(|default| format!(" [default: {default}]")));
    let action = if setting.is_repeatable() { ArgAction::Append } else { ArgAction::Set };
    let flag = flag.help(help).value_name(setting.value_name()).action(action);
    match setting.kind() {
        SettingKind::Table => flag.value_parser(value_parser!(PathBuf)),
        SettingKind::Choice => flag
            .value_parser(PossibleValuesParser::new(setting.choices()))
            .value_delimiter(setting.is_list().then_some(',')),
        // Labels and numbers may begin with a minus sign.
        SettingKind::Text => flag.allow_hyphen_values(setting.is_repeatable() && !setting.is_list()),
        _ => flag.allow_hyphen_values(true),
    }
}

impl Args for SettingFlags {
    fn augment_args(command: Command) -> Command {
        command.args(Settings::list().iter().map(flag))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for SettingFlags {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        Ok(Self(matches.clone()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> std::result::Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}
