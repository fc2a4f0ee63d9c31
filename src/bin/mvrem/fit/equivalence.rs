//! Degrees of equivalence: unilateral, leave-one-out and bilateral.

use mvrem::{DarkUncertainty, Draws, Equivalence, Spec, Warning};

use super::flags::ResultFlags;
use super::parallel;
use super::warnings::Warnings;
use crate::failure::{Result, refuse};

const MAX_PAIRS: usize = 100_000;

/// One study against the consensus or against another.
#[derive(Clone)]
pub struct Degree {
    pub study: usize,
    pub other: Option<usize>,
    /// With dark uncertainty and without; `None` if it was refused.
    pub results: Option<[Equivalence; 2]>,
}

/// One for each study, or none at all if the family does not define them.
pub fn unilateral(draws: &Draws, level: f64, warnings: &mut Warnings) -> Vec<Degree> {
    let results =
        parallel::map("Degrees of equivalence", &studies(draws), draws.options().threads(), |&study| {
            both(|dark| draws.equivalence(study, dark, level))
        });
    let degrees = collect("degree of equivalence", (0..).map(|study| (study, None)), results, warnings);
    if degrees.iter().all(|degree| degree.results.is_none()) { Vec::new() } else { degrees }
}

/// Each study against a fit of the others, as long as that of `draws`.
pub fn leave_one_out(draws: &Draws, level: f64, warnings: &mut Warnings) -> Result<Vec<Degree>> {
    let (spec, mut options) = (draws.model().spec(), draws.options().clone());
    options.set_threads(1)?;
    let job = |&study: &usize| -> Result<([Equivalence; 2], Vec<Warning>)> {
        if !spec.study(study)?.is_included() {
            return Ok((both(|dark| draws.equivalence(study, dark, level))?, Vec::new()));
        }
        let others = draws.model().sample_leave_one_out(&options, study)?;
        Ok((both(|dark| others.equivalence(study, dark, level))?, others.warnings()?.to_vec()))
    };
    let fits = parallel::map("Leaving one out", &studies(draws), draws.options().threads(), job);

    // The fits mostly share their warnings, so each is given once, with the studies that it is about.
    let mut shared: Vec<(String, Vec<String>)> = Vec::new();
    for (study, fit) in spec.studies().iter().zip(&fits) {
        let own = fit.iter().flat_map(|([with_dark, _], own)| own.iter().chain(with_dark.warnings()));
        for message in own.map(Warning::message).filter(|message| !warnings.contains(message)) {
            let label = format!("{:?}", study.label());
            match shared.iter_mut().find(|(known, _)| known == message) {
                Some((_, labels)) => labels.push(label),
                None => shared.push((message.to_owned(), vec![label])),
            }
        }
    }
    warnings.add(
        shared.iter().map(|(message, labels)| format!("leaving out {}: {message}", labels.join(" or "))),
    );
    let degree = |(study, fit): (usize, Result<_>)| {
        let results = warnings.unless_refused("leave-one-out result", fit).map(|(results, _)| results);
        Degree { study, other: None, results }
    };
    Ok(fits.into_iter().enumerate().map(degree).collect())
}

/// The pairs of studies that the flags ask for.
pub fn pairs(spec: &Spec, flags: &ResultFlags) -> Result<Vec<(usize, usize)>> {
    let n = spec.studies().len();
    let mut chosen: Vec<usize> = if flags.bilateral_all { (0..n).collect() } else { Vec::new() };
    for label in &flags.bilateral {
        let Some(study) = spec.find_study(label) else {
            refuse!("--bilateral: no study is labelled {label:?}. Write it as in the file.");
        };
        chosen.extend((!chosen.contains(&study)).then_some(study));
    }
    let is_wanted =
        |&(study, other): &(usize, usize)| if flags.bilateral_all { study < other } else { study != other };
    let pairs =
        chosen.into_iter().flat_map(|study| (0..n).map(move |other| (study, other))).filter(is_wanted);
    let pairs: Vec<_> = pairs.take(MAX_PAIRS + 1).collect();
    if pairs.len() > MAX_PAIRS {
        refuse!(
            "more than the limit of {MAX_PAIRS} pairs of studies are asked for. Name fewer with --bilateral LABEL."
        );
    }
    Ok(pairs)
}

pub fn bilateral(
    draws: &Draws,
    pairs: &[(usize, usize)],
    level: f64,
    warnings: &mut Warnings,
) -> Vec<Degree> {
    let results = parallel::map("Pairs of studies", pairs, draws.options().threads(), |&(study, other)| {
        both(|dark| draws.bilateral_equivalence(study, other, dark, level))
    });
    collect(
        "bilateral degree of equivalence",
        pairs.iter().map(|&(study, other)| (study, Some(other))),
        results,
        warnings,
    )
}

fn studies(draws: &Draws) -> Vec<usize> {
    (0..draws.model().spec().studies().len()).collect()
}

fn both(compute: impl Fn(DarkUncertainty) -> mvrem::Result<Equivalence>) -> Result<[Equivalence; 2]> {
    Ok([compute(DarkUncertainty::With)?, compute(DarkUncertainty::Without)?])
}

fn collect(
    what: &str,
    pairs: impl Iterator<Item = (usize, Option<usize>)>,
    results: Vec<Result<[Equivalence; 2]>>,
    warnings: &mut Warnings,
) -> Vec<Degree> {
    let degree = |((study, other), results)| {
        let results: Option<[Equivalence; 2]> = warnings.unless_refused(what, results);
        warnings.add(results.iter().flatten().flat_map(Equivalence::warnings));
        Degree { study, other, results }
    };
    pairs.zip(results).map(degree).collect()
}
