//! Sampling until the digits are stable: the adaptive procedure of JCGM 101:2008, clause 7.9, for Markov chains.
//!
//! That procedure takes the Monte Carlo errors from independent batches of trials. Here they come from the effective
//! sample size, which allows for autocorrelation and for chains that disagree.

use super::draws::Draws;
use super::interval::{IntervalKind, check_level};
use super::summary::Summary;
use crate::error::{Result, Warning, WarningKind, refuse};
use crate::limits::MAX_STORED_VALUES;
use crate::model::{Model, Variable};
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

impl Model {
    /// Samples until [`Draws::is_stable`] holds for `digits` and `level`, or each chain has `max_draws` draws.
    ///
    /// The chains start with the length in `options` and are extended, so the result is that of
    /// [`sample`](Self::sample) for the final length. If the cap or the [limit](crate::limits::MAX_STORED_VALUES) on
    /// stored draws ends the run, it carries a warning. As the length is not known ahead, each extension is reported
    /// to the progress callback as half of what is left.
    pub fn sample_until_stable(
        &self,
        options: &Options,
        digits: usize,
        level: f64,
        max_draws: usize,
    ) -> Result<Draws> {
        check_request(digits, level)?;
        let cap =
            max_draws.min((MAX_STORED_VALUES / (options.chains() * self.row_len())).max(options.draws()));
        let mut round = options.clone();
        round.set_draws(options.draws().min(cap))?;
        let mut chains: Vec<_> = (0..options.chains()).map(|_| None).collect();
        let (mut earlier, mut left) = (None, 1.0);
        let (mut draws, shortfall) = loop {
            if let Some(progress) = options.progress().cloned() {
                round.set_progress(move |share| progress.0(1.0 - left + share * left / 2.0));
            }
            left /= 2.0;
            let draws = self.extend(earlier.take(), &round, &mut chains)?;
            let shortfall = draws.shortfall(digits, level)?;
            if shortfall <= 1.0 || round.draws() == cap {
                break (draws, shortfall);
            }
            let wanted = round.draws() as f64 * (MARGIN * shortfall).clamp(GROWTH.0, GROWTH.1);
            round.set_draws(cap.min(wanted.ceil() as usize))?;
            earlier = Some(draws);
        };
        if shortfall > 1.0 {
            draws.run_warnings.push(unstable(digits, cap, shortfall));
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
    /// standard uncertainty, the digits are counted in the half-length of the interval.
    pub fn is_stable(&self, digits: usize, level: f64) -> Result<bool> {
        check_request(digits, level)?;
        Ok(self.shortfall(digits, level)? <= 1.0)
    }

    /// The draws that stability needs, as a multiple of those there are; infinite if they cannot tell.
    fn shortfall(&self, digits: usize, level: f64) -> Result<f64> {
        let mut worst = 0.0_f64;
        for j in 0..self.model().outcomes() {
            for need in needs(&self.summary(Variable::Mu(j))?, digits, level)? {
                worst = worst.max(if need.is_nan() { f64::INFINITY } else { need });
            }
        }
        Ok(worst)
    }
}

/// The multiple of the draws that each condition needs. An error falls with the root of their number.
fn needs(summary: &Summary, digits: usize, level: f64) -> Result<[f64; 6]> {
    let (lower, upper) = summary.interval(level, IntervalKind::EqualTailed)?;
    let tolerance = tolerance(summary.sd().unwrap_or((upper - lower) / 2.0), digits);
    let need = |mcse: f64| (2.0 * mcse / tolerance) * (2.0 * mcse / tolerance);
    let beyond = (1.0 - level) / 2.0;
    Ok([
        need(summary.estimate()?.1),
        summary.mcse_sd()?.map_or(0.0, need),
        need(summary.mcse_quantile(beyond)?),
        need(summary.mcse_quantile(1.0 - beyond)?),
        MIN_ESS / summary.ess_bulk(),
        MIN_BEYOND / (beyond * summary.ess_tail()),
    ])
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

fn unstable(digits: usize, cap: usize, shortfall: f64) -> Warning {
    let needed = match shortfall.is_finite() {
        true => format!(" It takes about {:.1e}.", shortfall * cap as f64),
        false => String::new(),
    };
    let plural = if digits == 1 { "" } else { "s" };
    let message = format!(
        "the consensus is not stable to {digits} significant digit{plural} of its uncertainty at the cap of {cap} \
         draws a chain.{needed} Raise the cap, or report fewer digits."
    );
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
