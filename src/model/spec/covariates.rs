//! The covariates of the studies.

use super::studies::{Covariate, Spec, checked_text, element};
use crate::error::{Result, refuse};
use crate::limits::MAX_COVARIATES;
use crate::numeric::memory;

impl Spec {
    /// Adds a covariate, on which each outcome gets its own slope. It needs a value for every study, the excluded ones
    /// too, so add the studies first.
    pub fn add_covariate(&mut self, name: &str, values: &[f64]) -> Result<()> {
        let name = checked_text(name, "a covariate's name")?;
        if name.is_empty() || self.covariates.iter().any(|covariate| covariate.name == name) {
            refuse!(
                InvalidArgument,
                "the covariate name {name:?} is empty or taken. Give each covariate its own."
            );
        }
        if self.covariates.len() == MAX_COVARIATES {
            refuse!(
                LimitExceeded,
                "covariate {name:?}: the limit is {MAX_COVARIATES} covariates. Use fewer."
            );
        }
        if values.len() != self.studies.len() {
            refuse!(
                InvalidArgument,
                "covariate {name:?} has {} values for {} studies. Give one for each.",
                values.len(),
                self.studies.len()
            );
        }
        if let Some(study) = values.iter().position(|value| !(value * value).is_finite()) {
            refuse!(
                InvalidData,
                "study {:?}: its covariate {name:?} is missing or not a finite number. Give every study one.",
                self.studies[study].label()
            );
        }
        let values = memory::collect(values.iter().copied())?;
        self.covariates.push(Covariate { name, values, reference_point: None });
        Ok(())
    }

    /// Sets the value of a covariate (counted from 0) at which μ is the consensus.
    pub fn set_reference_point(&mut self, covariate: usize, value: f64) -> Result<()> {
        let name = self.covariate_name(covariate)?;
        if !(value * value).is_finite() {
            refuse!(
                InvalidArgument,
                "the reference point of covariate {name:?} is {value}. Give a finite number."
            );
        }
        self.covariates[covariate].reference_point = Some(value);
        Ok(())
    }

    /// The number of covariates.
    pub fn covariates(&self) -> usize {
        self.covariates.len()
    }

    /// The name of a covariate, counted from 0.
    pub fn covariate_name(&self, covariate: usize) -> Result<&str> {
        Ok(&element(&self.covariates, covariate, "covariate")?.name)
    }

    /// Its value for each study.
    pub fn covariate_values(&self, covariate: usize) -> Result<&[f64]> {
        let Covariate { name, values, .. } = element(&self.covariates, covariate, "covariate")?;
        if let Some(study) = self.studies.get(values.len()) {
            refuse!(
                InvalidData,
                "study {:?}: it has no value of the covariate {name:?}. Add all studies before the covariates.",
                study.label()
            );
        }
        Ok(values)
    }

    /// Its reference point: the one that was set, or else its plain mean over the included studies.
    pub fn reference_point(&self, covariate: usize) -> Result<f64> {
        let mean = self.covariate_mean(covariate)?;
        Ok(self.covariates[covariate].reference_point.unwrap_or(mean))
    }

    /// The name of a covariate whose reference point was not set, and so moves with the included studies.
    pub(crate) fn covariate_without_point(&self) -> Option<&str> {
        self.covariates
            .iter()
            .find(|covariate| covariate.reference_point.is_none())
            .map(|covariate| &covariate.name[..])
    }

    /// Takes the indicators of levels that only excluded studies have out of the design, as the included studies cannot
    /// give their slopes. Those excluded studies then have no degree of equivalence.
    pub(crate) fn drop_empty_levels(&mut self) {
        let is_empty = |covariate: &mut Covariate| {
            let mut values = covariate.values.iter().zip(&self.studies);
            covariate.values.contains(&1.0)
                && covariate.reference_point.is_none_or(|point| point == 0.0)
                && values.all(|(&value, study)| value == 0.0 || (value == 1.0 && !study.is_included()))
        };
        self.empty_levels.extend(self.covariates.extract_if(.., is_empty));
    }

    /// The name of each of those indicators, with its value for each study.
    pub(crate) fn empty_levels(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.empty_levels.iter().map(|level| (&level.name[..], &level.values[..]))
    }

    /// The name of such a level, if a study has one.
    pub(crate) fn empty_level(&self, study: usize) -> Option<&str> {
        self.empty_levels().find(|(_, values)| values.get(study) == Some(&1.0)).map(|(name, _)| name)
    }

    /// Whether the indicator with this name is 1 for a study, be it in the design or not.
    pub(crate) fn has_level(&self, study: usize, name: &str) -> bool {
        let mut all = self.covariates.iter().chain(&self.empty_levels);
        all.any(|indicator| indicator.name == name && indicator.values.get(study) == Some(&1.0))
    }

    pub(crate) fn covariate_mean(&self, covariate: usize) -> Result<f64> {
        let values = self.covariate_values(covariate)?.iter().zip(&self.studies);
        let sum: f64 = values.filter(|(_, study)| study.is_included()).map(|(value, _)| value).sum();
        Ok(sum / self.included().count() as f64)
    }
}
