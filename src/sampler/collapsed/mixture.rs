//! A mixture of multivariate t distributions for the m coordinates θ.

use crate::numeric::dim::{Dim, Size, with_dim};
use crate::numeric::lanes::Lanes;
use crate::numeric::packed;
use crate::numeric::real::{LogProduct, vectorized};
use crate::numeric::symmetric::triangle;
use crate::numeric::variates::Variates;

pub const MAX_COMPONENTS: usize = 8;

/// ν. It grows with m, or a t would waste its draws at radii that the posterior never reaches. It is
/// even, which makes χ² cheap to draw.
pub const fn dof(m: usize) -> usize {
    6 + 2 * (m.div_ceil(2) / 2)
}

/// The location and scatter of a t.
#[derive(Clone, Debug)]
pub struct Ellipse {
    pub centre: Vec<f64>,
    /// The Cholesky factor of the scatter matrix, and its inverse; packed.
    pub root: Vec<f64>,
    whitener: Vec<f64>,
    log_det_root: f64,
}

impl Ellipse {
    /// `None` unless the packed `scatter` is finite and positive definite.
    pub fn new(centre: Vec<f64>, scatter: &[f64]) -> Option<Self> {
        let (m, mut det) = (centre.len(), LogProduct::new(0.0));
        let (mut root, mut whitener) = (scatter.to_vec(), scatter.to_vec());
        packed::cholesky(m, &mut root);
        packed::factor(m, &mut whitener, &mut det);
        packed::whitener_of_factored(m, &mut whitener);
        let ellipse = Self { centre, root, whitener, log_det_root: det.ln() / 2.0 };
        let mut numbers = ellipse.centre.iter().chain(&ellipse.root).chain(&ellipse.whitener);
        (numbers.all(|x| x.is_finite()) && ellipse.log_det_root.is_finite()).then_some(ellipse)
    }

    /// The same shape, `factor` times as wide.
    pub fn widened(&self, factor: f64) -> Self {
        Self {
            centre: self.centre.clone(),
            root: self.root.iter().map(|x| x * factor).collect(),
            whitener: self.whitener.iter().map(|x| x / factor).collect(),
            log_det_root: self.log_det_root + self.centre.len() as f64 * libm::log(factor),
        }
    }

    pub fn log_volume(&self) -> f64 {
        self.log_det_root
    }

    /// The squared Mahalanobis distance of θ; `offset` is left holding θ − centre.
    #[inline(always)]
    pub fn distance<V: Lanes>(&self, m: usize, theta: &[V], offset: &mut [V]) -> V {
        let (centre, whitener) = (&self.centre[..m], &self.whitener[..triangle(m)]);
        let mut sum = theta[0].constant(0.0);
        for i in 0..m {
            offset[i] = theta[i] - centre[i];
            let z = packed::dot(i + 1, offset, &whitener[triangle(i)..]);
            sum += z * z;
        }
        sum
    }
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
pub struct Mixture {
    size: Size,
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

impl Mixture {
    /// The weights need not add up to 1.
    pub fn new(size: Size, parts: Vec<(f64, Ellipse)>) -> Self {
        let m = triangle(size.p);
        let total: f64 = parts.iter().map(|part| part.0).sum();
        let mut remaining = 1.0;
        let component = |(weight, ellipse): (f64, Ellipse)| {
            let scale =
                libm::exp((ellipse.log_det_root - libm::log(weight / total)) * 2.0 / (dof(m) + m) as f64);
            let tail_weight = remaining;
            remaining -= weight / total;
            Component { ellipse, tail_weight, scale }
        };
        Self { size, components: parts.into_iter().map(component).collect() }
    }

    pub fn ellipses(&self) -> impl ExactSizeIterator<Item = &Ellipse> {
        self.components.iter().map(|component| &component.ellipse)
    }

    /// Draws θ in each lane.
    pub fn draw<V: Lanes>(&self, variates: &mut Variates<V>, theta: &mut [V]) {
        with_dim!(V, self.size, |dim| self.draw_in(dim, variates, theta));
    }

    /// The log density, up to a constant that depends on m only.
    pub fn log_density<V: Lanes>(&self, theta: &[V]) -> V {
        with_dim!(V, self.size, |dim| self.log_density_in(dim, theta))
    }

    #[inline(never)]
    fn draw_in<V: Lanes>(&self, dim: impl Dim, variates: &mut Variates<V>, theta: &mut [V]) {
        vectorized!(theta[0], {
            let (m, choice) = (dim.m(), variates.uniform());
            let stretch = variates.t_stretch();
            let (mut z, theta) = (dim.triangle(choice), &mut theta[..m]);
            for z in z.iter_mut() {
                *z = variates.normal() * stretch;
            }
            // Each component overwrites the lanes that chose it or a later one.
            for Component { ellipse, tail_weight, .. } in &self.components {
                if m > 6 && choice.lanes().iter().all(|u| u >= tail_weight) {
                    break;
                }
                let (centre, root) = (&ellipse.centre[..m], &ellipse.root[..triangle(m)]);
                for i in 0..m {
                    let value = packed::dot(i + 1, &z, &root[triangle(i)..]) + centre[i];
                    theta[i] = choice.if_below(choice.constant(*tail_weight), value, theta[i]);
                }
            }
        });
    }

    #[inline(never)]
    fn log_density_in<V: Lanes>(&self, dim: impl Dim, theta: &[V]) -> V {
        vectorized!(theta[0], {
            let m = dim.m();
            let terms = self.terms(m, &theta[..m], &mut dim.triangle(theta[0]));
            terms.sum.ln() - terms.base.ln() * ((dof(m) + m) as f64 / 2.0)
        })
    }

    /// `scratch` has m entries.
    #[inline(always)]
    pub fn terms<V: Lanes>(&self, m: usize, theta: &[V], scratch: &mut [V]) -> Terms<V> {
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
fn half_power<V: Lanes>(x: V, halves: usize) -> V {
    let (mut result, exponent) = (x, halves / 2);
    for bit in (0..exponent.ilog2()).rev() {
        result = result * result;
        if exponent >> bit & 1 == 1 {
            result = result * x;
        }
    }
    if halves % 2 == 1 { result * x.sqrt() } else { result }
}
