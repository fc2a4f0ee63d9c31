//! What only the numbers show: several quantities in one table, a row that sums up the others, angles that wrap round.

use std::collections::BTreeMap;

use super::rows::refuse_open;
use crate::error::Result;
use crate::progress;
use crate::read::columns::layout::{Layout, Outcome};
use crate::read::columns::survey::Survey;
use crate::read::headings::remarks::bears_mark;
use crate::read::headings::statement::Statement;
use crate::read::headings::words::{Words, tokens};
use crate::read::notation::number::is_missing;
use crate::read::refusal::{quoted, refuse};
use crate::read::studies::cells::Cells;
use crate::read::studies::entries::Entry;
use crate::read::studies::record::{Records, Report, Series};

/// Groups are different quantities if they lie so many times farther apart than they scatter.
const APART: f64 = 10.0;

/// The outcomes of a wide table that are searched for groups.
const SEARCHED_OUTCOMES: usize = 8;

const ANGLES: Words =
    Words::new("phase angle azimuth arg phi φ theta θ winkel fase ángulo deg degree degrees rad");

/// A value, its uncertainty if it has one, and its row.
type Point<'a> = (f64, f64, &'a Entry<'a>);

pub fn check(
    cells: &Cells,
    survey: &Survey,
    layout: &Layout,
    entries: &[Entry],
    records: &Records,
) -> Result<()> {
    let mut unused = layout.unused(survey.senses.len());
    unused.retain(|&column| !cells.table.is_skipped(column) && !survey.profiles[column].is_empty);
    let counts = |report: &&Report| report.included && !report.measurement.x.value.is_nan();
    let has_remarks = |&column: &usize| {
        survey.profiles[column].is_text || cells.table.mostly(column, |text| text.ends_with('%'))
    };
    if !cells.options.has_replicates() {
        let reports = records.series.iter().flat_map(|series| &series.reports).filter(counts);
        check_remarks(cells, &Vec::from_iter(unused.iter().copied().filter(has_remarks)), entries, reports)?;
    }
    for series in records.series.iter().filter(|_| !cells.options.has_replicates()) {
        let outcome = &layout.outcomes[if layout.long.is_some() { 0 } else { series.outcome }];
        check_last(cells, outcome, entries, &Vec::from_iter(series.reports.iter().filter(counts)))?;
    }
    for outcome in layout
        .outcomes
        .iter()
        .take(SEARCHED_OUTCOMES)
        .filter(|_| !unused.is_empty() || !cells.body.breaks.is_empty())
    {
        let mut points: Vec<Point> = entries
            .iter()
            .filter(|entry| entry.included)
            .filter_map(|entry| {
                let x = cells.parsed(entry.row.cell(outcome.value))?;
                let own =
                    outcome.sources.first().and_then(|source| cells.range(&entry.row, outcome, source, None));
                Some((
                    x.number.value,
                    own.map_or(x.components.first().copied().unwrap_or(0.0), |[u, _]| u),
                    entry,
                ))
            })
            .collect();
        // Differences that the model has a term for are not looked at.
        let key = |point: &Point| {
            (point.2.group, point.2.outcome, Vec::from_iter(point.2.covariates.iter().map(|c| c.to_bits())))
        };
        points.sort_by_cached_key(key);
        for points in points.chunk_by(|a, b| key(a) == key(b)).filter(|points| points.len() > 3) {
            check_groups(cells, &unused, points)?;
        }
    }
    Ok(())
}

fn check_groups(cells: &Cells, unused: &[usize], points: &[Point]) -> Result<()> {
    for &column in unused {
        progress::work(100 * points.len())?;
        if let Some([a, b]) = split(points, |entry| entry.row.cell(column).text) {
            let [a, b] = [a, b].map(|entry| entry.row.cell(column));
            refuse!(b.place =>
                "the results with {} in {} lie far from those with {}, as if they were of different quantities. Give \
                 --by {3} for a consensus of each, or --factor {3} to fit their difference; --column names the columns \
                 to read if it means nothing.",
                quoted(b.text),
                cells.table.describe(column),
                quoted(a.text),
                Some(&cells.table.headings[column].text).filter(|text| !text.is_empty()).map_or((column + 1).to_string(), |text| quoted(text))
            );
        }
    }
    let breaks = &cells.body.breaks;
    let section = |entry: &Entry| breaks.partition_point(|&(before, _)| before <= entry.index);
    if let Some(pair) = split(points, section).filter(|_| !breaks.is_empty()) {
        let later = section(pair[0]).max(section(pair[1]));
        let line = breaks[breaks[..later].partition_point(|&(before, _)| before < breaks[later - 1].0)].1;
        refuse!(line.place() =>
            "the results from {} on lie far from those above, as if another table began. Name each row's table in a \
             column, and give --by for that; or remove the break.",
            quoted(&line.joined())
        );
    }
    Ok(())
}

/// A row of each of two groups that lie apart, if `key` makes such groups. A group needs two rows.
fn split<'a, K: Ord>(points: &[Point<'a>], key: impl Fn(&'a Entry<'a>) -> K) -> Option<[&'a Entry<'a>; 2]> {
    let mut groups = BTreeMap::<K, (f64, f64, f64, &Entry)>::new();
    for &(x, _, entry) in points {
        // Welford's count, mean and sum of squares.
        let (n, mean, squares, _) = groups.entry(key(entry)).or_insert((0.0, x, 0.0, entry));
        *n += 1.0;
        *squares += (x - *mean).powi(2) * (*n - 1.0) / *n;
        *mean += (x - *mean) / *n;
    }
    let mut groups: Vec<_> = groups.into_values().filter(|group| group.0 > 1.0).collect();
    let members: f64 = groups.iter().map(|group| group.0).sum();
    // Among many levels, a few pairs may agree by chance.
    (2.0 * members > points.len() as f64).then_some(())?;
    groups.sort_by(|a, b| a.1.total_cmp(&b.1));
    let mut sizes: Vec<f64> = points.iter().map(|point| point.1).collect();
    let typical = *sizes.select_nth_unstable_by(points.len() / 2, f64::total_cmp).1;
    let variance = |group: &(f64, f64, f64, &Entry)| group.2 / (group.0 - 1.0);
    let is_apart = |pair: &&[(f64, f64, f64, &Entry)]| {
        let scatter = variance(&pair[0]).midpoint(variance(&pair[1])).sqrt().max(typical);
        scatter > 0.0 && pair[1].1 - pair[0].1 > APART * scatter
    };
    groups.windows(2).find(is_apart).map(|pair| [pair[0].3, pair[1].3])
}

/// The last row may be the sum, the mean or the weighted mean of the others, under any label.
fn check_last(cells: &Cells, outcome: &Outcome, entries: &[Entry], reports: &[&Report]) -> Result<()> {
    let Some((last, others)) = reports.split_last().filter(|(_, others)| others.len() > 2) else {
        return Ok(());
    };
    let (entry, own) = (&entries[last.entry], last.measurement);
    let Some(value) = cells.parsed(entry.row.cell(outcome.value)) else { return Ok(()) };
    let stated = outcome.sources.first().and_then(|source| cells.parsed(entry.row.cell(source.column)));
    // Half a unit in the last place of the uncertainty, as a share of it.
    let rounding = 0.5 * stated.map_or(value.step / own.u / own.factor, |u| u.step / u.number.value);
    let terms = || others.iter().map(|report| (report.measurement.x.less(own.x), report.measurement.u));
    let sum = |term: &dyn Fn(f64, f64) -> f64| terms().map(|(x, u)| term(x, u)).sum::<f64>();
    let (n, weight) = (others.len() as f64, sum(&|_, u| 1.0 / (u * u)));
    let (mean, weighted) = (sum(&|x, _| x) / n, sum(&|x, u| x / (u * u)) / weight);
    let sd = (sum(&|x, _| (x - mean).powi(2)) / (n - 1.0)).sqrt();
    let birge = (sum(&|x, u| ((x - weighted) / u).powi(2)) / (n - 1.0)).sqrt();
    let (quadrature, pooled) = (sum(&|_, u| u * u).sqrt(), weight.recip().sqrt());
    let is = |offset: f64, sizes: &[f64]| {
        offset.abs() <= 0.501 * value.step
            && sizes.iter().any(|size| (size / own.u - 1.0).abs() <= 1.002 * rounding + 1e-9)
    };
    // After numbered rows, one without a number may be a mean with other weights.
    let is_numbered = |report: &Report| entries[report.entry].label.contains(char::is_numeric);
    let is_other_mean = !is_numbered(last)
        && weighted.abs() <= pooled
        && others.iter().all(|report| is_numbered(report) && report.measurement.u > own.u);
    let is_summary = is_other_mean
        || is(mean, &[sd / n.sqrt(), sd, quadrature / n, sum(&|_, u| u) / n])
        || is(weighted, &[pooled, pooled * birge])
        || is(n * mean + (n - 1.0) * own.x.value, &[quadrature, sum(&|_, u| u)]) && own.x.value.abs() > own.u;
    // Few digits often agree by chance, so they do not count against a label that is built like all the others.
    let shape = |label: &str| {
        Vec::from_iter(tokens(label).iter().map(|word| word.parse::<u64>().map_or(word.len(), |_| 0)))
    };
    let is_like_all =
        others.iter().take(100).all(|report| shape(&entries[report.entry].label) == shape(&entry.label));
    if !is_summary
        || (is_like_all && (rounding > 0.025 || sd == 0.0 || others.iter().any(|r| r.measurement.u == own.u)))
        || sd == 0.0
    {
        return Ok(());
    }
    let why = "is the last, and has about the value and the uncertainty of the others' mean or sum";
    refuse_open(std::slice::from_ref(entry), &|entry| Some((entry.place, why.to_owned())))
}

/// A remark beside a result, or a footnote to it, must agree with the coverage factor that was used for it.
fn check_remarks<'a>(
    cells: &Cells,
    columns: &[usize],
    entries: &[Entry],
    reports: impl Iterator<Item = &'a Report>,
) -> Result<()> {
    let mut known = BTreeMap::new();
    let footnotes: Vec<String> =
        cells.body.captions.iter().take(100).map(|caption| caption.joined()).collect();
    for report in reports.take_while(|_| !columns.is_empty() || !footnotes.is_empty()) {
        let (entry, k) = (&entries[report.entry], report.measurement.factor);
        progress::work(100 * columns.len())?;
        let remarks =
            columns.iter().map(|&column| entry.row.cell(column).text).filter(|text| !is_missing(text));
        for text in
            remarks.chain(footnotes.iter().map(String::as_str).filter(|text| bears_mark(&entry.row, text)))
        {
            if known.len() > 1_000 {
                known.clear();
            }
            if !known.entry(text).or_insert_with(|| Statement::new(text, true)).admits(k) {
                refuse!(entry.place =>
                    "study {} has the remark {}, but its uncertainty was divided by k = {k}. Give each row's k in a column.",
                    quoted(&entry.label),
                    quoted(text)
                );
            }
        }
    }
    Ok(())
}

/// Angles on both sides of the point where they wrap round have no mean as plain numbers.
pub fn check_angles(series: &Series) -> Result<()> {
    let words = tokens(&format!("{} {}", series.name, series.unit));
    let is_angle = series.unit == "°" || words.iter().any(|word| ANGLES.has(word));
    let values = || series.reports.iter().map(|report| report.measurement.x.value).filter(|x| !x.is_nan());
    let (least, most) = (values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max));
    let in_degrees = series.unit.contains('°') || series.unit.starts_with("deg");
    for (period, name) in
        [(360.0, "360°"), (std::f64::consts::TAU, "2π")].into_iter().take(if in_degrees { 1 } else { 2 })
    {
        // The arc that holds them all, once those in the lower half have gone round.
        let turned = || values().map(|x| if x < least.midpoint(most) { x + period } else { x });
        let arc = turned().fold(f64::NEG_INFINITY, f64::max) - turned().fold(f64::INFINITY, f64::min);
        let is_within = least >= -0.55 * period
            && most <= 1.05 * period
            && most - least > 0.5 * period
            && most - least <= 1.05 * period;
        let is_half_turn = period == 360.0
            && least >= -180.0
            && most <= 180.0
            && least < 0.0
            && arc < 0.05 * period
            && series.unit.is_empty();
        if is_within && (is_angle && arc < 0.25 * period || is_half_turn) {
            refuse!(
                "the values of {} run from {least} to {most}, and look like angles that wrap round at {name}. Add {name} \
                 to the lower ones, so that all lie together.",
                quoted(&series.name)
            );
        }
    }
    Ok(())
}
