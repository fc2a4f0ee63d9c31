//! The probability of an ellipsoid or a rectangle, for a law of two or more quantities.
//!
//! A component is y = a + r R u, with R Rᵀ its dispersion, u uniform on the sphere and r the length of a standard vector.
//! Along one line ± u the region is an interval of r, whose probability is known. That is averaged over lines (directional
//! simulation, Deák 1980): at random in general, and at even angles for two quantities.

use nalgebra::DMatrix;

use super::components::Components;
use super::law::Law;
use super::root::{Falling, solve};
use super::shape::Shape;
use super::weights::Replicates;
use crate::error::Result;
use crate::numeric::dim::Dim;
use crate::numeric::figure::Figure;
use crate::numeric::kernel::{Number, Register, kernel};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::normal::length_tail;
use crate::numeric::packed::{self, at};
use crate::numeric::real::Real;
use crate::numeric::symmetric::triangle;

/// The shape of a coverage region about the estimate ŷ, for a [scatter matrix](crate::JointSummary::scatter) S and a
/// [coverage factor](crate::JointSummary::coverage_factor) k.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RegionShape {
    /// (y − ŷ)ᵀ S⁻¹ (y − ŷ) ≤ k²
    #[default]
    Ellipsoid,
    /// |yⱼ − ŷⱼ| ≤ k √Sⱼⱼ for all outcomes at once.
    Rectangle,
}

impl RegionShape {
    /// The least k whose region holds a whitened deviation.
    pub(crate) fn distance(self, whitened: &[f64]) -> f64 {
        match self {
            Self::Ellipsoid => whitened.iter().map(|z| z * z).sum::<f64>().sqrt(),
            Self::Rectangle => whitened.iter().fold(0.0, |largest, z| z.abs().max(largest)),
        }
    }
}

/// Multiples of these irrational numbers fill the unit square evenly (Roberts's sequence).
const SPREAD: [f64; 2] = [0.754_877_666_246_692_7, 0.569_840_290_998_053_2];

/// Writes the direction u of one line of a block, and returns a length r that is distributed as that of a normal vector.
#[inline(always)]
pub(super) fn direction<W: Register<Stored = Block>>(
    components: &Components,
    normals: &[W],
    (block, line, lines): (usize, usize, usize),
    needs_length: bool,
    u: &mut [W],
) -> W {
    let zero = u[0].constant(0.0);
    if let [cos, sin] = u {
        let index = zero.load(Block::from_fn(|lane| lane as f64)) + (block * LANES + 1) as f64;
        (*cos, *sin) =
            ((fraction(index * SPREAD[0]) + line as f64) * (0.5 / lines as f64)).cos_sin_of_turns();
        let share = fraction(index * SPREAD[1] + line as f64 * SPREAD[0]);
        return if needs_length { (share.within(1e-300, 1.0).ln() * -2.0).sqrt() } else { zero };
    }
    let z = &normals[(block * lines + line) * components.model.outcomes()..][..u.len()];
    let length = packed::dot(z.len(), z, z).sqrt();
    let per_length = length.recip();
    for (u, &z) in u.iter_mut().zip(z) {
        *u = z * per_length;
    }
    length
}

/// The part of a positive number after the point.
#[inline(always)]
fn fraction<V: Real>(x: V) -> V {
    const INTEGER: f64 = (1u64 << 52) as f64;
    let rest = x - (x + INTEGER - INTEGER);
    rest.if_below(x.constant(0.0), rest + 1.0, rest)
}

/// The relative error of a rough coverage factor.
const ROUGH: f64 = 1e-3;

/// A law after y ↦ K (y − centre). Its regions are then spheres or cubes about 0.
pub struct Whitened<'a> {
    components: &'a Components,
    p: usize,
    /// For each block, the mean and then the packed root of the dispersion.
    numbers: Vec<Block>,
}

impl<'a> Whitened<'a> {
    /// `whitener` is the lower triangle K, with K S Kᵀ = I; for a rectangle that of the diagonal of S.
    pub fn new(law: &'a Law, centre: &[f64], whitener: &DMatrix<f64>) -> Result<Self> {
        let (components, p, whitener) = (&*law.components, centre.len(), packed::pack(whitener));
        let mut numbers = memory::with_capacity(components.len() * (p + triangle(p)))?;
        kernel!(components.engine, Block, p, [2 => TWO], |zero, dim| {
            let (p, m) = (dim.p(), dim.m());
            for block in 0..components.len() {
                numbers.extend_from_slice(&law.mean(block)[..p]);
                numbers.extend_from_slice(&law.dispersion(block)[..m]);
                let (mean, root) = zero.view_mut(&mut numbers[block * (p + m)..][..p + m]).split_at_mut(p);
                for j in 0..p {
                    mean[j] = mean[j] - centre[j];
                }
                packed::lower_times(p, &whitener, mean);
                packed::square_root(p, root, 1e-15);
                for i in (0..p).rev() {
                    for j in 0..i + 1 {
                        let mut sum = zero;
                        for k in j..i + 1 {
                            sum += root[at(k, j)] * whitener[at(i, k)];
                        }
                        root[at(i, j)] = sum;
                    }
                }
            }
        });
        Ok(Self { components, p, numbers })
    }

    /// The mean and the root of a block.
    #[inline(always)]
    pub(super) fn block(&self, block: usize) -> (&[Block], &[Block]) {
        let len = self.p + triangle(self.p);
        self.numbers[block * len..][..len].split_at(self.p)
    }

    /// The k whose region holds the probability `level`. Its error takes the centre and S as exact.
    pub fn factor(&self, shape: RegionShape, level: f64) -> Result<Figure> {
        let more = if shape == RegionShape::Ellipsoid { self.p as f64 - 2.0 } else { 0.0 };
        let (components, start) = (self.components, (more - 2.0 * libm::log1p(-level)).sqrt());
        // A few lines come close at a fraction of the work.
        let near =
            self.solve(shape, level, start, components.weights.resolution(), components.few_lines())?;
        self.solve(shape, level, near.value, components.weights.resolution(), components.lines())
    }

    /// That of an ellipsoid to a few digits, from a k that is near it.
    pub fn rough_factor(&self, level: f64, start: f64) -> Result<Figure> {
        let k = self.solve(RegionShape::Ellipsoid, level, start, ROUGH, self.components.few_lines())?;
        Ok(Figure { error: libm::hypot(k.error, ROUGH * k.value), ..k })
    }

    fn solve(
        &self,
        shape: RegionShape,
        level: f64,
        start: f64,
        resolution: f64,
        lines: usize,
    ) -> Result<Figure> {
        let mut error = f64::NAN;
        let y = solve(1.0 - level, libm::log(start), resolution, &mut |y| {
            let (outside, rate) = self.outside(shape, libm::exp(y), lines)?;
            error = outside.error / rate;
            Ok(Falling { probability: outside.value, rate: rate * libm::exp(y), bend: None })
        })?;
        Ok(Figure { value: libm::exp(y), error })
    }

    /// The probability outside the region of k, and the rate at which it falls with k, from so many lines through each
    /// component. The nodes of a grid differ in weight by many orders, so each gets lines by its weight.
    pub fn outside(&self, shape: RegionShape, k: f64, lines: usize) -> Result<(Figure, f64)> {
        let (components, p) = (self.components, self.p);
        let normals = if p > 2 { components.normals()? } else { &[] };
        let mut each = memory::filled(Block::splat(0.0), components.len())?;
        let is_grid = matches!(components.weights.replicates, Replicates::Grids(..));
        let (rate, of_lines) = kernel!(components.engine, Block, p, [2 => TWO], |zero, dim| {
            let (p, mut rate, mut of_lines, mut last_lines, mut turn) = (dim.p(), zero, zero, 0, (1.0, 0.0));
            let (mut u, mut v) = (dim.vector(zero), dim.vector(zero));
            let (u, v) = (&mut *u, &mut *v);
            for (block, each) in zero.view_mut(&mut each).iter_mut().enumerate() {
                let (a, root) = self.block(block);
                let (a, root) = (zero.view(&a[..p]), zero.view(root));
                let weight = zero.load(components.weights.values[block]);
                let lines = if is_grid { lines_of_nodes(lines, weight.total() * components.len() as f64) } else { lines };
                if lines != last_lines {
                    (last_lines, turn) = (lines, (0.5 / lines as f64).cos_sin_of_turns());
                }
                let (mut halves, mut slope) = ([zero; 2], zero);
                for line in 0..lines {
                    match u {
                        // At even angles, each line is the last one turned.
                        [cos, sin] if line > 0 => (*cos, *sin) = (*cos * turn.0 - *sin * turn.1, *cos * turn.1 + *sin * turn.0),
                        _ => _ = direction(components, zero.view(normals), (block, line, lines), false, u),
                    }
                    v.copy_from_slice(u);
                    packed::lower_times(p, root, v);
                    let (ends, speeds) = match shape {
                        RegionShape::Ellipsoid => ellipsoid_ends(a, v, k),
                        RegionShape::Rectangle => rectangle_ends(a, v, k),
                    };
                    let is_hit = ends[0] + ends[1];
                    for end in 0..2 {
                        let (tail, density) = match &components.shape {
                            Shape::Normal => length_tail(p, ends[end].abs()),
                            other => {
                                let (tail, density) = other.length_tail(block, ends[end].abs().store());
                                (zero.load(tail), zero.load(density))
                            }
                        };
                        halves[line % 2] +=
                            zero.if_below(is_hit, ends[end].if_below(zero, -tail + 2.0, tail), zero + 1.0);
                        slope += zero.if_below(is_hit, density * speeds[end], zero);
                    }
                }
                // Every second line makes a rougher rule, whose error is far greater.
                let half_difference = (halves[0] - halves[1]) * weight * (0.5 / lines as f64);
                *each = (halves[0] + halves[1]) * (0.5 / lines as f64);
                rate += slope * weight * (0.5 / lines as f64);
                of_lines += half_difference * half_difference;
            }
            (rate.total(), of_lines.total().sqrt())
        });
        let figure = components.weights.figure(&each);
        // The batches of draws show the error of the lines too. Two grids can hide it, and one value of Ψ has neither.
        let of_lines = if components.draws().is_some() { 0.0 } else { of_lines };
        Ok((Figure { error: libm::hypot(figure.error, of_lines), ..figure }, rate))
    }
}

/// The lines through a block of nodes that has this multiple of the mean weight. The error of even angles falls so fast with
/// their number that the heaviest needs only a few times the usual ones. The many light blocks get one.
#[inline(always)]
fn lines_of_nodes(usual: usize, weight: f64) -> usize {
    let pairs = usual as f64 * weight.sqrt().sqrt();
    if pairs < 0.6 { 1 } else { 2 * pairs.ceil() as usize }
}

/// How far the line a + r v stays in the ellipsoid, backwards and forwards from r = 0, and how fast each grows with k.
/// The distances add up to 0 or less if it misses.
#[inline(always)]
fn ellipsoid_ends<V: Real>(a: &[V], v: &[V], k: f64) -> ([V; 2], [V; 2]) {
    let (p, tiny) = (a.len(), a[0].constant(1e-280));
    let (square, cross) = (packed::dot(p, v, v).max(tiny), packed::dot(p, a, v));
    let root = (cross * cross - square * (packed::dot(p, a, a) - k * k)).max(a[0].constant(0.0)).sqrt();
    let (per_square, speed) = (square.recip(), root.max(tiny).recip() * k);
    ([(root + cross) * per_square, (root - cross) * per_square], [speed; 2])
}

/// The same for the rectangle.
#[inline(always)]
fn rectangle_ends<V: Real>(a: &[V], v: &[V], k: f64) -> ([V; 2], [V; 2]) {
    let zero = a[0].constant(0.0);
    let (mut ends, mut speeds) = ([zero + f64::INFINITY; 2], [zero; 2]);
    for (&a, &v) in a.iter().zip(v) {
        let (along, speed) = (v.if_below(zero, -a, a), v.abs().max(zero + 1e-140).recip());
        let reaches = [(along + k) * speed, (-along + k) * speed];
        for end in 0..2 {
            speeds[end] = reaches[end].if_below(ends[end], speed, speeds[end]);
            ends[end] = ends[end].min(reaches[end]);
        }
    }
    (ends, speeds)
}
