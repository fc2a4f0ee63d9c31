//! The rows that summarise others under any label.
//!
//! Such a row has the value and the uncertainty of a mean of its neighbours. A laboratory may have them by chance, so
//! that chance is worked out, and weighed against where the row stands and how it is written.

use std::collections::HashMap;

use super::rows::refuse_open;
use crate::error::Result;
use crate::progress;
use crate::read::columns::{Layout, Outcome};
use crate::read::headings::tokens;
use crate::read::notation::is_missing;
use crate::read::studies::{Cells, Entry, Report, Series};
use crate::read::table::Column;

/// The last row is refused if a laboratory would come so near to a summary with less than this probability.
const CHANCE: f64 = 2e-4;
/// What that limit is multiplied by for each sign of a summary, and divided by for a label that is built like all others.
const SIGN: f64 = 9.0;
/// A row is no summary that is off by more than this share of its uncertainty, beyond rounding.
const NEAR: f64 = 0.25;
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
        let point = |other: &&Report| (other.measurement.x.less(own.measurement.x), other.measurement.u);
        let mut all =
            Self { points: others.iter().map(point).collect(), n: others.len() as f64, mean: 0.0, sd: 0.0 };
        all.mean = all.sum(&|x, _| x) / all.n;
        all.sd = (all.sum(&|x, _| (x - all.mean).powi(2)) / (all.n - 1.0)).sqrt();
        all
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
        let (n, centre) = (logs.len() as f64, logs.iter().sum::<f64>() / logs.len() as f64);
        let variance = (0.5 + logs.iter().map(|log| (log - centre).powi(2)).sum::<f64>()) / (n + 1.0);
        0.37 / variance.sqrt() / (1.0 + centre * centre / variance / 3.0).powi(2)
    }
}

/// A row that may be a summary.
struct Candidate<'a> {
    report: &'a Report,
    /// Half a unit in the last place of its value and of its uncertainty, as shares of that uncertainty.
    rounding: [f64; 2],
}

impl<'a> Candidate<'a> {
    fn new(cells: &Cells, outcome: &Outcome, entry: &Entry, report: &'a Report) -> Option<Self> {
        let step = cells.parsed(&entry.row, outcome.value())?.step / report.measurement.u;
        let stated = outcome.sources.first().and_then(|source| cells.parsed(&entry.row, source.column));
        let own = stated.map_or(step / report.measurement.factor, |u| u.step / u.number.value);
        Some(Self { report, rounding: [step, own].map(|step| 0.501 * step + 1e-9) })
    }

    /// The probability that a laboratory comes as near to a summary of the others, and whether it has all the digits of one.
    fn chance(&self, others: &Others) -> (f64, bool) {
        let (x, u, Others { n, mean, sd, .. }) =
            (self.report.measurement.x.value, self.report.measurement.u, others);
        let [weighted, pooled, birge, tau2] = others.weighted(0.0);
        let first = others.weighted(tau2);
        // The iterations are spared where the row is far less precise than any such mean.
        let steps = if u < 2.0 * first[1] { 8 } else { 0 };
        let paule = (0..steps).fold(first, |last, _| others.weighted(last[3]));
        let reml = others.weighted((0..steps).fold(tau2, |tau2, _| others.restricted(tau2)));
        let (quadrature, total) = (others.sum(&|_, u| u * u).sqrt(), n * mean + (n - 1.0) * x);
        // Each with how much rarer it is in tables than the weighted mean.
        let summaries = [
            (weighted, pooled, 1.0),
            (first[0], first[1], 2.0),
            (*mean, sd / n.sqrt(), 4.0),
            (*mean, *sd, 8.0),
            (*mean, quadrature / n, 8.0),
            (weighted, pooled * birge, 4.0),
            (paule[0], paule[1], 4.0),
            (reml[0], reml[1], 2.0),
            (total, quadrature, 8.0),
            (total, others.sum(&|_, u| u), 8.0),
        ];
        let spread = (1.0 + (tau2 + first[1] * first[1]) / (u * u)).sqrt();
        let (mut least, mut has_digits) = (f64::INFINITY, false);
        for (centre, size, rarity) in summaries.into_iter().filter(|_| *sd > 0.0) {
            let gaps = [centre.abs() / u, (size / u - 1.0).abs()];
            let beyond = |k: usize| if gaps[k] <= self.rounding[k] { 0.0 } else { gaps[k] };
            let off = beyond(0).max(beyond(1));
            if (0..2).all(|k| gaps[k] <= self.rounding[k] + NEAR) {
                let [width, height] = self.rounding.map(|rounding| 2.0 * rounding.max(off));
                least = least.min(rarity * (0.4 * width / spread).min(1.0) * height * others.density(u));
                has_digits |= off == 0.0;
            }
        }
        (least, has_digits)
    }
}

/// How a table writes most of its rows.
struct Habits<'a> {
    is_numbered: bool,
    /// Laboratories go by codes and numbers, and a summary by words.
    is_coded: bool,
    is_lettered: bool,
    /// The unused columns that nearly all rows fill.
    filled: Vec<&'a Column<'a>>,
}

impl<'a> Habits<'a> {
    fn new(unused: &[&'a Column<'a>], entries: &[Entry]) -> Self {
        let rows = &entries[..entries.len().min(MAX_ROWS)];
        let most = |test: &dyn Fn(&Entry) -> bool| {
            10 * rows.iter().filter(|row| test(row)).count() >= 7 * rows.len()
        };
        let is_filled = |column: &&Column| most(&|entry| !is_missing(column.cell(&entry.row).text));
        Self {
            is_numbered: most(&|entry| entry.label.contains(char::is_numeric)),
            is_coded: most(&|entry| {
                entry.label.contains(char::is_numeric) || !entry.label.contains(char::is_lowercase)
            }),
            is_lettered: most(&|entry| entry.label.len() == 1),
            filled: unused.iter().copied().take(MAX_ROWS).filter(is_filled).collect(),
        }
    }

    /// Whether its label is unlike the others, and whether it lacks what they have.
    fn signs(&self, Entry { label, row, .. }: &Entry) -> [bool; 2] {
        let is_worded = self.is_coded && label.chars().filter(|c| c.is_lowercase()).count() > 3;
        let is_unlike = self.is_numbered || is_worded || self.is_lettered && label.len() > 1;
        let is_bare = self.filled.iter().any(|column| is_missing(column.cell(row).text));
        [is_unlike && !label.contains(char::is_numeric), is_bare]
    }
}

pub fn check(
    cells: &Cells,
    layout: &Layout,
    unused: &[&Column],
    entries: &[Entry],
    all: &[Series],
) -> Result<()> {
    let (habits, mut doubts) = (Habits::new(unused, entries), HashMap::<&str, f64>::new());
    let signs = Vec::from_iter(entries.iter().map(|entry| habits.signs(entry)));
    for series in all {
        // The mean over the series is no more often large by chance than the doubt in one is.
        let search = Search { cells, outcome: layout.columns_of(series.outcome), entries, signs: &signs };
        for (entry, doubt) in search.doubts(series)? {
            *doubts.entry(&entries[entry].label).or_default() += doubt / all.len() as f64;
        }
    }
    doubts.retain(|_, doubt| *doubt >= 1.0);
    refuse_open(entries, &|entry| {
        let why = "has the numbers of a mean or a sum of the rows beside it";
        doubts.contains_key(&*entry.label).then(|| (entry.place, why.to_owned()))
    })
}

struct Search<'s> {
    cells: &'s Cells<'s>,
    outcome: &'s Outcome<'s>,
    entries: &'s [Entry<'s>],
    signs: &'s [[bool; 2]],
}

impl Search<'_> {
    /// The rows that may be summaries, each with the limit for its chance over that chance.
    fn doubts(&self, series: &Series) -> Result<Vec<(usize, f64)>> {
        let (mut rows, mut doubts) = (Vec::<&Report>::new(), Vec::new());
        let all = Vec::from_iter(series.counted().filter(|report| report.measurement.u > 0.0));
        for (at, &own) in all.iter().enumerate().filter(|_| all.len() > 3) {
            progress::work(1_000)?;
            let doubt = self.doubt(own, &rows, &all[at + 1..]);
            doubts.extend((doubt > 0.01).then_some((own.entry, doubt)));
            // A total is one of the results, and not of the subtotals.
            rows.extend((doubt < 1.0 || !self.entries[own.entry].is_open()).then_some(own));
        }
        // Subtotals seldom come alone, and two near misses are rarer than one hit.
        let is_near = |doubt: f64| doubt > 1.0 / SIGN;
        if doubts.iter().filter(|own| is_near(own.1)).count() > 1 {
            doubts.iter_mut().for_each(|own| own.1 *= SIGN);
        }
        Ok(doubts)
    }

    fn doubt(&self, own: &Report, above: &[&Report], below: &[&Report]) -> f64 {
        let (entry, u, count) =
            (&self.entries[own.entry], own.measurement.u, (above.len() + below.len()) as f64);
        let breaks = &self.cells.body.breaks;
        let is_parted = matches!(breaks[..], [(before, _), ..] if before == own.entry.max(1));
        let signs = self.signs[own.entry].iter().filter(|&&sign| sign).count() + usize::from(is_parted);
        // Each run of rows that it may summarise, with how much less often a summary stands there than at the end.
        let mut runs = Vec::new();
        match (above.len(), below.len()) {
            (0, _) => runs.push((below, 2.0)),
            (3.., 0) => runs.push((above, 1.0)),
            (3.., 1 | 2) => runs.push((above, 3.0)),
            _ => {}
        }
        let ends = runs.len();
        let sizes = [self.run(own, signs, &mut above.iter().rev()), self.run(own, signs, &mut below.iter())];
        runs.extend(sizes[0].into_iter().flatten().map(|size| (&above[above.len() - size..], count / 3.0)));
        runs.extend(sizes[1].into_iter().flatten().map(|size| (&below[..size], count)));
        let Some(candidate) = runs.first().and_then(|_| Candidate::new(self.cells, self.outcome, entry, own))
        else {
            return 0.0;
        };
        let mut doubt = 0_f64;
        for (at, (run, rarity)) in runs.into_iter().enumerate() {
            let others = Others::new(run, own);
            let (chance, has_digits) = candidate.chance(&others);
            let is_precise = run.iter().all(|other| other.measurement.u > u);
            if !(chance.is_finite() || is_precise && at < ends) {
                continue;
            }
            let is_like = |other: &&Report| shape(&self.entries[other.entry].label) == shape(&entry.label);
            let is_like_all = run.iter().take(MAX_ROWS).all(is_like);
            let is_last = at < ends && below.is_empty();
            let is_fine = candidate.rounding[1] < 0.026 && run.iter().all(|other| other.measurement.u != u);
            // With two signs it may be any kind of mean.
            let is_unlike = signs > 1 || is_last && is_parted && !is_like_all;
            let is_amid =
                others.mean.abs().min(others.weighted(0.0)[0].abs()) <= 2.0 * others.sd / others.n.sqrt();
            let is_certain = is_last && has_digits && (is_fine || !is_like_all)
                || at < ends && is_precise && (is_amid && is_unlike || has_digits && !is_like_all);
            // Several words are seldom a name, but for "this work".
            let is_phrase =
                self.signs[own.entry][0] && tokens(&entry.label).len() > 1 && !entry.label.contains("his ");
            let limit =
                CHANCE * SIGN.powi(signs as i32 + i32::from(is_phrase) - i32::from(is_like_all)) / rarity;
            doubt = doubt.max(limit / chance).max(if is_certain { 2.0 } else { 0.0 });
        }
        doubt
    }

    /// How many of the rows on one side a subtotal may be of: those whose weighted mean has its uncertainty, and for a
    /// row with a sign those up to the next such row.
    fn run(
        &self,
        own: &Report,
        signs: usize,
        side: &mut dyn Iterator<Item = &&Report>,
    ) -> [Option<usize>; 2] {
        let (mut weight, mut sizes, mut last) = (0.0, [None; 2], own.entry);
        for (size, other) in (1..=MAX_ROWS).zip(side) {
            weight += (own.measurement.u / other.measurement.u).powi(2);
            let is_between = self.entries[other.entry.min(last) + 1..other.entry.max(last)].first();
            let is_end = self.signs[other.entry] != [false; 2]
                || is_between.is_some_and(|row| self.signs[row.index][0]);
            if is_end || signs == 0 && weight > 1.1 {
                break;
            }
            sizes =
                [sizes[0].or((weight > 0.9 && weight < 1.1).then_some(size)), (signs > 0).then_some(size)];
            last = other.entry;
        }
        sizes.map(|size| size.filter(|&size| size > 1))
    }
}

/// The lengths of a label's words, with 0 for a number.
fn shape(label: &str) -> Vec<usize> {
    tokens(label).iter().map(|word| word.parse::<u64>().map_or(word.len(), |_| 0)).collect()
}
