//! The rows of results under account, and how one in doubt is refused.

use std::collections::HashSet;

use crate::error::Result;
use crate::progress;
use crate::read::columns::Layout;
use crate::read::refusal::{Place, all_quoted, quoted, refuse};
use crate::read::studies::{Cells, Entry};
use crate::read::table::Column;

/// Why a row is in doubt; the text goes on from the name of its study.
pub type Doubt = (Place, String);

/// The rows of results, and what is known of their table.
pub struct Account<'a> {
    pub(super) cells: &'a Cells<'a>,
    pub(super) layout: &'a Layout<'a>,
    pub(super) entries: &'a [Entry<'a>],
    /// The columns that are not read.
    pub(super) unused: Vec<&'a Column<'a>>,
}

impl<'a> Account<'a> {
    pub fn new(cells: &'a Cells, layout: &'a Layout, entries: &'a [Entry]) -> Self {
        Self { cells, layout, entries, unused: layout.unused(cells.table) }
    }

    /// Refuses the rows that `test` finds, unless they are excluded or were included by name.
    pub(super) fn refuse_open(&self, test: &dyn Fn(&Entry) -> Option<Doubt>) -> Result<()> {
        progress::work(200 * self.entries.len())?;
        let mut found = self
            .entries
            .iter()
            .filter(|entry| entry.is_open())
            .filter_map(|entry| Some((entry, test(entry)?)));
        let Some((first, (place, why))) = found.next() else { return Ok(()) };
        let (label, mut seen) = (quoted(&first.label), HashSet::from([first.name()]));
        let others = all_quoted(found.map(|(own, _)| own.name()).filter(|own| seen.insert(own)));
        let others = if others.is_empty() { others } else { format!(" The same holds for {others}.") };
        let name = quoted(first.name());
        refuse!(place => "study {label} {why}.{others} Give --exclude {name} to leave it out, or --include {name} if it counts.")
    }

    /// The same, but a mark that every row has sets none apart.
    pub(super) fn refuse_marked(&self, test: &dyn Fn(&Entry) -> Option<Doubt>) -> Result<()> {
        let is_common = self.entries.len() > 2 && self.entries.iter().all(|entry| test(entry).is_some());
        if is_common { Ok(()) } else { self.refuse_open(test) }
    }
}
