//! How the studies that were read become a `Spec`, for all outcomes or for one.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::between::Between;
use super::covariates::Covariates;
use super::record::{Link, Measurement, Record, Records, Report};
use crate::error::Result;
use crate::model::{self, Spec};
use crate::numeric::memory;
use crate::progress;
use crate::read::cells::grid::quoted;
use crate::read::options::{Options, Repeats};
use crate::read::reading::Reading;
use crate::read::refusal::refuse;

/// A bound on the memory that a study takes in a spec and on the way there, besides its matrix.
const BYTES_PER_STUDY: usize = 512;

/// All that the files hold.
pub struct Studies {
    pub records: Records,
    pub covariates: Covariates,
    pub between: Between,
    pub options: Options,
}

impl Studies {
    /// Gives the outcomes the names and units of the flags, and `x1`, `x2`, ... where they have none.
    pub fn name_outcomes(&mut self) -> Result<()> {
        let (p, names, units) =
            (self.records.outcomes.len(), &self.options.outcome_names, &self.options.outcome_units);
        if ![0, p].contains(&names.len()) {
            refuse!("--outcome-names gives {} names for {p} outcomes. Give one for each.", names.len());
        }
        if ![0, 1, p].contains(&units.len()) {
            refuse!(
                "--outcome-units gives {} units for {p} outcomes. Give one for each, or one for all.",
                units.len()
            );
        }
        let mut taken = HashSet::new();
        for (j, outcome) in self.records.outcomes.iter_mut().enumerate() {
            let name = names.get(j).unwrap_or(&outcome.name).trim();
            let name = if name.is_empty() { format!("x{}", j + 1) } else { name.to_owned() };
            if !taken.insert(name.clone()) {
                refuse!("two outcomes are called {}. Name them apart with --outcome-names.", quoted(&name));
            }
            outcome.unit = units.get(j).or(units.first()).unwrap_or(&outcome.unit).trim().to_owned();
            outcome.name = name;
        }
        Ok(())
    }

    /// The spec of all outcomes.
    pub fn joint(&self, reading: &mut Reading) -> Result<Spec> {
        let mut assumed = 0;
        let spec = self.spec(0..self.records.outcomes.len(), true, &mut assumed)?;
        match self.options.correlation {
            Some(_) if assumed == 0 => reading.note("--correlation was not needed.".to_owned()),
            Some(r) => reading.note(format!("the correlation {r} was assumed for {assumed} unreported.")),
            None if assumed > 0 => reading.note("the outcomes were taken as uncorrelated; --paired says that equal replicates were measured together.".to_owned()),
            None => {}
        }
        Ok(spec)
    }

    /// The spec of one outcome, with the studies that report it.
    pub fn alone(&self, outcome: usize) -> Result<Spec> {
        match &model::element(&self.records.outcomes, outcome, "outcome")?.refusal {
            Some(error) => Err(error.clone()),
            None => self.spec(outcome..outcome + 1, false, &mut 0),
        }
    }

    /// A row of totals can have any label, or none.
    pub fn warn_of_total(&self, reading: &mut Reading) {
        let [_, _, .., last] = &self.records.studies[..] else { return };
        let is_total = |reports: &[Report]| {
            let Some((total, others)) = reports.split_last() else { return false };
            let is_sum = |part: fn(&Measurement) -> f64| {
                let sum: f64 =
                    others.iter().map(|report| part(&report.measurement)).filter(|x| !x.is_nan()).sum();
                (part(&total.measurement) - sum).abs() <= 1e-6 * sum.abs()
            };
            total.study + 1 == self.records.studies.len()
                && total.included
                && is_sum(|m| m.x)
                && (is_sum(|m| m.u) || is_sum(|m| m.variance))
        };
        if self.records.outcomes.iter().all(|outcome| is_total(&outcome.reports)) {
            reading.warn(format!(
                "{}: study {} is the sum of the others. If it is a total, delete it.",
                last.place,
                quoted(&last.label)
            ));
        }
    }

    /// `assumed` counts the pairs that have an assumed correlation.
    fn spec(&self, outcomes: Range<usize>, is_joint: bool, assumed: &mut usize) -> Result<Spec> {
        let (chosen, p) = (&self.records.outcomes[outcomes.clone()], outcomes.len());
        let mut reports = memory::with_capacity(chosen.iter().map(|outcome| outcome.reports.len()).sum())?;
        for (j, outcome) in chosen.iter().enumerate() {
            reports.extend(
                outcome
                    .reports
                    .iter()
                    .filter(|report| is_joint || !report.measurement.x.is_nan())
                    .map(|report| (j, report)),
            );
        }
        reports.sort_unstable_by_key(|&(j, report)| (report.study, j));
        let studies = || reports.chunk_by(|a, b| a.1.study == b.1.study);
        let room = |reports: &[(usize, &Report)]| {
            BYTES_PER_STUDY + 8 * p * (p + 1) + 3 * self.records.studies[reports[0].1.study].label.len()
        };
        memory::probe(studies().map(room).sum())?;

        let mut spec = Spec::new(p)?;
        chosen
            .iter()
            .enumerate()
            .try_for_each(|(j, outcome)| spec.set_outcome(j, &outcome.name, &outcome.unit))?;
        match self.options.repeats {
            Some(Repeats::Independent) => spec.set_repeats(model::Repeats::Independent)?,
            Some(Repeats::SameLaboratory) => spec.set_repeats(model::Repeats::SameLaboratory)?,
            Some(Repeats::Replicates) | None => {}
        }
        let (mut positions, mut points) = (HashMap::new(), Vec::new());
        for reports in studies() {
            progress::work(100 * reports.len() * reports.len() + 2_000)?;
            let (first, index) = (reports[0].1, positions.len());
            let record = &self.records.studies[first.study];
            self.check_alike(record, reports)?;
            let mut measurements = vec![Measurement::MISSING; p];
            reports.iter().for_each(|&(j, report)| measurements[j] = report.measurement);
            let x: Vec<f64> = measurements.iter().map(|measurement| measurement.x).collect();
            if (record.is_incomplete || self.options.has_replicates()) && x.iter().all(|x| x.is_nan()) {
                continue;
            }
            let cov = self.covariance(record, &measurements, assumed)?;
            spec.add_study(Some(&record.label), &x, &cov).map_err(|error| error.at(record.place))?;
            spec.set_included(index, first.included)?;
            spec.set_study_dof(
                index,
                reports.iter().map(|(_, report)| report.dof).fold(f64::INFINITY, f64::min),
            )?;
            positions.insert(first.study, index);
            points.push(&first.covariates[..]);
        }
        self.covariates.add_to(&mut spec, &points)?;
        spec.drop_empty_levels();
        self.between.add_to(&mut spec, outcomes, &positions)?;
        Ok(spec)
    }

    /// In a joint fit, a study is included or not as a whole, and has one value of each covariate.
    fn check_alike(&self, record: &Record, reports: &[(usize, &Report)]) -> Result<()> {
        let (first, label) = (reports[0].1, || quoted(&record.label));
        if let Some((_, report)) = reports.iter().find(|(_, report)| report.included != first.included) {
            refuse!(
                "{}: study {} is included in one row and excluded in another. Mark all alike, delete a row to leave \
                 out one outcome, or give --separately.",
                report.place,
                label()
            );
        }
        if let Some((_, report)) = reports.iter().find(|(_, report)| report.covariates != first.covariates) {
            refuse!(
                "{}: study {} has other covariates here than in {}. Give its rows the same, or give --separately.",
                report.place,
                label(),
                first.place
            );
        }
        Ok(())
    }

    /// Uᵢ
    fn covariance(
        &self,
        study: &Record,
        measurements: &[Measurement],
        assumed: &mut usize,
    ) -> Result<Vec<f64>> {
        let (p, hints) = (measurements.len(), &self.records.hints);
        let correlation = self.options.correlation.or(self.options.has_replicates().then_some(0.0));
        let mut cov = vec![0.0; p * p];
        for (i, a) in measurements.iter().enumerate() {
            cov[i * p + i] = a.variance;
            for (j, b) in measurements[..i].iter().enumerate() {
                let is_needed = !a.x.is_nan() && !b.x.is_nan() && a.u > 0.0 && b.u > 0.0;
                cov[i * p + j] = match (study.links.get(&(i, j)), correlation, &hints.unused_correlations) {
                    (Some(&Link::Covariance(covariance)), ..) => covariance,
                    (Some(&Link::Correlation(r)), ..) => (a.u * b.u) * r,
                    (None, ..) if !is_needed => 0.0,
                    (None, Some(r), None) => {
                        *assumed += 1;
                        (a.u * b.u) * r
                    }
                    (None, _, unused) => {
                        let usual = "Add it, assume one with --correlation R (0 if they are independent), or give --separately.";
                        let possible = hints
                            .possible_correlation
                            .as_ref()
                            .map_or(usual.to_owned(), |hint| format!("{hint} Otherwise: {usual}"));
                        refuse!(
                            "{}: study {} reports {} and {} but not their correlation. {}",
                            study.place,
                            quoted(&study.label),
                            self.records.outcomes[j].name,
                            self.records.outcomes[i].name,
                            unused.as_ref().unwrap_or(&possible)
                        )
                    }
                };
                cov[j * p + i] = cov[i * p + j];
            }
        }
        Ok(cov)
    }
}
