//! log f or log g as a function of t = log u, on the whole line.

use crate::numeric::piecewise::Piecewise;

/// What has fallen by this much in its logarithm adds nothing to an integral.
pub const NEGLIGIBLE: f64 = 40.0;

/// A table, continued by a constant below its range. Above it, the slope goes on growing at its last rate,
/// which is exact for a power of u and for the exponential of one.
#[derive(Clone, Debug)]
pub struct Curve {
    table: Piecewise,
    pub low: f64,
    pub high: f64,
    at_high: f64,
    /// The slope at `high`.
    pub last_slope: f64,
    /// The rate at which the logarithm of the slope grows at `high`.
    growth: f64,
}

impl Curve {
    pub fn new(table: Piecewise) -> Self {
        let [low, .., before, high] = *table.breaks() else { unreachable!("a curve has several pieces") };
        let step = 0.25 * (high - before);
        let [first, second, at_high] = [2.0, 1.0, 0.0].map(|back| table.at(high - back * step).0);
        let growth = libm::log((at_high - second) / (second - first)) / step;
        let (last_slope, growth) =
            if growth > 1e-6 { (table.at(high).1, growth) } else { ((at_high - second) / step, 0.0) };
        Self { table, low, high, at_high, last_slope, growth }
    }

    /// The value and the slope at t.
    #[inline(always)]
    pub fn at(&self, t: f64) -> (f64, f64) {
        let beyond = t - self.high;
        if t < self.low {
            (self.table.at(self.low).0, 0.0)
        } else if beyond <= 0.0 {
            self.table.at(t)
        } else if self.growth == 0.0 {
            (self.at_high + self.last_slope * beyond, self.last_slope)
        } else {
            let gain = self.last_slope * libm::expm1(self.growth * beyond);
            (self.at_high + gain / self.growth, self.last_slope + gain)
        }
    }

    #[inline]
    pub fn value(&self, t: f64) -> f64 {
        self.at(t).0
    }

    /// The local maxima of `tilt` t + the curve, ascending in t, as pairs of t and the height.
    pub fn peaks(&self, tilt: f64) -> Vec<(f64, f64)> {
        const PARTS: usize = 16;
        let rises = |t: f64| tilt + self.table.at(t).1 > 0.0;
        let mut peaks = Vec::new();
        for ends in self.table.breaks().windows(2) {
            let point = |k: usize| {
                if k == PARTS { ends[1] } else { ends[0] + (ends[1] - ends[0]) * k as f64 / PARTS as f64 }
            };
            for (mut below, mut above) in (0..PARTS).map(|k| (point(k), point(k + 1))) {
                if rises(below) && !rises(above) {
                    for _ in 0..40 {
                        let middle = below.midpoint(above);
                        *(if rises(middle) { &mut below } else { &mut above }) = middle;
                    }
                    peaks.push((below, tilt * below + self.value(below)));
                }
            }
        }
        peaks
    }
}

/// log(exp a + exp b)
pub fn log_add(a: f64, b: f64) -> f64 {
    let gap = (a - b).abs();
    a.max(b) + if gap > NEGLIGIBLE { 0.0 } else { libm::log1p(libm::exp(-gap)) }
}
