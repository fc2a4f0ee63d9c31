//! The tables in `tests/data/faults`, each of a kind that is easily misread or refused.

use mvrem::Spec;

use super::{fault, labels, read, refused};

fn table(name: &str) -> String {
    String::from_utf8(fault(&format!("{name}.csv"))).unwrap()
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], share: f64) {
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= share * b.abs();
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(is_near), "{found:?}");
}

fn uncertainties(spec: &Spec) -> Vec<f64> {
    spec.studies().iter().map(|study| study.covariance()[0].sqrt()).collect()
}

#[test]
fn one_outcome() {
    for (name, flags, count, first) in [
        ("heading_error", "", 5, [41.3, 0.6]),
        ("heading_s", "", 5, [41.3, 0.6]),
        ("row_names", "", 5, [41.3, 0.6]),
        ("covariate_first", "", 5, [0.41, 0.16]),
        ("flag_first", "--include Birch", 5, [4413.0, 6.0]),
        ("excluded_without_u", "--exclude Fennel", 5, [41.3, 0.6]),
        ("repeated_label", "--repeats independent", 5, [41.9, 1.1]),
    ] {
        let spec = read(&table(name), flags).0;
        assert_eq!((labels(&spec)[0], spec.studies().len()), ("Aster", count), "{name}");
        assert_near(&[spec.studies()[0].values()[0], uncertainties(&spec)[0]], &first, 1e-15);
    }
    assert_eq!(labels(&read(&table("label_not_first"), "").0), ["P1", "P2", "P3", "P4"]);
    assert_near(&uncertainties(&read(&table("components"), "").0), &[0.5, 1.0, 1.3, 0.5, 1.0], 1e-15);
    // The limits were made with 1.96 for the normal quantile.
    let limits = read(&table("confidence_limits"), "--limits-level 0.95").0;
    assert_near(&uncertainties(&limits), &[0.2, 0.1, 0.3, 0.1, 0.2], 2e-5);
}

#[test]
fn two_outcomes() {
    for (name, header, count, [a, b, r]) in [
        ("correlation_unseen", 1, 6, [0.004, 0.0003, 0.82]),
        ("constants_above", 3, 5, [0.004, 0.0003, 0.82]),
        ("two_sigma_percent", 1, 5, [0.1, 0.002, 0.9]),
    ] {
        let (spec, reading) = read(&table(name), "");
        assert_eq!((reading.header_line(), spec.studies().len()), (header.to_string(), count), "{name}");
        assert_near(spec.studies()[0].covariance(), &[a * a, a * b * r, a * b * r, b * b], 1e-15);
    }
}

#[test]
fn refusals() {
    refused(
        "--correlation 0",
        &[
            (
                &table("result_beside_components"),
                &["\"Result\") may hold the values", "--column ROLE:HEADING"],
            ),
            (&table("numbered_sd_and_n"), &["spread of replicates", "--repeats replicates"]),
            (&table("repeated_label"), &["--repeats independent", "same-laboratory", "replicates"]),
            (&table("flag_first"), &["\"Birch\" is marked \"0\"", "--exclude"]),
            (&table("confidence_limits"), &["--limits-level 0.95"]),
            (&table("excluded_without_u"), &["\"Fennel\"", "--exclude"]),
        ],
    );
}
