//! OpenDocument's `.ods`, cell by cell.
//!
//! calamine is not used for this: it expands repeated rows and columns into a full rectangle, which a small
//! file can make larger than any memory, and it does not say which numbers are shown as per cent.

use std::collections::HashSet;
use std::io::{BufRead, BufReader, Read};

use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::archive::damaged;
use super::collector::{Collector, Content};
use crate::error::Result;
use crate::numeric::memory;

struct Parser<R> {
    xml: Reader<R>,
    buffer: Vec<u8>,
}

pub fn read(content: impl Read, collector: &mut Collector) -> Result<()> {
    let mut parser = Parser { xml: Reader::from_reader(BufReader::new(content)), buffer: Vec::new() };
    parser.xml.config_mut().expand_empty_elements = true;
    let (mut style, mut hidden) = (None, HashSet::new());
    while let Some(tag) = parser.next_tag("office:document-content")? {
        match tag.name().as_ref() {
            "style:style" => style = attribute(&tag, "style:name")?,
            "style:table-properties" if attribute(&tag, "table:display")?.as_deref() == Some("false") => {
                hidden.extend(style.take());
            }
            "table:table" => {
                let name = attribute(&tag, "table:name")?.unwrap_or_default();
                if collector.wants(&name) {
                    parser.sheet(collector)?;
                }
                let is_hidden =
                    attribute(&tag, "table:style-name")?.is_some_and(|style| hidden.contains(&style));
                collector.end_sheet(&name, is_hidden)?;
            }
            _ => {}
        }
    }
    Ok(())
}

impl<R: BufRead> Parser<R> {
    fn event(&mut self) -> Result<Event<'_>> {
        self.buffer.clear();
        match self.xml.read_event_into(&mut self.buffer).map_err(damaged)? {
            Event::Eof => Err(damaged("it ends too early")),
            event => Ok(event),
        }
    }

    /// The next tag that opens before `parent` closes.
    fn next_tag(&mut self, parent: &str) -> Result<Option<BytesStart<'static>>> {
        loop {
            match self.event()? {
                Event::Start(tag) => return Ok(Some(tag.into_owned())),
                Event::End(tag) if tag.name().as_ref() == parent => return Ok(None),
                _ => {}
            }
        }
    }

    fn sheet(&mut self, collector: &mut Collector) -> Result<()> {
        let (mut row, mut merged) = (0_usize, Vec::new());
        while let Some(tag) = self.next_tag("table:table")? {
            if tag.name().as_ref() != "table:table-row" {
                continue;
            }
            let (end, mut column) = (row.saturating_add(count(&tag, "table:number-rows-repeated")?), 0_usize);
            while let Some(cell) = self.next_tag("table:table-row")? {
                let next = column.saturating_add(count(&cell, "table:number-columns-repeated")?);
                let (content, height) = (self.content(&cell)?, count(&cell, "table:number-rows-spanned")?);
                if cell.name().as_ref() == "table:table-cell" && !content.is_empty() {
                    collector.fill(row..end, column..next, &content)?;
                    if height > 1 {
                        memory::reserve(&mut merged, 1)?;
                        merged.push((row..row.saturating_add(height), column));
                    }
                }
                column = next;
            }
            row = end;
        }
        merged.into_iter().try_for_each(|(rows, column)| collector.merge(rows, column))
    }

    fn content(&mut self, cell: &BytesStart) -> Result<Content> {
        let text = self.text()?;
        let stored = |name| Ok(attribute(cell, name)?.unwrap_or_default());
        let number = || stored("office:value")?.parse::<f64>().map_err(damaged);
        Ok(match attribute(cell, "office:value-type")?.as_deref() {
            _ if stored("calcext:value-type")? == "error" => Content::text(&text),
            Some("float" | "currency") => Content::number(number()?),
            Some("percentage") => Content::percentage(number()?),
            Some("date") => Content::text(stored("office:date-value")?.trim_end_matches("T00:00:00")),
            Some("boolean") => Content::text(&stored("office:boolean-value")?.to_uppercase()),
            // A formula that gives empty text still has a paragraph.
            None if text.is_empty() && !stored("table:formula")?.is_empty() => Content::text("=..."),
            _ if text.is_empty() => Content::text(&stored("office:string-value")?),
            _ => Content::text(&text),
        })
    }

    /// The paragraphs of the cell that has just opened, without its comments and drawings.
    fn text(&mut self) -> Result<String> {
        let (mut text, mut depth, mut in_paragraph) = (String::new(), 0_usize, false);
        loop {
            match self.event()? {
                Event::Start(tag) => {
                    match tag.name().as_ref() {
                        name if depth == 0 => {
                            in_paragraph = name == "text:p";
                            text.extend(in_paragraph.then_some('\n'));
                        }
                        "text:s" | "text:tab" | "text:line-break" if in_paragraph => text.push(' '),
                        _ => {}
                    }
                    depth += 1;
                }
                Event::End(_) if depth == 0 => return Ok(text),
                Event::End(_) => {
                    depth -= 1;
                    in_paragraph &= depth > 0;
                }
                Event::Text(part) if in_paragraph => text += &part.xml10_content(),
                Event::CData(part) if in_paragraph => text += &part.xml10_content(),
                Event::GeneralRef(name) if in_paragraph => {
                    text += &unescape(&format!("&{};", name.xml10_content())).map_err(damaged)?;
                }
                _ => {}
            }
        }
    }
}

fn attribute(tag: &BytesStart, name: &str) -> Result<Option<String>> {
    let Some(attribute) = tag.try_get_attribute(name).map_err(damaged)? else { return Ok(None) };
    Ok(Some(attribute.normalized_value(XmlVersion::Implicit1_0).map_err(damaged)?.into_owned()))
}

/// How often a row or a cell stands: once, unless the attribute says more.
fn count(tag: &BytesStart, name: &str) -> Result<usize> {
    attribute(tag, name)?.map_or(Ok(1), |count| Ok(count.parse::<usize>().map_err(damaged)?.max(1)))
}
