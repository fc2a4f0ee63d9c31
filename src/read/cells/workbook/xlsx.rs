//! Excel's `.xlsx`, cell by cell, so that a sparse sheet takes no memory for its gaps.

use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::archive::damaged;
use super::collector::{Collector, Content};
use crate::error::Result;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// The last day that Excel can show, 31 December 9999.
const LAST_DAY: f64 = 2_958_465.0;

pub fn read(bytes: &[u8], collector: &mut Collector) -> Result<()> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    for sheet in workbook.sheets_metadata().to_vec() {
        if sheet.typ == SheetType::WorkSheet && collector.wants(&sheet.name) {
            if read_values(&mut workbook, &sheet.name, collector)? {
                read_bare_formulas(&mut workbook, &sheet.name, collector)?;
            }
            for merged in workbook.merge_cells_by_sheet_name(&sheet.name).map_err(damaged)? {
                let rows = merged.start.0 as usize..(merged.end.0 as usize).saturating_add(1);
                collector.merge(rows, merged.start.1 as usize)?;
            }
        }
        collector.end_sheet(&sheet.name, sheet.visible != SheetVisible::Visible)?;
    }
    Ok(())
}

/// Returns whether any cell stands in the file without a value.
fn read_values(workbook: &mut Workbook, sheet: &str, collector: &mut Collector) -> Result<bool> {
    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
    let mut has_blanks = false;
    while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(damaged)? {
        let format = cells.styles().get(style).and_then(|style| style.number_format.as_ref());
        let is_percentage = format.is_some_and(|format| shows_per_cent(&format.format_code));
        let content = match cell.get_value() {
            DataRef::Empty => {
                has_blanks = true;
                continue;
            }
            &DataRef::Float(share) if is_percentage => Content::percentage(share),
            &DataRef::Float(value) => Content::number(value),
            &DataRef::Int(value) => Content::number(value as f64),
            DataRef::SharedString(text) => Content::text(text),
            DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
                Content::text(text)
            }
            DataRef::Bool(answer) => Content::text(if *answer { "TRUE" } else { "FALSE" }),
            DataRef::DateTime(time) if time.is_datetime() && (1.0..=LAST_DAY).contains(&time.as_f64()) => {
                let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
                let text = format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}");
                Content::text(text.trim_end_matches("T00:00:00"))
            }
            DataRef::DateTime(time) => Content::text(&format!("{} days", time.as_f64())),
            DataRef::Error(error) => Content::text(&error.to_string()),
        };
        let (row, column) = cell.get_position();
        collector.add(row as usize, column as usize, &content)?;
    }
    Ok(has_blanks)
}

/// A formula that was never calculated must not pass for an empty cell.
fn read_bare_formulas(workbook: &mut Workbook, sheet: &str, collector: &mut Collector) -> Result<()> {
    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
    while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
        if cell.formula.is_some() && cell.value == DataRef::Empty {
            collector.add(cell.pos.0 as usize, cell.pos.1 as usize, &Content::text("=..."))?;
        }
    }
    Ok(())
}

/// A % that is quoted or escaped is only a label, and does not multiply the number by 100.
fn shows_per_cent(format: &str) -> bool {
    let mut unquoted = format.split('"').step_by(2);
    unquoted.any(|part| part.match_indices('%').any(|(at, _)| !part[..at].ends_with(['\\', '_', '*'])))
}
