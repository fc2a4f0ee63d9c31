//! The run of the analysis and those that are overlaid on it, reduced to the numbers of their plots.

use super::progress::Progress;
use super::warnings::Warnings;
use crate::error::{Result, Warning};
use crate::lists::{Listed, sorted};
use crate::settings::{Choice, Settings};
use crate::{Density, Draws, Model, Prior, Sampler, Spec, Summary, Variable};

pub const RANK_BINS: usize = 20;
const DENSITY_POINTS: usize = 160;

/// The most outcomes for which ρ is plotted, and for which Ψ is, unless `--verbose` is given.
pub const MAX_OUTCOMES_FOR_RHO: usize = 4;
pub const MAX_OUTCOMES_FOR_PSI: usize = 2;

/// How far a density's axis follows a tail beyond the quartile, in interquartile ranges.
const TAIL: f64 = 3.5;

pub struct Runs {
    /// Those that are plotted.
    pub variables: Vec<Plotted>,
    /// That of the analysis comes first.
    pub runs: Vec<Run>,
}

pub struct Plotted {
    pub variable: Variable,
    /// The range that holds the bulk of every run.
    pub range: (f64, f64),
    /// The shares of the first run's draws below it and above it.
    pub beyond: (f64, f64),
}

#[derive(Clone)]
pub struct Run {
    /// As in "gibbs sampler, reference prior".
    pub name: String,
    /// One for each variable that is plotted.
    pub marginals: Vec<Marginal>,
    /// The worst over all variables, if each has one.
    pub rhat: Option<f64>,
    pub ess_bulk: Option<f64>,
    pub ess_tail: Option<f64>,
    pub acceptance_rate: Option<f64>,
}

#[derive(Clone)]
pub struct Marginal {
    /// `None` if the draws are constant.
    pub density: Option<Density>,
    /// Where most of the draws lie.
    bulk: (f64, f64),
    /// The counts in the bins of ranks, chain after chain.
    pub ranks: Vec<usize>,
}

/// Runs with other samplers or priors. One that is refused becomes a warning.
#[derive(Default)]
pub struct Overlays {
    runs: Vec<Run>,
    pub warnings: Vec<Warning>,
}

impl Overlays {
    /// How much work [`new`](Self::new) reports.
    pub fn work(spec: &Spec, settings: &Settings) -> f64 {
        overlaid(spec, settings).len() as f64
    }

    pub fn new(draws: &Draws, settings: &Settings, progress: &mut Progress) -> Result<Self> {
        let (mut runs, mut warnings) = (Vec::new(), Warnings::default());
        for (sampler, prior) in overlaid(draws.model().spec(), settings) {
            let (mut spec, mut options) =
                (draws.model().spec().try_clone()?, progress.stage(1.0, draws.options()));
            spec.set_prior(prior);
            options.set_sampler(sampler);
            let what = format!("overlay ({})", name(sampler, prior));
            let run = Model::new(&spec).and_then(|model| model.sample(&options)).and_then(|overlay| {
                let known = draws.warnings()?;
                let new = overlay.warnings()?.iter().filter(|warning| !known.contains(warning));
                warnings.add(new.map(|warning| warning.at(&what)));
                Run::new(&overlay, &plotted(draws, settings))
            });
            runs.extend(warnings.unless_refused(&what, run)?);
        }
        Ok(Self { runs, warnings: warnings.into_vec() })
    }
}

/// Every combination of samplers and priors but the analysis's own.
fn overlaid(spec: &Spec, settings: &Settings) -> Vec<(Sampler, Prior)> {
    let (sampler, prior, asked) = (settings.sampling.options.sampler(), spec.prior(), &settings.output);
    let (mut samplers, mut priors) = (Sampler::all(), Prior::all());
    samplers.retain(|other| *other != sampler && asked.overlay_samplers.contains(other));
    priors.retain(|other| *other != prior && asked.overlay_priors.contains(other));
    let (samplers, priors) = ([vec![sampler], samplers].concat(), [vec![prior], priors].concat());
    priors.iter().flat_map(|&prior| samplers.iter().map(move |&sampler| (sampler, prior))).skip(1).listed()
}

fn name(sampler: Sampler, prior: Prior) -> String {
    format!("{} sampler, {} prior", sampler.name(), prior.name())
}

impl Runs {
    pub fn new(draws: &Draws, settings: &Settings, overlays: &Overlays) -> Result<Self> {
        let variables = plotted(draws, settings);
        let runs = [&[Run::new(draws, &variables)?], &overlays.runs[..]].concat();
        let plot = |(index, variable): (usize, Variable)| {
            let bulks = runs.iter().map(|run| run.marginals[index].bulk);
            let all = bulks.fold((f64::INFINITY, f64::NEG_INFINITY), |a, b| (a.0.min(b.0), a.1.max(b.1)));
            let (range, values) = (to_bounds(variable, all), draws.values(variable)?);
            crate::progress::work(values.len())?;
            let share = |count: usize| count as f64 / values.len() as f64;
            let below = values.iter().filter(|&&value| value < range.0).count();
            let above = values.iter().filter(|&&value| value > range.1).count();
            Ok(Plotted { variable, range, beyond: (share(below), share(above)) })
        };
        Ok(Self { variables: variables.into_iter().enumerate().map(plot).try_listed()?, runs })
    }
}

impl Run {
    fn new(draws: &Draws, variables: &[Variable]) -> Result<Self> {
        let summaries = draws.summaries()?;
        let worst = |statistic: fn(&Summary) -> f64, worse: fn(f64, f64) -> f64| {
            let values = || summaries.iter().map(|(_, summary)| statistic(summary));
            values().reduce(worse).filter(|_| !values().any(f64::is_nan))
        };
        Ok(Self {
            name: name(draws.options().sampler(), draws.model().spec().prior()),
            marginals: variables.iter().map(|&variable| Marginal::new(draws, variable)).try_listed()?,
            rhat: worst(Summary::rhat, f64::max),
            ess_bulk: worst(Summary::ess_bulk, f64::min),
            ess_tail: worst(Summary::ess_tail, f64::min),
            acceptance_rate: draws.acceptance_rate(),
        })
    }
}

impl Marginal {
    fn new(draws: &Draws, variable: Variable) -> Result<Self> {
        let summary = draws.summary(variable)?;
        let (first, third) = (summary.quantile(0.25)?, summary.quantile(0.75)?);
        let bulk = (
            summary.quantile(0.002)?.max(first - TAIL * (third - first)),
            summary.quantile(0.998)?.min(third + TAIL * (third - first)),
        );
        let density = draws.density(variable, DENSITY_POINTS).ok();
        Ok(Self { density, bulk, ranks: draws.rank_histogram(variable, RANK_BINS)? })
    }
}

/// The order in which variables are shown.
pub fn rank(variable: Variable) -> usize {
    match variable {
        Variable::Mu(_) => 0,
        Variable::Beta(..) => 1,
        Variable::Tau(_) => 2,
        Variable::Rho(..) => 3,
        _ => 4,
    }
}

fn plotted(draws: &Draws, settings: &Settings) -> Vec<Variable> {
    let kinds = match draws.model().outcomes() {
        p if settings.output.verbose || p <= MAX_OUTCOMES_FOR_PSI => 5,
        ..=MAX_OUTCOMES_FOR_RHO => 4,
        _ => 3,
    };
    let mut variables = draws.model().variables();
    variables.retain(|&variable| rank(variable) < kinds);
    sorted(&variables, &|&variable| rank(variable) as f64)
}

/// Extends a range to the bounds of the variable, where they are near.
fn to_bounds(variable: Variable, (low, high): (f64, f64)) -> (f64, f64) {
    let (least, most) = match variable {
        Variable::Rho(..) => (-1.0, 1.0),
        Variable::Tau(_) => (0.0, f64::INFINITY),
        Variable::Psi(i, j) if i == j => (0.0, f64::INFINITY),
        _ => (f64::NEG_INFINITY, f64::INFINITY),
    };
    let snap = |end: f64, bound: f64| if (end - bound).abs() < 0.5 * (high - low) { bound } else { end };
    (snap(low, least), snap(high, most))
}
