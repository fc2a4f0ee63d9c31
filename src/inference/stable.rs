//! Sampling until the digits are stable: the adaptive procedure of JCGM 101:2008, clause 7.9, for Markov chains.
//!
//! That procedure takes the Monte Carlo errors from independent batches of trials. Here they come from the effective
//! sample size, which allows for autocorrelation and for chains that disagree.

use super::draws::{Draws, Quadrature};
use super::fit::{Attempt, MOST_NODES, Method, SHARE_OF_QUADRATURE, TOLERANCE};
use super::interval::{IntervalKind, check_level};
use super::joint::JointSummary;
use super::mixture::RegionShape;
use super::summary::Summary;
use crate::error::{ErrorKind, Result, Warning, WarningKind, refuse};
use crate::integrate::Accuracy;
use crate::model::{Model, Variable};
use crate::progress;
use crate::progress::tell;
use crate::sampler::Options;

/// A double holds no more.
const MAX_DIGITS: usize = 15;
/// With fewer effective draws, or fewer draws beyond an end of the interval, the errors are themselves unreliable.
const MIN_ESS: f64 = 1000.0;
const MIN_BEYOND: f64 = 25.0;
/// Each round aims this far past the length that seems to be needed, and grows the chains within these limits.
const MARGIN: f64 = 1.25;
const GROWTH: (f64, f64) = (1.5, 16.0);
/// The cap is plainly out of reach if the need is more than this many times the cap.
const OUT_OF_REACH: f64 = 4.0;
/// The bytes that a run may grow to.
const MEMORY: usize = 1_000_000_000;
/// Rounding error keeps two grids from agreeing more closely.
const LEAST_TOLERANCE: f64 = 1e-9;

impl Model {
    /// [`fit`](Self::fit), refined or sampled on until [`Draws::is_stable`] holds for `digits` and `level`. With quadrature the
    /// run keeps the length in `options`; otherwise this is [`sample_until_stable`](Self::sample_until_stable). If the digits
    /// cannot be had, the result carries a warning.
    pub fn fit_until_stable(
        &self,
        options: &Options,
        method: Method,
        digits: usize,
        level: f64,
        max_draws: usize,
    ) -> Result<Draws> {
        check_request(digits, level)?;
        let model = self.for_sampler(options)?;
        if method.accuracy(&model).is_none() {
            return model.sample_until_stable(options, digits, level, max_draws);
        }
        progress::repeating(options.progress(), || {
            let (rest, mut warning) = (options.part(SHARE_OF_QUADRATURE, 1.0), None);
            let refined = model.refine(&options.part(0.0, SHARE_OF_QUADRATURE), digits, level);
            let quadrature = refined.map(|(quadrature, unstable)| {
                warning = unstable;
                quadrature
            });
            let mut draws = match Attempt::new(quadrature, method)? {
                failed @ Attempt::Failed(_) => {
                    failed.join(model.sample_until_stable(&rest, digits, level, max_draws)?)?
                }
                integrated => integrated.with_run(&model, &rest)?,
            };
            draws.run_warnings.extend(warning);
            Ok(draws)
        })
    }

    /// [`integrate`](Self::integrate), refined in the same way.
    pub(crate) fn integrate_until_stable(
        &self,
        options: &Options,
        digits: usize,
        level: f64,
    ) -> Result<Draws> {
        check_request(digits, level)?;
        progress::repeating(options.progress(), || {
            let (quadrature, warning) = self.refine(options, digits, level)?;
            let mut draws = Draws::of_quadrature(self, options, quadrature);
            draws.run_warnings.extend(warning);
            tell(options.progress(), 1, 1).map(|()| draws)
        })
    }

    /// A quadrature whose digits are stable, or else the finest there is, with a warning.
    fn refine(&self, options: &Options, digits: usize, level: f64) -> Result<(Quadrature, Option<Warning>)> {
        let (mut done, mut tolerance) = (0.0, TOLERANCE);
        let mut refine = |tolerance: f64| {
            let from: f64 = done;
            done = from.midpoint(1.0);
            self.quadrature(&options.part(from, done), Accuracy { tolerance, most_nodes: MOST_NODES })
        };
        let mut quadrature = refine(tolerance)?;
        loop {
            let shortfall = shortfall_of(&quadrature.derived.consensus()?, digits, level)?;
            if shortfall <= 1.0 {
                return Ok((quadrature, None));
            }
            tolerance /= (2.0 * shortfall.sqrt()).clamp(4.0, 1e3);
            match (tolerance >= LEAST_TOLERANCE).then(|| refine(tolerance)) {
                Some(Err(error)) if error.kind() != ErrorKind::Numerical => return Err(error),
                Some(Ok(finer)) => quadrature = finer,
                _ => break,
            }
        }
        let message = format!(
            "{} on the finest grid that the quadrature can take. Report fewer digits.",
            not_stable(digits)
        );
        Ok((quadrature, Some(Warning::new(WarningKind::Convergence, message))))
    }

    /// Samples until [`Draws::is_stable`] holds for `digits` and `level`, or each chain has `max_draws` draws.
    ///
    /// The chains start with the length in `options` and are extended, so the result is that of
    /// [`sample`](Self::sample) for the final length. If the cap or a budget of 1 GB of
    /// memory ends the run, it carries a warning, and so it does if it ends early as the cap is plainly too low.
    /// As the length is not known ahead, each extension is reported
    /// to the progress callback as half of what is left.
    pub fn sample_until_stable(
        &self,
        options: &Options,
        digits: usize,
        level: f64,
        max_draws: usize,
    ) -> Result<Draws> {
        check_request(digits, level)?;
        let model = self.for_sampler(options)?;
        progress::repeating(options.progress(), || model.sample_on(options, digits, level, max_draws))
    }

    /// At most: the rows of two rounds or of their components, the laws of a result, and the summaries with their workspace.
    fn bytes_of_a_draw(&self) -> usize {
        let of_law = self.data().coefficients() * (self.data().coefficients() + 3) / 2;
        size_of::<f64>() * (2 * self.row_len() + 4 * of_law + self.variables().len() + 20)
    }

    fn sample_on(&self, options: &Options, digits: usize, level: f64, max_draws: usize) -> Result<Draws> {
        let room = (MEMORY / (options.chains() * self.bytes_of_a_draw())).max(options.draws());
        let cap = max_draws.min(room);
        let mut round = options.clone();
        round.set_draws(options.draws().min(cap))?;
        let mut chains: Vec<_> = (0..options.chains()).map(|_| None).collect();
        let (mut earlier, mut left) = (None, 1.0);
        let (mut draws, shortfall) = loop {
            if let Some(progress) = options.progress().cloned() {
                round.set_progress(move |share| progress.0(1.0 - left + share * left / 2.0));
            }
            left /= 2.0;
            let draws = self.extend(earlier.take(), self.row_len(), &round, &mut chains)?;
            let shortfall = draws.shortfall(digits, level)?;
            // One more round costs little, but several that cannot succeed are not worth the wait.
            let rounds_of_cap = cap as f64 / round.draws() as f64;
            let is_hopeless =
                shortfall.is_finite() && shortfall > OUT_OF_REACH * rounds_of_cap && rounds_of_cap > GROWTH.1;
            if shortfall <= 1.0 || round.draws() == cap || is_hopeless {
                break (draws, shortfall);
            }
            let wanted = round.draws() as f64 * (MARGIN * shortfall).clamp(GROWTH.0, GROWTH.1);
            round.set_draws(cap.min(wanted.ceil() as usize))?;
            earlier = Some(draws);
        };
        if shortfall > 1.0 {
            draws.run_warnings.push(unstable(digits, cap, cap < max_draws, shortfall * round.draws() as f64));
        }
        round.clear_progress();
        if let Some(progress) = options.progress().cloned() {
            round.set_progress(move |_| progress.0(1.0 - left));
        }
        draws.check_sampler(&round)?;
        tell(options.progress(), 1, 1)?;
        Ok(draws)
    }
}

impl Draws {
    /// Whether the consensus is stable to `digits` significant digits of its standard uncertainty.
    ///
    /// For every outcome, twice the Monte Carlo error of the estimate, of the standard uncertainty, and of each end
    /// of the equal-tailed interval for `level` must be at most half a unit of that last digit. Where there is no
    /// standard uncertainty, the digits are counted in the half-length of the interval. As JCGM 102 asks, the
    /// correlations and the coverage factors of several outcomes that have a covariance must hold so many digits too.
    pub fn is_stable(&self, digits: usize, level: f64) -> Result<bool> {
        check_request(digits, level)?;
        Ok(self.shortfall(digits, level)? <= 1.0)
    }

    /// The draws that stability needs, as a multiple of those there are; infinite if they cannot tell.
    fn shortfall(&self, digits: usize, level: f64) -> Result<f64> {
        let mut worst = shortfall_of(&self.consensus()?, digits, level)?;
        for j in (0..self.model().outcomes()).filter(|_| self.quadrature.is_none()) {
            let summary = self.summary(Variable::Mu(j))?;
            let of_size =
                [MIN_ESS / summary.ess_bulk(), MIN_BEYOND / ((1.0 - level) / 2.0 * summary.ess_tail())];
            worst = needs(&summary, digits, level)?.into_iter().chain(of_size).fold(worst, worse);
        }
        Ok(worst)
    }
}

fn worse(need: f64, other: f64) -> f64 {
    if other.is_nan() { f64::INFINITY } else { need.max(other) }
}

/// The multiple of the draws that an error needs to be within a tolerance, as it falls with the root of their number.
fn need(mcse: f64, tolerance: f64) -> f64 {
    (2.0 * mcse / tolerance) * (2.0 * mcse / tolerance)
}

/// The greatest need of any figure of a consensus.
fn shortfall_of(consensus: &JointSummary, digits: usize, level: f64) -> Result<f64> {
    let (p, mut worst) = (consensus.estimate().len(), 0.0);
    for j in 0..p {
        worst = needs(consensus.outcome(j)?, digits, level)?.into_iter().fold(worst, worse);
    }
    if p > 1 && consensus.covariance().is_ok() {
        // JCGM 102 counts the digits of the correlations in the largest eigenvalue of their matrix, which is at least 1.
        worst = consensus
            .mcse_correlation()?
            .into_iter()
            .map(|mcse| need(mcse, tolerance(1.0, digits)))
            .fold(worst, worse);
        for shape in [RegionShape::Ellipsoid, RegionShape::Rectangle] {
            match consensus.coverage_factor(shape, level) {
                Err(error) if error.kind() == ErrorKind::Undefined => {}
                factor => {
                    worst = worse(
                        worst,
                        need(consensus.mcse_coverage_factor(shape, level)?, tolerance(factor?, digits)),
                    )
                }
            }
        }
    }
    Ok(worst)
}

/// Those of the estimate, the standard uncertainty and the two ends of the interval.
fn needs(summary: &Summary, digits: usize, level: f64) -> Result<[f64; 4]> {
    let ((lower, upper), ends) = (
        summary.interval(level, IntervalKind::EqualTailed)?,
        summary.mcse_interval(level, IntervalKind::EqualTailed)?,
    );
    let tolerance = tolerance(summary.sd().unwrap_or((upper - lower) / 2.0), digits);
    let of_estimate = summary.mcse_mean().map_or_else(|| summary.mcse_quantile(0.5), Ok)?;
    Ok([of_estimate, summary.mcse_sd()?.unwrap_or(0.0), ends.0, ends.1].map(|mcse| need(mcse, tolerance)))
}

/// δ = 10ˡ / 2, where the uncertainty rounds to c × 10ˡ with an integer c of `digits` digits.
fn tolerance(uncertainty: f64, digits: usize) -> f64 {
    let rounded = format!("{uncertainty:.*e}", digits - 1);
    match rounded.split_once('e').and_then(|(_, exponent)| exponent.parse::<f64>().ok()) {
        Some(exponent) if uncertainty > 0.0 => libm::exp10(exponent + 1.0 - digits as f64) / 2.0,
        _ => f64::NAN,
    }
}

fn check_request(digits: usize, level: f64) -> Result<()> {
    if !(1..=MAX_DIGITS).contains(&digits) {
        refuse!(
            InvalidArgument,
            "{digits} significant digits are asked for. Give 1 to {MAX_DIGITS}; an uncertainty is usually stated to 2."
        );
    }
    check_level(level)
}

fn not_stable(digits: usize) -> String {
    format!(
        "the consensus is not stable to {digits} significant digit{} of its uncertainty",
        if digits == 1 { "" } else { "s" }
    )
}

fn unstable(digits: usize, cap: usize, fills_memory: bool, needed: f64) -> Warning {
    let needed = if needed.is_finite() { format!(" It takes about {needed:.1e}.") } else { String::new() };
    let (limit, remedy) = match fills_memory {
        true => {
            (format!("the {cap} draws a chain that fit into {} GB", MEMORY / 1_000_000_000), "Thin the draws")
        }
        false => (format!("the cap of {cap} draws a chain"), "Raise the cap"),
    };
    let message = format!("{} within {limit}.{needed} {remedy}, or report fewer digits.", not_stable(digits));
    Warning::new(WarningKind::Convergence, message)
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
