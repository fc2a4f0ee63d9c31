//! How the studies that were read become a `Spec`, for the outcomes of one group or for one of them.

use std::collections::HashMap;

use super::between::Between;
use super::covariates::Covariates;
use super::record::{Link, Measurement, Record, Records, Report, Series};
use crate::error::Result;
use crate::model::{self, Spec};
use crate::numeric::exact::Exact;
use crate::numeric::memory;
use crate::progress;
use crate::read::notation::number::Number;
use crate::read::options::{Options, Repeats};
use crate::read::reading::Covariate;
use crate::read::refusal::{quoted, refuse};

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
    /// The spec of these series, and where its covariates came from. Only a joint one keeps a study without values.
    pub fn spec(&self, series: &[Series], is_joint: bool) -> Result<(Spec, Vec<Covariate>)> {
        series
            .iter()
            .filter_map(|series| series.refusal.clone())
            .min_by_key(|error| error.cell)
            .map_or(Ok(()), Err)?;
        let (p, mut reports) =
            (series.len(), memory::with_capacity(series.iter().map(|series| series.reports.len()).sum())?);
        for (j, series) in series.iter().enumerate() {
            reports.extend(
                series
                    .reports
                    .iter()
                    .filter(|report| is_joint || !report.measurement.x.value.is_nan())
                    .map(|report| (j, report)),
            );
        }
        reports.sort_unstable_by_key(|&(j, report)| (report.study, j));
        let studies = || {
            reports
                .chunk_by(|a, b| a.1.study == b.1.study)
                .map(|own| (&self.records.studies[own[0].1.study], own))
        };
        memory::probe(
            studies().map(|(record, _)| BYTES_PER_STUDY + 8 * p * (p + 1) + 3 * record.label.len()).sum(),
        )?;

        let mut spec = Spec::new(p)?;
        series
            .iter()
            .enumerate()
            .try_for_each(|(j, series)| spec.set_outcome(j, &series.name, &series.unit))?;
        spec.terms = series.iter().map(|series| series.terms.clone()).collect();
        spec.origins = series.iter().map(origin).collect();
        match self.options.repeats {
            Some(Repeats::Independent) => spec.set_repeats(model::Repeats::Independent)?,
            Some(Repeats::SameLaboratory) => spec.set_repeats(model::Repeats::SameLaboratory)?,
            Some(Repeats::Replicates) | None => {}
        }
        let (mut points, mut records) = (Vec::new(), Vec::new());
        for (record, reports) in studies() {
            progress::work(100 * reports.len() * reports.len() + 2_000)?;
            check_alike(record, reports)?;
            let mut measurements = vec![Measurement::missing(); p];
            reports.iter().for_each(|&(j, report)| measurements[j] = report.measurement);
            let less = |(x, origin): (Number, &Option<_>)| {
                origin.filter(|_| !x.value.is_nan()).map_or(x.value, |origin| x.exact().less(origin))
            };
            let x: Vec<f64> =
                measurements.iter().map(|measurement| measurement.x).zip(&spec.origins).map(less).collect();
            if (record.is_incomplete || self.options.has_replicates()) && x.iter().all(|x| x.is_nan()) {
                continue;
            }
            let mut covariance = self.covariance(record, series, &measurements)?;
            let mut dof =
                measurements.iter().map(|measurement| measurement.dof).fold(f64::INFINITY, f64::min);
            if self.options.paired && !self.options.ignores_dof && dof.is_finite() {
                dof = as_hotelling(&mut covariance, dof, &measurements, reports[0].1.included)
                    .map_err(|error| record.blame(error))?;
            }
            spec.add_study(Some(&record.label), &x, &covariance)
                .map_err(|error| record.place.blame(error))?;
            spec.set_included(points.len(), reports[0].1.included)?;
            spec.set_study_dof(points.len(), dof)?;
            spec.set_replicates(points.len(), |j| {
                measurements[j].replicates.map(|(replicates, _)| replicates)
            })?;
            spec.set_coverage_factors(
                points.len(),
                measurements.iter().map(|measurement| measurement.factor),
            )?;
            if measurements.iter().any(|measurement| !measurement.has_uncertainty) {
                spec.set_without_uncertainty(points.len());
            }
            points.push(&reports[0].1.covariates[..]);
            records.push(record);
        }
        let covariates = self.covariates.add_to(&mut spec, &points)?;
        spec.drop_empty_levels();
        let in_table = |error: crate::Error| {
            if self.between.name.is_empty() { error } else { error.at(&self.between.name) }
        };
        self.between.add_to(&mut spec, series).map_err(|error| in_table(error).elsewhere())?;
        check_sources(&spec, series, &records)?;
        Ok((spec, covariates))
    }

    /// Uᵢ
    fn covariance(
        &self,
        study: &Record,
        series: &[Series],
        measurements: &[Measurement],
    ) -> Result<Vec<f64>> {
        let (p, unused) = (measurements.len(), self.records.unused_correlations.as_deref());
        let assumed = self
            .options
            .correlation
            .or(self.options.has_replicates().then_some(0.0))
            .filter(|_| unused.is_none());
        let mut covariance = vec![0.0; p * p];
        for (i, a) in measurements.iter().enumerate() {
            covariance[i * p + i] = a.variance;
            for (j, b) in measurements[..i].iter().enumerate() {
                covariance[i * p + j] = match (
                    study.links.get(&(series[i].outcome, series[j].outcome)),
                    assumed,
                ) {
                    (Some(&Link::Covariance(stated)), _) => stated,
                    (Some(&Link::Correlation(r)), _) | (None, Some(r)) => (a.u * b.u) * r,
                    (None, None) if !a.needs_link(b) => 0.0,
                    (None, None) => refuse!(study.place =>
                        "study {} reports {} and {} but not their correlation. {}",
                        quoted(&study.label),
                        series[j].name,
                        series[i].name,
                        unused.unwrap_or("Add it, assume one with --correlation R (0 if they are independent), or give --separately.")
                    ),
                };
                covariance[j * p + i] = covariance[i * p + j];
            }
        }
        Ok(covariance)
    }

    /// How many pairs of values have no correlation in the files. If none, `--correlation` must agree with those.
    pub fn count_assumed(&self) -> Result<usize> {
        let (mut assumed, mut conflict) = (0, None);
        for group in self.records.series.chunk_by(|a, b| a.group == b.group).filter(|group| group.len() > 1) {
            let mut earlier = HashMap::<usize, Vec<(usize, &Measurement)>>::new();
            for (i, report) in
                group.iter().flat_map(|series| series.reports.iter().map(|report| (series.outcome, report)))
            {
                let (study, a) = (&self.records.studies[report.study], &report.measurement);
                let others = earlier.entry(report.study).or_default();
                for &(j, b) in others.iter().filter(|(_, b)| a.needs_link(b)) {
                    let r = study.links.get(&(i, j)).map(|link| match *link {
                        Link::Correlation(r) => r,
                        Link::Covariance(covariance) => covariance / (a.u * b.u),
                    });
                    assumed += usize::from(r.is_none());
                    conflict = conflict.or(r
                        .zip(self.options.correlation)
                        .filter(|(r, flag)| (r - flag).abs() > 1e-6)
                        .map(|r| (study, r)));
                }
                others.push((i, a));
            }
        }
        if let (0, Some((study, (r, flag)))) = (assumed, conflict) {
            refuse!(study.place =>
                "study {} has the correlation {r}, but --correlation says {flag} and fills no gap. Leave out the flag, \
                 or that column with --column.",
                quoted(&study.label)
            );
        }
        Ok(assumed)
    }
}

/// The mean of n paired readings of p outcomes is a t with n − p degrees of freedom, which are returned, and the scale
/// matrix U (n − 1) / (n − p). `dof` is n − 1, or Welch and Satterthwaite's in its place.
fn as_hotelling(
    covariance: &mut [f64],
    dof: f64,
    measurements: &[Measurement],
    is_included: bool,
) -> Result<f64> {
    let p = measurements.iter().filter(|measurement| measurement.u > 0.0).count().max(1);
    let left = dof + 1.0 - p as f64;
    if left < 1.0 && is_included {
        refuse!(
            "its paired readings are too few to show the covariance of {p} outcomes. Exclude it, leave out --paired, or \
             give --separately; --ignore-dof takes the covariance as known."
        );
    }
    let left = if left < 1.0 { dof } else { left };
    covariance.iter_mut().for_each(|entry| *entry *= dof / left);
    Ok(left)
}

/// Where doubles would lose digits that matter, a round number near the most precise included value.
fn origin(series: &Series) -> Option<Exact> {
    let included = series.reports.iter().filter(|report| report.included).map(|report| &report.measurement);
    // For a value without an uncertainty, its distance from the first stands in.
    let first = included.clone().find(|found| !found.x.value.is_nan())?.x;
    let sized = included
        .map(|found| (found.x, if found.has_uncertainty { found.u } else { found.x.less(first).abs() }));
    let coarse = sized.filter(|&(x, u)| u > 0.0 && x.is_coarse_for(u));
    let (x, u) = coarse.min_by(|a, b| a.1.total_cmp(&b.1).then(a.0.value.total_cmp(&b.0.value)))?;
    Some(x.exact().rounded(libm::log10(u).floor() as i32 + 3))
}

/// In a joint fit, a study is included or not as a whole, and has one value of each covariate.
fn check_alike(record: &Record, reports: &[(usize, &Report)]) -> Result<()> {
    let (first, label) = (reports[0].1, || quoted(&record.label));
    if let Some((_, report)) = reports.iter().find(|(_, report)| report.included != first.included) {
        refuse!(report.place =>
            "study {} is included for one outcome and excluded for another. Treat all alike, delete a value to leave \
             out one outcome, or give --separately.",
            label()
        );
    }
    if let Some((_, report)) = reports.iter().find(|(_, report)| report.covariates != first.covariates) {
        refuse!(report.place => "study {} has other covariates here than in {}. Give its rows the same, or give --separately.", label(), first.place);
    }
    Ok(())
}

/// A source that two outcomes of a study share correlates them, so their correlation cannot be 0 or assumed smaller.
fn check_sources(spec: &Spec, series: &[Series], records: &[&Record]) -> Result<()> {
    for (source, parts) in spec.sources() {
        let parts: Vec<_> = parts.collect();
        for parts in parts.chunk_by(|a, b| a.0.study == b.0.study) {
            for (&(a, one), &(b, other)) in
                parts.iter().enumerate().flat_map(|(at, a)| parts[..at].iter().map(move |b| (a, b)))
            {
                let (record, whole) = (
                    records[a.study],
                    spec.studies()[a.study].covariance()[a.outcome * series.len() + b.outcome],
                );
                let is_stated = whole != 0.0
                    && record.links.contains_key(&(series[a.outcome].outcome, series[b.outcome].outcome));
                if !is_stated && one * other != 0.0 && whole / (one * other) < 1.0 - 1e-9 {
                    refuse!(record.place =>
                        "the source {} correlates two outcomes of study {} by more than they are taken to be. Give \
                         their correlation, or give the source a name for each outcome if they do not share it.",
                        quoted(source),
                        quoted(&record.label)
                    );
                }
            }
        }
    }
    Ok(())
}
