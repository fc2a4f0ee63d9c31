//! The true value of an included study. Given μ, a = v τ² and b = s u², it is N((b μ + a x) / (a + b), a b / (a + b)).

use std::collections::BTreeMap;

use super::laws::Laws;
use crate::error::Result;
use crate::inference::mixture::{Axis, Column, Law, Mixture};
use crate::integrate::plane::{Factors, Reach};
use crate::numeric::kernel::Number;
use crate::numeric::lanes::Block;
use crate::numeric::real::Real;
use crate::progress;

/// A block of components is left out if it adds less than this to the mass and to the variance. All of those together hold
/// less than the second number.
const NEGLIGIBLE: f64 = 1e-9;
const LEFT_OUT: f64 = 1e-5;

impl Laws {
    pub fn true_value(&self, study: usize, tail_index: f64) -> Result<Law> {
        let (plane, laboratory) = (&self.plane, &self.likelihood().laboratories[study]);
        let Reach { centre, variance: typical, .. } = plane.reach;
        // It is measured from the study's own value where that is the nearer.
        let is_precise = laboratory.variance < typical;
        let offset = if is_precise { self.model.spec().studies()[study].values()[0] } else { plane.offset };
        let (least, mut mixture) = (typical.min(laboratory.variance).max(1e-290), Mixture::default());
        for (column, nodes) in plane.grid.columns.iter().enumerate() {
            let (residuals, distances) = (nodes.values - laboratory.value, nodes.values - centre);
            for (a, log_others) in self.against_the_others(study, column)? {
                let mut highest = 0.0f64;
                for &(s, prior) in &laboratory.error.nodes {
                    let b = s * laboratory.variance;
                    let (share, variance) = (b / (a + b), a * (b / (a + b)));
                    let log_normal = residuals * residuals * (-0.5 / (a + b)) - 0.5 * Real::ln(a + b);
                    let weights = (log_others + log_normal + Real::ln(prior)).max(Block::splat(-200.0)).exp();
                    let counts = (weights
                        * ((distances * distances * (share * share) + variance) * (1.0 / least) + 1.0))
                        .total();
                    if counts > NEGLIGIBLE {
                        let means = if is_precise {
                            residuals * share
                        } else {
                            nodes.values - residuals * (a / (a + b))
                        };
                        let mut column = Column::new(means, nodes.spacings * share);
                        mixture.add(&mut column, weights, variance)?;
                        mixture.close(column)?;
                    } else if s > 1.0
                        && counts < highest
                        && !Block::splat(a + b).is_ever_below(residuals * residuals)
                    {
                        // A greater s is less likely both before and after the data.
                        break;
                    }
                    highest = highest.max(counts);
                }
            }
        }
        let (error, missing) = plane.errors_of_law();
        mixture.law(
            (&self.model, self.likelihood().engine),
            Axis { offset, unit: plane.unit, tail_index },
            None,
            (error, missing + LEFT_OUT),
        )
    }

    /// Values of a, each with the log of its weights in a column before the study's own value is seen.
    fn against_the_others(&self, study: usize, column: usize) -> Result<Vec<(f64, Block)>> {
        let (grid, rule, zero) = (&self.plane.grid, &self.likelihood().effect, Block::splat(0.0));
        let (mut rows, mut factors) = (Vec::new(), Factors::new(self.likelihood(), None));
        for (psi, cells) in grid.rows() {
            for cell in cells.iter().filter(|cell| cell.column == column) {
                let log_factor = factors.log(study, (cell.row, psi), (0, grid.columns[column].values))?;
                rows.push((
                    psi,
                    (zero + 1e-80).if_below(cell.weights, cell.weights.ln() - log_factor, zero - 1e300),
                ));
            }
        }
        if rule.law.is_none() {
            return Ok(rows);
        }
        let (highest, mut sums) =
            (rows.iter().fold(zero - 1e300, |highest, row| highest.max(row.1)), BTreeMap::new());
        for (psi, log_weights) in rows {
            progress::work(200 * rule.nodes.len())?;
            let weights = (log_weights - highest).max(zero - 300.0).exp();
            for (place, log_weight) in rule.shifted(psi).into_iter().take_while(|node| node.1 > -250.0) {
                *sums.entry(place).or_insert(zero) += weights * Real::exp(log_weight);
            }
        }
        Ok(sums.into_iter().map(|(place, sum)| (rule.at(place), sum.ln() + highest)).collect())
    }
}
