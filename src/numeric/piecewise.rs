//! A function of one variable, tabulated as polynomials on pieces that are halved until they fit it.

use std::array;
use std::f64::consts::PI;

/// Interpolation points on a piece: those of Chebyshev–Lobatto, so that neighbours meet.
const POINTS: usize = 13;
const MOST_PIECES: usize = 300;
const LEAST_WIDTH: f64 = 1e-10;
/// A fit that misses the tolerance by more than this factor has failed. A noisy function gets by within it.
const SLACK: f64 = 1e6;

/// A continuous piecewise polynomial.
#[derive(Clone, Debug)]
pub struct Piecewise {
    /// The interpolation points, on [0, 1].
    nodes: [f64; POINTS],
    /// The ends of the pieces, ascending.
    breaks: Vec<f64>,
    /// Newton's divided differences on each piece.
    pieces: Vec<[f64; POINTS]>,
}

/// Where a function could not be tabulated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Misfit {
    NotFinite(f64),
    Rough(f64),
}

impl Piecewise {
    /// Tabulates `function` between the first and the last of the ascending `breaks`, aiming at an error of
    /// `absolute` + `relative` |value|.
    pub fn fit(
        function: impl Fn(f64) -> f64,
        breaks: &[f64],
        absolute: f64,
        relative: f64,
    ) -> Result<Self, Misfit> {
        let node = |k: f64| 0.5 - 0.5 * libm::cos(PI * k / (POINTS - 1) as f64);
        let nodes: [f64; POINTS] = array::from_fn(|k| node(k as f64));
        // The differences on a piece, and its error as a multiple of the tolerance.
        let fit_piece = |from: f64, to: f64| {
            let at = |share: f64| {
                let x = from + share * (to - from);
                Some(function(x)).filter(|value| value.is_finite()).ok_or(Misfit::NotFinite(x))
            };
            let mut differences = [0.0; POINTS];
            for k in 0..POINTS {
                differences[k] =
                    (0..k).fold(at(nodes[k])?, |d, j| (d - differences[j]) / (nodes[k] - nodes[j]));
            }
            let mut error = 0.0;
            for share in [1.5, 4.5, 7.5, 10.5].map(node) {
                let value = at(share)?;
                let miss = (newton(&nodes, &differences, share).0 - value).abs();
                error = (miss / (absolute + relative * value.abs())).max(error);
            }
            Ok((differences, error))
        };

        let mut breaks = breaks.to_vec();
        let mut fits =
            breaks.windows(2).map(|ends| fit_piece(ends[0], ends[1])).collect::<Result<Vec<_>, _>>()?;
        loop {
            let worst = (0..fits.len()).fold(0, |worst, k| if fits[k].1 > fits[worst].1 { k } else { worst });
            let (from, to, error) = (breaks[worst], breaks[worst + 1], fits[worst].1);
            let middle = from.midpoint(to);
            if error <= 1.0 || fits.len() >= MOST_PIECES || to - from < LEAST_WIDTH {
                let pieces = fits.into_iter().map(|fit| fit.0).collect();
                return if error < SLACK {
                    Ok(Self { nodes, breaks, pieces })
                } else {
                    Err(Misfit::Rough(middle))
                };
            }
            fits.splice(worst..=worst, [fit_piece(from, middle)?, fit_piece(middle, to)?]);
            breaks.insert(worst + 1, middle);
        }
    }

    /// The ends of the pieces, ascending.
    pub fn breaks(&self) -> &[f64] {
        &self.breaks
    }

    /// The value and the slope at a point between the first and the last break.
    #[inline]
    pub fn at(&self, x: f64) -> (f64, f64) {
        let piece = self.breaks[1..self.pieces.len()].partition_point(|&start| start <= x);
        let per_unit = 1.0 / (self.breaks[piece + 1] - self.breaks[piece]);
        let (value, slope) = newton(&self.nodes, &self.pieces[piece], (x - self.breaks[piece]) * per_unit);
        (value, slope * per_unit)
    }
}

/// A polynomial in Newton's form, and its derivative, by Horner's rule.
#[inline(always)]
fn newton(nodes: &[f64; POINTS], differences: &[f64; POINTS], x: f64) -> (f64, f64) {
    (0..POINTS - 1).rev().fold((differences[POINTS - 1], 0.0), |(value, slope), k| {
        (differences[k] + (x - nodes[k]) * value, value + (x - nodes[k]) * slope)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn follows_a_kink_and_reports_a_jump() {
        let kinked = |x: f64| x.exp() + (x - 0.3).abs();
        let table = Piecewise::fit(kinked, &[-5.0, 5.0], 1e-10, 0.0).unwrap();
        for x in (-500..=500).map(|k| f64::from(k) / 100.1) {
            let (value, slope) = table.at(x);
            assert!((value - kinked(x)).abs() < 1e-9 && (slope - x.exp() - (x - 0.3).signum()).abs() < 1e-6);
        }
        let jump = Piecewise::fit(|x| (x - 0.3).signum(), &[-5.0, 5.0], 1e-10, 0.0).unwrap_err();
        assert!(matches!(jump, Misfit::Rough(x) if (x - 0.3).abs() < 1e-6));
    }
}
