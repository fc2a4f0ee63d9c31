//! A centre and a scatter matrix in the coordinates θ.

use crate::numeric::packed;
use crate::numeric::real::{LogProduct, Real};
use crate::numeric::symmetric::triangle;

#[derive(Clone, Debug)]
pub struct Ellipse {
    pub centre: Vec<f64>,
    /// The Cholesky factor of the scatter matrix, and its inverse; packed.
    pub root: Vec<f64>,
    whitener: Vec<f64>,
    pub log_volume: f64,
    is_diagonal: bool,
}

impl Ellipse {
    /// `None` unless the packed `scatter` is finite and positive definite.
    pub fn new(centre: Vec<f64>, scatter: &[f64]) -> Option<Self> {
        let (m, mut det) = (centre.len(), LogProduct::new(0.0));
        let (mut root, mut whitener) = (scatter.to_vec(), scatter.to_vec());
        packed::cholesky(m, &mut root);
        packed::factor(m, &mut whitener, &mut det);
        packed::whitener_of_factored(m, &mut whitener);
        let is_diagonal = scatter.iter().filter(|&&entry| entry != 0.0).count() == m;
        let ellipse = Self { centre, root, whitener, log_volume: det.ln() / 2.0, is_diagonal };
        let mut numbers = ellipse.centre.iter().chain(&ellipse.root).chain(&ellipse.whitener);
        (numbers.all(|x| x.is_finite()) && ellipse.log_volume.is_finite()).then_some(ellipse)
    }

    /// The same shape, `factor` times as wide.
    pub fn widened(&self, factor: f64) -> Self {
        Self {
            centre: self.centre.clone(),
            root: self.root.iter().map(|x| x * factor).collect(),
            whitener: self.whitener.iter().map(|x| x / factor).collect(),
            log_volume: self.log_volume + self.centre.len() as f64 * libm::log(factor),
            is_diagonal: self.is_diagonal,
        }
    }

    /// Multiplies x by the root, or by its transpose.
    #[inline(always)]
    pub fn stretch<V: Real>(&self, x: &mut [V], transposes: bool) {
        if self.is_diagonal {
            for e in 0..x.len() {
                x[e] = x[e] * self.root[packed::at(e, e)];
            }
        } else if transposes {
            packed::transpose_times(x.len(), &self.root, x);
        } else {
            packed::lower_times(x.len(), &self.root, x);
        }
    }

    /// The squared Mahalanobis distance of θ; `offset` is left holding θ − centre.
    #[inline(always)]
    pub fn distance<V: Real>(&self, m: usize, theta: &[V], offset: &mut [V]) -> V {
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
