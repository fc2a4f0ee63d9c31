//! The studies as they were read, and how they become a `Spec`.

use std::collections::{BTreeMap, HashMap};

use crate::Spec;

use super::Reading;
use super::grid::{Place, quoted};
use super::options::Options;
use super::refusal::refuse;
use super::uncertainty::Measurement;
use crate::error::{Error, Result};

/// How two outcomes of one study are related.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Link {
    Correlation(f64),
    Covariance(f64),
}

/// One study.
pub struct Record {
    pub label: String,
    /// Of its label, or of its first value.
    pub place: Place,
    pub measurements: Vec<Measurement>,
    /// By pair of outcomes, the larger index first.
    pub links: BTreeMap<(usize, usize), Link>,
    pub included: bool,
    pub dof: f64,
}

impl Record {
    /// Names this study in a error.
    pub fn blame(&self, error: Error) -> Error {
        error.at(format!("study {}", quoted(&self.label)))
    }

    /// Records a link, which may repeat but not contradict an earlier one.
    pub fn link(&mut self, (i, j): (usize, usize), link: Link, place: Place) -> Result<()> {
        if self.links.insert((i.max(j), i.min(j)), link).is_some_and(|earlier| earlier != link) {
            refuse!("{place}: another correlation or covariance was given for this pair. Keep one.");
        }
        Ok(())
    }
}

/// All that a file holds.
pub struct Records {
    /// The name, which may be empty, and the unit.
    pub outcomes: Vec<(String, String)>,
    pub studies: Vec<Record>,
}

impl Records {
    pub fn into_spec(mut self, options: &Options, reading: &mut Reading) -> Result<Spec> {
        self.exclude(options)?;
        self.warn_of_total(reading);
        let mut spec = Spec::new(self.outcomes.len())?;
        self.name_outcomes(&mut spec, options)?;
        let mut assumed = 0;
        for (index, study) in self.studies.iter().enumerate() {
            let x: Vec<f64> = study.measurements.iter().map(|measurement| measurement.x).collect();
            let cov = covariance(study, &spec, options.correlation, &mut assumed)?;
            let at_study = |error: Error| error.at(study.place);
            spec.add_study(Some(&study.label), &x, &cov).map_err(at_study)?;
            spec.set_included(index, study.included)?;
            spec.set_study_dof(index, study.dof)?;
        }
        match options.correlation {
            Some(_) if assumed == 0 => reading.note("--correlation was not needed.".to_owned()),
            Some(r) => reading.note(format!("the correlation {r} was assumed for {assumed} unreported.")),
            None => {}
        }
        Ok(spec)
    }

    /// The position of each label.
    pub fn positions(&self) -> HashMap<String, usize> {
        self.studies.iter().enumerate().map(|(index, study)| (study.label.clone(), index)).collect()
    }

    fn exclude(&mut self, options: &Options) -> Result<()> {
        let positions = self.positions();
        for label in &options.exclude {
            let Some(&index) = positions.get(label) else {
                let some: Vec<String> =
                    self.studies.iter().take(20).map(|study| quoted(&study.label)).collect();
                let more = if self.studies.len() > some.len() { ", ..." } else { "" };
                refuse!(
                    "--exclude: no study is labelled {}. There are {}{more}.",
                    quoted(label),
                    some.join(", ")
                );
            };
            self.studies[index].included = false;
        }
        Ok(())
    }

    /// A row of totals can have any label, or none.
    fn warn_of_total(&self, reading: &mut Reading) {
        let [others @ .., last] = &self.studies[..] else { return };
        let is_sum = |j: usize, part: fn(&Measurement) -> f64| {
            let sum: f64 =
                others.iter().map(|study| part(&study.measurements[j])).filter(|x| !x.is_nan()).sum();
            (part(&last.measurements[j]) - sum).abs() <= 1e-6 * sum.abs()
        };
        let is_total = (0..self.outcomes.len())
            .all(|j| is_sum(j, |m| m.x) && (is_sum(j, |m| m.u) || is_sum(j, |m| m.variance)));
        if others.len() > 1 && last.included && is_total {
            reading.warn(format!(
                "{}: study {} is the sum of the others. If it is a total, delete it.",
                last.place,
                quoted(&last.label)
            ));
        }
    }

    fn name_outcomes(&self, spec: &mut Spec, options: &Options) -> Result<()> {
        let (p, names, units) = (self.outcomes.len(), &options.outcome_names, &options.outcome_units);
        if ![0, p].contains(&names.len()) {
            refuse!("--outcome-names gives {} names for {p} outcomes. Give one for each.", names.len());
        }
        if ![0, 1, p].contains(&units.len()) {
            refuse!(
                "--outcome-units gives {} units for {p} outcomes. Give one for each, or one for all.",
                units.len()
            );
        }
        let mut taken = Vec::new();
        for (j, (name, unit)) in self.outcomes.iter().enumerate() {
            let name = names.get(j).unwrap_or(name).trim();
            let name = if name.is_empty() { format!("x{}", j + 1) } else { name.to_owned() };
            if taken.contains(&name) {
                refuse!("two outcomes are called {}. Name them apart with --outcome-names.", quoted(&name));
            }
            spec.set_outcome(j, &name, units.get(j).or(units.first()).unwrap_or(unit).trim())?;
            taken.push(name);
        }
        Ok(())
    }
}

/// Uᵢ. `assumed` counts the pairs for which `correlation` stood in.
fn covariance(
    study: &Record,
    spec: &Spec,
    correlation: Option<f64>,
    assumed: &mut usize,
) -> Result<Vec<f64>> {
    let p = study.measurements.len();
    let mut cov = vec![0.0; p * p];
    for (i, a) in study.measurements.iter().enumerate() {
        cov[i * p + i] = a.variance;
        for (j, b) in study.measurements[..i].iter().enumerate() {
            let is_needed = !a.x.is_nan() && !b.x.is_nan() && a.u > 0.0 && b.u > 0.0;
            cov[i * p + j] = match (study.links.get(&(i, j)), correlation) {
                (Some(&Link::Covariance(covariance)), _) => covariance,
                (Some(&Link::Correlation(r)), _) => (a.u * b.u) * r,
                (None, _) if !is_needed => 0.0,
                (None, Some(r)) => {
                    *assumed += 1;
                    (a.u * b.u) * r
                }
                (None, None) => refuse!(
                    "{}: study {} reports {} and {} but not their correlation. Add it, or assume one with \
                     --correlation R (0 if they are independent).",
                    study.place,
                    quoted(&study.label),
                    spec.outcome_name(j)?,
                    spec.outcome_name(i)?
                ),
            };
            cov[j * p + i] = cov[i * p + j];
        }
    }
    Ok(cov)
}
