//! The weighted median. Its law is that of the same on xᵢ* ~ N(xᵢ, uᵢ²), which is simulated.

use std::sync::Arc;

use rand::RngExt;
use rand_distr::StandardNormal;

use super::contract::{Kind, Reference, Request};
use super::direct::{Direct, Part, results};
use super::law::{Form, Law};
use super::robust::LEAST_RESULTS;
use crate::error::Result;
use crate::model::Spec;
use crate::numeric::figure::Figure;
use crate::numeric::memory;
use crate::numeric::random::{Purpose, stream};
use crate::progress;

pub const WEIGHTED_MEDIAN: Kind =
    Kind { is_simulated: true, ..Kind::new("weighted-median", "the weighted median", new) };

/// Weights that come this near to ½ reach just that.
const ROUNDING: f64 = 1e-12;

/// However few draws the settings ask of a sampler.
const LEAST_DRAWS: usize = 1_000;

fn new(spec: &Spec, request: &Request) -> Result<Box<dyn Reference>> {
    let (results, options) = (results(spec, &WEIGHTED_MEDIAN, LEAST_RESULTS)?, request.options);
    let unit = results.iter().map(|(_, u)| *u).fold(f64::INFINITY, f64::min);
    let total: f64 = results.iter().map(|(_, u)| (unit / u).powi(2)).sum();
    let weighted = memory::collect(results.iter().map(|&(x, u)| (x, (unit / u).powi(2) / total)))?;
    let mut ranked = memory::collect(weighted.iter().copied())?;
    let value = weighted_median(&mut ranked);

    let count = options.chains().saturating_mul(options.draws()).max(LEAST_DRAWS);
    let (mut rng, mut medians) =
        (stream(options.seed(), Purpose::Bootstrap, 0), memory::with_capacity(count)?);
    let (mut drawn, mut of_degrees) =
        (memory::filled(0.0, results.len())?, memory::filled(Powers::default(), results.len())?);
    let mut of_median = Powers::default();
    for _ in 0..count {
        progress::work(200 * results.len())?;
        for (i, (x, u)) in results.iter().enumerate() {
            drawn[i] = x - value + u * rng.sample::<f64, _>(StandardNormal);
            ranked[i] = (drawn[i], weighted[i].1);
        }
        let median = weighted_median(&mut ranked);
        medians.push(median);
        of_median.add(median / unit);
        for ((powers, drawn), (x, _)) in of_degrees.iter_mut().zip(&drawn).zip(&results) {
            powers.add((drawn - median - (x - value)) / unit);
        }
    }
    medians.sort_unstable_by(f64::total_cmp);
    let law = Law { value, u: of_median.sd(count).times(unit), form: Form::Draws(medians) };
    let degrees = memory::collect(of_degrees.iter().map(|powers| powers.sd(count).times(unit)))?;
    Direct::boxed(spec, Arc::new(law), Part::Simulated(degrees))
}

/// Of values whose weights add up to 1. It sorts them.
fn weighted_median(weighted: &mut [(f64, f64)]) -> f64 {
    weighted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let first_past = |aim: f64| {
        let mut below = 0.0;
        let passes = |(_, weight): &&(f64, f64)| {
            below += weight;
            below > aim
        };
        weighted.iter().find(passes).map_or(f64::NAN, |(x, _)| *x)
    };
    first_past(0.5 - ROUNDING).midpoint(first_past(0.5 + ROUNDING))
}

/// The sums of the first four powers of some draws.
#[derive(Clone, Copy, Default)]
struct Powers([f64; 4]);

impl Powers {
    fn add(&mut self, x: f64) {
        self.0.iter_mut().zip([x, x * x, x * x * x, x * x * x * x]).for_each(|(sum, power)| *sum += power);
    }

    fn sd(self, count: usize) -> Figure {
        let [mean, second, third, fourth] = self.0.map(|sum| sum / count as f64);
        let variance = second - mean * mean;
        if variance <= 0.0 {
            return Figure::exact(0.0);
        }
        let central = fourth - 4.0 * mean * third + 6.0 * mean * mean * second - 3.0 * mean.powi(4);
        let of_variance = ((central - variance * variance).max(0.0) / count as f64).sqrt();
        Figure { value: variance.sqrt(), error: of_variance / (2.0 * variance.sqrt()) }
    }
}
