//! `--separately`.

use std::fmt::Write;

use serde_json::Value;

use crate::common::{fit, fit_json, folder, mvrem, numbers, run};

const SPECTRUM: &str = include_str!("../../examples/spectrum.csv");

/// The rows of one outcome.
fn only(outcome: &str) -> String {
    let is_kept = |line: &&str| line.starts_with("lab,") || line.contains(&format!(",{outcome},"));
    SPECTRUM.lines().filter(is_kept).flat_map(|line| [line, "\n"]).collect()
}

#[test]
fn each_outcome_has_the_results_of_its_own_fit() {
    let models = [
        "",
        "--prior half-normal --leave-one-out",
        "--estimator reml --bilateral B",
        "--effects laplace --draws 300",
    ];
    for flags in models {
        let whole = fit_json(SPECTRUM, &format!("--separately {flags}"));
        assert_eq!(
            [&whole["separate"], &whole["outcomes"]].map(|list| list.as_array().unwrap().len()),
            [8, 8]
        );
        let (part, alone) = (&whole["separate"][5], fit_json(&only("315 Hz"), flags));
        for key in [
            "outcomes",
            "method",
            "consensus",
            "consistency",
            "equivalence",
            "leave_one_out",
            "bilateral",
            "weights",
        ] {
            assert_eq!(part[key], alone[key], "{key} with {flags}");
        }
        assert_eq!(part["model"]["tau_scale"], alone["model"]["tau_scale"]);
        assert_eq!(part["variables"]["mu[1]"]["rhat"].is_null(), part["method"] != "sampling");
    }
}

#[test]
fn threads_change_nothing() {
    let [one, three] = ["1", "3"]
        .map(|threads| fit(SPECTRUM, &format!("--separately --json --threads {threads}")).done().stdout);
    assert_eq!(one, three);
}

#[test]
fn each_outcome_can_have_its_own_scale() {
    let result = fit_json(SPECTRUM, "--separately --prior half-normal --tau-scale 1,2,3,4,5,6,7,8");
    assert_eq!(numbers(&result["separate"][2]["model"]["tau_scale"]), [3.0]);
    let flags = [
        "fit",
        "-",
        "--separately",
        "--prior",
        "half-normal",
        "--tau-scale",
        "1,2,3,4,5,6,7,8",
        "--save-tables",
        ".",
    ];
    let place = folder("scales");
    run(mvrem().current_dir(&place).args(flags), SPECTRUM).done();
    let mut saved = csv::Reader::from_path(place.join("reference-value.csv")).unwrap();
    let third: std::collections::HashMap<String, String> = saved.deserialize().nth(2).unwrap().unwrap();
    assert_eq!(third["scale"].parse(), Ok(3.0));
    fit(SPECTRUM, "--separately --prior half-normal --tau-scale 1,2").failed(1, &["2 values for 8 outcomes"]);
}

#[test]
fn a_refused_outcome_does_not_stop_the_others() {
    let table = format!("{SPECTRUM}A,lonely,1,1,g\nA,exact,1,0,g\nB,exact,2,1,g\nC,exact,3,1,g\n");
    let text = fit(&table, "--separately --bilateral F").done();
    assert!(
        text.stderr.contains("outcome \"lonely\": refused")
            && text.stderr.contains("outcome \"exact\": refused")
    );
    assert_eq!(text.stdout.lines().filter(|line| line.ends_with("refused")).count(), 2, "{}", text.stdout);
    let result = fit_json(&table, "--separately");
    let [good, bad] = [7, 8].map(|j| &result["separate"][j]);
    assert!(good["refusal"].is_null() && good["consensus"].is_object());
    assert!(
        bad["refusal"].is_string()
            && bad["consensus"] == Value::Null
            && bad["outcomes"][0]["name"] == "lonely"
    );

    fit("lab,measurand,value,u\nA,one,1,1\nA,two,1,1\n", "--separately")
        .failed(1, &["every outcome is refused"]);
    fit(SPECTRUM, "--separately --bilateral Z").failed(1, &["\"Z\""]);
}

#[test]
fn many_outcomes_have_one_table_of_each_kind_and_a_plot_for_each_laboratory() {
    const OUTCOMES: usize = 60;
    let mut table = String::from("lab,measurand,value,u\n");
    for (j, lab) in (0..OUTCOMES).flat_map(|j| (0..5).map(move |lab| (j, lab))) {
        writeln!(table, "L{lab},f{j},{},0.5", (7 * j + 3 * lab * lab) % 5).unwrap();
    }
    let place = folder("separately");
    let flags = [
        "fit",
        "-",
        "--separately",
        "--verbose",
        "--save-tables",
        "tables",
        "--save-plots",
        "plots",
        "--report",
        "report.html",
    ];
    let text = run(mvrem().current_dir(&place).args(flags), &table).done().stdout;
    assert_eq!(
        text.lines().filter(|line| line.contains(" L3  ") && line.ends_with(['s', 'S'])).count(),
        OUTCOMES
    );
    let lines = |file: &str| std::fs::read_to_string(place.join(file)).unwrap().lines().count();
    assert_eq!(
        [lines("tables/reference-value.csv"), lines("tables/equivalence.csv")],
        [1 + OUTCOMES, 1 + 5 * OUTCOMES]
    );
    let plots = std::fs::read_dir(place.join("plots")).unwrap().map(|entry| entry.unwrap().file_name());
    assert_eq!(plots.filter(|name| name.to_string_lossy().starts_with("equivalence-")).count(), 5);
    assert!(
        std::fs::read_to_string(place.join("report.html")).unwrap().contains("D of L4 along the outcomes")
    );
}

#[cfg(target_os = "linux")]
#[test]
fn many_outcomes_under_a_memory_cap_are_fitted_or_refused() {
    let mut table = String::from("lab,measurand,value,u\n");
    for (j, lab) in (0..2_000).flat_map(|j| (0..6).map(move |lab| (j, lab))) {
        writeln!(table, "L{lab},f{j},{},0.5", (7 * j + 3 * lab * lab) % 5).unwrap();
    }
    let place = folder("cap");
    std::fs::write(place.join("in.csv"), table).unwrap();
    let ends = [60, 70, 80, 90, 1_000].map(|megabytes| {
        let script = format!(r#"ulimit -v {megabytes}000; exec "$0" fit in.csv --separately --estimator common-effect --threads 1"#);
        let mut shell = std::process::Command::new("sh");
        let output = shell.current_dir(&place).args(["-c", &script, env!("CARGO_BIN_EXE_mvrem")]).output().unwrap();
        let is_refused = String::from_utf8_lossy(&output.stderr).contains("could not be reserved");
        assert_eq!(output.status.code(), Some(i32::from(is_refused)), "{megabytes} MB");
        is_refused
    });
    assert!(ends[0] && !ends[4], "{ends:?}");
}

#[test]
fn the_first_outcome_does_not_hide_what_the_others_are_judged_by() {
    // Copper is refused, and then has too few laboratories to leave one out.
    for copper in [",", "10.2,0.1"] {
        let table = format!(
            "lab,Cu,u_Cu,Zn,u_Zn\nA,10.1,0.1,10.0,0.1\nB,{copper},10.1,0.1\nC,,,9.9,0.1\nD,,,11,0.1\nE,,,10.05,0.1\n"
        );
        let text = fit(&table, "--separately").done().stdout.split_whitespace().collect::<Vec<_>>().join(" ");
        for words in [
            "each left out in turn, 1 of 5",
            "U(D) U0(D) on its own left out among others",
            "on its own: |D| ≤ U0(D).",
            "among others: |D| ≤ U(D) in the fit without it.",
        ] {
            assert!(text.contains(words), "{words} in {text}");
        }
    }
}
