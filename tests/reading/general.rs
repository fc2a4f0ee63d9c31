//! Covariates, repeated labels, and links between studies.

use mvrem::{ErrorKind, Repeats, Result, Spec};
use proptest::prelude::*;

use super::{fault, included, labels, read, refused, seeded, settings, try_read};

fn linked(results: &str, between: &str, flags: &str) -> Result<Spec> {
    let mut settings = settings(flags);
    settings.set("between", "b.csv")?;
    settings.set_table("between", between.as_bytes())?;
    Spec::read(results.as_bytes(), &settings).map(|read| read.0)
}

#[test]
fn numbers_and_levels() {
    let text = "loop;lab;T (K);Pb;u\nnorth;A;1,5;10;1\nsouth;B;2,5;11;1\neast;C;5;12;1\nnorth;D;3;13;1";
    let (spec, reading) = read(text, "--covariate T --covariate loop");
    assert_eq!((labels(&spec), spec.studies()[0].values()), (vec!["A", "B", "C", "D"], &[10.0][..]));
    let covariate = |spec: &Spec, k| {
        (
            spec.covariate_name(k).unwrap().to_owned(),
            spec.covariate_values(k).unwrap().to_vec(),
            spec.reference_point(k).unwrap(),
        )
    };
    assert_eq!(covariate(&spec, 0), ("T".into(), vec![1.5, 2.5, 5.0, 3.0], 3.0));
    assert_eq!(covariate(&spec, 1), ("loop=south".into(), vec![0.0, 1.0, 0.0, 0.0], 0.0));
    assert_eq!(covariate(&spec, 2), ("loop=east".into(), vec![0.0, 0.0, 1.0, 0.0], 0.0));
    assert!(reading.unused_columns().is_empty());
    let (spec, _) =
        read(text, "--columns _,lab,_,x,u --covariate T --covariate loop --at T=2.5 --at loop=east");
    assert_eq!([0, 1, 2].map(|k| spec.reference_point(k).unwrap()), [2.5, 0.0, 0.0]);
    assert_eq!([1, 2].map(|k| spec.covariate_name(k).unwrap()), ["loop=north", "loop=south"]);
    assert_eq!(read("x,y,se\n1,2,3\n4,5,6", "--covariate x").0.studies()[1].values(), [5.0]);
}

#[test]
fn dates_count_in_years() {
    // From 23 January to 15 March 2024 are 52 days.
    for (first, second) in [
        ("2024-01-23", "2024-03-15"),
        ("23/01/2024", "15/3/2024"),
        ("1/23/2024", "3/15/2024"),
        ("23.01.2024", "15.03.2024"),
        ("23-Jan-24", "15-Mar-24"),
        ("January 23rd, 2024", "15 März 2024"),
        ("20240123", "20240315"),
        ("2024-01-23T01:00:00+01:00", "2024/03/15 12:00 AM"),
    ] {
        let text = format!("x;u;date\n1;1;{first}\n2;1;{second}");
        let (spec, _) = read(&text, "--covariate date --at date=2025-01-23");
        let (years, at) = (spec.covariate_values(0).unwrap(), spec.reference_point(0).unwrap());
        assert!((years[1] - years[0] - 52.0 / 365.25).abs() < 1e-12, "{first}");
        assert!((at - years[0] - 366.0 / 365.25).abs() < 1e-12, "{first}");
        assert!((years[1] - 1970.0 - 19_797.0 / 365.25).abs() < 1e-12, "{first}");
    }
}

#[test]
fn a_bad_covariate_names_its_study() {
    refused(
        "--covariate t",
        &[
            ("lab,x,u,t\nA,1,1,2\nB,1,1,", &["\"B\"", "line 3, column 4", "missing"]),
            ("lab,x,u,t\nA,1,1,2\nB,1,1,2x", &["\"B\"", "not a number"]),
            ("lab,x,u,t\nA,1,1,2023-02-29", &["line 2, column 4", "no date"]),
            ("lab,x,u,t\nA,1,1,13/01/2024\nB,1,1,01/13/2024", &["line 3, column 4", "order"]),
            ("lab,x,u,t\nA,1,1,13/01/24", &["--date-order dmy", "--date-order ymd"]),
            ("lab,x,u,t\nA,1,1,2024-03\nB,1,1,2024-04", &["line 2", "no date"]),
            ("lab,x,u,t\nA,1,1,a\nB,1,1,a", &["every row"]),
            ("lab,x,u,time\nA,1,1,1", &["no column", "\"time\""]),
            ("lab,outcome,x,u,t\nA,a,1,1,1\nA,b,1,1,2", &["line 3", "other covariates"]),
        ],
    );
    refused("--covariate t --at t=c", &[("x,u,t\n1,1,a\n1,1,b", &["--at", "\"a\", \"b\""])]);
    assert_eq!(settings("--at t=1").check().unwrap_err().kind(), ErrorKind::InvalidArgument);
}

#[test]
fn repeated_labels() {
    let text = "lab,year,value,u,include\nA,1998,41.9,1.1,0\nA,2016,41.3,0.6,1\nB,2009,40.1,0.4,1";
    let spec = read(text, "--repeats independent").0;
    assert_eq!(
        (labels(&spec), included(&spec), spec.repeats()),
        (vec!["A", "A", "B"], vec![false, true, true], Repeats::Independent)
    );
    let spec = read(text, "--repeats same-laboratory --exclude A").0;
    assert_eq!((included(&spec), spec.repeats()), (vec![false, false, true], Repeats::SameLaboratory));
    let long = "lab,outcome,x,u,t\nA,Cu,1,1,1\nA,Cu,2,1,2\nA,Mn,4,1,2\n";
    let spec = read(long, "--repeats same-laboratory --covariate t --correlation 0").0;
    assert_eq!(spec.studies()[1].values(), [2.0, 4.0]);
    refused("--repeats independent", &[(long, &["\"A\"", "belong together"])]);
}

const TWO: &str = "lab,Cu,u_Cu,Mn,u_Mn,r\nA,1,1,2,2,0\nB,1,3,2,4,0\nC,1,5,,,\n";

#[test]
fn correlations_between_studies() {
    let r = |spec: &Spec, [a, j, b, k]: [usize; 4]| spec.correlation_between(a, j, b, k).unwrap();
    for between in [
        "study_a,study_b,r\nB,A,0.5\nA,C,0.25\nA,B,0.5",
        "lab1;lab2;rho\nA;B;0,5\nC;A;0,25",
        ",A,B,C\nA,1,,\nB,0.5,1,\nC,0.25,0,1",
    ] {
        let spec = linked(TWO, between, "").unwrap();
        assert_eq!(
            [[0, 0, 1, 0], [0, 1, 1, 1], [0, 0, 1, 1], [2, 0, 0, 0]].map(|at| r(&spec, at)),
            [0.5, 0.5, 0.0, 0.25]
        );
    }
    let between = "study_a,study_b,outcome_a,outcome_b,r\nB,A,Cu,Mn,0.1\nA,B,,,0.5\nA,B,2,2,0.2";
    let spec = linked(TWO, between, "").unwrap();
    assert_eq!(
        [[1, 0, 0, 1], [0, 0, 1, 1], [0, 0, 1, 0], [0, 1, 1, 1]].map(|at| r(&spec, at)),
        [0.1, 0.0, 0.5, 0.2]
    );
}

#[test]
fn a_correlation_between_studies_reaches_unlike_outcomes() {
    let results = "lab,Cu,u_Cu,Mn,u_Mn,r\nA,1,1,2,2,0.75\nB,1,3,2,4,0.25\nC,1,5,,,\nD,,,2,1,\n";
    let spec = linked(results, "study_a,study_b,r\nA,B,0.5\nA,C,0.5\nC,D,0.5", "").unwrap();
    let r = |[a, j, b, k]: [usize; 4]| spec.correlation_between(a, j, b, k).unwrap();
    // The mean of both, that of the one that reports both outcomes, and none.
    assert_eq!([[0, 0, 1, 1], [0, 1, 1, 0], [0, 1, 2, 0], [2, 0, 3, 1]].map(r), [0.25, 0.25, 0.375, 0.0]);
}

#[test]
fn covariates_with_units_times_and_levels() {
    let values = |text: &[u8], flags: &str| {
        let spec = try_read(text, flags).unwrap().0;
        let each =
            |k| (spec.covariate_name(k).unwrap().to_owned(), spec.covariate_values(k).unwrap().to_vec());
        Vec::from_iter((0..spec.covariates()).map(each))
    };
    let one = |cells: [&str; 2]| {
        values(format!("x;u;t\n1;1;{}\n2;1;{}", cells[0], cells[1]).as_bytes(), "--covariate t")
    };
    for (cells, expected) in [
        (["20 °C", "-21.5 °C"], [20.0, -21.5]),
        (["5mg", "7,5mg"], [5.0, 7.5]),
        (["40 %", "55 %"], [40.0, 55.0]),
        (["1.5e-05", "2.5e-05"], [1.5e-5, 2.5e-5]),
        (["07:15", "2:30 PM"], [7.25, 14.5]),
    ] {
        assert_eq!(one(cells), [("t".to_owned(), expected.to_vec())]);
    }
    assert_eq!(one(["1a", "2a"])[0].0, "t=2a");
    refused("--covariate t", &[("x,u,t\n1,1,500 mg\n2,1,1 g", &["line 3, column 3", "unit", "--factor"])]);
    let names = |name, flags| Vec::from_iter(values(&fault(name), flags).into_iter().map(|(name, _)| name));
    assert_eq!(names("loops_by_number.csv", "--factor loop"), ["loop=2", "loop=3"]);
    assert_eq!(names("loops_by_number.csv", "--factor loop --exclude A --exclude B --exclude C"), ["loop=3"]);
    assert_eq!(names("excluded_row_first.csv", "--covariate loop"), ["loop=two"]);
    assert_eq!(values(&fault("covariate_with_a_unit.csv"), "--covariate temp")[0].1[..3], [20.0, 20.0, 21.0]);
}

#[test]
fn shared_sources() {
    let spec = linked(
        "lab,x,u\nP,1,1\nA,2,1\nP,3,1",
        "study,source,u\nP,gas,0.5\nA,gas,-0.25",
        "--repeats independent",
    )
    .unwrap();
    assert_eq!([0, 1, 2].map(|study| spec.shared_source(study, 0, "gas").unwrap()), [0.5, -0.25, 0.5]);
    let spec = linked(TWO, "study,outcome,source,u\nB,Mn,gas,3.5", "").unwrap();
    assert_eq!([0, 1].map(|j| spec.shared_source(1, j, "gas").unwrap()), [0.0, 3.5]);
    for (between, parts) in [
        ("study,source,u\nA,gas,0.5", ["b.csv", "column outcome"]),
        ("study,outcome,source,u\nA,Cu,gas,1.5", ["b.csv: line 2", "more than"]),
        ("study,outcome,source,U\nA,Cu,gas,1", ["b.csv", "study,source,u"]),
        ("study_a,study_b,r\nA,D,0.5", ["line 2, column 2", "\"D\""]),
        ("study_a,study_b,r\nA,B,1.5", ["line 2, column 3", "between -1 and 1"]),
        ("study_a,study_b,r\nA,A,0.5", ["line 2", "itself"]),
        ("study_a,study_b,r\nA,B,0.5\nB,A,0.4", ["line 3", "line 2"]),
    ] {
        let error = linked(TWO, between, "").unwrap_err();
        assert!(parts.iter().all(|part| error.message().contains(part)), "{error}");
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_year_has_the_days_of_the_calendar(year in 1600..2400, month in 1..=12, day in 1..=28) {
        let text = |year: i32| format!("{year}-{month:02}-{day:02}");
        let [this, next] = [year, year + 1].map(|year| read(&format!("x,u,t\n1,1,{}", text(year)), "--covariate t").0.covariate_values(0).unwrap()[0]);
        let february = year + i32::from(month > 2);
        let is_leap = february % 4 == 0 && (february % 100 != 0 || february % 400 == 0);
        prop_assert!(((next - this) * 365.25 - 365.0 - f64::from(is_leap)).abs() < 1e-9);
    }
}

#[test]
fn a_slip_in_a_label_does_not_split_a_laboratory() {
    for slip in ["Pilot.", "PILOT"] {
        let text = format!("lab,x,u\nPilot,1,1\nA,2,1\n{slip},3,1\n");
        refused("--repeats same-laboratory", &[(&text, &[slip, "Spell them alike"])]);
    }
}

#[test]
fn dates_that_lost_their_format_are_pointed_out() {
    let (_, reading) = read("lab,date,x,u\nA,44963,1,1\nB,45029,2,1\n", "--covariate date");
    assert!(super::warnings(&reading)[0].contains("day numbers"));
}
