//! Integrals over the whole line of positive functions that are given by their logarithm.

/// A local maximum of a function.
#[derive(Clone, Copy, Debug)]
pub struct Peak {
    pub position: f64,
    pub height: f64,
    /// A distance, at most 1, within which the function falls by less than 1.
    pub width: f64,
}

impl Peak {
    /// Climbs from `start` in steps that double, then halve, staying within ±`limit`. A value that is not a
    /// number counts as lower.
    pub fn climb(function: impl Fn(f64) -> f64, start: f64, limit: f64) -> Self {
        let mut peak = Self { position: start, height: function(start), width: 1.0 };
        for _ in 0..500 {
            let sides = [-peak.width, peak.width].map(|step| (peak.position + step).clamp(-limit, limit));
            let heights = sides.map(&function);
            match (0..2).find(|&side| heights[side] > peak.height) {
                Some(side) => {
                    peak = Self { position: sides[side], height: heights[side], width: 2.0 * peak.width }
                }
                None if peak.width <= 1.0 && heights.iter().all(|&height| height > peak.height - 1.0) => {
                    break;
                }
                None if peak.width < 1e-9 => break,
                None => peak.width *= 0.5,
            }
        }
        peak
    }

    /// log ∫ exp(`log_integrand`) within `reach` of this peak of it.
    ///
    /// The trapezoid rule in x, with position + width sinh x for the variable, converges geometrically. Its
    /// step is halved from `step` until the result stands.
    pub fn log_integral(&self, log_integrand: impl Fn(f64) -> f64, reach: f64, mut step: f64) -> f64 {
        let end = libm::asinh(reach / self.width);
        // The sum so far is `sum` exp(`top`).
        let (mut top, mut sum) = (self.height, 0.0);
        let mut result = f64::NAN;
        for level in 0..8 {
            let last = (end / step) as i64;
            for k in (-last..=last).filter(|k| level == 0 || k % 2 != 0) {
                let grown = libm::exp(k as f64 * step);
                let (sinh, cosh) = (0.5 * (grown - 1.0 / grown), 0.5 * (grown + 1.0 / grown));
                let height = log_integrand(self.position + self.width * sinh);
                if height > top {
                    (top, sum) = (height, sum * libm::exp(top - height) + cosh);
                } else if height > top - 50.0 {
                    sum += cosh * libm::exp(height - top);
                }
            }
            let coarser = std::mem::replace(&mut result, top + libm::log(sum * step * self.width));
            if (result - coarser).abs() < 1e-9 + 1e-13 * result.abs() {
                break;
            }
            step *= 0.5;
        }
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gives_the_gamma_function() {
        for shape in [0.05, 1.0, 17.5, 1e6] {
            let log_integrand = |t: f64| shape * t - t.exp();
            let integral = Peak::climb(log_integrand, -40.0, 700.0).log_integral(log_integrand, 1e3, 0.25);
            assert!((integral - libm::lgamma(shape)).abs() < 1e-12 * (1.0 + integral.abs()));
        }
    }
}
