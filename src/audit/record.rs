//! A JSON record, read back into the studies and the settings that made it.

use serde_json::Value;

use crate::error::{Error, ErrorKind, Result, refuse};
use crate::limits::MAX_RECORD_BYTES;
use crate::numeric::memory;
use crate::render::json::FORMAT;
use crate::settings::{Setting, SettingKind, Settings};
use crate::{Repeats, Spec};

/// The room that a JSON value takes once it is parsed, with its key and the slack of growing vectors.
const VALUE_BYTES: usize = 300;

/// The record and its format, which is 1 if it does not say.
pub fn parse(bytes: &[u8]) -> Result<(Value, u64)> {
    if bytes.len() > MAX_RECORD_BYTES {
        refuse!(LimitExceeded, "the record is past the limit of {} MiB.", MAX_RECORD_BYTES >> 20);
    }
    let values = bytes.iter().filter(|byte| b",[{".contains(byte)).count();
    memory::probe(values.saturating_mul(VALUE_BYTES).saturating_add(4 * bytes.len()))?;
    // Windows PowerShell redirects output as UTF-16, and editors add a byte order mark.
    let (text, ..) = encoding_rs::UTF_8.decode(bytes);
    let record: Value =
        serde_json::from_str(&text).map_err(|error| invalid(format!("it is not JSON ({error})")))?;
    string(&record, "version")?;
    match record.get("format").map_or(Some(1), Value::as_u64) {
        Some(format @ 1..=FORMAT) => Ok((record, format)),
        Some(format @ 1..) => refuse!(
            Unsupported,
            "the record has format {format}, and this release reads formats up to {FORMAT}. Use a later release."
        ),
        _ => Err(missing("format")),
    }
}

fn invalid(why: String) -> Error {
    Error::new(
        ErrorKind::InvalidData,
        format!("this is not a record: {why}. Give what `mvrem fit --json` wrote."),
    )
}

fn missing(key: &str) -> Error {
    invalid(format!("\"{key}\" is missing or of the wrong type"))
}

fn string<'a>(object: &'a Value, key: &str) -> Result<&'a str> {
    object[key].as_str().ok_or_else(|| missing(key))
}

fn number(object: &Value, key: &str) -> Result<f64> {
    object[key].as_f64().ok_or_else(|| missing(key))
}

/// An index that the record counts from 1.
fn index(object: &Value, key: &str) -> Result<usize> {
    object[key]
        .as_u64()
        .and_then(|number| usize::try_from(number).ok()?.checked_sub(1))
        .ok_or_else(|| missing(key))
}

/// The items of an array; none if there is no array.
pub fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// A vector, or a matrix row by row, with NaN for `null`.
fn numbers(object: &Value, key: &str) -> Result<Vec<f64>> {
    let rows = object[key].as_array().ok_or_else(|| missing(key))?;
    let entries = rows.iter().flat_map(|row| row.as_array().map_or(std::slice::from_ref(row), Vec::as_slice));
    let read = |entry: &Value| if entry.is_null() { Some(f64::NAN) } else { entry.as_f64() };
    entries.map(|entry| read(entry).ok_or_else(|| missing(key))).collect()
}

/// The studies of one fit, with their covariates and what links them. The choices of model are in the settings.
pub fn spec(fit: &Value) -> Result<Spec> {
    let (outcomes, model) = (items(&fit["outcomes"]), &fit["model"]);
    if outcomes.is_empty() || !fit["studies"].is_array() {
        return Err(missing(if outcomes.is_empty() { "outcomes" } else { "studies" }));
    }
    let mut spec = Spec::new(outcomes.len())?;
    for (j, outcome) in outcomes.iter().enumerate() {
        spec.set_outcome(j, string(outcome, "name")?, string(outcome, "unit")?)?;
    }
    spec.set_repeats(match model["repeats"].as_str() {
        Some("independent") => Repeats::Independent,
        Some("same-laboratory") => Repeats::SameLaboratory,
        _ => Repeats::Refused,
    })?;
    for (i, study) in items(&fit["studies"]).iter().enumerate() {
        spec.add_study(
            Some(string(study, "study")?),
            &numbers(study, "values")?,
            &numbers(study, "covariance")?,
        )?;
        spec.set_included(i, study["included"].as_bool().ok_or_else(|| missing("included"))?)?;
        spec.set_study_dof(i, if study["dof"].is_null() { f64::INFINITY } else { number(study, "dof")? })?;
    }
    for (k, covariate) in items(&model["covariates"]).iter().enumerate() {
        spec.add_covariate(string(covariate, "name")?, &numbers(covariate, "values")?)?;
        // One that is left to be the mean must stay so.
        let point = number(covariate, "reference_point")?;
        if spec.reference_point(k).ok() != Some(point) {
            spec.set_reference_point(k, point)?;
        }
    }
    for level in items(&model["empty_levels"]) {
        spec.add_covariate(string(level, "name")?, &numbers(level, "values")?)?;
    }
    spec.drop_empty_levels();
    for link in items(&model["between"]) {
        let [study, outcome, other, its] =
            ["study", "outcome", "other", "other_outcome"].map(|key| index(link, key));
        spec.set_correlation_between(study?, outcome?, other?, its?, number(link, "r")?)?;
    }
    for share in items(&model["shared_sources"]) {
        let (study, outcome) = (index(share, "study")?, index(share, "outcome")?);
        spec.add_shared_source(study, outcome, string(share, "source")?, number(share, "u")?)?;
    }
    Ok(spec)
}

/// The settings of a record, or of one of its separate fits, that bear on results. Those for input have done their
/// work: the record holds the studies as they were read.
pub fn settings(record: &Value, fit: &Value, format: u64, mut settings: Settings) -> Result<Settings> {
    let rows = Settings::list();
    if format == 1 {
        first_format(record, &rows, &mut settings)?;
    } else {
        for (name, value) in record["settings"].as_object().ok_or_else(|| missing("settings"))? {
            let Some(row) = rows.iter().find(|row| row.name() == name) else {
                refuse!(
                    Unsupported,
                    "the record has the setting \"{name:.80}\", which this release lacks. Use a later one."
                );
            };
            let values = if value.is_array() { items(value) } else { std::slice::from_ref(value) };
            for value in values.iter().filter(|_| !["Input", "Output"].contains(&row.topic())) {
                settings.set(name, value.as_str().ok_or_else(|| missing(name))?)?;
            }
        }
    }
    // A caller's spec made choices that no setting shows.
    if format == 1 || record["input"].is_null() {
        if fit["model"]["family"] == "custom" {
            refuse!(
                Unsupported,
                "the record's family is a program's own generator, which a record cannot hold."
            );
        }
        for row in rows.iter().filter(|row| row.topic() == "Model") {
            adopt(&mut settings, row, &fit["model"])?;
        }
    }
    Ok(settings)
}

/// Takes a setting from the key of its name, unless it was given or that holds the default.
fn adopt(settings: &mut Settings, row: &Setting, object: &Value) -> Result<()> {
    let value = &object[row.name().replace('-', "_")];
    let (text, default) = (spelled(value), row.default_value().unwrap_or_default());
    let is_default = text == default
        || row.kind() == SettingKind::Number && value.as_f64().is_some_and(|x| default.parse() == Ok(x));
    if text.is_empty() || is_default || settings.is_given(row.name()) {
        Ok(())
    } else {
        settings.assume(row.name(), &text)
    }
}

fn spelled(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(list) => list.iter().map(spelled).collect::<Vec<_>>().join(","),
        _ => value.to_string(),
    }
}

/// Format 1 has `options`, and shows by its results what else was asked for.
fn first_format(record: &Value, rows: &[Setting], settings: &mut Settings) -> Result<()> {
    let (options, has) = (&record["options"], |key: &str| !items(&record[key]).is_empty());
    let is_sampled = !record["sampling"].is_null();
    if is_sampled {
        // Naming the sampler has the results sampled, as they were; and as long as they were, whatever --digits took.
        settings.set("sampler", string(options, "sampler")?)?;
        settings.set("draws", &spelled(&record["sampling"]["draws"]))?;
    }
    for row in rows.iter().filter(|row| !["digits", "max-draws"].contains(&row.name())) {
        adopt(settings, row, options)?;
    }
    let flags = [
        ("no-cross-check", options["cross_check"] == false),
        ("frequentist-only", !is_sampled),
        ("frequentist", record["frequentist"].as_object().is_some_and(|estimates| !estimates.is_empty())),
        ("no-equivalence", !has("equivalence")),
        ("leave-one-out", has("leave_one_out")),
        ("true-values", has("true_values")),
        ("prediction", !record["prediction"].is_null()),
    ];
    flags.iter().try_for_each(|(name, is_set)| settings.set(name, &is_set.to_string()))?;
    for combination in items(&record["combinations"]) {
        settings.set("combination", &spelled(&combination["coefficients"]))?;
    }
    // A study that was named has a pair with each of the others, which no study but the first has among all pairs.
    let (pairs, others) = (items(&record["bilateral"]), items(&record["studies"]).len().saturating_sub(1));
    let groups = || pairs.chunk_by(|a, b| a["study"] == b["study"]);
    match groups().all(|group| group.len() == others) {
        true => groups().try_for_each(|group| settings.set("bilateral", string(&group[0], "study")?)),
        false => settings.set("bilateral-all", "true"),
    }
}
