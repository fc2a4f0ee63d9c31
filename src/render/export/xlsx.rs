//! Tables as a workbook (Office Open XML, ECMA-376). A number keeps all its digits, and its cell's format rounds it.
//!
//! It is written here because the usual crate starts a thread for each sheet, which a library may not do unasked.

use std::io::{Cursor, Write};

use maud::{Markup, html};
use unicode_width::UnicodeWidthStr;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::error::{Result, refuse};
use crate::render::printable::printable;
use crate::tabular::{Cell, Number, Table, Type};

/// What a spreadsheet holds: the rows of a sheet, and the UTF-16 units of a cell.
const MAX_ROWS: usize = 1 << 20;
const MAX_TEXT: usize = 32_767;
const ADVICE: &str = "Save the tables as CSV.";

/// In characters.
const MAX_COLUMN_WIDTH: usize = 110;

const SCHEMAS: &str = "http://schemas.openxmlformats.org";
const MAIN: &str = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
const TYPES: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml";

/// The styles of text, and of headings over text and over numbers. Those of numbers follow, one for each format.
const TEXT: usize = 1;
const HEADING: usize = 2;
const NUMBER_HEADING: usize = 3;

/// The ids of formats below it are built in.
const FIRST_FORMAT: usize = 164;

pub fn xlsx(sheets: &[(&str, Table)]) -> Result<Vec<u8>> {
    if let Some((name, rows)) =
        sheets.iter().map(|(name, all)| (name, all.len())).find(|sheet| sheet.1 >= MAX_ROWS)
    {
        refuse!(LimitExceeded, "the table {name} has {rows} rows, more than a workbook holds. {ADVICE}");
    }
    let numbered = || (1..=sheets.len()).zip(sheets);
    let relation = |id: usize, kind: &str, target: &str| {
        html! {
            Relationship Id={ "rId" (id) } Type={ (SCHEMAS) "/officeDocument/2006/relationships/" (kind) } Target=(target) {}
        }
    };
    let relations =
        |list: Markup| html! { Relationships xmlns={ (SCHEMAS) "/package/2006/relationships" } { (list) } };
    let types = html! {
        Types xmlns={ (SCHEMAS) "/package/2006/content-types" } {
            Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml" {}
            Default Extension="xml" ContentType="application/xml" {}
            Override PartName="/xl/workbook.xml" ContentType={ (TYPES) ".sheet.main+xml" } {}
            Override PartName="/xl/styles.xml" ContentType={ (TYPES) ".styles+xml" } {}
            @for (k, _) in numbered() { Override PartName={ "/xl/worksheets/sheet" (k) ".xml" } ContentType={ (TYPES) ".worksheet+xml" } {} }
        }
    };
    let workbook = html! {
        workbook xmlns=(MAIN) xmlns:r={ (SCHEMAS) "/officeDocument/2006/relationships" } {
            bookViews { workbookView {} }
            sheets { @for (k, (name, _)) in numbered() { sheet name=(name) sheetId=(k) r:id={ "rId" (k) } {} } }
        }
    };
    let contents = html! {
        @for (k, _) in numbered() { (relation(k, "worksheet", &format!("worksheets/sheet{k}.xml"))) }
        (relation(sheets.len() + 1, "styles", "styles.xml"))
    };
    let mut parts = vec![
        ("[Content_Types].xml".to_owned(), types),
        ("_rels/.rels".to_owned(), relations(relation(1, "officeDocument", "xl/workbook.xml"))),
        ("xl/workbook.xml".to_owned(), workbook),
        ("xl/_rels/workbook.xml.rels".to_owned(), relations(contents)),
    ];
    let mut formats = Vec::new();
    for (k, (_, table)) in numbered() {
        parts.push((format!("xl/worksheets/sheet{k}.xml"), worksheet(table, &mut formats)));
    }
    parts.push(("xl/styles.xml".to_owned(), styles(&formats)));
    archive(parts).or_else(|error| refuse!(LimitExceeded, "no workbook: {error}. {ADVICE}"))
}

/// It has no date, so that the same analysis gives the same bytes.
fn archive(parts: Vec<(String, Markup)>) -> zip::result::ZipResult<Vec<u8>> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, xml) in parts {
        zip.start_file(name, SimpleFileOptions::DEFAULT.compression_method(CompressionMethod::Deflated))?;
        zip.write_all(b"<?xml version=\"1.0\" encoding=\"UTF-8\" standalone=\"yes\"?>\n")?;
        zip.write_all(xml.0.as_bytes())?;
    }
    Ok(zip.finish()?.into_inner())
}

fn worksheet(table: &Table, formats: &mut Vec<String>) -> Markup {
    let shown = |cell: &Cell| if let Cell::Number(number) = cell { number.shown() } else { cell.text() };
    let width = |k: usize| {
        let cells = table.rows().map(|row| shown(&row.cell(k)).width());
        cells.fold(table.columns[k].name.width(), usize::max).min(MAX_COLUMN_WIDTH) + 4
    };
    let columns = || table.columns.iter().enumerate();
    let mut style = |shown: &str| {
        let format = number_format(shown);
        let position = formats.iter().position(|known| *known == format).unwrap_or_else(|| {
            formats.push(format);
            formats.len() - 1
        });
        NUMBER_HEADING + 1 + position
    };
    html! {
        worksheet xmlns=(MAIN) {
            sheetViews { sheetView workbookViewId="0" { pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen" {} } }
            cols { @for k in 0..table.columns.len() { col min=(k + 1) max=(k + 1) width=(width(k)) customWidth="1" {} } }
            sheetData {
                row r="1" {
                    @for (k, column) in columns() {
                        (text(&address(k, 1), &column.name, if matches!(column.kind, Type::Number | Type::Integer) { NUMBER_HEADING } else { HEADING }))
                    }
                }
                @for (number, row) in (2..).zip(table.rows()) {
                    row r=(number) {
                        @for (k, cell) in columns().map(|(k, _)| (k, row.cell(k))).filter(|(_, cell)| !matches!(cell, Cell::Empty)) {
                            @if is_double(&cell) {
                                c r=(address(k, number)) s=(style(&shown(&cell))) { v { (format!("{:e}", cell.number())) } }
                            } @else {
                                (text(&address(k, number), &cell.text(), TEXT))
                            }
                        }
                    }
                }
            }
        }
    }
}

/// Whether a spreadsheet can hold it as a number. One with an origin would lose its last digits, and stays text.
fn is_double(cell: &Cell) -> bool {
    cell.number().is_finite() && matches!(cell, Cell::Integer(_) | Cell::Number(Number { origin: None, .. }))
}

/// A string in a cell whose format is text, so that it is no formula even after it has been edited.
fn text(address: &str, text: &str, style: usize) -> Markup {
    let (text, mut escaped, mut units) = (printable(text), String::new(), 0);
    for (at, c) in text.char_indices().take_while(|(_, c)| {
        units += c.len_utf16();
        units <= MAX_TEXT
    }) {
        // `_x0041_` would be read as an escaped A.
        let is_escape = matches!(&text.as_bytes()[at..], [b'_', b'x', a, b, c, d, b'_', ..] if [a, b, c, d].iter().all(|digit| digit.is_ascii_hexdigit()));
        if is_escape { escaped += "_x005F_" } else { escaped.push(c) }
    }
    html! { c r=(address) s=(style) t="inlineStr" { is { t xml:space="preserve" { (escaped) } } } }
}

/// As in `AB12`, for a column counted from 0.
fn address(column: usize, row: impl std::fmt::Display) -> String {
    let last = format!("{}{row}", char::from(b'A' + (column % 26) as u8));
    if column < 26 { last } else { address(column / 26 - 1, last) }
}

/// The format that shows as many digits as a rounded number has.
fn number_format(shown: &str) -> String {
    let (decimals, exponent) = match shown.split_once('e') {
        Some((mantissa, _)) => {
            let digits =
                mantissa.chars().filter(char::is_ascii_digit).skip_while(|&digit| digit == '0').count();
            (digits.saturating_sub(1), "E+00")
        }
        None => (shown.split_once('.').map_or(0, |(_, decimals)| decimals.len()), ""),
    };
    format!("0{}{}{exponent}", if decimals > 0 { "." } else { "" }, "0".repeat(decimals))
}

fn styles(formats: &[String]) -> Markup {
    const TEXT_FORMAT: usize = 49;
    let style = |format: usize, font: usize, side: &str| {
        html! {
            xf numFmtId=(format) fontId=(font) fillId="0" borderId="0" xfId="0" applyNumberFormat="1" applyFont="1" applyAlignment="1" {
                alignment horizontal=(side) {}
            }
        }
    };
    html! {
        styleSheet xmlns=(MAIN) {
            @if !formats.is_empty() {
                numFmts count=(formats.len()) { @for (id, format) in (FIRST_FORMAT..).zip(formats) { numFmt numFmtId=(id) formatCode=(format) {} } }
            }
            fonts count="2" { font { sz val="10" {} name val="Arial" {} } font { b {} sz val="10" {} name val="Arial" {} } }
            fills count="2" { fill { patternFill patternType="none" {} } fill { patternFill patternType="gray125" {} } }
            borders count="1" { border { left {} right {} top {} bottom {} diagonal {} } }
            cellStyleXfs count="1" { xf numFmtId="0" fontId="0" fillId="0" borderId="0" {} }
            cellXfs count=(NUMBER_HEADING + 1 + formats.len()) {
                (style(0, 0, "general")) (style(TEXT_FORMAT, 0, "left")) (style(TEXT_FORMAT, 1, "left")) (style(TEXT_FORMAT, 1, "right"))
                @for id in FIRST_FORMAT..FIRST_FORMAT + formats.len() { (style(id, 0, "right")) }
            }
            cellStyles count="1" { cellStyle name="Normal" xfId="0" builtinId="0" {} }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_and_formats_are_a_spreadsheet_s() {
        assert_eq!(
            [0, 25, 26, 701, 702].map(|column| address(column, 10)),
            ["A10", "Z10", "AA10", "ZZ10", "AAA10"]
        );
        let formats = ["-9.60", "7060", "6.67430e-11", "0.00015e-11", "0.000e-11"].map(number_format);
        assert_eq!(formats, ["0.00", "0", "0.00000E+00", "0.0E+00", "0E+00"]);
    }
}
