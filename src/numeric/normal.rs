//! Tails of the normal law and of the length of a normal vector, in lanes.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI};

use super::real::{Real, polynomial};

/// 1 − Φ(z), to ten digits, and φ(z).
#[inline(always)]
pub fn normal_tail<V: Real>(z: V) -> (V, V) {
    // Mills' ratio (1 − Φ(z)) / φ(z) is t P(2 t − 1) for t = 5 / (5 + z). P interpolates at the Chebyshev points.
    const P: [f64; 16] = [
        0.3856162094269876,
        0.3335733190381065,
        0.2483094127817766,
        0.15718221506900548,
        0.08272893327747649,
        0.03465094766892476,
        0.010425180409051285,
        0.001500649671390303,
        -0.00040031293518222967,
        -0.0002731442061948121,
        -2.905890439438037e-05,
        2.4886170254541048e-05,
        7.474060319385041e-06,
        -1.918368693728737e-06,
        -7.694614323803049e-07,
        1.1361523311186519e-07,
    ];
    // Past this the tail is below 1e-280, and would soon reach the subnormal numbers, which are slow.
    const FAR: f64 = 36.0;
    let (zero, size) = (z.constant(0.0), z.abs().within(0.0, FAR));
    let density = (size * size * -0.5).exp() * (FRAC_2_SQRT_PI * FRAC_1_SQRT_2 / 2.0);
    let density = size.if_below(z.constant(FAR), density, zero);
    let t = z.constant(5.0) / (size + 5.0);
    let tail = density * t * polynomial(t + t - 1.0, &P);
    (z.if_below(zero, -tail + 1.0, tail), density)
}

/// P(χ > r) for the length χ of p standard normals, and its density, at r ≥ 0.
///
/// With fₖ the density for k normals, Pₖ₊₂ = Pₖ + fₖ₊₂ / r and fₖ₊₂ = fₖ r² / k.
#[inline(always)]
pub fn length_tail<V: Real>(p: usize, r: V) -> (V, V) {
    let r = r.within(0.0, 36.0);
    let (mut tail, mut density) = match p % 2 {
        1 => {
            let (tail, density) = normal_tail(r);
            (tail + tail, density + density)
        }
        _ => {
            let tail = (r * r * -0.5).exp();
            (tail, tail * r)
        }
    };
    for k in (2 - p % 2..p).step_by(2) {
        let term = density * r * (1.0 / k as f64);
        (tail, density) = (tail + term, term * r);
    }
    (tail, density)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_normal_tail_matches_libm() {
        for z in (-900..3600).map(|step| f64::from(step) / 100.0) {
            let truth = libm::erfc(z * FRAC_1_SQRT_2) / 2.0;
            assert!((normal_tail(z).0 / truth - 1.0).abs() < 1e-10, "{z}");
        }
        assert_eq!((normal_tail(f64::INFINITY), normal_tail(-1e300)), ((0.0, 0.0), (1.0, 0.0)));
    }

    #[test]
    fn the_tail_of_a_length_is_that_of_chi_squared() {
        use statrs::distribution::{ChiSquared, Continuous, ContinuousCDF};
        for (p, r) in (1..=32).flat_map(|p| [0.3, 2.0, 7.0].map(|r| (p, r))) {
            let (law, (tail, density)) = (ChiSquared::new(p as f64).unwrap(), length_tail(p, r));
            assert!(
                (tail / law.sf(r * r) - 1.0).abs() < 1e-9
                    && (density / (2.0 * r * law.pdf(r * r)) - 1.0).abs() < 1e-9,
                "{p} {r}"
            );
        }
    }
}
