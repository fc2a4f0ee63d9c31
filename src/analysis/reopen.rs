//! The studies of a JSON record and the settings for them: to verify it, or to go on from it.

use std::collections::HashSet;

use super::source::{Source, refuse_input_settings};
use crate::Spec;
use crate::error::{Error, Result, refuse};
use crate::read::Reading;
use crate::record::node::Object;
use crate::record::{self, Recorded};
use crate::settings::{Setting, Settings};
use crate::tabular::Labels;

/// The settings for input that stay with the studies of a record, as what may be done with them depends on these.
const LASTING: [&str; 3] = ["repeats", "paired", "pool-repeatability"];

/// Whether a setting bears on the analysis of studies that have been read.
fn acts_on_studies(setting: &Setting) -> bool {
    setting.topic() != "Input" || setting.name() == "by"
}

pub struct Reopened {
    pub settings: Settings,
    pub parts: Vec<Recorded>,
    pub is_split: bool,
    /// Whether the first part has the model of the whole, as a caller's spec gave it.
    pub is_of_spec: bool,
    pub source: Option<Source>,
    /// Why the settings of one that is only read would be refused.
    pub refusal: Option<Error>,
}

impl Reopened {
    /// As it was made. `settings` have the threads and the callback, and nothing else.
    pub fn as_recorded(record: &Object, mut settings: Settings) -> Result<Self> {
        let (mut all, given) = (Settings::new(), record.inner("settings"));
        for (setting, value) in record::settings(record)? {
            all.set(setting.name(), &value)?;
            if acts_on_studies(&setting) && given.find(setting.name()).is_some() {
                settings.set(setting.name(), &value)?;
            }
        }
        // What a caller's spec chose holds too, but no warning may take it for a setting.
        settings.model = all.model.clone();
        settings.check()?;
        let mut exclude = |spec: &mut Spec| choose(spec, all.given("exclude"), false, &mut HashSet::new());
        let parts = record::parts(record, &settings, &mut exclude)?;
        let (is_split, is_of_spec) = (record::is_split(record), record.get("input").is_null());
        Ok(Self { settings, parts, is_split, is_of_spec, source: None, refusal: None })
    }

    /// In place of a table.
    pub fn new(bytes: &[u8], given: &Settings) -> Result<Self> {
        let (text, earlier) = record::open(bytes)?;
        let text = earlier.map_or(text, |earlier| earlier.restated().to_string().into());
        let record = Object::parse(&text)?;
        let input = record.inner("input");
        let texts = |key: &str| Vec::from_iter(input.items(key).iter().filter_map(|item| item.text()));
        let table = input.get("file").text().zip(input.get("sha256").text());
        let reading = Reading::of_record(given.input.name.clone(), table, texts("notes"), texts("warnings"));
        let ((settings, parts), refusal) = match studies(&record, given) {
            // The studies are still shown, so that the settings can be mended beside them.
            Err(error) if given.input.options.read_only && !error.is_fatal() => {
                let mut plain = Settings::new();
                plain.set("read-only", "true")?;
                (studies(&record, &plain)?, Some(error))
            }
            read => (read?, None),
        };
        let (is_split, source) = (record::is_split(&record), Some(Source::new(reading, bytes)));
        Ok(Self { settings, parts, is_split, is_of_spec: false, source, refusal })
    }
}

/// The settings that hold, and the record's studies under them.
fn studies(record: &Object, given: &Settings) -> Result<(Settings, Vec<Recorded>)> {
    let (mut recorded, mut settings) = (Settings::new(), given.clone());
    for (setting, value) in record::settings(record)? {
        let name = setting.name();
        recorded.set(name, &value)?;
        let is_wanted = acts_on_studies(&setting) && !given.is_given("studies-only");
        if (is_wanted || LASTING.contains(&name)) && !given.is_given(name) {
            settings.set(name, &value)?;
        }
    }
    settings.set("studies-only", "true")?;
    check(&settings, &recorded, record::is_split(record))?;

    let mut found = HashSet::new();
    let parts = record::parts(record, &settings, &mut |spec| {
        choose(spec, settings.given("include"), true, &mut found)?;
        choose(spec, settings.given("exclude"), false, &mut found)
    })?;
    for name in ["exclude", "include"] {
        if let Some(label) = settings.given(name).iter().find(|label| !found.contains(*label)) {
            refuse!(InvalidArgument, "--{name}: no study is labelled {label:?}. Check its spelling.");
        }
    }
    Ok((settings, parts))
}

/// Refuses what only the original table could tell.
fn check(settings: &Settings, recorded: &Settings, is_split: bool) -> Result<()> {
    const REMEDY: &str = "Analyse the original table for that.";
    let is_same = |name: &str| settings.given(name) == recorded.given(name);
    let acts = |name: &str| {
        ["exclude", "include", "input-name", "read-only", "studies-only"].contains(&name)
            || (name == "by" || LASTING.contains(&name)) && is_same(name)
    };
    refuse_input_settings(settings, acts, &format!("a record, whose studies have been read. {REMEDY}"))?;
    if let Some(name) = ["by", "separately"].into_iter().find(|name| is_split && !is_same(name)) {
        let word = if recorded.is_given(name) { "with" } else { "without" };
        refuse!(
            InvalidArgument,
            "the record holds its studies as they are read {word} --{name}, so it must stay so."
        );
    }
    if recorded.is_given("paired") && !is_same("ignore-dof") {
        refuse!(InvalidArgument, "--ignore-dof changes the covariances of paired readings. {REMEDY}");
    }
    if recorded.is_given("pool-repeatability")
        && (settings.is_given("exclude") || settings.is_given("include"))
    {
        refuse!(InvalidArgument, "the pooled repeatability depends on which studies are included. {REMEDY}");
    }
    if let Some(label) =
        settings.given("include").iter().find(|label| settings.given("exclude").contains(label))
    {
        refuse!(InvalidArgument, "{label:?} is named by both --include and --exclude. Leave one out.");
    }
    settings.check()
}

/// Applies the values of `--include` or `--exclude` to one fit, and notes those that name a study of it. One row of
/// a laboratory is named as the tables do, such as `Pilot (2)`.
fn choose(spec: &mut Spec, values: &[String], is_included: bool, found: &mut HashSet<String>) -> Result<()> {
    let outcome = (spec.outcomes() == 1).then(|| spec.outcome_name(0)).transpose()?;
    let ends = |name: Option<&str>| [String::new()].into_iter().chain(name.map(|name| format!("@{name}")));
    let ends = Vec::from_iter(
        ends(spec.group.as_deref()).flat_map(|group| ends(outcome).map(move |end| group.clone() + &end)),
    );
    let numbered = Labels::new(spec, false).studies;
    for value in values {
        let names = |label: &str| {
            value.trim().strip_prefix(label).is_some_and(|rest| ends.iter().any(|end| end == rest))
        };
        for (study, numbered) in numbered.iter().enumerate() {
            if names(spec.studies()[study].label()) || names(numbered) {
                spec.set_included(study, is_included)?;
                found.insert(value.clone());
            }
        }
    }
    Ok(())
}
