//! An analysis as text, JSON, HTML, tables and plots. Nothing here computes a statistic or runs a sampler.

mod export;
pub(crate) mod json;
mod page;
mod plot;
pub(crate) mod printable;
pub(crate) mod printed;
mod report;

mod signed;
pub(crate) mod simulation;
mod text;

use self::printed::{Printed, room, rows_of_concern};
use self::signed::Wording;
use crate::analysis::Analysis;
use crate::error::{Result, refuse};
use crate::lists::Listed;
use crate::numeric::memory;
use crate::progress;
use crate::settings::Spelling;
use crate::tabular::{Seen, Table};

impl Analysis {
    /// The analysis in one of its [`formats`](Self::formats), byte for byte as `mvrem fit` writes it.
    ///
    /// | format | |
    /// |---|---|
    /// | `text`, `json`, `html` | the results, the record and the report |
    /// | `json:KEY` | the value of one key of the record, as in `json:consensus` |
    /// | `xlsx`, `tex` | all tables, as a workbook and as a LaTeX document |
    /// | `NAME.csv`, `NAME.svg` | one table, one plot |
    /// | `list` | the names of the formats, one to a line |
    pub fn render(&self, format: &str) -> Result<Vec<u8>> {
        let is_only_read = self.settings.input.options.read_only;
        let out = match (format, format.rsplit_once('.')) {
            ("list", _) => Some(self.formats()?.join("\n") + "\n"),
            ("text", _) if is_only_read => Some(text::reading(self)?),
            ("json" | "html" | "tex", _) if is_only_read => refuse!(
                InvalidArgument,
                "a table that is only read has no results to write as {format}. Give text, xlsx or cells.csv."
            ),
            ("text", _) => Some(text::text(self)?),
            ("json", _) => Some(json::record(self)?),
            ("html", _) => Some(report::page(self)?),
            ("xlsx", _) => return export::xlsx(&self.saved(Seen::Data)?),
            ("tex", _) => {
                let (wording, mut printed) = (Wording::new(self), Vec::new());
                for (_, table) in self.saved(Seen::Saved)? {
                    printed.push(wording.table(Printed::of(&table, Seen::Saved, usize::MAX)?));
                }
                Some(export::latex(self.settings.output.title.as_deref(), &printed))
            }
            _ if format.starts_with("json:") && !is_only_read => {
                json::one_key(self, &format["json:".len()..])?
            }
            (_, Some((name, "csv"))) => {
                self.complete(name)?;
                self.table(name, Spelling::Flags)?.map(|table| export::csv(&table)).transpose()?
            }
            (_, Some((_, "svg"))) => report::plot(self, format)?,
            _ => None,
        };
        progress::check()?;
        match out {
            Some(out) => Ok(out.into_bytes()),
            None => refuse!(
                InvalidArgument,
                "this analysis has no format \"{format:.80}\". Give text, json, html, or another that the format \"list\" names."
            ),
        }
    }

    /// The names that [`render`](Self::render) takes for this analysis.
    pub fn formats(&self) -> Result<Vec<String>> {
        let whole: &[&str] = match self.settings.input.options.read_only {
            true => &["text", "xlsx"],
            false => &["text", "json", "html", "xlsx", "tex"],
        };
        let mut names = whole.iter().map(|&name| name.to_owned()).listed();
        names.extend(self.tables(Seen::Data)?.iter().map(|(name, _)| format!("{name}.csv")));

        names.extend(report::plot_names(self)?);
        Ok(names)
    }

    /// The tables of a document that holds them all, with room for it.
    fn saved(&self, seen: Seen) -> Result<Vec<(&'static str, Table<'_>)>> {
        let (tables, mut bytes) = (self.tables(seen)?, 0);
        for (name, table) in &tables {
            self.complete(name)?;
            bytes += room(table, &rows_of_concern(table, usize::MAX)?);
        }
        memory::probe(bytes).map(|()| tables)
    }
}
