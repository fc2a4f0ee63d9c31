//! Covariates, repeated labels, links between studies, and each outcome alone.

use proptest::prelude::*;

use super::{dofs, files, included, labels, numbers, options, read, refused, seeded};
use crate::read::cells::date;
use crate::read::{DateOrder, File, Files, Outcomes, read_separately};
use crate::{ErrorKind, Repeats, Result, Spec};

fn with_between<'a>(results: &'a str, between: &'a str) -> Files<'a> {
    Files { between: Some(File { name: "b.csv", bytes: between.as_bytes() }), ..files(results.as_bytes()) }
}

fn linked(results: &str, between: &str, flags: &str) -> Result<Spec> {
    crate::read::read(with_between(results, between), &options(flags)).map(|read| read.0).map_err(|r| r.error)
}

fn separately(text: &str, flags: &str) -> Outcomes {
    read_separately(files(text.as_bytes()), &options(flags)).unwrap().0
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
    assert_eq!([0.0, 1.0].map(|value| reading.covariates[2].show(value)), ["north", "east"]);
    assert!(reading.unused_columns().is_empty());
    let (spec, _) =
        read(text, "--columns _,lab,_,x,u --covariate T --covariate loop --at T=2.5 --at loop=east");
    assert_eq!([0, 1, 2].map(|k| spec.reference_point(k).unwrap()), [2.5, 0.0, 1.0]);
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
        let (spec, reading) = read(&text, "--covariate date --at date=2025-01-23");
        let (years, at) = (spec.covariate_values(0).unwrap(), spec.reference_point(0).unwrap());
        assert!((years[1] - years[0] - 52.0 / 365.25).abs() < 1e-12, "{first}");
        assert!((at - years[0] - 366.0 / 365.25).abs() < 1e-12, "{first}");
        assert_eq!(reading.covariates[0].show(years[1]), "2024-03-15");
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
    assert_eq!(options("--at t=1").check().unwrap_err().kind(), ErrorKind::InvalidArgument);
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
    let (alone, _) = read_separately(with_between(TWO, between), &options("")).unwrap();
    assert_eq!([0, 1].map(|j| r(&alone.spec(j).unwrap(), [0, 0, 1, 0])), [0.5, 0.2]);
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

#[test]
fn each_outcome_has_its_own_dof_inclusion_and_refusal() {
    let text = "lab,measurand,value,u,dof,include\nA,Cu,1,2,4,1\nA,Mn,3,4,9,0\nB,Mn,5,6,,1\nB,Zn,<1,1,,1\n";
    let all = separately(text, "");
    assert_eq!((all.count(), all.name(1), all.unit(1)), (3, "Mn", ""));
    let manganese = all.spec(1).unwrap();
    assert_eq!(numbers(&manganese), [3.0, 16.0, 5.0, 36.0].map(Some));
    assert_eq!((dofs(&manganese), included(&manganese)), (vec![Some(9.0), None], vec![false, true]));
    assert!(all.spec(2).unwrap_err().message().contains("line 5, column 3"));

    let wide = "lab,Cu,u,dof,Mn,u,dof\nA,1,2,4,3,4,9\n";
    assert_eq!([0, 1].map(|j| dofs(&separately(wide, "").spec(j).unwrap())[0]), [Some(4.0), Some(9.0)]);
    assert_eq!(dofs(&read(wide, "--correlation 0").0), [Some(4.0)]);
    assert!(read_separately(files(b"x1,U1,x2,U2\n1,2,3,4"), &options("")).is_err());
}

#[test]
fn ten_thousand_outcomes_and_no_more() {
    let long =
        |p: usize| (0..p).fold("lab,measurand,x,u\n".to_owned(), |text, j| text + &format!("A,f{j},{j},1\n"));
    let line = |cell: &dyn Fn(usize) -> String| (1..=10_000).map(cell).collect::<Vec<_>>().join(",");
    let wide = format!("{}\n{}", line(&|j| format!("x{j},u{j}")), line(&|j| format!("{},1", j - 1)));
    for text in [long(10_000), wide] {
        let all = separately(&text, "");
        assert!((0..10_000).all(|j| all.spec(j).unwrap().studies()[0].values() == [j as f64]));
    }
    let refusal = read_separately(files(long(10_001).as_bytes()), &options("")).err().unwrap();
    assert_eq!(refusal.error.kind(), ErrorKind::LimitExceeded);
    refused("", &[(&long(33), &["33 outcomes", "--separately"])]);
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_year_has_the_days_of_the_calendar(year in 1600..2400, month in 1..=12, day in 1..=28) {
        let text = |year: i32| format!("{year}-{month:02}-{day:02}");
        let [this, next] = [year, year + 1].map(|year| date::parse(&text(year), DateOrder::Ymd).unwrap());
        let february = year + i32::from(month > 2);
        let is_leap = february % 4 == 0 && (february % 100 != 0 || february % 400 == 0);
        prop_assert!(((next - this) * 365.25 - 365.0 - f64::from(is_leap)).abs() < 1e-9);
        prop_assert_eq!(date::show(this), text(year));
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
