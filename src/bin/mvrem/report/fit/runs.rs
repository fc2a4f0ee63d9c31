//! The run of the analysis and those that are overlaid on it, reduced to what the plots need.

use maud::Markup;
use mvrem::{Density, Draws, Model, Prior, Sampler, Summary, Variable};

use crate::choices::Choice;
use crate::failure::Result;
use crate::fit::posterior::with_progress;
use crate::fit::{Analysis, tables};
use crate::report::plot::style::Pen;
use crate::report::plot::{Canvas, Window};
use crate::rounding::{NONE, Rounding};
use crate::table::Table;

pub const RANK_BINS: usize = 20;
const DENSITY_POINTS: usize = 160;

/// The most outcomes for which ρ is plotted, and for which Ψ is, unless `--verbose` is given.
pub const MAX_OUTCOMES_FOR_RHO: usize = 4;
const MAX_OUTCOMES_FOR_PSI: usize = 2;

/// How far a density's axis follows a tail beyond the quartile, in interquartile ranges.
const TAIL: f64 = 3.5;

pub struct Runs {
    /// Those that are plotted.
    pub variables: Vec<Variable>,
    /// A sentence for captions if some are left out, and otherwise empty.
    pub note: &'static str,
    /// That of the analysis comes first.
    pub runs: Vec<Run>,
}

pub struct Run {
    name: String,
    pub pen: Pen,
    /// One for each variable.
    pub plots: Vec<Plots>,
    /// Its row in the table of diagnostics.
    diagnostics: Vec<String>,
}

pub struct Plots {
    /// `None` if the draws are constant.
    pub density: Option<Density>,
    /// Where most of the draws lie.
    pub bulk: Window,
    /// The counts in the bins of ranks, chain after chain.
    pub ranks: Vec<usize>,
}

impl Runs {
    /// An overlay that is refused becomes a warning.
    pub fn new(analysis: &Analysis, draws: &Draws, warnings: &mut Vec<String>) -> Result<Self> {
        let (variables, note) = plotted_variables(analysis, draws);
        let (flags, own) = (&analysis.flags.report, (draws.options().sampler(), analysis.spec.prior()));
        let mut runs = vec![Run::new(name(own), Pen::of_series(0, 0), draws, &variables)?];
        for prior in starting_with(own.1, &flags.overlay_prior) {
            for sampler in
                starting_with(own.0, &flags.overlay_sampler).filter(|&sampler| (sampler, prior) != own)
            {
                let (name, pen) = (name((sampler, prior)), Pen::of_series(runs.len(), runs.len()));
                let run = sample(analysis, draws, sampler, prior).and_then(|overlay| {
                    let known = draws.warnings()?;
                    let new = overlay
                        .warnings()?
                        .iter()
                        .filter(|new| known.iter().all(|old| old.message() != new.message()));
                    warnings.extend(new.map(|warning| format!("overlay ({name}): {warning}")));
                    Run::new(name.clone(), pen, &overlay, &variables)
                });
                match run {
                    Ok(run) => runs.push(run),
                    Err(failure) => warnings.push(format!("no overlay ({name}): {}", failure.message())),
                }
            }
        }
        Ok(Self { variables, note, runs })
    }

    /// Empty if there is only one.
    pub fn legend(&self) -> Vec<(Markup, String)> {
        let key = |run: &Run| Canvas::key(None, Some(run.pen), None, &run.name);
        self.runs.iter().filter(|_| self.runs.len() > 1).map(key).collect()
    }

    pub fn table(&self) -> Table {
        let numbers = ["largest R-hat", "least bulk ESS", "least tail ESS", "accepted"];
        let mut table = Table::new("Convergence", &["run"], &numbers);
        table.rows = self.runs.iter().map(|run| run.diagnostics.clone()).collect();
        table.notes.push(
            "The worst over all variables, plotted or not. R-hat (rank-normalised, split and folded) should be below \
             1.01, and each effective sample size (ESS) above 400."
                .to_owned(),
        );
        table.without_empty_columns()
    }
}

impl Run {
    fn new(name: String, pen: Pen, draws: &Draws, variables: &[Variable]) -> Result<Self> {
        let plots = variables.iter().map(|&variable| Plots::new(draws, variable)).collect::<Result<_>>()?;
        let summaries = draws.summaries()?;
        let range = |statistic: fn(&Summary) -> f64| {
            let values = || summaries.iter().map(|(_, summary)| statistic(summary));
            let extremes = (values().fold(f64::INFINITY, f64::min), values().fold(0.0, f64::max));
            Some(extremes).filter(|_| !values().any(f64::is_nan))
        };
        let size = |(least, _): (f64, f64)| Rounding::new(least, least.max(10.0), 2).show(least);
        let worst = [
            range(Summary::rhat).map(|(_, largest)| format!("{largest:.3}")),
            range(Summary::ess_bulk).map(size),
            range(Summary::ess_tail).map(size),
        ];
        let mut diagnostics = vec![name.clone()];
        diagnostics.extend(worst.map(|cell| cell.unwrap_or_else(|| NONE.to_owned())));
        diagnostics
            .push(draws.acceptance_rate().map(|rate| format!("{:.0} %", 100.0 * rate)).unwrap_or_default());
        Ok(Self { name, pen, plots, diagnostics })
    }
}

impl Plots {
    fn new(draws: &Draws, variable: Variable) -> Result<Self> {
        let summary = draws.summary(variable)?;
        let (first, third) = (summary.quantile(0.25)?, summary.quantile(0.75)?);
        let bulk = Window {
            low: summary.quantile(0.002)?.max(first - TAIL * (third - first)),
            high: summary.quantile(0.998)?.min(third + TAIL * (third - first)),
        };
        Ok(Self {
            density: draws.density(variable, DENSITY_POINTS).ok(),
            bulk,
            ranks: draws.rank_histogram(variable, RANK_BINS)?,
        })
    }
}

fn plotted_variables(analysis: &Analysis, draws: &Draws) -> (Vec<Variable>, &'static str) {
    let p = analysis.spec.outcomes();
    let (kinds, note) = match p {
        _ if analysis.flags.output.verbose || p <= MAX_OUTCOMES_FOR_PSI => (4, ""),
        ..=MAX_OUTCOMES_FOR_RHO => (3, " The entries of Ψ are left out; --verbose adds them."),
        _ => (2, " The entries of ρ and Ψ are left out; --verbose adds them."),
    };
    let mut variables = draws.model().variables();
    variables.retain(|&variable| tables::rank(variable) < kinds);
    variables.sort_by_key(|&variable| tables::rank(variable));
    (variables, note)
}

/// `first`, and then each of the others once.
fn starting_with<T: Choice>(first: T, others: &[T]) -> impl Iterator<Item = T> {
    let all = T::NAMES.iter().map(|&(_, choice)| choice);
    [first].into_iter().chain(all.filter(move |choice| *choice != first && others.contains(choice)))
}

fn name((sampler, prior): (Sampler, Prior)) -> String {
    format!("{} sampler, {} prior", sampler.name(), prior.name())
}

/// A run like that of `draws`, but for its sampler and its prior.
fn sample(analysis: &Analysis, draws: &Draws, sampler: Sampler, prior: Prior) -> Result<Draws> {
    let (mut spec, mut options) = (analysis.spec.clone(), draws.options().clone());
    spec.set_prior(prior);
    options.set_sampler(sampler);
    options.set_draws(draws.draws_per_chain())?;
    let model = Model::new(&spec)?;
    Ok(with_progress("Sampling an overlay", &options, |options| model.sample(options))?)
}
