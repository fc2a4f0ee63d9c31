//! The model and the method in words.

use super::describe::{Facts, count};
use crate::analysis::Analysis;
use crate::analysis::fit::{Fit, RunSize};
use crate::lists::Listed;
use crate::model::data::groups::name_group;
use crate::read::{Covariate, Scale};
use crate::reference::{GIVEN, Kind};
use crate::settings::Choice;
use crate::tabular::rounding::{ALL_DIGITS, plain};
use crate::{Effects, EquivalenceLaw, Family, Method, Options, Repeats, Spec, Structure, WarningKind};

/// The significant digits of a prior's scale. The record has them all.
const DIGITS: usize = 6;

impl Analysis {
    pub(crate) fn describe_model(&self) -> Facts {
        // The parts differ in their data alone.
        let Some(part) = self.parts().iter().find(|part| part.refusal.is_none()) else { return Vec::new() };
        let (spec, asked) = (&part.spec, &self.settings.results);
        let model = match asked.frequentist_only {
            true => structure(spec),
            false => Some(model(spec, self.kind(), self.fits_with_dof(), self.settings.model.separately)),
        };
        let lines = [
            ("Model", model),
            ("Prior", self.has_prior_scale().then(|| self.prior(spec))),
            ("Links", links(spec)),
            ("Own part", self.own_shares()),
            ("Standard", self.instability()),
            ("Holds", self.reference_point().map(|point| format!("at {point}"))),
        ];
        lines.into_iter().filter_map(|(topic, statement)| Some((topic, statement?))).listed()
    }

    /// That of the settings, unless every reference value is given.
    fn kind(&self) -> &'static Kind {
        let mut kinds = self.parts().iter().map(|part| self.settings.kind(&part.spec));
        kinds.find(|&kind| kind != &GIVEN).unwrap_or(&GIVEN)
    }

    /// Whether a warning says that a run or a search may not have converged.
    pub(crate) fn doubts_the_run(&self) -> bool {
        let kinds = [WarningKind::Convergence, WarningKind::SamplerDisagrees];
        self.own_warnings().iter().any(|warning| kinds.contains(&warning.kind()))
    }

    /// The method; and the run `in_full`, or if it is in doubt.
    pub(crate) fn describe_run(&self, in_full: bool) -> Facts {
        let (fits, mut lines) = (self.fits().map(|(_, fit)| fit).listed(), Vec::new());
        if fits.is_empty() {
            return lines;
        }
        let (run, version) = (fits.iter().find_map(|fit| fit.run), env!("CARGO_PKG_VERSION"));
        lines.push(("Method", method(&fits)));
        let run = run.filter(|_| in_full || self.doubts_the_run());
        lines.extend(run.map(|size| ("Run", self::run(size, &self.settings.sampling.options, fits.len()))));
        lines.last_mut().into_iter().for_each(|(_, last)| *last += &format!("; mvrem {version}"));
        lines.extend(fits.iter().filter_map(|fit| fit.is_stable).min().map(|is_stable| {
            let verdict = if is_stable { "stable" } else { "not stable" };
            let digits = count(self.settings.digits() as usize, "significant digit", "significant digits");
            ("Digits", format!("the consensus is {verdict} to {digits} of its uncertainty"))
        }));
        lines
    }

    /// Whether the fit, of any outcome, uses degrees of freedom. The consistency test may use them though it does not.
    pub(crate) fn fits_with_dof(&self) -> bool {
        self.has_posterior() && self.parts().iter().any(|part| part.spec.use_dof())
    }

    fn has_posterior(&self) -> bool {
        self.kind().is_posterior() && !self.settings.results.frequentist_only
    }

    /// c for each block of correlated studies.
    fn own_shares(&self) -> Option<String> {
        let mut all: Vec<String> = Vec::new();
        for part in self.parts().iter().filter(|part| part.fits_with_dof()) {
            for (studies, c) in part.spec.own_shares().unwrap_or_default() {
                let share = format!("c = {} for {}", plain(c, 3), name_group(&part.spec, &studies));
                all.extend((!all.contains(&share)).then_some(share));
            }
        }
        let lead = "the degrees of freedom act on the share c of each stated variance";
        (!all.is_empty()).then(|| format!("{lead}: {}", all.join("; ")))
    }

    /// ω of each outcome, and what it rests on.
    fn instability(&self) -> Option<String> {
        let mut all = Vec::new();
        for part in self.parts() {
            let found = part.spec.instability().ok().flatten().unwrap_or_default();
            for (found, (name, unit)) in found.iter().zip(&part.labels().outcomes) {
                let mut amount = format!("{} {unit}", plain(found.omega, 2)).trim_end().to_owned();
                if self.is_split() || part.spec.outcomes() > 1 {
                    amount += &format!(" in {name}");
                }
                all.push(match found.dof {
                    Some(0) => format!("{amount}, as no repeated rows can show one"),
                    Some(dof) => {
                        format!("{amount}, from {}", count(dof, "degree of freedom", "degrees of freedom"))
                    }
                    None => format!("{amount}, as given"),
                });
            }
        }
        (!all.is_empty()).then(|| format!("its instability is taken as {}", all.join("; ")))
    }

    /// Whether a prior on τ with a scale is in use.
    pub(crate) fn has_prior_scale(&self) -> bool {
        self.spec.prior().is_proper() && self.has_posterior()
    }

    /// Where the consensus holds, as in "date = 2024-03-15, loop = A"; `None` without covariates.
    pub(crate) fn reference_point(&self) -> Option<String> {
        let mut points = self.fits().map(|(part, _)| part.own_point());
        let first = points.next()?;
        match points.any(|point| point != first) {
            true => Some("the point that the table gives for each outcome".to_owned()),
            false => Some(first).filter(|point| !point.is_empty()),
        }
    }

    fn prior(&self, spec: &Spec) -> String {
        let law = spec.prior().word();
        if self.is_split() {
            return format!("τ is {law}, with the scale that the table gives for each outcome");
        }
        let scales =
            spec.tau_scale().unwrap_or_default().into_iter().zip(&self.labels().outcomes).enumerate();
        let scales = scales.map(|(j, (scale, (_, unit)))| {
            let amount = format!("{} {unit}", plain(scale, DIGITS)).trim_end().to_owned();
            if spec.outcomes() > 1 { format!("{amount} for {}", self.labels().spoken(j)) } else { amount }
        });
        let correlations = match spec.structure() {
            _ if spec.outcomes() == 1 => String::new(),
            Structure::Unstructured => format!("; the correlations are LKJ({})", spec.lkj()),
            Structure::Diagonal => String::new(),
            Structure::Exchangeable | Structure::Exponential => "; ρ is uniform".to_owned(),
        };
        format!("τ is {law} with the scale {}{correlations}", scales.listed().join(", "))
    }

    /// A covariate as it was read.
    pub(crate) fn covariate(&self, covariate: usize) -> Covariate {
        let name = self.spec.covariate_name(covariate).unwrap_or_default();
        let mut read = self.covariates.iter();
        let plain = || Covariate { column: name.to_owned(), scale: Scale::Number };
        read.find(|covariate| covariate.name() == name).cloned().unwrap_or_else(plain)
    }

    /// Each number has the digits that keep the reference value within a hundredth of its uncertainty.
    pub(super) fn own_point(&self) -> String {
        self.point(&|k| {
            let (fit, point) = (self.fit()?, self.spec.reference_point(k).ok()?);
            let reach =
                self.spec.covariate_values(k).ok()?.iter().map(|z| (z - point).abs()).fold(0.0, f64::max);
            let felt =
                (0..self.spec.outcomes()).filter_map(|j| Some(fit.mu(j)?.spread / fit.slope(k, j).abs()));
            let tolerance = felt.fold(reach / 10.0, f64::min) / 100.0;
            let mut rounded = (DIGITS..ALL_DIGITS).filter_map(|digits| plain(point, digits).parse().ok());
            let is_number = self.covariate(k).scale == Scale::Number;
            Some(rounded.find(|short: &f64| is_number && (short - point).abs() <= tolerance).unwrap_or(point))
        })
    }

    /// The covariates with the values that a function gives them.
    pub(super) fn point(&self, value: &dyn Fn(usize) -> Option<f64>) -> String {
        let mut columns: Vec<(String, String)> = Vec::new();
        for (k, value) in (0..self.spec.covariates()).filter_map(|k| Some((k, value(k)?))) {
            let covariate = self.covariate(k);
            let shown = covariate.show(value);
            // A category has an indicator for each level but the first.
            match columns.last_mut().filter(|(column, _)| *column == covariate.column) {
                Some((_, level)) if value == 1.0 => *level = shown,
                Some(_) => {}
                None => columns.push((covariate.column, shown)),
            }
        }
        columns.iter().map(|(column, value)| format!("{column} = {value}")).listed().join(", ")
    }
}

fn model(spec: &Spec, estimator: &Kind, uses_dof: bool, separately: bool) -> String {
    let (family, dof, shape) = spec.family().as_settings();
    let with_dof = |dof: Option<f64>| dof.map(|dof| format!(" with {dof} degrees of freedom"));
    let parameter = with_dof(dof).or(shape.map(|shape| format!(" with shape {shape}"))).unwrap_or_default();
    let (effects, effects_dof) = spec.effects().as_settings();
    let parts = [
        Some(format!("{family} family{parameter}")),
        Some(match estimator.is_posterior() {
            true => format!("{} prior", spec.prior().name()),
            false if estimator == &GIVEN => "given reference value".to_owned(),
            false => format!("{} estimator", estimator.name),
        }),
        (spec.family() != Family::Normal).then(|| format!("{} matrices", spec.scale_convention().name())),
        structure(spec),
        (spec.effects() != Effects::Normal)
            .then(|| format!("{effects} effects{}", with_dof(effects_dof).unwrap_or_default())),
        spec.preset().map(|preset| format!("{} preset", preset.name())),
        uses_dof.then(|| "the uncertainties' degrees of freedom are used".to_owned()),
        (spec.ignores_dof() && spec.has_dof())
            .then(|| "the uncertainties' degrees of freedom are ignored".to_owned()),
        (!estimator.is_posterior() || spec.equivalence_law() == EquivalenceLaw::Residual)
            .then(|| "residual degrees of equivalence".to_owned()),
        separately.then(|| "each outcome separately".to_owned()),
    ];
    parts.into_iter().flatten().listed().join(", ")
}

/// `None` for the default.
fn structure(spec: &Spec) -> Option<String> {
    let positions = || spec.positions().iter().map(f64::to_string).listed().join(" ");
    match spec.structure() {
        Structure::Unstructured => None,
        Structure::Exponential => Some(format!("exponential structure at the positions {}", positions())),
        structure => Some(format!("{} structure", structure.name())),
    }
}

/// How the studies depend on each other, if they do.
fn links(spec: &Spec) -> Option<String> {
    let (correlations, sources) = (spec.correlations().count(), spec.sources().count());
    let parts = [
        (spec.repeats() == Repeats::SameLaboratory)
            .then(|| "results with one label share one effect".to_owned()),
        (correlations > 0).then(|| {
            count(correlations, "correlation between laboratories", "correlations between laboratories")
        }),
        (sources > 0)
            .then(|| count(sources, "shared source of uncertainty", "shared sources of uncertainty")),
    ];
    Some(parts.into_iter().flatten().listed().join("; ")).filter(|all| !all.is_empty())
}

fn method(fits: &[&Fit]) -> String {
    let integrated = fits.iter().filter(|fit| fit.method == Some(Method::Quadrature)).count();
    match (fits[0].method, integrated) {
        (None, _) if fits[0].kind.is_simulated => "parametric bootstrap".to_owned(),
        (None, _) => "closed form".to_owned(),
        (_, 0) => "sampling".to_owned(),
        _ if integrated < fits.len() => {
            format!("quadrature; sampling for {}", count(fits.len() - integrated, "outcome", "outcomes"))
        }
        _ if fits[0].run.is_none() => "quadrature".to_owned(),
        _ => "quadrature, checked against the run".to_owned(),
    }
}

/// That of the first of so many fits.
fn run(size: RunSize, options: &Options, fits: usize) -> String {
    let is_only = fits == 1;
    let draws = if is_only { size.draws } else { options.draws() };
    let mut parts = vec![
        format!("{} sampler", options.sampler().name()),
        format!("{} of {}", count(size.chains, "chain", "chains"), count(draws, "draw", "draws")),
    ];
    parts.extend(options.warmup().map(|iterations| format!("warm-up {iterations}")));
    parts.extend((options.thin() > 1).then(|| format!("thinned by {}", options.thin())));
    parts.push(format!("seed {}", options.seed()));
    parts.extend(
        size.acceptance_rate.filter(|_| is_only).map(|rate| format!("{:.0} % accepted", 100.0 * rate)),
    );
    parts.join(", ")
}
