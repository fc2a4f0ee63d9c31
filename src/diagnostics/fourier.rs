//! Lagged products at all lags in n log n time, as the transform of the power spectrum.
//!
//! FFT libraries take their sines from the system, whose last bit depends on the processor, and abort when
//! memory runs out. This use needs only lengths that are powers of two, and no reordering.

use std::f64::consts::PI;

use crate::error::Result;
use crate::numeric::memory;
use crate::progress;

type Complex = nalgebra::Complex<f64>;

/// Σₛ Σᵢ value(s, i) value(s, i + t) for each lag t < n, over an even number of series of length n.
pub fn lagged_products(series: usize, n: usize, value: impl Fn(usize, usize) -> f64) -> Result<Vec<f64>> {
    // Padding to twice the length keeps the products from wrapping round.
    let size = (2 * n).next_power_of_two();
    let roots = memory::collect((0..size / 2).map(|k| {
        let (sin, cos) = libm::sincos(-2.0 * PI * k as f64 / size as f64);
        Complex::new(cos, sin)
    }))?;
    let mut power = memory::filled(0.0, size)?;
    let mut z = memory::with_capacity(size)?;
    // The lagged products of a + ib have as their real part those of a plus those of b.
    for s in (0..series).step_by(2) {
        z.clear();
        z.extend((0..n).map(|i| Complex::new(value(s, i), value(s + 1, i))));
        z.resize(size, Complex::ZERO);
        progress::work(2 * size * size.ilog2() as usize)?;
        forward(&mut z, &roots);
        power.iter_mut().zip(&z).for_each(|(power, z)| *power += z.norm_sqr());
    }
    z.clear();
    z.extend(power.drain(..).map(Complex::from));
    progress::work(2 * size * size.ilog2() as usize)?;
    backward(&mut z, &roots);
    power.extend(z[..n].iter().map(|z| z.re / size as f64));
    Ok(power)
}

/// Applies `butterfly` to each entry of the first half, its partner in the second, and their root of unity.
fn butterflies(
    z: &mut [Complex],
    roots: &[Complex],
    butterfly: impl Fn(Complex, Complex, Complex) -> [Complex; 2],
) {
    let (low, high) = z.split_at_mut(z.len() / 2);
    let stride = roots.len() / low.len();
    for (k, (a, b)) in low.iter_mut().zip(high).enumerate() {
        [*a, *b] = butterfly(*a, *b, roots[k * stride]);
    }
}

/// The discrete Fourier transform, by decimation in frequency. It leaves the result in bit-reversed order.
fn forward(z: &mut [Complex], roots: &[Complex]) {
    butterflies(z, roots, |a, b, root| [a + b, (a - b) * root]);
    if z.len() > 2 {
        z.chunks_exact_mut(z.len() / 2).for_each(|half| forward(half, roots));
    }
}

/// Undoes `forward`, but for a factor of the length.
fn backward(z: &mut [Complex], roots: &[Complex]) {
    if z.len() > 2 {
        z.chunks_exact_mut(z.len() / 2).for_each(|half| backward(half, roots));
    }
    butterflies(z, roots, |a, b, root| [a + b * root.conj(), a - b * root.conj()]);
}
