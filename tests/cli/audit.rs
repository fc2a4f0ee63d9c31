//! `mvrem verify` and `mvrem validate`.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use mvrem::{Audit, Settings};
use serde_json::{Value, json};

use crate::common::{HYPERTENSION, Run, fit, fit_json, folder, mvrem, number, run};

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

/// The records in a folder of `tests/data`, by their names.
fn stored(folder: &str) -> BTreeMap<String, Value> {
    let paths = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(folder)).unwrap();
    let read = |path: PathBuf| {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        (name, serde_json::from_slice(&fs::read(path).unwrap()).unwrap())
    };
    paths.map(|entry| read(entry.unwrap().path())).collect()
}

fn of_another_version(record: &Value) -> Value {
    let mut record = with(record, "/version", |_| "1.99.0".into());
    for part in record["separate"].as_array_mut().unwrap() {
        part["version"] = "1.99.0".into();
    }
    record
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
        assert_eq!((&record["format"], differing(&record)), (&3.into(), vec![]), "{flags}");
        assert_eq!(differing(&of_another_version(&record)), [""; 0], "{flags}");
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
        assert_eq!(differing(&of_another_version(&record)), [""; 0], "{flags}");
        // That of a program's spec has no input, and its model is not in its settings.
        let mut of_spec = with(&record, "/input", |_| Value::Null);
        let chosen = ["prior", "structure", "effects", "effects-dof", "use-dof", "tau-scale", "lkj"];
        of_spec["settings"].as_object_mut().unwrap().retain(|name, _| !chosen.contains(&name.as_str()));
        if !flags.contains("--separately") {
            assert_eq!(differing(&of_spec), [""; 0], "{flags}");
        }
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
fn other_draws_agree_only_in_a_record_of_another_version() {
    for (table, flags) in [(HYPERTENSION, "--sampler collapsed"), (FIVE, "--effects student --draws 2000")] {
        let mut record = fit_json(table, &format!("{flags} --seed 2"));
        (record["settings"]["seed"], record["options"]["seed"]) = ("3".into(), 3.into());
        assert!(differing(&record).len() > 10);
        assert_eq!(differing(&of_another_version(&record)), [""; 0]);
    }
}

const FIVE: &str = "lab,x1,x2,u1,u2,r12\nA,1.02,20.3,0.10,0.4,0.3\nB,1.25,21.9,0.15,0.3,0.5\nC,0.81,19.2,0.10,0.5,0.2\n\
                    D,1.13,20.1,0.20,0.6,0.4\nE,0.66,20.8,0.12,0.3,0.1\nF,1.4,20.5,0.1,0.2,0\n";

/// The pointer to each value of a record. Of a list, only the last item is entered.
fn fields(value: &Value, pointer: &str, all: &mut Vec<String>) {
    let inner: Vec<(String, &Value)> = match value {
        Value::Object(keys) => keys.iter().map(|(key, value)| (key.clone(), value)).collect(),
        Value::Array(items) => {
            items.last().map(|last| ((items.len() - 1).to_string(), last)).into_iter().collect()
        }
        _ => Vec::new(),
    };
    for (step, value) in inner {
        all.push(format!("{pointer}/{step}"));
        fields(value, &format!("{pointer}/{step}"), all);
    }
}

/// Far enough that no numerical error explains it.
fn altered(value: &Value) -> Value {
    match value {
        Value::Null => 7.into(),
        Value::Bool(flag) => (!flag).into(),
        Value::Number(count) if count.is_u64() => (count.as_u64().unwrap() + 1).into(),
        Value::Number(_) => (20.0 * number(value) + 50.0_f64.copysign(number(value))).into(),
        Value::String(text) => format!("other {text}").into(),
        Value::Array(items) => items.iter().chain([items.last().unwrap_or(&Value::Null)]).cloned().collect(),
        Value::Object(keys) => keys.clone().into_iter().chain([("more".to_owned(), 1.into())]).collect(),
    }
}

fn without(record: &Value, pointer: &str) -> Value {
    let (outer, step) = pointer.rsplit_once('/').unwrap();
    let mut record = record.clone();
    match record.pointer_mut(outer).unwrap() {
        Value::Array(items) => drop(items.pop()),
        object => drop(object.as_object_mut().unwrap().shift_remove(step)),
    }
    record
}

/// The fields that can be altered, or with a minus sign dropped, while the record still passes.
fn unchecked(record: &Value) -> Vec<String> {
    let passes = |record: &Value| {
        Audit::verify(record.to_string().as_bytes(), &Settings::new()).is_ok_and(|audit| audit.passed())
    };
    assert!(passes(record));
    let mut all = Vec::new();
    fields(record, "", &mut all);
    assert!(all.len() > 100);
    let changes = all.iter().flat_map(|pointer| {
        [(pointer.clone(), with(record, pointer, altered)), (format!("-{pointer}"), without(record, pointer))]
    });
    changes.filter(|(_, record)| passes(record)).map(|(name, _)| name).collect()
}

/// Who wrote it, the account of a file that is not read again, and names that nothing follows from.
fn cannot_be_recomputed(field: &str) -> bool {
    let is_of_input =
        field.starts_with("/input/") || field.starts_with("-/input/") && field.matches('/').count() > 2;
    is_of_input && !["/input/file", "/input/correlation", "/input/coverage_factor"].contains(&field)
        || ["/version", "/platform", "-/settings/input-name"].contains(&field)
        || field.starts_with("/outcomes/") && (field.ends_with("/name") || field.ends_with("/unit"))
}

#[test]
fn every_field_that_is_altered_or_dropped_fails_the_record() {
    let one_outcome = "lab,x,u\nA,1.02,0.1\nB,1.25,0.15\nC,0.81,0.1\nD,1.13,0.2\nE,2.4,0.1\n";
    for (table, flags) in [
        (one_outcome, "--separately --draws 50 --no-leave-one-out"),
        (
            one_outcome,
            "--method sampling --chains 1 --draws 200 --warmup 50 --true-values --combination 2 --exclude E --no-leave-one-out",
        ),
        (one_outcome, "--estimator moments --bilateral-all"),
        (FIVE, "--estimator common-effect --no-equivalence"),
    ] {
        let record = fit_json(table, flags);
        for record in [of_another_version(&record), record] {
            let mut passing = unchecked(&record);
            // The record says twice that this study is excluded.
            passing.retain(|field| !cannot_be_recomputed(field) && !field.contains("/settings/exclude"));
            // Without degrees of equivalence no result names a study.
            passing.retain(|field| !(flags.contains("--no-equivalence") && field.ends_with("/study")));
            assert_eq!(passing, [""; 0], "{flags} in {}", record["version"]);
        }
    }
}

#[test]
fn so_does_every_field_of_an_earlier_format_but_its_messages() {
    let (first, second) = (stored("records_format_1"), stored("records_format_2/agree"));
    // Format 1 has no settings, and this record of it no results that name a study. The other ignores dof.
    for (record, stated_once) in [
        (&first["frequentist_only"], &["/options/", "/input/", "/studies/7/study", "/studies/7/dof"][..]),
        (
            &second["drift"],
            &[
                "/warnings",
                "/fingerprint",
                "/settings/repeats",
                "/settings/covariate",
                "/model/covariates/0/name",
                "/studies/11/dof",
            ],
        ),
    ] {
        let mut passing = unchecked(record);
        passing.retain(|field| {
            !cannot_be_recomputed(field)
                && !stated_once.iter().any(|start| field.trim_start_matches('-').starts_with(start))
        });
        assert_eq!(passing, [""; 0]);
    }
}

#[test]
fn a_record_cannot_set_its_own_tolerance() {
    let record = of_another_version(&fit_json(HYPERTENSION, ""));
    let mut lax = with(&record, "/consensus/estimate/0", |value| (number(value) + 0.01).into());
    assert_eq!(differing(&lax), ["consensus"]);
    for key in ["mcse_estimate", "standard"] {
        lax["consensus"][key][0] = 1e6.into();
        assert_eq!(differing(&lax), ["consensus"]);
    }
    verify(&with(&record, "/format", |_| 2.into())).failed(1, &["does not write format 2"]);
    let twice = record.to_string().replacen('{', "{\"consensus\":null,", 1);
    assert_eq!(run(mvrem().args(["verify", "-"]), &twice).status, 1);
}

#[test]
fn separate_outcomes_cannot_be_dropped_or_swapped() {
    let record = fit_json(FIVE, "--separately");
    for record in [of_another_version(&record), record] {
        let parts = |order: &[usize]| {
            with(&record, "/separate", |all| order.iter().map(|&j| all[j].clone()).collect())
        };
        assert_eq!(differing(&parts(&[0, 1])), [""; 0]);
        for order in [&[1, 0][..], &[0], &[0, 0], &[0, 1, 1]] {
            assert!(differing(&parts(order)).contains(&"outcomes".to_owned()), "{order:?}");
        }
    }
}

#[test]
fn nor_can_groups() {
    let rows = (0..10).map(|i: i32| {
        format!("L{},{},{:.3},0.2\n", i % 5, ["low", "high"][i as usize / 5], f64::from(i).sin())
    });
    let record = fit_json(
        &format!("lab,sample,x,u\n{}", rows.collect::<String>()),
        "--by sample --prior half-normal --tau-scale 2",
    );
    assert_eq!(differing(&record), [""; 0]);
    for order in [&[1, 0][..], &[0]] {
        let altered = with(&record, "/separate", |all| order.iter().map(|&j| all[j].clone()).collect());
        assert_ne!(differing(&altered), [""; 0], "{order:?}");
    }
    assert_ne!(differing(&with(&record, "/separate/0/group", |_| "high".into())), [""; 0]);
}

#[test]
fn every_digit_of_a_long_value_counts() {
    let table = "lab,x,u\nA,429228004229873.21,0.15\nB,429228004229872.95,0.1\nC,429228004229873.04,0.12\n";
    let record = fit(table, "--json --estimator common-effect").done().stdout;
    let estimate = record.split("\"estimate\": [").nth(1).unwrap().split(']').next().unwrap().trim();
    assert!(estimate.starts_with("429228004229873.03"), "{estimate}");
    let altered = estimate.replace("873.03", "873.04");
    assert_eq!(altered.parse::<f64>(), estimate.parse::<f64>());
    for record in [record.replace("\"version\": \"", "\"version\": \"9"), record.clone()] {
        run(mvrem().args(["verify", "-"]), &record).done();
        assert_eq!(run(mvrem().args(["verify", "-"]), &record.replacen(estimate, &altered, 1)).status, 1);
    }
}

#[test]
fn an_estimate_of_another_version_may_differ_as_far_as_its_search_does() {
    let record =
        of_another_version(&fit_json("lab,x,u\nA,1.3,1\nB,4.1,2\nC,9.7,1\nD,2.2,3\n", "--estimator reml"));
    for figure in ["/variables/tau[1]/mean", "/weights/1/share/0"] {
        let times =
            |factor: f64| differing(&with(&record, figure, |x| (x.as_f64().unwrap() * factor).into()));
        assert!(times(1.0 + 1e-8).is_empty() && times(1.0 + 1e-5).len() == 1, "{figure}");
    }
}

#[test]
fn a_verdict_of_another_version_may_differ_only_at_its_limit() {
    // With a common effect, E has D = 0.8 x and U(D) = 1.96 √0.8.
    let record = |share: f64| {
        let table = format!(
            "lab,x,u\nA,0,1\nB,0,1\nC,0,1\nD,0,1\nE,{},1\n",
            share * 1.959963984540054 / 0.8_f64.sqrt()
        );
        of_another_version(&fit_json(&table, "--estimator common-effect"))
    };
    let (inside, outside) = (record(1.0 - 1e-12), record(1.0 + 1e-12));
    let verdict = "/equivalence/4/verdicts/own/0";
    assert_eq!([inside.pointer(verdict).unwrap(), outside.pointer(verdict).unwrap()], [true, false]);
    assert_eq!(differing(&with(&outside, "/studies", |_| inside["studies"].clone())), [""; 0]);
    assert_eq!(differing(&with(&inside, verdict, |_| false.into())), ["equivalence E"]);
    assert_eq!(differing(&with(&inside, "/verdicts", |_| outside["verdicts"].clone())), ["verdicts own"]);
}

#[test]
fn records_of_earlier_formats_are_repeated_with_the_model_that_they_state() {
    for (folder, least) in [("records_format_1", 7), ("records_format_2/agree", 15)] {
        let records = stored(folder);
        assert!(records.len() >= least);
        for (name, record) in &records {
            assert_eq!(differing(record), [""; 0], "{name}");
        }
    }
}

#[test]
fn a_result_that_has_been_corrected_fails_and_the_table_says_why() {
    let records = stored("records_format_2/corrected");
    let causes = [
        ("alone", "alone in its level"),
        ("digits", "all their digits"),
        ("fresh_scale", "do not excuse an outlier"),
        ("leave_one_out", "its own prior scale"),
        ("moments", "does not depend on units"),
        ("own_part", "own part"),
        ("paired", "paired readings"),
        ("repeated_rows", "count once"),
        ("test_with_dof", "consistency test"),
        ("unlike_outcomes", "unlike outcomes"),
    ];
    assert!(records.keys().eq(causes.iter().map(|(name, _)| name)));
    for (name, cause) in causes {
        let table = run(mvrem().args(["verify", "-"]), &records[name].to_string());
        let words = table.stdout.split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(table.status == 1 && words.contains(cause), "{name}: {}", table.stdout);
        assert_eq!(words.matches("DIFFERS").count(), words.matches("DIFFERS (").count(), "{}", table.stdout);
    }
    assert_eq!(differing(&records["test_with_dof"]), ["consistency"]);
}

#[test]
fn across_releases_a_figure_beyond_its_errors_shows() {
    let record = &stored("records_format_1")["every_result"];
    for (pointer, step, result) in [
        ("/consensus/estimate/0", 0.2, "consensus"),
        ("/consensus/upper/1", 0.5, "consensus"),
        ("/consensus/covariance/0/1", 0.5, "consensus"),
        ("/bilateral/0/d/0", 0.01, "bilateral 2 less 1"),
        ("/frequentist/reml/tau/0", 0.001, "frequentist reml"),
    ] {
        assert_eq!(differing(&with(record, pointer, |value| (number(value) + step).into())), [result]);
    }
}

#[test]
fn what_is_not_a_record_is_refused() {
    let record = fit_json(HYPERTENSION, "--frequentist-only");
    run(mvrem().args(["verify", "-"]), HYPERTENSION).failed(1, &["not JSON"]);
    verify(&json!([1])).failed(1, &["not a record"]);
    verify(&with(&record, "/format", |_| 4.into())).failed(1, &["format 4", "later release"]);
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
