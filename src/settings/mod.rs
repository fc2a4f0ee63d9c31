//! The one table of settings. The command's flags, the keywords of the bindings and the JSON record come from it.
//!
//! Each topic has a file with its rows and the struct that they fill. A new setting is a row and a field there.

mod catalogue;
mod certificate;
mod input;
mod model;
mod output;
mod reference;
mod results;
mod row;
mod sampling;
mod spelling;

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use self::catalogue::ALL;
pub(crate) use self::model::EFFECTS_DOF;
pub use self::model::FamilyName;
pub(crate) use self::reference::Sigma;
pub(crate) use self::results::Results;
pub use self::row::Choice;
use self::row::{Row, flag};
pub use self::row::{Setting, SettingKind};
pub(crate) use self::spelling::{Spelling, in_prose};
use crate::error::{Result, refuse};
use crate::inference::Method;
use crate::inference::derived::GivenValue;
use crate::limits::MAX_FILE_BYTES;
use crate::model::Spec;
use crate::numeric::memory;
use crate::read::File;
use crate::reference::{GIVEN, Kind, Request};
use crate::sampler::Options;
use crate::tabular::rounding::USUAL_DIGITS;

/// The bytes that a value can take once it is read, for each of its own: an item of a list may be one comma.
const GROWTH: usize = 64;

/// How a table is read, which model is fitted, and which results are given: the flags of `mvrem fit`.
///
/// The defaults are the command's, but for one thread.
#[derive(Clone, Debug)]
pub struct Settings {
    pub(crate) input: input::Input,
    pub(crate) model: model::Model,
    pub(crate) sampling: sampling::Sampling,
    pub(crate) results: Results,
    pub(crate) reference: reference::Reference,
    pub(crate) certificate: certificate::Certificate,
    pub(crate) output: output::Output,
    /// That of a host's messages. It bears on no result, and so is no row of the table.
    pub(crate) spelling: Spelling,
    /// The values that were set, as text. A flag is here only while it is true.
    given: HashMap<&'static str, Vec<String>>,
    tables: HashMap<&'static str, Arc<Vec<u8>>>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            input: defaults(input::ROWS),
            model: model::Model::default(),
            sampling: defaults(sampling::ROWS),
            results: defaults(results::ROWS),
            reference: defaults(reference::ROWS),
            certificate: defaults(certificate::ROWS),
            output: defaults(output::ROWS),
            spelling: Spelling::default(),
            given: HashMap::new(),
            tables: HashMap::new(),
        }
    }
}

fn defaults<T: Default>(rows: &[Row<T>]) -> T {
    let mut topic = T::default();
    for (row, value) in rows.iter().filter_map(|row| Some((row, row.setting.default_value()?))) {
        (row.set)(&mut topic, value).expect("a default is a valid value");
    }
    topic
}

impl Settings {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Describes every setting, topic by topic.
    pub fn list() -> Vec<Setting> {
        ALL.to_vec()
    }

    /// Sets a long flag of `mvrem fit`, named without its dashes: `("prior", "jeffreys")`, `("leave-one-out", "true")`.
    ///
    /// A [repeatable](Setting::is_repeatable) one gains the value, and any other is replaced. Whether the settings
    /// agree with each other is left to [`check`](Self::check).
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        fn set_in<T>(topic: &mut T, rows: &[Row<T>], name: &str, value: &str) -> Result<()> {
            rows.iter().find(|row| row.setting.name() == name).map_or(Ok(()), |row| (row.set)(topic, value))
        }
        let setting = find(name)?;
        memory::probe(value.len().saturating_mul(GROWTH))?;
        let is_set = if setting.kind() == SettingKind::Flag { flag(value) } else { Ok(true) };
        let is_set = is_set.map_err(|error| error.at(format!("--{name}")))?;
        set_in(&mut self.input, input::ROWS, name, value)
            .and_then(|()| set_in(&mut self.model, model::ROWS, name, value))
            .and_then(|()| set_in(&mut self.sampling, sampling::ROWS, name, value))
            .and_then(|()| set_in(&mut self.results, results::ROWS, name, value))
            .and_then(|()| set_in(&mut self.reference, reference::ROWS, name, value))
            .and_then(|()| set_in(&mut self.certificate, certificate::ROWS, name, value))
            .and_then(|()| set_in(&mut self.output, output::ROWS, name, value))
            .map_err(|error| error.at(format!("--{name}")))?;
        let given = self.given.entry(setting.name()).or_default();
        if !setting.is_repeatable() {
            given.clear();
        }
        match setting.kind() {
            SettingKind::Flag => given.extend(is_set.then(|| "true".to_owned())),
            _ => given.push(value.to_owned()),
        }
        Ok(())
    }

    /// Gives the contents of a second file, such as `"correlation-table"`. Messages call it by the name that
    /// [`set`](Self::set) gives for the same setting, if any.
    pub fn set_table(&mut self, name: &str, bytes: &[u8]) -> Result<()> {
        let setting = find(name)?;
        if setting.kind() != SettingKind::Table {
            refuse!(InvalidArgument, "--{name} is not a table. Set its value as text.");
        }
        if bytes.len() > MAX_FILE_BYTES {
            let limit = MAX_FILE_BYTES >> 20;
            refuse!(
                LimitExceeded,
                "--{name}: the table is past the limit of {limit} MiB. Give a smaller one."
            );
        }
        self.tables.insert(setting.name(), Arc::new(memory::collect(bytes.iter().copied())?));
        if !self.is_given(name) {
            self.set(name, name)?;
        }
        Ok(())
    }

    /// Sets a callback that is told the share of an analysis that is done, from 0 to 1, and can cancel it by
    /// returning `Break`. It runs only on the thread that called, and can be called several thousand times a second.
    pub fn set_progress(&mut self, callback: impl Fn(f64) -> ControlFlow<()> + Send + Sync + 'static) {
        self.sampling.options.set_progress(callback);
    }

    /// Removes the progress callback.
    pub fn clear_progress(&mut self) {
        self.sampling.options.clear_progress();
    }

    /// Refuses settings that are wrong whatever the data, such as a t family without its degrees of freedom. An
    /// analysis begins with this.
    pub fn check(&self) -> Result<()> {
        for setting in ALL.iter().filter(|setting| self.is_given(setting.name())) {
            let name = setting.name();
            if let Some(other) = setting.needs.filter(|other| !self.is_given(other)) {
                refuse!(InvalidArgument, "--{name} belongs to --{other}. Give that, or leave it out.");
            }
            let excluded = [setting.needs_posterior.then_some("frequentist-only"), setting.excludes];
            if let Some(other) = excluded.into_iter().flatten().find(|other| self.is_given(other)) {
                refuse!(InvalidArgument, "--{name} cannot be given with --{other}. Leave one out.");
            }
        }
        let is_classical = !self.results.estimator.is_posterior() || self.is_given("reference-value");
        for name in ["overlay-sampler", "overlay-prior"].into_iter().filter(|name| self.is_given(name)) {
            if is_classical || self.is_split() {
                refuse!(
                    InvalidArgument,
                    "--{name} needs the draws of one fit. Leave out --separately, --by, --estimator and --reference-value."
                );
            }
        }
        if self.model.separately && self.is_given("combination") {
            refuse!(
                InvalidArgument,
                "--combination needs a joint fit of the outcomes. Leave out --separately."
            );
        }
        if self.reference.knapp_hartung && !self.results.estimator.takes_knapp_hartung {
            refuse!(
                InvalidArgument,
                "--knapp-hartung is not defined for --estimator {}. Choose moments, mandel-paule, reml or ml.",
                self.results.estimator.name
            );
        }
        self.input.check()?;
        self.model.check()?;
        self.results.interval_kind().map(drop)
    }

    /// The defaults, with the threads and the instruction set of these settings, and a callback that reports to theirs as
    /// part `index` of `count`.
    pub(crate) fn for_work(&self, index: usize, count: usize) -> Result<Self> {
        let (mut settings, options) = (Self::new(), &self.sampling.options);
        settings.sampling.options.set_threads(options.threads())?;
        settings.sampling.options.set_simd(options.simd())?;
        if let Some(callback) = options.progress().cloned() {
            settings.set_progress(move |share| callback.0((index as f64 + share) / count as f64));
        }
        Ok(settings)
    }

    /// Whether outcomes or groups are fitted apart.
    pub(crate) fn is_split(&self) -> bool {
        self.model.separately || self.input.options.by.is_some()
    }

    /// The method of the posterior. Whoever names a sampler wants its figures.
    pub(crate) fn method(&self) -> Method {
        match self.sampling.method {
            Some(Method::Auto) if self.is_given("sampler") => Method::Sampling,
            method => method.unwrap_or(Method::Auto),
        }
    }

    /// The kind of reference value that a spec gets.
    pub(crate) fn kind(&self, spec: &Spec) -> &'static Kind {
        let is_given = |outcome| self.reference.values.of(spec, outcome).is_some();
        if (0..spec.outcomes()).all(is_given) { &GIVEN } else { self.results.estimator }
    }

    /// What they ask of the reference value. `options` are theirs, with the threads and the callback for this work.
    pub(crate) fn request<'a>(
        &self,
        spec: &Spec,
        given: &'a [GivenValue],
        options: &'a Options,
    ) -> Result<Request<'a>> {
        Ok(Request {
            kind: self.kind(spec),
            given,
            knapp_hartung: self.reference.knapp_hartung,
            coverage: self.results.coverage()?,
            options,
            method: self.method(),
            digits: self.sampling.digits.map(|digits| (digits as usize, self.sampling.max_draws)),
            // The Ψ of two outcomes takes as long from the nodes as from a run.
            is_one_of_many: self.is_split() && spec.outcomes() == 1,
            names_sampler: self.is_given("sampler"),
        })
    }

    /// The significant digits to which uncertainties are shown.
    pub(crate) fn digits(&self) -> u32 {
        self.sampling.digits.unwrap_or(USUAL_DIGITS)
    }

    /// The values that a setting was given, in order.
    pub(crate) fn given(&self, name: &str) -> &[String] {
        self.given.get(name).map_or(&[], Vec::as_slice)
    }

    /// Those that were given and bear on the output, in the order of the table, with their values.
    pub(crate) fn recorded(&self) -> impl Iterator<Item = (Setting, &[String])> {
        let all = ALL.iter().map(|&setting| (setting, self.given(setting.name())));
        all.filter(|(setting, values)| setting.is_recorded && !values.is_empty())
    }

    pub(crate) fn is_given(&self, name: &str) -> bool {
        !self.given(name).is_empty()
    }

    /// The second file that a setting was given.
    pub(crate) fn table(&self, name: &str) -> Result<Option<File<'_>>> {
        match (self.given(name).first(), self.tables.get(name)) {
            (Some(name), Some(bytes)) => Ok(Some(File { name, bytes })),
            (Some(file), None) => refuse!(
                InvalidArgument,
                "--{name} names {file:?}, but the library reads no file. Give its contents as a table too."
            ),
            (None, _) => Ok(None),
        }
    }
}

fn find(name: &str) -> Result<Setting> {
    if let Some(setting) = ALL.iter().find(|setting| setting.name() == name) {
        return Ok(*setting);
    }
    let names: Vec<&str> = ALL.iter().map(Setting::name).collect();
    refuse!(InvalidArgument, "there is no setting {}. Give one of {}.", row::quoted(name), names.join(", "))
}
