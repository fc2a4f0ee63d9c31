//! Whether the results agree within their stated uncertainties.

use nalgebra::DMatrix;
use statrs::function::gamma::checked_gamma_ur;

use super::checks::{require_reports, singular_studies};
use super::likelihood::{Likelihood, Precise, out_of_range};
use super::with_dof;
use crate::error::Result;
use crate::model::Spec;
use crate::model::data::Data;
use crate::model::data::latent::LatentScales;

/// The χ² test of Ψ = 0. Made by [`Spec::consistency`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Consistency {
    chi_squared: f64,
    with_dof: Option<f64>,
    dof: usize,
}

impl Spec {
    /// Tests whether the included studies agree without dark uncertainty, given the covariates and the covariances
    /// between studies. The errors count as normal, and their degrees of freedom are used unless they are
    /// [ignored](Self::set_use_dof). There is no test if U is singular.
    pub fn consistency(&self) -> Result<Option<Consistency>> {
        require_reports(self, 1)?;
        let data = Data::new(self, 1.0, LatentScales::default())?;
        if !singular_studies(self, &data)?.is_empty() {
            return Ok(None);
        }
        let Some(mut test) = Consistency::of(&data)? else { return out_of_range() };
        if test.dof > 0 && !self.ignores_dof() {
            test.with_dof = with_dof::chi_squared(self, &data)?;
        }
        Ok(Some(test))
    }
}

impl Consistency {
    /// For a regular U, with the uncertainties as known. It is `None` if the numbers are out of range.
    pub(super) fn of(data: &Data) -> Result<Option<Self>> {
        let mut likelihood = Likelihood::<Precise>::new(data, false)?;
        let dof = data.n_values() - data.coefficients();
        Ok(likelihood.height(&DMatrix::zeros(data.p, 0)).map(|_| {
            let chi_squared = if dof > 0 { likelihood.pooled.misfit.rounded() } else { 0.0 };
            Self { chi_squared, with_dof: None, dof }
        }))
    }

    /// Q at Ψ = 0, which is Cochran's Q.
    pub fn chi_squared(&self) -> f64 {
        self.chi_squared
    }

    /// The χ² that allows for the degrees of freedom of the uncertainties, if any are given and used. Each study's misfit is
    /// replaced by the χ² that is as improbable, and their sum is made least.
    pub fn chi_squared_with_dof(&self) -> Option<f64> {
        self.with_dof
    }

    /// Its degrees of freedom, N − rank X for N reported values.
    pub fn dof(&self) -> usize {
        self.dof
    }

    /// The probability of a larger χ² if Ψ = 0, from [`chi_squared_with_dof`](Self::chi_squared_with_dof) where there is
    /// one. There is none if N = rank X.
    pub fn p_value(&self) -> Option<f64> {
        let half = (self.dof > 0).then_some(0.5 * self.with_dof.unwrap_or(self.chi_squared))?;
        checked_gamma_ur(0.5 * self.dof as f64, half.max(f64::MIN_POSITIVE)).ok()
    }

    /// √(χ² / dof), the factor on all uncertainties that would make χ² equal its mean. There is none without degrees
    /// of freedom.
    pub fn birge_ratio(&self) -> Option<f64> {
        (self.dof > 0).then(|| (self.chi_squared / self.dof as f64).sqrt())
    }
}
