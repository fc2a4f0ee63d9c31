//! The law of a function of a reference value, counted in weighted draws (JCGM 101).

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
            error: spread_of_sum(&Vec::from_iter(sums.iter().map(|(mass, sum)| sum - mass * value))),
        }
    }

    /// That of two functions that have standard deviations, from their values and summaries.
    pub fn correlation(&self, both: [(&[f64], &Summary); 2]) -> Figure {
        let [a, b] = both.map(|(values, summary)| {
            let (mean, sd) = (Figure::from(summary.mean).value, Figure::from(summary.sd).value);
            move |i: usize| (values[i] - mean) / sd
        });
        let r = self.mean(|i| a(i) * b(i)).value.clamp(-1.0, 1.0);
        Figure { value: r, ..self.mean(|i| a(i) * b(i) - r / 2.0 * (a(i) * a(i) + b(i) * b(i))) }
    }
}

impl Propagated {
    /// `values` has one for each draw, and NaN for one that is left out. `doubt` is the least relative error of the
    /// standard deviation, or `None` if it is known that there is none.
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
        let law = Self { sorted, cumulative, masses, moments: None };
        Ok(Self { moments: doubt.and_then(|doubt| law.moments(sample, values, doubt)), ..law })
    }

    pub fn reported(self, coverage: Coverage) -> Result<Summary> {
        Summary::of_law(Arc::new(self))?.reported(coverage)
    }

    /// The quantile at a probability, with its error.
    pub fn point(&self, probability: f64) -> Result<Figure> {
        Ok(self.quantile(probability)?.0)
    }

    fn moments(&self, sample: &Sample, values: &[f64], doubt: f64) -> Option<[Figure; 2]> {
        let (median, unit) = (self.at(0.5), self.at(1.0) - self.at(0.0));
        if unit == 0.0 {
            return Some([median.into(), 0.0.into()]);
        }
        let mean = sample.mean(|i| (values[i] - median) / unit);
        let square =
            |value: f64| ((value - median) / unit - mean.value) * ((value - median) / unit - mean.value);
        let variance = sample.mean(|i| square(values[i]));
        let largest = self.sorted.iter().map(|draw| f64::from(draw.1) * square(draw.0)).fold(0.0, f64::max);
        (unit.is_finite() && largest < MAX_SHARE_OF_ONE_DRAW * variance.value).then(|| {
            let sd = unit * variance.value.sqrt();
            [
                mean.mapped(median, unit),
                Figure { value: sd, error: sd * doubt.max(variance.error / variance.value / 2.0) },
            ]
        })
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
}

impl Marginal for Propagated {
    fn mean(&self) -> Option<Figure> {
        self.moments.map(|[mean, _]| mean)
    }

    fn sd(&self) -> Option<Figure> {
        self.moments.map(|[_, sd]| sd)
    }

    /// Its error is that of the probability beyond it, over the density there.
    fn quantile(&self, probability: f64) -> Result<(Figure, f64)> {
        let (tail, one_draw) = (probability.min(1.0 - probability), 1.0 / self.sorted.len() as f64);
        let (below, above) = self.sorted.split_at(self.position(probability));
        let mut excess: Vec<f64> = self.masses.iter().map(|mass| -tail * mass).collect();
        for &(_, weight, batch) in if probability < 0.5 { below } else { above } {
            excess[batch as usize] += f64::from(weight);
        }
        let reach = (0.3 * tail).max(5.0 * one_draw);
        let (from, to) = ((probability - reach).max(0.0), (probability + reach).min(1.0));
        let density = (to - from) / (self.at(to) - self.at(from));
        Ok((Figure { value: above[0].0, error: spread_of_sum(&excess).max(one_draw) / density }, density))
    }
}
