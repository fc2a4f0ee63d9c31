//! From text to a grid. The csv crate cuts the cells; columns between spaces are first given tabs.

use std::borrow::Cow;

use super::text::trim;
use super::{Cell, Grid, Look, Row, SAMPLED_BYTES, SAMPLED_ROWS};
use crate::error::Result;
use crate::numeric::memory;
use crate::read::notation::number::split_digits;
use crate::read::notation::{Separator, parse_any};
use crate::read::refusal::{Place, invalid, refuse};

/// The separator that Excel's `sep=` line names, or else the one that leaves the most digits in numbers.
pub fn find_separator(text: &str) -> Separator {
    let (all, text) = (Separator::ALL, &text[..text.floor_char_boundary(SAMPLED_BYTES)]);
    let text = &text[..text.match_indices('\n').nth(SAMPLED_ROWS).map_or(text.len(), |(at, _)| at)];
    let named = text.lines().next().and_then(|line| line.trim_matches('"').strip_prefix("sep="));
    if let Some(&separator) = all.iter().find(|s| named.is_some_and(|rest| rest.starts_with(s.symbol()))) {
        return separator;
    }
    // Aligned text may also be a single column.
    let is_possible =
        |separator: Separator| separator == Separator::Aligned || text.contains(separator.symbol());
    let trial = |separator| is_possible(separator).then(|| split(text, separator, true).ok()).flatten();
    let grids = all.map(|separator| trial(separator).unwrap_or_default());
    let rows = grids.each_ref().map(|grid| grid.rows().unwrap_or_default());
    let is_regular = |separator: Separator| {
        let rows = &rows[separator as usize];
        // A subheading may come before the first result.
        rows.iter().skip(1).take(2).any(|first| first.looks_like_data() && first.width > 2)
            && rows.iter().all(|row| row.width == rows[0].width)
    };
    // Dates and remarks may hold more digits than the results do.
    if let Some(&separator) = all[..2].iter().find(|&&separator| is_regular(separator)) {
        return separator;
    }
    let scores = all.map(|separator| digits_in_numbers(&rows[separator as usize], separator));
    let best = scores.into_iter().max().unwrap_or(0);
    let is_ragged = !is_regular(Separator::Aligned);
    // Spaces also cut numbers out of labels and titles, so a small lead does not count.
    match all.into_iter().zip(scores).find(|&(_, score)| score > 0 && 3 * score >= 2 * best) {
        Some((Separator::Aligned, _)) if is_ragged && is_regular(Separator::Space) => Separator::Space,
        Some((separator, _)) => separator,
        None => all[..3].iter().copied().find(|s| text.contains(s.symbol())).unwrap_or(Separator::Comma),
    }
}

fn digits_in_numbers(rows: &[Row], separator: Separator) -> usize {
    // A line may be one number with spaces in it, unless its first word could be a label.
    let may_be_one = |text: &str| text.split(' ').next().is_some_and(|word| word.contains(['.', '(']));
    let is_one_number =
        |row: &Row| separator == Separator::Aligned && may_be_one(row.start()) && row.looks_like_data();
    let cells = rows.iter().filter(|row| row.filled() > 1 || is_one_number(row)).flat_map(|row| row.texts());
    let numbers = cells.filter(|cell| parse_any(cell).is_some());
    numbers.map(|cell| cell.bytes().filter(u8::is_ascii_digit).count()).sum()
}

/// The rows that hold anything but rules, code fences and the `sep=` line. In a trial, an open quote is no fault.
pub fn split(text: &str, separator: Separator, is_trial: bool) -> Result<Grid> {
    let mut grid = Grid::new(Some(separator));
    // A copy of the text, and the csv crate's record of the longest line, in which each byte may end a cell.
    memory::probe(5 * text.len() + 24 * text.lines().map(str::len).max().unwrap_or(0))?;
    let (text, symbol) = match separator {
        Separator::Aligned | Separator::Space => (tabbed(text, separator).into(), '\t'),
        _ => (unpadded(text, separator.symbol()), separator.symbol()),
    };
    let mut dialect = csv::ReaderBuilder::new();
    dialect.has_headers(false).flexible(true).delimiter(symbol as u8);
    let mut reader = dialect.from_reader(text.as_bytes());
    let (mut record, mut start, mut line) = (csv::StringRecord::new(), 0, 1);
    while reader.read_record(&mut record).map_err(|error| invalid(format!("{error}.")))? {
        let end = reader.position().byte() as usize;
        let passed = text.get(std::mem::replace(&mut start, end)..end).unwrap_or_default();
        let raw = passed.trim_start_matches('\n');
        let first = line + passed.len() - raw.len();
        line += passed.bytes().filter(|&byte| byte == b'\n').count();
        let is_rule = raw.chars().all(|c| "-=_+|: \t\n".contains(c)) || raw.starts_with("```");
        if is_rule || (first == 1 && record[0].starts_with("sep=")) {
            continue;
        }
        let has_numbers = |line: &str| line.split(symbol).filter_map(parse_any).count() > 1;
        let is_row = |line: &str| line.split(symbol).count() >= record.len() && has_numbers(line);
        let has_lines = line > first + usize::from(raw.ends_with('\n'));
        for (column, text) in record.iter().enumerate() {
            let place = Place::cell(first, column);
            if has_lines && !is_trial && text.lines().skip(1).any(is_row) {
                refuse!(place => "a quote is opened and not closed before the next row. Close it or remove it.");
            }
            let look = Look { is_quoted: column == 0 && raw.starts_with('"'), ..Look::default() };
            grid.push(Cell { text: trim(text), place, look })?;
        }
        grid.end_row(first, record.len())?;
    }
    Ok(grid)
}

/// Without the spaces before a cell's opening quote, which the csv crate would take for text.
fn unpadded(text: &str, symbol: char) -> Cow<'_, str> {
    if !text.contains(" \"") {
        return text.into();
    }
    let (mut kept, mut is_open) = (String::with_capacity(text.len()), false);
    for piece in text.split_inclusive('"') {
        let before = piece.strip_suffix('"').map(|before| before.trim_end_matches(' '));
        match before.filter(|before| !is_open && before.ends_with([symbol, '\n'])) {
            Some(before) => kept.extend([before, "\""]),
            None => kept.push_str(piece),
        }
        is_open = !is_open
            && (kept.len() == 1 || kept.strip_suffix('"').is_some_and(|k| k.ends_with([symbol, '\n', '"'])));
    }
    kept.into()
}

/// With a tab for each run of spaces that parts two cells.
fn tabbed(text: &str, separator: Separator) -> String {
    let mut tabbed = String::with_capacity(text.len() + 1);
    for line in text.lines().map(|line| line.trim_matches(' ')) {
        let (mut rest, mut cell) = (line, tabbed.len());
        while !rest.is_empty() {
            let quote =
                rest.strip_prefix('"').filter(|_| cell == tabbed.len()).and_then(|rest| rest.find('"'));
            let from = quote.map_or(0, |at| at + 2);
            let (word, gap) = rest.split_at(rest[from..].find(' ').map_or(rest.len(), |at| from + at));
            rest = gap.trim_start_matches(' ');
            tabbed += word;
            let is_narrow = separator == Separator::Aligned && gap.len() - rest.len() == 1;
            let is_within = is_narrow || goes_on(&tabbed[cell..], rest);
            tabbed.extend((!rest.is_empty()).then_some(if is_within { ' ' } else { '\t' }));
            cell = if is_within { cell } else { tabbed.len() };
        }
        tabbed.push('\n');
    }
    tabbed
}

/// Whether a space lies within a cell, as in `10.1 ± 0.2`, `6.674 30(15) x 10^-11` and `# lab`.
fn goes_on(before: &str, after: &str) -> bool {
    let is_sign = ["±", "+/-", "×"].iter().any(|sign| before.ends_with(sign) || after.starts_with(sign));
    let power = after.strip_prefix("x ").or(before.ends_with(" x").then_some(after));
    let is_power =
        power.and_then(|p| p.strip_prefix("10")).is_some_and(|p| p.starts_with(['^', '⁻', '-', '−']));
    let (whole, rest) = (before.trim_end_matches(|c: char| c.is_ascii_digit()), split_digits(after).1);
    let is_group = before.len() - whole.len() == 3 && whole.ends_with(['.', ',']) && rest.starts_with('(');
    is_sign || is_power || is_group || after.starts_with(['(', '%']) || ["#", "//"].contains(&before)
}
