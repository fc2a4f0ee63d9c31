//! An analysis as text, JSON, HTML, tables and plots. Nothing here computes a statistic or runs a sampler.

mod describe;
mod export;
pub(crate) mod json;
mod model;
mod page;
mod plot;
pub(crate) mod printable;
mod report;
pub(crate) mod room;
pub(crate) mod rounding;
pub(crate) mod simulation;
pub(crate) mod table;
mod tables;
mod text;

use crate::analysis::Analysis;
use crate::error::{Result, refuse};
use crate::progress;

impl Analysis {
    /// The analysis in one of its [`formats`](Self::formats), byte for byte as `mvrem fit` writes it.
    ///
    /// | format | |
    /// |---|---|
    /// | `text`, `json`, `html` | the results, the record and the report |
    /// | `xlsx`, `tex` | all tables, as a workbook and as a LaTeX document |
    /// | `NAME.csv`, `NAME.svg` | one table, one plot |
    /// | `list` | the names of the formats, one to a line |
    pub fn render(&self, format: &str) -> Result<Vec<u8>> {
        let sheets = || room::for_sheets(self).and_then(|()| export::all_sheets(self));
        let out = match (format, format.rsplit_once('.')) {
            ("list", _) => Some(self.formats()?.iter().flat_map(|name| [name, "\n"]).collect()),
            ("text", _) => room::for_tables(self).map(|()| Some(text::text(self)))?,
            ("json", _) => room::for_json(self).map(|()| Some(json::record(self)))?,
            ("html", _) => Some(room::for_report(self).and_then(|()| report::page(self))?),
            ("xlsx", _) => return export::xlsx(&sheets()?),
            ("tex", _) => Some(export::latex(self.settings.output.title.as_deref(), &sheets()?)),
            (_, Some((name, "csv"))) if export::sheet_names(self).contains(&name) => {
                Some(export::csv(&room::for_sheets(self).and_then(|()| export::sheet(self, name))?))
            }
            (_, Some((_, "svg"))) => room::for_plots(self).and_then(|()| report::plot(self, format))?,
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
        let mut names: Vec<String> = ["text", "json", "html", "xlsx", "tex"].map(String::from).into();
        names.extend(export::sheet_names(self).iter().map(|name| format!("{name}.csv")));
        room::for_plots(self)?;
        names.extend(report::plot_names(self)?);
        Ok(names)
    }
}
