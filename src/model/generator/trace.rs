//! Exact draws from the density u^(k/2 − 1) f(u), by rejection under a fixed step function in t = log u.

use rand::{Rng, RngExt};
use rand_distr::Exp1;

use super::curve::{Curve, NEGLIGIBLE};

/// The most by which the log density falls below the envelope, where it has any mass.
const GAP: f64 = 0.25;

/// The law of R² (k = N), or of the trace in the paper's proposal (k = p ν).
#[derive(Clone, Debug)]
pub(crate) struct TabulatedLaw {
    log_f: Curve,
    /// k / 2
    half: f64,
    cells: Vec<Cell>,
    /// The envelope's mass up to the end of each cell.
    cumulative: Vec<f64>,
}

/// A part of the envelope that has the logarithm `bound` at `from`.
#[derive(Clone, Copy, Debug)]
enum Cell {
    Step { from: f64, to: f64, bound: f64 },
    Tail { from: f64, slope: f64, bound: f64 },
}

impl TabulatedLaw {
    /// The density must have an integral.
    pub(super) fn new(log_f: &Curve, k: f64) -> Self {
        let half = 0.5 * k;
        let point = |t: f64| (t, half * t + log_f.value(t));
        let mut knots = vec![point(log_f.low)];
        knots.extend(log_f.peaks(half));
        knots.push(point(log_f.high));
        let top = knots.iter().fold(f64::NEG_INFINITY, |top, knot| top.max(knot.1));

        let tail = |(from, bound), slope| Cell::Tail { from, slope, bound };
        let mut cells = vec![tail(point(log_f.low), half), tail(point(log_f.high), half + log_f.last_slope)];
        // With no peak inside a cell, the density is highest at one of its ends.
        let mut pending: Vec<_> = knots.windows(2).map(|ends| (ends[0], ends[1])).collect();
        while let Some((from, to)) = pending.pop() {
            let (middle, bound) = (point(from.0.midpoint(to.0)), from.1.max(to.1));
            let loose = bound - middle.1.min(from.1).min(to.1) > GAP;
            if loose && bound > top - 0.5 * NEGLIGIBLE && to.0 - from.0 > 1e-10 {
                pending.extend([(from, middle), (middle, to)]);
            } else {
                cells.push(Cell::Step { from: from.0, to: to.0, bound });
            }
        }
        let masses = cells.iter().map(|cell| match *cell {
            Cell::Step { from, to, bound } => libm::exp(bound - top) * (to - from),
            Cell::Tail { slope, bound, .. } => libm::exp(bound - top) / slope.abs(),
        });
        let cumulative = masses.scan(0.0, |sum, mass| {
            *sum += mass;
            Some(*sum)
        });
        Self { log_f: log_f.clone(), half, cumulative: cumulative.collect(), cells }
    }

    pub fn log_f(&self, u: f64) -> f64 {
        self.log_f.value(libm::log(u))
    }

    pub fn draw(&self, rng: &mut impl Rng) -> f64 {
        let last = self.cells.len() - 1;
        loop {
            let mass = self.cumulative[last] * rng.random::<f64>();
            let (t, bound) = match self.cells[self.cumulative[..last].partition_point(|&sum| sum <= mass)] {
                Cell::Step { from, to, bound } => (from + (to - from) * rng.random::<f64>(), bound),
                Cell::Tail { from, slope, bound } => {
                    let fall: f64 = rng.sample(Exp1);
                    (from - fall / slope, bound - fall)
                }
            };
            if rng.sample::<f64, _>(Exp1) >= bound - self.half * t - self.log_f.value(t) {
                return libm::exp(t);
            }
        }
    }
}
