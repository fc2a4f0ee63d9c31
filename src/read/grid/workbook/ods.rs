//! OpenDocument's `.ods`.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::archive::{Archive, damaged};
use super::collector::{Collector, run};
use super::format::{BARE_FORMULA, Content, Font, Format, add_run};
use super::xml::{Item, Tag, walk};
use crate::error::Result;
use crate::read::grid::cells::Look;

/// The attributes of a cell that say what it stores.
struct Stored {
    kind: String,
    value: String,
    has_formula: bool,
}

#[derive(Default)]
struct Parser {
    /// The style that is being defined, the fonts of all, and those that hide a sheet.
    style: String,
    fonts: HashMap<String, Font>,
    hiding: HashSet<String>,
    /// The name of the sheet, and whether it is hidden.
    sheet: (String, bool),
    is_wanted: bool,
    declared_columns: usize,
    column_fonts: Vec<(Range<usize>, Font)>,
    rows: Range<usize>,
    is_row_hidden: bool,
    columns: Range<usize>,
    stored: Option<Stored>,
    shown: Content,
    /// For each tag that is open within the cell, its font; `None` within comments and drawings.
    open: Vec<Option<Font>>,
    font: Font,
}

pub fn read(archive: &mut Archive, collector: &mut Collector) -> Result<()> {
    let mut parser = Parser::default();
    for part in ["styles.xml", "content.xml"] {
        walk(archive, part, |item| {
            match item {
                Item::Close(_) if parser.stored.is_some() && parser.open.is_empty() => {
                    parser.end_cell(collector)?
                }
                _ if parser.stored.is_some() => parser.within_cell(item),
                Item::Open(tag) => parser.begin(&tag, collector),
                Item::Close("table") => collector.end_sheet(&parser.sheet.0, parser.sheet.1)?,
                _ => {}
            }
            Ok(())
        })?;
    }
    Ok(())
}

impl Parser {
    fn font_of(&self, tag: &Tag, attribute: &str) -> Option<Font> {
        self.fonts.get(&tag.get(attribute)?).copied()
    }

    fn begin(&mut self, tag: &Tag, collector: &mut Collector) {
        let count = |name| tag.number(name).unwrap_or(1).max(1);
        let is_hidden = || tag.is("visibility", &["collapse", "filter"]);
        match tag.name() {
            "style" => {
                self.style = tag.get("name").unwrap_or_default();
                self.fonts
                    .insert(self.style.clone(), self.font_of(tag, "parent-style-name").unwrap_or_default());
            }
            "text-properties" => {
                let font = self.fonts.entry(self.style.clone()).or_default();
                font.is_struck =
                    tag.get("text-line-through-style").map_or(font.is_struck, |line| line != "none");
                let is_up =
                    |at: String| at.starts_with("super") || at.starts_with(|c| ('1'..='9').contains(&c));
                font.is_raised = tag.get("text-position").is_some_and(is_up);
            }
            "table-properties" if tag.is("display", &["false"]) => self.hiding.extend([self.style.clone()]),
            "table" => {
                let is_hidden = tag.get("style-name").is_some_and(|style| self.hiding.contains(&style));
                self.sheet = (tag.get("name").unwrap_or_default(), is_hidden);
                (self.is_wanted, self.rows, self.declared_columns) =
                    (collector.wants(&self.sheet.0), 0..0, 0);
                self.column_fonts.clear();
            }
            "table-column" => {
                let columns = run(self.declared_columns, count("number-columns-repeated"));
                self.declared_columns = columns.end;
                collector.hidden_columns.extend(is_hidden().then(|| columns.clone()));
                self.column_fonts
                    .push((columns, self.font_of(tag, "default-cell-style-name").unwrap_or_default()));
            }
            "table-row" => {
                self.rows = run(self.rows.end, count("number-rows-repeated"));
                (self.is_row_hidden, self.columns) = (is_hidden(), 0..0);
            }
            "table-cell" | "covered-table-cell" => {
                self.columns = run(self.columns.end, count("number-columns-repeated"));
                let (height, width) = (count("number-rows-spanned"), count("number-columns-spanned"));
                let area = [run(self.rows.start, height), run(self.columns.start, width)];
                collector.merges.extend((height > 1 || width > 1).then_some(area));
                let column =
                    self.column_fonts.partition_point(|(columns, _)| columns.end <= self.columns.start);
                let inherited = self.column_fonts.get(column).map(|(_, font)| *font);
                self.font = self.font_of(tag, "style-name").or(inherited).unwrap_or_default();
                let value =
                    ["value", "date-value", "boolean-value", "string-value"].iter().find_map(|a| tag.get(a));
                self.stored = Some(Stored {
                    kind: tag.get("value-type").unwrap_or_default(),
                    value: value.unwrap_or_default(),
                    has_formula: tag.get("formula").is_some(),
                });
            }
            _ => {}
        }
    }

    fn within_cell(&mut self, item: Item) {
        match (item, self.open.last().copied()) {
            (Item::Open(tag), None) => {
                self.shown.text.extend((tag.name() == "p" && !self.shown.text.is_empty()).then_some('\n'));
                self.open.push((tag.name() == "p").then_some(Font::default()));
            }
            (Item::Open(tag), Some(outer)) => {
                let is_blank = outer.is_some() && ["s", "tab", "line-break"].contains(&tag.name());
                self.shown.text.extend(is_blank.then_some(' '));
                self.open.push(outer.map(|outer| self.font_of(&tag, "style-name").unwrap_or(outer)));
            }
            (Item::Close(_), _) => drop(self.open.pop()),
            (Item::Text(text), Some(Some(font))) => add_run(&mut self.shown, text, font),
            (Item::Text(_), _) => {}
        }
    }

    fn end_cell(&mut self, collector: &mut Collector) -> Result<()> {
        let Content { text, look } = std::mem::take(&mut self.shown);
        let Some(Stored { kind, value, has_formula }) = self.stored.take().filter(|_| self.is_wanted) else {
            return Ok(());
        };
        // Some programs store an error as 0. A cell that is too narrow shows only ###.
        let is_error = text.starts_with("Err:") || (text.starts_with('#') && !text.starts_with("##"));
        let mut content = match kind.as_str() {
            "float" | "currency" | "percentage" if !is_error => {
                let number = value.parse::<f64>().map_err(damaged)?;
                let decimals = |(_, last): (&str, &str)| last.bytes().take_while(u8::is_ascii_digit).count();
                let is_shown = text.replace(',', ".").parse() == Ok(number) && !text.contains('E');
                let format = Format {
                    decimals: text.rsplit_once(['.', ',']).filter(|_| is_shown).map_or(0, decimals),
                    is_share: kind == "percentage",
                    has_per_cent: kind == "percentage" || text.ends_with('%'),
                    ..Format::default()
                };
                format.show(number, false)
            }
            "date" => Content::text(value.trim_end_matches("T00:00:00")),
            "boolean" => Content::text(&value.to_uppercase()),
            "" if text.is_empty() && has_formula => Content::text(BARE_FORMULA),
            _ => Content::text(if text.is_empty() { &value } else { &text }),
        };
        let is_struck = look.is_struck || self.font.is_struck;
        content.look = Look { is_struck, in_hidden_row: self.is_row_hidden, ..content.look };
        collector.fill(self.rows.clone(), self.columns.clone(), &content)
    }
}
