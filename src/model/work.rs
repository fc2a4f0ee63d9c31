//! What a model costs, in multiplications for a block of points, roughly. Moves are weighed and progress is paced by these
//! counts, never by the clock.

use super::density::LogPrior;
use super::kernels::Information;
use super::posterior::Model;
use super::target::Gradient;
use crate::numeric::lanes::LANES;
use crate::numeric::symmetric::triangle;

impl Model {
    pub(crate) fn density_work(&self) -> usize {
        let (p, m) = (self.outcomes() as f64, triangle(self.outcomes()) as f64);
        let pairs = self.sum_over_groups(|size| (size / p).max(1.0) * (size / p).max(1.0));
        let per_pair =
            if self.data().groups.is_some() && !self.data().has_whole_blocks() { 1.0 } else { 0.5 }
                * (m * m + p * p * p);
        let information = match self.posterior().prior {
            LogPrior::Objective { form: Information::Unstructured { .. }, .. } => {
                pairs * per_pair + m * m * m / 6.0
            }
            LogPrior::Objective { form: Information::Diagonal, .. } => pairs * m,
            LogPrior::Proper(_) => 0.0,
        };
        self.with_overhead(self.pooling_work() + information + 3.0 * self.dimension() * self.dimension())
    }

    pub(crate) fn gradient_work(&self, kind: Gradient) -> usize {
        let (p, m, n) =
            (self.outcomes() as f64, triangle(self.outcomes()) as f64, self.data().studies.n as f64);
        let stand_in = self.pooling_work() + (n + 4.0) * (p * p * p + 2.0 * m);
        match kind {
            Gradient::Exact => self.with_overhead(stand_in + n * 1.5 * (p * p * p + m * m) + m * m * m / 2.0),
            Gradient::StandIn => self.with_overhead(stand_in),
            Gradient::Matched(_) => self.with_overhead(stand_in) / 2,
            Gradient::Surrogate(_) => self.with_overhead(5.0 * p * p * p + 100.0 * p + m * m),
        }
    }

    /// The coordinates cost a product with their scatter matrix and a few logarithms.
    fn with_overhead(&self, work: f64) -> usize {
        (LANES as f64 * (work + self.dimension() * self.dimension() + 200.0)) as usize
    }

    fn dimension(&self) -> f64 {
        self.posterior()
            .structure
            .as_ref()
            .map_or(triangle(self.outcomes()), |structure| structure.dimension()) as f64
    }

    fn pooling_work(&self) -> f64 {
        let data = self.data();
        let per_value = if data.groups.is_some() {
            4 * data.unknowns() * (data.design.width() + data.links.sources()) + 20
        } else {
            0
        };
        self.sum_over_groups(|size| size * (size * size / 2.0 + 4.0 * (size + 1.0) + per_value as f64))
    }

    /// Σ cost(the number of values) over the blocks of V.
    fn sum_over_groups(&self, cost: impl Fn(f64) -> f64) -> f64 {
        match &self.data().groups {
            Some(groups) => groups.iter().map(|group| cost(group.values.len() as f64)).sum(),
            None => self.data().studies.n as f64 * cost(self.outcomes() as f64),
        }
    }
}
