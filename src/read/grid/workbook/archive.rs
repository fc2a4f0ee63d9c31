//! The zip archive around a workbook, and its parts as streams of tags and text.

use std::fmt::Display;
use std::io::{self, Cursor, Read};

use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};
use zip::ZipArchive;

use crate::error::{Error, Result};
use crate::numeric::memory;
use crate::progress;
use crate::read::refusal::{at_most, at_most_bytes, invalid, quoted};

const MAX_PARTS: usize = 10_000;
const MAX_UNPACKED_BYTES: usize = 128 << 20;
const MAX_DEPTH: usize = 100;

pub type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

type Visit<'a> = &'a mut dyn FnMut(&[Tag], Item) -> Result<()>;

pub fn damaged(cause: impl Display) -> Error {
    let (cause, remedy) = (quoted(&cause.to_string()), "Save it again as .xlsx or CSV.");
    invalid(format!("it is a zip archive, but no workbook that can be read ({cause}). {remedy}"))
}

/// Opens an archive that is within the limits, if there is memory for what a parser keeps of it.
pub fn open(bytes: &[u8]) -> Result<Archive<'_>> {
    // The directory is held in memory, and may be most of the file.
    let (directory, mut unpacked) = (12 * bytes.len(), 0);
    memory::probe(directory + (1 << 20))?;
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    at_most(archive.len(), MAX_PARTS, "parts. Save the table in a workbook of its own.")?;
    let rest = "MiB when unpacked. Save the table as CSV, or in a workbook of its own.";
    let claimed = archive.decompressed_size().unwrap_or(0).try_into().unwrap_or(usize::MAX);
    at_most_bytes(claimed, MAX_UNPACKED_BYTES, rest)?;
    for index in 0..archive.len() {
        // The sizes in the directory may be false, so each part is unpacked once to measure it.
        let mut part = archive.by_index(index).map_err(damaged)?.take(MAX_UNPACKED_BYTES as u64 + 1);
        unpacked += io::copy(&mut part, &mut io::sink()).map_err(damaged)? as usize;
        at_most_bytes(unpacked, MAX_UNPACKED_BYTES, rest)?;
    }
    memory::probe(directory + 10 * unpacked).map(|()| archive)
}

/// Names count without their prefixes, which a writer may choose.
#[derive(Clone)]
pub struct Tag(BytesStart<'static>);

impl Tag {
    pub fn name(&self) -> &str {
        self.0.local_name().into_inner()
    }

    /// The last attribute with this name.
    pub fn get(&self, name: &str) -> Option<String> {
        let mut all = self.0.attributes();
        let all = all.with_checks(false).map_while(|attribute| attribute.ok());
        let found = all.filter(|attribute| attribute.key.local_name().as_ref() == name).last()?;
        Some(found.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
    }

    /// The same, or else the empty text.
    pub fn text(&self, name: &str) -> String {
        self.get(name).unwrap_or_default()
    }

    pub fn number(&self, name: &str) -> Option<usize> {
        self.get(name)?.parse::<u32>().ok().map(|number| number as usize)
    }

    pub fn is(&self, name: &str, values: &[&str]) -> bool {
        self.get(name).is_some_and(|value| values.contains(&value.as_str()))
    }
}

/// What happens within the innermost tag.
#[derive(Clone, Copy)]
pub enum Item<'a> {
    Open,
    Text(&'a str),
    Close,
}

/// Gives `visit` each item of a part, with the tags that are open around it, outermost first. It returns whether the
/// archive has that part.
pub fn walk(archive: &mut Archive, part: &str, visit: Visit) -> Result<bool> {
    let is_it = |name: &str| name.replace('\\', "/").eq_ignore_ascii_case(part);
    let found = || archive.file_names().position(|name| name.is_ok_and(|name| is_it(&name)));
    let Some(index) = archive.index_for_name(part).or_else(found) else { return Ok(false) };
    let mut reader = Reader::from_reader(io::BufReader::new(archive.by_index(index).map_err(damaged)?));
    reader.config_mut().expand_empty_elements = true;
    let (mut buffer, mut open) = (Vec::new(), Vec::new());
    loop {
        buffer.clear();
        progress::work(300)?;
        match reader.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(_) if open.len() == MAX_DEPTH => return Err(damaged("it is nested too deeply")),
            Event::Start(tag) => {
                open.push(Tag(tag.into_owned()));
                visit(&open, Item::Open)?
            }
            Event::End(_) => visit(&open, Item::Close).map(|()| drop(open.pop()))?,
            Event::Text(text) => visit(&open, Item::Text(&text.xml10_content()))?,
            Event::CData(text) => visit(&open, Item::Text(&text.xml10_content()))?,
            Event::GeneralRef(name) => {
                visit(&open, Item::Text(&unescape(&format!("&{};", name.xml10_content())).map_err(damaged)?))?
            }
            Event::Eof => return if open.is_empty() { Ok(true) } else { Err(damaged("it ends too early")) },
            _ => {}
        }
    }
}
