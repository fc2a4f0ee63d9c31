//! `mvrem study`.

use std::path::Path;

use crate::common::{Run, folder, mvrem, run};

const SMALL: &str = "--tau2 0.5,2 --family t,normal --prior jeffreys --sampler gibbs,collapsed \
                     --repetitions 4 --warmup 50 --draws 100 --chains 2 --min-ess 20";

fn study(within: &Path, flags: &str) -> Run {
    run(mvrem().current_dir(within).arg("study").args(flags.split_whitespace()), "")
}

fn rows(csv: &str) -> Vec<csv::StringRecord> {
    csv::Reader::from_reader(csv.as_bytes()).records().map(Result::unwrap).collect()
}

#[test]
fn coverage_is_exact_where_theory_says_so() {
    // With one outcome and no uncertainties, the intervals are those of Student and of χ² in every family.
    let flags = "-p 1 -n 6 --tau2 1e9 --prior reference --sampler gibbs --repetitions 1500 --chains 1 --warmup 0 --draws 1000";
    let rows = rows(&study(&folder("exact"), flags).done().stdout);
    let coverages: Vec<_> = rows.iter().filter(|row| row[7].starts_with("coverage")).collect();
    assert_eq!(coverages.len(), 2 * (2 + 12));
    for row in coverages {
        let [value, error, repetitions] = [9, 10, 11].map(|column| row[column].parse::<f64>().unwrap());
        assert!((value - 0.95).abs() < 4.0 * (0.95 * 0.05 / 1500f64).sqrt(), "{row:?}");
        assert!(repetitions == 1500.0 && (error - (value * (1.0 - value) / repetitions).sqrt()).abs() < 1e-6);
    }
}

#[test]
fn threads_shards_and_other_cells_change_no_byte() {
    let folder = folder("shards");
    let whole = study(&folder, &format!("{SMALL} --threads 1")).done().stdout;
    assert_eq!(study(&folder, &format!("{SMALL} --threads 3")).done().stdout, whole);
    assert_ne!(study(&folder, &format!("{SMALL} --seed 2")).done().stdout, whole);
    assert!(
        rows(&whole)
            .iter()
            .filter(|row| &row[7] == "ess_least")
            .all(|row| row[9].parse::<f64>().unwrap() >= 20.0)
    );
    let part = study(&folder, &SMALL.replace("0.5,2", "2").replace("t,normal", "normal")).done().stdout;
    assert!(part.lines().all(|line| whole.lines().any(|other| other == line)));

    for k in 1..=3 {
        study(&folder, &format!("{SMALL} --shard {k}/3 --output {k}")).done();
    }
    assert_eq!(study(&folder, "--merge 3 1 2").done().stdout, whole);

    study(&folder, &format!("{SMALL} --shard 3/3 --seed 2 --output seed")).done();
    study(&folder, &format!("{SMALL} --shard 6/6 --output split")).done();
    std::fs::write(folder.join("cut"), &std::fs::read(folder.join("3")).unwrap()[..500]).unwrap();
    let third = std::fs::read_to_string(folder.join("3")).unwrap();
    std::fs::write(folder.join("version"), third.replace(env!("CARGO_PKG_VERSION"), "0.9.0")).unwrap();
    std::fs::write(folder.join("format"), third.replace(r#""format":1"#, r#""format":99"#)).unwrap();
    let refusals = [
        ("1 2 version", "and 0.9.0"),
        ("1 2 format", "a later version"),
        ("1 3", "missing: 2/3"),
        ("1 2 3 2", "both shard 2"),
        ("1 2 seed", "--seed=1, --seed=2"),
        ("1 2 split", "into 3 and into 6"),
        ("1 2 cut", "not a whole shard"),
        ("1 2 absent", "cannot be read"),
        ("1 2 3 --output 1", "also an input"),
    ];
    for (files, words) in refusals {
        study(&folder, &format!("--merge {files}")).failed(1, &[words]);
    }
}

#[test]
fn stored_shards_of_format_1_merge_whichever_version_made_them() {
    let (data, folder) =
        (Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/shards_format_1"), folder("stored"));
    let stored = |name: &str| std::fs::read_to_string(data.join(name)).unwrap();
    assert_eq!(study(&data, "--merge 1.json 2.json").done().stdout, stored("whole.csv"));
    for name in ["1.json", "2.json"] {
        std::fs::write(folder.join(name), stored(name).replace("1.0.0", "0.9.0")).unwrap();
    }
    assert_eq!(study(&folder, "--merge 1.json 2.json").done().stdout, stored("whole.csv"));
    std::fs::write(folder.join("2.json"), stored("2.json")).unwrap();
    study(&folder, "--merge 1.json 2.json").failed(1, &["versions 0.9.0 and 1.0.0"]);
}

#[test]
fn bad_designs_are_refused() {
    let folder = folder("designs");
    let misuses = [
        ("--tau2 -1", "--tau2"),
        ("--tau2 1,nan", "--tau2"),
        ("--prior jeffreys,jeffreys", "twice"),
        ("--family power-exponential", "--shape"),
        ("--family normal --dof 4", "--dof"),
        ("--dof 0", "degrees of freedom"),
        ("--outcomes 99999999999", "limit"),
        ("--repetitions 0", "--repetitions"),
        ("--shard 0/3", "K from 1"),
        ("--threads 0", "--threads"),
        ("--merge a --seed 2", "cannot be used with"),
    ];
    for (flags, words) in misuses {
        study(&folder, flags).failed(2, &[words]);
    }
    study(&folder, "--studies 2").failed(1, &["too few studies"]);
}
