//! The consensus of some outcomes is given: A b = g, where g is normal and independent of the results.
//!
//! Given Ψ, b has the covariance C = W⁻¹, and follows g with the gain G = C Aᵀ (A C Aᵀ)⁻¹. So a linear function of it is
//!
//! ```text
//! ξ b = (ξ − ξ G A) b̂ + ξ G g
//! ```
//!
//! For two outcomes, of which the first is given, that is μ₂ ~ N((b₂ − W₂₁ μ₁) / W₂₂, 1 / W₂₂).

use super::room::Room;
use crate::model::Model;
use crate::model::conditional::Conditional;
use crate::numeric::kernel::Number;
use crate::numeric::lanes::Block;
use crate::numeric::packed::{self, at, lower_by_rows};
use crate::numeric::real::LogProduct;

/// The given value of an outcome, less any origin, and its standard uncertainty.
#[derive(Clone, Copy, Debug)]
pub struct GivenValue {
    pub outcome: usize,
    pub value: f64,
    pub u: f64,
}

#[derive(Debug)]
pub struct Given {
    /// In working units.
    values: Vec<GivenValue>,
    /// A, row after row.
    rows: Vec<Block>,
}

impl Given {
    pub fn new(model: &Model, values: &[GivenValue]) -> Self {
        let (scaling, terms) = (model.scaling(), &model.data().design.reference);
        let working = |&GivenValue { outcome, value, u }: &GivenValue| {
            let (centre, unit) = (scaling.centre[outcome], scaling.unit[outcome]);
            GivenValue { outcome, value: (value - centre) / unit, u: u / unit }
        };
        let rows =
            values.iter().flat_map(|given| model.data().design_row(terms, given.outcome)).map(Block::splat);
        Self { values: values.iter().map(working).collect(), rows: rows.collect() }
    }

    pub fn has(&self, outcome: usize) -> bool {
        self.values.iter().any(|given| given.outcome == outcome)
    }

    /// Overwrites each row ξ with ξ − ξ G A, and gives the mean and the packed covariance of the terms ξ G g.
    pub fn take_out<'r>(
        &self,
        at_psi: Conditional,
        rows: &mut [Block],
        room: &'r mut Room,
    ) -> [&'r [Block]; 2] {
        let (k, q) = (at_psi.mean.len(), self.values.len());
        let size = rows.len() / k;
        let [of_given, of_rows, precision, with_given, gains, mean, covariance] =
            room.zeros([q * k, size * k, at(q, 0), q, size * q, size, at(size, 0)]);
        // C = Kᵀ K, so covariances are products of rows that K has whitened.
        for (whitened, rows) in [(&mut *of_given, &self.rows[..]), (&mut *of_rows, &*rows)] {
            whitened.copy_from_slice(rows);
            whitened.chunks_exact_mut(k).for_each(|row| packed::lower_times(k, at_psi.whitener, row));
        }
        for (a, b) in lower_by_rows(q) {
            precision[at(a, b)] = packed::dot(k, &of_given[a * k..], &of_given[b * k..]);
        }
        packed::factor(q, precision, &mut LogProduct::new(Block::splat(0.0)));
        packed::invert_factored(q, precision);

        for (i, row) in rows.chunks_exact_mut(k).enumerate() {
            (0..q).for_each(|c| with_given[c] = packed::dot(k, &of_given[c * k..], &of_rows[i * k..]));
            packed::symmetric_times(q, precision, with_given, &mut gains[i * q..][..q]);
            for (c, (given, of_a)) in self.values.iter().zip(self.rows.chunks_exact(k)).enumerate() {
                let gain = gains[i * q + c];
                row.iter_mut().zip(of_a).for_each(|(entry, &a)| *entry -= gain * a);
                mean[i] += gain * given.value;
                (0..=i).for_each(|j| covariance[at(i, j)] += gain * gains[j * q + c] * (given.u * given.u));
            }
        }
        [mean, covariance]
    }
}
