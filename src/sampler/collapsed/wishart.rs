//! The independence proposal that makes Ψ + Ū inverse Wishart, as it is if all Uᵢ equal Ū.
//!
//! By Bartlett's decomposition, with a lower triangle T and a basis D for which D Dᵀ = S,
//!
//! ```text
//! Ψ + Ū = D T⁻¹ (D T⁻¹)ᵀ        Tᵢⱼ = zᵢⱼ        Tⱼⱼ² = 2 d vⱼ³        vⱼ = 1 + zⱼⱼ / √(9 d)        d = c − p + j / 2 − ⅓
//! ```
//!
//! for standard normal z and j = 0, 1, … The cube is close to the χ² that belongs there, and has heavier tails on both sides
//! (Marsaglia and Tsang 2000). The density is that of the draws as they are made. From |∂Ψ/∂T| ∝ Π Tⱼⱼ^(j − 2p − 1),
//!
//! ```text
//! log q(Ψ) = −½ Σ z² + Σ (3p + 1 − 3j / 2) log vⱼ
//! ```
//!
//! Draws whose Ψ is not positive definite are thrown away, which changes q by a constant factor only. D is chosen so that
//! most of those can be told from z₀₀ alone.

use nalgebra::DMatrix;

use crate::model::surrogate::InverseWishart;
use crate::numeric::dim::Dim;
use crate::numeric::kernel::{Engine, Lanes, Number, Register, small_kernel};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::normal::normal_tail;
use crate::numeric::packed::{self, at};
use crate::numeric::real::{LogProduct, Real};
use crate::numeric::symmetric::{diagonalise, triangle};
use crate::numeric::variates::Variates;

/// The blocks that are drawn at a time. A byte can name each of their draws.
const BATCH: usize = 256 / LANES;

/// With a lower bound on z₀₀ than this, too many would be thrown away.
const LEAST_BOUND: f64 = -2.0;

#[derive(Clone, Debug)]
pub struct WishartProposal {
    engine: Engine,
    pub law: InverseWishart,
    /// D, which also makes Ū diagonal, with its largest entry first; and the rows of D⁻¹ as columns
    pub basis: DMatrix<f64>,
    inverse_rows: DMatrix<f64>,
    /// Ū, packed
    offset: Vec<f64>,
    /// √(2 d) and 1 / √(9 d) for each j
    shapes: Vec<(f64, f64)>,
    /// From this z₀₀ on, Ψ is not positive definite.
    bound: f64,
    /// A batch of each entry of Ψ and then of log q, of which the first `left` blocks are yet to be used.
    stock: Vec<[[f64; LANES]; BATCH]>,
    left: usize,
}

impl WishartProposal {
    /// `None` if the law is none, or has next to no mass where Ψ is positive definite.
    pub fn new(engine: Engine, law: InverseWishart) -> Option<Self> {
        let (p, (basis, offsets)) = (law.offset.nrows(), diagonalise(&law.offset, &law.scatter)?);
        let d = |j: usize| law.power - p as f64 + j as f64 / 2.0 - 1.0 / 3.0;
        let shapes: Vec<_> = (0..p).map(|j| ((2.0 * d(j)).sqrt(), 1.0 / (9.0 * d(j)).sqrt())).collect();
        let bound = (1.0 / libm::cbrt(2.0 * d(0) * offsets[0].max(0.0)) - 1.0) / shapes[0].1;
        let (inverse_rows, offset) = (basis.clone().try_inverse()?.transpose(), packed::pack(&law.offset));
        let stock = vec![[[0.0; LANES]; BATCH]; triangle(p) + 1];
        (bound > LEAST_BOUND).then_some(Self {
            engine,
            law,
            basis,
            inverse_rows,
            offset,
            shapes,
            bound,
            stock,
            left: 0,
        })
    }

    /// The same proposal, with no draws in stock.
    pub fn emptied(self) -> Self {
        Self { left: 0, ..self }
    }

    /// The multiplications in a block of draws that are kept, by a trial. It is infinite if hardly any are.
    pub fn work(&mut self, variates: &mut Variates) -> f64 {
        const NORMAL: f64 = 35.0;
        self.restock(variates);
        let (p, of_first) = (self.shapes.len() as f64, NORMAL / normal_tail(-self.bound).0);
        let work = of_first + NORMAL * p * (p + 1.0) / 2.0 + 1.5 * p * p * p;
        if self.left < BATCH / 16 { f64::INFINITY } else { work * (LANES * BATCH) as f64 / self.left as f64 }
    }

    /// Draws a position and returns its log q. The [work](Self::work) must be finite.
    #[inline]
    pub fn draw<V: Lanes>(&mut self, variates: &mut Variates, position: &mut [V]) -> Block {
        while self.left == 0 {
            self.restock(variates);
        }
        self.left -= 1;
        for (entry, batch) in position.iter_mut().zip(&self.stock) {
            *entry = V::from_block(Block::from(batch[self.left]));
        }
        Block::from(self.stock[position.len()][self.left])
    }

    #[inline(never)]
    fn restock(&mut self, variates: &mut Variates) {
        let (mut firsts, mut count) = ([[0.0; LANES]; BATCH + 1], 0);
        while count < BATCH * LANES {
            for z in *variates.normal().lanes() {
                firsts.as_flattened_mut()[count] = z;
                count += usize::from(z < self.bound);
            }
        }
        small_kernel!(self.engine, Block, self.shapes.len(), |zero, dim| {
            let (p, m) = (dim.p(), dim.m());
            let (mut t, mut psi, mut root) = (dim.triangle(zero), dim.triangle(zero), dim.square(zero));
            let (basis, offset, shapes) =
                (&self.basis.as_slice()[..p * p], &self.offset[..m], &self.shapes[..p]);
            for block in 0..BATCH {
                t[0] = zero.load(Block::from(firsts[block]));
                for z in &mut t[1..] {
                    *z = zero.load(variates.normal());
                }
                let mut log_density = packed::dot(m, &t, &t) * -0.5;
                // The columns of D T⁻¹, from the last to the first.
                for j in (0..p).rev() {
                    let v = t[at(j, j)] * shapes[j].1 + 1.0;
                    log_density += v.ln() * power_of_v(p, j);
                    let per_diagonal = (v * v.sqrt() * shapes[j].0).recip();
                    for i in 0..p {
                        let mut sum = zero.constant(basis[j * p + i]);
                        for k in j + 1..p {
                            sum -= root[k * p + i] * t[at(k, j)];
                        }
                        root[j * p + i] = sum * per_diagonal;
                    }
                }
                for e in 0..m {
                    psi[e] = zero.constant(-offset[e]);
                }
                packed::add_outer_products(p, &root, &mut psi);
                for (batch, entry) in self.stock.iter_mut().zip(psi.iter()) {
                    batch[block] = *entry.store().lanes();
                }
                packed::factor(p, &mut psi, &mut LogProduct::new(zero));
                for j in 0..p {
                    log_density = zero.if_below(psi[at(j, j)], log_density, zero.constant(f64::NAN));
                }
                self.stock[m][block] = *log_density.store().lanes();
            }
        });
        self.keep_definite();
    }

    /// Moves the draws that have a density to the front of the stock. Those that do not fill a block are left unused.
    fn keep_definite(&mut self) {
        let (mut kept, mut count) = ([0_u8; BATCH * LANES + 1], 0);
        for (draw, log_density) in self.stock[self.offset.len()].as_flattened().iter().enumerate() {
            kept[count] = draw as u8;
            count += usize::from(!log_density.is_nan());
        }
        for batch in self.stock.iter_mut().filter(|_| count < BATCH * LANES) {
            let batch = batch.as_flattened_mut();
            for (place, &draw) in kept[..count].iter().enumerate() {
                batch[place] = batch[usize::from(draw)];
            }
        }
        self.left = count / LANES;
    }

    /// Writes the packed T of a position, and returns its log q.
    pub fn log_density<V: Lanes>(&self, position: &[V], t: &mut [Block]) -> Block {
        let (p, mut log_density) = (self.shapes.len(), Block::splat(0.0));
        let total: Vec<Block> =
            position.iter().zip(&self.offset).map(|(psi, &offset)| psi.block() + offset).collect();
        packed::congruent(p, self.inverse_rows.as_slice(), &total, &mut vec![log_density; p], t);
        packed::cholesky(p, t);
        for (i, &(scale, width)) in self.shapes.iter().enumerate() {
            t[at(i, i)] = t[at(i, i)].recip();
            for j in 0..i {
                let sum = (j..i).fold(Block::splat(0.0), |sum, k| sum + t[at(i, k)] * t[at(k, j)]);
                t[at(i, j)] = -sum * t[at(i, i)];
                log_density -= t[at(i, j)] * t[at(i, j)] * 0.5;
            }
            let log_v = (t[at(i, i)] * (1.0 / scale)).ln() * (2.0 / 3.0);
            let z = log_v.exp_m1() * (1.0 / width);
            log_density += log_v * power_of_v(p, i) - z * z * 0.5;
        }
        log_density
    }
}

#[inline(always)]
fn power_of_v(p: usize, j: usize) -> f64 {
    (3 * p + 1) as f64 - 1.5 * j as f64
}
