//! Means and standard deviations at any scale and offset. Like the sums, they run on their caller's instruction set.

use super::sums::{sum, sum_pairs};

/// The map x ↦ (x − mean) / unit. The unit is a power of two near the largest |x|, so dividing by it is
/// exact, and no square or fourth power of the result overflows or vanishes.
#[derive(Clone, Copy, Debug)]
pub struct Standardiser {
    per_unit: f64,
    /// A first value for the mean, in units.
    origin: f64,
    /// The rest of the mean, which may be too small to add to `origin`.
    rest: f64,
}

impl Standardiser {
    #[inline(always)]
    pub fn new(x: &[f64]) -> Self {
        // The high word holds the exponent, and unlike floats, integers have a maximum that vectorises.
        let high_word = |x: &f64| (x.abs().to_bits() >> 32) as u32;
        let largest = x.iter().map(high_word).fold(0, u32::max);
        let exponent = (largest >> 20) as i32 - 1023;
        let per_unit = libm::scalbn(1.0, -exponent.clamp(-1000, 1000));
        let origin = sum(x, |x| x * per_unit) / x.len() as f64;
        let rest = sum(x, |x| x * per_unit - origin) / x.len() as f64;
        Self { per_unit, origin, rest }
    }

    /// The deviation of x from the mean, in units.
    #[inline(always)]
    pub fn apply(&self, x: f64) -> f64 {
        (x * self.per_unit - self.origin) - self.rest
    }

    /// A length in units, in the scale of x again.
    pub fn restore(&self, length: f64) -> f64 {
        length / self.per_unit
    }

    pub fn mean(&self) -> f64 {
        self.restore(self.origin + self.rest)
    }

    /// The standard deviation of `x`, the slice that this was made from, with divisor n − 1.
    #[inline(always)]
    pub fn sd(&self, x: &[f64]) -> f64 {
        let squares = sum(x, |x| self.apply(x) * self.apply(x));
        self.restore((squares / (x.len() as f64 - 1.0)).sqrt())
    }
}

/// The covariance, with divisor n − 1, of two slices that come with their standardisers.
pub fn covariance([(x, of_x), (y, of_y)]: [(&[f64], &Standardiser); 2]) -> f64 {
    let products = sum_pairs(x, y, |x, y| of_x.apply(x) * of_y.apply(y));
    of_x.restore(of_y.restore(products / (x.len() as f64 - 1.0)))
}
