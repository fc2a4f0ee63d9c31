//! Workbooks in both formats, and those that are past the limits.

use std::io::{Cursor, Write};

use mvrem::ErrorKind;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::{agree, labels, numbers, outcomes, read, try_read};

pub fn archive(parts: &[(String, String)]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(content.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// Each sheet is its name and the XML inside it. Style 1 is per cent and style 2 a date.
fn xlsx(sheets: &[(&str, String)]) -> Vec<u8> {
    archive(&xlsx_parts(sheets))
}

fn xlsx_parts(sheets: &[(&str, String)]) -> Vec<(String, String)> {
    const TYPES: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let each = |line: &dyn Fn(usize, &str) -> String| -> String {
        sheets.iter().enumerate().map(|(i, (name, _))| line(i, name)).collect()
    };
    let listed = each(&|i, name| format!(r#"<sheet name="{name}" sheetId="{i}" r:id="s{i}"/>"#));
    let related = each(&|i, _| {
        format!(r#"<Relationship Id="s{i}" Type="{TYPES}/worksheet" Target="worksheets/{i}.xml"/>"#)
    });
    let formats = r#"<cellXfs><xf numFmtId="0"/><xf numFmtId="10"/><xf numFmtId="14"/></cellXfs>"#;
    let root = format!(r#"<Relationship Id="w" Type="{TYPES}/officeDocument" Target="xl/workbook.xml"/>"#);
    let mut parts = vec![
        ("_rels/.rels".to_owned(), format!("<Relationships>{root}</Relationships>")),
        (
            "xl/workbook.xml".to_owned(),
            format!(r#"<workbook xmlns:r="{TYPES}"><sheets>{listed}</sheets></workbook>"#),
        ),
        ("xl/_rels/workbook.xml.rels".to_owned(), format!("<Relationships>{related}</Relationships>")),
        ("xl/styles.xml".to_owned(), format!("<styleSheet>{formats}</styleSheet>")),
    ];
    parts.extend(
        sheets
            .iter()
            .enumerate()
            .map(|(i, (_, xml))| (format!("xl/worksheets/{i}.xml"), format!("<worksheet>{xml}</worksheet>"))),
    );
    parts
}

fn ods(sheets: &[(&str, String)]) -> Vec<u8> {
    archive(&ods_parts(sheets))
}

fn ods_parts(sheets: &[(&str, String)]) -> Vec<(String, String)> {
    let tables: String = sheets
        .iter()
        .map(|(name, xml)| format!(r#"<table:table table:name="{name}">{xml}</table:table>"#))
        .collect();
    vec![("content.xml".to_owned(), format!("<office:document-content>{tables}</office:document-content>"))]
}

/// Cells are separated by bars. One that begins with `<` is written as it is.
fn rows(table: &str, row: &str, cell: impl Fn(&str, bool) -> String) -> String {
    let cell = |text: &str| {
        if text.starts_with('<') { text.to_owned() } else { cell(text, text.parse::<f64>().is_ok()) }
    };
    table
        .lines()
        .map(|line| format!("<{row}>{}</{row}>", line.split('|').map(cell).collect::<String>()))
        .collect()
}

fn excel(table: &str) -> String {
    let cell = |text: &str, is_number| match is_number {
        true => format!("<c><v>{text}</v></c>"),
        false => format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#),
    };
    format!("<sheetData>{}</sheetData>", rows(table, "row", cell))
}

fn open(table: &str) -> String {
    rows(table, "table:table-row", |text, is_number| match is_number {
        true => format!(r#"<table:table-cell office:value-type="float" office:value="{text}"/>"#),
        false => format!(
            r#"<table:table-cell office:value-type="string"><text:p>{text}</text:p></table:table-cell>"#
        ),
    })
}

fn both(sheets: &[(&str, &str)]) -> [Vec<u8>; 2] {
    let written = |write: fn(&str) -> String| {
        sheets.iter().map(|&(name, table)| (name, write(table))).collect::<Vec<_>>()
    };
    [xlsx(&written(excel)), ods(&written(open))]
}

/// The parts of a workbook in each format.
pub fn parts(table: &str) -> [Vec<(String, String)>; 2] {
    [xlsx_parts(&[("S", excel(table))]), ods_parts(&[("S", open(table))])]
}

const TABLE: &str = "Round 2 (k = 2)\n\n|lab|value|U\n|R&amp;D|1.234|0.4\n|B|6.6743e-11|0,6";

#[test]
fn a_workbook_gives_the_bits_of_the_text() {
    for bytes in both(&[("Notes", "Pilot|P\nYear|2024"), ("Results", TABLE)]) {
        let (spec, input) = (try_read(&bytes, "").unwrap().0, &super::record(&bytes, "")["input"]);
        assert_eq!(numbers(&spec), numbers(&read("x,u\n1.234,0.2\n6.6743e-11,0.3", "").0));
        assert_eq!(
            (labels(&spec), input["sheet"].as_str(), input["header_line"].as_u64()),
            (vec!["R&D", "B"], Some("Results"), Some(3))
        );
    }
}

#[test]
fn of_several_tables_one_is_chosen_by_name() {
    for bytes in both(&[("Cu", TABLE), ("Mn", "x|u\n5|1")]) {
        assert!(try_read(&bytes, "").unwrap_err().message().contains("\"Cu\", \"Mn\" with --sheet"));
        assert_eq!(numbers(&try_read(&bytes, "--sheet mn").unwrap().0), [Some(5.0), Some(1.0)]);
        assert!(try_read(&bytes, "--sheet Zn").unwrap_err().message().contains("\"Cu\", \"Mn\""));
    }
}

#[test]
fn merged_cells_formulas_dates_and_per_cents() {
    let table = |label: &str, formula: &str, share: &str, date: &str| {
        format!(
            "||Cu||Mn|\nlab|date|value|u|value|u\n{label}|{date}|{formula}|{share}|3|1\n|2024-03-16|60|2|4|1"
        )
    };
    let in_excel = excel(&table(
        "A",
        "<c><f>25*2</f><v>50</v></c>",
        r#"<c s="1"><v>0.042</v></c>"#,
        r#"<c s="2"><v>45366</v></c>"#,
    ));
    let in_open = open(&table(
        r#"<table:table-cell table:number-rows-spanned="2"><office:annotation><text:p>?</text:p></office:annotation><text:p>A</text:p></table:table-cell>"#,
        r#"<table:table-cell table:formula="of:=25*2" office:value-type="float" office:value="50"/>"#,
        r#"<table:table-cell office:value-type="percentage" office:value="0.042"/>"#,
        r#"<table:table-cell office:value-type="date" office:date-value="2024-03-15"/>"#,
    ));
    let merged = r#"<mergeCells><mergeCell ref="A3:A4"/><mergeCell ref="C1:D1"/></mergeCells>"#;
    for bytes in [xlsx(&[("S", in_excel + merged)]), ods(&[("S", in_open)])] {
        let (spec, _) = try_read(bytes, "--covariate date --repeats independent --correlation 0").unwrap();
        assert!(agree(&spec, &read("x1,u1,x2,u2\n50,2.1,3,1\n60,2,4,1", "--correlation 0").0, 1e-15));
        assert_eq!((labels(&spec), outcomes(&spec)), (vec!["A", "A"], vec![("Cu", ""), ("Mn", "")]));
        // That is 19 797 days after the start of 1970.
        assert_eq!(spec.covariate_values(0).unwrap()[0], 1970.0 + 19_797.0 / 365.25);
    }
}

#[test]
fn a_formula_without_its_result_is_no_empty_cell() {
    let table = |cell: &str| format!("x1|u1|x2|u2\n1|1|{cell}|{cell}");
    for bytes in [
        xlsx(&[("S", excel(&table("<c><f>A2</f><v></v></c>")))]),
        ods(&[("S", open(&table(r#"<table:table-cell table:formula="of:=A2"/>"#)))]),
    ] {
        let error = try_read(bytes, "").unwrap_err();
        assert!(error.message().contains("sheet \"S\"") && error.message().contains("formula"), "{error}");
    }
}

#[test]
fn a_sparse_sheet_is_read_and_a_swollen_one_refused() {
    let far = excel("x|u\n5|1").replace(
        "</sheetData>",
        r#"<row r="1048576"><c r="XFD1048576" t="inlineStr"><is><t>end</t></is></c></row></sheetData>"#,
    );
    let repeated = |cell: &str| {
        let cell = format!(r#"<table:table-cell table:number-columns-repeated="16384" {cell}/>"#);
        open("x|u\n5|1")
            + &format!(r#"<table:table-row table:number-rows-repeated="1048574">{cell}</table:table-row>"#)
    };
    for bytes in [xlsx(&[("S", far)]), ods(&[("S", repeated(""))])] {
        assert_eq!(numbers(&try_read(bytes, "").unwrap().0), [Some(5.0), Some(1.0)]);
    }
    let wide: String =
        (1..400).map(|row| format!(r#"<row r="{row}"><c r="XFD{row}"><v>1</v></c></row>"#)).collect();
    let mut claimed = ods(&[("S", open(TABLE))]);
    let directory = claimed.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    claimed[directory + 24..directory + 28].copy_from_slice(&(1_u32 << 30).to_le_bytes());
    for bytes in [
        ods(&[("S", repeated(r#"office:value-type="float" office:value="1""#))]),
        xlsx(&[("S", format!("<sheetData>{wide}</sheetData>"))]),
        claimed,
    ] {
        assert_eq!(try_read(bytes, "").unwrap_err().kind(), ErrorKind::LimitExceeded);
    }
    assert!(
        try_read(archive(&[("a.csv".into(), "x,u".into())]), "")
            .unwrap_err()
            .message()
            .contains("no workbook")
    );
}

#[test]
fn what_a_person_sees_of_an_open_document_counts() {
    let style = |name: &str, property: &str| {
        format!(r#"<style:style style:name="{name}"><style:text-properties style:{property}/></style:style>"#)
    };
    let styles = style("struck", r#"text-line-through-style="solid""#)
        + &style("raised", r#"text-position="super 58%""#);
    let sheet = |cell: &str| ods(&[("S", styles.clone() + &open(&format!("lab|x|u\nA|1.5|1\nB|{cell}|1")))]);
    let raised = r#"<table:table-cell office:value-type="string"><text:p>2.5<text:span text:style-name="raised">1</text:span></text:p></table:table-cell>"#;
    assert_eq!(numbers(&try_read(sheet(raised), "").unwrap().0)[2], Some(2.5));
    let table = open("lab|x|u\nA|1.5|1\nB|2.5|1");
    let hidden = |before: &str| ods(&[("S", format!("{before}{table}"))]);
    for (bytes, word) in [
        (
            sheet(
                r#"<table:table-cell table:style-name="struck" office:value-type="float" office:value="2"/>"#,
            ),
            "struck",
        ),
        (sheet("429228004229873.1"), "hundredth"),
        (
            hidden(
                r#"<table:table-column table:number-columns-repeated="2"/><table:table-column table:visibility="collapse"/>"#,
            ),
            "column 3 (\"u\") is hidden",
        ),
        (
            ods(&[(
                "S",
                table.clone() + &open("C|3|1").replacen("-row>", r#"-row table:visibility="filter">"#, 1),
            )]),
            "--exclude \"C\"",
        ),
    ] {
        let error = try_read(bytes, "").unwrap_err();
        assert!(error.message().contains(word), "{error}");
    }
}
