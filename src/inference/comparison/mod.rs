//! What a comparison reports about its studies: degrees of equivalence, true values and the prediction.
//!
//! All of it rests on the normal and t families being scale mixtures of normal laws. Given μ, Ψ and a factor w,
//! the studies are independent, with true values θᵢ ~ N(μ, Ψ / w) and results xᵢ ~ N(θᵢ, Uᵢ / w). For the normal
//! family w = 1. For t, w | μ, Ψ ~ χ²(d + N) / (d + Q(μ)), where Q(μ) is the whole quadratic form.

mod blocks;
mod difference;
mod effects;
mod equivalence;
mod leave_one_out;
mod mixture;
mod spread;
mod true_value;

pub(super) use effects::Effects;
pub use equivalence::{DarkUncertainty, Equivalence};

use crate::error::{Result, refuse};
use crate::model::{Family, Model, Study};
use crate::numeric::packed::lower_by_rows;

/// The degrees of freedom d of the t family, or `None` for the normal. Any other family is refused.
fn mixing_dof(model: &Model) -> Result<Option<f64>> {
    match model.spec().family() {
        Family::Normal => Ok(None),
        Family::StudentT { dof } => Ok(Some(dof)),
        _ => refuse!(
            Unsupported,
            "this family does not part a study's error from its true value, so it defines no degrees of \
             equivalence, true values or prediction. Use the normal or the t family."
        ),
    }
}

/// A study's Uᵢ as a packed dispersion in working units, with zeros for the outcomes that it did not report.
fn dispersion(model: &Model, study: &Study) -> Result<Vec<f64>> {
    let (p, scaling) = (model.outcomes(), model.scaling());
    let working = |(i, j): (usize, usize)| study.covariance()[i * p + j] / scaling.matrix_unit(i, j);
    let dispersion: Vec<f64> = lower_by_rows(p).map(working).collect();
    // The model has checked only the studies that it includes.
    let offsets =
        study.reported().into_iter().map(|j| (study.values()[j] - scaling.centre[j]) / scaling.unit[j]);
    if offsets.map(|x| x * x).chain(dispersion.iter().copied()).any(|square| square.abs() > 1e250) {
        refuse!(
            Numerical,
            "study {:?}: its value or uncertainty is more than 1e125 times off the scale of the included studies. \
             Check its exponent and its unit.",
            study.label()
        );
    }
    Ok(dispersion)
}
