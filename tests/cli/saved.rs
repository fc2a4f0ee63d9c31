//! The tables and plots that are handed on. `tests/documents` opens them in the programs that they are for.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::common::{HYPERTENSION, Run, fit, fit_json, folder, mvrem, number, numbers, run};

fn fit_in(folder: &Path, table: &str, flags: &str) -> Run {
    run(mvrem().current_dir(folder).args(["fit", "-"]).args(flags.split_whitespace()), table)
}

fn rows(path: PathBuf) -> Vec<HashMap<String, String>> {
    csv::Reader::from_path(path).unwrap().deserialize().map(Result::unwrap).collect()
}

fn names(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .filter(|name| name != ".mvrem.sha256")
        .collect();
    names.sort();
    names
}

#[test]
fn the_tables_hold_the_numbers_of_the_record() {
    let folder = folder("tables");
    fit_in(&folder, HYPERTENSION, "--draws 500 --exclude 3 --leave-one-out --save-tables a/b").done();
    let json = fit_json(HYPERTENSION, "--draws 500 --exclude 3 --leave-one-out --bilateral-all");
    let table = |name: &str| rows(folder.join(format!("a/b/{name}.csv")));
    let cell = |row: &HashMap<String, String>, key: &str| row[key].parse::<f64>().unwrap();

    let (consensus, reference) = (&json["consensus"], number(&json["consensus"]["estimate"][1]).abs());
    let row = &table("reference-value")[1];
    for (column, key) in [("value", "estimate"), ("u", "standard"), ("U", "expanded"), ("lower", "lower")] {
        assert_eq!(cell(row, column), number(&consensus[key][1]));
    }
    assert!((cell(row, "U_rel") * reference / cell(row, "U") - 1.0).abs() < 1e-14);
    assert_eq!(cell(&table("correlation")[1], "x1"), number(&consensus["correlation"][1][0]));

    for (name, key) in [("equivalence", "equivalence"), ("leave-one-out", "leave_one_out")] {
        let (row, degree) = (&table(name)[12], &json[key][2]);
        assert_eq!(
            [&row["laboratory"], &row["outcome"], &row["included"], &row["x"], &row["u"]],
            ["3", "x2", "no", "-6.01", "1.77"]
        );
        for (column, key) in
            [("D", "d"), ("u(D)", "standard"), ("U(D)", "expanded"), ("U0(D)", "expanded_without_dark")]
        {
            assert_eq!(cell(row, column), number(&degree[key][1]));
        }
        assert!((cell(row, "D_rel") * reference / cell(row, "D") - 1.0).abs() < 1e-14);
    }

    let (matrix, pair) = (table("bilateral-matrix"), &json["bilateral"][1]);
    assert_eq!((matrix.len(), table("bilateral").len(), &pair["other"]), (20, 90, &"3".into()));
    assert_eq!(
        (cell(&matrix[0], "D(3)"), cell(&matrix[2], "D(1)")),
        (number(&pair["d"][0]), -number(&pair["d"][0]))
    );
    assert!((cell(&matrix[0], "D(3)") - (-6.66 + 12.88)).abs() < 1e-12 && matrix[0]["D(1)"].is_empty());
    assert_eq!([cell(&matrix[0], "U(3)"), cell(&matrix[2], "U(1)")], [number(&pair["expanded"][0]); 2]);
}

#[test]
fn a_label_is_never_a_formula_and_warnings_travel_with_the_tables() {
    let (folder, table) = (folder("formulas"), "lab,x,u\n=1+1,1,1\n@A,2,1\n+B,3,1\n");
    fit_in(&folder, table, "--draws 30 --save-tables . --save-tables t.xlsx").done();
    let labels: Vec<_> =
        rows(folder.join("equivalence.csv")).iter().map(|row| row["laboratory"].clone()).collect();
    assert_eq!(labels, ["'=1+1", "'@A", "'+B"]);
    assert!(rows(folder.join("about.csv")).iter().any(|row| row["topic"] == "Warning"));
    let mut archive = zip::ZipArchive::new(fs::File::open(folder.join("t.xlsx")).unwrap()).unwrap();
    let workbook: String = (0..archive.len())
        .map(|part| std::io::read_to_string(archive.by_index(part).unwrap()).unwrap())
        .collect();
    assert!(workbook.contains(">=1+1</t>") && !workbook.contains("<f>"));
}

#[test]
fn expand_makes_every_u_k_times_the_standard_uncertainty() {
    let flags = "--draws 300 --expand 2 --bilateral 1 --leave-one-out --prediction";
    let json = fit_json(HYPERTENSION, flags);
    let results = ["equivalence", "leave_one_out", "bilateral"].map(|key| &json[key][1]);
    for result in results.into_iter().chain([&json["consensus"], &json["prediction"]]) {
        assert_eq!(
            numbers(&result["expanded"]),
            numbers(&result["standard"]).iter().map(|u| 2.0 * u).collect::<Vec<_>>()
        );
    }
    let text = fit(HYPERTENSION, flags).done().stdout;
    assert!(text.contains("U (k = 2)") && !text.contains("uncertainty (95 %)"), "{text}");

    let few = fit("lab,x,u\nA,1,1\nB,2,1\n", "--expand 2 --json");
    assert!(few.stderr.contains("there is no U"), "{}", few.stderr);
    assert!(few.json()["consensus"]["expanded"][0].is_null());
    fit(HYPERTENSION, "--expand 0.95").failed(2, &["--level"]);
}

#[test]
fn each_outcome_has_its_own_u() {
    let (text, json) = (fit(HYPERTENSION, "").done().stdout, fit_json(HYPERTENSION, ""));
    let words = |start: &str| -> Vec<&str> {
        text.lines()
            .find(|line| line.split_whitespace().collect::<String>().starts_with(start))
            .unwrap()
            .split_whitespace()
            .collect()
    };
    let (shown, consensus) = (words("x1")[3].parse::<f64>().unwrap(), &json["consensus"]);
    let rectangle = number(&consensus["regions"]["k_rectangle"]) * number(&consensus["standard"][0]);
    assert!(
        (shown - number(&consensus["expanded"][0])).abs() <= 0.05
            && shown < rectangle - 0.2
            && !text.contains('±')
    );
}

#[test]
fn the_report_has_a_title_a_checksum_and_a_matrix_but_no_path() {
    let folder = folder("title");
    fs::create_dir(folder.join("secret")).unwrap();
    fs::write(folder.join("secret/k.csv"), "lab,x,u\nA,1,0.1\nB,2,0.1\nC,1.5,0.1\nD,1.4,0.1\n").unwrap();
    let arguments =
        ["fit", "secret/k.csv", "--draws", "300", "--title", "K1 <draft>", "--report", "secret/k.pdf"];
    assert!(
        run(mvrem().current_dir(&folder).args(arguments), "").done().stderr.contains("--report writes HTML")
    );
    let page = fs::read_to_string(folder.join("secret/k.pdf")).unwrap();
    // From sha256sum.
    let checksum = "a47de8afeba0f8fbcdb6e86949a0b329f1ca926f7515dfbefcd513d7c9774139 k.csv";
    for part in ["<h1>K1 &lt;draft&gt;</h1>", checksum, "Bilateral matrix"] {
        assert!(page.contains(part), "{part}");
    }
    assert!(!page.contains("secret"));
}

#[test]
fn the_headline_counts_who_fails_and_an_excluded_study_sets_no_scale() {
    let folder = folder("headline");
    let rows = (0..12).map(|i| format!("L{i},{},{},0.2,0.2,0\n", f64::from(i).sin(), f64::from(i * i).cos()));
    let table =
        format!("lab,x1,x2,u1,u2,r12\n{}A,2.4,0,0.2,0.2,0\nB,0,2.3,0.2,0.2,0\n", rows.collect::<String>());
    let flags = "--draws 1000 --exclude A --exclude B --json --report r.html --save-plots .";
    let json = fit_in(&folder, &table, flags).json();
    let is_out = |degree: &&serde_json::Value| {
        (0..2).any(|j| number(&degree["d"][j]).abs() > number(&degree["expanded"][j]))
    };
    let count = json["leave_one_out"].as_array().unwrap().iter().filter(is_out).count();
    assert!(count >= 2 && json["verdicts"]["among_others"]["failed"] == count);
    let page = fs::read_to_string(folder.join("r.html")).unwrap();
    assert!(page.contains(&format!("each left out in turn, {count} of 14 laboratories fail")));

    let spread = || {
        let plot = fs::read_to_string(folder.join("equivalence-1.svg")).unwrap();
        let x: Vec<f64> = plot
            .split("cx=\"")
            .skip(1)
            .map(|rest| rest.split('"').next().unwrap().parse().unwrap())
            .collect();
        x[2] - x[5]
    };
    let near = spread();
    fit_in(&folder, &table.replace("A,2.4", "A,15"), flags).done();
    assert!(spread() > 0.9 * near, "{} for {near}", spread());
}

#[test]
fn names_that_cannot_be_served_are_refused_before_the_run() {
    let folder = folder("refused");
    fs::write(folder.join("equivalence.csv"), HYPERTENSION).unwrap();
    fit_in(&folder, HYPERTENSION, "--save-tables t.ods").failed(2, &["FILE.xlsx"]);
    fit_in(&folder, HYPERTENSION, "--save-plots p.png").failed(2, &["folder"]);
    fit_in(&folder, HYPERTENSION, "--save-plots equivalence.csv").failed(1, &["cannot be written"]);
    fit_in(&folder, "", "--save-plots plots --save-tables t.tex").failed(1, &["no table"]);
    assert_eq!(names(&folder), ["equivalence.csv"]);
    let run = run(
        mvrem().current_dir(&folder).args(["fit", "equivalence.csv", "--draws", "50", "--save-tables", "."]),
        "",
    );
    assert!(run.status == 1 && run.stderr.contains("also an input"));
    assert_eq!(fs::read_to_string(folder.join("equivalence.csv")).unwrap(), HYPERTENSION);
}

#[cfg(unix)]
#[test]
fn a_failed_write_loses_neither_the_old_file_nor_the_other_outputs() {
    let folder = folder("full");
    fs::write(folder.join("in.csv"), HYPERTENSION).unwrap();
    fs::write(folder.join("draws.csv"), "kept").unwrap();
    std::os::unix::fs::symlink("real.tex", folder.join("link.tex")).unwrap();
    let script =
        r#"ulimit -f 200; exec "$0" fit in.csv --draws 2000 --save-draws draws.csv --save-tables link.tex"#;
    let mut shell = std::process::Command::new("sh");
    let output =
        shell.current_dir(&folder).args(["-c", script, env!("CARGO_BIN_EXE_mvrem")]).output().unwrap();
    assert!(output.status.code() == Some(1) && output.stdout.starts_with(b"Consensus"), "{output:?}");
    assert_eq!(fs::read_to_string(folder.join("draws.csv")).unwrap(), "kept");
    assert_eq!(names(&folder), ["draws.csv", "in.csv", "link.tex", "real.tex"]);
    assert!(folder.join("link.tex").is_symlink());
}

#[cfg(unix)]
#[test]
fn a_signal_during_a_write_leaves_the_old_file_and_the_results() {
    use std::os::unix::process::ExitStatusExt;
    let folder = folder("interrupted");
    fs::write(folder.join("in.csv"), HYPERTENSION).unwrap();
    fs::write(folder.join("draws.csv"), "kept").unwrap();
    let flags = "fit in.csv --draws 100000 --no-equivalence --save-draws draws.csv";
    let mut child = mvrem().current_dir(&folder).args(flags.split(' ')).spawn().unwrap();
    while names(&folder).len() < 3 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.signal() == Some(2) && output.stdout.starts_with(b"Consensus"), "{output:?}");
    assert_eq!(fs::read_to_string(folder.join("draws.csv")).unwrap(), "kept");
    assert_eq!(names(&folder), ["draws.csv", "in.csv"]);
}

#[test]
fn the_latex_document_words_a_warning_without_flags() {
    let tex = folder("saved-wording").join("t.tex");
    let flags = ["fit", "-", "--method", "quadrature", "--save-tables"];
    let done = run(mvrem().args(flags).arg(&tex), "lab,x,u\nA,10.1,0.1\nB,10.4,0.2\n").done();
    assert!(done.stderr.contains(". --prior half-normal"));
    assert!(
        fs::read_to_string(tex).unwrap().contains(". The setting {\\textquotedblleft}prior = half-normal")
    );
}
