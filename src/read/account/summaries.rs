//! The rows that summarise others under any label.
//!
//! Such a row has the value and the uncertainty of a mean of its neighbours. A laboratory may have them by chance, so
//! that chance is worked out, and weighed against where the row stands and how it is written.

use std::collections::HashMap;

use super::Account;
use crate::error::Result;
use crate::lists::Listed;
use crate::progress;
use crate::read::grid::SAMPLED_ROWS;
use crate::read::headings::tokens;
use crate::read::notation::is_missing;
use crate::read::options::Repeats;
use crate::read::studies::replicates::moments;
use crate::read::studies::{Entry, Measurement, Report, Series};
use crate::read::table::{Column, median};

/// A row is refused if a laboratory would come so near to a summary with less than this probability.
const CHANCE: f64 = 2e-4;
/// What that limit is multiplied by for each sign of a summary, and divided by for a label that is built like all others.
const SIGN: f64 = 9.0;
/// A row is no summary that is off by more than this share of its uncertainty, beyond rounding.
const NEAR: f64 = 0.25;
/// A first row in words among codes is in doubt if every other u is so many times its own.
const OUTWEIGHS: f64 = 2.5;
/// The most rows that a subtotal is tried for, and that show how the table writes its rows.
const MAX_ROWS: usize = 60;

/// The results of some rows, as differences from the value of another.
pub struct Others {
    points: Vec<(f64, f64)>,
    n: f64,
    pub mean: f64,
    pub sd: f64,
}

impl Others {
    pub fn new(others: &[&Report], own: &Report) -> Self {
        let values = Vec::from_iter(others.iter().map(|other| other.measurement.x.less(own.measurement.x)));
        let ((mean, squares), n) = (moments(&values), others.len() as f64);
        let points = values.into_iter().zip(others.iter().map(|other| other.measurement.u)).collect();
        Self { points, n, mean, sd: (squares / (n - 1.0)).sqrt() }
    }

    fn sum(&self, term: &dyn Fn(f64, f64) -> f64) -> f64 {
        self.points.iter().map(|&(x, u)| term(x, u)).sum()
    }

    /// With the weights 1 / (u² + τ²): the mean, its uncertainty, the Birge ratio, and the next moment estimate of τ².
    /// From 0 that is DerSimonian and Laird's, and further steps approach Mandel and Paule's.
    pub fn weighted(&self, tau2: f64) -> [f64; 4] {
        let weight = |u: f64| 1.0 / (u * u + tau2);
        let total = self.sum(&|_, u| weight(u));
        let mean = self.sum(&|x, u| weight(u) * x) / total;
        let misfit = self.sum(&|x, u| weight(u) * (x - mean).powi(2));
        let slope = total - self.sum(&|_, u| weight(u).powi(2)) / total;
        let next = (tau2 + (misfit - (self.n - 1.0)) / slope).max(0.0);
        [mean, total.recip().sqrt(), (misfit / (self.n - 1.0)).sqrt(), next]
    }

    /// The next step towards the restricted maximum likelihood estimate of τ².
    fn restricted(&self, tau2: f64) -> f64 {
        let ([mean, pooled, ..], square) = (self.weighted(tau2), |u: f64| (u * u + tau2).powi(-2));
        let excess = self.sum(&|x, u| square(u) * ((x - mean).powi(2) - u * u));
        (excess / self.sum(&|_, u| square(u)) + pooled * pooled).max(0.0)
    }

    /// The density of a further laboratory's log u: a t with three degrees of freedom, whose scale is drawn towards 0.5.
    fn density(&self, u: f64) -> f64 {
        let logs = Vec::from_iter(self.points.iter().take(MAX_ROWS).map(|point| libm::log(point.1 / u)));
        let (centre, squares) = moments(&logs);
        let variance = (0.5 + squares) / (logs.len() + 1) as f64;
        0.37 / variance.sqrt() / (1.0 + centre * centre / variance / 3.0).powi(2)
    }

    /// The probability that a laboratory comes as near to one of their summaries as `own` does, and whether that has all
    /// the digits of a usual one. `rounding` is half a unit in the last place of its value and of its u, as shares of that u.
    fn chance(&self, own: &Measurement, rounding: [f64; 2]) -> (f64, bool) {
        let (u, &Self { n, mean, sd, .. }, [weighted, pooled, birge, tau2]) =
            (own.u, self, self.weighted(0.0));
        let (laird, quadrature) = (self.weighted(tau2), self.sum(&|_, u| u * u).sqrt());
        // The iterations are spared where the row is far less precise than any such mean.
        let (steps, total) = (if u < 2.0 * laird[1] { 8 } else { 0 }, n * mean + (n - 1.0) * own.x.value);
        let paule = (0..steps).fold(laird, |last, _| self.weighted(last[3]));
        let reml = self.weighted((0..steps).fold(tau2, |tau2, _| self.restricted(tau2)));
        // The median's uncertainty comes from the median absolute deviation.
        let values = self.points.iter().take_while(|_| u < 3.0 * sd / n.sqrt()).map(|point| point.0).listed();
        let middle = median(&values).midpoint(-median(&values.iter().map(|x| -x).listed()));
        let deviation = median(&values.iter().map(|x| (x - middle).abs()).listed());
        // Each with how much rarer it is in tables than the weighted mean.
        let summaries = [
            (weighted, pooled, 1.0),
            (weighted, pooled * birge, 6.0),
            (laird[0], laird[1], 2.0),
            (paule[0], paule[1], 6.0),
            (reml[0], reml[1], 2.0),
            (mean, sd / n.sqrt(), 4.0),
            (mean, sd, 4.0),
            (mean, quadrature / n, 8.0),
            (middle, 1.858 * deviation / n.sqrt(), 4.0),
            (total, quadrature, 8.0),
            (total, self.sum(&|_, u| u), 4.0),
        ];
        // Results that agree better than they claim also come near their mean more often.
        let spread = (u * u + tau2 + laird[1] * laird[1]).sqrt().min(1.5 * sd) / u;
        let (mut least, mut has_digits) = (f64::INFINITY, false);
        for (centre, size, rarity) in summaries {
            let gaps = [centre.abs() / u, (size / u - 1.0).abs()];
            if sd > 0.0 && (0..2).all(|k| gaps[k] <= rounding[k] + NEAR) {
                let off = (0..2).filter(|&k| gaps[k] > rounding[k]).map(|k| gaps[k]).fold(0.0, f64::max);
                let [width, height] = rounding.map(|rounding| 2.0 * rounding.max(off));
                least = least.min(rarity * (0.4 * width / spread).min(1.0) * height * self.density(u));
                has_digits |= off == 0.0 && rarity < 5.0;
            }
        }
        (least, has_digits)
    }
}

/// What sets a row apart as summaries are.
#[derive(Clone, Copy)]
struct Signs {
    /// Laboratories go by codes and numbers, and a summary by words.
    is_worded: bool,
    /// It lacks what most rows have in an unused column.
    is_bare: bool,
}

impl Account<'_> {
    pub(super) fn check_summaries(&self, all: &[Series]) -> Result<()> {
        let (signs, mut doubts) = (self.signs(), HashMap::<&str, f64>::new());
        for series in all {
            let rows = Vec::from_iter(series.counted().filter(|report| report.measurement.u > 0.0));
            let (mut above, mut found) = (Vec::new(), Vec::new());
            for (at, &own) in rows.iter().enumerate().filter(|_| rows.len() > 3) {
                progress::work(1_000)?;
                let (doubt, entry) =
                    (self.doubt(series, own, [&above, &rows[at + 1..]], &signs), &self.entries[own.entry]);
                found.extend((doubt * SIGN > 1.0).then_some((&*entry.label, doubt)));
                // A total is that of the results, and not of the subtotals.
                above.extend((doubt < 1.0 || !entry.is_open()).then_some(own));
            }
            // Subtotals seldom come alone, and two near misses are rarer than one hit. The mean over the series is no
            // more often large by chance than the doubt in one is.
            let weight = if found.len() > 1 { SIGN } else { 1.0 } / all.len() as f64;
            found.into_iter().for_each(|(label, doubt)| *doubts.entry(label).or_default() += weight * doubt);
        }
        doubts.retain(|_, doubt| *doubt >= 1.0);
        let why = "looks like a mean or a sum of the rows beside it, by its numbers or its place";
        self.refuse_open(&|entry| doubts.contains_key(&*entry.label).then(|| (entry.place, why.to_owned())))
    }

    /// Those of each row.
    fn signs(&self) -> Vec<Signs> {
        let rows = &self.entries[..self.entries.len().min(MAX_ROWS)];
        let most = |test: &dyn Fn(&Entry) -> bool| {
            10 * rows.iter().filter(|row| test(row)).count() >= 7 * rows.len()
        };
        let has_number = |entry: &Entry| entry.label.contains(char::is_numeric);
        let small = |entry: &Entry| entry.label.matches(char::is_lowercase).count();
        let (is_numbered, is_lettered) = (most(&has_number), most(&|entry| entry.label.len() == 1));
        let is_coded = most(&|entry| has_number(entry) || small(entry) == 0);
        let is_odd =
            |own: &Entry| is_numbered || is_coded && small(own) > 3 || is_lettered && own.label.len() > 1;
        let has = |entry: &Entry, column: &Column| !is_missing(column.cell(&entry.row).text);
        let filled =
            Vec::from_iter(self.unused.iter().take(MAX_ROWS).filter(|column| most(&|row| has(row, column))));
        let is_bare = |entry: &Entry| filled.iter().any(|column| !has(entry, column));
        // The user may have said that a label in several rows is that of a laboratory, such as the pilot.
        let is_one = self.cells.options.repeats == Some(Repeats::SameLaboratory);
        let repeats =
            |own: &Entry| is_one && rows.iter().any(|row| row.label == own.label && row.index != own.index);
        let signs = |own: &Entry| Signs {
            is_worded: !has_number(own) && is_odd(own) && !repeats(own),
            is_bare: is_bare(own),
        };
        self.entries.iter().map(signs).listed()
    }

    /// The limit for the chance of a row's numbers, over that chance.
    fn doubt(&self, series: &Series, own: &Report, [above, below]: [&[&Report]; 2], all: &[Signs]) -> f64 {
        let (Entry { row, label, .. }, result) = (&self.entries[own.entry], &own.measurement);
        let is_parted = matches!(self.cells.body.breaks[..], [(before, _), ..] if before == own.entry.max(1));
        let Signs { is_worded, is_bare } = all[own.entry];
        let signs = i32::from(is_worded) + i32::from(is_bare) + i32::from(is_parted);
        // Each run of rows that it may summarise, with what the limit is divided by there.
        let mut runs = match (above.len(), below.len()) {
            (before, after @ 1..) if before + after > SAMPLED_ROWS && signs == 0 => return 0.0,
            (0, _) => vec![(below, 6.0)],
            (3.., after @ ..3) => vec![(above, if after == 0 { 6.0 } else { 9.0 })],
            _ => Vec::new(),
        };
        let (ends, count) = (runs.len(), (above.len() + below.len()) as f64);
        if count < SAMPLED_ROWS as f64 {
            let sizes = subtotals(own, &mut above.iter().rev(), all);
            runs.extend(sizes.iter().map(|size| (&above[above.len() - size..], 2.0 + count / 4.0)));
            runs.extend(subtotals(own, &mut below.iter(), all).iter().map(|&size| (&below[..size], count)));
        }

        let outcome = self.layout.columns_of(series.outcome);
        let Some(value) = runs.first().and_then(|_| self.cells.parsed(row, outcome.value())) else {
            return 0.0;
        };
        let stated = outcome.sources.first().and_then(|source| self.cells.parsed(row, source.column));
        let share = stated.map_or(value.step / result.u / result.factor, |u| u.step / u.number.value);
        let (rounding, mut doubt) = ([value.step / result.u, share].map(|step| 0.501 * step + 1e-9), 0_f64);
        let (is_last, own_shape) = (below.is_empty(), shape(label));
        // Several words are seldom a name, but for "this work".
        let is_phrase = is_worded && own_shape.len() > 1 && !label.contains("his ");
        let weight = if is_phrase { 3.0 * SIGN } else { 1.0 } * SIGN.powi(signs);
        for (at, (run, rarity)) in runs.into_iter().enumerate() {
            let (others, first) = (Others::new(run, own), &run[..run.len().min(MAX_ROWS)]);
            let (chance, has_digits) = others.chance(result, rounding);
            let alike = first.iter().filter(|other| shape(&self.entries[other.entry].label) == own_shape);
            let is_unlike = 2 * alike.count() < first.len();
            let limit = CHANCE * weight / if is_unlike { rarity } else { SIGN * rarity };

            // At an end all digits suffice, unless they are so few that they often agree. A pilot may stand first.
            let is_precise = run.iter().all(|other| other.measurement.u > result.u);
            let is_fine = share < 0.051 && run.iter().all(|other| other.measurement.u != result.u);
            // One digit of u says nothing if no result is less precise.
            let coarsest_share =
                if run.iter().any(|other| other.measurement.u > result.u) { 0.35 } else { 0.11 };
            let digits_count = match is_last {
                true => is_fine || is_worded || is_unlike && (share < coarsest_share || is_precise),
                false => is_unlike && is_precise && label.contains(char::is_lowercase),
            };
            // With two signs it may be any kind of mean, and in words below a gap any number.
            let off = others.mean.abs().min(others.weighted(0.0)[0].abs());
            let is_central = is_precise && off <= 2.0 * others.sd / others.n.sqrt();
            let is_below = is_last && is_parted && (is_worded || is_central && is_unlike);
            // A reference value is far more precise than any result. So may the newest result be, which stands last.
            let outweighs = is_worded
                && above.is_empty()
                && run.iter().all(|other| other.measurement.u > OUTWEIGHS * result.u);
            let is_marked = is_central && (signs > 1 || outweighs);
            let is_sure = at < ends && (has_digits && digits_count || is_marked || is_below);
            doubt = doubt.max(limit / chance).max(if is_sure { 2.0 } else { 0.0 });
        }
        doubt
    }
}

/// How many of the rows on one side a subtotal may be of: those whose weighted mean is near it, and for a row with a sign
/// those up to the next such row, be that excluded or not.
fn subtotals(own: &Report, side: &mut dyn Iterator<Item = &&Report>, all: &[Signs]) -> Vec<usize> {
    let (mut weight, mut sum, mut sizes, mut last) = (0.0, 0.0, [None; 2], own.entry);
    let (has_sign, Measurement { x, u, .. }) =
        (|at: usize| all[at].is_worded || all[at].is_bare, own.measurement);
    for (size, &&Report { entry, measurement, .. }) in (1..=MAX_ROWS).zip(side) {
        let (next, share) =
            (if entry < last { last - 1 } else { entry.min(last + 1) }, (u / measurement.u).powi(2));
        (weight, sum, last) = (weight + share, sum + share * measurement.x.less(x) / u, entry);
        if has_sign(entry) || has_sign(next) || !has_sign(own.entry) && weight > 1.1 {
            break;
        }
        let is_near = (0.9..1.1).contains(&weight) && sum.abs() < NEAR;
        sizes = [sizes[0].or(is_near.then_some(size)), has_sign(own.entry).then_some(size)];
    }
    sizes.into_iter().flatten().filter(|&size| size > 1).listed()
}

/// The lengths of a label's words, with 0 for a number.
fn shape(label: &str) -> Vec<usize> {
    tokens(label).iter().map(|word| word.parse::<u64>().map_or(word.len(), |_| 0)).collect()
}
