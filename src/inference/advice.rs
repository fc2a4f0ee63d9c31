//! Warnings that depend on what is asked of a fit.

use statrs::distribution::{ContinuousCDF, StudentsT};

use super::convergence::names;
use super::draws::Draws;
use super::interval::IntervalKind;
use super::sampled::unresolved_level;
use crate::error::{Result, Warning, WarningKind};
use crate::model::data::design::reporters;
use crate::model::spec::Cell;
use crate::model::study::{name_studies, warn_of};
use crate::model::{Effects, Family, Model, Study, Variable};
use crate::numeric::memory;
use crate::numeric::robust::median;

/// An end of an interval from quadrature is resolved if its error is below this share of the interval's length.
const RESOLVED: f64 = 0.005;

/// The chance that data with normal errors and no outlier are said to have one is at most this.
const FALSE_ALARM: f64 = 0.002;

/// So many of the farthest studies are set aside together, so that one outlier cannot mask another.
const MOST_SET_ASIDE: usize = 3;

impl Draws {
    /// Warnings for intervals of a kind that hold the probability `level`, if their ends lie farther out than the draws or
    /// the quadrature resolve.
    pub fn level_warnings(&self, level: f64, kind: IntervalKind) -> Result<Vec<Warning>> {
        let (below, above) = kind.ends(level)?.unwrap_or(((1.0 - level) / 2.0, (1.0 + level) / 2.0));
        // A run that is too short for a 95 % interval has a warning already.
        if below.min(1.0 - above) > 0.0249 {
            return Ok(Vec::new());
        }
        let (mut sampled, mut integrated, mut most) = (Vec::new(), Vec::new(), 0);
        for variable in self.model().variables() {
            if self.is_integrated(variable) {
                if !self.summary(variable)?.resolves(level, kind, RESOLVED)? {
                    integrated.push(variable);
                }
            } else if self.len() > 0
                && let Some(needed) = self.sampled(variable)?.draws_needed(level, kind)?
            {
                sampled.push(variable);
                most = most.max(needed);
            }
        }
        let mut warnings = Vec::from_iter(
            (!sampled.is_empty()).then(|| unresolved_level(&names(sampled.into_iter()), level, most)),
        );
        warnings.extend((!integrated.is_empty()).then(|| {
            let message = format!(
                "the level {level} is beyond what the quadrature resolves for {}. Ask for --digits, which refines it, or for a \
                 lower level.",
                names(integrated.into_iter())
            );
            Warning::new(WarningKind::Convergence, message)
        }));
        Ok(warnings)
    }

    /// A warning if an included laboratory lies far out under a model that does not downweight it.
    ///
    /// An outlier inflates τ and so hides from the model's own degrees of equivalence. So the farthest few are set aside, and
    /// each is held against the plain mean and scatter of the rest, with Student's t and Bonferroni's bound.
    pub(crate) fn outlier_warning(&self) -> Result<Option<Warning>> {
        let (spec, design) = (self.model().spec(), &self.model().data().design);
        if spec.effects() != Effects::Normal
            || !matches!(spec.family(), Family::Normal | Family::StudentT { .. })
        {
            return Ok(None);
        }
        let mut far: Vec<usize> = Vec::new();
        for j in 0..spec.outcomes() {
            let slope =
                |k: usize| Ok(self.derived()?.summary(Variable::Beta(k, j))?.median() * design.spreads[k]);
            let slopes = (0..spec.covariates()).map(slope).collect::<Result<Vec<f64>>>()?;
            let mut residuals = residuals(self.model(), j, &slopes)?;
            far.extend(outliers(&mut residuals, design.width(), FALSE_ALARM / spec.outcomes() as f64)?);
        }
        far.sort_unstable();
        far.dedup();
        let studies: Vec<&Study> = far.iter().map(|&study| &spec.studies()[study]).collect();
        let (cause, place) = match spec.family() {
            Family::Normal => ("", ""),
            _ => (": its one t scales all uncertainties together", ", in the normal family"),
        };
        let message = format!(
            "{} {} far from the others, and this model does not downweight an outlier{cause}. Check for a blunder. --effects \
             student downweights a laboratory without excluding it{place}.",
            name_studies(&studies),
            if studies.len() == 1 { "lies" } else { "lie" },
        );
        Ok((!studies.is_empty()).then(|| warn_of(&studies, WarningKind::Outlier, message)))
    }
}

/// One laboratory's distance from the trend, as the mean of its rows.
#[derive(Clone, Copy)]
struct Residual {
    /// Its first row.
    study: usize,
    value: f64,
    /// At least that of its error.
    variance: f64,
    /// As much of that as it may have in common with other laboratories.
    shared: f64,
}

/// Those of one outcome, with its slopes on the design's terms.
fn residuals(model: &Model, outcome: usize, slopes: &[f64]) -> Result<Vec<Residual>> {
    let (spec, data) = (model.spec(), model.data());
    let mut rows = memory::with_capacity(spec.studies().len())?;
    for study in reporters(spec, outcome) {
        let (report, terms) = (&spec.studies()[study], &data.design.terms(study)[1..]);
        let trend: f64 = slopes.iter().zip(terms).map(|(slope, term)| slope * term).sum();
        // A stated uncertainty with few degrees of freedom is wider than it looks, where the model knows that.
        let widening = data.latent.error_law(study).map_or(0.0, |law| 50.0 / law.dof());
        let cell = Cell { study, outcome };
        let variance = (data.dispersion(spec, cell, cell) + widening * data.own_dispersion(spec, cell, cell))
            * data.scaling.matrix_unit(outcome, outcome);
        let is_correlated = data.links.has_loadings(spec, study)
            || data
                .links
                .group_of(study)
                .iter()
                .any(|&other| spec.laboratory(other) != spec.laboratory(study));
        let shared = if is_correlated { variance } else { 0.0 };
        rows.push(Residual { study, value: report.values()[outcome] - trend, variance, shared });
    }
    rows.sort_unstable_by_key(|row| (spec.laboratory(row.study), row.study));
    let mut residuals = memory::with_capacity(rows.len())?;
    for own in rows.chunk_by(|a, b| spec.laboratory(a.study) == spec.laboratory(b.study)) {
        residuals.push(Residual {
            study: own[0].study,
            value: mean(own, |row| row.value),
            variance: mean(own, |row| row.variance),
            shared: mean(own, |row| row.shared),
        });
    }
    Ok(residuals)
}

fn mean(residuals: &[Residual], of: impl Fn(&Residual) -> f64) -> f64 {
    residuals.iter().map(of).sum::<f64>() / residuals.len() as f64
}

/// The studies that lie too far out for the chance `level`. The residuals have lost `terms` degrees of freedom.
fn outliers(residuals: &mut [Residual], terms: usize, level: f64) -> Result<Vec<usize>> {
    let centre = median(&mut memory::collect(residuals.iter().map(|residual| residual.value))?);
    residuals.iter_mut().for_each(|residual| residual.value -= centre);
    residuals.sort_unstable_by(|a, b| b.value.abs().total_cmp(&a.value.abs()));

    let (n, mut far, mut choices) = (residuals.len(), Vec::new(), 1.0);
    for aside in (1..=MOST_SET_ASIDE).take_while(|&aside| n >= 3 * aside && n >= aside + terms + 2) {
        let (suspects, rest) = residuals.split_at(aside);
        let (count, dof) = (rest.len() as f64, (rest.len() - terms) as f64);
        let centre = mean(rest, |residual| residual.value);
        let scatter = mean(rest, |residual| (residual.value - centre).powi(2)) * count / dof;
        // An error that the rest have in common moves their mean, and does not show in their scatter.
        let shared = mean(rest, |residual| residual.shared.sqrt()).powi(2);
        choices *= (n + 1 - aside) as f64 / aside as f64;
        let law = StudentsT::new(0.0, 1.0, dof).expect("two degrees of freedom are left");
        let is_far = |suspect: &&Residual| {
            let variance = (scatter + suspect.variance) * (1.0 + 1.0 / count) + shared;
            let t = (suspect.value - centre).abs() / variance.sqrt();
            t > 4.0 && 2.0 * law.sf(t) * (MOST_SET_ASIDE * aside) as f64 * choices.min((n * n) as f64) < level
        };
        far.extend(suspects.iter().filter(is_far).map(|suspect| suspect.study));
    }
    Ok(far)
}
