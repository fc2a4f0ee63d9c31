//! Likenesses of the posterior of an unstructured Ψ whose work does not grow with the number of studies.
//!
//! If all Uᵢ equal Ū, then Σ = Ψ + Ū has an inverse Wishart law, cut off where Ψ is not positive definite. With Ā = Σ⁻¹,
//!
//! ```text
//! log p(Ψ) = c logdet Ā − ½ tr(S Ā)
//! ```
//!
//! Otherwise Aᵢ = Ā − Ā (Uᵢ − Ū) Ā + …, so what the unequal Uᵢ add is quadratic in Ā, to the first order. The surrogate has
//! that term too. `matched.rs` matches both to the posterior. They only propose moves, which the exact density accepts.

use nalgebra::DMatrix;

use crate::numeric::dim::Dim;
use crate::numeric::kernel::{Engine, Lanes, Register, kernel};
use crate::numeric::lanes::Block;
use crate::numeric::packed::{self, at};
use crate::numeric::real::LogProduct;
use crate::numeric::symmetric::triangle;

#[derive(Clone, Debug)]
pub struct InverseWishart {
    /// Ū, positive semi-definite
    pub offset: DMatrix<f64>,
    /// c, which is (ν + p + 1) / 2 for ν degrees of freedom
    pub power: f64,
    /// S
    pub scatter: DMatrix<f64>,
}

/// Which mean of the Aᵢ is taken for Ā.
#[derive(Clone, Copy, PartialEq)]
pub enum Mean {
    /// W / n, about which their first-order terms cancel.
    Plain,
    /// Σ Aᵢ W⁻¹ Aᵢ, in which a study that has little say counts little.
    Weighted,
}

/// c logdet Ā + gᵀ x + ½ xᵀ H x, where x is the packed Ā − Ā₀.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Surrogate {
    pub(super) order: usize,
    /// Ū, packed, and c
    pub(super) offset: Vec<f64>,
    pub(super) power: f64,
    /// Ā₀, g, and H row after row; empty if it has the first term only
    pub(super) centre: Vec<f64>,
    pub(super) slope: Vec<f64>,
    pub(super) curvature: Vec<f64>,
}

impl Surrogate {
    /// The length of the room that it works in.
    pub fn room(p: usize) -> usize {
        3 * triangle(p) + p * p + p
    }

    /// Returns its value at a packed Ψ, and writes its gradient G = −c Ā − Ā M Ā, where M is the symmetric matrix for which
    /// tr(M dĀ) = (g + H x)ᵀ dx.
    pub fn evaluate<V: Lanes>(&self, engine: Engine, psi: &[V], gradient: &mut [V], room: &mut [V]) -> Block {
        kernel!(engine, V, self.order, [3 => THREE, 4 => FOUR, 5 => FIVE], |zero, dim| {
            let (p, m, psi) = (dim.p(), dim.m(), zero.view(psi));
            let (inverse, rest) = zero.view_mut(room)[..Self::room(p)].split_at_mut(m);
            let (x, rest) = rest.split_at_mut(m);
            let (slope, rest) = rest.split_at_mut(m);
            let (square, half) = rest.split_at_mut(p * p);
            for e in 0..m {
                inverse[e] = psi[e] + self.offset[e];
            }
            let mut det = LogProduct::new(zero);
            packed::factor(p, inverse, &mut det);
            packed::invert_factored(p, inverse);
            let (mut value, gradient) = (det.ln() * -self.power, &mut zero.view_mut(gradient)[..m]);
            for e in 0..m {
                gradient[e] = inverse[e] * -self.power;
            }
            if self.centre.is_empty() {
                return value.store_block();
            }
            for e in 0..m {
                x[e] = inverse[e] - self.centre[e];
            }
            packed::square_times(m, &self.curvature, x, slope);
            for i in 0..p {
                for j in 0..i + 1 {
                    let e = at(i, j);
                    value += (slope[e] * 0.5 + self.slope[e]) * x[e];
                    slope[e] = (slope[e] + self.slope[e]) * if i == j { 1.0 } else { 0.5 };
                    (square[i * p + j], square[j * p + i]) = (inverse[e], inverse[e]);
                }
            }
            for i in 0..p {
                packed::symmetric_times(p, slope, &square[i * p..], half);
                for j in 0..i + 1 {
                    gradient[at(i, j)] -= packed::dot(p, half, &square[j * p..]);
                }
            }
            value.store_block()
        })
    }
}
