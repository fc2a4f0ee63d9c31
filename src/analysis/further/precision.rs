//! Repeatability and reproducibility from the replicates of the included laboratories, and Mandel's h and k (ISO 5725-2).

use std::cmp::Reverse;

use statrs::function::beta::beta_reg;

use super::finished::Finished;
use crate::Spec;
use crate::analysis::warnings::Warnings;
use crate::error::Result;
use crate::lists::{Listed, groups};
use crate::model::Replicates;
use crate::numeric::memory;
use crate::tabular::rounding::Rounding;
use crate::tabular::{Number, Rows, Seen, Table};

/// Beyond its limit at the first level a laboratory is a straggler, and beyond that at the second an outlier.
const LEVELS: [f64; 2] = [0.05, 0.01];

/// The digits of a standard deviation.
const DIGITS: u32 = 3;

/// One laboratory's replicates of one outcome.
#[derive(Clone, Copy)]
struct Cell {
    study: usize,
    mean: f64,
    replicates: Replicates,
}

/// Each outcome that has any, with its cells.
fn cells(spec: &Spec) -> Result<Vec<(usize, Vec<Cell>)>> {
    let mut all = Vec::new();
    for j in
        (0..spec.outcomes()).filter(|&j| spec.studies().iter().any(|study| study.replicates(j).is_some()))
    {
        let mut cells = memory::with_capacity(spec.studies().len())?;
        cells.extend(spec.studies().iter().enumerate().filter(|(_, own)| own.is_included()).filter_map(
            |(study, own)| Some(Cell { study, mean: own.values()[j], replicates: own.replicates(j)? }),
        ));
        all.extend((!cells.is_empty()).then_some((j, cells)));
    }
    Ok(all)
}

struct Precision {
    outcome: usize,
    laboratories: usize,
    readings: usize,
    mean: f64,
    /// s_r
    within: f64,
    /// s_L
    between: f64,
    /// The s_L that these readings could have hidden (ISO Guide 35).
    floor: f64,
}

impl Precision {
    /// The one-way analysis of variance.
    fn new(outcome: usize, cells: &[Cell]) -> Self {
        let sum = |term: &dyn Fn(f64, f64) -> f64| {
            cells.iter().map(|cell| term(cell.replicates.n(), cell.mean)).sum::<f64>()
        };
        let (labs, total, first) = (cells.len() as f64, sum(&|n, _| n), cells[0].mean);
        let mean = first + sum(&|n, x| n * (x - first)) / total;
        let within = Replicates::repeatability(cells.iter().map(|cell| cell.replicates));
        let of_means = sum(&|n, x| n * (x - mean) * (x - mean)) / (labs - 1.0);
        let variance = (of_means - within * within) * (labs - 1.0) / (total - sum(&|n, _| n * n) / total);
        Self {
            outcome,
            laboratories: cells.len(),
            readings: total as usize,
            mean,
            within,
            between: if variance < 0.0 { 0.0 } else { variance.sqrt() },
            floor: within * (labs / total).sqrt() * (2.0 / (total - labs)).sqrt().sqrt(),
        }
    }

    /// s_R
    fn reproducibility(&self) -> f64 {
        libm::hypot(self.within, self.between)
    }
}

pub fn precision(finished: &Finished, _: &mut Warnings) -> Result<Option<Table<'static>>> {
    let (spec, origins) = (finished.spec, finished.spec.origins.clone());
    let rows = cells(spec)?.iter().map(|(j, cells)| Precision::new(*j, cells)).listed();
    let size = |size: f64| Number::significant(size, DIGITS);
    Ok(Rows::new("Precision", Seen::Always, rows)
        .outcome(finished.labels, |row| row.outcome)
        .integer("laboratories", "", |row| Some(row.laboratories))
        .integer("readings", "", |row| Some(row.readings))
        .number("mean", "of all readings", move |row| {
            let rounding = Rounding::new(row.mean, row.within.max(row.reproducibility()), DIGITS);
            Number::rounded(row.mean, rounding).from(origins[row.outcome])
        })
        .number("s_r", "repeatability standard deviation", move |row| size(row.within))
        .number("s_L", "that between laboratories", move |row| size(row.between))
        .number("s_R", "reproducibility standard deviation", move |row| size(row.reproducibility()))
        .number("s_L_floor", "the s_L that so few readings can hide", move |row| size(row.floor))
        .headed("floor")
        .note((spec.covariates() > 0).then(|| "The covariates are not taken out of s_L.".to_owned()))
        .table())
}

/// One of Mandel's statistics, and its limit at each level.
#[derive(Clone, Copy)]
struct Statistic {
    value: f64,
    limits: [f64; 2],
}

impl Statistic {
    fn grade(self) -> &'static str {
        ["", "straggler", "outlier"][self.limits.iter().filter(|&&limit| self.value.abs() > limit).count()]
    }
}

/// h and k of each cell.
fn statistics(cells: &[Cell]) -> impl Iterator<Item = [Statistic; 2]> {
    let (labs, first) = (cells.len() as f64, cells[0].mean);
    let centre = cells.iter().map(|cell| cell.mean - first).sum::<f64>() / labs;
    let offset = move |cell: &Cell| cell.mean - first - centre;
    let sd = (cells.iter().map(|cell| offset(cell) * offset(cell)).sum::<f64>() / (labs - 1.0)).sqrt();
    // L h² / (L − 1)² and k² / L have beta laws, from which the standard's formulas in t and F follow.
    let h_limits =
        LEVELS.map(|level| (labs - 1.0) * (beta_point(0.5, (labs - 2.0) / 2.0, level) / labs).sqrt());

    let repeated = cells.iter().map(|cell| cell.replicates).filter(|own| own.count > 1).listed();
    let (squares, spreads) = (repeated.iter().map(|own| own.sd * own.sd).sum::<f64>(), repeated.len() as f64);
    let alike = groups(repeated, &|own| own.count.to_string());
    let usual = alike.iter().max_by_key(|all| (all.len(), Reverse(all[0].count)));
    let dof = usual.map_or(0, |all| all[0].count - 1) as f64;
    let k_limits =
        LEVELS.map(|level| (spreads * beta_point(dof / 2.0, (spreads - 1.0) * dof / 2.0, level)).sqrt());
    cells.iter().map(move |cell| {
        let k = cell.replicates.sd / (squares / spreads).sqrt();
        [Statistic { value: offset(cell) / sd, limits: h_limits }, Statistic { value: k, limits: k_limits }]
    })
}

/// The point that a beta variable exceeds with this probability; NaN if there is no such law.
fn beta_point(a: f64, b: f64, probability: f64) -> f64 {
    if a <= 0.0 || b <= 0.0 {
        return f64::NAN;
    }
    let halve = |(low, high): (f64, f64), _| match low.midpoint(high) {
        middle if beta_reg(a, b, middle) < 1.0 - probability => (middle, high),
        middle => (low, middle),
    };
    (0..40).fold((0.0, 1.0), halve).1
}

pub fn mandel(finished: &Finished, _: &mut Warnings) -> Result<Option<Table<'static>>> {
    let mut rows = Vec::new();
    for (j, cells) in cells(finished.spec)? {
        memory::reserve(&mut rows, cells.len())?;
        rows.extend(cells.iter().zip(statistics(&cells)).map(|(&cell, both)| (j, cell, both)));
    }
    let mut table = Rows::new("Mandel's statistics", Seen::Verbose, rows);
    table
        .outcome(finished.labels, |row| row.0)
        .study("laboratory", finished.labels, |row| row.1.study)
        .integer("n", "readings", |row| Some(row.1.replicates.count))
        .number("s", "their standard deviation", |row| Number::significant(row.1.replicates.sd, DIGITS));
    let meanings = [
        "the offset of its mean, in standard deviations of the means",
        "s over the root mean square of all s",
    ];
    let grades = "a straggler is beyond the limit at 5 %, and an outlier beyond that at 1 %";
    for (which, name) in ["h", "k"].into_iter().enumerate() {
        let grade = move |row: &(_, _, [Statistic; 2])| row.2[which].grade().to_owned();
        table
            .number(name, meanings[which], move |row| Number::ratio(row.2[which].value))
            .text(format!("{name}_grade"), grades, grade)
            .headed(format!("by {name}"));
        for (at, percent) in LEVELS.map(|level| 100.0 * level).into_iter().enumerate() {
            table
                .number(format!("{name}_limit_{percent}"), "", move |row| {
                    Number::ratio(row.2[which].limits[at])
                })
                .headed(format!("{name} at {percent} %"))
                .seen(Seen::Saved);
        }
    }
    Ok(table.table())
}
