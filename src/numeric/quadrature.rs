//! Integrals over the whole line of positive functions that are given by their logarithm.

use std::f64::consts::PI;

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
}

/// The nested Clenshaw–Curtis rules on [0, 1] with this many intervals and with half as many.
const INTERVALS: usize = 16;

/// A panel is halved while the two rules differ by more than this share of the whole integral. The finer rule
/// is far better than that, except at a kink.
const TOLERANCE: f64 = 1e-9;
const MOST_HALVINGS: usize = 100;

/// Adaptive quadrature, on panels that grow with their distance from a peak.
pub struct Quadrature {
    /// Each node, with its weights in the finer and in the coarser rule.
    rule: [(f64, f64, f64); INTERVALS + 1],
    /// The ratio of the distances at which a panel ends and begins.
    growth: f64,
}

/// Part of an integral, with the logarithms of its value and of its error.
struct Panel {
    from: f64,
    to: f64,
    value: f64,
    error: f64,
}

impl Quadrature {
    /// The nearer `growth` is to 1, the narrower a second peak may be.
    pub fn new(growth: f64) -> Self {
        let weight = |k: usize, n: usize| {
            let ends = |k: usize, last: usize| if k == 0 || k == last { 1.0 } else { 2.0 };
            let term = |j: usize| {
                ends(j, n / 2) * libm::cos(2.0 * PI * (j * k) as f64 / n as f64) / (1.0 - (4 * j * j) as f64)
            };
            ends(k, n) * (0..=n / 2).map(term).sum::<f64>() / (2 * n) as f64
        };
        let rule = std::array::from_fn(|k| {
            let coarser = if k % 2 == 0 { weight(k / 2, INTERVALS / 2) } else { 0.0 };
            (0.5 - 0.5 * libm::cos(PI * k as f64 / INTERVALS as f64), weight(k, INTERVALS), coarser)
        });
        Self { rule, growth }
    }

    /// log ∫ exp(`log_integrand`) over all that is within `reach` of the peak.
    pub fn log_integral(&self, log_integrand: impl Fn(f64) -> f64, peak: Peak, reach: f64) -> f64 {
        let panel = |from: f64, to: f64| {
            let heights = self.rule.map(|(node, ..)| log_integrand(from + node * (to - from)));
            let top = heights.into_iter().fold(f64::MIN, f64::max);
            let (mut finer, mut coarser) = (0.0, 0.0);
            for (height, (_, fine, coarse)) in heights.into_iter().zip(self.rule) {
                let value = libm::exp(height - top) * (to - from).abs();
                (finer, coarser) = (finer + fine * value, coarser + coarse * value);
            }
            Panel { from, to, value: top + libm::log(finer), error: top + libm::log((finer - coarser).abs()) }
        };
        let (mut panels, mut near, mut far) = (Vec::new(), 0.0, 2.0 * peak.width);
        while near < reach {
            panels.extend(
                [-1.0, 1.0].map(|side| panel(peak.position + side * near, peak.position + side * far)),
            );
            (near, far) = (far, far * self.growth);
        }
        let mut halvings = 0;
        loop {
            let top = panels.iter().fold(f64::MIN, |top, panel| top.max(panel.value));
            let total = top + libm::log(panels.iter().map(|panel| libm::exp(panel.value - top)).sum());
            // A large logarithm is itself rounded.
            let allowed = total + libm::log(TOLERANCE + 1e-13 * total.abs());
            let rough: Vec<Panel> = panels.extract_if(.., |panel| panel.error > allowed).collect();
            halvings += rough.len();
            if rough.is_empty() || halvings > MOST_HALVINGS {
                return total;
            }
            for Panel { from, to, .. } in rough {
                panels.extend([panel(from, from.midpoint(to)), panel(from.midpoint(to), to)]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gives_the_gamma_function() {
        for shape in [0.05, 1.0, 17.5, 1e6] {
            let log_integrand = |t: f64| shape * t - t.exp();
            let integral = Quadrature::new(3.0).log_integral(
                log_integrand,
                Peak::climb(log_integrand, -40.0, 700.0),
                1e3,
            );
            assert!((integral - libm::lgamma(shape)).abs() < 1e-12 * (1.0 + integral.abs()));
        }
    }
}
