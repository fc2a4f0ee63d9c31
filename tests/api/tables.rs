//! Every result as a cell of a table, and the same in each view.

use std::io::Cursor;

use calamine::{Reader, Xlsx};
use mvrem::{Analysis, ErrorKind, Settings};
use serde_json::Value;

const COMPARISON: &str = include_str!("../../examples/comparison.csv");

fn analyse(table: &str, flags: &str) -> Analysis {
    let mut settings = Settings::new();
    for flag in flags.split_whitespace() {
        let (name, value) = flag.split_once('=').unwrap_or((flag, "true"));
        settings.set(name, value).unwrap();
    }
    Analysis::from_table(table.as_bytes(), &settings).unwrap()
}

fn rendered(analysis: &Analysis, format: &str) -> String {
    String::from_utf8(analysis.render(format).unwrap()).unwrap()
}

#[test]
fn every_column_that_is_listed_can_be_read_and_is_that_of_the_csv_file() {
    let all = "leave-one-out bilateral=C true-values prediction frequentist draws=300";
    for flags in
        [all, &format!("{all} separately"), "estimator=reml expand=2 combination=1,-1", "frequentist-only"]
    {
        let analysis = analyse(COMPARISON, flags);
        let [tables, columns, types] =
            ["table", "column", "type"].map(|name| analysis.texts("columns", name).unwrap());
        assert!(
            tables.len() > 60
                && tables.contains(&"warnings".to_owned())
                && tables.contains(&"columns".to_owned())
        );
        for ((table, column), kind) in tables.iter().zip(&columns).zip(&types) {
            let (texts, file) =
                (analysis.texts(table, column).unwrap(), rendered(&analysis, &format!("{table}.csv")));
            let mut reader = csv::Reader::from_reader(file.as_bytes());
            let place = reader.headers().unwrap().iter().position(|heading| heading == column).unwrap();
            let saved = reader.records().map(|row| row.unwrap()[place].trim_start_matches('\'').to_owned());
            assert_eq!(
                (saved.collect::<Vec<_>>(), analysis.rows(table).unwrap()),
                (texts.clone(), texts.len())
            );
            let Ok(numbers) = analysis.numbers(table, column) else {
                assert_eq!(kind, "text");
                continue;
            };
            for (number, text) in numbers.iter().zip(&texts) {
                let read = [("", "NaN"), ("yes", "1"), ("no", "0")]
                    .iter()
                    .find(|word| word.0 == text)
                    .map_or(&text[..], |word| word.1);
                assert_eq!(number.to_bits(), read.parse::<f64>().unwrap().to_bits(), "{table} {column}");
            }
        }
    }
}

#[test]
fn a_host_reads_the_bits_of_the_record_for_every_kind_of_fit() {
    for flags in ["expand=2", "estimator=reml", "separately", "separately estimator=moments expand=2"] {
        let analysis = analyse(COMPARISON, flags);
        let record: Value = serde_json::from_str(&rendered(&analysis, "json")).unwrap();
        let (zinc, j) = if flags.contains("separately") { (&record["separate"][1], 0) } else { (&record, 1) };
        let last = |table, column| Value::from(*analysis.numbers(table, column).unwrap().last().unwrap());
        let of_j = |key: &str| zinc[key].as_array().unwrap().last().unwrap();
        assert_eq!(last("reference-value", "U"), zinc["consensus"]["expanded"][j]);
        assert_eq!(last("equivalence", "U(D)"), of_j("equivalence")["expanded"][j]);
        assert_eq!(last("leave-one-out", "D"), of_j("leave_one_out")["d"][j]);
        assert_eq!(
            last("equivalence", "passes own") == 1.0,
            of_j("equivalence")["verdicts"]["own"][j] == true
        );
        for key in ["consensus", "separate"] {
            let alone: Value = serde_json::from_str(&rendered(&analysis, &format!("json:{key}"))).unwrap();
            assert_eq!(alone, record[key]);
        }
        let shares: f64 = analysis.numbers("weights", "share").unwrap().iter().sum();
        assert!((shares - 2.0).abs() < 1e-9, "{shares} with {flags}");
    }
}

#[test]
fn a_relative_degree_is_a_share_of_the_value_at_its_own_covariates() {
    let table = "lab,loop,x,u\nA,one,1.0,0.1\nB,one,1.2,0.1\nC,two,100.0,0.1\nD,two,100.4,0.1\n";
    let shares =
        analyse(table, "covariate=loop estimator=common-effect").numbers("equivalence", "D_rel").unwrap();
    for (share, truth) in shares.iter().zip([-0.1 / 1.1, 0.1 / 1.1, -0.2 / 100.2, 0.2 / 100.2]) {
        assert!((share / truth - 1.0).abs() < 1e-9, "{share} for {truth}");
    }
}

#[test]
fn labels_come_back_as_they_were_given() {
    let labels = ["007", "+B", "lab_xrf", "_x0041_", "5 ‰’s"];
    let rows = labels.iter().zip(1..).map(|(label, x)| format!("{label},{x},1\n"));
    let title = "long ".repeat(1_200) + "title";
    let mut settings = Settings::new();
    settings.set("title", &title).unwrap();
    let analysis =
        Analysis::from_table(format!("lab,x,u\n{}", rows.collect::<String>()).as_bytes(), &settings).unwrap();
    assert_eq!(analysis.texts("equivalence", "laboratory").unwrap(), labels);

    let mut workbook = Xlsx::new(Cursor::new(analysis.render("xlsx").unwrap())).unwrap();
    let mut column = |sheet: &str, k: usize| -> Vec<String> {
        workbook.worksheet_range(sheet).unwrap().rows().skip(1).map(|row| row[k].to_string()).collect()
    };
    assert_eq!(column("equivalence", 2), labels);
    assert_eq!(column("about", 1)[0], title);
    assert!(!rendered(&analysis, "tex").contains("[U+"));
}

#[test]
fn a_wrong_name_or_type_is_refused() {
    let analysis = analyse(COMPARISON, "estimator=common-effect");
    for (table, column, cause) in [
        ("slopes", "u", "no table"),
        ("equivalence", "d", "It has outcome"),
        ("about", "topic", "holds text"),
    ] {
        let error = analysis.numbers(table, column).unwrap_err();
        assert!(error.kind() == ErrorKind::InvalidArgument && error.message().contains(cause), "{error}");
    }
    assert_eq!(analysis.render("json:mean").unwrap_err().kind(), ErrorKind::InvalidArgument);
    assert_eq!(analysis.rows("warnings"), Ok(0));
}

#[test]
fn twenty_digits_reach_every_output_and_no_double_stands_in_for_them() {
    let table = "lab,x,u\nA,429228004229873.01234,0.01\nB,429228004229873.03234,0.01\n";
    let analysis = analyse(table, "estimator=common-effect");
    let first = |column| analysis.texts("reference-value", column).unwrap().remove(0);
    let less_origin = analysis.numbers("reference-value", "value").unwrap()[0];
    let origin: f64 = first("origin").strip_prefix("42922800422987").unwrap().parse().unwrap();
    let whole: f64 = first("value").strip_prefix("42922800422987").unwrap().parse().unwrap();
    assert!((whole - 3.02234).abs() < 1e-12 && (origin + less_origin - whole).abs() < 1e-12);
    for format in ["text", "html", "tex", "json", "reference-value.csv"] {
        assert!(rendered(&analysis, format).contains("429228004229873.0223"), "{format}");
    }
    let mut workbook = Xlsx::new(Cursor::new(analysis.render("xlsx").unwrap())).unwrap();
    assert_eq!(workbook.worksheet_range("reference-value").unwrap()[(1, 2)].to_string(), first("value"));
    assert!(analysis.spec().is_none() && analyse(table, "").draws().is_none());
    assert_eq!(
        mvrem::Spec::read(table.as_bytes(), &Settings::new()).unwrap_err().kind(),
        ErrorKind::Numerical
    );
}
