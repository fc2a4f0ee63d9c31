//! Exit statuses, and what goes to which stream.

use std::io::Write;

use crate::common::{HYPERTENSION, fit, fit_json, mvrem, run};

const TWO_STUDIES: &str = "study,x1,x2,u1,u2,r12\nA,1,2,0.1,0.1,0\nB,2,3.5,0.1,0.2,0.5\n";

#[test]
fn a_sound_run_writes_nothing_to_standard_error() {
    assert_eq!(fit(HYPERTENSION, "").done().stderr, "");
}

#[test]
fn every_setting_is_a_flag_and_is_in_the_manual() {
    let help = run(mvrem().args(["fit", "--help"]), "").done().stdout;
    let pages = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/docs")).unwrap();
    let pages = pages.map(|page| page.unwrap().path()).filter(|path| path.extension().unwrap() == "md");
    let manual: String = pages.map(|path| std::fs::read_to_string(path).unwrap()).collect();
    for setting in mvrem::Settings::list() {
        let flag = format!("--{}", setting.name());
        assert!(
            help.contains(&flag) && help.contains(setting.help()) && manual.contains(&format!("`{flag}")),
            "{flag}"
        );
    }
}

#[test]
fn wrong_flags_are_usage_errors_that_name_the_flag() {
    run(&mut mvrem(), "").failed(2, &["fit"]);
    for (flags, part) in [
        ("--prior flat", "jeffreys"),
        ("--family t", "--dof"),
        ("--dof 3", "--family t"),
        ("--family t --dof -1", "degrees of freedom"),
        ("--family power-exponential", "--shape"),
        ("--level 95", "0.95"),
        ("--beta 0.01", "--interval lower-tail"),
        ("--interval lower-tail --beta 0.2", "--beta"),
        ("--correlation 1.5", "-1 to 1"),
        ("--coverage-factor 0", "--coverage-factor"),
        ("--chains 0", "--chains"),
        ("--draws 0", "--draws"),
        ("--threads 0", "--threads"),
        ("--thin 0", "--thin"),
        ("--digits 0", "--digits"),
        ("--max-draws 10", "--digits"),
        ("--combination 0,0", "--combination"),
        ("--frequentist-only --prediction", "--prediction"),
        ("--save-draws -", "--save-draws"),
        ("--correlation-table -", "once"),
    ] {
        fit(HYPERTENSION, flags).failed(2, &[part]);
    }
}

#[test]
fn what_does_not_fit_the_data_is_refused() {
    fit("", "--json").failed(1, &["standard input", "no table"]);
    fit("study,x1,u1\nA,1,-2", "").failed(1, &["\"A\"", "line 2, column 3"]);
    fit(HYPERTENSION, "--combination 1,2,3").failed(1, &["3 coefficients for 2"]);
    fit(HYPERTENSION, "--bilateral NPL").failed(1, &["--bilateral", "\"NPL\""]);
    fit(HYPERTENSION, "--start 1,2,3").failed(1, &["start"]);
    run(mvrem().args(["fit", "no such file.csv"]), "").failed(1, &["no such file.csv"]);
}

#[test]
fn a_refused_posterior_points_to_the_estimates_that_need_none() {
    fit(TWO_STUDIES, "").failed(1, &["improper", "--frequentist-only"]);
    let json = fit_json(TWO_STUDIES, "--frequentist-only");
    assert!(json["frequentist"]["reml"]["estimate"][1].is_f64());
    assert_eq!((json["variables"].to_string(), json["equivalence"].to_string()), ("{}".into(), "[]".into()));
    fit("x1,x2,u1,u2\n1,,1,\n2,,1,", "--frequentist-only").failed(1, &["outcome 2"]);
}

#[test]
fn singular_matrices_are_refused_with_both_laboratories() {
    let Some(path) = crate::data::data_path("ccauv_v_k1.csv") else { return };
    run(mvrem().arg("fit").arg(path), "").failed(1, &["BNM-CESTA", "NMIJ", "singular"]);
}

#[test]
fn warnings_go_to_standard_error_and_into_the_json() {
    let run = fit(&format!("{HYPERTENSION}11,NA,NA,NA,NA,NA\n"), "--draws 20 --json");
    let stderr = run.stderr.clone();
    let json = run.json();
    let warnings = json["warnings"].as_array().unwrap().iter();
    assert_eq!(
        warnings.map(|warning| format!("warning: {}\n", warning.as_str().unwrap())).collect::<String>(),
        stderr
    );
    assert!(stderr.contains("line 12 holds no result") && stderr.contains("effective draws"), "{stderr}");
}

#[test]
fn a_reader_that_has_left_is_no_failure() {
    let mut child = mvrem().args(["fit", "-", "--draws", "10"]).spawn().unwrap();
    drop((child.stdout.take(), child.stderr.take()));
    child.stdin.take().unwrap().write_all(HYPERTENSION.as_bytes()).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(0));
}

#[test]
fn endless_input_is_refused_at_the_limit() {
    let mut child = mvrem().args(["fit", "-"]).spawn().unwrap();
    let (mut stdin, block) = (child.stdin.take().unwrap(), "A,1,0.1\n".repeat(1 << 17));
    let mebibytes = (0..1_000).take_while(|_| stdin.write_all(block.as_bytes()).is_ok()).count();
    drop(stdin);
    let output = child.wait_with_output().unwrap();
    assert!(mebibytes <= 33, "{mebibytes}");
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("32 MiB"));
}
