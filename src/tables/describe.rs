//! The input in words.

use std::collections::HashSet;

use crate::analysis::Analysis;
use crate::analysis::source::checksum;
use crate::tabular::rounding::percent;

/// Pairs of a topic and a statement.
pub type Facts = Vec<(&'static str, String)>;

impl Analysis {
    /// The name and the unit of each outcome.
    pub(crate) fn outcomes(&self) -> Vec<(&str, &str)> {
        let each = self.parts().iter().flat_map(|part| (0..part.spec.outcomes()).map(|j| (&part.spec, j)));
        each.filter_map(|(spec, j)| Some((spec.outcome_name(j).ok()?, spec.outcome_unit(j).ok()?))).collect()
    }

    /// What an expanded uncertainty is, as in "95 %" or "k = 2".
    pub(crate) fn coverage(&self) -> String {
        let asked = &self.settings.results;
        asked.expand.map_or_else(|| percent(asked.level), |k| format!("k = {k}"))
    }

    /// Of the table, and of the second tables, each under its name.
    pub(crate) fn describe_checksums(&self) -> Facts {
        let own = self.source.iter().map(|source| (self.file_name(), source.checksum.clone()));
        let second =
            self.settings.recorded().filter_map(|(setting, _)| self.settings.table(setting.name()).ok()?);
        let all = own.chain(second.map(|file| (without_folders(file.name), checksum(file.bytes))));
        all.map(|(name, sum)| ("SHA-256", format!("{sum} {name}").trim_end().to_owned())).collect()
    }

    /// The name of the input without its folders, which a page that is handed on should not show.
    pub(crate) fn file_name(&self) -> &str {
        without_folders(&self.settings.input.name)
    }

    /// As in "data.csv: 10 studies, 2 outcomes". The name may be empty.
    pub(crate) fn subject(&self, name: &str) -> String {
        let mut studies: Vec<_> = self.parts().iter().flat_map(|part| part.spec.studies()).collect();
        if !self.separate.is_empty() {
            // A laboratory counts once, and as excluded only if it is so in every outcome.
            let mut known = HashSet::new();
            studies.sort_by_key(|study| !study.is_included());
            studies.retain(|study| known.insert(study.label()));
        }
        let excluded = studies.iter().filter(|study| !study.is_included()).count();
        format!(
            "{name}{}{}{}, {}",
            if name.is_empty() { "" } else { ": " },
            count(studies.len(), "study", "studies"),
            if excluded > 0 { format!(" ({excluded} excluded)") } else { String::new() },
            count(self.outcomes().len(), "outcome", "outcomes")
        )
    }

    pub(crate) fn describe_input(&self, name: &str) -> Facts {
        let reading = self.source.iter().flat_map(|source| source.reading.describe());
        [("Input", self.subject(name))].into_iter().chain(reading).collect()
    }
}

pub fn without_folders(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

pub fn count(number: usize, one: &str, several: &str) -> String {
    format!("{number} {}", if number == 1 { one } else { several })
}
