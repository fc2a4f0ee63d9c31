//! The summaries of a run's variables.

use std::sync::Arc;

use super::column::Column;
use super::draws::Draws;
use super::sampled::{Moments, Quantity, Sampled};
use super::summary::Summary;
use crate::diagnostics::{self, Standardiser, Support};
use crate::error::{Result, refuse};
use crate::model::Variable;
use crate::numeric::symmetric::lower_by_columns;

impl Draws {
    /// The summary of one variable. Asking again costs nothing.
    pub fn summary(&self, variable: Variable) -> Result<Summary> {
        self.sampled(variable).map(Summary)
    }

    /// The summaries of all the model's [`variables`](crate::Model::variables), in their order.
    pub fn summaries(&self) -> Result<Vec<(Variable, Summary)>> {
        self.model().variables().into_iter().map(|variable| Ok((variable, self.summary(variable)?))).collect()
    }

    /// [`Summary::rhat`] alone. It spares the effective sample sizes, which take most of a summary's time when
    /// the chains mix slowly.
    pub fn rhat(&self, variable: Variable) -> Result<f64> {
        let variable = self.model().layout().checked(variable)?;
        self.summariser.rhat(variable, self.quantity(variable))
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
        Ok(covariance(&(0..p).map(|j| self.mu(j)).collect::<Vec<_>>()))
    }

    /// The summary of a derived quantity that has one value for each draw.
    pub(crate) fn summarise(&self, values: Vec<f64>, moments: Moments) -> Result<Summary> {
        assert_eq!(values.len(), self.len());
        let quantity =
            Quantity { stored: Arc::new(values), column: Column::Stored(0), moments, support: Support::Real };
        self.summariser.derived(quantity).map(Summary)
    }

    /// What the draws of one variable say.
    pub(crate) fn sampled(&self, variable: Variable) -> Result<Arc<Sampled>> {
        let variable = self.model().layout().checked(variable)?;
        self.summariser.variable(variable, self.quantity(variable))
    }

    /// The moments that a variable has.
    pub(super) fn moments(&self, variable: Variable) -> Moments {
        match (self.model().has_mean(variable), self.model().has_sd(variable)) {
            (true, true) => Moments::MeanAndSd,
            (true, false) => Moments::Mean,
            (false, _) => Moments::None,
        }
    }

    /// A checked variable as a quantity to summarise.
    fn quantity(&self, variable: Variable) -> Quantity {
        let support = match variable {
            Variable::Tau(_) | Variable::EffectScale(_) | Variable::ErrorScale(_) => Support::Positive,
            Variable::Psi(i, j) if i == j => Support::Positive,
            Variable::Rho(..) => Support::Correlation,
            Variable::Mu(_) | Variable::Psi(..) | Variable::Beta(..) => Support::Real,
        };
        Quantity {
            stored: self.columns.clone(),
            column: self.column(variable),
            moments: self.moments(variable),
            support,
        }
    }
}

/// The sample covariance matrix of some columns of draws.
pub(super) fn covariance(columns: &[&[f64]]) -> Vec<f64> {
    let p = columns.len();
    let standardisers: Vec<_> = columns.iter().map(|column| Standardiser::new(column)).collect();
    let mut covariance = vec![0.0; p * p];
    for (i, j) in lower_by_columns(p) {
        let entry = diagnostics::covariance([i, j].map(|k| (columns[k], &standardisers[k])));
        (covariance[i * p + j], covariance[j * p + i]) = (entry, entry);
    }
    covariance
}
