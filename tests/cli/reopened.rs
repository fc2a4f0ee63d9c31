//! A JSON record in place of a table. The analysis of the table itself is the truth.

use std::fs;
use std::path::Path;

use mvrem::{Analysis, Audit, Prior, Settings, Spec, Structure};
use serde_json::Value;

use crate::common::{fit, fit_json, number};

const COMPARISON: &str = include_str!("../../examples/comparison.csv");
const DRIFT: &str = include_str!("../../examples/drift.csv");
const LOOPS: &str = include_str!("../../examples/loops.csv");
const REFLECTION: &str = include_str!("../../examples/reflection.csv");
const ALLOY: &str = include_str!("../../examples/alloy.csv");

/// All but what says where the studies came from.
fn results(record: &Value) -> Value {
    let mut record = record.clone();
    record.as_object_mut().unwrap().retain(|key, _| !["settings", "input"].contains(&&key[..]));
    record["separate"] = record["separate"].as_array().unwrap().iter().map(results).collect();
    record
}

#[track_caller]
fn verifies(record: &str) {
    let audit = Audit::verify(record.as_bytes(), &Settings::new()).unwrap();
    assert!(audit.passed(), "{}", String::from_utf8(audit.render("text").unwrap()).unwrap());
}

#[test]
fn it_gives_what_its_table_gives_with_the_same_changes() {
    let drift = "--covariate date --repeats same-laboratory";
    let long = "lab,x,u\nA,429228004229873.12,0.21\nB,429228004229872.80,0.30\nC,429228004229873.45,0.25\nD,429228004229873.01,0.2\n";
    // The table, the flags of both, those of the record alone, and the change.
    for (table, both, replaced, change) in [
        (COMPARISON, "--estimator reml --exclude A --expand 2", "", ""),
        (COMPARISON, "--level 0.9", "--estimator reml", "--estimator ml --exclude B"),
        (COMPARISON, "", "--estimator reml --exclude B", "--studies-only --include B --estimator moments"),
        (COMPARISON, "--estimator reml", "", "--separately"),
        (COMPARISON, "--separately --prior half-normal --tau-scale 1,3", "", "--exclude A@Zn"),
        (DRIFT, drift, "", "--exclude H"),
        (DRIFT, &format!("{drift} --at date=2024-01-01 --estimator reml"), "", "--exclude H"),
        (LOOPS, "--factor loop --repeats same-laboratory --estimator reml", "", "--exclude A"),
        (REFLECTION, "--by frequency --estimator reml", "", "--instability 0.001,0.003"),
        (ALLOY, "--repeats replicates --pool-repeatability --separately", "", "--add-uncertainty h=0.5%"),
        (long, "", "", "--exclude D"),
    ] {
        let text =
            |input: &str, flags: String| fit(input, &format!("{flags} --draws 200 --json")).done().stdout;
        let reopened = text(&text(table, format!("{both} {replaced}")), change.to_owned());
        let change = change.replace("--studies-only --include B", "");
        let expected = results(&fit_json(table, &format!("{both} {change} --draws 200")));
        assert_eq!(results(&serde_json::from_str(&reopened).unwrap()), expected, "{both} {change}");
        assert_eq!(results(&fit_json(&reopened, "")), expected, "{both} {change}");
        verifies(&reopened);
    }
}

#[test]
fn it_names_its_table_and_keeps_its_dates() {
    let record = fit_json(DRIFT, "--covariate date --repeats same-laboratory --estimator reml");
    let text = fit(&record.to_string(), "").done().stdout;
    assert!(
        text.contains("date = 2024-01-06") && text.contains(record["input"]["sha256"].as_str().unwrap()),
        "{text}"
    );
}

#[test]
fn it_keeps_the_model_of_a_program_s_spec() {
    let mut spec = Spec::new(2).unwrap();
    for i in 0..6 {
        spec.add_study(None, &[f64::from(i).sin(), f64::from(i * i).cos()], &[0.04, 0.01, 0.01, 0.09])
            .unwrap();
    }
    spec.set_prior(Prior::HalfNormal);
    spec.set_structure(Structure::Exponential);
    spec.set_tau_scale(&[0.3, 2.0]).unwrap();
    spec.set_positions(&[1.0, 4.0]).unwrap();
    for is_separate in ["false", "true"] {
        let mut settings = Settings::new();
        for (name, value) in [("draws", "200"), ("separately", is_separate), ("no-leave-one-out", "true")] {
            settings.set(name, value).unwrap();
        }
        let record = Analysis::from_spec(&spec, &settings).unwrap().render("json").unwrap();
        let record: Value = serde_json::from_slice(&record).unwrap();
        let reopened = fit_json(&record.to_string(), "");
        assert_eq!(results(&reopened), results(&record));
        verifies(&reopened.to_string());
    }
}

#[test]
fn records_of_earlier_formats_reopen() {
    for folder in ["records_format_1", "records_format_2/agree"] {
        for entry in
            fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(folder)).unwrap()
        {
            let text = fs::read_to_string(entry.unwrap().path()).unwrap();
            let (old, new): (Value, _) = (serde_json::from_str(&text).unwrap(), fit_json(&text, ""));
            for key in ["/studies/0/values", "/studies/2/included", "/model/prior", "/model/family"] {
                assert_eq!(old.pointer(key), new.pointer(key), "{key}");
            }
            if old["consensus"].is_null() {
                continue;
            }
            let [value, error] = ["estimate", "mcse_estimate"]
                .map(|key| [&old, &new].map(|all| number(&all["consensus"][key][0])));
            let allowed = 6.0 * error[0].hypot(error[1]) + 1e-4 * number(&new["consensus"]["expanded"][0]);
            assert!((value[0] - value[1]).abs() <= allowed, "{value:?} {error:?}");
        }
    }
}

#[test]
fn what_only_its_table_could_tell_is_refused() {
    let record = |table, flags: &str| fit_json(table, &format!("{flags} --estimator reml")).to_string();
    let plain = record(COMPARISON, "");
    fit(&plain, "--coverage-factor 2").failed(1, &["--coverage-factor", "original table"]);
    fit(&plain, "--exclude Z").failed(1, &["no study", "\"Z\""]);
    fit(&plain, "--exclude A --include A").failed(1, &["both"]);
    fit(&record(COMPARISON, "--separately"), "--studies-only").failed(1, &["with --separately"]);
    fit(&record(REFLECTION, "--by frequency"), "--separately").failed(1, &["without --separately"]);
    let pooled = record(ALLOY, "--repeats replicates --pool-repeatability --separately");
    fit(&pooled, "--exclude Aster").failed(1, &["pooled repeatability"]);
    fit(COMPARISON, "--studies-only").failed(1, &["this is a table"]);
    fit("{\"lab\": \"A\"}", "").failed(1, &["not a record"]);
}
