//! Every row of `cases.csv` in `tests/data/faults` and `tests/data/tables`: a file, its flags, and the studies or the refusal that are right.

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
    check(".");
}

#[test]
fn tables_as_people_lay_them_out_are_read_rightly_or_refused_with_advice_that_works() {
    check("../tables");
}

#[test]
fn what_is_left_out_and_could_matter_is_named_in_a_warning() {
    let warnings = |bytes: &[u8], flags| try_record(bytes, flags).unwrap()["warnings"].to_string();
    assert!(warnings(&fault("../tables/result_in_comment.csv"), "").contains("E reported 12.9"));
    assert!(!warnings(&fault("../tables/innocent_notes.csv"), "").contains("left out"));
    let summaries = b"lab,mean,sd,n,dof\nA,10.1,0.2,4,9\nB,10.3,0.3,5,7\nC,9.9,0.2,4,8\n";
    assert!(warnings(summaries, "--repeats replicates --pool-repeatability").contains("column 5"));
}

/// `folder` is relative to that of the faults.
fn check(folder: &str) {
    let file = |name: &str| fault(&format!("{folder}/{name}"));
    let (cases, mut wrong) = (file("cases.csv"), Vec::new());
    let rows: Vec<_> = csv::Reader::from_reader(&cases[..]).records().map(Result::unwrap).collect();
    assert!(rows.len() > 60);
    for row in rows {
        let found = try_record(file(&row[0]), &row[1]);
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
