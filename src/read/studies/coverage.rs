//! The coverage factor of an uncertainty. A row, a heading, a caption and a flag may state it, and must agree.

use std::f64::consts::SQRT_2;

use statrs::function::erf::erf_inv;

use super::Cells;
use crate::error::Result;
use crate::read::columns::{Measure, Outcome, Source};
use crate::read::grid::Row;
use crate::read::headings::Kind;
use crate::read::refusal::{invalid, quoted, refuse};
use crate::read::table::Column;

/// One statement of k.
#[derive(Clone, Copy)]
pub struct Factor {
    pub k: f64,
    /// Where it stands.
    pub origin: &'static str,
    /// The level, if k is the normal quantile for one.
    pub level: Option<f64>,
}

pub const ROW: &str = "each row";
const HEADING: &str = "its heading";
const CAPTION: &str = "a caption";
const OF_STANDARD: &str = "Head it U if it is expanded; as it is headed, it is a standard uncertainty";
const FLAGS: [&str; 2] = ["--coverage-factor", "--limits-level"];

impl Factor {
    /// 2 stands for 1.96, and a row's own k for Student's t at a level.
    fn agrees(self, other: Self) -> bool {
        (self.k - other.k).abs() <= 0.025 * self.k
            || (self.origin == ROW && other.level.is_some() && self.k > other.k)
    }
}

/// What one row states about one outcome.
pub struct Stated<'s, 'a> {
    pub cells: &'s mut Cells<'a>,
    pub row: &'s Row<'s>,
    pub outcome: &'s Outcome<'s>,
}

impl Stated<'_, '_> {
    /// k for an uncertainty in a cell, or for limits around it. `None` if it needs one and has none.
    pub fn coverage(&mut self, source: &Source, are_limits: bool) -> Result<Option<Factor>> {
        let of = |k: Option<f64>, origin| k.map(|k| Factor { k, origin, level: None });
        let normal = |level, origin| Factor { k: SQRT_2 * erf_inv(level), origin, level: Some(level) };
        let at = |level: Option<f64>, origin| level.filter(|_| are_limits).map(|level| normal(level, origin));
        let is_standard = source.kind == Kind::Standard;
        // Beside a U, the k is that of the U.
        let has_expanded = self.outcome.sources.iter().any(|other| other.kind == Kind::Expanded);
        let is_beside = is_standard && (has_expanded || self.cells.has_expanded);
        let cell = self.outcome.factor.map(|column| column.read(self.row, "coverage factor"));
        let in_row = cell.map_or(Ok(None), |cell| self.cells.number(cell))?;
        if let (Some(cell), Some(k @ ..=0.0)) = (cell, in_row) {
            refuse!(cell.place => "{k} is not a coverage factor. Give one above 0, such as 2.");
        }
        let ((caption, line), options) = (&self.cells.caption, self.cells.options);
        let only = caption.factors.first().copied().filter(|k| caption.factors.len() == 1 && !k.is_nan());
        // A caption that speaks of both kinds leaves a plain "uncertainty" open.
        let is_of_others =
            is_beside || (caption.is_standard && source.kind < Kind::Expanded && only != Some(1.0));
        let stated = [
            of(in_row.filter(|_| !is_beside), ROW),
            of(source.factor.or(is_standard.then_some(1.0)), HEADING),
            of(only.filter(|_| !is_of_others), CAPTION),
            at(source.level, HEADING),
            at(caption.level, CAPTION),
        ];
        let flags = [of(options.coverage_factor, FLAGS[0]), at(options.limits_level, FLAGS[1])];
        let mut stated = stated.into_iter().flatten();
        let Some(used) = stated.next().or(flags[1].or(flags[0]).filter(|_| caption.factors.len() < 2)) else {
            return Ok(of((source.kind == Kind::Unstated && !caption.speaks()).then_some(1.0), ""));
        };
        let conflict = |other: &str| {
            let (cell, Factor { k, origin, .. }) = (source.column.cell(self.row), used);
            let (heading, remedy) = (
                quoted(&source.column.own.text),
                if is_standard { OF_STANDARD } else { "Correct one of them" },
            );
            cell.place.blame(invalid(format!(
                "{cell} under {heading} has k = {k} by {origin}, but {other}. {remedy}."
            )))
        };
        let place = |origin: &str| if origin == CAPTION { line.to_string() } else { origin.to_owned() };
        let against = |other: Factor| conflict(&format!("k = {} by {}", other.k, place(other.origin)));
        stated.find(|&other| !used.agrees(other)).map_or(Ok(()), |other| Err(against(other)))?;
        // A row's k or the user's word settles a caption that gives no number.
        let is_settled = caption.factors.is_empty() && (flags[0].is_some() || used.origin == ROW);
        if !(is_of_others || is_settled || caption.admits(used.k)) {
            return Err(conflict(&format!("{line} speaks of other, or expanded, uncertainties")));
        }
        for ((has_filled, first), flag) in self.cells.fillers.iter_mut().zip(flags) {
            *has_filled |= flag.is_some_and(|flag| flag.origin == used.origin);
            *first =
                first.take().or_else(|| flag.filter(|&flag| !is_beside && !used.agrees(flag)).map(against));
        }
        Ok(Some(used))
    }
}

impl Cells<'_> {
    /// After all rows: refuses a flag that filled no gap and contradicts the file, and a caption that was not applied.
    pub fn check_statements(&mut self, outcomes: &[Outcome]) -> Result<()> {
        let given = [self.options.coverage_factor.filter(|&k| k != 1.0), self.options.limits_level];
        for ((filler, flag), value) in self.fillers.iter().zip(FLAGS).zip(given) {
            if let (false, Some(conflict)) = filler {
                return Err(conflict.clone());
            } else if !filler.0 && value.is_some() {
                self.reading.warn_unused(format!("{flag} was not used: nothing in the file lacks it."));
            }
        }
        let says_so = |column: &Column| column.heading.absolute || column.mostly(&|text| text.ends_with('%'));
        let is_said = |source: &Source| source.measure != Measure::Absolute || says_so(source.column);
        let is_clear =
            |own: &Outcome| own.uncertainties().any(is_said) || own.uncertainties().next().is_none();
        if self.caption.0.is_relative && !outcomes.iter().any(is_clear) {
            refuse!(self.caption.1 =>
                "it speaks of relative uncertainties, or scaled ones, but no heading does. Head the column u_rel/% if they \
                 are relative, or u_abs if they are in the unit of the values, in the file or with --column. Convert others."
            );
        }
        Ok(())
    }

    /// The least and the most that a cell can mean as a standard uncertainty, given its rounding and its unknown k.
    /// `whole` is tried for a column that does not say of what it is a share.
    pub fn range(&self, row: &Row, outcome: &Outcome, of: &Source, whole: Option<f64>) -> Option<[f64; 2]> {
        let (stated, x) = (self.parsed(row, of.column)?, self.parsed(row, outcome.value())?);
        let whole = of.whole(&stated).or(whole);
        let scale = whole.map_or(1.0, |whole| x.number.value.abs() / whole);
        let [least, most] =
            [-0.5, 0.5].map(|side| scale * (stated.number.value.abs() + side * stated.step).max(0.0));
        let in_row = outcome.factor.and_then(|column| self.parsed(row, column)).map(|k| k.number.value);
        Some(match (of.kind, of.factor.or(in_row)) {
            (Kind::Variance, _) => [least.sqrt(), most.sqrt()],
            (Kind::Standard, _) | (Kind::Unstated, None) => [least, most],
            (_, Some(k)) => [least / k, most / k],
            // From a normal 90 % to Student's t with two degrees of freedom at 95 %.
            (_, None) => [least / 4.3, most / 1.6],
        })
    }
}
