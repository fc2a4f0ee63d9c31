//! Every row of `tests/data/faults/cases.csv`: a file, its flags, and the studies or the refusal that are right.

use serde_json::Value;

use super::{fault, try_record};

/// Whether the included studies of the first outcome, or of the first part, are `x=...;u=...`.
fn has_studies(record: &Value, expected: &str) -> bool {
    let part = record["separate"].get(0).unwrap_or(record);
    let included = || part["studies"].as_array().unwrap().iter().filter(|study| study["included"] == true);
    expected.split(';').all(|list| {
        let (key, numbers) = list.split_once('=').unwrap();
        let numbers: Vec<f64> = numbers.split(' ').map(|number| number.parse().unwrap()).collect();
        let found = |study: &Value| match key {
            "x" => study["values"][0].as_f64().unwrap(),
            _ => study["covariance"][0][0].as_f64().unwrap().sqrt(),
        };
        // The table has five digits or more.
        included().count() == numbers.len()
            && included()
                .zip(&numbers)
                .all(|(study, number)| (found(study) - number).abs() <= 1e-5 * number.abs())
    })
}

#[test]
fn each_is_read_rightly_or_refused() {
    let (cases, mut wrong) = (fault("cases.csv"), Vec::new());
    let rows: Vec<_> = csv::Reader::from_reader(&cases[..]).records().map(Result::unwrap).collect();
    assert!(rows.len() > 60);
    for row in rows {
        let found = try_record(fault(&row[0]), &row[1]);
        let is_right = |answer: &str| match (answer.strip_prefix("refuse:"), &found) {
            (Some(word), Err(error)) => error.message().contains(word),
            (None, Ok(record)) => has_studies(record, answer),
            _ => false,
        };
        if !row[2].split(" | ").any(is_right) {
            wrong.push(format!(
                "{row:?}: {:?}",
                found.map(|record| record["studies"].to_string()).map_err(|error| error.to_string())
            ));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
