//! A part of a workbook as a stream of tags and text. Names count without their prefixes, which a writer may choose.

use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::archive::{Archive, damaged};
use crate::error::Result;
use crate::progress;

pub struct Tag<'a>(BytesStart<'a>);

impl Tag<'_> {
    pub fn name(&self) -> &str {
        self.0.local_name().into_inner()
    }

    /// The last attribute with this name.
    pub fn get(&self, name: &str) -> Option<String> {
        let mut all = self.0.attributes();
        let found =
            all.with_checks(false).map_while(|a| a.ok()).filter(|a| a.key.local_name().as_ref() == name);
        Some(found.last()?.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
    }

    pub fn number(&self, name: &str) -> Option<usize> {
        self.get(name)?.parse::<u32>().ok().map(|number| number as usize)
    }

    pub fn is(&self, name: &str, values: &[&str]) -> bool {
        self.get(name).is_some_and(|value| values.contains(&value.as_str()))
    }
}

pub enum Item<'a> {
    Open(Tag<'a>),
    Close(&'a str),
    Text(&'a str),
}

/// Passes each item of a part to `visit`. It returns whether the archive has that part.
pub fn walk(archive: &mut Archive, part: &str, mut visit: impl FnMut(Item) -> Result<()>) -> Result<bool> {
    let is_it = |name: &str| name.replace('\\', "/").eq_ignore_ascii_case(part);
    let found = || archive.file_names().position(|name| name.is_ok_and(|name| is_it(&name)));
    let Some(index) = archive.index_for_name(part).or_else(found) else { return Ok(false) };
    let mut reader = Reader::from_reader(std::io::BufReader::new(archive.by_index(index).map_err(damaged)?));
    reader.config_mut().expand_empty_elements = true;
    let (mut buffer, mut depth) = (Vec::new(), 0_usize);
    loop {
        buffer.clear();
        progress::work(300)?;
        let event = reader.read_event_into(&mut buffer).map_err(damaged)?;
        depth = (depth + usize::from(matches!(event, Event::Start(_))))
            .saturating_sub(usize::from(matches!(event, Event::End(_))));
        match event {
            Event::Start(tag) => visit(Item::Open(Tag(tag)))?,
            Event::End(tag) => visit(Item::Close(tag.local_name().into_inner()))?,
            Event::Text(text) => visit(Item::Text(&text.xml10_content()))?,
            Event::CData(text) => visit(Item::Text(&text.xml10_content()))?,
            Event::GeneralRef(name) => {
                visit(Item::Text(&unescape(&format!("&{};", name.xml10_content())).map_err(damaged)?))?
            }
            Event::Eof if depth > 0 => return Err(damaged("it ends too early")),
            Event::Eof => return Ok(true),
            _ => {}
        }
    }
}
