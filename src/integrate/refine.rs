//! Refines the grids until they agree.

use super::evaluator::Evaluator;
use super::lattice::Lattices;
use super::line::{Line, Profile};
use super::nodes::{Integrands, Nodes};
use crate::error::{Result, refuse};
use crate::model::Model;
use crate::numeric::kernel::Engine;
use crate::progress::Watch;

/// The first step of a lattice, in standard deviations, and the factor from one step to the next. Many studies make the
/// posterior nearly normal, which needs fewer nodes.
const FIRST_STEP: f64 = 0.85;
const FIRST_STEP_OF_MANY: f64 = 1.13;
const MANY_STUDIES: f64 = 50.0;
const REFINEMENT: f64 = 0.75;
const LEAST_STEP: f64 = 0.05;

/// A lattice ends at nodes that count less than the tolerance times this.
const CUTOFF: f64 = 1e-3;

/// What is asked of the quadrature.
#[derive(Clone, Copy, Debug)]
pub struct Accuracy {
    /// By how much a grid may differ from the mean of both, relative to the scale of each integral.
    pub tolerance: f64,
    pub most_nodes: usize,
}

/// Whether a model's posterior has few enough dimensions: three at most, and no latent scales.
pub fn can_integrate(model: &Model) -> bool {
    model.outcomes() <= 2 && model.data().latent.scales.is_empty()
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
    if evaluator.plain.dimension() == 1 {
        let line = Line::scan(model, evaluator, watch)?;
        let mut centre = Nodes::with_capacity(model, 1)?.conditionals;
        line.visit_centre(evaluator)?;
        evaluator.keep(&mut centre)?;
        let integrands = Integrands::new(model, centre.get(0));
        let mut refinement = 0;
        while line.count(evaluator, refinement) <= accuracy.most_nodes {
            let (nodes, profile) = line.nodes(model, evaluator, refinement, watch)?;
            // Nodes are cheap here, and the quantiles of τ need more of them than its moments do.
            if nodes.disagreement(&integrands) <= (accuracy.tolerance / 100.0).max(1e-12) {
                return Ok((nodes, Some(profile)));
            }
            refinement += 1;
        }
    } else {
        let lattices = Lattices::find(model, evaluator, watch)?;
        let mut step = if evaluator.plain.difficulty().information < MANY_STUDIES {
            FIRST_STEP
        } else {
            FIRST_STEP_OF_MANY
        };
        while step > LEAST_STEP
            && let Some(nodes) = lattices.nodes(
                model,
                evaluator,
                (step, CUTOFF * accuracy.tolerance),
                accuracy.most_nodes,
                watch,
            )?
        {
            let disagreement = nodes.disagreement(&lattices.integrands);
            if disagreement <= accuracy.tolerance {
                return Ok((nodes, None));
            }
            step *= REFINEMENT;
        }
    }
    refuse!(Numerical, "two grids still differ at the limit of {} nodes", accuracy.most_nodes)
}
