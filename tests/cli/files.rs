//! The files that are read and written.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use mvrem::{Model, Options, Settings};

use crate::common::{HYPERTENSION, Run, fit_json, folder, mvrem, numbers, run};
use crate::data;

fn fit_in(folder: &Path, arguments: &str) -> Run {
    run(mvrem().current_dir(folder).arg("fit").args(arguments.split_whitespace()), HYPERTENSION)
}

#[test]
fn saved_draws_are_the_library_s_to_the_bit() {
    let folder = folder("saved");
    fs::write(folder.join("draws.csv"), "older and longer\n".repeat(100_000)).unwrap();
    fit_in(&folder, "- --chains 3 --draws 50 --seed 7 --save-draws draws.csv").done();
    let mut options = Options::new();
    options.set_chains(3).unwrap();
    options.set_draws(50).unwrap();
    options.set_seed(7);
    let draws = Model::new(&data::hypertension()).unwrap().sample(&options).unwrap();

    let text = fs::read_to_string(folder.join("draws.csv")).unwrap();
    assert!(text.starts_with(
        r#".chain,.iteration,.draw,mu[1],mu[2],"psi[1,1]","psi[2,1]","psi[2,2]",tau[1],tau[2],"rho[2,1]""#
    ));
    let rows: Vec<Vec<f64>> = text
        .lines()
        .skip(1)
        .map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect())
        .collect();
    assert_eq!(
        (&rows[0][..3], &rows[50][..3], &rows[149][..3]),
        (&[1.0; 3][..], &[2.0, 1.0, 51.0][..], &[3.0, 50.0, 150.0][..])
    );
    for (column, variable) in (3..).zip(draws.model().variables()) {
        assert_eq!(rows.iter().map(|row| row[column]).collect::<Vec<_>>(), *draws.values(variable).unwrap());
    }
}

#[test]
fn an_input_is_never_overwritten() {
    let folder = folder("overwrite");
    fs::write(folder.join("data.csv"), HYPERTENSION).unwrap();
    fs::hard_link(folder.join("data.csv"), folder.join("link.csv")).unwrap();
    for arguments in [
        "data.csv --save-draws ./data.csv",
        "data.csv --save-draws link.csv",
        "- --correlation-table data.csv --save-draws data.csv",
    ] {
        fit_in(&folder, arguments).failed(1, &["--save-draws", "input"]);
    }
    let mut redirected = mvrem();
    redirected.stdin(fs::File::open(folder.join("data.csv")).unwrap());
    run(redirected.current_dir(&folder).args(["fit", "-", "--save-draws", "data.csv"]), "")
        .failed(1, &["input"]);
    assert_eq!(fs::read_to_string(folder.join("data.csv")).unwrap(), HYPERTENSION);
}

#[test]
fn draws_that_were_not_kept_are_no_success() {
    let folder = folder("no-draws");
    fs::write(folder.join("in.csv"), "lab,x,u,g\nA,1,1,a\nB,2,1,a\nC,4,1,a\nA,1,1,b\nB,3,1,b\nC,4,1,b\n")
        .unwrap();
    let run = fit_in(&folder, "in.csv --by g --draws 200 --no-equivalence --save-draws draws.csv");
    assert!(run.status != 0 && run.stderr.contains("--save-draws"), "{}", run.stderr);
    assert!(!folder.join("draws.csv").exists());
}

#[test]
fn outputs_are_checked_first_and_untouched_by_a_refusal() {
    let folder = folder("checked");
    fit_in(&folder, "- --bilateral nobody --save-draws missing/draws.csv").failed(1, &["cannot be written"]);
    fit_in(&folder, "- --save-draws .").failed(1, &["cannot be written"]);
    fs::write(folder.join("old.csv"), "kept").unwrap();
    fit_in(&folder, "- --bilateral nobody --save-draws old.csv").failed(1, &["nobody"]);
    fit_in(&folder, "- --bilateral nobody --save-draws new.csv").failed(1, &["nobody"]);
    assert_eq!(fs::read_to_string(folder.join("old.csv")).unwrap(), "kept");
    assert!(!folder.join("new.csv").exists());
}

#[test]
fn long_form_in_two_files_gives_the_result_of_the_clean_file() {
    let folder = folder("long");
    let (mut results, mut correlations) =
        (String::from("Labor;Messgröße;Wert;u\r\n"), String::from("lab\tr\n"));
    for line in HYPERTENSION.lines().skip(1) {
        let cell: Vec<&str> = line.split(',').collect();
        results +=
            &format!("{0};SBP;{1};{3}\r\n{0};DBP;{2};{4}\r\n", cell[0], cell[1], cell[2], cell[3], cell[4])
                .replace('.', ",");
        correlations += &format!("{}\t{}\n", cell[0], cell[5]);
    }
    fs::write(folder.join("results.csv"), results).unwrap();
    fs::write(folder.join("r.txt"), correlations).unwrap();
    let long = fit_in(&folder, "results.csv --correlation-table r.txt --draws 200 --json").json();
    let clean = fit_json(HYPERTENSION, "--draws 200");
    for key in ["studies", "variables", "consensus", "equivalence"] {
        assert_eq!(long[key], clean[key]);
    }
    assert_eq!(
        [&long["input"]["form"], &long["input"]["decimal"], &long["outcomes"][1]["name"]],
        ["long", "comma", "DBP"]
    );
}

#[test]
fn every_data_set_is_read_as_its_layout_says() {
    let names = "hypertension p10_n50 p1_n10 two_modes_made_up berkey98 fibrinogen hsls iridium kc_gauge kc_k30_lead_wine \
                 newton_g_si p53 platinum rd_rdstar rmstudy_cu_mn smoking upb_kamo1996";
    for name in names.split(' ').map(|name| format!("{name}.csv")) {
        let Some(path) = data::data_path(&name) else { continue };
        let read = |flags: &[&str]| {
            run(mvrem().arg("fit").arg(&path).args(["--frequentist-only", "--json"]).args(flags), "")
        };
        // Only a table without correlations takes the flag.
        let json = Some(read(&["--correlation", "0.3"]))
            .filter(|run| run.status == 0)
            .unwrap_or_else(|| read(&[]))
            .json();
        let spec = data::read_with(&name, 0.3, 1.0).unwrap();
        assert_eq!(json["studies"].as_array().unwrap().len(), spec.studies().len());
        for (index, study) in spec.studies().iter().enumerate() {
            let (read, bits) = (&json["studies"][index], |numbers: &[f64]| format!("{numbers:?}"));
            assert_eq!(
                (&read["study"], &read["included"]),
                (&study.label().into(), &study.is_included().into())
            );
            assert_eq!(bits(&numbers(&read["values"])), bits(study.values()), "{name}");
            assert_eq!(numbers(&read["covariance"]), study.covariance(), "{name}");
        }
    }
}

/// The names and the contents of a folder's files.
fn contents(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let entries = fs::read_dir(folder).unwrap().map(Result::unwrap);
    entries.map(|entry| (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap())).collect()
}

const ONE_OUTCOME: &str = "lab,x,u\nA,1,0.1\nB,2,0.1\nC,1.5,0.1\n";

#[test]
fn a_folder_that_is_used_again_keeps_only_this_analysis_and_what_is_not_ours() {
    let folder = folder("again");
    let (used, save) = (folder.join("used"), |flags: &str| fit_in(&folder, &format!("{flags} --draws 50")));
    fs::write(folder.join("one.csv"), ONE_OUTCOME).unwrap();
    save("- --save-tables used --save-plots used").done();
    let first = contents(&used);
    save("- --save-tables used").done();
    assert_eq!(contents(&used), first, "the plots of the same analysis stay");

    let mut others = BTreeMap::new();
    let edited = [&first["correlation.csv"][..], b"checked\n"].concat();
    for (name, bytes) in [
        ("slopes.csv", &b"mine"[..]),
        ("studies-3.svg", &first["studies-2.svg"]),
        ("correlation.csv", &edited),
    ] {
        fs::write(used.join(name), bytes).unwrap();
        others.insert(name.to_owned(), bytes.to_vec());
    }
    assert!(save("one.csv --save-tables used").done().stderr.contains("correlation.csv was edited"));
    save("one.csv --save-tables new").done();
    others.extend(contents(&folder.join("new")));
    assert_eq!(contents(&used), others);

    let refused = save("- --save-tables used");
    assert!(refused.status == 1 && refused.stderr.contains("correlation.csv was edited"));
    assert_eq!(contents(&used), others);
}

#[test]
fn a_folder_of_version_1_0_loses_its_stale_files_too() {
    let folder = folder("unlisted");
    let (used, stored) =
        (folder.join("used"), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/folder_1_0"));
    let mut files = contents(&stored);
    let mut others = BTreeMap::from([
        ("slopes.csv".to_owned(), b"\"outcome\",\"mine\"\n".to_vec()),
        ("trend-1.svg".to_owned(), b"<svg/>".to_vec()),
        ("studies-24.svg".to_owned(), files["studies-2.svg"].clone()),
    ]);
    files.extend(others.clone());
    fs::create_dir(&used).unwrap();
    files.iter().for_each(|(name, bytes)| fs::write(used.join(name), bytes).unwrap());
    fs::write(folder.join("one.csv"), ONE_OUTCOME).unwrap();
    fit_in(&folder, "one.csv --draws 50 --save-tables used --save-tables new").done();
    others.extend(contents(&folder.join("new")));
    assert_eq!(contents(&used), others);
}

#[test]
fn the_short_help_has_twenty_flags_and_the_long_one_all() {
    let flags = |help: &str| {
        let text = run(mvrem().args(["fit", help]), "").done().stdout;
        let names = text.lines().filter_map(|line| line.strip_prefix("      --")?.split(' ').next());
        names.map(str::to_owned).collect::<Vec<_>>()
    };
    let (short, long) = (flags("-h"), flags("--help"));
    assert_eq!(short.len(), 20, "{short:?}");
    assert!(Settings::list().iter().all(|setting| long.contains(&setting.name().to_owned())));
}

#[test]
fn saved_draws_of_a_long_value_have_all_its_digits() {
    let folder = folder("origin");
    let draws = |whole: &str| {
        let rows = ["3.21,0.15", "2.95,0.1", "3.04,0.12", "3.1,0.1"].map(|row| format!("{whole}{row}\n"));
        fs::write(folder.join("in.csv"), format!("x,u\n{}", rows.concat())).unwrap();
        fit_in(&folder, "in.csv --draws 500 --save-draws draws.csv").done();
        let text = fs::read_to_string(folder.join("draws.csv")).unwrap();
        let mu =
            text.lines().skip(1).filter_map(|line| line.split(',').nth(3)?.strip_prefix(whole)?.parse().ok());
        let mut mu: Vec<f64> = mu.collect();
        mu.sort_by(f64::total_cmp);
        mu.dedup();
        mu
    };
    // Doubles lie 0.06 apart there, and would give a few dozen different draws.
    let (long, short) = (draws("42922800422987"), draws(""));
    assert!(long.len() > 1500 && (long[long.len() / 2] - short[short.len() / 2]).abs() < 0.02);
}
