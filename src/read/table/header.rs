//! Which rows are the header, and where the table under it ends.

use super::{Column, Table};
use crate::error::Result;
use crate::read::grid::{Cell, Grid, Row, SAMPLED_ROWS};
use crate::read::headings::remarks::is_remark;
use crate::read::headings::words::{JOINERS, LOOSE_LABEL};
use crate::read::headings::{Heading, Role};
use crate::read::notation::number::unbracketed;
use crate::read::notation::{is_missing, parse_any};
use crate::read::reading::{Form, Reading};
use crate::read::refusal::refuse;

type Rows<'a> = &'a [Row<'a>];

/// Finds the table of results, and the rows of any table of correlations below it.
pub fn find<'a>(grid: &Grid, rows: Rows<'a>, reading: &mut Reading) -> Result<(Table<'a>, Rows<'a>)> {
    let rows = if grid.is_listed { rows } else { skip_constants(rows, reading)? };
    let at = if grid.is_listed { Some(0) } else { find_header(rows).filter(|_| reading.form != Form::Ncb) };
    let Some(start) = at.or_else(|| rows.iter().position(Row::looks_like_data)) else {
        refuse!("it holds no table of results. Give a header such as study,x1,u1 and a row for each study.");
    };
    let (header, below) = (at.map(|at| rows[at]), &rows[at.map_or(start, |at| at + 1)..]);
    let (mut table, mut second) = (Table::new(grid, &rows[..start], header, below), &[][..]);
    let mut headings = headings(&table);
    if header.is_none() && reading.form != Form::Ncb {
        reading.form = Form::Rows;
    } else if let Some(header) = header.filter(|_| !grid.is_listed) {
        reading.header_line = Some(header.line);
        (table.rows, second) = split_off_second_table(below, header)?;
        if has_row_names(&table, header, &headings[0]) {
            reading.note("the header is one cell short, so the first column was read as R's row names.");
            headings.insert(0, Heading::default());
        }
        add_rows_below(&mut table, &mut headings, reading);
        add_row_above(&mut table, header, &mut headings, reading);
    }
    if table.rows.is_empty() {
        refuse!("it has a header but no results. Add a row for each study.");
    }
    table.add_columns(headings).map(|()| (table, second))
}

/// A second table, whose header is the first row of text that numbers follow. Without one it has no columns.
pub fn find_second<'a>(grid: &Grid, rows: Rows<'a>) -> Result<Table<'a>> {
    let is_start = |rows: &[Row]| grid.is_listed || !rows[0].has_number && rows[1].has_number;
    let mut table = match rows.windows(2).position(is_start) {
        Some(at) => Table::new(grid, &rows[..at], Some(rows[at]), &rows[at + 1..]),
        None => Table::new(grid, &[], None, &[]),
    };
    table.add_columns(headings(&table)).map(|()| table)
}

/// Those in the header, or else an empty one for each column.
fn headings(table: &Table) -> Vec<Heading> {
    let Some(header) = table.header else {
        let width = table.rows.iter().filter(|row| row.looks_like_data()).map(Row::reach).max();
        return vec![Heading::default(); width.unwrap_or(0)];
    };
    // The mark of a comment may be a cell of its own, which the rows lack.
    let is_marked =
        header.cell(0).text == "#" && table.sampled_rows().all(|row| row.width + 1 == header.width);
    header.texts().skip((is_marked && header.reach() > 1).into()).map(Heading::new).collect()
}

/// Whether a sheet of a workbook has results, and not only a title or notes.
pub fn holds_table(rows: &[Row]) -> bool {
    let is_headed =
        |at: usize| heads_results(&mut rows[at].texts()) && rows[at..].iter().any(|row| row.has_number);
    rows.windows(3).any(|rows| rows.iter().all(Row::looks_like_data))
        || find_header(rows).is_some_and(is_headed)
}

/// The same grid with rows for columns, if the laboratories stand in columns and the headings in the first of them.
pub fn transposed(grid: &Grid, rows: &[Row]) -> Result<Option<Grid>> {
    let is_small = !grid.is_listed && rows.len() <= SAMPLED_ROWS;
    let Some(last) = rows.iter().rposition(|row| is_small && row.looks_like_data()) else { return Ok(None) };
    let end = last + rows[last..].iter().take_while(|row| row.filled() > 2 || row.has_number).count();
    let start = rows[..last].iter().rposition(|row| row.filled() < 2).map_or(0, |at| at + 1);
    let block = &rows[start..end];
    let first =
        block.iter().filter_map(|row| row.texts().position(|text| !text.is_empty())).min().unwrap_or(0);
    if !is_turned(&rows[..start], block, first)? {
        return Ok(None);
    }
    let mut turned = Grid::new(grid.separator);
    let mut add = |cells: Vec<Cell>, line, width| {
        cells.into_iter().try_for_each(|cell| turned.push(cell)).and_then(|()| turned.end_row(line, width))
    };
    rows[..start].iter().try_for_each(|row| add(row.cells().collect(), row.line, row.width))?;
    let columns = first..block.iter().map(Row::reach).max().unwrap_or(0);
    for column in columns.filter(|&column| block.iter().any(|row| !row.cell(column).text.is_empty())) {
        add(block.iter().map(|row| row.cell(column)).collect(), block[0].line, block.len())?;
    }
    rows[end..].iter().try_for_each(|row| add(row.cells().collect(), row.line, row.width))?;
    Ok(Some(turned))
}

/// Whether a block of rows has its headings in the column `first`, and not in its top row or above.
fn is_turned(above: &[Row], block: &[Row], first: usize) -> Result<bool> {
    let headings = block.iter().filter(|row| row.has_number).map(|row| row.cell(first).text);
    let is_header =
        |row: &Row| heads_results(&mut row.texts().filter(|text| text.len() > 1 || row.reach() < 5));
    // A laboratory may be called SE or EST, but hardly u or VALUE.
    let worded = |texts: &mut dyn Iterator<Item = &str>| {
        roles(&mut texts.filter(|text| text.len() > 3 || text.contains(|c: char| !c.is_ascii_uppercase())))
    };
    let (top, has_header) = (block[0], is_header(&block[0]));
    let is_of_results = |role: &Role| *role == Role::Value || role.is_uncertain();
    if has_header && worded(&mut top.texts()).iter().any(is_of_results) || above.iter().any(is_header) {
        return Ok(false);
    }
    let side = roles(&mut headings.clone());
    let is_headed = 2 * side.len() >= headings.clone().count()
        && side.iter().any(|role| role.is_uncertain())
        && (side.contains(&Role::Value) || headings.clone().any(|text| text.len() > 1));
    // Labels such as S1, S2, ... read as headings too, but the row above them heads an uncertainty.
    let stem = |text: &str| text.trim_end_matches(char::is_numeric).to_owned();
    let first_stem = headings.clone().next().map(stem);
    let alike = headings.clone().filter(|text| Some(stem(text)) == first_stem).count();
    let are_labels = alike > 1
        && 2 * alike >= headings.clone().count()
        && roles(&mut top.texts().skip(first + 1)).iter().any(|role| role.is_uncertain());
    if !is_headed
        || are_labels
        || has_header && !worded(&mut headings.clone()).iter().any(|role| role.is_uncertain())
    {
        return Ok(false);
    } else if has_header {
        refuse!(top.place() =>
            "the laboratories may stand in rows or in columns, as both this line and the first column head an \
             uncertainty. Write a row for each laboratory, under a heading such as u."
        );
    }
    Ok(true)
}

/// IsoplotR puts constants, such as `J,err[J]` with one row of numbers, above the wider table of results.
fn skip_constants<'a>(rows: Rows<'a>, reading: &mut Reading) -> Result<Rows<'a>> {
    let is_constants = |[names, numbers]: &&[Row; 2]| {
        let is_full = names.filled() == numbers.filled();
        !names.has_number && is_full && numbers.texts().all(|text| parse_any(text).is_some())
    };
    let blocks = rows.as_chunks().0.iter().take(5).take_while(is_constants).count();
    let is_of_results = |role: &Role| !matches!(role, Role::Label(_) | Role::Correlation | Role::Outcome);
    let heads_table = |&at: &usize| {
        let Some([header, results @ ..]) = rows.get(at..at + 3) else { return false };
        let is_wider = !header.has_number && rows[0].filled() < header.filled().max(4);
        let has_results = results.iter().all(Row::looks_like_data);
        is_wider && has_results && roles(&mut header.texts()).iter().any(is_of_results)
    };
    let (constants, rest) =
        rows.split_at((1..=blocks).map(|block| 2 * block).rfind(heads_table).unwrap_or(0));
    if let [Row { line: first, .. }, .., Row { line: last, .. }] = constants {
        let taken = "were taken for constants above the table, and not used";
        reading.warn_unused(format!("lines {first} to {last} {taken}."));
    }
    constants.iter().try_for_each(|row| reading.skip(row, "constants above the header")).map(|()| rest)
}

fn split_off_second_table<'a>(rows: Rows<'a>, header: Row) -> Result<(Rows<'a>, Rows<'a>)> {
    let is_header = |row: &Row| {
        let is_matrix =
            row.cell(0).text.is_empty() && row.texts().all(|text| text.is_empty() || !is_missing(text));
        let names_pairs = |role: &Role| matches!(role, Role::Correlation | Role::Covariance | Role::Outcome);
        let is_new = row.filled() > 1 && !row.texts().eq(header.texts());
        is_new
            && (is_matrix
                || roles(&mut row.texts()).iter().any(names_pairs)
                || heads_results(&mut row.texts()))
    };
    let first = rows.iter().position(|row| row.has_number).unwrap_or(rows.len());
    let starts = |rows: &[Row]| !rows[0].has_number && rows[1].has_number && is_header(&rows[0]);
    let at = rows[first..].windows(2).position(starts).map_or(rows.len(), |at| first + at);
    if let Some(second) = rows.get(at).filter(|row| heads_results(&mut row.texts())) {
        refuse!(second.place() => "a second table of results begins here. Keep one in each file.");
    }
    Ok(rows.split_at(at))
}

/// R's `write.table` gives the row names no heading. A decimal comma or a forgotten heading also leaves the header
/// short, so the rows must look like R's.
fn has_row_names(table: &Table, header: Row, first: &Heading) -> bool {
    let rows = || table.sampled_rows();
    let is_short =
        rows().all(|row| row.width == header.width + 1) && rows().any(|row| row.reach() == row.width);
    let is_quoted = rows().chain([&header]).all(|row| row.cell(0).look.is_quoted);
    let is_counted =
        rows().count() > 2 && (1..).zip(rows()).all(|(n, row)| row.cell(0).text.parse() == Ok(n));
    let are_whole = rows().all(|row| (0..2).all(|column| row.cell(column).text.parse::<u64>().is_ok()));
    let fits_first_heading = || {
        Column::new(1, Heading::default(), &table.rows[..table.rows.len().min(SAMPLED_ROWS)]).is_text
            || !matches!(first.bare(), Some(Role::Label(_)) | None)
            || are_whole && (is_quoted || rows().all(|row| row.cell(0).text == row.cell(1).text))
    };
    table.separator.is_some() && is_short && (is_quoted || is_counted) && fits_first_heading()
}

/// Completes the headings from the one or two rows below that have their units or their ends.
fn add_rows_below(table: &mut Table, headings: &mut Vec<Heading>, reading: &mut Reading) {
    for _ in 0..2 {
        let Some(below) = table.rows.first().filter(|row| continues_header(headings, row)) else { return };
        reading.note(format!("line {} was read as part of the header.", below.line));
        table.rows = &table.rows[1..];
        headings.resize(headings.len().max(below.reach()), Heading::default());
        for (heading, text) in headings.iter_mut().zip(below.texts()) {
            if !is_missing(text) && text != heading.text && !matches!(heading.role, Some(Role::Label(_))) {
                let (joined, bare) =
                    (Heading::new(format!("{} {text}", heading.text).trim_start()), unbracketed(text));
                let is_phrase =
                    heading.text.is_empty() || bare.is_none() && text.len() > 1 && joined.role.is_some();
                let with_unit = match text
                    .split_once(" (")
                    .filter(|_| bare.is_none() && Heading::new(text).stated_factor().is_some())
                {
                    Some((unit, more)) => format!("{} ({unit}) ({more}", heading.text),
                    None => format!("{} ({})", heading.text, bare.unwrap_or(text)),
                };
                *heading = if is_phrase { joined } else { Heading::new(&with_unit) };
            }
        }
    }
}

/// Whether the row under the header has units or the ends of headings, and is no study.
fn continues_header(headings: &[Heading], row: &Row) -> bool {
    let is_text = |text: &str| {
        let is_unit = text == "1"
            || ["10^", "10⁻", "10-", "10−", "1/", "95%", "95 %"].iter().any(|lead| text.starts_with(lead));
        let is_word = !text.starts_with(char::is_numeric) && parse_any(text).is_none();
        is_word || is_unit || Heading::new(text).role.is_some()
    };
    let at = headings.iter().position(|heading| matches!(heading.role, Some(Role::Label(_)))).unwrap_or(0);
    let label = row.cell(at).text;
    let is_unlabelled =
        is_missing(label) || label == headings[at].text || Heading::new(label).role == Some(Role::Unit);
    let is_heading = |text: &str| {
        let says_so = text.contains(['/', '%', '[', '(']) || !roles(&mut [text].into_iter()).is_empty();
        says_so && !is_missing(text) && !text.starts_with('#')
    };
    let is_of_text = row.reach() > 1 && !is_remark(row) && !row.looks_like_data() && row.texts().all(is_text);
    is_of_text && (is_unlabelled || !row.has_number && row.texts().skip(1).any(is_heading))
}

/// Gives the headings the names of their outcomes, if the row above has those.
fn add_row_above(table: &mut Table, header: Row, headings: &mut [Heading], reading: &mut Reading) {
    let Some(above) = table.titles.last().filter(|above| above.line + 1 == header.line) else { return };
    // One word, such as "ratio", may head the values of each outcome.
    let names = Vec::from_iter(headings.iter().take(SAMPLED_ROWS).map(|heading| heading.name.clone()));
    let is_repeated = |name: &String| !name.is_empty() && names.iter().filter(|own| *own == name).count() > 1;
    let holds_values = |heading: &Heading| match heading.role {
        Some(role) => role == Role::Value,
        None => heading.brackets.is_empty() && is_repeated(&heading.name),
    };
    let values = headings.iter().filter(|heading| holds_values(heading)).count();
    if above.filled() < values.max(2) || values < if header.cell(0).text.is_empty() { 1 } else { 2 } {
        return;
    }
    reading.note(format!("line {} was read as the names of the outcomes.", above.line));
    table.titles = &table.titles[..table.titles.len() - 1];
    let mut group = Heading::default();
    for (heading, text) in headings.iter_mut().zip((0..).map(|column| above.cell(column).text)) {
        group = if text.is_empty() { group } else { Heading::new(text) };
        let belongs = heading.role.is_some_and(Role::goes_with_values);
        if heading.text.is_empty() {
            *heading = Heading::new(text);
        } else if !group.name.is_empty() && (belongs || holds_values(heading)) {
            *heading = heading.under(&group);
        }
    }
}

/// The roles that texts would have as headings. A few hundred are enough to know a header by.
fn roles(texts: &mut dyn Iterator<Item = &str>) -> Vec<Role> {
    let role = |heading: Heading| {
        let is_joined = |&(role, key): &(Role, &str)| {
            let word = heading.name.strip_suffix(key).or(heading.name.strip_prefix(key));
            let is_apart =
                |word: &str| word.contains(JOINERS) || role.is_uncertain() && heading.sets_off(key);
            !key.contains(' ') && word.is_some_and(is_apart)
        };
        let role = heading.bare().or(heading.keyed().find(is_joined).map(|(role, _)| role));
        role.filter(|role| !matches!(role, Role::Count | Role::Label(LOOSE_LABEL)))
    };
    // A dash heads the lower side only beside an upper one. In a row of units it stands for none.
    let texts = Vec::from_iter(texts.take(SAMPLED_ROWS));
    let has_plus = texts.iter().any(|text| text.starts_with('+'));
    texts
        .into_iter()
        .filter(|text| has_plus || !is_missing(text))
        .map(Heading::new)
        .filter_map(role)
        .collect()
}

fn heads_results(texts: &mut dyn Iterator<Item = &str>) -> bool {
    let roles = roles(texts);
    roles.len() > 1 && roles.iter().any(|role| *role == Role::Value || role.is_uncertain())
}

/// The row with the most known headings before the results begin, or else the fullest one.
fn find_header(rows: &[Row]) -> Option<usize> {
    let rows = &rows[..rows.len().min(SAMPLED_ROWS)];
    let known = |at: usize| roles(&mut rows[at].texts());
    let text_rows = |range: std::ops::Range<usize>| range.filter(|&at| !rows[at].has_number);
    let first = text_rows(0..rows.len()).take(50).find(|&at| heads_results(&mut rows[at].texts()));
    let data = (first.unwrap_or(0)..rows.len()).find(|&at| rows[at].looks_like_data());
    let data = data.or_else(|| rows.iter().position(|row| row.has_number && row.filled() > 1));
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
        let is_full = upper.filled() >= lower.filled().max(width) && upper.reach() == width;
        let is_title = is_remark(upper) || upper.start().starts_with("Table ");
        let is_next = !upper.has_number && !is_title && upper.line + 1 == lower.line;
        let headings = || Vec::from_iter(upper.texts().map(Heading::new));
        is_full && is_next && !known(at + 1).contains(&Role::Value) && continues_header(&headings(), lower)
    };
    // Replicates and limits may be headed by numbers, as in "lab,1,2,3" or "x,2.5 %,97.5 %".
    let is_numbered = |&at: &usize| {
        Heading::new(rows[at].cell(0).text).role == Some(Role::Label(0))
            || known(at).iter().filter(|role| matches!(role, Role::Bound(_))).count() == 2
    };
    let header = header.map(|at| at.checked_sub(1).filter(is_upper).unwrap_or(at));
    // A first row with a mistyped number is not a title: as a header it gets a refusal.
    let last_resort = || (0..end).rfind(|at| could_be(at) && !is_remark(&rows[*at]));
    header.or(data.filter(is_numbered)).or_else(last_resort)
}
