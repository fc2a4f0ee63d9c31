//! Refines the grids until they agree.

use super::evaluator::{Evaluator, weight};
use super::even::Even;
use super::lattice::{Collector, still_differ};
use super::line::{Line, Profile};
use super::nodes::{Integrands, Nodes};
use super::stretched::Stretched;
use crate::error::{ErrorKind, Result, refuse};
use crate::model::Model;
use crate::model::target::{Difficulty, Target};
use crate::modes::{self, Mode};
use crate::numeric::extended::Extended;
use crate::numeric::kernel::Engine;
use crate::numeric::lanes::Block;
use crate::numeric::random::{Purpose, stream};
use crate::numeric::variates::Variates;
use crate::progress::Watch;

/// The first step of a stretched lattice, in standard deviations. Many studies make the posterior nearly normal, which
/// needs fewer nodes.
const FIRST_STEP: f64 = 1.13;
const FIRST_STEP_OF_MANY: f64 = 1.5;
const MANY_STUDIES: f64 = 50.0;

/// The first step of an even lattice, if the posterior is not narrower, and about how many nodes it needs at least.
const FIRST_EVEN_STEP: f64 = 0.75;
const FIRST_EVEN_NODES: f64 = 20_000.0;

/// The disagreement may be this many times the tolerance. It is the error of one grid, or of coarser ones, and the result is
/// far better than either.
const MARGIN: f64 = 4.0;

/// The factor from one step to the next, and how often it is applied at most.
const REFINEMENT: f64 = 0.75;
const MOST_REFINEMENTS: i32 = 10;

/// A lattice ends at nodes that count less than the tolerance times this.
const CUTOFF: f64 = 1e-3;

/// The error that thinning its nodes may add, over the tolerance.
const THINNING: f64 = 0.1;

/// A mode is left out if its mass and its share of every moment are below this, against the heaviest mode.
const NEGLIGIBLE: f64 = 1e-9;

/// What is asked of the quadrature.
#[derive(Clone, Copy, Debug)]
pub struct Accuracy {
    /// The error that is allowed, relative to the scale of each integral.
    pub tolerance: f64,
    pub most_nodes: usize,
}

/// Nodes for the posterior, and for one outcome the density of log τ too.
///
/// It fails as `Numerical` if the accuracy cannot be had. The message then completes "the posterior could not be
/// integrated, as …".
pub fn integrate(
    model: &Model,
    engine: Engine,
    accuracy: Accuracy,
    watch: &mut Watch,
) -> Result<(Nodes, Option<Profile>)> {
    let evaluator = &mut Evaluator::new(model, engine)?;
    match evaluator.plain.dimension() {
        1 => on_a_line(model, evaluator, accuracy, watch).map(|(nodes, profile)| (nodes, Some(profile))),
        _ => on_lattices(model, evaluator, accuracy, watch).map(|nodes| (nodes, None)),
    }
}

fn on_a_line(
    model: &Model,
    evaluator: &mut Evaluator,
    accuracy: Accuracy,
    watch: &mut Watch,
) -> Result<(Nodes, Profile)> {
    let line = Line::scan(model, evaluator, watch)?;
    let mut centre = Nodes::with_capacity(model, 1)?.conditionals;
    line.visit_centre(evaluator)?;
    evaluator.keep(&mut centre)?;
    let (integrands, mut refinement) = (Integrands::new(model, centre.get(0)), 0);
    while line.count(evaluator, refinement) <= accuracy.most_nodes {
        let (mut nodes, profile) = line.nodes(model, evaluator, refinement, watch)?;
        nodes.compare_grids(&integrands, &[], evaluator.plain.engine());
        // Nodes are cheap here, and the quantiles of τ need more of them than its moments do.
        if nodes.disagreement <= (accuracy.tolerance / 100.0).max(1e-12) {
            return Ok((nodes, profile));
        }
        refinement += 1;
    }
    Err(still_differ(accuracy.most_nodes))
}

/// One kind of lattice, at its next refinement.
struct Trial {
    is_even: bool,
    step: f64,
    refinements: i32,
    expected_nodes: f64,
    /// The nodes of the grids that will agree, roughly.
    cost: f64,
    /// Of the integrands, on its last grids.
    means: Vec<f64>,
}

impl Trial {
    fn new(is_even: bool, step: f64, expected_nodes: f64) -> Self {
        Self { is_even, step, refinements: 0, expected_nodes, cost: expected_nodes, means: Vec::new() }
    }

    /// The last grids differed by `shortfall` times what they may. A refinement commonly gains a factor of 16.
    fn refine(&mut self, expected_nodes: f64, shortfall: f64) {
        (self.step, self.refinements) = (self.step * REFINEMENT, self.refinements + 1);
        self.expected_nodes =
            if self.refinements > MOST_REFINEMENTS { f64::INFINITY } else { expected_nodes };
        self.cost = expected_nodes * (shortfall / 16.0).max(1.0).sqrt();
    }
}

/// Neither kind of lattice is the better for every posterior, so the one that promises to be cheaper goes next.
fn on_lattices(
    model: &Model,
    evaluator: &mut Evaluator,
    accuracy: Accuracy,
    watch: &mut Watch,
) -> Result<Nodes> {
    let (modes, shares, integrands) = modes_that_matter(model, evaluator, watch)?;
    let (space, Difficulty { information: studies, tail_index, .. }) =
        (evaluator.plain.space(), evaluator.plain.difficulty());
    let stretched =
        Trial::new(false, if studies < MANY_STUDIES { FIRST_STEP } else { FIRST_STEP_OF_MANY }, 0.0);
    let even = Trial::new(true, FIRST_EVEN_STEP.min(2.0 / studies.sqrt()), FIRST_EVEN_NODES);
    // Both grids of a stretched lattice can lose the same far ridge, so it serves only where those hold too little to matter.
    let has_ridges = space.order > 1 && tail_index < if accuracy.tolerance < 1e-5 { 20.0 } else { 6.0 };
    let mut trials = if has_ridges && studies < MANY_STUDIES { vec![even] } else { vec![stretched, even] };
    let mut failure = still_differ(accuracy.most_nodes);
    loop {
        trials.retain(|trial| trial.expected_nodes <= accuracy.most_nodes as f64);
        let Some(trial) = trials.iter_mut().min_by(|a, b| a.cost.total_cmp(&b.cost)) else {
            return Err(failure);
        };
        let mut collector = Collector {
            nodes: Nodes::with_capacity(model, trial.expected_nodes.max(4000.0) as usize / 7)?,
            integrands: &integrands,
            reference: 0.0,
            cutoff: CUTOFF * accuracy.tolerance,
            most_nodes: accuracy.most_nodes,
            lost: 0.0,
        };
        let grown = if trial.is_even {
            let lattice =
                &mut Even::new(space, &modes, model.posterior().treats_outcomes_alike(), trial.step);
            collector.reference = evaluator.log_weight(lattice)?.lanes()[0];
            let mut is_resolved = true;
            for mode in (0..modes.len()).filter(|&mode| shares[mode] > accuracy.tolerance) {
                is_resolved &= lattice.resolves(mode, evaluator)?;
            }
            if !is_resolved {
                trial.means.clear();
                trial.refine(trial.expected_nodes / REFINEMENT.powi(space.dimension() as i32), 1.0);
                continue;
            }
            collector.add(lattice, evaluator, watch)
        } else {
            (0..modes.len()).try_for_each(|own| {
                let lattice = &mut Stretched::new(&modes, own, trial.step);
                if own == 0 {
                    collector.reference = evaluator.log_weight(lattice)?.lanes()[0];
                }
                collector.add(lattice, evaluator, watch)
            })
        };
        match grown.and_then(|()| collector.finish()) {
            Ok(mut nodes) => {
                let has_coarser = !trial.means.is_empty();
                trial.means = nodes.compare_grids(&integrands, &trial.means, evaluator.plain.engine());
                let shortfall = nodes.disagreement / (MARGIN * accuracy.tolerance);
                // A feature that runs along a diagonal of the lattice is alike on both grids. Only another step shows it.
                if shortfall <= 1.0 && has_coarser {
                    return nodes.thinned(model, &integrands, THINNING * accuracy.tolerance);
                }
                trial.refine(nodes.len() as f64 / REFINEMENT.powi(space.dimension() as i32), shortfall);
            }
            Err(error) if error.kind() == ErrorKind::Numerical => {
                (failure, trial.expected_nodes) = (error, f64::INFINITY)
            }
            Err(error) => return Err(error),
        }
    }
}

/// The modes, with the greatest share of each in the mass or a moment. The search has a seed of its own, so that no result depends on the caller's.
fn modes_that_matter(
    model: &Model,
    evaluator: &mut Evaluator,
    watch: &mut Watch,
) -> Result<(Vec<Mode>, Vec<f64>, Integrands)> {
    let engine = evaluator.plain.engine();
    let variates = &mut Variates::new(stream(0, Purpose::Warmup, 0), engine);
    let modes = match modes::find_with_shoulders(&mut evaluator.plain, 1.0, variates, watch) {
        Err(error) if error.kind() != ErrorKind::Numerical => return Err(error),
        Ok(modes) if modes.iter().all(|mode| mode.rounding_error < 1e-4) => modes,
        _ => modes::find_with_shoulders(
            &mut Target::<Extended<Block>>::new(model, engine)?,
            1.0,
            variates,
            watch,
        )?,
    };
    let mut centres = Nodes::with_capacity(model, modes.len())?;
    for mode in modes.chunks(1) {
        centres.weights.push(evaluator.log_weight(&mut Stretched::new(mode, 0, f64::INFINITY))?);
        evaluator.keep(&mut centres.conditionals)?;
    }
    let (reference, integrands) =
        (centres.weights[0].lanes()[0], Integrands::new(model, centres.conditionals.get(0)));
    let share = |(centre, &log_weight)| weight(log_weight, reference) * integrands.reach(centre);
    let shares = centres.conditionals.iter().zip(&centres.weights).map(share).map(|share| share.lanes()[0]);
    let (modes, shares): (Vec<_>, _) =
        modes.into_iter().zip(shares).filter(|&(_, share)| share > NEGLIGIBLE).unzip();
    if modes.is_empty() {
        refuse!(Numerical, "the density at its mode is beyond the precision of the arithmetic");
    }
    Ok((modes, shares, integrands))
}
