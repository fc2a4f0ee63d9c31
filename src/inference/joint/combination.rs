//! Linear combinations of the consensus.

use crate::error::{Result, refuse};
use crate::inference::draws::Draws;
use crate::inference::sampled::Moments;
use crate::inference::summary::Summary;
use crate::model::Variable;
use crate::numeric::memory;

impl Draws {
    /// The summary of Σ cⱼ μⱼ, with a coefficient for each outcome: `[1.0, -1.0]` is the difference of two.
    /// It has the moments that all its terms have.
    pub fn linear_combination(&self, coefficients: &[f64]) -> Result<Summary> {
        let p = self.model().outcomes();
        if coefficients.len() != p {
            refuse!(
                InvalidArgument,
                "there are {} coefficients. Give one for each of {p} outcomes, 0 for those to leave out.",
                coefficients.len()
            );
        }
        if let Some(j) = coefficients.iter().position(|c| !c.is_finite()) {
            refuse!(InvalidArgument, "coefficient {} is not finite. Give finite numbers.", j + 1);
        }
        if coefficients.iter().all(|&c| c == 0.0) {
            refuse!(InvalidArgument, "every coefficient is 0. Give at least one that is not.");
        }
        // Summing deviations from the first draw keeps the rounding of large offsets out of the spread.
        let (mut sums, mut offset, mut moments) = (memory::filled(0.0, self.len())?, 0.0, Moments::MeanAndSd);
        for (j, &c) in coefficients.iter().enumerate().filter(|(_, c)| **c != 0.0) {
            let draws = self.mu(j);
            sums.iter_mut().zip(draws).for_each(|(sum, mu)| *sum += c * (mu - draws[0]));
            offset += c * draws[0];
            moments = moments.min(self.moments(Variable::Mu(j)));
        }
        sums.iter_mut().for_each(|sum| *sum += offset);
        self.summarise(sums, moments)
    }
}
