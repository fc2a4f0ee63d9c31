//! Degrees of equivalence: unilateral, leave-one-out and bilateral.

use super::basis::Basis;
use super::difference::Difference;
use super::progress::{Progress, RESULT};
use super::warnings::Warnings;
use crate::error::{Result, Warning, refuse};
use crate::numeric::memory;
use crate::settings::{Results, Settings};
use crate::{DarkUncertainty, Equivalence, Method, Options, Spec};

const MAX_PAIRS: usize = 100_000;

/// One study against the consensus or against another.
#[derive(Clone)]
pub struct Degree {
    pub study: usize,
    pub other: Option<usize>,
    /// With dark uncertainty and without; `None` if it was refused.
    pub results: Option<[Difference; 2]>,
}

/// One for each study, or none at all if the family does not define them.
pub fn unilateral(
    basis: &Basis,
    asked: &Results,
    warnings: &mut Warnings,
    progress: &mut Progress,
) -> Result<Vec<Degree>> {
    let job = |&study: &usize| against(basis, study, asked);
    let results = progress.map(&studies(basis), (RESULT, basis.model().outcomes()), job)?;
    let degrees =
        collect("degree of equivalence", (0..results.len()).map(|study| (study, None)), results, warnings)?;
    Ok(if degrees.iter().all(|degree| degree.results.is_none()) { Vec::new() } else { degrees })
}

/// Each study against a fit without its laboratory.
pub fn leave_one_out(
    basis: &Basis,
    settings: &Settings,
    warnings: &mut Warnings,
    progress: &mut Progress,
) -> Result<Vec<Degree>> {
    let (spec, asked) = (basis.spec(), &settings.results);
    let job = |&study: &usize, options: &Options| -> Result<([Difference; 2], Vec<Warning>)> {
        if !spec.studies_of_laboratory(study).any(|same| spec.studies()[same].is_included()) {
            return Ok((against(basis, study, asked)?, Vec::new()));
        }
        let others = basis.without(study, settings, options)?;
        Ok((against(&others, study, asked)?, others.warnings(asked)?))
    };
    // One run keeps as many threads busy as it has chains.
    let sampled =
        basis.draws().filter(|draws| draws.method() == Method::Sampling).map(|draws| draws.options());
    let (like, in_turn) =
        sampled.map_or((progress.options(), false), |run| (run, run.threads() <= run.chains()));
    let fits = progress.map_runs(&studies(basis), (like, spec.outcomes()), in_turn, job)?;

    // The fits mostly share their warnings, so each is given once, with the studies that it is about.
    let mut shared: Vec<(&Warning, Vec<String>)> = Vec::new();
    for (study, fit) in spec.studies().iter().zip(&fits) {
        let own = fit.iter().flat_map(|([with_dark, _], own)| own.iter().chain(&with_dark.warnings));
        for warning in own.filter(|warning| !warnings.contains(warning)) {
            let label = format!("{:?}", study.label());
            match shared.iter_mut().find(|(known, _)| *known == warning) {
                Some((_, labels)) => labels.push(label),
                None => shared.push((warning, vec![label])),
            }
        }
    }
    warnings.add(
        shared.iter().map(|(warning, labels)| warning.at(format!("leaving out {}", labels.join(" or ")))),
    );
    let degree = |(study, fit): (usize, Result<_>)| {
        let results = warnings.unless_refused("leave-one-out result", fit)?.map(|(results, _)| results);
        Ok(Degree { study, other: None, results })
    };
    memory::try_collect(fits.into_iter().enumerate().map(degree))
}

/// The pairs of studies that the settings ask for.
pub fn pairs(spec: &Spec, settings: &Settings) -> Result<Vec<(usize, usize)>> {
    let (asked, n) = (&settings.results, spec.studies().len());
    let mut chosen: Vec<usize> = if asked.bilateral_all { (0..n).collect() } else { Vec::new() };
    for label in &asked.bilateral {
        let Some(study) = spec.find_study(label) else {
            // It may report other outcomes.
            if settings.model.separately {
                continue;
            }
            refuse!(InvalidArgument, "--bilateral: no study is labelled {label:?}. Write it as in the file.");
        };
        chosen.extend((!chosen.contains(&study)).then_some(study));
    }
    let mut pairs = memory::with_capacity(chosen.len().saturating_mul(n).min(MAX_PAIRS + 1))?;
    let is_wanted =
        |&(study, other): &(usize, usize)| if asked.bilateral_all { study < other } else { study != other };
    let wanted =
        chosen.into_iter().flat_map(|study| (0..n).map(move |other| (study, other))).filter(is_wanted);
    pairs.extend(wanted.take(MAX_PAIRS + 1));
    if pairs.len() > MAX_PAIRS {
        refuse!(
            LimitExceeded,
            "more than the limit of {MAX_PAIRS} pairs of studies are asked for. Name fewer with --bilateral LABEL."
        );
    }
    Ok(pairs)
}

pub fn bilateral(
    basis: &Basis,
    pairs: &[(usize, usize)],
    asked: &Results,
    warnings: &mut Warnings,
    progress: &mut Progress,
) -> Result<Vec<Degree>> {
    let job = |&(study, other): &(usize, usize)| {
        both(asked, |dark| basis.derived()?.bilateral_equivalence(study, other, dark, asked.level))
    };
    let results = progress.map(pairs, (RESULT, basis.model().outcomes()), job)?;
    let pairs = pairs.iter().map(|&(study, other)| (study, Some(other)));
    collect("bilateral degree of equivalence", pairs, results, warnings)
}

/// Every pair of studies, for the bilateral matrix of an analysis that did not ask for any. A pair that is refused has
/// no results.
pub fn all_pairs(basis: &Basis, settings: &Settings) -> Result<Vec<Degree>> {
    let n = basis.spec().studies().len();
    let pairs: Vec<_> = (0..n).flat_map(|study| (study + 1..n).map(move |other| (study, other))).collect();
    let mut progress = Progress::new(&settings.sampling.options, 1.0);
    bilateral(basis, &pairs, &settings.results, &mut Warnings::default(), &mut progress)
}

fn studies(basis: &Basis) -> Vec<usize> {
    (0..basis.spec().studies().len()).collect()
}

fn against(basis: &Basis, study: usize, asked: &Results) -> Result<[Difference; 2]> {
    both(asked, |dark| basis.derived()?.equivalence(study, dark, asked.level))
}

fn both(
    asked: &Results,
    compute: impl Fn(DarkUncertainty) -> Result<Equivalence>,
) -> Result<[Difference; 2]> {
    let difference = |dark| compute(dark).map(|result| Difference::new(&result, asked.expand));
    Ok([difference(DarkUncertainty::With)?, difference(DarkUncertainty::Without)?])
}

fn collect(
    what: &str,
    pairs: impl ExactSizeIterator<Item = (usize, Option<usize>)>,
    results: Vec<Result<[Difference; 2]>>,
    warnings: &mut Warnings,
) -> Result<Vec<Degree>> {
    let degree = |((study, other), results)| {
        let results: Option<[Difference; 2]> = warnings.unless_refused(what, results)?;
        warnings.add(results.iter().flatten().flat_map(|result| &result.warnings));
        Ok(Degree { study, other, results })
    };
    memory::try_collect(pairs.zip(results).map(degree))
}
