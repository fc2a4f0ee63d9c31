//! Sampling until the digits are stable: the adaptive procedure of JCGM 101:2008, clause 7.9, for Markov chains.
//!
//! That procedure takes the Monte Carlo errors from independent batches of trials. Here they come from the effective
//! sample size, which allows for autocorrelation and for chains that disagree.

use super::draws::Draws;
use super::interval::{IntervalKind, check_level};
use super::mixture::RegionShape;
use super::summary::Summary;
use crate::error::{ErrorKind, Result, Warning, WarningKind, refuse};
use crate::model::{Model, Variable};
use crate::sampler::Options;

/// A double holds no more.
const MAX_DIGITS: usize = 15;
/// With fewer effective draws, or fewer draws beyond an end of the interval, the errors are themselves unreliable.
const MIN_ESS: f64 = 1000.0;
const MIN_BEYOND: f64 = 25.0;
/// The bytes that a run may grow to.
const MEMORY: usize = 1_000_000_000;

/// The significant digits of the consensus's uncertainty that are to be stable.
#[derive(Clone, Copy)]
pub(crate) struct Digits {
    count: usize,
    level: f64,
    /// The most draws that a chain may spend on them.
    max_draws: usize,
}

impl Draws {
    /// Whether the consensus is stable to `digits` significant digits of its standard uncertainty.
    ///
    /// For every outcome, twice the Monte Carlo error of the estimate, of the standard uncertainty, and of each end
    /// of the equal-tailed interval for `level` must be at most half a unit of that last digit. Where there is no
    /// standard uncertainty, the digits are counted in the half-length of the interval. The
    /// correlations and the coverage factors of several outcomes that have a covariance must hold so many digits too.
    pub fn is_stable(&self, digits: usize, level: f64) -> Result<bool> {
        Ok(Digits::new(digits, level, 0)?.shortfall(self)? <= 1.0)
    }
}

impl Digits {
    pub fn new(count: usize, level: f64, max_draws: usize) -> Result<Self> {
        if !(1..=MAX_DIGITS).contains(&count) {
            refuse!(
                InvalidArgument,
                "{count} significant digits are asked for. Give 1 to {MAX_DIGITS}; an uncertainty is usually stated to 2."
            );
        }
        check_level(level).map(|()| Self { count, level, max_draws })
    }

    /// A run that has them, or else a warning.
    pub(super) fn sample(self, model: &Model, options: &Options) -> Result<Draws> {
        // At most: the rows of two rounds or of their components, the laws of a result, and the summaries with their workspace.
        let of_law = model.data().coefficients() * (model.data().coefficients() + 3) / 2;
        let of_draw = size_of::<f64>() * (2 * model.row_len() + 4 * of_law + model.variables().len() + 20);
        let cap = self.max_draws.min((MEMORY / (options.chains() * of_draw)).max(options.draws()));
        let (draws, shortfall) = model.sample_on(options, cap, &|draws| self.shortfall(draws))?;
        if shortfall <= 1.0 {
            return Ok(draws);
        }
        let needed = shortfall * draws.draws_per_chain() as f64;
        let needed =
            if needed.is_finite() { format!(" It takes about {needed:.1e}.") } else { String::new() };
        let (limit, remedy) = match cap < self.max_draws {
            true => (
                format!("the {cap} draws a chain that fit into {} GB", MEMORY / 1_000_000_000),
                "Thin the draws",
            ),
            false => (format!("the cap of {cap} draws a chain"), "Raise the cap"),
        };
        Ok(draws
            .warning(self.not_stable(&format!("within {limit}.{needed} {remedy}, or report fewer digits."))))
    }

    pub(super) fn not_stable(self, limit: &str) -> Warning {
        let digits = format!("{} significant digit{}", self.count, if self.count == 1 { "" } else { "s" });
        let message = format!("the consensus is not stable to {digits} of its uncertainty {limit}");
        Warning::new(WarningKind::Convergence, message)
    }

    /// The draws that stability needs, as a multiple of those there are; infinite if they cannot tell.
    pub(super) fn shortfall(self, draws: &Draws) -> Result<f64> {
        let (consensus, p, mut all) = (draws.consensus()?, draws.model().outcomes(), Vec::new());
        for j in 0..p {
            all.extend(self.needs(consensus.outcome(j)?)?);
            if draws.quadrature.is_none() {
                let summary = draws.summary(Variable::Mu(j))?;
                let beyond = (1.0 - self.level) / 2.0 * summary.ess_tail();
                all.extend(
                    self.needs(&summary)?
                        .into_iter()
                        .chain([MIN_ESS / summary.ess_bulk(), MIN_BEYOND / beyond]),
                );
            }
        }
        if p > 1 && consensus.covariance().is_ok() {
            // JCGM 102 counts the digits of the correlations in the largest eigenvalue of their matrix, which is at least 1.
            all.extend(consensus.mcse_correlation()?.into_iter().map(|mcse| self.need(mcse, 1.0)));
            for shape in [RegionShape::Ellipsoid, RegionShape::Rectangle] {
                match consensus.law()?.factor(shape, self.level) {
                    Err(error) if error.kind() == ErrorKind::Undefined => {}
                    factor => all.push(factor.map(|k| self.need(k.error, k.value))?),
                }
            }
        }
        Ok(all
            .into_iter()
            .fold(0.0, |worst, need| if need.is_nan() { f64::INFINITY } else { need.max(worst) }))
    }

    /// Those of the estimate, the standard uncertainty and the two ends of the interval.
    fn needs(self, summary: &Summary) -> Result<[f64; 4]> {
        let [lower, upper] = summary.ends_at(self.level, IntervalKind::EqualTailed)?;
        let uncertainty = summary.sd().unwrap_or((upper.value - lower.value) / 2.0);
        let of_estimate = summary.mcse_mean().map_or_else(|| summary.mcse_quantile(0.5), Ok)?;
        Ok([of_estimate, summary.mcse_sd()?.unwrap_or(0.0), lower.error, upper.error]
            .map(|mcse| self.need(mcse, uncertainty)))
    }

    /// The multiple of the draws that an error needs to spare the digits of a figure, as it falls with the root of their number.
    fn need(self, mcse: f64, figure: f64) -> f64 {
        let ratio = 2.0 * mcse / tolerance(figure, self.count);
        ratio * ratio
    }
}

/// δ = 10ˡ / 2, where the uncertainty rounds to c × 10ˡ with an integer c of `digits` digits.
fn tolerance(uncertainty: f64, digits: usize) -> f64 {
    let rounded = format!("{uncertainty:.*e}", digits - 1);
    match rounded.split_once('e').and_then(|(_, exponent)| exponent.parse::<f64>().ok()) {
        Some(exponent) if uncertainty > 0.0 => libm::exp10(exponent + 1.0 - digits as f64) / 2.0,
        _ => f64::NAN,
    }
}

#[cfg(test)]
mod tests {
    use super::tolerance;

    #[test]
    fn the_tolerance_is_half_a_unit_of_the_last_digit_after_rounding() {
        for (uncertainty, digits, truth) in
            [(0.00035, 2, 5e-6), (2.0, 1, 0.5), (0.0996, 2, 0.005), (994.0, 2, 5.0)]
        {
            assert!((tolerance(uncertainty, digits) / truth - 1.0).abs() < 1e-12, "{uncertainty}");
        }
        assert!(tolerance(0.0, 2).is_nan() && tolerance(f64::NAN, 2).is_nan());
    }
}
