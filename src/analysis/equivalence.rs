//! Degrees of equivalence: unilateral, leave-one-out and bilateral.

use std::sync::{Mutex, PoisonError};

use super::progress::{Progress, RESULT};
use super::warnings::Warnings;
use crate::error::{Result, Warning, WarningKind, refuse};
use crate::inference::equivalence::Degree;
use crate::numeric::memory;
use crate::reference::{Reference, Request};
use crate::settings::{Results, Settings};
use crate::{DarkUncertainty, Equivalence, Method, Options, Spec};

pub const MAX_PAIRS: usize = 100_000;

/// With fewer laboratories, none can be judged among the others.
pub const LEAST_TO_JUDGE: usize = 4;

/// The most laboratories that are each left out without its being asked for: where that takes no run, and where it does.
const MOST_LEFT_OUT: [usize; 2] = [200, 12];

/// Studies against the reference value or against other studies, one to a row.
pub struct Degrees {
    pub studies: Vec<(usize, Option<usize>)>,
    /// With dark uncertainty and without. A row that was refused is blank.
    pub results: [Equivalence; 2],
    expand: Option<f64>,
}

impl Degrees {
    fn blank(studies: Vec<(usize, Option<usize>)>, p: usize, expand: Option<f64>) -> Result<Self> {
        let results = [Equivalence::blank(studies.len(), p)?, Equivalence::blank(studies.len(), p)?];
        Ok(Self { studies, results, expand })
    }

    pub fn none() -> Result<Self> {
        Self::blank(Vec::new(), 0, None)
    }

    pub fn is_empty(&self) -> bool {
        self.studies.is_empty()
    }

    /// With dark uncertainty and without; NaN if there is no such row.
    pub fn get(&self, row: usize, outcome: usize) -> [Degree; 2] {
        match row < self.studies.len() {
            true => self.results.each_ref().map(|all| all.degree(row, outcome).expanded_by(self.expand)),
            false => [Degree::NONE; 2],
        }
    }

    /// Whether a row has a D in any of p outcomes.
    pub fn has(&self, row: usize, p: usize) -> bool {
        (0..p).any(|j| self.get(row, j)[0].d.exists())
    }
}

/// Degrees that several threads fill in.
struct Filling<'a> {
    degrees: Mutex<Degrees>,
    asked: &'a Results,
    /// Whether each row gets the edge of its region.
    has_edges: bool,
}

impl<'a> Filling<'a> {
    fn new(studies: Vec<(usize, Option<usize>)>, spec: &Spec, asked: &'a Results) -> Result<Self> {
        let degrees = Mutex::new(Degrees::blank(studies, spec.outcomes(), asked.expand)?);
        Ok(Self { degrees, asked, has_edges: false })
    }

    fn of_each_study(spec: &Spec, asked: &'a Results) -> Result<Self> {
        Self::new(memory::collect((0..spec.studies().len()).map(|study| (study, None)))?, spec, asked)
    }

    /// Computes a row, and gives its warnings.
    fn fill(&self, row: usize, reference: &dyn Reference) -> Result<Vec<Warning>> {
        let degrees = || self.degrees.lock().unwrap_or_else(PoisonError::into_inner);
        let (study, other) = degrees().studies[row];
        if !(reference.has_equivalence(study) && other.is_none_or(|other| reference.has_equivalence(other))) {
            return Ok(Vec::new());
        }
        let compute = |dark| match self.has_edges {
            true => reference.derived_for(dark)?.difference(&[(study, 1.0)], dark, self.asked.level, true),
            false => reference.equivalence(study, other, dark, self.asked.level),
        };
        let both = [compute(DarkUncertainty::With)?, compute(DarkUncertainty::Without)?];
        degrees().results.iter_mut().zip(&both).for_each(|(all, one)| all.set_row(row, one));
        // A result that states no uncertainty has no U(D), with or without k.
        let is_stated = |study: usize| reference.spec().studies()[study].has_uncertainty;
        let expand = self.asked.expand.filter(|_| is_stated(study) && other.is_none_or(is_stated));
        Ok(both.iter().flat_map(|one| one.warnings_if_expanded(expand)).collect())
    }

    /// All `count` rows against one reference value. A warning calls one that is refused `what`. The result is empty if every
    /// row was refused, as it is for a family that defines no degrees.
    fn fill_all(
        self,
        (count, what): (usize, &str),
        reference: &dyn Reference,
        warnings: &mut Warnings,
        progress: &mut Progress,
    ) -> Result<Degrees> {
        let p = reference.spec().outcomes();
        for result in progress.map(count, (RESULT, p), |row| self.fill(row, reference))? {
            let own = warnings.unless_refused(what, result)?;
            warnings.add(own.into_iter().flatten());
        }
        let degrees = self.degrees.into_inner().unwrap_or_else(PoisonError::into_inner);
        if (0..count).any(|row| degrees.has(row, p)) { Ok(degrees) } else { Degrees::none() }
    }
}

/// A row for each study.
pub fn unilateral(
    reference: &dyn Reference,
    asked: &Results,
    warnings: &mut Warnings,
    progress: &mut Progress,
) -> Result<Degrees> {
    let spec = reference.spec();
    // Only in one unit has D a magnitude.
    let has_edges =
        spec.outcomes() > 1 && (1..spec.outcomes()).all(|j| spec.outcome_unit(j) == spec.outcome_unit(0));
    let filling = Filling { has_edges, ..Filling::of_each_study(spec, asked)? };
    filling.fill_all((spec.studies().len(), "degree of equivalence"), reference, warnings, progress)
}

/// Whether each laboratory is left out in turn, which the second verdict needs.
pub fn wants_leave_one_out(spec: &Spec, settings: &Settings, is_sampled: bool) -> bool {
    let (asked, studies) = (&settings.results, spec.studies().iter().enumerate());
    let laboratories = studies.filter(|&(study, _)| spec.laboratory(study) == study).count();
    let is_default = (LEAST_TO_JUDGE..=MOST_LEFT_OUT[usize::from(is_sampled)]).contains(&laboratories);
    asked.leave_one_out
        || is_default && settings.kind(spec).has_tau && !asked.no_equivalence && !asked.no_leave_one_out
}

/// Each study against a fit without its laboratory.
pub fn leave_one_out(
    reference: &dyn Reference,
    request: &Request,
    asked: &Results,
    warnings: &mut Warnings,
    progress: &mut Progress,
) -> Result<Degrees> {
    let (spec, filling) = (reference.spec(), Filling::of_each_study(reference.spec(), asked)?);
    let firsts: Vec<usize> = (0..spec.studies().len()).filter(|&row| spec.laboratory(row) == row).collect();
    let job = |index: usize, options: &Options| -> Result<Vec<Warning>> {
        let first = firsts[index];
        let rows: Vec<usize> = spec.studies_of_laboratory(first).collect();
        let is_left_out =
            rows.iter().any(|&row| spec.studies()[row].is_included() && reference.has_equivalence(row));
        let others =
            is_left_out.then(|| reference.without(first, &Request { options, ..*request })).transpose()?;
        let mut found = others.as_ref().map_or(Ok(Vec::new()), |others| others.warnings(request.coverage))?;
        found.retain(|warning| warning.kind() != WarningKind::Outlier);
        for row in rows {
            found.extend(filling.fill(row, others.as_deref().unwrap_or(reference))?);
        }
        Ok(found)
    };
    // One run keeps as many threads busy as it has chains.
    let sampled =
        reference.run().filter(|draws| draws.method() == Method::Sampling).map(|draws| draws.options());
    let (like, in_turn) =
        sampled.map_or((progress.options(), false), |run| (run, run.threads() <= run.chains()));
    let fits = progress.map_runs(firsts.len(), (like, spec.outcomes()), in_turn, job)?;

    // The fits mostly share their warnings, so each is given once, with the studies that it is about. Of fits that were not
    // asked for, only a doubt about their numbers is worth one.
    let is_told = |kind| {
        asked.leave_one_out || matches!(kind, WarningKind::Convergence | WarningKind::SamplerDisagrees)
    };
    let mut shared: Vec<(Warning, Vec<String>)> = Vec::new();
    for (&first, fit) in firsts.iter().zip(fits) {
        let own = match asked.leave_one_out {
            true => warnings.unless_refused("leave-one-out result", fit)?,
            false => Warnings::default().unless_refused("", fit)?,
        };
        for warning in
            own.into_iter().flatten().filter(|warning| is_told(warning.kind()) && !warnings.contains(warning))
        {
            let label = format!("{:?}", spec.studies()[first].label());
            match shared.iter_mut().find(|(known, _)| *known == warning) {
                Some((_, labels)) => labels.extend((labels.last() != Some(&label)).then_some(label)),
                None => shared.push((warning, vec![label])),
            }
        }
    }
    warnings.add(
        shared.iter().map(|(warning, labels)| warning.at(format!("leaving out {}", labels.join(" or ")))),
    );
    Ok(filling.degrees.into_inner().unwrap_or_else(PoisonError::into_inner))
}

pub fn all_pairs(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..n).flat_map(move |study| (study + 1..n).map(move |other| (study, other)))
}

/// The pairs of studies that the settings ask for.
pub fn pairs(spec: &Spec, settings: &Settings) -> Result<Vec<(usize, usize)>> {
    let (asked, n, mut chosen) = (&settings.results, spec.studies().len(), Vec::new());
    for label in &asked.bilateral {
        match spec.find_study(label) {
            Some(study) => chosen.extend((!chosen.contains(&study)).then_some(study)),
            // It may report other outcomes.
            None if settings.is_split() => {}
            None => refuse!(
                InvalidArgument,
                "--bilateral: no study is labelled {label:?}. Write it as in the file."
            ),
        }
    }
    let count = if asked.bilateral_all {
        n.saturating_mul(n.saturating_sub(1)) / 2
    } else {
        chosen.len() * n.saturating_sub(1)
    };
    if count > MAX_PAIRS {
        refuse!(
            LimitExceeded,
            "more than the limit of {MAX_PAIRS} pairs of studies are asked for. Name fewer with --bilateral LABEL."
        );
    }
    let mut pairs = memory::with_capacity(count)?;
    pairs.extend(all_pairs(if asked.bilateral_all { n } else { 0 }));
    pairs.extend(
        chosen
            .into_iter()
            .flat_map(|study| (0..n).filter(move |&other| other != study).map(move |other| (study, other))),
    );
    Ok(pairs)
}

pub fn bilateral(
    reference: &dyn Reference,
    pairs: &[(usize, usize)],
    asked: &Results,
    warnings: &mut Warnings,
    progress: &mut Progress,
) -> Result<Degrees> {
    let studies = memory::collect(pairs.iter().map(|&(study, other)| (study, Some(other))))?;
    let filling = Filling::new(studies, reference.spec(), asked)?;
    filling.fill_all((pairs.len(), "bilateral degree of equivalence"), reference, warnings, progress)
}
