//! What only the numbers show: several quantities in one table, angles that wrap round.

use std::collections::HashSet;

use super::Account;
use crate::error::Result;
use crate::lists::{Listed, groups, sorted};
use crate::progress;
use crate::read::grid::Row;
use crate::read::headings::remarks::bears_mark;
use crate::read::headings::words::{any_in, is_uncertain};
use crate::read::headings::{Statement, is_in, tokens};
use crate::read::notation::Quantity;
use crate::read::refusal::{quoted, refuse};
use crate::read::studies::replicates::moments;
use crate::read::studies::{Entry, Series};
use crate::read::table::median;

/// Groups are different quantities if they lie so many times farther apart than they scatter.
const APART: f64 = 10.0;
/// The same under a heading that may name what was measured.
const APART_BY_NAME: f64 = 3.0;
const QUANTITIES: &str =
    "isotope nuclide radionuclide compound congener material matrix artefact artifact level";

/// The outcomes of a wide table that are searched for groups.
const SEARCHED_OUTCOMES: usize = 8;

const ANGLES: &str = "phase angle azimuth arg phi φ theta θ winkel fase ángulo deg degree degrees rad";

/// A value, its uncertainty if it has one, and its row.
type Point<'a> = (f64, f64, &'a Entry<'a>);

impl Account<'_> {
    pub fn check_values(&self, all: &[Series]) -> Result<()> {
        let cells = self.cells;
        if !cells.options.has_replicates() {
            self.check_factors(all)?;
            self.check_units(all)?;
            self.check_summaries(all)?;
            all.iter().try_for_each(|series| self.check_copies(series))?;
            for column in
                self.layout.label.iter().chain(&self.unused).filter(|c| !c.is_numeric || c.is_flag())
            {
                all.iter().try_for_each(|series| self.check_marks(series, column))?;
            }
        }
        let has_keys = !self.unused.is_empty() || !cells.body.breaks.is_empty();
        for outcome in self.layout.outcomes.iter().take(SEARCHED_OUTCOMES).filter(|_| has_keys) {
            let mut points = Vec::new();
            for entry in self.entries.iter().filter(|entry| entry.included) {
                let Some(x) = cells.parsed(&entry.row, outcome.value()) else { continue };
                let own = outcome.sources.first().and_then(|own| cells.range(&entry.row, outcome, own, None));
                let u = own.map_or(x.components.first().copied().unwrap_or(0.0), |[u, _]| u);
                points.push((x.number.value, u, entry));
            }
            // Differences that the model has a term for are not looked at.
            let key = |(.., own): &Point| format!("{} {} {:?}", own.group, own.outcome, own.covariates);
            let is_one = all.len() == self.layout.outcomes.len() && self.layout.covariates.is_empty();
            let alike = if is_one { vec![points] } else { groups(points, &key) };
            alike.iter().filter(|own| own.len() > 3).try_for_each(|own| self.check_groups(own))?;
        }
        Ok(())
    }

    fn check_groups(&self, points: &[Point]) -> Result<()> {
        for column in self.unused.iter().filter(|column| !column.is_empty) {
            progress::work(100 * points.len())?;
            let apart = if column.heading.is_called(QUANTITIES) { APART_BY_NAME } else { APART };
            let Some(pair) = split(points, apart, &|own| column.cell(&own.row).text.to_owned()) else {
                continue;
            };
            let ([a, b], text) = (pair.map(|entry| column.cell(&entry.row)), &column.heading.text);
            let name = if text.is_empty() { (column.index + 1).to_string() } else { quoted(text) };
            refuse!(b.place =>
                "the results with {b} in {column} lie far from those with {a}, as if they were of different quantities. Give \
                 --by {name} for a consensus of each, or --factor {name} to fit their difference; --column names the columns \
                 to read if it means nothing."
            );
        }
        let breaks = &self.cells.body.breaks;
        let section = |entry: &Entry| breaks.partition_point(|&(before, _)| before <= entry.index);
        let pair = breaks.first().and_then(|_| split(points, APART, &|own| section(own).to_string()));
        let Some([a, b]) = pair else { return Ok(()) };
        let start = breaks[section(a).max(section(b)) - 1].0;
        let line = breaks[breaks.partition_point(|&(before, _)| before < start)].1;
        refuse!(line.place() =>
            "the results from {} on lie far from those above, as if another table began. Name each row's table in a \
             column, and give --by for that; or remove the break.",
            quoted(&line.joined())
        )
    }

    /// A caption may give the uncertainties a unit, which must be that of the values.
    fn check_units(&self, all: &[Series]) -> Result<()> {
        let mut sources = self.layout.outcomes.iter().flat_map(|outcome| outcome.uncertainties());
        if sources.any(|own| own.whole(&Quantity::default()).is_some()) {
            return Ok(());
        }
        for caption in self.cells.body.captions.iter().take(100) {
            let text = caption.joined();
            let Some(unit) = unit_of_uncertainties(&text) else { continue };
            if all.iter().all(|series| !series.unit.is_empty() && series.unit != unit) {
                refuse!(caption.place() =>
                    "it gives the uncertainties in {}, which is not the unit of the values. Nothing is converted, so give both in \
                     one unit.",
                    quoted(unit)
                );
            }
        }
        Ok(())
    }

    /// A remark beside a result, or a footnote to it, must agree with the coverage factor and the unit that were used for it.
    fn check_factors(&self, all: &[Series]) -> Result<()> {
        let columns =
            Vec::from_iter(self.unused.iter().filter(|c| c.is_text || c.mostly(&|text| text.ends_with('%'))));
        let footnotes = Vec::from_iter(self.cells.body.captions.iter().take(100).map(Row::joined));
        let mut admitted = HashSet::new();
        let all = all.iter().filter(|_| columns.len() + footnotes.len() > 0);
        for (series, report) in all.flat_map(|series| series.counted().map(move |report| (series, report))) {
            let (Entry { row, place, label, .. }, k) =
                (&self.entries[report.entry], report.measurement.factor);
            progress::work(100 * columns.len())?;
            let mut sources = self.layout.columns_of(series.outcome).uncertainties();
            let is_share = sources.any(|own| {
                own.whole(&Quantity::default()).is_some() || own.column.cell(row).text.ends_with('%')
            });
            let remarks = columns.iter().map(|column| column.cell(row).text);
            for text in
                remarks.chain(footnotes.iter().map(String::as_str).filter(|text| bears_mark(row, text)))
            {
                if admitted.len() > 1_000 {
                    admitted.clear();
                }
                let Some(said) = admitted
                    .insert((text, k.to_bits(), &series.unit, is_share))
                    .then(|| Statement::new(text, true))
                else {
                    continue;
                };
                let unit = text
                    .rsplit_once("in ")
                    .map(|(_, unit)| unit)
                    .filter(|unit| unit.len() < 9 && unit.contains("g/"));
                let is_common =
                    || self.entries.iter().take(20).all(|own| own.row.texts().any(|own| own == text));
                let is_other = |unit| unit != series.unit && !(series.unit.is_empty() && is_common());
                let [label, text] = [label, text].map(quoted);
                if !said.admits(k) {
                    refuse!(place => "study {label} has the remark {text}, but its uncertainty was divided by k = {k}. Give each row's k in a column, beside U.");
                } else if said.is_relative && !is_share || unit.is_some_and(is_other) {
                    refuse!(place => "study {label} has the remark {text}, and nothing is converted. Give its numbers as the others are, and drop the remark.");
                }
            }
        }
        Ok(())
    }
}

/// The unit in a text such as "Uncertainties are in µV". A longer word, as in "in brackets", is none.
fn unit_of_uncertainties(text: &str) -> Option<&str> {
    let (front, rest) = text.split_once(" in ")?;
    let unit = rest.split([' ', ',', ';']).next()?.trim_end_matches(['.', ')']);
    let is_unit = unit.contains('/')
        || unit.chars().count() < 4 && !is_in(unit, "a the all one our col row fig tab ref");
    let is_about_them =
        tokens(front).iter().any(|word| is_uncertain(word) && (word.len() > 1 || word == "u"));
    (is_about_them && is_unit && unit.starts_with(|c: char| c.is_alphabetic() || c == '‰')).then_some(unit)
}

/// A row of each of two groups that lie apart, if `key` makes such groups. A group needs two rows.
fn split<'a>(points: &[Point<'a>], apart: f64, key: &dyn Fn(&Entry) -> String) -> Option<[&'a Entry<'a>; 2]> {
    let groups = Vec::from_iter(
        groups(points.to_vec(), &|own| key(own.2)).into_iter().filter(|group| group.len() > 1),
    );
    // Among many levels, a few pairs may agree by chance.
    (groups.len() > 1 && 2 * groups.iter().map(Vec::len).sum::<usize>() > points.len()).then_some(())?;
    let groups = Vec::from_iter(groups.iter().map(|group| {
        let (mean, squares) = moments(&Vec::from_iter(group.iter().map(|member| member.0 - group[0].0)));
        (group[0].0 + mean, squares / (group.len() - 1) as f64, group[0].2)
    }));
    let typical = median(&points.iter().map(|point| point.1).listed());
    sorted(&groups, &|own| own.0).array_windows().find_map(|&[(low, one, a), (high, other, b)]| {
        let scatter = one.midpoint(other).sqrt().max(typical);
        (scatter > 0.0 && high - low > apart * scatter).then_some([a, b])
    })
}

/// Angles on both sides of the point where they wrap round have no mean as plain numbers.
pub fn check_angles(series: &Series) -> Result<()> {
    let is_angle = series.unit == "°" || any_in(&tokens(&format!("{} {}", series.name, series.unit)), ANGLES);
    let values = || series.reports.iter().map(|report| report.measurement.x.value);
    let (least, most) = (values().fold(f64::NAN, f64::min), values().fold(f64::NAN, f64::max));
    let in_degrees = series.unit.contains('°') || series.unit.starts_with("deg");
    let turns = [(360.0, "360°"), (std::f64::consts::TAU, "2π")];
    for &(period, name) in &turns[..if in_degrees { 1 } else { 2 }] {
        // The arc that holds them all, once those in the lower half have gone round.
        let turned = || values().map(|x| if x < least.midpoint(most) { x + period } else { x });
        let arc = (turned().fold(f64::NAN, f64::max) - turned().fold(f64::NAN, f64::min)) / period;
        let (low, high) = (least / period, most / period);
        let is_within = low >= -0.55 && high <= 1.05 && high - low > 0.5 && high - low <= 1.05;
        let is_half_turn = period == 360.0 && (-0.5..0.0).contains(&low) && high <= 0.5;
        if is_within && (is_angle && arc < 0.25 || is_half_turn && series.unit.is_empty() && arc < 0.05) {
            refuse!(
                "the values of {} run from {least} to {most}, and look like angles that wrap round at {name}. Add {name} \
                 to the lower ones, so that all lie together.",
                quoted(&series.name)
            );
        }
    }
    Ok(())
}
