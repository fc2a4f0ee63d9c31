//! The input, the model and the run in words.

use super::rounding::{USUAL_DIGITS, percent};
use crate::analysis::Analysis;
use crate::analysis::fit::RunSize;
use crate::analysis::source::checksum;
use crate::settings::Choice;
use crate::{Family, Options, Spec};

/// Pairs of a topic and a statement.
pub type Facts = Vec<(&'static str, String)>;

impl Analysis {
    /// The significant digits to which uncertainties are shown.
    pub(super) fn digits(&self) -> u32 {
        self.settings.sampling.digits.unwrap_or(USUAL_DIGITS)
    }

    /// The name and the unit of each outcome.
    pub(super) fn outcomes(&self) -> Vec<(&str, &str)> {
        let outcome = |j| Some((self.spec.outcome_name(j).ok()?, self.spec.outcome_unit(j).ok()?));
        (0..self.spec.outcomes()).filter_map(outcome).collect()
    }

    /// What an expanded uncertainty is, as in "95 %" or "k = 2".
    pub(super) fn coverage(&self) -> String {
        let asked = &self.settings.results;
        asked.expand.map_or_else(|| percent(asked.level), |k| format!("k = {k}"))
    }

    /// Of the table, and of the second tables, each under its name.
    pub(super) fn describe_checksums(&self) -> Facts {
        let own = self.source.iter().map(|source| (self.file_name(), source.checksum.clone()));
        let second =
            self.settings.recorded().filter_map(|(setting, _)| self.settings.table(setting.name()).ok()?);
        let all = own.chain(second.map(|file| (without_folders(file.name), checksum(file.bytes))));
        all.map(|(name, sum)| ("SHA-256", format!("{sum} {name}").trim_end().to_owned())).collect()
    }

    /// The name of the input without its folders, which a page that is handed on should not show.
    pub(super) fn file_name(&self) -> &str {
        without_folders(&self.settings.input.name)
    }

    /// As in "data.csv: 10 studies, 2 outcomes". The name may be empty.
    pub(super) fn subject(&self, name: &str) -> String {
        let studies = self.spec.studies();
        let excluded = studies.iter().filter(|study| !study.is_included()).count();
        format!(
            "{name}{}{}{}, {}",
            if name.is_empty() { "" } else { ": " },
            count(studies.len(), "study", "studies"),
            if excluded > 0 { format!(" ({excluded} excluded)") } else { String::new() },
            count(self.spec.outcomes(), "outcome", "outcomes")
        )
    }

    pub(super) fn describe_input(&self, name: &str) -> Facts {
        let reading = self.source.iter().flat_map(|source| source.reading.describe());
        [("Input", self.subject(name))].into_iter().chain(reading).collect()
    }

    pub(super) fn describe_run(&self) -> Facts {
        let Some(fit) = &self.fit else { return Vec::new() };
        let mut lines = vec![("Model", model(&self.spec))];
        lines.extend(fit.run.map(|size| ("Run", run(size, &self.settings.sampling.options))));
        lines.extend(fit.is_stable.map(|is_stable| {
            let verdict = if is_stable { "stable" } else { "not stable" };
            let digits = count(self.digits() as usize, "significant digit", "significant digits");
            ("Digits", format!("the consensus is {verdict} to {digits} of its uncertainty"))
        }));
        lines
    }
}

pub fn without_folders(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

fn model(spec: &Spec) -> String {
    let (family, dof, shape) = spec.family().as_settings();
    let dof = dof.map(|dof| format!(" with {dof} degrees of freedom"));
    let parameter = dof.or(shape.map(|shape| format!(" with shape {shape}"))).unwrap_or_default();
    let scale = match spec.family() {
        Family::Normal => String::new(),
        _ => format!(", {} matrices", spec.scale_convention().name()),
    };
    format!("{family} family{parameter}, {} prior{scale}", spec.prior().name())
}

fn run(size: RunSize, options: &Options) -> String {
    let mut parts = vec![
        format!("{} sampler", options.sampler().name()),
        format!("{} of {}", count(size.chains, "chain", "chains"), count(size.draws, "draw", "draws")),
    ];
    parts.extend(options.warmup().map(|iterations| format!("warm-up {iterations}")));
    parts.extend((options.thin() > 1).then(|| format!("thinned by {}", options.thin())));
    parts.push(format!("seed {}", options.seed()));
    parts.extend(size.acceptance_rate.map(|rate| format!("{:.0} % accepted", 100.0 * rate)));
    format!("{}; mvrem {}", parts.join(", "), env!("CARGO_PKG_VERSION"))
}

pub fn count(number: usize, one: &str, several: &str) -> String {
    format!("{number} {}", if number == 1 { one } else { several })
}
