//! The two verdicts, two groups of results, relative degrees, and the digits of a reference point.

use serde_json::{Value, json};

use crate::common::{fit, fit_json, number};

const ONE_OF_FOUR: &str = "lab,value,u\nAster,10.0,0.1\nBirch,10.1,0.1\nCedar,9.9,0.1\nDahlia,11.0,0.1\n";

fn verdicts(record: &Value, which: &str) -> Value {
    record["equivalence"]
        .as_array()
        .unwrap()
        .iter()
        .map(|degree| degree["verdicts"][which][0].clone())
        .collect()
}

fn table(values: impl IntoIterator<Item = f64>, u: f64) -> String {
    let rows = (1..).zip(values).map(|(lab, x): (usize, _)| format!("L{lab},{x},{u}\n"));
    format!("lab,x,u\n{}", rows.collect::<String>())
}

#[test]
fn one_of_four_that_is_ten_u_off_fails_among_the_others() {
    for flags in [
        "",
        "--estimator reml",
        "--estimator moments",
        "--prior half-normal",
        "--expand 2",
        "--method sampling",
    ] {
        let record = fit_json(ONE_OF_FOUR, flags);
        assert_eq!(verdicts(&record, "among_others"), json!([true, true, true, false]), "{flags}");
        assert_eq!(record["verdicts"]["among_others"]["failed"], 1);
    }
    let run = fit(ONE_OF_FOUR, "").done();
    assert!(
        run.stdout.lines().take(4).any(|line| line.ends_with("1 of 4 laboratories fails: Dahlia.")),
        "{}",
        run.stdout
    );
    assert_eq!(run.stderr, "");
}

#[test]
fn the_second_verdict_needs_four_laboratories_and_a_tau() {
    let none = json!([null, null, null, null]);
    let weighted = fit_json(ONE_OF_FOUR, "--estimator common-effect");
    // The weighted mean is 10.25, and U(D) = 1.96 √(0.1² − 0.05²) = 0.17.
    assert_eq!(
        (verdicts(&weighted, "own"), verdicts(&weighted, "among_others")),
        (json!([false, true, false, false]), none)
    );
    let excluded = fit_json(ONE_OF_FOUR, "--exclude Dahlia");
    assert_eq!(verdicts(&excluded, "among_others"), json!([null, null, null, false]));
}

#[test]
fn laboratories_are_left_out_unasked_up_to_a_limit() {
    let left_out = |n: i32, flags: &str| {
        let record = fit_json(&table((0..n).map(|i| f64::from(i).sin()), 0.3), flags);
        assert!(verdicts(&record, "among_others").as_array().unwrap().iter().all(Value::is_boolean));
        !record["leave_one_out"].as_array().unwrap().is_empty()
    };
    let sampled = "--method sampling --draws 200";
    assert!(left_out(200, "--estimator moments") && !left_out(201, "--estimator moments"));
    assert!(
        left_out(12, sampled)
            && !left_out(13, sampled)
            && left_out(13, "")
            && !left_out(13, "--no-leave-one-out")
    );
}

#[test]
fn two_groups_are_warned_of_and_one_wide_group_is_not() {
    let warns = |values: Vec<f64>| {
        fit(&table(values, 0.05), "--estimator moments").done().stderr.contains("two groups")
    };
    let scatter = |i: i32| 0.1 * f64::from(i).sin();
    assert!(warns((0..12).map(|i| scatter(i) + f64::from(i % 3 / 2)).collect()));
    assert!(!warns((0..12).map(|i| 10.0 * scatter(i).powi(3) / 0.01).collect()));
    assert!(!warns((0..12).map(|i| scatter(i) + f64::from(i / 11)).collect()), "one outlier is no group");

    let Ok(mercury) = std::fs::read_to_string(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../shared/data/pt_imep111_mercury.csv"
    )) else {
        return eprintln!("left out: ../shared/data/pt_imep111_mercury.csv");
    };
    let run = fit(&mercury, "--json");
    assert!(run.stderr.contains("two groups") && run.stderr.contains("92 %"), "{}", run.stderr);
    assert!(number(&run.json()["verdicts"]["own"]["failed"]) > 10.0);
}

#[test]
fn the_reference_point_has_the_digits_that_matter() {
    let rows = (0..6).map(|i| {
        format!(
            "L{i},{},{},0.01\n",
            2_460_310.25 + f64::from(i),
            5.0 + f64::from(i) + 0.01 * f64::from(i).sin()
        )
    });
    let text = fit(&format!("lab,JD,x,u\n{}", rows.collect::<String>()), "--covariate JD").done().stdout;
    assert!(text.contains("holds at JD = 2460312.75."), "{text}");
}
