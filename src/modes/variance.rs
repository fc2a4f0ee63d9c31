//! The coordinate θ of one variance d, in units in which the mode is at d = 1.
//!
//! If n studies all have the variance c, then c + d is inverse χ², cut off at d = 0. Its logarithm is nearly normal with
//! the standard deviation √(2 / n). The plain log d is not: the density is flat in d near 0, which gives log d a long left
//! tail that a proposal fitted to the bulk misses. So θ is linear in log(c + d), and bends only within k of the cut, to
//! send that to −∞:
//!
//! ```text
//! log(1 + d / c) = k softplus(θ + shift)          softplus(x) = log(1 + eˣ)
//! ∂d/∂θ = k (c + d) σ                             σ = softplus′(θ + shift), the logistic function
//! ```
//!
//! Unequal variances uᵢ are matched to that case at the mode. With hᵢ = 1 / (1 + uᵢ), the score of d has the size Σ hᵢ and
//! the information ½ Σ hᵢ². Equal variances give Σ h / Σ h² = 1 + c, and √(2 Σ h²) / Σ h = √(2 / n). The bend k is half
//! of that standard deviation, or of the distance log(1 + 1 / c) from the mode to the cut if that is less.

use crate::numeric::real::Real;

#[derive(Clone, Copy, Debug)]
pub struct VarianceCoordinate {
    /// c
    pub within: f64,
    /// k
    pub bend: f64,
    shift: f64,
}

impl VarianceCoordinate {
    /// The coordinate that is 0 at d = 1, from the sums over the studies of h = d / (d + uᵢ) and of h² there.
    pub fn new(sum: f64, sum_of_squares: f64) -> Self {
        let within = (sum / sum_of_squares - 1.0).clamp(1e-3, 1e6);
        let (sd, room) = ((2.0 * sum_of_squares).sqrt() / sum, libm::log1p(1.0 / within));
        let mut coordinate = Self { within, bend: 0.5 * sd.min(room), shift: 0.0 };
        coordinate.shift = coordinate.theta(1.0).0;
        coordinate
    }

    /// Overwrites each coordinate's θ with its d, and writes the derivative of the softplus. In short loops the processor overlaps
    /// the long chains of operations of several coordinates.
    #[inline(always)]
    pub fn squares<V: Real>(coordinates: &[Self], values: &mut [V], logistics: &mut [V]) {
        let (count, zero) = (coordinates.len(), values[0].constant(0.0));
        for j in 0..count {
            values[j] = values[j] + coordinates[j].shift;
            logistics[j] = (-values[j].abs()).exp();
        }
        for j in 0..count {
            let (x, small) = (values[j], logistics[j]);
            values[j] = x.if_below(zero, zero, x) + small.ln_1p();
            logistics[j] = x.if_below(zero, small, zero + 1.0) / (small + 1.0);
        }
        for j in 0..count {
            values[j] = (values[j] * coordinates[j].bend).exp_m1() * coordinates[j].within;
        }
    }

    /// θ, and the derivative of the softplus.
    #[inline(always)]
    pub fn theta<V: Real>(self, square: V) -> (V, V) {
        let softplus = (square * (1.0 / self.within)).ln_1p() * (1.0 / self.bend);
        let logistic = -(-softplus).exp_m1();
        (softplus + logistic.ln() - self.shift, logistic)
    }

    /// ∂d/∂θ
    #[inline(always)]
    pub fn slope<V: Real>(self, square: V, logistic: V) -> V {
        (square + self.within) * logistic * self.bend
    }
}
