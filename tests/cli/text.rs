//! The tables.

use crate::common::{HYPERTENSION, fit, fit_json, number};

/// The words of the first line that begins with `start`.
fn line<'a>(text: &'a str, start: &str) -> Vec<&'a str> {
    let line =
        text.lines().find(|line| line.trim_start().starts_with(start)).unwrap_or_else(|| panic!("{text}"));
    line.split([' ', ',']).map(|word| word.trim_matches(['[', ']'])).filter(|word| !word.is_empty()).collect()
}

/// The number that is shown, and the unit of its last digit.
fn shown(word: &str) -> (f64, f64) {
    let (mantissa, exponent) = word.split_once('e').unwrap_or((word, "0"));
    let decimals = mantissa.split_once('.').map_or(0, |(_, decimals)| decimals.len() as i32);
    (word.parse().unwrap(), 10f64.powi(exponent.parse::<i32>().unwrap() - decimals))
}

#[test]
fn digits_follow_the_uncertainty_and_stop_above_the_noise_at_any_scale() {
    for (exponent, draws) in [(0, 10_000), (0, 300), (-11, 10_000), (23, 2_000)] {
        let rows = [248, 290, 398, 425, 559, 422, 387, 222]
            .map(|digits| format!("6.67{digits}e{exponent},0.00012e{exponent}\n"));
        let (table, flags) = (format!("x1,u1\n{}", rows.concat()), format!("--draws {draws} --verbose"));
        let (text, json) = (fit(&table, &flags).done().stdout, fit_json(&table, &flags));
        let mu = &json["variables"]["mu[1]"];
        for (word, key) in line(&text, "mu[1]")[1..].iter().zip(["mean", "sd", "median", "lower", "upper"]) {
            let ((value, unit), sd) = (shown(word), number(&mu["sd"]));
            assert!((value - number(&mu[key])).abs() <= 0.501 * unit, "{word} for {key} in {mu}");
            let is_first_digit = 10.0 * unit > sd.max((value - number(&mu["median"])).abs());
            assert!(
                is_first_digit || unit >= 2.0 * number(&mu[format!("mcse_{key}")]),
                "{word} for {key} in {mu}"
            );
            assert!(unit > sd / 100.0 && unit < 3.0 * sd && word.len() < 13, "{word} for {key} in {mu}");
        }
    }
}

#[test]
fn it_says_how_the_file_was_understood() {
    let table = "Round 7\nLab;Pb (mg/kg);U;k;Method\nA;10,1;0,4;2;ICP\nB;10,4;0,6;2;AAS\nC;10,9;0,4;2;ICP\nD;9,9;0,5;2;ICP\n";
    let text = fit(table, "--exclude D --draws 500").done().stdout;
    for part in [
        "4 laboratories (1 excluded)",
        "semicolon-separated, decimal comma",
        "expanded uncertainty: U",
        "divided by each row's k",
        "too few laboratories",
    ] {
        assert!(text.contains(part), "{part}: {text}");
    }
    assert_eq!(line(&text, "Not used"), ["Not", "used", "Method"]);
    assert_eq!(line(&text, "Pb")[..2], ["Pb", "mg/kg"]);
    assert!(
        text.lines().any(|line| line.split_whitespace().take(4).eq(["Pb", "mg/kg", "D", "excluded"])),
        "{text}"
    );
}

#[test]
fn a_discrepant_study_is_marked_and_survives_the_shortening() {
    let rows = (1..=240).map(|lab| format!("Lab{lab},{},1\n", if lab == 37 { 40 } else { lab % 3 }));
    let table = format!("study,x1,u1\n{}", rows.collect::<String>());
    let (short, long) =
        (fit(&table, "--draws 500").done().stdout, fit(&table, "--draws 500 --verbose").done().stdout);
    assert!(line(&short, "Lab37 ").ends_with(&["FAILS", "FAILS"]), "{short}");
    let rows = |text: &str| {
        text.lines().filter(|line| line.starts_with("  Lab") && line.ends_with(['s', 'S'])).count()
    };
    assert_eq!((rows(&short), rows(&long)), (50, 240));
    assert_eq!(long.lines().filter(|line| line.ends_with("FAILS")).count(), 1);
}

#[test]
fn labels_stay_text() {
    let labels = ["=1+1", "\u{1b}[31mred", "two\nlines", "\u{9b}2J\u{202e}", "007", "<b>\"&"];
    let mut table = String::from("study,x1,u1,\u{1b}[2J\n");
    for (index, label) in labels.iter().enumerate() {
        table += &format!("\"{}\",{index},1,\n", label.replace('"', "\"\""));
    }
    for flags in ["--draws 20 --leave-one-out", "--draws 20 --json"] {
        let run = fit(&table, flags).done();
        assert!(!(run.stdout + &run.stderr).contains(['\u{1b}', '\u{9b}', '\u{202e}']), "{flags}");
    }
    let json = fit_json(&table, "--draws 20");
    labels
        .iter()
        .enumerate()
        .for_each(|(index, &label)| assert_eq!(json["equivalence"][index]["study"], label));
}

#[test]
fn every_result_that_is_asked_for_has_a_table() {
    let flags = "--draws 300 --outcome-names SBP,DBP --frequentist --prediction --true-values --leave-one-out --bilateral 1 --combination 1,-0.5";
    let text = fit(HYPERTENSION, flags).done().stdout;
    for part in [
        "Reference value",
        "SBP - 0.5 DBP",
        "1543.40",
        "new laboratory",
        "True values",
        "without its laboratory",
        "Bilateral",
    ] {
        assert!(text.contains(part), "{part}: {text}");
    }
    assert!(text.contains("-9.51  0.73"), "{text}");
}

#[test]
fn the_run_is_shown_only_on_request_or_in_doubt() {
    let shows = |flags: &str| {
        let text = fit(HYPERTENSION, flags).done().stdout;
        ["Posterior\n", "R-hat", "\nRun "].map(|part| text.contains(part))
    };
    assert_eq!([shows(""), shows("--verbose"), shows("--draws 20")], [[false; 3], [true; 3], [true; 3]]);
}
