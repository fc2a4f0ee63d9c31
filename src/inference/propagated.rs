//! The law of a function of a reference value, counted in weighted draws (JCGM 101).

use std::f64::consts::SQRT_2;
use std::sync::Arc;

use super::interval::Coverage;
use super::marginal::Marginal;
use super::mixture::{Sample, spread_of_sum};
use super::summary::Summary;
use crate::error::Result;
use crate::numeric::figure::Figure;
use crate::numeric::memory;

/// If one draw carries more than this share of the variance, the tails are too heavy for there to be one.
const MAX_SHARE_OF_ONE_DRAW: f64 = 0.02;

/// The draws resolve no smaller probability.
const LEAST_WEIGHT: f64 = 1e-6;

#[derive(Debug)]
pub struct Propagated {
    /// Each value with its weight and its batch, in rising order.
    sorted: Vec<(f64, f32, u32)>,
    /// The probability up to and including each.
    cumulative: Vec<f64>,
    /// That of each batch.
    masses: Vec<f64>,
    /// The mean and the standard deviation.
    moments: Option<[Figure; 2]>,
    /// The least error of those, as a share of the standard deviation; `None` if it is known that there are none.
    doubt: Option<f64>,
}

/// That of terms from the batches. Few batches give a noisy error, and a lattice stops growing where that is small, so it is
/// raised by about as much as that costs.
fn error_of_sum(terms: &[f64]) -> f64 {
    spread_of_sum(terms) * (1.0 + 3.0 / terms.len() as f64)
}

impl Sample {
    /// The mean of some function of a draw, but for the draws at which it is NaN. The batches give its error.
    fn mean(&self, function: impl Fn(usize) -> f64) -> Figure {
        let of_batch = |batch: &std::ops::Range<usize>| {
            let terms = batch.clone().map(|i| (self.weights[i], function(i))).filter(|term| !term.1.is_nan());
            terms.fold((0.0, 0.0), |(mass, sum), (weight, value)| (mass + weight, sum + weight * value))
        };
        let sums: Vec<(f64, f64)> = self.batches.iter().map(of_batch).collect();
        let value = sums.iter().map(|sum| sum.1).sum::<f64>() / sums.iter().map(|sum| sum.0).sum::<f64>();
        Figure {
            value,
            error: error_of_sum(&Vec::from_iter(sums.iter().map(|(mass, sum)| sum - mass * value))),
        }
    }

    /// That of two functions that have standard deviations, from their values and summaries.
    pub fn correlation(&self, both: [(&[f64], &Summary); 2]) -> Figure {
        let [a, b] = both.map(|(values, summary)| {
            let (mean, sd) = (Figure::from(summary.mean).value, Figure::from(summary.sd).value);
            move |i: usize| (values[i] - mean) / sd
        });
        let r = self.mean(|i| a(i) * b(i)).value.clamp(-1.0, 1.0);
        let error = self.mean(|i| a(i) * b(i) - r / 2.0 * (a(i) * a(i) + b(i) * b(i))).error;
        // It is known no better than the standard deviations are.
        let [of_a, of_b] = both.map(|(_, summary)| summary.sd.map_or(0.0, |sd| sd.error / sd.value));
        Figure { value: r, error: error.max((1.0 - r * r) * of_a.max(of_b)) }
    }
}

impl Propagated {
    /// `values` has one for each draw, and NaN for one that is left out.
    pub fn new(sample: &Sample, values: &[f64], doubt: Option<f64>) -> Result<Self> {
        let (mut sorted, mut masses) = (memory::with_capacity(values.len())?, Vec::new());
        for (batch, range) in (0..).zip(&sample.batches) {
            let (first, defined) = (sorted.len(), range.clone().filter(|&i| !values[i].is_nan()));
            sorted.extend(defined.map(|i| (values[i], sample.weights[i] as f32, batch)));
            masses.push(sorted[first..].iter().map(|draw| f64::from(draw.1)).sum::<f64>());
        }
        sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (total, mut below) = (masses.iter().sum::<f64>(), 0.0);
        let cumulative = memory::collect(sorted.iter().map(|draw| {
            below += f64::from(draw.1);
            below / total
        }))?;
        let law = Self { sorted, cumulative, masses, moments: None, doubt };
        Ok(Self { moments: doubt.and_then(|_| law.moments(sample, values)), ..law })
    }

    pub fn reported(self, coverage: Coverage) -> Result<Summary> {
        Summary::of_law(Arc::new(self))?.reported(coverage)
    }

    /// The quantile at a probability, with its error.
    pub fn point(&self, probability: f64) -> Result<Figure> {
        Ok(self.quantile(probability)?.0)
    }

    /// The number of independent draws of a normal law that would give the value, u and the quantiles at the `ends` as well as
    /// these do. It is 0 if only these draws say that there is no u.
    pub fn worth(&self, ends: [f64; 2]) -> f64 {
        let of_quantile = |at: f64| at * (1.0 - at) / self.error_of_probability(at).powi(2);
        let of_centre = match self.moments {
            Some([_, sd]) if sd.value == 0.0 => return f64::INFINITY,
            Some([mean, sd]) => (sd.value / mean.error.max(SQRT_2 * sd.error)).powi(2),
            None if self.doubt.is_some() => 0.0,
            None => of_quantile(0.5),
        };
        ends.map(of_quantile).into_iter().fold(of_centre, f64::min)
    }

    fn moments(&self, sample: &Sample, values: &[f64]) -> Option<[Figure; 2]> {
        let (median, unit) = (self.at(0.5), self.at(1.0) - self.at(0.0));
        if unit == 0.0 {
            return Some([median.into(), 0.0.into()]);
        }
        let mean = sample.mean(|i| (values[i] - median) / unit);
        let square =
            |value: f64| ((value - median) / unit - mean.value) * ((value - median) / unit - mean.value);
        let variance = sample.mean(|i| square(values[i]));
        let largest = self.sorted.iter().map(|draw| f64::from(draw.1) * square(draw.0)).fold(0.0, f64::max);
        (unit.is_finite() && largest < MAX_SHARE_OF_ONE_DRAW * variance.value)
            .then(|| [mean.mapped(median, unit), variance.sqrt().times(unit)])
    }

    fn position(&self, probability: f64) -> usize {
        match probability {
            1.0.. => self.sorted.len() - 1,
            _ => self.cumulative.partition_point(|&below| below < probability).min(self.sorted.len() - 1),
        }
    }

    fn at(&self, probability: f64) -> f64 {
        self.sorted[self.position(probability)].0
    }

    /// That of the probability beyond the quantile. It is at least half the weight of the draw that stands there.
    fn error_of_probability(&self, probability: f64) -> f64 {
        let (below, above) = self.sorted.split_at(self.position(probability));
        let tail = probability.min(1.0 - probability);
        let mut excess: Vec<f64> = self.masses.iter().map(|mass| -tail * mass).collect();
        for &(_, weight, batch) in if probability < 0.5 { below } else { above } {
            excess[batch as usize] += f64::from(weight);
        }
        error_of_sum(&excess).max(f64::from(above[0].1).max(LEAST_WEIGHT) / 2.0)
    }

    fn moment(&self, which: usize) -> Option<Figure> {
        let (moments, doubt) = self.moments.zip(self.doubt)?;
        Some(Figure { error: libm::hypot(moments[which].error, doubt * moments[1].value), ..moments[which] })
    }
}

impl Marginal for Propagated {
    fn mean(&self) -> Option<Figure> {
        self.moment(0)
    }

    fn sd(&self) -> Option<Figure> {
        self.moment(1)
    }

    /// Its error is that of the probability beyond it, over the density there.
    fn quantile(&self, probability: f64) -> Result<(Figure, f64)> {
        let error = self.error_of_probability(probability);
        let reach = (0.3 * probability.min(1.0 - probability)).max(2.0 * error);
        let (from, to) = ((probability - reach).max(0.0), (probability + reach).min(1.0));
        let density = (to - from) / (self.at(to) - self.at(from));
        Ok((Figure { value: self.at(probability), error: error / density }, density))
    }
}
