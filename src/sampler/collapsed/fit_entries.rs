//! Fits a transform to weighted draws.

use super::weighted::Weights;
use crate::error::Result;
use crate::modes::{CholeskyTransform, Entry, Growth};
use crate::numeric::kernel::Number;
use crate::numeric::lanes::Block;
use crate::numeric::memory;
use crate::numeric::packed::at;
use crate::numeric::real::Real;
use crate::numeric::symmetric::lower_by_columns;

/// The shares of a variance that may be proportional to a diagonal entry.
const SHARES: [f64; 5] = [0.0, 0.15, 0.4, 0.75, 1.0];

/// Chooses how each entry of L scales with the diagonal, by the likelihood of a Laplace law for its θ.
pub fn fit_entries(transform: &mut CholeskyTransform, factors: &[Block], weights: &Weights) -> Result<()> {
    /// A candidate for one diagonal entry.
    struct Candidate {
        growth: Growth,
        /// 1 / √variance at each draw
        inverse_sd: Vec<Block>,
        /// The mean of log √variance
        mean_log_sd: f64,
    }
    let (p, m, blocks, total) = (transform.order, transform.entries.len(), weights.0.len(), weights.total());
    let (weights, zero) = (&weights.0, Block::splat(0.0));
    if p == 1 {
        return Ok(());
    }
    let mut candidates: Vec<Candidate> = Vec::new();
    for j in 0..p {
        let sum: Block = (0..blocks).map(|b| weights[b] * factors[b * m + at(j, j)].ln()).sum();
        for share in SHARES {
            let growth = Growth::new(share, libm::exp(2.0 * sum.total() / total));
            let (mut inverse_sd, mut sum) = (memory::filled(zero, blocks)?, zero);
            for b in 0..blocks {
                inverse_sd[b] = growth.at(factors[b * m + at(j, j)]).sqrt().recip();
                sum -= weights[b] * inverse_sd[b].ln();
            }
            candidates.push(Candidate { growth, inverse_sd, mean_log_sd: sum.total() / total });
        }
    }
    let of = |j: usize| &candidates[j * SHARES.len()..][..SHARES.len()];
    let mut eta = memory::filled(zero, p * blocks)?;
    for (i, j) in lower_by_columns(p).filter(|(i, j)| i != j) {
        let (earlier, rest) = eta.split_at_mut(i * blocks);
        for b in 0..blocks {
            rest[b] = factors[b * m + at(i, j)];
            for k in j + 1..i {
                rest[b] -= factors[b * m + at(i, k)]
                    * earlier[k * blocks + b]
                    * transform.entries[at(k, j)].row.coupling;
            }
        }
        let mut best = (f64::INFINITY, &of(j)[0], &of(i)[0]);
        for column in of(j) {
            for row in of(i) {
                let term = |b: usize| weights[b] * rest[b].abs() * column.inverse_sd[b] * row.inverse_sd[b];
                let sum: Block = (0..blocks).map(term).sum();
                let score = libm::log(sum.total()) + column.mean_log_sd + row.mean_log_sd;
                if score < best.0 {
                    best = (score, column, row);
                }
            }
        }
        transform.entries[at(i, j)] = Entry { column: best.1.growth, row: best.2.growth };
        for b in 0..blocks {
            rest[b] = rest[b] * best.2.inverse_sd[b];
        }
    }
    Ok(())
}
