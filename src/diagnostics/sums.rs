//! Long sums that vectorise. The order of the additions is fixed, so every processor gives the same bits.
//!
//! They are inlined, and so run on their caller's instruction set: the baseline, or that of an enclosing `kernel!`.

/// Partial sums kept side by side: enough to hide the latency of an addition.
const LANES: usize = 16;

/// Σ term(aᵢ, bᵢ) over two slices of one length.
#[inline(always)]
pub fn sum_pairs(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    debug_assert_eq!(a.len(), b.len());
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut partial = [0.0; LANES];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..LANES {
            partial[lane] += term(a[lane], b[lane]);
        }
    }
    let mut total = 0.0;
    for lane in 0..LANES {
        total += partial[lane];
    }
    for i in 0..a_rest.len() {
        total += term(a_rest[i], b_rest[i]);
    }
    total
}

/// Σ term(xᵢ)
#[inline(always)]
pub fn sum(x: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    sum_pairs(x, x, |x, _| term(x))
}

/// Σ aᵢ bᵢ
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_pairs(a, b, |a, b| a * b)
}

/// The mean, taken about the first value so that it is exact for a constant slice.
#[inline(always)]
pub fn mean(x: &[f64]) -> f64 {
    let first = x.first().copied().unwrap_or(f64::NAN);
    first + sum(x, |x| x - first) / x.len() as f64
}

/// The variance with divisor n − 1.
pub fn variance(x: &[f64]) -> f64 {
    let mean = mean(x);
    sum(x, |x| (x - mean) * (x - mean)) / (x.len() as f64 - 1.0)
}
