//! How the studies that were read become a `Spec`, for the outcomes of one group or for one of them.

use super::between::Between;
use super::covariates::{Coded, Covariate};
use super::record::Record;
use super::{Link, Measurement, Report, Series};
use crate::error::Result;
use crate::lists::sorted;
use crate::model::{self, Spec};
use crate::numeric::exact::Exact;
use crate::numeric::memory;
use crate::progress;
use crate::read::options::{Options, Repeats};
use crate::read::refusal::{quoted, refuse};

/// A bound on the memory that a study takes in a spec and on the way there, besides its matrix.
const BYTES_PER_STUDY: usize = 512;

/// All that the files hold.
#[derive(Default)]
pub struct Studies {
    /// The values of the column of `--by`; empty without one.
    pub groups: Vec<String>,
    pub outcomes: Vec<String>,
    /// In the order of the groups, and then of the outcomes.
    pub series: Vec<Series>,
    pub records: Vec<Record>,
    /// The refusal for a correlation that is missing, if it is not to be assumed.
    pub unused_correlations: Option<String>,
    pub covariates: Vec<Coded>,
    pub between: Between,
    pub options: Options,
    /// If not, each outcome is a problem of its own.
    pub is_joint: bool,
}

impl Studies {
    /// The reports of these series, each with the position of its own, sorted by study. Only a joint fit keeps those
    /// without a value.
    fn reports<'s>(&self, series: &'s [Series]) -> Result<Vec<(usize, &'s Report)>> {
        let mut reports = memory::with_capacity(series.iter().map(|series| series.reports.len()).sum())?;
        (0..).zip(series).for_each(|(j, series)| reports.extend(series.reports.iter().map(|own| (j, own))));
        reports.retain(|(_, report)| self.is_joint || report.measurement.is_reported());
        memory::probe(64 * reports.len()).map(|()| sorted(&reports, &|(_, report)| report.study as f64))
    }

    /// The spec of these series, and where its covariates came from.
    pub fn spec(&self, series: &[Series]) -> Result<(Spec, Vec<Covariate>)> {
        Series::check(series)?;
        let (p, reports, options) = (series.len(), self.reports(series)?, &self.options);
        let studies = reports.chunk_by(|a, b| a.1.study == b.1.study);
        let studies = studies.map(|own| (&self.records[own[0].1.study], own));
        let bytes = |record: &Record| BYTES_PER_STUDY + 8 * p * (p + 1) + 3 * record.label.len();
        memory::probe(studies.clone().map(|(record, _)| bytes(record)).sum())?;

        let mut spec = Spec::new(p)?;
        (0..p).try_for_each(|j| spec.set_outcome(j, &series[j].name, &series[j].unit))?;
        spec.terms = series.iter().map(|series| series.terms.clone()).collect();
        spec.origins = series.iter().map(origin).collect();
        match options.repeats {
            Some(Repeats::Independent) => spec.set_repeats(model::Repeats::Independent)?,
            Some(Repeats::SameLaboratory) => spec.set_repeats(model::Repeats::SameLaboratory)?,
            Some(Repeats::Replicates) | None => {}
        }
        let (mut added, has_replicates) = (Vec::new(), options.has_replicates());
        for (record, reports) in studies {
            progress::work(100 * reports.len() * reports.len() + 2_000)?;
            let (first, mut all) = (check_alike(record, reports)?, vec![Measurement::missing(); p]);
            reports.iter().for_each(|&(j, report)| all[j] = report.measurement);
            if !all.iter().any(Measurement::is_reported) && (record.is_incomplete || has_replicates) {
                continue;
            }
            let origin = |j: usize| spec.origins[j].filter(|_| all[j].is_reported());
            let offset = |j: usize| origin(j).map_or(all[j].x.value, |origin| all[j].x.exact().less(origin));
            let x = Vec::from_iter((0..p).map(offset));
            let mut covariance = self.covariance(record, series, &all)?;
            let (study, mut dof) = (added.len(), all.iter().map(|own| own.dof).fold(f64::INFINITY, f64::min));
            if options.paired && !options.ignores_dof && dof.is_finite() {
                dof =
                    as_hotelling(&mut covariance, dof, &all, first.included).map_err(|e| record.blame(e))?;
            }
            spec.add_study(Some(&record.label), &x, &covariance).map_err(|e| record.place.blame(e))?;
            spec.set_included(study, first.included)?;
            spec.set_study_dof(study, dof)?;
            spec.set_replicates(study, |j| all[j].replicates.map(|(replicates, _)| replicates))?;
            spec.set_coverage_factors(study, all.iter().map(|own| own.factor))?;
            if all.iter().any(|own| !own.has_uncertainty) {
                spec.set_without_uncertainty(study);
            }
            added.push((record, first));
        }
        let mut covariates = Vec::new();
        for (k, coded) in self.covariates.iter().enumerate() {
            let values = memory::collect(added.iter().map(|(_, report)| report.covariates[k]))?;
            covariates.extend(coded.add_to(&mut spec, &values)?);
        }
        spec.drop_empty_levels();
        let between = &self.between;
        between.add_to(&mut spec, series).map_err(|error| between.wording.blame(error).elsewhere())?;
        check_sources(&spec, series, |study| added[study].0).map(|()| (spec, covariates))
    }

    /// Uᵢ
    fn covariance(&self, study: &Record, series: &[Series], results: &[Measurement]) -> Result<Vec<f64>> {
        let (p, unused) = (results.len(), self.unused_correlations.as_deref());
        let assumed = self.options.correlation.or(self.options.has_replicates().then_some(0.0));
        // A link carries a given value over by this very correlation, so its outcomes cannot be fitted apart.
        let remedy = match (1..self.series.len()).contains(&self.options.given_values) {
            true => {
                "The link needs it: add it, or assume one with --correlation R (0 if they are independent)."
            }
            false => {
                "Add it, assume one with --correlation R (0 if they are independent), or give --separately. --column \
                 chooses among the outcomes."
            }
        };
        let mut covariance = vec![0.0; p * p];
        for (i, a) in results.iter().enumerate() {
            covariance[i * p + i] = a.variance;
            for (j, b) in results[..i].iter().enumerate() {
                let link = study.links.get(&(series[i].outcome, series[j].outcome));
                covariance[i * p + j] = match (link, assumed.filter(|_| unused.is_none())) {
                    (Some(link), _) if link.is_covariance => link.value,
                    (Some(&Link { value: r, .. }), _) | (None, Some(r)) => (a.u * b.u) * r,
                    (None, None) if !a.needs_link(b) => 0.0,
                    (None, None) => refuse!(study.place =>
                        "study {} reports {} and {} but not their correlation. {}",
                        quoted(&study.label), series[j].name, series[i].name, unused.unwrap_or(remedy)
                    ),
                };
                covariance[j * p + i] = covariance[i * p + j];
            }
        }
        Ok(covariance)
    }

    /// How many pairs of values have no correlation in the files. If none, `--correlation` must agree with those.
    pub fn count_assumed(&self) -> Result<usize> {
        let (series, mut assumed, mut conflict) = (&self.series, 0, None);
        for own in self.reports(series)?.chunk_by(|a, b| a.1.study == b.1.study) {
            let study = &self.records[own[0].1.study];
            for (&(i, Report { measurement: a, .. }), &(j, Report { measurement: b, .. })) in pairs(own) {
                let link = study.links.get(&(series[i].outcome, series[j].outcome));
                let r = link.map(|link| link.value / if link.is_covariance { a.u * b.u } else { 1.0 });
                assumed += usize::from(r.is_none() && a.needs_link(b));
                let differs = r.zip(self.options.correlation).filter(|(r, flag)| (r - flag).abs() > 1e-6);
                conflict = conflict.or(Some(study).zip(differs).filter(|_| a.needs_link(b)));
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

/// Each item with each earlier one.
fn pairs<T>(items: &[T]) -> impl Iterator<Item = (&T, &T)> {
    items.iter().enumerate().flat_map(|(at, a)| items[..at].iter().map(move |b| (a, b)))
}

/// The mean of n paired readings of p outcomes is a t with n − p degrees of freedom, which are returned, and the scale
/// matrix U (n − 1) / (n − p). `dof` is n − 1, or Welch and Satterthwaite's in its place.
fn as_hotelling(covariance: &mut [f64], dof: f64, means: &[Measurement], is_included: bool) -> Result<f64> {
    let p = means.iter().filter(|mean| mean.u > 0.0).count().max(1);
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
    // For a value without an uncertainty, its distance from the first stands in.
    let first = series.counted().next()?.measurement.x;
    let size = |own: Measurement| (own.x, if own.has_uncertainty { own.u } else { own.x.less(first).abs() });
    let coarse =
        series.counted().map(|own| size(own.measurement)).filter(|&(x, u)| u > 0.0 && x.is_coarse_for(u));
    let (x, u) = coarse.min_by(|a, b| a.1.total_cmp(&b.1).then(a.0.value.total_cmp(&b.0.value)))?;
    Some(x.exact().rounded(libm::log10(u).floor() as i32 + 3))
}

/// The first of a study's reports. In a joint fit it is included or not as a whole, and has one value of each covariate.
fn check_alike<'r>(record: &Record, reports: &[(usize, &'r Report)]) -> Result<&'r Report> {
    let first = reports[0].1;
    for Report { included, covariates, place, .. } in reports.iter().map(|own| own.1) {
        if *included != first.included {
            refuse!(place =>
                "study {} is included for one outcome and excluded for another. Treat all alike, delete a value to leave \
                 out one outcome, or give --separately.", quoted(&record.label)
            );
        } else if *covariates != first.covariates {
            refuse!(place => "study {} has other covariates here than in {}. Give its rows the same, or give --separately.", quoted(&record.label), first.place);
        }
    }
    Ok(first)
}

/// A source that two outcomes of a study share correlates them, so their correlation cannot be 0 or assumed smaller.
fn check_sources<'r>(spec: &Spec, series: &[Series], record: impl Fn(usize) -> &'r Record) -> Result<()> {
    for (source, parts) in spec.sources() {
        let parts = Vec::from_iter(parts);
        for (&(a, one), &(b, other)) in parts.chunk_by(|a, b| a.0.study == b.0.study).flat_map(pairs) {
            let (record, outcomes) =
                (record(a.study), (series[a.outcome].outcome, series[b.outcome].outcome));
            let whole = spec.studies()[a.study].covariance()[a.outcome * series.len() + b.outcome];
            let is_stated = whole != 0.0 && record.links.contains_key(&outcomes);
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
    Ok(())
}
