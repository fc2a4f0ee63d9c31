//! What the latent scales do to the tails of the posterior.

use nalgebra::DVector;

use crate::model::choices::{Effects, Structure};
use crate::model::data::Data;
use crate::model::data::latent::ScaleLaw;
use crate::model::prior::Kind;
use crate::model::spec::Spec;

/// Shares and relative changes that differ by less than this differ by rounding.
const ROUNDING: f64 = 1e-9;

/// The tail indices that heavy-tailed effects and errors leave μ and then each slope of one outcome.
///
/// As b moves away along a line, the density of each laboratory that it leaves behind falls with the power d + 1 of the
/// heaviest of its tails, so the index is the least Σ (d + 1) − 1 over the lines. With q terms a line can keep to any q − 1
/// laboratories. Special designs let it keep to more. As d ≥ 1, that costs no mean or variance unless a single laboratory or
/// study is left behind, which is so if it alone fixes a direction of b. Only those special lines are looked for.
pub fn of_coefficients(spec: &Spec, data: &Data, outcome: usize) -> Vec<f64> {
    let (design, q) = (&data.design, data.design.width());
    let mut indices = vec![f64::INFINITY; q];
    if data.latent.scales.is_empty() {
        return indices;
    }
    let reports = |study: &usize| spec.studies()[*study].informs(outcome);
    let gram = design.gram(spec, outcome).cholesky().expect("the design has full rank");
    // The least-squares fit to a shift of some studies by 1 is that shift itself if they alone fix a direction.
    let mut shift = |studies: &[usize], law: Option<ScaleLaw>| {
        let shifted = studies.iter().copied().filter(reports);
        let sum = shifted.clone().fold(DVector::zeros(q), |sum, study| sum + design.vector(study));
        let mut change = gram.solve(&sum);
        if let Some(law) = law.filter(|_| change.dot(&sum) > shifted.count() as f64 * (1.0 - ROUNDING)) {
            let least = ROUNDING * change.amax();
            change[0] = change.dot(&DVector::from_column_slice(&design.reference));
            for (index, _) in indices.iter_mut().zip(&change).filter(|(_, change)| change.abs() > least) {
                *index = index.min(law.tail_index());
            }
        }
    };
    let (power, mut powers) =
        (|law: Option<ScaleLaw>| law.map_or(f64::INFINITY, ScaleLaw::tail_index) + 1.0, Vec::new());
    for group in data.links.groups() {
        for laboratory in group.chunk_by(|&a, &b| spec.laboratory(a) == spec.laboratory(b)) {
            shift(laboratory, ScaleLaw::of_effects(spec));
            laboratory.iter().for_each(|&study| shift(&[study], data.latent.error_law(study)));
            let of_errors =
                laboratory.iter().copied().filter(reports).map(|study| power(data.latent.error_law(study)));
            powers
                .extend(of_errors.reduce(|a, b| a + b).map(|sum| sum.min(power(ScaleLaw::of_effects(spec)))));
        }
    }
    powers.sort_unstable_by(f64::total_cmp);
    // Two laboratories at least: the lines that leave one behind were found above, with the coefficients that they move.
    let left_behind = (powers.len() + 1).saturating_sub(q).max(2);
    let general = powers.get(..left_behind).map_or(f64::INFINITY, |powers| powers.iter().sum::<f64>() - 1.0);
    indices.into_iter().map(|index| index.min(general)).collect()
}

/// The tail index that Laplace effects leave τ, with so many laboratories.
///
/// Where k eigenvalues of an unstructured Ψ are as large as τ², an objective prior has the mass τ^(k (p − k)), less k in the
/// power for Jeffreys's. Each laboratory can undo that Ψ with a v of 1 / τ², which has the probability 1 / τ². From nine
/// outcomes on, this can be a longer tail than that with every v near 1.
pub fn of_tau(spec: &Spec, laboratories: usize) -> f64 {
    let p = spec.outcomes();
    match (spec.effects(), spec.structure(), Kind::of(spec.prior())) {
        (Effects::Laplace, Structure::Unstructured, Kind::Objective { power }) => {
            let of_prior = (1..=p).map(|k| k as f64 * ((p - k) as f64 - 2.0 * power)).fold(0.0, f64::max);
            2.0 * laboratories as f64 - of_prior
        }
        _ => f64::INFINITY,
    }
}
