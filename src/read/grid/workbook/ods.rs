//! OpenDocument's `.ods`.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::archive::{Archive, Item, Tag, damaged, walk};
use super::collector::{Collector, run};
use super::format::{BARE_FORMULA, Content, Font, Format};
use crate::error::Result;
use crate::numeric::memory;

#[derive(Default)]
struct Parser {
    /// The font of each style, and the styles that hide a sheet.
    fonts: HashMap<String, Font>,
    hiding: HashSet<String>,
    is_wanted: bool,
    /// Where each run of columns ends, and its font.
    column_fonts: Vec<(usize, Font)>,
    rows: Range<usize>,
    is_row_hidden: bool,
    /// That of the next cell.
    column: usize,
    shown: Content,
}

pub fn read(archive: &mut Archive, collector: &mut Collector) -> Result<()> {
    let mut parser = Parser::default();
    let is_cell = |tag: &Tag| matches!(tag.name(), "table-cell" | "covered-table-cell");
    for part in ["styles.xml", "content.xml"] {
        walk(archive, part, &mut |open, item| {
            match (open.iter().position(is_cell).map(|at| &open[at..]), open, item) {
                (Some([cell]), _, Item::Close) => parser.end_cell(cell, collector)?,
                (Some([_, outer, tag, ..]), _, Item::Text(text))
                    if [outer.name(), tag.name()] == ["annotation", "p"] =>
                {
                    memory::reserve(&mut collector.comments, 1)?;
                    collector.comments.push((parser.rows.start, text.to_owned()))
                }
                (Some([_, within @ ..]), ..) => parser.within_cell(within, item),
                (_, [.., outer, tag], Item::Open) => parser.begin(outer, tag, collector),
                (_, [.., tag], Item::Close) if tag.name() == "table" => {
                    let is_hidden = tag.get("style-name").is_some_and(|style| parser.hiding.contains(&style));
                    collector.end_sheet(&tag.text("name"), is_hidden)?
                }
                _ => {}
            }
            Ok(())
        })?;
    }
    Ok(())
}

fn count(tag: &Tag, attribute: &str) -> usize {
    tag.number(attribute).unwrap_or(1).max(1)
}

impl Parser {
    fn font_of(&self, tag: &Tag, attribute: &str) -> Option<Font> {
        self.fonts.get(&tag.get(attribute)?).copied()
    }

    fn begin(&mut self, outer: &Tag, tag: &Tag, collector: &mut Collector) {
        let is_hidden = || tag.is("visibility", &["collapse", "filter"]);
        match tag.name() {
            "style" => self.fonts.extend(Some(tag.text("name")).zip(self.font_of(tag, "parent-style-name"))),
            "text-properties" if outer.name() == "style" => {
                let font = self.fonts.entry(outer.text("name")).or_default();
                font.is_struck = tag.get("text-line-through-style").map_or(font.is_struck, |s| s != "none");
                let position = tag.text("text-position");
                font.is_raised =
                    position.starts_with("super") || matches!(position.chars().next(), Some('1'..='9'));
            }
            "table-properties" if tag.is("display", &["false"]) => self.hiding.extend([outer.text("name")]),
            "table" => {
                (self.is_wanted, self.rows, self.column_fonts) =
                    (collector.wants(&tag.text("name")), 0..0, vec![])
            }
            "table-column" => {
                let start = self.column_fonts.last().map_or(0, |&(end, _)| end);
                let columns = run(start, count(tag, "number-columns-repeated"));
                let font = self.font_of(tag, "default-cell-style-name");
                self.column_fonts.push((columns.end, font.unwrap_or_default()));
                collector.hidden_columns.extend(is_hidden().then_some(columns));
            }
            "table-row" => {
                self.rows = run(self.rows.end, count(tag, "number-rows-repeated"));
                (self.is_row_hidden, self.column) = (is_hidden(), 0);
            }
            _ => {}
        }
    }

    /// Only paragraphs show in a cell; comments and drawings do not.
    fn within_cell(&mut self, open: &[Tag], item: Item) {
        let Some((_, spans)) = open.split_first().filter(|(tag, _)| tag.name() == "p") else { return };
        match (spans.last().map(Tag::name), item) {
            (None, Item::Open) if !self.shown.text.is_empty() => self.shown.text.push('\n'),
            (Some("s" | "tab" | "line-break"), Item::Open) => self.shown.text.push(' '),
            (_, Item::Text(text)) => {
                let font = spans.iter().rev().find_map(|span| self.font_of(span, "style-name"));
                self.shown.add_run(text, font.unwrap_or_default());
            }
            _ => {}
        }
    }

    fn end_cell(&mut self, tag: &Tag, collector: &mut Collector) -> Result<()> {
        let shown = std::mem::take(&mut self.shown);
        let columns = run(self.column, count(tag, "number-columns-repeated"));
        self.column = columns.end;
        if !self.is_wanted {
            return Ok(());
        }
        let (height, width) = (count(tag, "number-rows-spanned"), count(tag, "number-columns-spanned"));
        let area = [run(self.rows.start, height), run(columns.start, width)];
        collector.merges.extend((height > 1 || width > 1).then_some(area));
        let inherited =
            self.column_fonts.get(self.column_fonts.partition_point(|own| own.0 <= columns.start));
        let font = tag.get("style-name").map_or(inherited.map(|own| &own.1), |style| self.fonts.get(&style));
        let mut content = content(tag, &shown.text)?;
        content.look.is_struck = shown.look.is_struck || font.is_some_and(|font| font.is_struck);
        content.look.in_hidden_row = self.is_row_hidden;
        collector.fill(self.rows.clone(), columns, &content)
    }
}

/// From what a cell stores, and the text that it shows.
fn content(tag: &Tag, text: &str) -> Result<Content> {
    let value = ["value", "date-value", "boolean-value", "string-value"].iter().find_map(|key| tag.get(key));
    let (kind, value) = (tag.text("value-type"), value.unwrap_or_default());
    // Some programs store an error as 0. A cell that is too narrow shows only ###.
    let is_error = text.starts_with("Err:") || (text.starts_with('#') && !text.starts_with("##"));
    Ok(match kind.as_str() {
        "float" | "currency" | "percentage" if !is_error => {
            let (number, is_share) = (value.parse::<f64>().map_err(damaged)?, kind == "percentage");
            let is_shown = text.replace(',', ".").parse() == Ok(number) && !text.contains('E');
            let last = text.rsplit_once(['.', ',']).filter(|_| is_shown).map_or("", |(_, last)| last);
            let decimals = last.bytes().take_while(u8::is_ascii_digit).count();
            let has_per_cent = is_share || text.ends_with('%');
            Format { decimals, is_share, has_per_cent, ..Format::default() }.show(number, false)
        }
        "date" => Content::text(value.trim_end_matches("T00:00:00")),
        "boolean" => Content::text(&value.to_uppercase()),
        "" if text.is_empty() && tag.get("formula").is_some() => Content::text(BARE_FORMULA),
        _ => Content::text(if text.is_empty() { &value } else { text }),
    })
}
