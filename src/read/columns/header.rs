//! Which row is the header, and where the table under it ends.

use super::heading::Heading;
use super::headless;
use super::sheet::{Sheet, is_remark};
use super::words::{JOINERS, Role, Vocabulary};
use crate::error::Result;
use crate::numeric::memory;
use crate::read::cells::grid::{MAX_CELLS, Row, SAMPLED_BYTES, SAMPLED_ROWS};
use crate::read::cells::marks::Separator;
use crate::read::cells::number::{is_missing, parse_any};
use crate::read::reading::{Form, Reading};
use crate::read::refusal::{exceed, refuse};

/// A bound on the memory that a heading takes, with its senses, for each byte of it and once.
const BYTES_PER_HEADING: (usize, usize) = (64, 4_096);

/// Finds the table of results, and the rows of any table of correlations below it. `columns` stands in for the
/// header.
pub fn find<'a>(
    mut rows: Vec<Row<'a>>,
    separator: Option<Separator>,
    columns: &[String],
    reading: &mut Reading,
) -> Result<(Sheet<'a>, Vec<Row<'a>>)> {
    make_room(&rows)?;
    skip_constants(&mut rows, reading);
    let header = find_header(&rows);
    let Some(start) = header.or_else(|| rows.iter().position(Row::looks_like_data)) else {
        refuse!("it holds no table of results. Give a header such as study,x1,u1 and a row for each study.");
    };
    let captions: Vec<Row> = rows.drain(..start).collect();
    let mut sheet = Sheet { captions, ..Sheet::new(Vec::new(), rows, separator) };
    let mut second = Vec::new();
    if header.is_some() {
        let header = sheet.rows.remove(0);
        reading.header_line = Some(header.line);
        sheet.rows.retain(|row| row.cells != header.cells);
        second = split_off_second_table(&mut sheet.rows)?;
        read_header(&mut sheet, &header, reading);
    }
    if sheet.rows.is_empty() {
        refuse!("it has a header but no results. Add a row for each study.");
    }
    if !columns.is_empty() {
        replace_headings(&mut sheet, columns)?;
    } else if header.is_none() {
        sheet.headings = headless::headings(&sheet)?;
        reading.form = Form::Rows;
    }
    check_area(&sheet)?;
    Ok((sheet, second))
}

/// A second table, whose header is the first row of text that numbers follow, and the line of that header.
pub fn find_second(mut rows: Vec<Row>, separator: Option<Separator>) -> Result<Option<(Sheet, usize)>> {
    make_room(&rows)?;
    let Some(at) = rows.windows(2).position(|rows| !rows[0].has_number && rows[1].has_number) else {
        return Ok(None);
    };
    let (headings, line) = (rows[at].cells.iter().map(|cell| Heading::new(cell)).collect(), rows[at].line);
    rows.drain(..=at);
    let sheet = Sheet::new(headings, rows, separator);
    check_area(&sheet)?;
    Ok(Some((sheet, line)))
}

/// Whether a sheet of a workbook has results, and not only a title or notes.
pub fn holds_table(rows: &[Row]) -> bool {
    let numbers = rows.iter().filter(|row| row.has_number && row.filled() > 1);
    let is_headed =
        |at: usize| heads_results(&roles(&rows[at])) && numbers.clone().any(|row| row.line > rows[at].line);
    rows.windows(3).any(|rows| rows.iter().all(Row::looks_like_data))
        || find_header(rows).is_some_and(is_headed)
}

/// Any row may turn out to be the header, and the others may be copied once.
fn make_room(rows: &[Row]) -> Result<()> {
    let (per_byte, once) = BYTES_PER_HEADING;
    let as_header =
        rows.iter().map(|row| per_byte * row.text.len().min(SAMPLED_BYTES) + once * row.cells.len());
    memory::probe(as_header.max().unwrap_or(0) + 3 * size_of_val(rows))
}

/// Short rows under a long header take little space, but are read in full.
fn check_area(sheet: &Sheet) -> Result<()> {
    if sheet.rows.len().saturating_mul(sheet.headings.len()) > 2 * MAX_CELLS {
        exceed!("it has more than the limit of {MAX_CELLS} cells. Remove those that are not needed.");
    }
    Ok(())
}

/// IsoplotR puts constants, such as `J,err[J]` with one row of numbers, above the wider table of results.
fn skip_constants(rows: &mut Vec<Row>, reading: &mut Reading) {
    let is_constants = |rows: &[Row]| {
        !rows[0].has_number
            && rows[0].filled() == rows[1].filled()
            && rows[1].cells.iter().all(|cell| parse_any(cell).is_some())
    };
    let blocks = rows.chunks_exact(2).take(5).take_while(|rows| is_constants(rows)).count();
    let heads_table = |&at: &usize| match rows.get(at..at + 3) {
        Some([header, results @ ..]) => {
            !header.has_number
                && rows[0].filled() < header.filled().max(4)
                && results.iter().all(Row::looks_like_data)
                && !roles(header).is_empty()
                && !roles(header)
                    .iter()
                    .all(|role| matches!(role, Role::Label(_) | Role::Correlation | Role::Outcome))
        }
        _ => false,
    };
    let Some(header) = (1..=blocks).map(|block| 2 * block).rfind(heads_table) else { return };
    let (first, last) = (rows[0].line, rows[header - 1].line);
    reading.warn_unused(format!(
        "lines {first} to {last} were taken for constants above the table, and not used."
    ));
    rows.drain(..header).for_each(|row| reading.skip(row.line));
}

fn split_off_second_table<'a>(rows: &mut Vec<Row<'a>>) -> Result<Vec<Row<'a>>> {
    let is_header = |row: &Row| {
        let roles = roles(row);
        let is_matrix = row.cells[0].is_empty()
            && row.filled() > 1
            && !row.cells.iter().any(|c| !c.is_empty() && is_missing(c));
        let names_pairs = |role: &Role| matches!(role, Role::Correlation | Role::Covariance | Role::Outcome);
        is_matrix || (row.filled() > 1 && roles.iter().any(names_pairs)) || heads_results(&roles)
    };
    let starts = |rows: &[Row]| !rows[0].has_number && rows[1].has_number && is_header(&rows[0]);
    let first = rows.iter().position(|row| row.has_number).unwrap_or(rows.len());
    let Some(at) = rows[first..].windows(2).position(starts) else {
        return Ok(Vec::new());
    };
    let second = rows.split_off(first + at);
    if heads_results(&roles(&second[0])) {
        refuse!("line {}: a second table of results begins here. Keep one in each file.", second[0].line);
    }
    Ok(second)
}

/// Takes the headings, with a row of units below them and of outcomes above.
fn read_header(sheet: &mut Sheet, header: &Row, reading: &mut Reading) {
    sheet.headings = header.cells.iter().map(|cell| Heading::new(cell)).collect();
    if has_row_names(sheet, header) {
        reading
            .note("the header is one cell short, so the first column was read as R's row names.".to_owned());
        sheet.headings.insert(0, Heading::default());
    }
    if sheet.rows.first().is_some_and(|row| is_units(&sheet.headings, row)) {
        let units = sheet.rows.remove(0);
        reading.note(format!("line {} was read as the units.", units.line));
        for (heading, unit) in sheet.headings.iter_mut().zip(&units.cells) {
            if !is_missing(unit) && *unit != heading.text && !matches!(heading.role(), Some(Role::Label(_))) {
                let bare = unit.strip_prefix(['(', '[']).and_then(|unit| unit.strip_suffix([')', ']']));
                *heading = Heading::new(&format!("{} ({})", heading.text, bare.unwrap_or(unit)));
            }
        }
    }
    let values = sheet.headings.iter().filter(|heading| heading.role() == Some(Role::Value)).count();
    let Some(above) = sheet.captions.pop_if(|above| values > 1 && above.filled() >= values) else {
        return;
    };
    reading.note(format!("line {} was read as the names of the outcomes.", above.line));
    let belongs = |role: Role| role.is_uncertain() || matches!(role, Role::Value | Role::Factor);
    let mut group = Heading::default();
    for (column, heading) in sheet.headings.iter_mut().enumerate() {
        let text = above.cell(column).text;
        if !text.is_empty() {
            group = Heading::new(text);
        }
        if heading.text.is_empty() {
            *heading = Heading::new(text);
        } else if !group.name.is_empty() && heading.sense(Vocabulary::Broad).role.is_some_and(belongs) {
            *heading = heading.under(&group);
        }
    }
}

/// R's `write.table` gives the row names no heading. A decimal comma or a forgotten heading also leaves the header
/// short, so the rows must look like R's.
fn has_row_names(sheet: &Sheet, header: &Row) -> bool {
    let rows = || sheet.rows.iter().take(SAMPLED_ROWS).filter(|row| row.has_number);
    if sheet.separator.is_none() || rows().count() == 0 || rows().any(|row| row.width != header.width + 1) {
        return false;
    }
    let is_quoted = header.text.starts_with('"') && rows().all(|row| row.text.starts_with('"'));
    let is_counted =
        rows().count() > 2 && (1..).zip(rows()).all(|(n, row)| row.cell(0).text.parse() == Ok(n));
    let is_whole = |column| rows().all(|row| row.cell(column).text.parse::<u64>().is_ok());
    let is_text = sheet.mostly(1, |text| parse_any(text).is_none());
    let fits_first_heading = match sheet.headings[0].sense(Vocabulary::Strict).bare() {
        _ if is_text => true,
        Some(Role::Label(_)) | None => {
            is_whole(0)
                && is_whole(1)
                && (is_quoted || rows().all(|row| row.cell(0).text == row.cell(1).text))
        }
        Some(_) => true,
    };
    let reaches_end = rows().any(|row| row.cells.len() == row.width);
    (is_quoted || is_counted) && fits_first_heading && reaches_end
}

fn is_units(headings: &[Heading], row: &Row) -> bool {
    let is_unit = |text: &str| {
        let leads = ["10^", "10⁻", "10-", "10−", "1/", "1σ", "2σ", "95%", "95 %"];
        text == "1"
            || !text.starts_with(|c: char| c.is_numeric()) && parse_any(text).is_none()
            || leads.iter().any(|lead| text.starts_with(lead))
    };
    let label = headings.iter().position(|heading| matches!(heading.role(), Some(Role::Label(_))));
    let (above, label) = (&headings[label.unwrap_or(0)].text, row.cell(label.unwrap_or(0)).text);
    let unlabelled = is_missing(label) || label == above || Heading::new(label).role() == Some(Role::Unit);
    let is_marked =
        |cell: &str| !is_missing(cell) && !cell.starts_with('#') && cell.contains(['/', '%', '[']);
    let has_unit_sign = !row.has_number && row.cells.iter().skip(1).any(|cell| is_marked(cell));
    let is_table_row = row.cells.len() > 1 && !is_remark(&row.text) && !row.looks_like_data();
    is_table_row && row.cells.iter().all(|cell| is_unit(cell)) && (unlabelled || has_unit_sign)
}

fn replace_headings(sheet: &mut Sheet, columns: &[String]) -> Result<()> {
    let widest = sheet.rows.iter().map(|row| row.width).max().unwrap_or(0).max(sheet.headings.len());
    if columns.len() > widest {
        refuse!("--columns gives {} headings for {widest} columns. Give one for each.", columns.len());
    }
    let headings = columns.iter().map(|text| Heading::new(text.trim())).collect();
    sheet.replaced = std::mem::replace(&mut sheet.headings, headings);
    Ok(())
}

/// The roles that the cells of a row would have as headings.
fn roles(row: &Row) -> Vec<Role> {
    let role = |heading: Heading| {
        let role_in = |vocabulary| {
            let sense = heading.sense(vocabulary);
            let joined = |&(_, key): &(Role, &str)| {
                let word = heading.name.strip_suffix(key).or(heading.name.strip_prefix(key));
                word.is_some_and(|word| {
                    word.contains(JOINERS) || vocabulary == Vocabulary::Broad && heading.sets_off(key)
                }) && !key.contains(' ')
            };
            sense.bare().or(sense.keyed().find(joined).map(|(role, _)| role))
        };
        role_in(Vocabulary::Strict).or_else(|| role_in(Vocabulary::Broad).filter(|role| role.is_uncertain()))
    };
    // A few hundred are enough to know a header by.
    let cells = row.cells.iter().take(SAMPLED_ROWS);
    // A dash heads the lower side only beside an upper one. In a row of units it stands for none.
    let has_plus = cells.clone().any(|cell| cell.starts_with('+'));
    cells.filter(|cell| has_plus || !is_missing(cell)).filter_map(|cell| role(Heading::new(cell))).collect()
}

fn heads_results(roles: &[Role]) -> bool {
    roles.len() > 1 && roles.iter().any(|role| *role == Role::Value || role.is_uncertain())
}

/// The row with the most known headings before the results begin, or else the fullest one.
fn find_header(rows: &[Row]) -> Option<usize> {
    let mut bytes = 0;
    let is_in_sample = |row: &&Row| {
        bytes += row.text.len();
        bytes <= SAMPLED_BYTES
    };
    let rows = &rows[..rows.iter().take(SAMPLED_ROWS).take_while(is_in_sample).count()];
    let data_from = |start: usize| (start..rows.len()).find(|&at| rows[at].looks_like_data());
    if let Some(first) = rows.iter().position(|row| !row.has_number && heads_results(&roles(row))) {
        let candidates = (first..data_from(first).unwrap_or(rows.len())).filter(|&at| !rows[at].has_number);
        return candidates.max_by_key(|&at| roles(&rows[at]).len());
    }
    let data = data_from(0)?;
    let is_wide_enough = |row: &Row| row.cells.len() >= rows[data].cells.len();
    let could_be = |row: &Row| !is_remark(&row.text) && (is_wide_enough(row) || roles(row).len() > 1);
    let candidates = (0..data).filter(|&at| could_be(&rows[at]) && !rows[at].has_number);
    let header = candidates.max_by_key(|&at| (roles(&rows[at]).len(), rows[at].filled()));
    // Replicates and limits may be headed by numbers, as in "lab,1,2,3" or "x,2.5 %,97.5 %".
    let has_limits = || roles(&rows[data]).iter().filter(|role| matches!(role, Role::Bound(_))).count() == 2;
    let header = header
        .or((Heading::new(&rows[data].cells[0]).role() == Some(Role::Label(0)) || has_limits())
            .then_some(data));
    // A first row with a mistyped number is not a title: as a header it gets a refusal.
    header.or_else(|| (0..data).rfind(|&at| could_be(&rows[at])))
}
