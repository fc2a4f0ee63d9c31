//! A mixture of multivariate t distributions for the m coordinates θ.

use crate::modes::Ellipse;
use crate::numeric::dim::Dim;
use crate::numeric::kernel::{Engine, Register, kernel};
use crate::numeric::lanes::Block;
use crate::numeric::packed;
use crate::numeric::real::Real;
use crate::numeric::symmetric::triangle;
use crate::numeric::variates::Variates;

/// A [`kernel!`] over the coordinates, with copies for the m of one, two and three outcomes.
macro_rules! over_coordinates {
    ($mixture:expr, |$zero:ident, $dim:ident| $body:expr) => {
        kernel!($mixture.engine, Block, $mixture.dimension, [1 => ONE, 2 => THREE, 3 => SIX], |$zero, $dim| $body)
    };
}

pub const MAX_COMPONENTS: usize = 8;

/// ν. It grows with m, or a t would waste its draws at radii that the posterior never reaches. It is
/// even, which makes χ² cheap to draw.
pub const fn dof(m: usize) -> usize {
    6 + 2 * (m.div_ceil(2) / 2)
}

#[derive(Clone, Debug)]
struct Component {
    ellipse: Ellipse,
    /// The total weight of this component and the later ones.
    tail_weight: f64,
    /// c, for which its weighted density is (c (ν + distance))^(−(ν + m)/2)
    scale: f64,
}

#[derive(Clone, Debug)]
pub struct TMixture {
    pub engine: Engine,
    /// m
    pub dimension: usize,
    components: Vec<Component>,
}

/// A mixture's components at one block of points.
pub struct Terms<V> {
    /// ν + distance
    pub spread: [V; MAX_COMPONENTS],
    /// The weighted densities over the largest of them, and their sum.
    pub relative: [V; MAX_COMPONENTS],
    pub sum: V,
    /// The largest weighted density is this to the power −(ν + m)/2.
    base: V,
}

impl TMixture {
    /// The weights need not add up to 1.
    pub fn new(engine: Engine, parts: Vec<(f64, Ellipse)>) -> Self {
        let m = parts[0].1.centre.len();
        let total: f64 = parts.iter().map(|part| part.0).sum();
        let mut remaining = 1.0;
        let component = |(weight, ellipse): (f64, Ellipse)| {
            let scale =
                libm::exp((ellipse.log_volume - libm::log(weight / total)) * 2.0 / (dof(m) + m) as f64);
            let tail_weight = remaining;
            remaining -= weight / total;
            Component { ellipse, tail_weight, scale }
        };
        Self { engine, dimension: m, components: parts.into_iter().map(component).collect() }
    }

    pub fn ellipses(&self) -> impl ExactSizeIterator<Item = &Ellipse> {
        self.components.iter().map(|component| &component.ellipse)
    }

    /// Draws θ in each lane.
    pub fn draw(&self, variates: &mut Variates, theta: &mut [Block]) {
        over_coordinates!(self, |zero, dim| self.draw_in(dim, variates, zero.view_mut(theta)));
    }

    /// The log density, up to a constant that depends on m only.
    pub fn log_density(&self, theta: &[Block]) -> Block {
        over_coordinates!(self, |zero, dim| {
            let m = dim.p();
            let terms = self.terms(m, &zero.view(theta)[..m], &mut dim.vector(zero));
            (terms.sum.ln() - terms.base.ln() * ((dof(m) + m) as f64 / 2.0)).store()
        })
    }

    #[inline(always)]
    fn draw_in<W: Register<Stored = Block>>(&self, dim: impl Dim, variates: &mut Variates, theta: &mut [W]) {
        let (m, zero) = (dim.p(), theta[0].constant(0.0));
        let (choice, factor) = (zero.load(variates.choice()), zero.load(variates.t_factor(dof(m))));
        let (mut z, theta) = (dim.vector(zero), &mut theta[..m]);
        for z in z.iter_mut() {
            *z = zero.load(variates.normal()) * factor;
        }
        // Each component overwrites the lanes that chose it or a later one.
        for Component { ellipse, tail_weight, .. } in &self.components {
            if m > 6 && choice.store().lanes().iter().all(|u| u >= tail_weight) {
                break;
            }
            let (centre, root) = (&ellipse.centre[..m], &ellipse.root[..triangle(m)]);
            for i in 0..m {
                let value = packed::dot(i + 1, &z, &root[triangle(i)..]) + centre[i];
                theta[i] = choice.if_below(choice.constant(*tail_weight), value, theta[i]);
            }
        }
    }

    /// `scratch` has m entries.
    #[inline(always)]
    pub fn terms<V: Real>(&self, m: usize, theta: &[V], scratch: &mut [V]) -> Terms<V> {
        let zero = theta[0].constant(0.0);
        let blank = [zero; MAX_COMPONENTS];
        let mut terms =
            Terms { spread: blank, relative: blank, sum: zero, base: zero.constant(f64::INFINITY) };
        for (k, component) in self.components.iter().enumerate() {
            terms.spread[k] = component.ellipse.distance(m, theta, scratch) + dof(m) as f64;
            terms.base = terms.base.min(terms.spread[k] * component.scale);
        }
        for (k, component) in self.components.iter().enumerate() {
            terms.relative[k] = half_power(terms.base / (terms.spread[k] * component.scale), dof(m) + m);
            terms.sum += terms.relative[k];
        }
        terms
    }
}

/// x^(`halves` / 2), by squaring.
#[inline(always)]
fn half_power<V: Real>(x: V, halves: usize) -> V {
    let (mut result, exponent) = (x, halves / 2);
    for bit in (0..exponent.ilog2()).rev() {
        result = result * result;
        if exponent >> bit & 1 == 1 {
            result = result * x;
        }
    }
    if halves % 2 == 1 { result * x.sqrt() } else { result }
}
