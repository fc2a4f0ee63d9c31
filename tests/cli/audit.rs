//! `mvrem verify` and `mvrem validate`.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::common::{HYPERTENSION, Run, fit_json, folder, mvrem, number, run};

fn verify(record: &Value) -> Run {
    run(mvrem().args(["verify", "-", "--json"]), &record.to_string())
}

/// The results that differ.
fn differing(record: &Value) -> Vec<String> {
    let run = verify(record);
    let audit: Value = serde_json::from_str(&run.stdout).unwrap_or_else(|_| panic!("{}", run.stderr));
    let failed = audit["checks"].as_array().unwrap().iter().filter(|check| check["passed"] == false);
    let names: Vec<String> = failed.map(|check| check["result"].as_str().unwrap().to_owned()).collect();
    assert_eq!((run.status, &audit["passed"]), (i32::from(!names.is_empty()), &names.is_empty().into()));
    names
}

fn with(record: &Value, pointer: &str, change: impl Fn(&Value) -> Value) -> Value {
    let mut record = record.clone();
    let place = record.pointer_mut(pointer).unwrap();
    *place = change(place);
    record
}

fn first_format() -> Vec<(String, Value)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/records_format_1");
    let mut paths: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
        .iter()
        .map(|path| (path.display().to_string(), serde_json::from_slice(&fs::read(path).unwrap()).unwrap()))
        .collect()
}

#[test]
fn a_record_of_this_release_agrees_to_the_bit_and_within_its_errors() {
    for flags in [
        "--exclude 3 --leave-one-out --bilateral 2 --true-values --prediction --combination 1,-1 --frequentist --expand 2",
        "--family t --dof 4.5 --prior jeffreys --sampler gibbs --warmup 99 --thin 2 --seed 18446744073709551615",
        "--interval lower-tail --level 0.9 --start -9,-4,5,1,2 --outcome-names a,b --outcome-units µg --title T",
        "--frequentist-only",
    ] {
        let record = fit_json(HYPERTENSION, &format!("--draws 300 {flags}"));
        assert_eq!((&record["format"], differing(&record)), (&2.into(), vec![]), "{flags}");
        assert_eq!(differing(&with(&record, "/version", |_| "0.9.0".into())), [""; 0], "{flags}");
    }
}

#[test]
fn a_record_holds_every_part_of_the_model() {
    let (folder, rows) = (
        folder("verify"),
        (0..9).map(|i: i32| (i % 8, f64::from(i).sin(), f64::from(i * i).cos(), i + 1, i % 2)),
    );
    let rows = rows.map(|(lab, x, y, month, side)| {
        format!("L{lab},{x:.3},{y:.3},0.2,0.3,0.1,6,2020-0{month}-01,{}\n", ["a", "b"][side as usize])
    });
    let table = format!("lab,x1,x2,u1,u2,r12,dof,date,loop\n{}", rows.collect::<String>());
    fs::write(folder.join("r.csv"), "study_a,study_b,r\nL1,L2,0.4\n").unwrap();
    fs::write(folder.join("s.csv"), "study,outcome,source,u\nL1,x1,S,0.1\nL3,x1,S,0.15\n").unwrap();
    for flags in [
        "--repeats same-laboratory --covariate date --covariate loop --at date=2020-02-01 --between r.csv --prior half-normal",
        "--repeats independent --between s.csv --structure exchangeable --estimator reml --covariate date --frequentist",
        "--repeats independent --effects student --effects-dof 4 --use-dof --prior half-cauchy --tau-scale 1,2 --lkj 2",
        "--repeats same-laboratory --separately --prior half-normal --tau-scale 1,2 --bilateral L1 --covariate loop",
    ] {
        let arguments = format!("fit - --json --draws 300 {flags}");
        let record = run(mvrem().current_dir(&folder).args(arguments.split(' ')), &table).json();
        assert_eq!(differing(&record), [""; 0], "{flags}");
        assert_eq!(differing(&with(&record, "/version", |_| "0.9.0".into())), [""; 0], "{flags}");
        // That of a program's spec has no input, and its model is not in its settings.
        let mut of_spec = with(&record, "/input", |_| Value::Null);
        let chosen = ["prior", "structure", "effects", "effects-dof", "use-dof", "tau-scale", "lkj"];
        of_spec["settings"].as_object_mut().unwrap().retain(|name, _| !chosen.contains(&name.as_str()));
        assert_eq!(differing(&of_spec), [""; 0], "{flags}");
    }
}

#[test]
fn a_separate_outcome_is_checked_even_if_it_was_refused() {
    let table = "lab,x1,x2,u1,u2\nA,1,2,0.1,0.1\nB,1.2,,0.1,\nC,1.1,,0.1,\nD,0.7,,0.1,\n";
    let record = fit_json(table, "--separately");
    assert!(record["separate"][1]["consensus"].is_null() && differing(&record).is_empty());
    assert_eq!(differing(&with(&record, "/separate/0/consensus/estimate/0", |_| 2.into())), ["outcome x1"]);
    assert_eq!(differing(&with(&record, "/separate/1/consensus", |_| json!({}))), ["outcome x2"]);
}

#[test]
fn the_least_change_to_a_record_of_this_release_shows() {
    let record = fit_json(HYPERTENSION, "--draws 50 --sampler collapsed");
    let nudged = |pointer| differing(&with(&record, pointer, |value| number(value).next_up().into()));
    assert_eq!(nudged("/consensus/expanded/1"), ["consensus"]);
    assert_eq!(nudged("/equivalence/3/mcse_d/0"), ["equivalence 4"]);
    assert_eq!(nudged("/variables/tau[2]/rhat"), ["variables tau[2]"]);
    let changed = |pointer, value: Value| differing(&with(&record, pointer, |_| value.clone()));
    assert!(changed("/studies/0/values/0", json!(-6.67)).len() > 10);
    assert!(changed("/studies/4/included", json!(false)).len() > 10);
    assert_eq!(changed("/model/prior", json!("jeffreys")), ["model"]);
    assert_eq!(changed("/equivalence", json!([])), ["equivalence"]);
    assert_eq!(changed("/warnings", json!([])), ["warnings"]);
}

#[test]
fn other_draws_of_the_same_version_agree_only_if_its_source_was_another() {
    let mut record = fit_json(HYPERTENSION, "--sampler collapsed --seed 2");
    record["settings"]["seed"] = "3".into();
    assert!(differing(&record).len() > 10);
    assert_eq!(differing(&with(&record, "/fingerprint", |_| "0123456789abcdef".into())), [""; 0]);
    record.as_object_mut().unwrap().remove("fingerprint");
    assert_eq!(differing(&record), [""; 0]);
}

#[test]
fn records_of_the_first_format_verify() {
    let records = first_format();
    assert!(records.len() >= 6);
    for (name, record) in &records {
        assert!(record.get("format").is_none());
        assert_eq!(differing(record), [""; 0], "{name}");
    }
}

#[test]
fn across_releases_a_figure_beyond_its_errors_shows() {
    let (_, record) =
        first_format().into_iter().find(|(name, _)| name.ends_with("every_result.json")).unwrap();
    for (pointer, step, result) in [
        ("/consensus/estimate/0", 0.2, "consensus"),
        ("/consensus/upper/1", 0.5, "consensus"),
        ("/consensus/covariance/0/1", 0.5, "consensus"),
        ("/bilateral/0/d/0", 0.01, "bilateral 2 less 1"),
        ("/frequentist/reml/tau/0", 0.001, "frequentist reml"),
    ] {
        assert_eq!(differing(&with(&record, pointer, |value| (number(value) + step).into())), [result]);
    }
}

#[test]
fn what_is_not_a_record_is_refused() {
    let record = fit_json(HYPERTENSION, "--frequentist-only");
    run(mvrem().args(["verify", "-"]), HYPERTENSION).failed(1, &["not JSON"]);
    verify(&json!([1])).failed(1, &["not a record"]);
    verify(&with(&record, "/format", |_| 3.into())).failed(1, &["format 3", "later release"]);
    verify(&with(&record, "/settings", |_| json!({"later": "1"}))).failed(1, &["\"later\""]);
    verify(&with(&record, "/studies/1/values", |_| json!(["1", 2]))).failed(1, &["\"values\""]);
    verify(&with(&record, "/studies/1/covariance", |_| json!([[1]]))).failed(1, &["study \"2\""]);
}

#[test]
fn this_build_is_valid_and_the_table_is_dated() {
    let file = folder("validate").join("table.txt");
    let table = run(mvrem().args(["validate", "--output"]).arg(&file), "").done().stdout;
    assert_eq!(fs::read_to_string(file).unwrap(), table);
    assert!(
        table.matches("agrees").count() > 40
            && table.contains("PASSED")
            && table.contains("kernels for baseline"),
        "{table}"
    );
    assert!(
        table.lines().any(|line| line.starts_with("Date") && line.contains("  20") && line.ends_with("UTC"))
    );
}
