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
    #[arg(long, value_name = "FILE.csv", hide_short_help = true, conflicts_with_all = ["frequentist-only", "separately"])]
    pub save_draws: Option<PathBuf>,
}

/// The settings that were given.
#[derive(Debug, Default)]
pub struct SettingFlags {
    values: Vec<(&'static str, String)>,
    pub tables: Vec<(&'static str, PathBuf)>,
}

impl SettingFlags {
    pub fn has(&self, name: &str) -> bool {
        self.values.iter().any(|(given, _)| *given == name)
    }
}

impl Flags {
    /// The settings, checked, but for the contents of their tables.
    pub fn settings(&self) -> Result<Settings> {
        let mut settings = Settings::new();
        let own = [("threads", terminal::all_cores().to_string()), ("input-name", input::name(&self.file))];
        let tables = self.settings.tables.iter().map(|(name, path)| (*name, input::name(path)));
        let mut all = own
            .into_iter()
            .chain(self.settings.values.iter().cloned())
            .chain(tables)
            .chain(self.for_draws()?);
        let outcome = all.try_for_each(|(name, value)| settings.set(name, &value));
        outcome.and_then(|()| settings.check()).map_err(|error| match error.kind() {
            ErrorKind::InvalidArgument | ErrorKind::LimitExceeded => Failure::Usage(error.to_string()),
            _ => error.into(),
        })?;
        Ok(settings)
    }

    /// Whoever saves the draws wants the figures that they give.
    fn for_draws(&self) -> Result<Option<(&'static str, String)>> {
        let differs = |name, default| {
            self.settings.values.iter().any(|(given, value)| *given == name && value != default)
        };
        if self.output.save_draws.is_some() && differs("estimator", "bayes") {
            misuse!("--save-draws needs a posterior, which a classical --estimator lacks. Leave one out.");
        }
        // Quadrature makes a run only if its sampler is named.
        let run = match differs("method", "auto") {
            true => (differs("method", "sampling") && !self.settings.has("sampler"))
                .then_some(("sampler", "collapsed")),
            false => Some(("method", "sampling")),
        };
        Ok(run.filter(|_| self.output.save_draws.is_some()).map(|(name, value)| (name, value.to_owned())))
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
        let mut flags = Self::default();
        for setting in Settings::list() {
            let name = setting.name();
            match setting.kind() {
                SettingKind::Flag => {
                    flags.values.extend(matches.get_flag(name).then(|| (name, "true".to_owned())))
                }
                SettingKind::Table => {
                    flags.tables.extend(matches.get_one(name).cloned().map(|path| (name, path)))
                }
                _ => {
                    let values = matches.get_occurrences::<String>(name).into_iter().flatten();
                    flags
                        .values
                        .extend(values.map(|items| (name, items.cloned().collect::<Vec<_>>().join(","))));
                }
            }
        }
        Ok(flags)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> std::result::Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}
