//! By how much a figure of another version or platform may differ from its repetition. All of it comes from the repetition.
//!
//! | the figure `x` has beside it | its standard error is |
//! |---|---|
//! | a number in `mcse_x` | that |
//! | no key that begins with `mcse_` | 0 |
//! | other errors, or `null` in `mcse_x` | the sum of those of its interval's ends, if it has one; or else its size, times twice the relative error of the nearest uncertainty |

use std::f64::consts::SQRT_2;

use crate::lists::Listed;
use crate::record::node::{Node, Object};

/// The combined standard errors by which two runs may differ. Chance does that about once in 10⁹ figures.
pub const ERRORS: f64 = 6.0;

/// A difference below this share of a figure's uncertainty, and of its size, is none.
pub const NEGLIGIBLE: f64 = 1e-4;

/// What rounding may do to a figure that has no uncertainty, as a share of its size.
const ROUNDING: f64 = 1e-10;

/// The same for one that may rest on an optimiser, as a classical τ and its weights do.
const OPTIMISER: f64 = 1e-6;

/// The factors by which two runs may differ in a stated error, which heavy tails make erratic, and in a diagnostic.
pub const FACTOR_OF_ERRORS: f64 = 10.0;
const FACTOR_OF_DIAGNOSTICS: f64 = 4.0;

const ERROR: &str = "mcse_";
const UNCERTAINTIES: [&str; 4] = ["sd", "standard", "u", "expanded"];

/// How the keys of diagnostics begin, the value of a perfect run, and the difference that is none.
const DIAGNOSTICS: [(&str, f64, f64); 3] =
    [("rhat", 1.0, 0.01), ("ess_", 0.0, 0.0), ("acceptance_rate", 1.0, 0.05)];

/// The most by which a recorded figure may lie below the repeated one, and above it.
pub type Tolerance = [f64; 2];

/// An object of the repetition.
pub struct Siblings<'a> {
    object: &'a Object<'a>,
    /// The largest relative error of an uncertainty in it; or else that of the object that holds it, or of the consensus.
    pub relative_error: f64,
    has_errors: bool,
    /// Whether figures may have more digits than a double, so that their size says nothing of their rounding.
    is_long: bool,
}

impl<'a> Siblings<'a> {
    pub fn new(object: &'a Object<'a>, outer_error: f64, is_long: bool) -> Self {
        let is_uncertainty = |key: &str| UNCERTAINTIES.contains(&key.split('_').next().unwrap_or(key));
        let shares = object.0.iter().filter_map(|(key, errors)| {
            let uncertainties = object.get(key.strip_prefix(ERROR).filter(|key| is_uncertainty(key))?);
            Some(numbers(*errors).into_iter().zip(numbers(uncertainties)).map(|(error, u)| error / u))
        });
        let largest = shares.flatten().filter(|share| share.is_finite()).reduce(f64::max);
        let largest = largest
            .or_else(|| Some(Siblings::new(&object.get("consensus").object()?, 0.0, is_long).relative_error));
        let has_errors = object.0.iter().any(|(key, _)| key.starts_with(ERROR));
        Self { object, relative_error: largest.unwrap_or(outer_error), has_errors, is_long }
    }

    /// One for each of the key's [entries](Node::entries).
    pub fn tolerances(&self, key: &str) -> Vec<Tolerance> {
        let values = numbers(self.object.get(key));
        if let Some(figure) = key.strip_prefix(ERROR) {
            let floors = self.negligible(figure, values.len());
            return (0..values.len()).map(|i| within(FACTOR_OF_ERRORS, values[i], floors[i])).listed();
        }
        if let Some(&(_, perfect, floor)) = DIAGNOSTICS.iter().find(|(start, ..)| key.starts_with(start)) {
            let about = |&value: &f64| match within(FACTOR_OF_DIAGNOSTICS, (value - perfect).abs(), floor) {
                [nearer, further] if value < perfect => [further.min(0.25), nearer],
                tolerance => tolerance,
            };
            return values.iter().map(about).listed();
        }
        let (errors, negligible) = (self.errors(key, values.len()), self.negligible(key, values.len()));
        errors.iter().zip(negligible).map(|(error, floor)| [ERRORS * SQRT_2 * error + floor; 2]).listed()
    }

    fn errors(&self, key: &str, len: usize) -> Vec<f64> {
        if !self.has_errors {
            return vec![0.0; len];
        }
        let of = |key: &str| self.alike(&format!("{ERROR}{key}"), len);
        let (own, lower, upper, sizes) = (of(key), of("lower"), of("upper"), self.sizes(key));
        let error = |i: usize| [own[i], lower[i] + upper[i], 2.0 * self.relative_error * sizes[i]];
        (0..len).map(|i| error(i).into_iter().find(|error| !error.is_nan()).unwrap_or(0.0)).listed()
    }

    /// The size bounds it too, because the uncertainty may be in another unit, as beside a p-value.
    fn negligible(&self, key: &str, len: usize) -> Vec<f64> {
        let own = format!("{key}_standard");
        let mut spreads = [&own[..]].iter().chain(&UNCERTAINTIES).map(|key| self.alike(key, len)).listed();
        let (lower, upper) = (self.alike("lower", len), self.alike("upper", len));
        spreads.push(lower.iter().zip(upper).map(|(lower, upper)| (upper - lower) / 4.0).listed());
        let (sizes, is_square) = (self.sizes(key), is_symmetric(self.object.get(key)));
        let of_entry = |i: usize| {
            let size = sizes.get(i).map_or(0.0, |size| size.max(0.0));
            let rounded = if self.is_long { 0.0 } else { size };
            match spreads.iter().map(|spreads| spreads[i]).find(|spread| spread.is_finite()) {
                _ if is_square => NEGLIGIBLE * size,
                Some(spread) => NEGLIGIBLE * spread.min(size) + 8.0 * f64::EPSILON * rounded,
                None if self.has_errors => OPTIMISER * rounded,
                None => ROUNDING * rounded,
            }
        };
        (0..len).map(of_entry).listed()
    }

    /// That of an entry of a symmetric matrix is the geometric mean of its two on the diagonal.
    fn sizes(&self, key: &str) -> Vec<f64> {
        let (node, values) = (self.object.get(key), numbers(self.object.get(key)));
        let (order, is_square) = (values.len().isqrt(), is_symmetric(node));
        let root = |i: usize| values[i * order + i].abs().sqrt();
        let size = |e: usize| if is_square { root(e / order) * root(e % order) } else { values[e].abs() };
        (0..values.len()).map(size).listed()
    }

    /// The entries of a key, or NaN unless it has so many.
    fn alike(&self, key: &str, len: usize) -> Vec<f64> {
        let all = numbers(self.object.get(key));
        if all.len() == len { all } else { vec![f64::NAN; len] }
    }
}

fn within(factor: f64, value: f64, floor: f64) -> Tolerance {
    [value - value / factor + floor, value * factor - value + floor]
}

fn numbers(node: Node) -> Vec<f64> {
    node.entries().iter().map(|entry| entry.number().unwrap_or(f64::NAN)).listed()
}

fn is_symmetric(node: Node) -> bool {
    let (order, entries) = (node.list().map_or(0, |rows| rows.len()), node.entries());
    order > 0
        && node.literal()[1..].trim_start().starts_with('[')
        && entries.len() == order * order
        && (0..entries.len()).all(|e| entries[e] == entries[e % order * order + e / order])
}
