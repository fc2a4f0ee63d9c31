//! Which rows are the header, and where the table under it ends.

use super::sheet::Table;
use crate::error::Result;
use crate::numeric::memory;
use crate::read::grid::cells::{Grid, Row, SAMPLED_BYTES, SAMPLED_ROWS, check_cells};
use crate::read::headings::heading::Heading;
use crate::read::headings::remarks::is_comment;
use crate::read::headings::words::{COMPOUND_LABEL, JOINERS, Role};
use crate::read::notation::number::{FOOTNOTE_MARKS, is_missing, parse_any};
use crate::read::reading::{Form, Reading};
use crate::read::refusal::refuse;

/// A bound on the memory that a heading takes, with its senses.
const BYTES_PER_HEADING: usize = 6_000;

/// Finds the table of results, and the rows of any table of correlations below it.
pub fn find<'a>(grid: &'a Grid, reading: &mut Reading) -> Result<(Table<'a>, Vec<Row<'a>>)> {
    let mut rows = with_room(grid.rows()?)?;
    if !grid.is_listed {
        skip_constants(&mut rows, reading)?;
    }
    let header =
        if grid.is_listed { Some(0) } else { find_header(&rows).filter(|_| reading.form != Form::Ncb) };
    let Some(start) = header.or_else(|| rows.iter().position(Row::looks_like_data)) else {
        refuse!("it holds no table of results. Give a header such as study,x1,u1 and a row for each study.");
    };
    let (captions, mut second) = (rows.drain(..start).collect(), Vec::new());
    let mut table =
        Table { captions, rows, separator: grid.separator, is_listed: grid.is_listed, ..Table::default() };
    if header.is_none() {
        let width = table.rows.iter().filter(|row| row.looks_like_data()).map(Row::reach).max();
        table.headings = vec![Heading::default(); width.unwrap_or(0)];
        reading.form = if reading.form == Form::Ncb { Form::Ncb } else { Form::Rows };
    } else if grid.is_listed {
        take_header(&mut table);
    } else {
        let header = take_header(&mut table);
        reading.header_line = Some(header.line);
        second = split_off_second_table(&mut table.rows, header)?;
        complete_header(&mut table, header, reading);
    }
    if table.rows.is_empty() {
        refuse!("it has a header but no results. Add a row for each study.");
    }
    // Short rows under a long header take little space, but are read in full.
    check_cells(table.rows.len().saturating_mul(table.headings.len()) / 2)?;
    Ok((table, second))
}

/// A second table, whose header is the first row of text that numbers follow.
pub fn find_second<'a>(grid: &Grid, rows: Vec<Row<'a>>) -> Result<Option<Table<'a>>> {
    let mut rows = with_room(rows)?;
    let is_start = |rows: &[Row]| grid.is_listed || !rows[0].has_number && rows[1].has_number;
    let Some(at) = rows.windows(2).position(is_start) else { return Ok(None) };
    let captions = rows.drain(..at).collect();
    let mut table =
        Table { captions, rows, separator: grid.separator, is_listed: grid.is_listed, ..Table::default() };
    take_header(&mut table);
    check_cells(table.rows.len().saturating_mul(table.headings.len()) / 2).map(|()| Some(table))
}

/// Whether a sheet of a workbook has results, and not only a title or notes.
pub fn holds_table(rows: &[Row]) -> bool {
    let is_headed =
        |at: usize| heads_results(&roles(rows[at].texts())) && rows[at..].iter().any(|row| row.has_number);
    rows.windows(3).any(|rows| rows.iter().all(Row::looks_like_data))
        || find_header(rows).is_some_and(is_headed)
}

/// The same grid with rows for columns, if the laboratories stand in columns and the headings in the first of them.
pub fn transposed(grid: &Grid) -> Result<Option<Grid>> {
    let rows =
        if grid.is_listed || grid.height() > SAMPLED_ROWS { Vec::new() } else { with_room(grid.rows()?)? };
    let Some(last) = rows.iter().rposition(Row::looks_like_data) else {
        return Ok(None);
    };
    let end = last + rows[last..].iter().take_while(|row| row.filled() > 2 || row.has_number).count();
    let start = rows[..last].iter().rposition(|row| row.filled() < 2).map_or(0, |at| at + 1);
    let block = &rows[start..end];
    let first =
        block.iter().filter_map(|row| row.texts().position(|text| !text.is_empty())).min().unwrap_or(0);
    let headings = block.iter().filter(|row| row.has_number).map(|row| row.cell(first).text);
    let side = roles(headings.clone());
    let is_headed = 2 * side.len() >= headings.clone().count()
        && side.iter().any(|role| role.is_uncertain())
        && (side.contains(&Role::Value) || headings.clone().any(|text| text.len() > 1));
    if !is_headed
        || rows[..=start]
            .iter()
            .any(|row| heads_results(&roles(row.texts().filter(|text| text.len() > 1 || row.reach() < 5))))
    {
        return Ok(None);
    }
    let mut turned = Grid::new(grid.separator);
    let copy = |turned: &mut Grid, row: &Row| {
        row.cells().enumerate().try_for_each(|(column, cell)| turned.push(column, cell))?;
        turned.end_row(row.line, row.width)
    };
    rows[..start].iter().try_for_each(|row| copy(&mut turned, row))?;
    for column in first..block.iter().map(Row::reach).max().unwrap_or(0) {
        if block.iter().any(|row| !row.cell(column).text.is_empty()) {
            block.iter().enumerate().try_for_each(|(at, row)| turned.place(at, row.cell(column)))?;
            turned.end_row(block[0].line, block.len())?;
        }
    }
    rows[end..].iter().try_for_each(|row| copy(&mut turned, row)).map(|()| Some(turned))
}

/// Any row may turn out to be the header, and the others may be copied once.
fn with_room(rows: Vec<Row>) -> Result<Vec<Row>> {
    let as_header =
        |row: &Row| row.texts().map(|text| BYTES_PER_HEADING + 64 * text.len().min(SAMPLED_BYTES)).sum();
    memory::probe(
        rows.iter().take(SAMPLED_ROWS).map(as_header).max().unwrap_or(0) + 3 * size_of_val(&rows[..]),
    )
    .map(|()| rows)
}

fn take_header<'a>(table: &mut Table<'a>) -> Row<'a> {
    let header = table.rows.remove(0);
    // The mark of a comment may be a cell of its own, which the rows lack.
    let is_marked =
        header.cell(0).text == "#" && table.sampled_rows().all(|row| row.width + 1 == header.width);
    table.headings = header.texts().skip(is_marked.into()).map(Heading::new).collect();
    *table.header.insert(header)
}

/// IsoplotR puts constants, such as `J,err[J]` with one row of numbers, above the wider table of results.
fn skip_constants(rows: &mut Vec<Row>, reading: &mut Reading) -> Result<()> {
    let is_constants = |rows: &&[Row]| {
        !rows[0].has_number
            && rows[0].filled() == rows[1].filled()
            && rows[1].texts().all(|text| parse_any(text).is_some())
    };
    let blocks = rows.chunks_exact(2).take(5).take_while(is_constants).count();
    let heads_table = |&at: &usize| match rows.get(at..at + 3) {
        Some([header, results @ ..]) => {
            !header.has_number
                && rows[0].filled() < header.filled().max(4)
                && results.iter().all(Row::looks_like_data)
                && roles(header.texts())
                    .iter()
                    .any(|role| !matches!(role, Role::Label(_) | Role::Correlation | Role::Outcome))
        }
        _ => false,
    };
    let Some(header) = (1..=blocks).map(|block| 2 * block).rfind(heads_table) else { return Ok(()) };
    let (first, last) = (rows[0].line, rows[header - 1].line);
    reading.warn_unused(format!(
        "lines {first} to {last} were taken for constants above the table, and not used."
    ));
    rows.drain(..header).try_for_each(|row| reading.skip(&row, "constants above the header"))
}

fn split_off_second_table<'a>(rows: &mut Vec<Row<'a>>, header: Row) -> Result<Vec<Row<'a>>> {
    let is_header = |row: &Row| {
        let roles = roles(row.texts());
        let is_matrix =
            row.cell(0).text.is_empty() && !row.texts().any(|text| !text.is_empty() && is_missing(text));
        let names_pairs = |role: &Role| matches!(role, Role::Correlation | Role::Covariance | Role::Outcome);
        row.filled() > 1 && (is_matrix || roles.iter().any(names_pairs) || heads_results(&roles))
    };
    let starts = |rows: &[Row]| {
        !rows[0].has_number
            && rows[1].has_number
            && !rows[0].texts().eq(header.texts())
            && is_header(&rows[0])
    };
    let first = rows.iter().position(|row| row.has_number).unwrap_or(rows.len());
    let Some(at) = rows[first..].windows(2).position(starts) else { return Ok(Vec::new()) };
    let second = rows.split_off(first + at);
    if heads_results(&roles(second[0].texts())) {
        refuse!(second[0].place() => "a second table of results begins here. Keep one in each file.");
    }
    Ok(second)
}

/// Adds R's row names, the rest of the headings from the rows below, and the outcomes from the row above.
fn complete_header(table: &mut Table, header: Row, reading: &mut Reading) {
    if has_row_names(table, header) {
        reading
            .note("the header is one cell short, so the first column was read as R's row names.".to_owned());
        table.headings.insert(0, Heading::default());
    }
    for _ in 0..2 {
        let Some(&below) = table.rows.first().filter(|row| continues_header(&table.headings, row)) else {
            break;
        };
        reading.note(format!("line {} was read as part of the header.", table.rows.remove(0).line));
        table.headings.resize(table.headings.len().max(below.reach()), Heading::default());
        for (heading, text) in table.headings.iter_mut().zip(below.texts()) {
            if !is_missing(text)
                && text != heading.text
                && !matches!(heading.sense.role, Some(Role::Label(_)))
            {
                let bare = text.strip_prefix(['(', '[']).and_then(|text| text.strip_suffix([')', ']']));
                let joined = Heading::new(format!("{} {text}", heading.text).trim_start());
                let is_phrase = heading.text.is_empty()
                    || (bare.is_none() && text.len() > 1 && joined.sense.role.is_some());
                *heading = if is_phrase {
                    joined
                } else {
                    Heading::new(&format!("{} ({})", heading.text, bare.unwrap_or(text)))
                };
            }
        }
    }
    // One word, such as "ratio", may head the values of each outcome.
    let names = Vec::from_iter(table.headings.iter().take(SAMPLED_ROWS).map(|heading| heading.name.clone()));
    let is_repeated =
        |name: &String| !name.is_empty() && names.iter().filter(|other| *other == name).count() > 1;
    let holds_values = |heading: &Heading| {
        heading
            .sense
            .role
            .map_or(heading.brackets.is_empty() && is_repeated(&heading.name), |role| role == Role::Value)
    };
    let values = table.headings.iter().filter(|heading| holds_values(heading)).count();
    let is_above =
        |above: &mut Row| above.filled() >= values.max(2) && (values > 1 || header.cell(0).text.is_empty());
    let Some(above) =
        table.captions.pop_if(|above| values > 0 && above.line + 1 == header.line && is_above(above))
    else {
        return;
    };
    reading.note(format!("line {} was read as the names of the outcomes.", above.line));
    let belongs = |role: Role| {
        role.is_uncertain() || matches!(role, Role::Value | Role::Factor | Role::Dof | Role::Count)
    };
    let mut group = Heading::default();
    for (column, heading) in table.headings.iter_mut().enumerate() {
        let text = above.cell(column).text;
        if !text.is_empty() {
            group = Heading::new(text);
        }
        if heading.text.is_empty() {
            *heading = Heading::new(text);
        } else if !group.name.is_empty() && (holds_values(heading) || heading.sense.role.is_some_and(belongs))
        {
            *heading = heading.under(&group);
        }
    }
}

/// R's `write.table` gives the row names no heading. A decimal comma or a forgotten heading also leaves the header
/// short, so the rows must look like R's.
fn has_row_names(table: &Table, header: Row) -> bool {
    let rows = || table.sampled_rows();
    if table.separator.is_none() || rows().count() == 0 || rows().any(|row| row.width != header.width + 1) {
        return false;
    }
    let is_quoted = rows().chain([&header]).all(|row| row.cell(0).look.is_quoted);
    let is_counted =
        rows().count() > 2 && (1..).zip(rows()).all(|(n, row)| row.cell(0).text.parse() == Ok(n));
    let is_whole = |column| rows().all(|row| row.cell(column).text.parse::<u64>().is_ok());
    let fits_first_heading = table.mostly(1, |text| parse_any(text).is_none())
        || !matches!(table.headings[0].sense.bare(), Some(Role::Label(_)) | None)
        || is_whole(0)
            && is_whole(1)
            && (is_quoted || rows().all(|row| row.cell(0).text == row.cell(1).text));
    (is_quoted || is_counted) && fits_first_heading && rows().any(|row| row.reach() == row.width)
}

/// Whether the row under the header has units or the ends of headings, and is no study.
fn continues_header(headings: &[Heading], row: &Row) -> bool {
    let is_text = |text: &str| {
        let leads = ["10^", "10⁻", "10-", "10−", "1/", "95%", "95 %"];
        text == "1"
            || !text.starts_with(char::is_numeric) && parse_any(text).is_none()
            || leads.iter().any(|lead| text.starts_with(lead))
            || Heading::new(text).sense.role.is_some()
    };
    let label =
        headings.iter().position(|heading| matches!(heading.sense.role, Some(Role::Label(_)))).unwrap_or(0);
    let (above, label) = (&headings[label].text, row.cell(label).text);
    let is_unlabelled =
        is_missing(label) || label == above || Heading::new(label).sense.role == Some(Role::Unit);
    let is_heading = |text: &str| {
        !is_missing(text)
            && !text.starts_with('#')
            && (text.contains(['/', '%', '[', '(']) || !roles([text].into_iter()).is_empty())
    };
    let is_table_row =
        row.reach() > 1 && !is_remark(row) && !row.looks_like_data() && row.texts().all(is_text);
    is_table_row && (is_unlabelled || !row.has_number && row.texts().skip(1).any(is_heading))
}

/// Whether a line is marked as a comment or a footnote.
pub fn is_remark(row: &Row) -> bool {
    let first = row.start().split([' ', ':']).next().unwrap_or_default().to_lowercase();
    is_comment(row.start())
        || first.starts_with(FOOTNOTE_MARKS)
        || ["note", "notes", "source"].contains(&&*first)
}

/// The roles that texts would have as headings. A few hundred are enough to know a header by.
fn roles<'a>(texts: impl Iterator<Item = &'a str> + Clone) -> Vec<Role> {
    let role = |heading: Heading| {
        let is_joined = |&(role, key): &(Role, &str)| {
            let word = heading.name.strip_suffix(key).or(heading.name.strip_prefix(key));
            !key.contains(' ')
                && word.is_some_and(|word| {
                    word.contains(JOINERS) || role.is_uncertain() && heading.sets_off(key)
                })
        };
        let is_telling = |role: &Role| {
            !matches!(role, Role::Label(rank) if *rank > COMPOUND_LABEL) && *role != Role::Count
        };
        heading
            .sense
            .bare()
            .or(heading.sense.keyed().find(is_joined).map(|(role, _)| role))
            .filter(is_telling)
    };
    // A dash heads the lower side only beside an upper one. In a row of units it stands for none.
    let has_plus = texts.clone().take(SAMPLED_ROWS).any(|text| text.starts_with('+'));
    texts
        .take(SAMPLED_ROWS)
        .filter(|text| has_plus || !is_missing(text))
        .map(Heading::new)
        .filter_map(role)
        .collect()
}

fn heads_results(roles: &[Role]) -> bool {
    roles.len() > 1 && roles.iter().any(|role| *role == Role::Value || role.is_uncertain())
}

/// The row with the most known headings before the results begin, or else the fullest one.
fn find_header(rows: &[Row]) -> Option<usize> {
    let rows = &rows[..rows.len().min(SAMPLED_ROWS)];
    let known = |at: usize| roles(rows[at].texts());
    let data_from = |start: usize| (start..rows.len()).find(|&at| rows[at].looks_like_data());
    let text_rows = |range: std::ops::Range<usize>| range.filter(|&at| !rows[at].has_number);
    let first = text_rows(0..rows.len()).take(50).find(|&at| heads_results(&known(at)));
    let data = data_from(first.unwrap_or(0))
        .or_else(|| rows.iter().position(|row| row.has_number && row.filled() > 1));
    let (end, width) = data.map_or((rows.len(), 0), |data| (data, rows[data].reach()));
    // Spaces cut a sentence into words, of which some are headings. A header has a cell for each column.
    let fits = |at: usize| rows[at].reach().abs_diff(width) < 2;
    // "Source" alone in its cell may head the labels.
    let is_full = |row: &Row| row.start().eq_ignore_ascii_case("source") && row.filled() == width;
    let could_be = |&at: &usize| match is_remark(&rows[at]) && !is_full(&rows[at]) {
        true => fits(at) && known(at).iter().any(|role| role.is_uncertain() || *role == Role::Value),
        false => rows[at].reach() >= width || known(at).len() > 1,
    };
    let header = match first {
        Some(first) => text_rows(first..end).max_by_key(|&at| (fits(at), known(at).len())),
        None => text_rows(0..data?).filter(could_be).max_by_key(|&at| (known(at).len(), rows[at].filled())),
    };
    // Of a header of two rows, the upper one names the columns.
    let is_upper = |&at: &usize| {
        let (upper, lower) = (&rows[at], &rows[at + 1]);
        !upper.has_number
            && !is_remark(upper)
            && upper.line + 1 == lower.line
            && upper.filled() >= lower.filled().max(width)
            && upper.reach() == width
            && !known(at + 1).contains(&Role::Value)
            && continues_header(&upper.texts().map(Heading::new).collect::<Vec<_>>(), lower)
    };
    // Replicates and limits may be headed by numbers, as in "lab,1,2,3" or "x,2.5 %,97.5 %".
    let is_numbered = |&at: &usize| {
        Heading::new(rows[at].cell(0).text).sense.role == Some(Role::Label(0))
            || known(at).iter().filter(|role| matches!(role, Role::Bound(_))).count() == 2
    };
    let header =
        header.map(|at| at.checked_sub(1).filter(is_upper).unwrap_or(at)).or(data.filter(is_numbered));
    // A first row with a mistyped number is not a title: as a header it gets a refusal.
    header.or_else(|| (0..end).rfind(|at| could_be(at) && !is_remark(&rows[*at])))
}
