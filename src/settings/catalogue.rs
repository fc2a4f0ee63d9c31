//! The rows of all topics in one list.

use super::row::{Row, Setting};
use super::{certificate, input, model, output, reference, results, sampling};

pub fn all() -> Vec<Setting> {
    under("Input", input::ROWS)
        .chain(under("Model", model::ROWS))
        .chain(under("Sampling", sampling::ROWS))
        .chain(under("Results", results::ROWS))
        .chain(under("Reference value", reference::ROWS))
        .chain(under("Certificate", certificate::ROWS))
        .chain(under("Output", output::ROWS))
        .collect()
}

fn under<T>(topic: &'static str, rows: &[Row<T>]) -> impl Iterator<Item = Setting> {
    rows.iter().map(move |row| {
        let mut setting = row.setting;
        setting.topic = topic;
        setting
    })
}
