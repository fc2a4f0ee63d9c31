//! Mandel and Paule's excess variance: the least that brings a χ² down to its degrees of freedom.

use crate::error::Result;
use crate::progress;

/// A variance below this share of the scatter counts as this much, so that it has a reciprocal.
const LEAST_VARIANCE: f64 = 1e-40;

/// For any Q that falls as the excess grows, and is at most `squares` over it.
pub fn excess_variance(squares: f64, dof: usize, misfit: impl Fn(f64) -> Result<f64>) -> Result<f64> {
    let (mut low, mut high) = (LEAST_VARIANCE * squares, squares);
    if dof == 0 || !low.is_normal() || misfit(low)? <= dof as f64 {
        return Ok(0.0);
    }
    for _ in 0..60 {
        let middle = low.sqrt() * high.sqrt();
        *(if misfit(middle)? > dof as f64 { &mut low } else { &mut high }) = middle;
    }
    Ok(high)
}

/// For independent values, each with its standard uncertainty, about their weighted mean.
pub fn mandel_paule(results: &[(f64, f64)]) -> Result<f64> {
    let centred = results.iter().map(|&(x, u)| (x - results[0].0, u * u));
    let misfit = |excess: f64| {
        progress::work(20 * results.len())?;
        let sum = |of: &dyn Fn(f64) -> f64| centred.clone().map(|(x, v)| of(x) / (v + excess)).sum::<f64>();
        let mean = sum(&|x| x) / sum(&|_| 1.0);
        Ok(sum(&|x| (x - mean) * (x - mean)))
    };
    excess_variance(centred.clone().map(|(x, _)| x * x).sum(), results.len() - 1, misfit)
}
