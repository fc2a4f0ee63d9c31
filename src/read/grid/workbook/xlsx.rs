//! Excel's `.xlsx`.

use std::collections::HashMap;

use super::archive::{Archive, damaged};
use super::collector::{Collector, run};
use super::format::{BARE_FORMULA, Content, Font, Format, add_run};
use super::xml::{Item, Tag, walk};
use crate::error::Result;
use crate::numeric::memory;
use crate::read::grid::cells::Look;

/// What all sheets share.
#[derive(Default)]
struct Book {
    strings: Vec<Content>,
    styles: Vec<(Format, Font)>,
    is_from_1904: bool,
    /// The program that wrote it left the formulas for the next one to calculate, and may have stored 0 for each.
    is_uncalculated: bool,
}

pub fn read(archive: &mut Archive, collector: &mut Collector) -> Result<()> {
    let main = related(archive, "")?.into_values().find(|(kind, _)| kind == "officeDocument");
    let main = main.map_or("xl/workbook.xml".to_owned(), |(_, path)| path);
    let (parts, mut book, mut sheets) = (related(archive, &main)?, Book::default(), Vec::new());
    let is_there = walk(archive, &main, |item| {
        let Item::Open(tag) = item else { return Ok(()) };
        match tag.name() {
            "sheet" => {
                memory::reserve(&mut sheets, 1)?;
                sheets.push((tag.get("name"), tag.get("id"), tag.is("state", &["hidden", "veryHidden"])))
            }
            "workbookPr" => book.is_from_1904 |= tag.is("date1904", &["1", "true"]),
            "calcPr" => book.is_uncalculated = tag.is("fullCalcOnLoad", &["1", "true"]),
            _ => {}
        }
        Ok(())
    })?;
    if !is_there || sheets.is_empty() {
        return Err(damaged("it has no sheets"));
    }
    let path = |wanted: &str| {
        let paths = parts.values().filter(|(kind, _)| kind == wanted).map(|(_, path)| path.clone());
        paths.min().unwrap_or(format!("xl/{wanted}.xml"))
    };
    book.read_styles(archive, &path("styles"))?;
    let mut text = Runs::default();
    walk(archive, &path("sharedStrings"), |item| {
        match item {
            Item::Close("si") => book.strings.push(text.take()),
            item => text.add(item),
        }
        memory::reserve(&mut book.strings, 1)
    })?;
    for (name, id, is_hidden) in sheets {
        let (name, part) = (name.unwrap_or_default(), id.and_then(|id| parts.get(&id)));
        if let Some((_, path)) = part.filter(|(kind, _)| kind == "worksheet" && collector.wants(&name)) {
            book.read_sheet(archive, path, collector)?;
        }
        collector.end_sheet(&name, is_hidden)?;
    }
    Ok(())
}

/// The kind and the path of the parts that belong to one, by their ids.
fn related(archive: &mut Archive, part: &str) -> Result<HashMap<String, (String, String)>> {
    let ((folder, name), mut parts) = (part.split_at(part.rfind('/').map_or(0, |at| at + 1)), HashMap::new());
    walk(archive, &format!("{folder}_rels/{name}.rels"), |item| {
        if let Item::Open(tag) = item
            && let [Some(id), Some(kind), Some(target)] = ["Id", "Type", "Target"].map(|name| tag.get(name))
        {
            let path = target.strip_prefix('/').map_or(format!("{folder}{target}"), str::to_owned);
            parts.insert(id, (kind.rsplit('/').next().unwrap_or_default().to_owned(), path));
        }
        Ok(())
    })?;
    Ok(parts)
}

/// Notes what a tag within a font says.
fn set_font(font: &mut Font, tag: &Tag) {
    font.is_struck |= tag.name() == "strike" && !tag.is("val", &["0", "false"]);
    font.is_raised |= tag.name() == "vertAlign" && tag.is("val", &["superscript"]);
}

/// A text that is being put together from its runs.
#[derive(Default)]
struct Runs {
    content: Content,
    font: Font,
    is_in_text: bool,
    /// Within the reading that Japanese text may carry.
    is_phonetic: bool,
}

impl Runs {
    fn add(&mut self, item: Item) {
        match item {
            Item::Open(tag) if tag.name() == "t" => self.is_in_text = true,
            Item::Open(tag) if tag.name() == "rPh" => self.is_phonetic = true,
            Item::Open(tag) => set_font(&mut self.font, &tag),
            Item::Text(text) if self.is_in_text && !self.is_phonetic => {
                add_run(&mut self.content, text, self.font)
            }
            Item::Close("t") => self.is_in_text = false,
            Item::Close("r" | "rPh") => (self.font, self.is_phonetic) = (Font::default(), false),
            _ => {}
        }
    }

    fn take(&mut self) -> Content {
        let Content { text, look } = std::mem::take(self).content;
        Content { look, ..Content::text(&text.replace("_x000D_", "")) }
    }
}

/// The row and the column of a cell such as `B7`, counted from 0.
fn position(name: &str) -> Option<(usize, usize)> {
    let (letters, digits) = name.split_at(name.find(|c: char| !c.is_ascii_uppercase()).filter(|at| *at < 5)?);
    let column = letters.bytes().fold(0, |column, letter| 26 * column + usize::from(letter - b'A') + 1);
    Some(((digits.parse::<u32>().ok()? as usize).checked_sub(1)?, column.checked_sub(1)?))
}

/// The cell that is being read.
#[derive(Default)]
struct Stored {
    kind: String,
    style: usize,
    value: String,
    is_in_value: bool,
    has_formula: bool,
    inline: Runs,
}

impl Book {
    fn read_styles(&mut self, archive: &mut Archive, path: &str) -> Result<()> {
        let built_in = [(2, "0.00"), (4, "0.00"), (9, "0%"), (10, "0.00%"), (22, "y h")].into_iter();
        let dates = (14..=17).chain(27..=31).chain(50..=58).map(|id| (id, "y"));
        let times = (18..=21).chain(32..=35).chain(45..=47).map(|id| (id, "h"));
        let mut formats: HashMap<usize, Format> =
            built_in.chain(dates).chain(times).map(|(id, code)| (id, Format::new(code))).collect();
        let (mut fonts, mut section) = (Vec::<Font>::new(), String::new());
        let walked = walk(archive, path, |item| {
            let Item::Open(tag) = item else { return Ok(()) };
            match (section.as_str(), tag.name()) {
                (_, name @ ("numFmts" | "fonts" | "fills" | "cellStyleXfs" | "cellXfs" | "dxfs")) => {
                    section = name.to_owned()
                }
                ("numFmts", "numFmt") => formats
                    .extend(tag.number("numFmtId").zip(tag.get("formatCode").map(|code| Format::new(&code)))),
                ("fonts", "font") => fonts.push(Font::default()),
                ("fonts", _) => fonts.last_mut().into_iter().for_each(|font| set_font(font, &tag)),
                ("cellXfs", "xf") => {
                    let format = tag.number("numFmtId").and_then(|id| formats.get(&id)).copied();
                    let font = tag.number("fontId").and_then(|id| fonts.get(id)).copied();
                    self.styles.push((format.unwrap_or_default(), font.unwrap_or_default()));
                }
                _ => {}
            }
            Ok(())
        });
        walked.map(drop)
    }

    fn read_sheet(&self, archive: &mut Archive, path: &str, collector: &mut Collector) -> Result<()> {
        // The row is counted from 1, and the column is that of the next cell.
        let (mut row, mut column, mut in_hidden_row, mut cell) = (0_usize, 0_usize, false, Stored::default());
        let is_hidden = |tag: &Tag, size| tag.is("hidden", &["1", "true"]) || tag.is(size, &["0"]);
        let is_there = walk(archive, path, |item| {
            match item {
                Item::Open(tag) => match tag.name() {
                    "col" if is_hidden(&tag, "width") => {
                        let [first, last] = ["min", "max"].map(|end| tag.number(end).unwrap_or(0));
                        collector.hidden_columns.push(first.saturating_sub(1)..last);
                    }
                    "row" => {
                        row = tag.number("r").unwrap_or(row.saturating_add(1));
                        (column, in_hidden_row) = (0, is_hidden(&tag, "ht"));
                    }
                    "c" => {
                        let at = tag.get("r").and_then(|name| position(&name));
                        (row, column) = at.map_or((row, column), |(row, column)| (row + 1, column));
                        let (kind, style) = (tag.get("t").unwrap_or_default(), tag.number("s").unwrap_or(0));
                        cell = Stored { kind, style, ..Stored::default() };
                    }
                    "v" => cell.is_in_value = true,
                    "f" => cell.has_formula = true,
                    "mergeCell" => {
                        let ends = |area: String| {
                            area.split_once(':').and_then(|(a, b)| position(a).zip(position(b)))
                        };
                        let area = |(a, b): ((usize, usize), (usize, usize))| [a.0..b.0 + 1, a.1..b.1 + 1];
                        collector.merges.extend(tag.get("ref").and_then(ends).map(area));
                    }
                    _ => cell.inline.add(Item::Open(tag)),
                },
                Item::Text(text) if cell.is_in_value => cell.value += text,
                Item::Close("v") => cell.is_in_value = false,
                Item::Close("c") => {
                    let mut content = self.content(std::mem::take(&mut cell))?;
                    content.look.in_hidden_row = in_hidden_row;
                    collector.fill(run(row.saturating_sub(1), 1), run(column, 1), &content)?;
                    column += 1;
                }
                item => cell.inline.add(item),
            }
            Ok(())
        })?;
        if is_there { Ok(()) } else { Err(damaged("a sheet is missing")) }
    }

    fn content(&self, mut cell: Stored) -> Result<Content> {
        let (format, font) = self.styles.get(cell.style).copied().unwrap_or_default();
        let content = match (cell.kind.as_str(), cell.value.trim()) {
            ("inlineStr", _) => cell.inline.take(),
            ("str", text) => Content::text(text),
            (_, "") if cell.has_formula => Content::text(BARE_FORMULA),
            (_, "0") if cell.has_formula && self.is_uncalculated => Content::text(BARE_FORMULA),
            (_, "") => Content::default(),
            ("s", index) => {
                let text = index.parse().ok().and_then(|index: usize| self.strings.get(index));
                text.ok_or_else(|| damaged("a text is missing"))?.clone()
            }
            ("b", answer) => Content::text(if answer == "0" { "FALSE" } else { "TRUE" }),
            ("e" | "d", text) => Content::text(text.trim_end_matches("T00:00:00")),
            (_, number) => format.show(number.parse().map_err(damaged)?, self.is_from_1904),
        };
        Ok(Content {
            look: Look { is_struck: content.look.is_struck || font.is_struck, ..content.look },
            ..content
        })
    }
}
