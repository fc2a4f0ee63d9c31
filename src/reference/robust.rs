//! The median, and Algorithm A of ISO 13528.

use std::f64::consts::FRAC_PI_2;

use super::contract::{Kind, Reference, Request};
use super::direct::{Direct, Part, results};
use super::law::Law;
use crate::error::{Result, refuse};
use crate::model::Spec;
use crate::numeric::{memory, robust};
use crate::progress;

pub const MEDIAN: Kind = Kind { needs_uncertainties: false, ..Kind::new("median", "the median", median) };
pub const ALGORITHM_A: Kind = Kind {
    needs_uncertainties: false,
    ..Kind::new("algorithm-a", "the robust mean of ISO 13528, Algorithm A", robust_mean)
};

/// With fewer results nothing is robust.
pub const LEAST_RESULTS: usize = 3;

const MAX_STEPS: usize = 10_000;

fn values(spec: &Spec, kind: &Kind) -> Result<Vec<f64>> {
    memory::collect(results(spec, kind, LEAST_RESULTS)?.into_iter().map(|(x, _)| x))
}

fn median(spec: &Spec, _: &Request) -> Result<Box<dyn Reference>> {
    let mut values = values(spec, &MEDIAN)?;
    let (median, spread) = median_and_spread(&mut values)?;
    Direct::boxed(
        spec,
        Law::normal(median, spread * (FRAC_PI_2 / values.len() as f64).sqrt()),
        Part::Negligible,
    )
}

fn robust_mean(spec: &Spec, _: &Request) -> Result<Box<dyn Reference>> {
    let mut values = values(spec, &ALGORITHM_A)?;
    let (mean, spread) = algorithm_a(&mut values)?;
    Direct::boxed(spec, Law::normal(mean, 1.25 * spread / (values.len() as f64).sqrt()), Part::Negligible)
}

/// The median and the scaled median absolute deviation.
fn median_and_spread(values: &mut [f64]) -> Result<(f64, f64)> {
    let median = robust::median(values);
    let spread = robust::scaled_mad(&mut memory::collect(values.iter().copied())?);
    if spread == 0.0 {
        refuse!(
            Undefined,
            "more than half of the {} included values are equal, so their robust spread is 0. Give them with more digits, \
             or use the mean and a spread of your own choice.",
            values.len()
        );
    }
    Ok((median, spread))
}

/// x* and s*. It overwrites the values.
pub fn algorithm_a(values: &mut [f64]) -> Result<(f64, f64)> {
    let ((median, start), n) = (median_and_spread(values)?, values.len() as f64);
    values.iter_mut().for_each(|x| *x = (*x - median) / start);
    let (mut centre, mut spread) = (0.0, 1.0);
    for _ in 0..MAX_STEPS {
        progress::work(8 * values.len())?;
        let clipped = values.iter().map(|x| (x - centre).clamp(-1.5 * spread, 1.5 * spread));
        let (sum, squares) = clipped.fold((0.0, 0.0), |(sum, squares), x| (sum + x, squares + x * x));
        let next = 1.134 * ((squares - sum * sum / n) / (n - 1.0)).sqrt();
        let change = (sum / n).abs().max((next - spread).abs());
        (centre, spread) = (centre + sum / n, next);
        if change <= 1e-13 * spread {
            return Ok((median + start * centre, start * spread));
        }
    }
    refuse!(Undefined, "Algorithm A does not settle on these values. Look for two groups, or use the median.")
}
