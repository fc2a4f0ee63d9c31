//! Miao, Gel and Gastwirth's test of symmetry: |mean − median| / mean |x − median|, against the same with any signs on x − mean.

use rand::Rng;

use super::figure::Figure;
use super::random::{Purpose, stream};

use crate::error::Result;
use crate::lists::sorted;
use crate::progress;

/// With more values, the signs are sampled.
const MOST_FOR_ALL_SIGNS: usize = 20;

/// Sampling ends after so many, or once so many have counted (Besag and Clifford): a large p needs fewer digits.
const MOST_SAMPLES: usize = 10_000;
const ENOUGH: usize = 600;

/// A statistic that is smaller by less than this counts as equal.
const ROUNDING: f64 = 1e-9;

/// A sample that is filled in from both ends, as its values come in falling magnitude.
#[derive(Clone, Copy, Default)]
struct Signed {
    placed: usize,
    negatives: usize,
    /// n (mean − median)
    skew: f64,
    /// Σ |x − median|
    spread: f64,
}

struct Test {
    /// Of x − mean, falling.
    magnitudes: Vec<f64>,
    /// For each rank, the factor of its value in the skew and in the spread.
    factors: Vec<(f64, f64)>,
    /// The least statistic that counts.
    least: f64,
}

impl Test {
    #[inline]
    fn place(&self, sample: Signed, is_negative: bool) -> Signed {
        let Signed { placed, negatives, skew, spread } = sample;
        // Indexing spares the processor a branch that it cannot foresee.
        let rank = [self.factors.len() - 1 - (placed - negatives), negatives][usize::from(is_negative)];
        let x = self.magnitudes[placed] * [1.0, -1.0][usize::from(is_negative)];
        let (of_skew, of_spread) = self.factors[rank];
        let negatives = negatives + usize::from(is_negative);
        Signed { placed: placed + 1, negatives, skew: skew + of_skew * x, spread: spread + of_spread * x }
    }

    fn counts(&self, sample: Signed) -> usize {
        usize::from(sample.skew.abs() >= self.least * sample.spread)
    }

    /// Over all signs of the values that are still to come.
    fn count_all(&self, sample: Signed) -> usize {
        let both = [self.place(sample, false), self.place(sample, true)];
        match sample.placed + 1 == self.magnitudes.len() {
            true => self.counts(both[0]) + self.counts(both[1]),
            false => self.count_all(both[0]) + self.count_all(both[1]),
        }
    }
}

/// The probability of a statistic that is as large, for 3 to some thousand values that are not all equal.
pub fn p_value(values: &[f64], seed: u64) -> Result<Figure> {
    let n = values.len();
    let mean = values.iter().map(|x| x - values[0]).sum::<f64>() / n as f64;
    let deviations = sorted(&Vec::from_iter(values.iter().map(|x| x - values[0] - mean)), &|x| -x.abs());
    let factors = |rank: usize| {
        let in_median = (f64::from(rank == (n - 1) / 2) + f64::from(rank == n / 2)) / 2.0;
        (1.0 - n as f64 * in_median, f64::from((2 * rank + 1).cmp(&n) as i8))
    };
    let magnitudes = deviations.iter().map(|x| x.abs()).collect();
    let mut test = Test { magnitudes, factors: (0..n).map(factors).collect(), least: 0.0 };
    let seen = deviations.iter().fold(Signed::default(), |sample, &x| test.place(sample, x < 0.0));
    test.least = seen.skew.abs() / seen.spread - ROUNDING;

    if n <= MOST_FOR_ALL_SIGNS {
        progress::work(8 << n)?;
        // The statistic stays the same if every sign changes.
        let count = test.count_all(test.place(Signed::default(), false));
        return Ok(Figure::exact(count as f64 / f64::from(1 << (n - 1))));
    }
    // The signs that were seen are the first sample.
    let (mut rng, mut count, mut samples) = (stream(seed, Purpose::Signs, 0), 1, 1);
    while samples < MOST_SAMPLES && count < ENOUGH {
        progress::work(8 * n)?;
        let (mut sample, mut signs) = (Signed::default(), 0);
        for i in 0..n {
            signs = if i % 64 == 0 { rng.next_u64() } else { signs >> 1 };
            sample = test.place(sample, signs & 1 == 1);
        }
        (count, samples) = (count + test.counts(sample), samples + 1);
    }
    let value = count as f64 / samples as f64;
    Ok(Figure { value, error: (value * (1.0 - value) / samples as f64).sqrt() })
}
