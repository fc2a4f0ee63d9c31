//! Excel's `.xlsx`.

use std::collections::HashMap;

use super::archive::{Archive, Item, Tag, damaged, walk};
use super::collector::{Collector, run};
use super::format::{BARE_FORMULA, Content, Font, Format};
use crate::error::Result;
use crate::numeric::memory;

const YES: &[&str] = &["1", "true"];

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
    let main = path(&related(archive, "")?, "officeDocument", "workbook");
    let (parts, mut book, mut sheets) = (related(archive, &main)?, Book::default(), Vec::new());
    walk(archive, &main, &mut |open, item| {
        let (Some(tag), Item::Open) = (open.last(), item) else { return Ok(()) };
        match tag.name() {
            "sheet" => sheets.push(tag.clone()),
            "workbookPr" => book.is_from_1904 |= tag.is("date1904", YES),
            "calcPr" => book.is_uncalculated = tag.is("fullCalcOnLoad", YES),
            _ => {}
        }
        memory::reserve(&mut sheets, 1)
    })?;
    if sheets.is_empty() {
        return Err(damaged("it has no sheets"));
    }
    book.read_styles(archive, &path(&parts, "styles", "styles"))?;
    let mut text = Stored::default();
    walk(archive, &path(&parts, "sharedStrings", "sharedStrings"), &mut |open, item| {
        match (open.last().map(Tag::name), item) {
            (Some("si"), Item::Close) => book.strings.push(std::mem::take(&mut text).text()),
            _ => text.add(open, item),
        }
        memory::reserve(&mut book.strings, 1)
    })?;
    for sheet in sheets {
        let (name, part) = (sheet.text("name"), parts.get(&sheet.text("id")));
        if let Some([_, path]) = part.filter(|[kind, _]| kind == "worksheet" && collector.wants(&name)) {
            book.read_sheet(archive, path, collector)?;
            read_comments(archive, path, collector)?;
        }
        collector.end_sheet(&name, sheet.is("state", &["hidden", "veryHidden"]))?;
    }
    Ok(())
}

/// That of the part of a kind, or else the usual one.
fn path(parts: &HashMap<String, [String; 2]>, kind: &str, usual: &str) -> String {
    let paths = parts.values().filter(|[own, _]| own == kind).map(|[_, path]| path.clone());
    paths.min().unwrap_or(format!("xl/{usual}.xml"))
}

/// The kind and the path of the parts that belong to one, by their ids.
fn related(archive: &mut Archive, part: &str) -> Result<HashMap<String, [String; 2]>> {
    let ((folder, name), mut parts) = (part.split_at(part.rfind('/').map_or(0, |at| at + 1)), HashMap::new());
    walk(archive, &format!("{folder}_rels/{name}.rels"), &mut |open, _| {
        let get = |name| open.last()?.get(name);
        if let [Some(id), Some(kind), Some(target)] = ["Id", "Type", "Target"].map(get) {
            let path = target.strip_prefix('/').map_or(format!("{folder}{target}"), str::to_owned);
            parts.insert(id, [kind.rsplit('/').next().unwrap_or_default().to_owned(), path]);
        }
        Ok(())
    })?;
    Ok(parts)
}

fn read_comments(archive: &mut Archive, sheet: &str, collector: &mut Collector) -> Result<bool> {
    let path = path(&related(archive, sheet)?, "comments", "none").replace("worksheets/../", "");
    walk(archive, &path, &mut |open, item| {
        if let ([_, _, comment, ..], Item::Text(text)) = (open, item) {
            collector.comments.extend(position(&comment.text("ref")).map(|(row, _)| (row, text.to_owned())));
        }
        memory::reserve(&mut collector.comments, 1)
    })
}

/// Notes what a tag within a font says.
fn set_font(font: &mut Font, tag: &Tag) {
    font.is_struck |= tag.name() == "strike" && !tag.is("val", &["0", "false"]);
    font.is_raised |= tag.name() == "vertAlign" && tag.is("val", &["superscript"]);
}

/// What stands within a cell or a shared text.
#[derive(Default)]
struct Stored {
    value: String,
    has_formula: bool,
    runs: Content,
    font: Font,
}

impl Stored {
    fn add(&mut self, open: &[Tag], item: Item) {
        let [.., outer, tag] = open else { return };
        match (tag.name(), item) {
            ("v", Item::Text(text)) => self.value += text,
            ("f", _) => self.has_formula = true,
            // Japanese text may carry its pronunciation.
            ("t", Item::Text(text)) if outer.name() != "rPh" => self.runs.add_run(text, self.font),
            ("r", _) => self.font = Font::default(),
            _ => set_font(&mut self.font, tag),
        }
    }

    fn text(self) -> Content {
        Content { look: self.runs.look, ..Content::text(&self.runs.text.replace("_x000D_", "")) }
    }
}

/// The row and the column of a cell such as `B7`, counted from 0.
fn position(name: &str) -> Option<(usize, usize)> {
    let (letters, digits) = name.split_at(name.find(|c: char| !c.is_ascii_uppercase()).filter(|at| *at < 5)?);
    let column = letters.bytes().fold(0, |column, letter| 26 * column + usize::from(letter - b'A') + 1);
    Some(((digits.parse::<u32>().ok()? as usize).checked_sub(1)?, column.checked_sub(1)?))
}

impl Book {
    fn read_styles(&mut self, archive: &mut Archive, path: &str) -> Result<bool> {
        let (mut codes, mut fonts) = (HashMap::new(), Vec::<Font>::new());
        walk(archive, path, &mut |open, item| {
            let ([_, section, .., tag], Item::Open) = (open, item) else { return Ok(()) };
            let id = tag.number("numFmtId").unwrap_or(0);
            match (section.name(), tag.name()) {
                ("numFmts", "numFmt") => drop(codes.insert(id, Format::new(&tag.text("formatCode")))),
                ("fonts", "font") => fonts.push(Font::default()),
                ("fonts", _) => fonts.last_mut().into_iter().for_each(|font| set_font(font, tag)),
                ("cellXfs", "xf") => {
                    let format = codes.get(&id).copied().unwrap_or_else(|| Format::built_in(id));
                    let font = tag.number("fontId").and_then(|id| fonts.get(id)).copied();
                    self.styles.push((format, font.unwrap_or_default()));
                }
                _ => {}
            }
            Ok(())
        })
    }

    fn read_sheet(&self, archive: &mut Archive, path: &str, collector: &mut Collector) -> Result<()> {
        // The row is counted from 1, and the column is that of the next cell.
        let (mut row, mut column, mut in_hidden_row, mut cell) = (0_usize, 0_usize, false, Stored::default());
        let is_hidden = |tag: &Tag, size| tag.is("hidden", YES) || tag.is(size, &["0"]);
        let is_there = walk(archive, path, &mut |open, item| {
            let Some(tag) = open.last() else { return Ok(()) };
            match (tag.name(), item) {
                ("col", Item::Open) if is_hidden(tag, "width") => {
                    let [first, last] = ["min", "max"].map(|end| tag.number(end).unwrap_or(0));
                    collector.hidden_columns.push(first.saturating_sub(1)..last);
                }
                ("row", Item::Open) => {
                    row = tag.number("r").unwrap_or(row.saturating_add(1));
                    (column, in_hidden_row) = (0, is_hidden(tag, "ht"));
                }
                ("c", Item::Close) => {
                    let at = tag.get("r").and_then(|name| position(&name));
                    (row, column) = at.map_or((row, column), |(row, column)| (row + 1, column));
                    let mut content = self.content(tag, std::mem::take(&mut cell))?;
                    content.look.in_hidden_row = in_hidden_row;
                    collector.fill(run(row.saturating_sub(1), 1), run(column, 1), &content)?;
                    column += 1;
                }
                ("mergeCell", Item::Open) => {
                    let area = tag.text("ref");
                    let ends = area.split_once(':').and_then(|(a, b)| position(a).zip(position(b)));
                    collector.merges.extend(ends.map(|(a, b)| [a.0..b.0 + 1, a.1..b.1 + 1]));
                }
                _ => cell.add(open, item),
            }
            Ok(())
        })?;
        if is_there { Ok(()) } else { Err(damaged("a sheet is missing")) }
    }

    fn content(&self, tag: &Tag, cell: Stored) -> Result<Content> {
        let (format, font) = self.styles.get(tag.number("s").unwrap_or(0)).copied().unwrap_or_default();
        let mut content = match (tag.text("t").as_str(), cell.value.trim()) {
            ("inlineStr", _) => cell.text(),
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
        content.look.is_struck |= font.is_struck;
        Ok(content)
    }
}
