//! What an excluded study says of the sources that are coefficients.
//!
//! It has no say in b, but given b its own true value rests on all values of its group, and so on what it tells of γ. With P
//! for its block of V⁻¹, T for its rows of V⁻¹ X and β for b and γ, that moves γ by
//!
//! ```text
//! (W_γγ + T_γᵀ P⁻¹ T_γ)⁻¹ T_γᵀ P⁻¹ (its rows of V⁻¹ y − T β + N(0, P))
//! ```

use nalgebra::{DMatrix, DVector};

use super::gains::Solver;
use crate::model::conditional::Conditional;
use crate::model::data::Data;
use crate::model::data::groups::Value;
use crate::numeric::lanes::Block;
use crate::numeric::packed::{self, either, lower_by_rows};

pub struct Evidence<'a> {
    pub data: &'a Data,
    /// Those of its group, which `solver` has solved, and the places of its own among them.
    pub values: &'a [Value],
    pub own: Vec<usize>,
    pub solver: &'a Solver<'a>,
}

impl Evidence<'_> {
    /// Moves γ in one lane of the law of `mean` + `rows` β + N(0, `dispersion`). A lane that holds no Ψ gives `None`.
    pub fn update_sources(
        &self,
        given: Conditional,
        lane: usize,
        [mean, rows, dispersion]: [&mut [Block]; 3],
    ) -> Option<()> {
        let Self { data, values, own, solver } = self;
        let (k, m, of) = (data.unknowns(), data.links.sources(), |block: Block| block.lanes()[lane]);
        let inverse = |a: usize, b: usize| of(solver.precision[either(a, b)]);
        let precision = DMatrix::from_fn(own.len(), own.len(), |a, b| inverse(own[a], own[b]));
        let design = DMatrix::from_fn(own.len(), k, |a, c| of(solver.weighted_design[own[a] * k + c]));
        let weighted = DVector::from_fn(own.len(), |a, _| {
            (0..values.len()).map(|b| inverse(own[a], b) * values[b].y).sum::<f64>()
        });
        // W = K⁻¹ K⁻ᵀ
        let root = packed::unpack_lower(k, |e| of(given.whitener[e]))
            .solve_lower_triangular(&DMatrix::identity(k, k))?;
        let (root, of_sources) = (root.rows(k - m, m).into_owned(), design.columns(k - m, m).into_owned());
        let loadings = precision.clone().cholesky()?.solve(&of_sources).transpose();
        let gain = (&root * root.transpose() + &loadings * of_sources).cholesky()?.solve(&loadings);
        let gain = DMatrix::from_fn(mean.len(), m, |j, source| of(rows[(j + 1) * k - m + source])) * gain;
        let (shift, taken, noise) = (&gain * weighted, &gain * design, &gain * precision * gain.transpose());
        mean.iter_mut().zip(&shift).for_each(|(mean, shift)| mean.lanes_mut()[lane] += shift);
        rows.iter_mut().zip(&taken.transpose()).for_each(|(entry, taken)| entry.lanes_mut()[lane] -= taken);
        dispersion
            .iter_mut()
            .zip(lower_by_rows(mean.len()))
            .for_each(|(sum, entry)| sum.lanes_mut()[lane] += noise[entry]);
        Some(())
    }
}
