//! The tails that latent scales give μ and the slopes, whatever τ is.
//!
//! As X b moves away from a laboratory's values, its density falls as the heaviest of its tails, with the power d + 1.
//! If b can move in m directions away from some laboratories and from no others, its index is Σ (d + 1) − m over those.
//! Two such sets are counted: all laboratories, and each one that alone fixes some direction. Any other has an index of 3
//! or more, so it takes away no mean and no standard deviation.

use nalgebra::DMatrix;

use crate::model::data::Data;
use crate::model::data::design::unseen_directions;
use crate::model::data::latent::ScaleLaw;
use crate::model::spec::Spec;

/// For one outcome, the index of μ and then that of each slope.
pub fn indices(spec: &Spec, data: &Data, outcome: usize) -> Vec<f64> {
    let (design, q) = (&data.design, data.design.width());
    let mut indices = vec![f64::INFINITY; q];
    if data.latent.scales.is_empty() {
        return indices;
    }
    let power = |law: Option<ScaleLaw>| law.map_or(f64::INFINITY, ScaleLaw::tail_index) + 1.0;
    let reports = |study: &usize| {
        spec.studies()[*study].is_included() && !spec.studies()[*study].values()[outcome].is_nan()
    };
    let (gram, mut total) = (design.gram(spec, outcome), 0.0);
    let inverse = gram.clone().try_inverse().unwrap_or_else(|| DMatrix::identity(q, q));
    for rows in data
        .links
        .groups()
        .flat_map(|group| group.chunk_by(|&a, &b| spec.laboratory(a) == spec.laboratory(b)))
    {
        let rows = rows.iter().copied().filter(reports);
        let of_errors = rows.clone().map(|study| power(data.latent.error_law(study))).sum::<f64>();
        let own_power = of_errors.min(power(ScaleLaw::of_effects(spec)));
        total += own_power;
        let mut own = DMatrix::zeros(q, q);
        rows.map(|study| design.vector(study)).for_each(|terms| own.ger(1.0, &terms, &terms, 1.0));
        // A laboratory that alone fixes a direction has a leverage of 1 or more.
        if inverse.dot(&own) > 0.99 {
            let directions = unseen_directions(&gram - own);
            // An effect moves all rows of its laboratory together, which is one direction.
            let index = (of_errors - directions.ncols() as f64).min(power(ScaleLaw::of_effects(spec)) - 1.0);
            let moved =
                indices.iter_mut().zip(design.moved_by(&directions)).filter(|(_, is_moved)| *is_moved);
            moved.for_each(|(least, _)| *least = least.min(index));
        }
    }
    indices.into_iter().map(|index| index.min(total - q as f64)).collect()
}
