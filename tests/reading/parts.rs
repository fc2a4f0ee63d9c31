//! Outcomes and groups that are problems of their own, values with many digits, and what can act on a spec.

use mvrem::{Analysis, ErrorKind, Spec};
use serde_json::{Value, json};

use super::{close, dofs, fault, read, record, refused, settings, try_read, try_record, warnings};

/// One field of each study of each part.
fn of_parts(record: &Value, field: &str) -> Value {
    let studies = |part: &Value| {
        part["studies"].as_array().into_iter().flatten().map(|study| study[field].clone()).collect::<Value>()
    };
    record["separate"].as_array().unwrap().iter().map(studies).collect()
}

#[test]
fn each_outcome_has_its_own_dof_inclusion_and_refusal() {
    let text = "lab,measurand,value,u,dof,include\nA,Cu,1,2,4,1\nA,Mn,3,4,9,0\nB,Mn,5,6,,1\nB,Zn,<1,1,,1\n";
    let all = record(text, "--separately");
    assert_eq!(of_parts(&all, "values"), json!([[[1.0]], [[3.0], [5.0]], []]));
    assert_eq!(of_parts(&all, "dof"), json!([[4.0], [9.0, null], []]));
    assert_eq!(of_parts(&all, "included"), json!([[true], [false, true], []]));
    assert!(all["separate"][2].to_string().contains("line 5, column 3"));

    let wide = "lab,Cu,u,dof,Mn,u,dof\nA,1,2,4,3,4,9\n";
    assert_eq!(of_parts(&record(wide, "--separately"), "dof"), json!([[4.0], [9.0]]));
    assert_eq!(dofs(&read(wide, "--correlation 0").0), [Some(4.0)]);
    assert!(try_record("x1,U1,x2,U2\n1,2,3,4", "--separately").is_err());
}

#[test]
fn ten_thousand_outcomes_and_no_more() {
    let long =
        |p: usize| (0..p).fold("lab,measurand,x,u\n".to_owned(), |text, j| text + &format!("A,f{j},{j},1\n"));
    let line = |cell: &dyn Fn(usize) -> String| (1..=10_000).map(cell).collect::<Vec<_>>().join(",");
    let wide = format!("{}\n{}", line(&|j| format!("x{j},u{j}")), line(&|j| format!("{},1", j - 1)));
    let fit = |text: &str| {
        Analysis::from_table(
            text.as_bytes(),
            &settings("--separately --estimator common-effect --no-equivalence"),
        )
    };
    for text in [long(10_000), wide] {
        assert!(
            fit(&text).unwrap().numbers("studies", "x").unwrap().into_iter().eq((0..10_000).map(f64::from))
        );
    }
    assert_eq!(fit(&long(10_001)).unwrap_err().kind(), ErrorKind::LimitExceeded);
    refused("", &[(&long(33), &["33 outcomes", "--separately"])]);
}

const REFLECTION: &str = "lab,f,Re,Im,u_Re,u_Im,r\nA,2,1,2,1,1,0.5\nB,2,2,3,1,2,0\nA,18,5,6,1,1,0.25\nC,18,7,8,2,2,0\nB,18,6,7,1,1,0\n";

#[test]
fn each_group_is_the_fit_of_its_rows_alone() {
    for flags in ["", "--separately"] {
        let (all, mut alone) = (record(REFLECTION, &format!("--by f {flags}")), Vec::new());
        for group in ["2", "18"] {
            let own =
                REFLECTION.lines().filter(|line| [Some("f"), Some(group)].contains(&line.split(',').nth(1)));
            let own = record(Vec::from_iter(own).join("\n"), flags);
            alone.extend(
                own["separate"]
                    .as_array()
                    .filter(|parts| !parts.is_empty())
                    .cloned()
                    .unwrap_or(vec![own.clone()])
                    .into_iter()
                    .map(|part| (group, part)),
            );
        }
        assert_eq!(all["separate"].as_array().unwrap().len(), alone.len());
        for (part, (group, alone)) in all["separate"].as_array().unwrap().iter().zip(alone) {
            assert_eq!(part["group"], group);
            for key in ["studies", "consensus"] {
                assert!(!alone[key].is_null() && part[key] == alone[key], "{key}");
            }
        }
    }
    let posterior =
        Analysis::from_table(REFLECTION.as_bytes(), &settings("--by f --prior half-normal --draws 500"))
            .unwrap();
    assert_eq!(posterior.texts("reference-value", "group").unwrap(), ["2", "2", "18", "18"]);
    assert_eq!(try_read(REFLECTION, "--by f").unwrap_err().kind(), ErrorKind::InvalidArgument);
}

#[test]
fn a_laboratory_is_excluded_in_one_group_or_outcome() {
    let included = |flags: &str| {
        of_parts(&record(REFLECTION, &format!("--by f {flags}")), "included")
            .to_string()
            .replace("true", "1")
            .replace("false", "0")
    };
    assert_eq!(included("--exclude B"), "[[1,0],[1,1,0]]");
    assert_eq!(included("--exclude B@18"), "[[1,1],[1,1,0]]");
    assert_eq!(included("--separately --exclude B@Im"), "[[1,1],[1,0],[1,1,1],[1,1,0]]");
    assert_eq!(included("--separately --exclude A@2@Re"), "[[0,1],[1,1],[1,1,1],[1,1,1]]");
    assert!(
        try_record(REFLECTION, "--by f --exclude C@2")
            .unwrap_err()
            .message()
            .contains("no study is labelled \"C@2\"")
    );
    assert!(try_record(REFLECTION, "--by f --exclude B@Im").unwrap_err().message().contains("--separately"));
}

#[test]
fn a_table_its_record_and_its_spec_name_their_studies_alike() {
    let (text, flags) = ("lab,x,u\nPilot,1,1\nA*,2,1\nPilot,3,1\nB,2,1\nC,,", "--repeats independent");
    let json = record(text, flags).to_string();
    for (value, expected) in [("Pilot (2)", "[1,1,0,1]"), ("Pilot", "[0,1,0,1]"), ("A@x1", "[1,0,1,1]")] {
        let exclude = format!("--exclude \"{value}\"");
        let of_spec = Analysis::from_spec(
            &read(text, flags).0,
            &settings(&format!("--estimator common-effect {exclude}")),
        );
        let of_spec = serde_json::from_slice(&of_spec.unwrap().render("json").unwrap()).unwrap();
        for found in [record(text, &format!("{flags} {exclude}")), record(&json, &exclude), of_spec] {
            let counts =
                found["studies"].as_array().unwrap().iter().map(|own| u8::from(own["included"] == true));
            assert_eq!(Value::from_iter(counts).to_string(), expected, "{value}");
        }
    }
    let reopened = Analysis::from_table(json.as_bytes(), &settings("")).unwrap();
    assert_eq!(reopened.warnings()[0].kind(), mvrem::WarningKind::InputNotUsed);
}

#[test]
fn a_name_means_one_study_in_all_outcomes() {
    let table = |first: &str, second: &str| {
        format!(
            "lab,Cd,u_Cd,Pb,u_Pb\n{first},,,5.1,0.2\n{second},10.1,0.2,5.3,0.21\nB,10.3,0.25,5.2,0.25\nC,9.8,0.3,4.8,0.3"
        )
    };
    let (marked, flags) = (table("A", "A*"), "--separately --exclude A");
    let of_table = record(&marked, flags);
    let audit = mvrem::Audit::verify(of_table.to_string().as_bytes(), &settings("")).unwrap();
    assert!(audit.passed());
    for found in [record(record(&marked, "--separately --include A*").to_string(), flags), of_table] {
        assert_eq!([0, 1].map(|j| &found["separate"][j]["studies"][0]["included"]), [true, false]);
    }
    let refusal =
        try_record(table("P", "P"), "--separately --repeats independent --exclude \"P (2)\"").unwrap_err();
    assert!(refusal.message().contains("another row in each outcome"), "{refusal}");
}

#[test]
fn a_remark_is_held_against_the_unit_of_each_row_that_has_it() {
    let rows = |name: &str, unit: &str| {
        format!("A,{name},{unit},1.1,0.2,reported in mg/kg\nB,{name},{unit},1.3,0.3,\n")
    };
    let text = format!("lab,analyte,unit,x,u,remark\n{}{}", rows("Cd", "mg/kg"), rows("Pb", "µg/kg"));
    assert!(try_record(&text, "--separately").unwrap_err().message().contains("line 4"));
}

#[test]
fn a_link_that_lacks_a_correlation_is_not_told_to_fit_its_outcomes_apart() {
    let message = |flags| try_record("lab,a,u_a,b,u_b\nA,1,1,2,1", flags).unwrap_err().to_string();
    assert!(message("").contains("--separately"));
    let link = try_read("lab,a,u_a,b,u_b\nA,1,1,2,1", "--reference-value a=1(1)").unwrap_err().to_string();
    assert!(link.contains("--correlation") && !link.contains("--separately"), "{link}");
}

#[test]
fn a_structure_takes_its_positions_from_the_names() {
    let flags = "--structure exponential --correlation 0";
    let positions = |text: &[u8]| try_read(text, flags).map(|(spec, _)| spec.positions());
    assert_eq!(
        positions(&fault("spectrum_sorted_as_text.csv")).unwrap(),
        [10.0, 1250.0, 160.0, 20.0, 315.0, 40.0, 630.0, 80.0]
    );
    let named = |names: [&str; 2]| {
        positions(format!("lab;outcome;x;u\nA;{};1;1\nA;{};1;1", names[0], names[1]).as_bytes())
    };
    assert_eq!(named(["1,25 kHz", "630 Hz"]).unwrap(), [1250.0, 630.0]);
    assert_eq!(named(["-20 °C", "5 °C"]).unwrap(), [-20.0, 5.0]);
    assert_eq!(named(["low", "high"]).unwrap(), [1.0, 2.0]);
    assert!(named(["3 months", "1 year"]).unwrap_err().message().contains("--positions"));
}

#[test]
fn twenty_digits_are_kept_in_every_form() {
    const BASE: &str = "429228004229873";
    for (text, flags) in [
        ("lab,value,u\nA,@.03101,0.00004\nB,@.03109,0.00004", ""),
        ("lab,value\nA,@.03101(4)\nB,429 228 004 229 873.031 09(4)", ""),
        ("mean=@.03101,@.03109\nse=4e-5,4e-5", ""),
        ("lab,rep1,rep2\nA,@.03097,@.03105\nB,@.03105,@.03113", "--repeats replicates"),
        ("lab,value,u_rel (1)\nA,@.03101,9.3190564469e-20\nB,@.03109,9.3190564469e-20", ""),
        ("lab,value,lower (k=2),upper (k=2)\nA,@.03101,@.03093,@.03109\nB,@.03109,@.03101,@.03117", ""),
        ("lab,outcome,value,u\nA,Sr,@.03101,4e-5\nB,Sr,@.03109,4e-5\nA,T,20,1\nB,T,21,1", "--separately"),
        ("lab,ion,value,u\nA,Sr,@.03101,4e-5\nB,Sr,@.03109,4e-5\nA,Yb,518295836590863.6,1", "--by ion"),
    ] {
        let analysis = Analysis::from_table(
            text.replace('@', BASE).as_bytes(),
            &settings(&format!("--estimator common-effect {flags}")),
        )
        .unwrap();
        let value = &analysis.texts("reference-value", "value").unwrap()[0];
        let fraction: f64 = value.strip_prefix(BASE).expect(value).parse().unwrap();
        let u = analysis.numbers("reference-value", "u").unwrap()[0];
        assert!(
            (fraction - 0.03105).abs() < 1e-12 && (u * 2_f64.sqrt() / 4e-5 - 1.0).abs() < 1e-9,
            "{text}: {value} {u}"
        );
    }
    // An ordinary table has no origin.
    close("x,u\n1234567.891,0.001", "x\n1234567.891(1)", "");
    assert_eq!(read("x,u\n1234567.891,0.001", "").0.studies()[0].values(), [1234567.891]);
}

#[test]
fn an_empty_summary_is_no_set_of_equal_replicates() {
    assert_eq!(warnings(&try_read(fault("empty_summary.csv"), "--repeats replicates").unwrap().1), [""; 0]);
}

#[test]
fn a_spec_takes_no_setting_that_cannot_act() {
    let spec: Spec = read("lab,x,u\nP,1,1\nA,2,1\nP,3,1\nB,2,1", "--repeats independent").0;
    for flags in [
        "--covariate t",
        "--between one_source_for_both.csv",
        "--correlation 0",
        "--by f",
        "--coverage-factor 2",
        "--include A",
    ] {
        let error = Analysis::from_spec(&spec, &settings(flags)).unwrap_err();
        assert!(
            error.kind() == ErrorKind::InvalidArgument
                && error.message().starts_with(flags.split(' ').next().unwrap()),
            "{error}"
        );
    }
    let analysis = Analysis::from_spec(&spec, &settings("--exclude P --estimator common-effect")).unwrap();
    assert_eq!(super::included(analysis.spec().unwrap()), [false, true, false, true]);
}
