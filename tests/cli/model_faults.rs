//! Made-up tables on which a plausible model gives a wrong number, each with the right one.

use std::path::Path;

use serde_json::{Value, json};

use crate::common::{Run, fit, fit_json, mvrem, number, numbers, run};

/// `mvrem fit` in the folder of these tables.
fn fit_file(arguments: &str) -> Run {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/faults");
    run(mvrem().current_dir(folder).arg("fit").args(arguments.split_whitespace()), "")
}

fn json(arguments: &str) -> Value {
    fit_file(&format!("{arguments} --json")).json()
}

#[track_caller]
fn assert_near(found: &Value, expected: f64, tolerance: f64) {
    let found = numbers(found)[0];
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected} ± {tolerance}");
}

#[test]
fn degrees_of_freedom_do_not_average_a_shared_calibrant_away() {
    for between in ["sources.csv", "pairs.csv --use-dof"] {
        let result = json(&format!("one_calibrant.csv --no-leave-one-out --between one_calibrant_{between}"));
        // 0.5 is shared, and each of the eight has 0.1 of its own with 4 degrees of freedom.
        assert_near(&result["consensus"]["standard"], 0.505, 0.005);
        assert_near(&result["equivalence"][0]["expanded_without_dark"], 0.27, 0.02);
    }
    let pairs = "one_calibrant.csv --between one_calibrant_pairs.csv --no-equivalence --draws 300";
    assert_near(&json(pairs)["model"]["own_shares"][0]["c"], 1.0 - 0.961_168_781_2, 1e-12);
    assert!(fit_file(pairs).done().stdout.contains("c = 0.0388"));
}

#[test]
fn few_degrees_of_freedom_excuse_no_outlier() {
    let table = "lab,x,u,dof\nA,0.1,1,\nB,-0.3,1,\nC,0.4,1,\nD,0.2,1,\nE,-0.5,1,\nF,0,1,\nG,100,1,2\n";
    for law in ["predictive", "residual"] {
        let degree = &fit_json(table, &format!("--equivalence {law} --no-leave-one-out"))["equivalence"][6];
        // That of a t with 2 degrees of freedom is 4.30, and the consensus adds a little.
        assert_near(&degree["expanded_without_dark"], 4.5, 0.4);
        assert_eq!([&degree["standard"], &degree["verdicts"]["own"]], [&json!([null]), &json!([false])]);
    }
}

#[test]
fn degrees_of_freedom_are_used_unless_they_are_ignored_or_cannot_be() {
    let table = "lab,x,u,dof\nA,1,1,2\nB,9,1,2\nC,4,1,9\nD,3,1,\nE,2,1,3\n";
    let quick = "--no-leave-one-out --draws 500";
    let result = |flags: &str| fit_json(table, &format!("{flags} {quick}"));
    let without_dof =
        |flags: &str| fit_json("lab,x,u\nA,1,1\nB,9,1\nC,4,1\nD,3,1\nE,2,1\n", &format!("{flags} {quick}"));
    let plain = without_dof("");
    let (used, ignored) = (result(""), result("--ignore-dof"));
    assert_eq!([&used["model"]["use_dof"], &ignored["model"]["use_dof"]], [true, false]);
    assert!(number(&used["consistency"]["p_value"]) > 100.0 * number(&plain["consistency"]["p_value"]));
    for key in ["consensus", "equivalence", "consistency", "warnings", "method"] {
        assert_eq!(ignored[key], plain[key], "{key}");
    }
    assert_eq!(result("--sampler gibbs")["consensus"], without_dof("--sampler gibbs")["consensus"]);
    for flags in ["--family t --dof 4", "--sampler gibbs", "--estimator reml", "--frequentist-only"] {
        let other = fit_json(table, flags);
        assert!(other["warnings"].to_string().contains("cannot use the degrees of freedom"), "{flags}");
        assert_eq!(
            [&other["model"]["use_dof"], &other["consistency"]],
            [&json!(false), &used["consistency"]]
        );
        let refusal = fit(table, &format!("{flags} --use-dof"));
        assert!(refusal.status > 0 && refusal.stdout.is_empty(), "{flags}");
    }
    fit(table, "--use-dof --ignore-dof").failed(2, &["--use-dof", "--ignore-dof"]);
}

#[test]
fn the_scale_of_a_proper_prior_follows_the_residuals() {
    let consensus = &json("two_agree_one_far.csv --prior half-normal")["consensus"];
    assert!(number(&consensus["lower"][0]) < 10.0 && number(&consensus["upper"][0]) > 12.0);

    let flags = "--covariate loop --prior half-normal";
    let far = json(&format!("loops_far_apart.csv {flags}"));
    let near = fit_json("study,x1,u1,loop\nA,10,.05,0\nB,10.08,.05,0\nC,10.03,.05,1\nD,9.96,.05,1\n", flags);
    // The residuals are ±0.04 and ±0.035, with 2 degrees of freedom.
    assert_near(&far["model"]["tau_scale"], 2.0 * f64::hypot(0.04, 0.035), 1e-12);
    assert_near(&far["consensus"]["standard"], number(&near["consensus"]["standard"][0]), 1e-5);
}

#[test]
fn a_pilot_has_one_vote_and_shows_the_instability() {
    let pilot = json("pilot_six_times.csv --repeats same-laboratory --estimator common-effect");
    assert_near(&pilot["consensus"]["estimate"], (10.30 + 10.10 + 10.15 + 10.12) / 4.0, 1e-12);
    assert_near(&pilot["consensus"]["standard"], 0.05, 1e-12);

    let unstable = "unstable_standard.csv --repeats same-laboratory";
    let (found, stable) = (json(unstable), json(&format!("{unstable} --instability 0")));
    assert_near(&found["model"]["instability"], 0.050, 0.0005);
    assert!(number(&found["consensus"]["standard"][0]) > 0.0177);
    assert!(number(&stable["consensus"]["standard"][0]) < 0.005);
    assert!(found["model"]["instability_dof"][0].is_u64() && stable["model"]["instability_dof"][0].is_null());
    assert!(fit_file(unstable).done().stdout.contains("instability is taken as 0.05"));
    fit_file(&format!("{unstable} --instability=-1")).failed(2, &["--instability"]);

    // The fit without the pilot keeps what the pilot has shown.
    let omega = number(&found["model"]["instability"][0]);
    let without = json(&format!("{unstable} --exclude Pilot --instability {omega}"));
    let expected = number(&without["equivalence"][0]["expanded"][0]);
    assert_near(&found["leave_one_out"][0]["expanded"], expected, 2e-4 * expected);
}

#[test]
fn a_leave_one_out_degree_is_that_of_the_fit_with_the_laboratory_excluded() {
    let flags = "third_sets_the_scale.csv --prior half-normal";
    let (all, without) = (json(&format!("{flags} --leave-one-out")), json(&format!("{flags} --exclude C")));
    assert!(number(&all["model"]["tau_scale"][0]) > 2.0 * number(&without["model"]["tau_scale"][0]));
    assert_near(&all["leave_one_out"][2]["en"], number(&without["equivalence"][2]["en"][0]), 1e-4);
}

#[test]
fn the_moment_estimate_is_free_of_units() {
    let [milligrams, micrograms] =
        ["mg", "ug"].map(|unit| json(&format!("moments_{unit}.csv --estimator moments")));
    assert!(milligrams["warnings"].to_string().contains("negative eigenvalues"));
    for key in ["estimate", "standard"] {
        assert_near(&micrograms["consensus"][key], number(&milligrams["consensus"][key][0]), 1e-10);
    }
}

#[test]
fn a_study_alone_in_its_level_has_no_degree_of_equivalence() {
    let table = include_str!("../data/faults/alone_in_its_level.csv");
    let deleted = fit_json(table.trim_end().rsplit_once('\n').unwrap().0, "");
    for flags in ["", "--exclude F", "--estimator reml", "--estimator reml --exclude F"] {
        let result = fit_json(table, &format!("--covariate method --leave-one-out --bilateral A {flags}"));
        for (key, row) in [("equivalence", 6), ("leave_one_out", 6), ("bilateral", 5)] {
            assert!(result[key][row]["d"][0].is_null() && result[key][1]["d"][0].is_f64(), "{flags}: {key}");
        }
        let warnings = result["warnings"].to_string();
        assert!(
            warnings.contains("has no degree of equivalence") && !warnings.contains("left out"),
            "{warnings}"
        );
        if flags == "--exclude F" {
            assert_eq!(result["consensus"], deleted["consensus"]);
        }
    }
}

#[test]
fn replicates_that_agree_are_consistent_by_their_degrees_of_freedom() {
    let test =
        &json("replicates_that_agree.csv --repeats replicates --no-equivalence --draws 300")["consistency"];
    assert_near(&test["chi_squared"], 250.0, 0.5);
    assert_near(&test["chi_squared_with_dof"], 14.66, 0.005);
    assert_near(&test["p_value"], 0.04, 0.005);
}

#[test]
fn one_of_four_that_is_off_fails_among_the_others() {
    let result = json("one_of_four_is_off.csv");
    let verdicts =
        result["equivalence"].as_array().unwrap().iter().map(|degree| &degree["verdicts"]["among_others"][0]);
    assert!(verdicts.eq(&[true, true, true, false]));
}
