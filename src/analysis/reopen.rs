//! The studies of a JSON record and the settings for them: to verify it, or to go on from it.

use std::collections::HashSet;

use super::source::{Source, choose, refuse_input_settings};
use crate::error::{Error, Result, Warning, WarningKind, refuse};
use crate::read::{Form, Reading, without_folders};
use crate::record::node::Object;
use crate::record::{self, Recorded};
use crate::settings::{Setting, Settings};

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
        // What any other form of name meant in the table, the record cannot tell. Its studies say so themselves.
        let (parts, _) = chosen(record, &settings, [&[], all.given("exclude")], &|_| true)?;
        let (is_split, is_of_spec) = (record::is_split(record), record.get("input").is_null());
        Ok(Self { settings, parts, is_split, is_of_spec, source: None, refusal: None })
    }

    /// In place of a table.
    pub fn new(bytes: &[u8], given: &Settings) -> Result<Self> {
        let (text, earlier) = record::open(bytes)?;
        let text = earlier.map_or(text, |earlier| earlier.restated().to_string().into());
        let record = Object::parse(&text)?;
        let reading = reading(&given.input.name, &record.inner("input"));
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

    let mut labels = HashSet::new();
    for fit in record.objects("separate") {
        labels.extend(fit.objects("studies").filter_map(|study| study.get("study").text()));
    }
    let values = [settings.given("include"), settings.given("exclude")];
    let (parts, found) = chosen(record, &settings, values, &|value| labels.contains(value))?;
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

/// The account of a record in place of a table. It takes over what the record says of its own table.
fn reading(name: &str, input: &Object) -> Reading {
    let texts = |key: &str| input.items(key).into_iter().filter_map(|item| item.text());
    let mut reading = Reading::new(name.to_owned());
    (reading.form, reading.encoding) = (Form::Record, "UTF-8");
    if let Some((path, sum)) = input.get("file").text().zip(input.get("sha256").text()) {
        let name = without_folders(&path);
        reading.notes.push(format!("the record was made from {name:?}, whose SHA-256 is {sum}."));
    }
    reading.notes.extend(texts("notes"));
    let (mut kinds, unused) = (texts("warning_kinds"), WarningKind::InputNotUsed);
    for message in texts("warnings") {
        let kind = if kinds.next() == Some(unused.name()) { unused } else { WarningKind::Ambiguous };
        reading.warnings.push(Warning::new(kind, message));
    }
    reading
}

/// The fits of a record, after the values of `--include` and `--exclude`, and those values that name a study.
fn chosen(
    record: &Object,
    settings: &Settings,
    values: [&[String]; 2],
    is_whole: &dyn Fn(&str) -> bool,
) -> Result<(Vec<Recorded>, HashSet<String>)> {
    let fits = record.items("separate").into_iter();
    let (groups, mut found) =
        (Vec::from_iter(fits.filter_map(|fit| fit.object()?.get("group").text())), HashSet::new());
    let parts = record::parts(record, settings, &mut |spec| {
        for (values, is_included) in values.into_iter().zip([true, false]) {
            for value in values {
                found.extend(
                    choose(spec, (value, is_whole(value)), is_included, &groups)?.then(|| value.clone()),
                );
            }
        }
        Ok(())
    })?;
    Ok((parts, found))
}
