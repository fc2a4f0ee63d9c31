//! Collects normal components at the nodes of a grid into a law.
//!
//! Components that are narrower than the spacing of the nodes would make its distribution function a staircase. Each of
//! those is replaced by its extrapolation, as a polynomial in the variance, from the variances σ², 2 σ², … that are wide
//! enough. That keeps the mean and the variance. Some weights are then negative.

use std::sync::Arc;

use super::components::Components;
use super::law::{Axis, Law};
use crate::error::Result;
use crate::integrate::plane::{SMOOTHING, SMOOTHING_ORDER};
use crate::model::Model;
use crate::numeric::kernel::{Engine, Number};
use crate::numeric::lanes::Block;
use crate::numeric::memory;
use crate::numeric::real::Real;

/// The components at one block of nodes.
pub struct Column {
    means: Block,
    /// σ²
    least: Block,
    /// Of the narrow ones: the coefficient of each forward difference in Newton's formula.
    narrow: [Block; SMOOTHING_ORDER],
}

impl Column {
    pub fn new(means: Block, spacings: Block) -> Self {
        let least = spacings * spacings * (SMOOTHING * SMOOTHING);
        Self { means, least, narrow: [Block::splat(0.0); SMOOTHING_ORDER] }
    }
}

struct Component {
    weights: Block,
    means: Block,
    dispersions: Block,
    /// What it adds to the variance of the law, beyond its mean's distance.
    variances: Block,
    /// The weights less those of an extrapolation of a lower order.
    difference: Block,
    /// The weights before any extrapolation.
    masses: Block,
}

#[derive(Default)]
pub struct Mixture(Vec<Component>);

impl Mixture {
    pub fn add(&mut self, column: &mut Column, mut weights: Block, variance: f64) -> Result<()> {
        let (zero, variances) = (Block::splat(0.0), Block::splat(variance));
        if variances.is_ever_below(column.least) {
            let ratio = variances.if_below(column.least, variances / column.least, zero);
            let mut term = variances.if_below(column.least, weights, zero);
            weights -= term;
            for (k, sum) in column.narrow.iter_mut().enumerate() {
                *sum += term;
                term = term * (ratio - (k + 1) as f64) * (1.0 / (k + 1) as f64);
            }
        }
        let (means, masses) = (column.means, weights.abs());
        self.push(Component { weights, means, dispersions: variances, variances, difference: zero, masses })
    }

    /// Adds the narrow components of a column.
    pub fn close(&mut self, Column { means, least, narrow }: Column) -> Result<()> {
        let zero = Block::splat(0.0);
        for m in 0..SMOOTHING_ORDER {
            let (mut weights, mut difference, mut binomial) = (zero, zero, 1.0);
            for (k, &coefficient) in narrow.iter().enumerate().skip(m) {
                difference = coefficient * binomial;
                weights += difference;
                binomial *= -((k + 1) as f64) / (k + 1 - m) as f64;
            }
            // Their mean variance, which the second coefficient holds.
            let variances = zero.if_below(narrow[0], (narrow[1] / narrow[0] + 1.0) * least, zero);
            let (dispersions, masses) = (least * (m + 1) as f64, if m == 0 { narrow[0].abs() } else { zero });
            self.push(Component { weights, means, dispersions, variances, difference, masses })?;
        }
        Ok(())
    }

    fn push(&mut self, component: Component) -> Result<()> {
        if Block::splat(0.0).is_ever_below(component.weights.abs()) {
            memory::reserve(&mut self.0, 1)?;
            self.0.push(component);
        }
        Ok(())
    }

    /// `variance` is that of the whole law, if it is known better than these components give it, and that of what they lack.
    /// The weights have the relative
    /// `error`, and any probability may be off by `missing`.
    pub fn law(
        mut self,
        source: (&Model, Engine),
        axis: Axis,
        variance: Option<(f64, f64)>,
        (error, missing): (f64, f64),
    ) -> Result<Law> {
        let zero = Block::splat(0.0);
        let sum = |of: &dyn Fn(&Component) -> Block| {
            self.0.iter().fold(zero, |sum, c| sum + c.weights * of(c)).total()
        };
        let per_total = 1.0 / sum(&|_| zero + 1.0);
        let mean = sum(&|c| c.means) * per_total;
        let own = || sum(&|c| (c.means - mean) * (c.means - mean) + c.variances) * per_total;
        let lacking = variance.filter(|_| axis.tail_index > 2.0).map_or(0.0, |variance| variance.0 - own());
        // These have no weight, but add to the errors: the infinitely wide ones in the tails, and the points near the median.
        let (means, dispersions) =
            (zero + mean, Block::from_fn(|lane| if lane % 2 == 0 { 1e280 } else { 0.0 }));
        let masses = zero + missing / (2.0 * error * per_total);
        memory::reserve(&mut self.0, 1)?;
        self.0.push(Component {
            weights: zero,
            means,
            dispersions,
            variances: zero + variance.map_or(0.0, |variance| variance.1),
            difference: zero,
            masses,
        });

        let list = |of: &dyn Fn(&Component) -> Block| memory::collect(self.0.iter().map(of));
        let components = Components::of_weights(
            source,
            list(&|c| c.weights * per_total)?,
            list(&|c| c.difference * per_total)?,
            list(&|c| c.masses * (error * per_total))?,
        )?;
        Ok(Law {
            components: Arc::new(components),
            axes: vec![axis],
            means: list(&|c| c.means)?,
            dispersions: list(&|c| c.dispersions)?,
            unreached: Vec::new(),
            mean_dispersions: Some(list(&|c| c.variances + lacking)?),
        })
    }
}
