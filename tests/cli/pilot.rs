//! Figures of the JSON against `tests/data/pilot.csv`, topic by topic.

use std::collections::HashMap;

use serde_json::value::RawValue;

use crate::common::{mvrem, run};
use crate::data::data_path;

/// Holds every row of these topics within its tolerance.
fn check(topics: &[&str]) {
    let table = csv::Reader::from_reader(include_str!("../data/pilot.csv").as_bytes()).into_records();
    let rows: Vec<_> = table.map(Result::unwrap).filter(|row| topics.contains(&&row[0])).collect();
    assert!(topics.iter().all(|topic| rows.iter().any(|row| &row[0] == *topic)), "a topic has no row");
    let mut failures = Vec::new();
    for case in rows.chunk_by(|a, b| (&a[1], &a[2]) == (&b[1], &b[2])) {
        let (data, flags) = (&case[0][1], &case[0][2]);
        let Some(path) = data_path(data) else { continue };
        let words = flags.split_whitespace().map(|word| word.trim_matches('"'));
        let json = run(mvrem().arg("fit").arg(path).args(words).arg("--json"), "").done().stdout;
        for row in case {
            let (found, tolerance) = (text_at(&json, &row[3]), row[5].parse::<f64>().unwrap());
            if !found.and_then(|found| difference(found, &row[4])).is_some_and(|off| off.abs() <= tolerance) {
                failures
                    .push(format!("{data} {flags}: {} is {found:?}, not {} ± {tolerance}", &row[3], &row[4]));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// The text of the value at a path such as `consensus/estimate/0`, with all its digits.
fn text_at<'a>(json: &'a str, path: &str) -> Option<&'a str> {
    path.split('/').try_fold(json, |text, key| {
        let item: &RawValue = match key.parse::<usize>() {
            Ok(index) => serde_json::from_str::<Vec<&RawValue>>(text).ok()?.get(index).copied()?,
            Err(_) => serde_json::from_str::<HashMap<String, &RawValue>>(text).ok()?.remove(key)?,
        };
        Some(item.get())
    })
}

/// a − b for two decimal numbers, rounded only after the subtraction.
fn difference(a: &str, b: &str) -> Option<f64> {
    let decimal = |text: &str| {
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        Some((
            format!("{whole}{fraction}").parse::<i128>().ok()?,
            exponent.parse::<i32>().ok()? - fraction.len() as i32,
        ))
    };
    let exact = || {
        let (a, b) = (decimal(a)?, decimal(b)?);
        let place = a.1.min(b.1);
        let aligned =
            |(digits, own): (i128, i32)| digits.checked_mul(10i128.checked_pow((own - place) as u32)?);
        format!("{}e{place}", aligned(a)?.checked_sub(aligned(b)?)?).parse().ok()
    };
    // Numbers too unlike in size to be aligned do not cancel.
    exact().or_else(|| Some(a.parse::<f64>().ok()? - b.parse::<f64>().ok()?))
}

#[test]
fn numbers_are_compared_in_all_their_digits() {
    let found = text_at(r#"{"a": [null, {"b": 429228004229873.03136}]}"#, "a/1/b").unwrap();
    assert_eq!(difference(found, "4.2922800422987303139e14"), Some(-3e-5));
    assert_eq!((difference("1e-60", "1"), difference("null", "0")), (Some(-1.0), None));
}

#[test]
fn the_further_reference_values_have_theirs() {
    check(&["estimators", "checks", "link", "scores"]);
}

#[test]
fn the_corrected_defaults_have_their_reference_values() {
    check(&["verdicts", "dof", "instability"]);
}

#[test]
fn precision_the_certificate_and_formulas_have_their_reference_values() {
    check(&["precision", "certificate", "derived"]);
}
