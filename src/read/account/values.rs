//! What only the numbers show: several quantities in one table, angles that wrap round.

use std::collections::BTreeMap;

use super::{apart, summaries};
use crate::error::Result;
use crate::progress;
use crate::read::columns::Layout;
use crate::read::headings::remarks::bears_mark;
use crate::read::headings::words::any_in;
use crate::read::headings::{Statement, tokens};
use crate::read::notation::is_missing;
use crate::read::refusal::{quoted, refuse};
use crate::read::studies::replicates::moments;
use crate::read::studies::{Cells, Entry, Series};
use crate::read::table::Column;

/// Groups are different quantities if they lie so many times farther apart than they scatter.
const APART: f64 = 10.0;

/// The outcomes of a wide table that are searched for groups.
const SEARCHED_OUTCOMES: usize = 8;

const ANGLES: &str = "phase angle azimuth arg phi φ theta θ winkel fase ángulo deg degree degrees rad";

/// A value, its uncertainty if it has one, and its row.
type Point<'a> = (f64, f64, &'a Entry<'a>);

pub fn check(cells: &Cells, layout: &Layout, entries: &[Entry], all: &[Series]) -> Result<()> {
    let unused = Vec::from_iter(layout.unused(cells.table).into_iter().filter(|column| !column.is_empty));
    if !cells.options.has_replicates() {
        check_factors(cells, &unused, entries, all)?;
        summaries::check(cells, layout, &unused, entries, all)?;
        all.iter().try_for_each(|series| apart::check_marks(layout, &unused, entries, series))?;
    }
    let has_keys = !unused.is_empty() || !cells.body.breaks.is_empty();
    for outcome in layout.outcomes.iter().take(SEARCHED_OUTCOMES).filter(|_| has_keys) {
        // Differences that the model has a term for are not looked at.
        let mut alike = BTreeMap::<_, Vec<Point>>::new();
        for entry in entries.iter().filter(|entry| entry.included) {
            let Some(x) = cells.parsed(&entry.row, outcome.value()) else { continue };
            let own =
                outcome.sources.first().and_then(|source| cells.range(&entry.row, outcome, source, None));
            let u = own.map_or(x.components.first().copied().unwrap_or(0.0), |[u, _]| u);
            let key = (entry.group, entry.outcome, entry.covariate_bits());
            alike.entry(key).or_default().push((x.number.value, u, entry));
        }
        for points in alike.values().filter(|points| points.len() > 3) {
            check_groups(cells, &unused, points)?;
        }
    }
    Ok(())
}

fn check_groups(cells: &Cells, unused: &[&Column], points: &[Point]) -> Result<()> {
    for column in unused {
        progress::work(100 * points.len())?;
        let Some(pair) = split(points, |entry| column.cell(&entry.row).text) else { continue };
        let ([a, b], text) = (pair.map(|entry| column.cell(&entry.row)), &column.heading.text);
        let name = if text.is_empty() { (column.index + 1).to_string() } else { quoted(text) };
        refuse!(b.place =>
            "the results with {b} in {column} lie far from those with {a}, as if they were of different quantities. Give \
             --by {name} for a consensus of each, or --factor {name} to fit their difference; --column names the columns \
             to read if it means nothing."
        );
    }
    let breaks = &cells.body.breaks;
    let section = |entry: &Entry| breaks.partition_point(|&(before, _)| before <= entry.index);
    if let Some(pair) = split(points, section) {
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
    let mut sorted = Vec::from_iter(points.iter().map(|&(x, _, entry)| (key(entry), x, entry)));
    sorted.sort_by(|a, b| a.0.cmp(&b.0));
    let groups = sorted.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() > 1);
    // Among many levels, a few pairs may agree by chance.
    (2 * groups.clone().map(<[_]>::len).sum::<usize>() > points.len()).then_some(())?;
    let mut groups = Vec::from_iter(groups.map(|group| {
        let (mean, squares) = moments(group.iter().map(|member| member.1 - group[0].1));
        (group[0].1 + mean, squares / (group.len() - 1) as f64, group[0].2)
    }));
    groups.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut sizes = Vec::from_iter(points.iter().map(|point| point.1));
    let typical = *sizes.select_nth_unstable_by(points.len() / 2, f64::total_cmp).1;
    groups.array_windows().find_map(|&[(low, one, a), (high, other, b)]| {
        let scatter = one.midpoint(other).sqrt().max(typical);
        (scatter > 0.0 && high - low > APART * scatter).then_some([a, b])
    })
}

/// A remark beside a result, or a footnote to it, must agree with the coverage factor that was used for it.
fn check_factors(cells: &Cells, unused: &[&Column], entries: &[Entry], all: &[Series]) -> Result<()> {
    let columns =
        Vec::from_iter(unused.iter().filter(|c| c.is_text || c.mostly(&|text| text.ends_with('%'))));
    let footnotes = Vec::from_iter(cells.body.captions.iter().take(100).map(|caption| caption.joined()));
    let mut known = BTreeMap::new();
    for report in all.iter().filter(|_| columns.len() + footnotes.len() > 0).flat_map(Series::counted) {
        let (Entry { row, place, label, .. }, k) = (&entries[report.entry], report.measurement.factor);
        progress::work(100 * columns.len())?;
        let remarks = columns.iter().map(|column| column.cell(row).text).filter(|text| !is_missing(text));
        for text in remarks.chain(footnotes.iter().map(String::as_str).filter(|text| bears_mark(row, text))) {
            if !known.entry(text).or_insert_with(|| Statement::new(text, true)).admits(k) {
                let [label, text] = [label, text].map(quoted);
                refuse!(place => "study {label} has the remark {text}, but its uncertainty was divided by k = {k}. Give each row's k in a column.");
            } else if known.len() > 1_000 {
                known.clear();
            }
        }
    }
    Ok(())
}

/// Angles on both sides of the point where they wrap round have no mean as plain numbers.
pub fn check_angles(series: &Series) -> Result<()> {
    let is_angle = series.unit == "°" || any_in(&tokens(&format!("{} {}", series.name, series.unit)), ANGLES);
    let values = || series.reports.iter().map(|report| report.measurement.x.value);
    let (least, most) = (values().fold(f64::NAN, f64::min), values().fold(f64::NAN, f64::max));
    let in_degrees = series.unit.contains('°') || series.unit.starts_with("deg");
    for &(period, name) in &[(360.0, "360°"), (std::f64::consts::TAU, "2π")][..if in_degrees { 1 } else { 2 }]
    {
        // The arc that holds them all, once those in the lower half have gone round.
        let turned = || values().map(|x| if x < least.midpoint(most) { x + period } else { x });
        let arc = (turned().fold(f64::NAN, f64::max) - turned().fold(f64::NAN, f64::min)) / period;
        let (low, high) = (least / period, most / period);
        let is_within = low >= -0.55 && high <= 1.05 && high - low > 0.5 && high - low <= 1.05;
        let is_half_turn =
            period == 360.0 && (-0.5..0.0).contains(&low) && high <= 0.5 && series.unit.is_empty();
        if is_within && (is_angle && arc < 0.25 || is_half_turn && arc < 0.05) {
            refuse!(
                "the values of {} run from {least} to {most}, and look like angles that wrap round at {name}. Add {name} \
                 to the lower ones, so that all lie together.",
                quoted(&series.name)
            );
        }
    }
    Ok(())
}
