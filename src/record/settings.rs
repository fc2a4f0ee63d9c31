//! The settings of a record.

use super::node::{Object, missing};
use super::studies::{LISTS, for_each_fit, stated_list, studies};
use crate::error::{Result, refuse};
use crate::lists::Listed;
use crate::settings::{Setting, Settings};

/// Each with one of its values, in order. They include the choices that a caller's spec made.
pub fn settings(record: &Object) -> Result<Vec<(Setting, String)>> {
    let (rows, mut all) = (Settings::list(), Vec::new());
    for (name, values) in &record.get("settings").object().ok_or_else(|| missing("settings"))?.0 {
        let Some(row) = rows.iter().find(|row| row.name() == name) else {
            refuse!(
                Unsupported,
                "the record has the setting \"{name:.80}\", which this release lacks. Use a later one."
            );
        };
        for value in values.entries() {
            all.push((*row, value.text().ok_or_else(|| missing(name))?));
        }
    }
    if record.get("input").is_null() {
        let is_open =
            |row: &Setting| row.topic() == "Model" && all.iter().all(|(given, _)| given.name() != row.name());
        let open = rows.into_iter().filter(is_open).listed();
        all.extend(choices(&record.inner("model"), &open)?);
        all.extend(lists(record, &open, &all)?);
    }
    Ok(all)
}

/// The model has each choice under the name of its setting.
fn choices(model: &Object, open: &[Setting]) -> Result<Vec<(Setting, String)>> {
    if model.get("family").text().as_deref() == Some("custom") {
        refuse!(Unsupported, "the record's family is a program's own generator, which a record cannot hold.");
    }
    let choice = |row: &Setting| {
        let value = model.get(&row.name().replace('-', "_"));
        let text = value.text().unwrap_or(value.literal().to_owned());
        let is_default = row.default_value().is_some_and(|default| {
            text == default || value.number().is_some_and(|number| default.parse() == Ok(number))
        });
        (!value.is_null() && !is_default).then_some((*row, text))
    };
    Ok(open.iter().filter(|row| !row.is_list() && row.name() != "use-dof").filter_map(choice).listed())
}

/// Those with an entry for each outcome, where a fit does not have what the other settings would give it.
fn lists(record: &Object, open: &[Setting], others: &[(Setting, String)]) -> Result<Vec<(Setting, String)>> {
    let mut settings = Settings::new();
    others.iter().try_for_each(|(row, value)| settings.set(row.name(), value))?;
    let mut stated = Vec::new();
    for row in open.iter().filter(|row| LISTS.iter().any(|(name, _)| *name == row.name())) {
        let (key, mut is_stated) = (row.name().replace('-', "_"), false);
        let mut entries = Vec::new();
        for_each_fit(record, &mut |fit| {
            let model = fit.inner("model");
            if model.get(&key).is_null() {
                // An outcome that was refused has none, and needs none.
                entries.push(1.0);
                return Ok(());
            }
            let mut spec = studies(fit, false, &mut |_| Ok(()))?;
            settings.model.apply_to_any(&mut spec)?;
            is_stated |= stated_list(&spec, &model, row.name())?.is_some();
            model.numbers(&key, &[]).map(|own| entries.extend(own))
        })?;
        let text = entries.iter().map(f64::to_string).listed().join(",");
        stated.extend(is_stated.then_some((*row, text)));
    }
    Ok(stated)
}
