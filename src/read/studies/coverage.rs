//! The coverage factor of an uncertainty. A row, a heading, a caption and a flag may state it, and must agree.

use std::f64::consts::SQRT_2;

use statrs::function::erf::erf_inv;

use super::cells::Cells;
use crate::error::Result;
use crate::read::columns::layout::{Measure, Outcome, Source};
use crate::read::grid::cells::{Cell, Row};
use crate::read::headings::words::Kind;
use crate::read::refusal::{invalid, quoted, refuse};

/// One statement of k.
#[derive(Clone, Copy)]
pub struct Factor {
    pub k: f64,
    /// Where it stands.
    pub origin: &'static str,
    /// The level, if k is the normal quantile for one.
    pub level: Option<f64>,
}

const ROW: &str = "each row";
const CAPTION: &str = "a caption";
const FLAGS: [&str; 2] = ["--coverage-factor", "--limits-level"];

impl Factor {
    fn of(k: Option<f64>, origin: &'static str) -> Option<Self> {
        k.map(|k| Self { k, origin, level: None })
    }

    fn of_level(level: Option<f64>, origin: &'static str) -> Option<Self> {
        level.map(|level| Self { k: SQRT_2 * erf_inv(level), origin, level: Some(level) })
    }

    /// 2 stands for 1.96, and a row's own k for Student's t at a level.
    fn agrees(self, other: Self) -> bool {
        (self.k - other.k).abs() <= 0.025 * self.k
            || (self.origin == ROW && other.level.is_some() && self.k > other.k)
    }
}

impl Cells<'_> {
    /// k for an uncertainty in a cell, or for limits around it. `None` if it needs one and has none.
    pub fn coverage(
        &mut self,
        row: &Row,
        outcome: &Outcome,
        source: &Source,
        cell: Cell,
        are_limits: bool,
    ) -> Result<Option<Factor>> {
        let is_standard = source.kind == Kind::Standard;
        // Beside a U, the k is that of the U.
        let is_beside = is_standard
            && (self.has_expanded || outcome.sources.iter().any(|other| other.kind == Kind::Expanded));
        let in_row = self.factor_in_row(row, outcome)?.filter(|_| !is_beside);
        let (caption, line) = (&self.caption.0, self.caption.1);
        let only = caption.factors.first().copied().filter(|k| caption.factors.len() == 1 && !k.is_nan());
        // A caption that speaks of both kinds leaves a plain "uncertainty" open.
        let is_of_others =
            is_beside || (caption.is_standard && source.kind < Kind::Expanded && only != Some(1.0));
        let levels =
            [Factor::of_level(source.level, "its heading"), Factor::of_level(caption.level, CAPTION)];
        let stated = [
            Factor::of(in_row, ROW),
            Factor::of(source.factor.or(is_standard.then_some(1.0)), "its heading"),
            Factor::of(only.filter(|_| !is_of_others), CAPTION),
        ];
        let mut stated = stated.into_iter().chain(levels.into_iter().filter(|_| are_limits)).flatten();
        let flags = [
            Factor::of(self.options.coverage_factor, FLAGS[0]),
            Factor::of_level(self.options.limits_level.filter(|_| are_limits), FLAGS[1]),
        ];
        let fills = (0..2).rev().find(|&flag| flags[flag].is_some()).filter(|_| caption.factors.len() < 2);
        let (first, is_plain) = (stated.next(), source.kind == Kind::Unstated && !caption.speaks());
        let Some(used) = first.or(fills.and_then(|flag| flags[flag])) else {
            return Ok(Factor::of(is_plain.then_some(1.0), ""));
        };
        let conflict = |other: &str| {
            let hint = if is_standard {
                " Head it U if it is expanded; as it is headed, it is a standard uncertainty."
            } else {
                " Correct one of them."
            };
            let (text, heading) = (quoted(cell.text), quoted(&self.table.own_heading(source.column).text));
            cell.place.blame(invalid(format!(
                "{text} under {heading} has k = {} by {}, but {other}.{hint}",
                used.k, used.origin
            )))
        };
        let says = |other: Factor| {
            format!(
                "k = {} by {}",
                other.k,
                if other.origin == CAPTION { line.to_string() } else { other.origin.to_owned() }
            )
        };
        if let Some(other) = stated.find(|&other| !used.agrees(other)) {
            return Err(conflict(&says(other)));
        }
        // The user's word settles a caption that gives no number.
        let is_settled = caption.factors.is_empty() && flags[0].is_some();
        if !(is_of_others
            || is_settled
            || caption.admits(used.k)
            || used.origin == ROW && caption.factors.is_empty())
        {
            return Err(conflict(&format!("{line} speaks of other, or expanded, uncertainties")));
        }
        let conflicts = flags.map(|flag| {
            flag.filter(|&flag| !is_beside && !used.agrees(flag)).map(|flag| conflict(&says(flag)))
        });
        for ((filler, conflict), name) in self.fillers.iter_mut().zip(conflicts).zip(FLAGS) {
            filler.is_used |= used.origin == name;
            filler.conflict = filler.conflict.take().or(conflict);
        }
        Ok(Some(used))
    }

    /// The coverage factor that a row states for an outcome.
    fn factor_in_row(&mut self, row: &Row, outcome: &Outcome) -> Result<Option<f64>> {
        let Some((column, cell)) = outcome.factor.map(|column| (column, row.cell(column))) else {
            return Ok(None);
        };
        self.mark(column, "coverage factor");
        match self.number(cell)? {
            Some(k) if k <= 0.0 => {
                refuse!(cell.place => "{k} is not a coverage factor. Give one above 0, such as 2.")
            }
            k => Ok(k),
        }
    }

    /// After all rows: refuses a flag that filled no gap and contradicts the file, and a caption that was not applied.
    pub fn check_statements(&mut self, outcomes: &[Outcome]) -> Result<()> {
        let is_given =
            [self.options.coverage_factor.is_some_and(|k| k != 1.0), self.options.limits_level.is_some()];
        for (filler, flag) in self.fillers.iter().zip(0..).filter(|(filler, _)| !filler.is_used) {
            filler.conflict.clone().map_or(Ok(()), Err)?;
            if is_given[flag] {
                self.reading
                    .warn_unused(format!("{} was not used: nothing in the file lacks it.", FLAGS[flag]));
            }
        }
        let is_clear = |outcome: &Outcome| {
            let is_said = |s: &Source| {
                s.measure != Measure::Absolute
                    || self.table.headings[s.column].absolute
                    || self.table.mostly(s.column, |text| text.ends_with('%'))
            };
            outcome.uncertainties().any(is_said) || outcome.uncertainties().next().is_none()
        };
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
    pub fn range(
        &self,
        row: &Row,
        outcome: &Outcome,
        source: &Source,
        whole: Option<f64>,
    ) -> Option<[f64; 2]> {
        let (stated, x) = (self.parsed(row.cell(source.column))?, self.parsed(row.cell(outcome.value))?);
        let whole = stated.percent.then_some(100.0).or(source.whole()).or(whole);
        let scale = whole.map_or(1.0, |whole| x.number.value.abs() / whole);
        let [least, most] =
            [-0.5, 0.5].map(|side| scale * (stated.number.value.abs() + side * stated.step).max(0.0));
        let in_row = outcome.factor.and_then(|column| self.parsed(row.cell(column))).map(|k| k.number.value);
        Some(match (source.kind, source.factor.or(in_row)) {
            (Kind::Variance, _) => [least.sqrt(), most.sqrt()],
            (Kind::Standard, _) | (Kind::Unstated, None) => [least, most],
            (_, Some(k)) => [least / k, most / k],
            // From a normal 90 % to Student's t with two degrees of freedom at 95 %.
            (_, None) => [least / 4.3, most / 1.6],
        })
    }
}
