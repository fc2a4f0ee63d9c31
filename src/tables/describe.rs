//! The input in words.

use std::collections::HashSet;

use crate::analysis::Analysis;
use crate::analysis::source::checksum;
use crate::lists::{Listed, groups};
use crate::read::without_folders;

/// Pairs of a topic and a statement.
pub type Facts = Vec<(&'static str, String)>;

impl Analysis {
    /// What tells its groups apart, as in "frequency".
    pub(crate) fn name_of_groups(&self) -> &str {
        let heading = self.settings.input.options.by.as_deref();
        heading.filter(|heading| heading.parse::<usize>().is_err()).unwrap_or("group")
    }

    /// What an expanded uncertainty is, as in "95 %" or "k = 2".
    pub(crate) fn coverage(&self) -> String {
        self.settings.results.coverage_words()
    }

    /// Of the table, and of the second tables, each under its name.
    pub(crate) fn describe_checksums(&self) -> Facts {
        let own = self.source.iter().map(|source| (self.file_name(), source.checksum.clone()));
        let second =
            self.settings.recorded().filter_map(|(setting, _)| self.settings.table(setting.name()).ok()?);
        let all = own.chain(second.map(|file| (without_folders(file.name), checksum(file.bytes))));
        all.map(|(name, sum)| ("SHA-256", format!("{sum} {name}").trim_end().to_owned())).listed()
    }

    /// The name of the input without its folders, which a page that is handed on should not show.
    pub(crate) fn file_name(&self) -> &str {
        without_folders(&self.settings.input.name)
    }

    /// As in "data.csv: 10 laboratories, 2 outcomes". The name may be empty.
    pub(crate) fn subject(&self, name: &str) -> String {
        // A laboratory counts once, and as excluded only if it is so in every row.
        let (mut all, mut included) = (HashSet::new(), HashSet::new());
        for study in self.parts().iter().flat_map(|part| part.spec.studies()) {
            all.insert(study.label());
            if study.is_included() {
                included.insert(study.label());
            }
        }
        let (rows, excluded) = (self.spec.studies().len(), all.len() - included.len());
        let named = self.separate.iter().filter_map(|part| part.group.clone()).listed();
        let outcomes = groups(self.outcomes(), &|&(part, j)| format!("{:?}", part.labels().outcomes[j]));
        let groups = groups(named, &String::clone);
        let mut words = if name.is_empty() { String::new() } else { format!("{name}: ") };
        words.extend((rows > all.len()).then(|| format!("{rows} results of ")));
        words += &count(all.len(), "laboratory", "laboratories");
        words.extend((excluded > 0).then(|| format!(" ({excluded} excluded)")));
        words.extend((outcomes.len() > 1).then(|| format!(", {} outcomes", outcomes.len())));
        words.extend((!groups.is_empty()).then(|| format!(", {}", count(groups.len(), "group", "groups"))));
        words
    }

    pub(crate) fn describe_input(&self, name: &str) -> Facts {
        let reading = self.source.as_ref().map(|source| source.reading.describe());
        [vec![("Input", self.subject(name))], reading.unwrap_or_default()].concat()
    }
}

pub fn count(number: usize, one: &str, several: &str) -> String {
    format!("{number} {}", if number == 1 { one } else { several })
}
