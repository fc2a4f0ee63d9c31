//! An analysis as text, JSON, HTML, tables and plots. Nothing here computes a statistic or runs a sampler.

mod describe;
pub(crate) mod json;
mod page;
mod plot;
pub(crate) mod printable;
mod report;
mod room;
mod rounding;
pub(crate) mod simulation;
mod table;
mod tables;
mod text;

use crate::analysis::Analysis;
use crate::error::{Result, refuse};

impl Analysis {
    /// The analysis in one of its [`formats`](Self::formats): `"text"`, `"json"` and `"html"` are, byte for byte,
    /// what `mvrem fit` writes. `"list"` gives the names of the formats, one to a line.
    pub fn render(&self, format: &str) -> Result<Vec<u8>> {
        let mut out = String::new();
        match format {
            "list" => out.extend(self.formats()?.iter().flat_map(|name| [name, "\n"])),
            "text" => {
                room::for_tables(self)?;
                text::write(&mut out, self).expect("a string takes any text");
            }
            "json" => {
                room::for_json(self)?;
                out = json::text(&json::document(self));
            }
            "html" => {
                room::for_report(self)?;
                out = report::page(self)?;
            }
            _ => refuse!(
                InvalidArgument,
                "there is no format \"{format:.80}\". Give text, json, html, or another that the format \"list\" names."
            ),
        }
        Ok(out.into_bytes())
    }

    /// The names that [`render`](Self::render) takes for this analysis.
    pub fn formats(&self) -> Result<Vec<String>> {
        Ok(["text", "json", "html"].map(String::from).into())
    }
}
