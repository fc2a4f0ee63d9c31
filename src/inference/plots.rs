//! The numbers behind rank plots and density plots.

use super::draws::Draws;
use crate::diagnostics;
use crate::error::{Error, Result, refuse};
use crate::limits::MAX_PLOT_POINTS;
use crate::model::Variable;

/// A kernel estimate of a posterior density, as points to be joined by lines.
#[derive(Clone, Debug, PartialEq)]
pub struct Density {
    x: Vec<f64>,
    y: Vec<f64>,
}

impl Density {
    /// Rising values of the variable, which cover all but about 0.1 % of each tail. They lie closer together
    /// in the bulk than in the tails.
    pub fn x(&self) -> &[f64] {
        &self.x
    }

    /// The density at each of them, per unit of the variable.
    pub fn y(&self) -> &[f64] {
        &self.y
    }
}

impl Draws {
    /// Ranks the draws of all chains together, and counts each chain's ranks in `bins` equal bins. The result
    /// holds `bins` counts for each chain in turn. Chains that have mixed give flat histograms.
    pub fn rank_histogram(&self, variable: Variable, bins: usize) -> Result<Vec<usize>> {
        check_count(bins, 1, "bins")?;
        let sampled = self.sampled(variable)?;
        diagnostics::rank_histogram(sampled.layout.of(&sampled.values()?), &sampled.order, bins)
    }

    /// The posterior density of a variable at `points` values. It puts no probability on τ < 0, Ψⱼⱼ < 0 or
    /// |ρ| > 1, and smooths long tails more than the peak. It is refused for draws that are constant.
    pub fn density(&self, variable: Variable, points: usize) -> Result<Density> {
        check_count(points, 2, "points")?;
        let sampled = self.sampled(variable)?;
        let effective = sampled.statistics.ess_bulk.min(self.len() as f64);
        let (x, y) =
            diagnostics::kernel_density(&sampled.sorted(), sampled.quantity.support, effective, points)
                .map_err(|error| Error::new(error.kind(), format!("{variable}: {error}")))?;
        Ok(Density { x, y })
    }
}

fn check_count(count: usize, least: usize, what: &str) -> Result<()> {
    if count < least {
        refuse!(InvalidArgument, "a plot cannot have {count} {what}. Ask for at least {least}.");
    }
    if count > MAX_PLOT_POINTS {
        refuse!(LimitExceeded, "a plot cannot have {count} {what}. Ask for at most {MAX_PLOT_POINTS}.");
    }
    Ok(())
}
