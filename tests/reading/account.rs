//! Every cell is used, is harmless by a rule that has a name, or is refused with its place.

use mvrem::Analysis;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};

use super::{close, fault, included, labels, numbers, read, refused, same, seeded, settings, try_read};

const ROWS: &str = "Aster,10.13,0.21\nBirch,10.42,0.33\nCedar,9.81,0.24\nDahlia,10.05,0.41\n";
const HALVED: &str = "x,u\n10.13,0.105\n10.42,0.165\n9.81,0.12\n10.05,0.205\n";

#[test]
fn a_caption_that_lists_the_results_that_count_puts_the_others_in_doubt() {
    let table = |caption: &str| format!("lab,value,u\n{ROWS}\"{caption}\"\n");
    let listing = table("Only Aster, Birch and Dahlia make up the result.");
    assert!(
        try_read(&listing, "").unwrap_err().message().contains("\"Cedar\" is not among those that line 6")
    );
    assert_eq!(included(&read(&listing, "--exclude Cedar").0), [true, true, false, true]);
    for harmless in ["Aster and Birch used isotope dilution.", "Only Aster sent two bottles."] {
        assert_eq!(included(&read(&table(harmless), "").0), [true; 4]);
    }
}

#[test]
fn a_caption_cannot_give_the_uncertainties_another_unit() {
    let table = |caption: &str| format!("lab,value (V),u\n{ROWS}{caption}\n");
    for caption in ["u in µV", "The uncertainties are given in mV."] {
        assert!(
            try_read(table(caption), "")
                .unwrap_err()
                .message()
                .contains("line 6: it gives the uncertainties in")
        );
    }
    for harmless in ["u in V", "Uncertainties in the last column", "Measured in air"] {
        assert_eq!(numbers(&read(&table(harmless), "").0), numbers(&read(&table(""), "").0));
    }
}

#[test]
fn a_first_row_in_words_that_outweighs_numbered_ones_is_in_doubt() {
    let table = |u: f64| {
        format!("lab,x,u\nRezeptur,14.30,{u}\nL1,14.20,0.24\nL2,14.50,0.19\nL3,13.99,0.19\nL4,14.46,0.32\n")
    };
    assert!(try_read(table(0.05), "").unwrap_err().message().contains("\"Rezeptur\""));
    assert_eq!(included(&read(&table(0.17), "").0), [true; 5]);
}

#[test]
fn a_row_in_doubt_is_settled_by_either_flag() {
    for (more, label) in [
        ("Gewichteter Mittelwert,10.0,0.1", "Gewichteter Mittelwert"),
        ("Reference value,10.0,0.1", "Reference value"),
        ("RE Model,10.0,0.1", "RE Model"),
        // The weighted mean, the mean and the sum of the others.
        ("Yhteensä,10.07,0.13", "Yhteensä"),
        ("Keskiarvo,10.10,0.13", "Keskiarvo"),
        ("Összesen,40.41,1.19", "Összesen"),
        ("// Elm,10.0,0.1", "Elm"),
        ("Elm (retracted),10.0,0.1", "Elm (retracted)"),
        ("Elm†,10.0,0.1\n† nicht berücksichtigt", "Elm"),
        ("Elm,10.0,0.1\nThe result of Elm was withdrawn after the deadline.", "Elm"),
    ] {
        let text = format!("lab,value,u\n{ROWS}{more}\n");
        refused("", &[(&text, &["line 6, column 1", label, "--exclude", "--include"])]);
        assert_eq!(
            included(&read(&text, &format!("--exclude \"{label}\"")).0),
            [true, true, true, true, false]
        );
        assert_eq!(included(&read(&text, &format!("--include \"{label}\"")).0), [true; 5]);
    }
    for (heading, usual, mark) in [
        ("Remark", "ok", "Ausreißer"),
        ("outlier", "", "x"),
        ("Rejected?", "0", "1"),
        ("Accepted", "yes", "no"),
        ("Note", "", "not used in the mean"),
        ("Flag", "", "R"),
        ("QC", "passed", "failed"),
        ("Note", "", "QC FAIL"),
        ("Prüfung", "bestanden", "nicht bestanden"),
    ] {
        let text = format!(
            "lab,value,u,{heading}\n{}Elm,10.0,0.1,{mark}\nFir,10.2,0.1,{mark}\n",
            ROWS.replace('\n', &format!(",{usual}\n"))
        );
        refused("", &[(&text, &["line 6, column 4", heading, "\"Elm\"", "\"Fir\""])]);
        assert_eq!(included(&read(&text, "--exclude Elm --include Fir").0)[4..], [false, true]);
    }
    refused("", &[("lab,x,u\n1,10.1,0.2\n#2,10.4,0.2\n3,9.9,0.2", &["line 3", "comment"])]);
    refused(
        "--repeats replicates",
        &[("lab,day,x\nA,1,1.1\nA,2,1.2\nA,avg,1.15", &["line 4", "--exclude \"avg\""])],
    );
    let text = fault("mean_among_replicates.csv");
    let spec = try_read(text, "--repeats replicates --exclude mean --exclude sd").unwrap().0;
    assert_eq!(spec.studies()[0].values(), [10.1]);
}

#[test]
fn a_summary_in_unknown_words_is_found_by_its_form() {
    let rows = "NMIA,10.13,0.21,ICP\nNMIB,10.42,0.33,AAS\nNMIC,9.81,0.24,ICP\nNMID,10.05,0.41,XRF\n";
    let names = ROWS.replace('\n', ",ICP\n");
    for (text, label) in [
        // Words among codes, at either end.
        (format!("{rows}Vertailuarvo,10.15,0.09,-"), "Vertailuarvo"),
        (format!("Vertailuarvo,10.15,0.09,-\n{rows}"), "Vertailuarvo"),
        // After a blank line.
        (format!("{names}\nBest estimate,10.15,0.09,ICP"), "Best estimate"),
        // The weighted mean, at the top and above another row.
        (format!("Yhteensä,10.07,0.13,ICP\n{names}"), "Yhteensä"),
        (format!("{names}Yhteensä,10.07,0.13,ICP\nHajonta,0.25,0.01,ICP"), "Yhteensä"),
        (format!("{names}Gravimetric value,11.5,0.5,ICP"), "Gravimetric value"),
    ] {
        let text = format!("lab,value,u,method\n{text}");
        refused("", &[(&text, &[label, "--exclude"])]);
        assert!(included(&read(&text, &format!("--include \"{label}\"")).0).iter().all(|&counts| counts));
    }
    // A laboratory may be the most precise and lie in the middle.
    for text in [
        format!("{rows}NMIE,10.15,0.09,ICP"),
        format!("Pilot laboratory,10.15,0.09,ICP\n{rows}"),
        format!("{names}Elderflower,10.15,0.09,"),
    ] {
        assert_eq!(included(&read(&format!("lab,value,u,method\n{text}"), "").0), [true; 5]);
    }
}

#[test]
fn a_mark_in_unknown_words_is_found_where_only_outliers_have_one() {
    let table = |usual: &str, last: &str| {
        format!("lab,value,u,huom\n{}{last}", ROWS.replace('\n', &format!(",{usual}\n")))
    };
    for (usual, last) in [
        ("", "Elm,12.9,0.2,hylätty"),
        ("", "Elm,12.9,0.2,?"),
        ("1", "Elm,12.9,0.2,0"),
        ("", "Elm*,12.9,0.2,"),
    ] {
        refused("", &[(&table(usual, last), &["line 6", "Elm", "--exclude"])]);
        assert_eq!(included(&read(&table(usual, last), "--exclude Elm").0)[3..], [true, false]);
        assert_eq!(included(&read(&table(usual, &last.replace("12.9", "10.3")), "").0), [true; 5]);
    }
    assert_eq!(included(&read(&table("ICP", "Elm,12.9,0.2,AAS"), "").0), [true; 5]);
}

#[test]
fn subtotals_and_random_effects_are_found_by_their_numbers() {
    // Each of the two is the weighted mean of the rows above it.
    let text = "lab,x,u\nA,10.12,0.21\nB,9.85,0.15\nC,10.31,0.30\nLEP,9.99,0.11\nD,10.02,0.18\nE,9.74,0.25\nTevatron,9.92,0.15";
    refused("", &[(text, &["line 5", "\"LEP\"", "\"Tevatron\""])]);
    assert_eq!(
        included(&read(text, "--exclude LEP --exclude Tevatron").0).iter().filter(|&&is| is).count(),
        5
    );
    // DerSimonian and Laird's τ² is 0.0625 − 0.01, so that u = 0.25 / √5.
    let rows = "Ash,0.05,0.1\nElm,0.05,0.1\nFir,0.30,0.1\nOak,0.55,0.1\nYew,0.55,0.1";
    refused("", &[(&format!("study,yi,sei\n{rows}\nSatunnais,0.300,0.112"), &["Satunnais", "--exclude"])]);
    read(&format!("study,yi,sei\n{rows}\nSatunnais,0.410,0.112"), "");
}

#[test]
fn a_median_a_copy_and_a_remark_on_the_unit_are_refused() {
    let codes =
        "K1,4.52,0.06\nK2,4.61,0.08\nK3,4.47,0.05\nK4,4.95,0.07\nK5,4.55,0.09\nK6,4.50,0.04\nK7,4.58,0.10";
    let remark = |text: &str| format!("lab,x,u,note\n{}Elm,10.2,3,{text}", ROWS.replace('\n', ",\n"));
    refused(
        "",
        &[
            (&format!("lab,x,u\n{codes}\nOrtanca,4.55,0.04"), &["Ortanca"]),
            (&format!("lab,x,u\n{codes}\n\nAdded amount,4.9,0.1"), &["Added amount"]),
            (&format!("lab,x,u\n{ROWS}MPI Birch,10.42,0.33"), &["MPI Birch", "the name of \"Birch\""]),
            (&remark("uncertainty in percent"), &["line 6", "nothing is converted"]),
            (&remark("reported in mg/L"), &["line 6", "nothing is converted"]),
            (&format!("lab,x,u\n{ROWS}Note: u is in parts per million of the value"), &["relative"]),
            ("lab,Isotope,x,u\nA,a,51,2\nB,a,50,2\nC,b,43,2\nD,b,42,2", &["--by \"Isotope\""]),
        ],
    );
    read(&format!("lab,x,u\n{ROWS}Total Energies Lab,10.2,0.3\nMean & Kowal,9.7,0.3"), "");
}

#[test]
fn a_comment_on_a_cell_is_a_remark() {
    for name in ["../tables/commented_cell.xlsx", "../tables/commented_cell.ods"] {
        assert!(try_read(fault(name), "").unwrap_err().message().contains("\"NMC\" is marked \"Withdrawn"));
        assert_eq!(
            included(&try_read(fault(name), "--exclude NMC").unwrap().0),
            [true, true, false, true, true]
        );
    }
}

#[test]
fn few_clean_tables_are_taken_for_summarised_ones() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut normal = || -> f64 { StandardNormal.sample(&mut rng) };
    let mut is_refused = |n: usize| {
        let mut row = |label: String| {
            let u = 0.2 * (0.5 * normal()).exp();
            format!("{label},{:.2},{u:.2}\n", 10.0 + u * normal())
        };
        let rows =
            String::from_iter((1..n).map(|i| format!("L{i}")).chain(["Fermilab".to_owned()]).map(&mut row));
        try_read(format!("lab,value,u\n{rows}"), "").is_err()
    };
    assert!((0..500).filter(|at| is_refused(4 + at % 12)).count() < 8);
}

#[test]
fn a_second_version_of_a_result_is_in_doubt() {
    for label in
        ["Cedar (revised)", "Cedar korjattu", "Cedar_v2 NEW", "Cedar (uusi)", "Cedar*", "Cedar [2nd run]"]
    {
        let text = format!("lab,value,u\n{ROWS}{label},10.3,0.24");
        refused("", &[(&text, &["line 6", label, "version of \"Cedar\""])]);
        assert_eq!(included(&read(&text, "--exclude Cedar").0), [true, true, false, true, true]);
    }
    refused("", &[(&format!("lab,value,u\n{ROWS}E (old),10.3,0.3\nE (new),10.2,0.3"), &["E (new)"])]);
    for [one, other] in [
        ["NIST-1", "NIST-2"],
        ["NIST", "NIST-2"],
        ["Smith 2001", "Smith 2001a"],
        ["PTB (ICP-MS)", "PTB (TIMS)"],
        ["PTB (gravimetry)", "PTB (titrimetry)"],
        ["Belle", "Belle II"],
        ["Lee", "Lee and Kim"],
    ] {
        read(&format!("lab,value,u\n{ROWS}{one},10.3,0.3\n{other},9.9,0.5"), "");
    }
}

#[test]
fn a_remark_that_finds_fault_or_withholds_approval_is_in_doubt() {
    let table = |heading: &str, usual: &str, last: &str| {
        format!("lab,value,u,{heading}\n{}Elm,10.2,0.3,{last}", ROWS.replace('\n', &format!(",{usual}\n")))
    };
    for (heading, usual, mark) in [
        ("huom", "", "sama kuin Birch"),
        ("note", "", "transcription error"),
        ("tila", "ok", "odottaa"),
        ("KCRV", "1", "0"),
        ("flag", "0", "1"),
        ("Basis", "dry mass", "as received"),
        ("stage", "final", "draft"),
    ] {
        refused("", &[(&table(heading, usual, mark), &["line 6, column 4", mark, "--include"])]);
    }
    for mark in ["standard error", "analysed in duplicate", "typo corrected", "pilot"] {
        read(&table("note", "", mark), "");
    }
    read(&table("blinded", "1", "0"), "");
}

#[test]
fn a_blank_among_ticks_is_in_doubt() {
    let table = |heading: &str, usual: &str, last: &str| {
        format!("lab,value,u,{heading}\n{}Elm,10.2,0.3,{last}", ROWS.replace('\n', &format!(",{usual}\n")))
    };
    for (heading, tick) in [("Accepted", "✓"), ("used for mean", "x"), ("Accepted", "yes"), ("RV", "✓")] {
        refused("", &[(&table(heading, tick, ""), &["line 6, column 4", "\"Elm\" lacks the mark"])]);
        assert_eq!(included(&read(&table(heading, tick, ""), "--include Elm").0), [true; 5]);
        assert_eq!(included(&read(&table(heading, tick, tick), "").0), [true; 5]);
    }
    assert_eq!(included(&read(&table("Accepted", "", "no"), "--exclude Elm").0)[3..], [true, false]);
    assert_eq!(included(&read(&table("accredited", "2019", ""), "").0), [true; 5]);
}

#[test]
fn assigned_values_and_rejected_grains_are_no_studies() {
    let names = "D+L,I-V,OUR FIT,x_pt,xpt,x*,Algorithm A,Q/Hampel,Expected,Spiked,Literature,Accepted,Gravimetric,参考值,指定值,z3 (rej.)";
    for label in names.split(',') {
        refused("", &[(&format!("lab,value,u\n{ROWS}{label},10.3,0.5"), &[label, "--exclude"])]);
    }
    read(&format!("lab,value,u\n{ROWS}X*,10.3,0.5"), "");
    let rows = ROWS.replace('\n', ",\n");
    let text = format!("lab,value,u,note\n{rows}Elm,10.2,0.3,tip\nFir,7.1,0.2,Pb loss");
    refused("", &[(&text, &["line 7", "Pb loss"])]);
    assert_eq!(included(&read(&text, "--exclude Fir").0)[4..], [true, false]);
}

#[test]
fn a_name_among_codes_is_a_summary_only_with_the_numbers_of_one() {
    let rows = "lab,x,u\nCERN-79,10.12,0.21\nBNL-99,9.85,0.15\nBNL-01,10.31,0.3\nJPARC-10,10.02,0.18\n";
    assert_eq!(included(&read(&format!("{rows}Fermilab,10.00,0.05"), "").0), [true; 5]);
    let ages =
        "Spot,Age,2σ\nz1,1.91,0.12\nz2,1.85,0.10\nz3,2.02,0.15\nz4,1.96,0.09\nz5,1.88,0.11\nz6,1.99,0.13";
    refused("", &[(&format!("{ages}\nWM,1.92,0.05"), &["WM", "--exclude"])]);
    // The weighted mean is 10.000 with u = 0.096.
    refused("", &[(&format!("{rows}Vertailuarvo,10.00,0.098"), &["Vertailuarvo", "--exclude"])]);
}

#[test]
fn names_and_notes_that_only_resemble_marks_are_harmless() {
    let text = format!(
        "lab,value,u,method\n{}National Reference Laboratory,10.3,0.1,no outliers found\nMax Planck,9.9,0.2,ethanol 95 %\nElm,10.2,0.3,patients who failed therapy\n",
        ROWS.replace('\n', ",weighted mean of 3 runs\n")
    );
    assert_eq!(included(&read(&text, "").0), [true; 7]);
    same(
        "x,u\n0.5,0.2\n0.2,0.3",
        "study,random,error rate,yi,sei,zi,pval,ci.lb,ci.ub\nA,1,0.1,0.5,0.2,2.5,0.01,0.11,0.89\nB,0,0.2,0.2,0.3,0.67,0.5,-0.39,0.79",
        "",
    );
    assert_eq!(included(&read(&format!("lab,value,u\n{ROWS}Elm,withdrawn,"), "").0), [true; 4]);
    // With one digit, this is the others' mean and its uncertainty by chance.
    assert_eq!(included(&read("lab,x,u\nA,10.1,0.2\nB,10.4,0.3\nC,9.8,0.1\nD,10.1,0.2", "").0), [true; 4]);
    assert_eq!(labels(&read("Grain no.,Age,1σ\n12,44.2,0.5\n4,44.1,0.4", "").0), ["12", "4"]);
    refused(
        "--exclude 2",
        &[("Nummer,Age,1σ\n12,44.2,0.5\n4,44.1,0.4\n2,44.5,0.4", &["line 4, column 1", "position"])],
    );
}

#[test]
fn statements_of_the_coverage_factor_apply_and_must_agree() {
    for caption in [
        "Uncertainties are quoted at the 2σ level",
        "Fehler: 2 sigma",
        "Errors are two standard errors",
        "Coverage factor k = 2 (95 %)",
        "Incertitudes à 2 écarts-types",
    ] {
        close(HALVED, &format!("{caption}\nlab,value,error\n{ROWS}"), "");
        close(HALVED, &format!("lab,value,±\n{ROWS}{caption}\n"), "--coverage-factor 2");
        refused("", &[(&format!("{caption}\nlab,value,1σ\n{ROWS}"), &["line 1"])]);
        refused(
            "--coverage-factor 3",
            &[(&format!("{caption}\nlab,value,error\n{ROWS}"), &["--coverage-factor"])],
        );
    }
    for caption in [
        "Incertitudes élargies",
        "Confidence level,0.95",
        "Unsicherheiten für ein Vertrauensniveau von 95 %",
        "Errors are twice the standard deviation",
    ] {
        let text = format!("{caption}\nlab,value,uncertainty\n{ROWS}");
        refused("", &[(&text, &["--coverage-factor"])]);
        close(HALVED, &text, "--coverage-factor 2");
    }
    close(HALVED, &format!("k,2\nlab,value,error\n{ROWS}"), "");
    for title in [
        "Meta-analysis of k = 13 studies",
        "Table 2. Standard errors",
        "Relative atomic mass with its uncertainty",
        "Outliers: none",
    ] {
        same("x,u\n0.5,0.2", &format!("{title}\nstudy,yi,sei\nA,0.5,0.2"), "");
    }
    refused(
        "",
        &[
            ("lab,value,U (k=2),k\nA,10,0.6,3", &["line 2, column 3", "k = 3", "k = 2"]),
            ("Relative uncertainties in %\nlab,value,u\nA,10,0.6", &["line 1", "u_rel/%"]),
            ("lab,value,uncertainty,note\nA,10,0.6,\nB,11,0.8,k = 2", &["line 3", "\"k = 2\""]),
            ("lab,value,uncertainty\nA,10,0.6\nB,11,0.8*\n* expanded, k = 2", &["line 3", "\"B\"", "k = 2"]),
        ],
    );
    refused("--coverage-factor 2", &[("lab,value,U,k\nA,10,0.6,3", &["k = 3", "--coverage-factor"])]);
    refused("--limits-level 0.9", &[("x,lower 95%,upper 95%\n2,1,3", &["--limits-level"])]);
    refused("--correlation 0", &[("x1,u1,x2,u2,r\n1,2,3,4,0.5", &["0.5", "--correlation"])]);
}

#[test]
fn angles_that_wrap_round_are_refused() {
    refused(
        "",
        &[
            ("lab,Winkel,u\nA,359.2,1\nB,0.4,1\nC,1.1,1", &["360°"]),
            ("lab,x (rad),u\nA,3.13,0.02\nB,-3.12,0.02", &["2π"]),
        ],
    );
    read("lab,phase (deg),u\nA,-0.8,1\nB,0.4,1\nC,1.1,1", "");
    read("lab,T (°C),u\nA,359.2,1\nB,0.4,1\nC,1.1,1", "");
}

#[test]
fn a_table_that_is_only_read_holds_its_account_and_its_refusal() {
    let text = "Round 2\nlab,value,U,k,method\nA,10.1,0.4,2,ICP\nB,1O.4,0.6,2,AAS\n";
    let analysis = Analysis::from_table(text.as_bytes(), &settings("--read-only")).unwrap();
    assert!(analysis.render("json").unwrap_err().to_string().contains("Give text, xlsx or cells.csv"));
    let columns =
        ["kind", "line", "column", "role", "reason"].map(|column| analysis.texts("cells", column).unwrap());
    let row = |row: usize| columns.each_ref().map(|column| column[row].as_str());
    assert_eq!(row(0), ["refusal", "4", "2", "", ""]);
    assert_eq!(row(3), ["column", "2", "3", "expanded uncertainty", ""]);
    assert_eq!(row(5), ["column", "2", "5", "", "text that says nothing of the results"]);
    assert_eq!(
        (row(6), row(7), columns[0].len()),
        (["line", "1", "", "", "a title"], ["cell", "1", "1", "", ""], 7 + 16 + 2)
    );
    assert!(
        String::from_utf8(analysis.render("text").unwrap()).unwrap().contains("\"1O.4\" is not a number")
    );
    for bytes in [&b""[..], b"\xFF", b"PK\x03\x04", text.replace('O', "0").as_bytes()] {
        let analysis = Analysis::from_table(bytes, &settings("--read-only")).unwrap();
        analysis.formats().unwrap().iter().for_each(|format| drop(analysis.render(format).unwrap()));
        assert_eq!(analysis.texts("cells", "kind").unwrap()[0] == "refusal", bytes.len() < 5);
    }
}

const CELLS: &[&str] =
    &["n.d.", "<0.5", "#REF!", "see note", "12 mg", "=B2", "?", "1.2.3", "withdrawn", "10,1;0,2"];
const LINES: &[&str] = &[
    "Mean,10.5,0.1",
    "# Elm,10.5,0.1",
    "Assigned value,10.5,0.1",
    "Elm (outlier),99,0.1",
    "Total,55,1",
    "Corr,0,1",
    "Second artefact",
    "Exported on,2024-01-02",
    "# checked by the pilot",
    "* measured after the deadline",
    "All uncertainties are expanded",
    "Elm,,",
    "Elm,NA,NA",
    "lab,value,u",
    "Errors are 2 sigma",
    "Outliers were removed",
    "Elm,10.5,",
    ",10.5,0.1",
    "Elm;10.5;0.1",
];
const COLUMNS: &[(&str, [&str; 2])] = &[
    ("year", ["1999", "2004"]),
    ("method", ["ICP", "AAS"]),
    ("K/Ca", ["38.2", "51.7"]),
    ("U (ppm)", ["412", "655"]),
    ("u_hom", ["0.3", "0.1"]),
    ("error", ["0.9", "0.7"]),
    ("k", ["2", "2.1"]),
    ("n", ["5", "3"]),
    ("status", ["", "rejected"]),
    ("date", ["2024-01-02", "2024-03-15"]),
    ("Se", ["0.8", "0.9"]),
    ("temperature", ["20.5", "21.5"]),
    ("weight", ["12.5", "30.1"]),
    ("z", ["-1.2", "0.4"]),
    ("syst", ["0.9", "0.8"]),
    ("mean", ["3.5", "4.5"]),
    ("Included_Feedback", ["none", "some"]),
    ("confidence", ["95", "95"]),
    ("r", ["0.5", "0.1"]),
    ("S/N", ["10.5", "3.1"]),
];

proptest! {
    #![proptest_config(seeded(1_500))]

    #[test]
    fn one_foreign_cell_row_or_column_changes_nothing_or_is_named(
        header in select(&["lab,value,u", "Laboratory,Result,Standard uncertainty", "study,Cu (mg/kg),u_Cu", "study,yi,sei"][..]),
        kind in 0..3, what in any::<Index>(), at in any::<[Index; 2]>(),
    ) {
        let clean = format!("{header}\n{ROWS}");
        let mut rows: Vec<Vec<String>> = clean.lines().map(|line| line.split(',').map(str::to_owned).collect()).collect();
        let names = match kind {
            0 => {
                let row = 1 + at[0].index(4);
                rows[row][1 + at[1].index(2)] = format!("\"{}\"", what.get(CELLS));
                vec![format!("line {}", row + 1)]
            }
            1 => {
                let (row, line) = (at[0].index(6), what.get(LINES).replace("lab,value,u", header));
                rows.insert(row, vec![line]);
                vec![format!("line {}", row + 1)]
            }
            _ => {
                let (column, (heading, cells)) = (at[0].index(4), what.get(COLUMNS));
                let cells = [heading].into_iter().chain(cells.iter().cycle());
                rows.iter_mut().zip(cells).for_each(|(row, cell)| row.insert(column, (*cell).to_owned()));
                vec![format!("column {}", column + 1), format!("{heading:?}")]
            }
        };
        let text = Vec::from_iter(rows.iter().map(|row| row.join(","))).join("\n");
        match try_read(&text, "") {
            Ok((spec, _)) => {
                let expected = read(&clean, "").0;
                prop_assert_eq!((numbers(&spec), labels(&spec), included(&spec)), (numbers(&expected), labels(&expected), included(&expected)), "{}", text);
            }
            // The list of all columns does not count.
            Err(error) => {
                let cause = error.message().split("The columns, with").next().unwrap();
                prop_assert!(names.iter().any(|name| cause.contains(name)), "{text}\n{error}");
            }
        }
    }
}

#[test]
fn a_summary_may_have_its_name_in_another_column() {
    let text = "Model,Study name,g,se\n,Carroll,0.1,0.2\n,Grant,0.3,0.2\n,Peck,0.4,0.3\nFixed,,0.2,0.1\nRandom,,0.3,0.1";
    refused("", &[(text, &["\"Fixed\" looks like a summary", "\"Random\""])]);
    let spec = read(text, "--exclude Fixed --exclude Random").0;
    assert_eq!(super::labels(&spec), ["Carroll", "Grant", "Peck", "Fixed", "Random"]);
    assert_eq!(super::included(&spec), [true, true, true, false, false]);
}

#[test]
fn excluded_subtotals_may_share_their_label() {
    let text = "lab,x,u\nA,1,1\nB,2,1\nSubtotal,1.5,0.7\nC,4,1\nD,5,1\nSubtotal,4.5,0.7";
    let (spec, reading) = read(text, "--exclude Subtotal");
    assert_eq!(super::included(&spec), [true, true, false, true, true]);
    assert!(reading.warnings[0].to_string().starts_with("line 7: a further \"Subtotal\" is excluded"));
    refused("--include Subtotal", &[(text, &["already"])]);
}

#[test]
fn a_footnote_that_is_applied_is_not_said_to_be_left_out() {
    let (spec, reading) = read("lab,x,U\nA,1,4\nB,2,4\nAll uncertainties have k = 2", "");
    assert_eq!(spec.studies()[0].covariance(), [4.0]);
    assert!(reading.warnings[0].to_string().contains("was read as a caption"));
    let reading = read("lab,x,U\nA,1,4\nB,2,4\nE 10.9 ± 0.2 (k=2)", "").1;
    assert!(reading.warnings[0].to_string().contains("was left out"));
}

#[test]
fn a_coverage_factor_with_an_exception_is_not_applied_to_all() {
    for caption in ["k = 2 except for B", "k = 2 for laboratory B only"] {
        refused("", &[(&format!("lab,x,U\nA,1,4\nB,2,4\n{caption}"), &["line 4", "of study \"B\" apart"])]);
    }
    let table = |heading: &str, caption: &str| format!("lab,x,{heading}\n2,1,4\nLNE,2,4\n{caption}");
    for caption in ["LNE reported an expanded uncertainty (k = 2)", "The error of LNE is 2σ"] {
        refused("", &[(&table("error", caption), &["of study \"LNE\" apart"])]);
        assert_eq!(read(&table("error", caption), "--include LNE").0.studies()[0].covariance(), [4.0]);
    }
    for caption in ["k = 2 except where noted", "U is expanded (k = 2). LNE measured only one bottle."] {
        assert_eq!(read(&table("U", caption), "").0.studies()[0].covariance(), [4.0]);
    }
    let of_mean = table("error", "The uncertainty of the weighted mean is given at 2σ");
    refused("", &[(&of_mean, &["no coverage factor"])]);
    assert_eq!(read(&of_mean, "--coverage-factor 1").0.studies()[0].covariance(), [16.0]);
}

#[test]
fn what_an_uncertainty_leaves_out_is_no_row() {
    read("lab,x,u\nA,1,4\nB,2,4\nDecay constant errors are not included in these", "");
    let both =
        "lab,x,u\nA,1,4\nB,2,4\nDecay constant errors are not included. Ages in italics were rejected.";
    refused("", &[(both, &["speaks of exclusion"])]);
}

#[test]
fn a_name_in_the_first_row_of_its_block_is_not_passed_over() {
    let text = "Country,Bottle,value\nFrance,B1,10.1\n,B2,10.2\n,B3,10.0\nSpain,B1,11.4\n,B2,11.6\n,B3,11.3";
    refused("--repeats replicates", &[(text, &["line 3", "has no label"])]);
}

#[test]
fn a_pilot_that_measures_again_is_no_subtotal() {
    let flags = "--factor loop --repeats same-laboratory --exclude D";
    let spec = read(include_str!("../../examples/loops.csv"), flags).0;
    assert_eq!(included(&spec).iter().filter(|counts| !**counts).count(), 1);
    let means = "lab,bottle,value,u\nA,a,10.12,0.21\nA,b,10.57,0.33\nA,both,10.250,0.177\nB,a,9.73,0.31\nB,b,10.04,0.22\n\
                 B,both,9.936,0.179\nC,a,10.64,0.42\nC,b,10.21,0.35\nC,both,10.386,0.269";
    refused("--repeats same-laboratory", &[(means, &["looks like a mean"])]);
}

#[test]
fn rows_that_go_by_numbers_may_have_a_column_of_names() {
    let text =
        "x,u,Document,Technique\n1.9,0.2,Abe 14,a\n1.6,0.4,Bee 09,b\n1.1,0.9,Cox 07,b\n1.8,0.2,OUR AVERAGE,";
    refused("", &[(text, &["line 5", "--exclude \"OUR AVERAGE\""])]);
    assert_eq!(included(&read(text, "--exclude \"OUR AVERAGE\"").0), [true, true, true, false]);
    assert_eq!(included(&read("x,u,Notes\n1,1,first\n2,1,mean of 3", "").0), [true; 2]);
    assert_eq!(included(&read("lab,x,u,Method\n1,1,1,leach\n2,2,1,total digestion", "").0), [true; 2]);
}

#[test]
fn the_copy_of_a_summary_is_in_doubt() {
    let text = "lab,x,u\n72La,1.2,0.2\n80Ho,1.7,0.1\n83Wa,1.84,0.04\nMBR,1.80,0.05\nRecommended,1.80,0.05";
    refused("--exclude Recommended", &[(text, &["\"MBR\" has the value and the uncertainty of"])]);
    assert_eq!(included(&read(text, "--exclude Recommended --include MBR").0)[3..], [true, false]);
}

#[test]
fn a_step_off_the_plateau_is_in_doubt() {
    let text = "step,age,err,Plateau\n1,58,4,no\n2,66,1,yes\n3,65,1,yes\n4,67,1,yes";
    refused("", &[(text, &["line 2", "is marked \"no\""])]);
}

#[test]
fn the_advice_about_replicates_warns_of_two_arms() {
    for text in [
        "study,n.e,mean.e,sd.e,n.c,mean.c,sd.c\nA,40,-8.2,6.1,42,-3.1,5.8",
        "Study,Events (drug),Events (control)\nA,12,22",
    ] {
        let error = super::try_read(text, "").unwrap_err().to_string();
        assert!(error.contains("Two arms of a trial are no replicates"), "{error}");
    }
}
