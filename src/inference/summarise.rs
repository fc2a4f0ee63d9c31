//! The summaries of a run's variables.

use std::sync::Arc;

use super::cached::cached;
use super::dark::{LogTau, PowerOfTau};
use super::draws::{Draws, Quadrature};
use super::interval::Coverage;
use super::smoothed::Smoothed;
use super::summary::Summary;
use crate::diagnostics::{self, Standardiser};
use crate::error::{Result, refuse};
use crate::model::Variable;
use crate::numeric::symmetric::lower_by_columns;
use crate::progress;

/// The error that an end of such an interval may have, as a share of its length.
const RESOLVED: f64 = 0.02;

impl Draws {
    /// The summary of one variable: from quadrature where that gives it, and otherwise of its draws. Asking again costs
    /// next to nothing.
    pub fn summary(&self, variable: Variable) -> Result<Summary> {
        let (model, variable) = (self.model(), self.model().layout().checked(variable)?);
        let summary = match (&self.quadrature, variable) {
            (quadrature, Variable::Mu(_) | Variable::Beta(..)) if quadrature.is_some() || self.len() == 0 => {
                self.derived()?.summary(variable)?
            }
            (
                Some(Quadrature { profile: Some(profile), log_tau, .. }),
                Variable::Tau(0) | Variable::Psi(0, 0),
            ) => {
                // Without latent scales the density at each node is exact.
                let plane = self.derived()?.plane.as_ref().map(|laws| &laws.plane);
                let errors = plane
                    .map_or((0.0, 0.0), |plane| (plane.error_of_density(), plane.error_of_probability()));
                let (log_tau, unit) = (
                    cached(log_tau, || LogTau::new(profile, errors).map(Arc::new))?.clone(),
                    model.scaling().matrix_unit(0, 0),
                );
                let (power, unit) =
                    if variable == Variable::Tau(0) { (1.0, unit.sqrt()) } else { (2.0, unit) };
                Summary::of_law(Arc::new(PowerOfTau {
                    log_tau,
                    power,
                    unit,
                    tail_index: model.tail_index(variable),
                }))?
            }
            (Some(quadrature), Variable::Psi(..) | Variable::Tau(_) | Variable::Rho(..))
                if self.len() == 0 =>
            {
                let smoothed =
                    || Summary::of_law(Arc::new(Smoothed::new(self.derived()?.components(), variable)?));
                quadrature.smoothed.get(variable, smoothed)?
            }
            _ => return self.sampled(variable).map(Summary::of_draws),
        };
        Ok(if self.len() > 0 { summary.diagnosed_by(&*self.sampled(variable)?) } else { summary })
    }

    /// Whether a variable's summary comes from quadrature even where there are draws.
    pub(crate) fn is_integrated(&self, variable: Variable) -> bool {
        self.quadrature.as_ref().is_some_and(|quadrature| {
            quadrature.profile.is_some() || matches!(variable, Variable::Mu(_) | Variable::Beta(..))
        })
    }

    /// Whether a quadrature alone gives the intervals of Ψ, τ and ρ about as well as a run would.
    pub(crate) fn resolves_all(&self, Coverage { level, interval, .. }: Coverage) -> Result<bool> {
        for variable in self.model().variables().into_iter().filter(|&variable| !self.is_integrated(variable))
        {
            if !self.summary(variable)?.resolves(level, interval, RESOLVED)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The summaries of all the model's [`variables`](crate::Model::variables), in their order. Those that have none, as
    /// draws were [reweighted](Self::without_laboratory), are left out.
    pub fn summaries(&self) -> Result<Vec<(Variable, Summary)>> {
        let variables = self.model().variables().into_iter();
        let summarised = variables.filter(|&variable| {
            self.len() > 0
                || self.quadrature.is_some()
                || matches!(variable, Variable::Mu(_) | Variable::Beta(..))
        });
        self.summarising(|| summarised.map(|variable| Ok((variable, self.summary(variable)?))).collect())
    }

    /// The posterior covariance matrix of μ, p × p. It is refused if there are too few studies for it to exist.
    pub fn mu_covariance(&self) -> Result<Vec<f64>> {
        let p = self.model().outcomes();
        if let Some(variable) = (0..p).map(Variable::Mu).find(|&mu| !self.model().has_sd(mu)) {
            refuse!(
                Undefined,
                "the covariance matrix of mu does not exist, as there are too few studies for {variable} to have a \
                 standard deviation. Report medians and intervals, or add studies."
            );
        }
        if self.quadrature.is_some() || self.len() == 0 {
            return Ok(self.derived()?.consensus()?.covariance()?.to_vec());
        }
        let standardisers: Vec<_> = (0..p).map(|j| Standardiser::new(self.mu(j))).collect();
        let mut covariance = vec![0.0; p * p];
        for (i, j) in lower_by_columns(p) {
            progress::work(self.len())?;
            let entry = diagnostics::covariance([i, j].map(|k| (self.mu(k), &standardisers[k])));
            (covariance[i * p + j], covariance[j * p + i]) = (entry, entry);
        }
        Ok(covariance)
    }
}
