//! The law of a reference value of one outcome that has no model behind it.

use std::f64::consts::{SQRT_2, TAU};
use std::sync::Arc;

use rand::seq::SliceRandom;
use statrs::function::erf::{erf_inv, erfc_inv};

use crate::error::Result;
use crate::inference::interval::Coverage;
use crate::inference::marginal::Marginal;
use crate::inference::{Axis, Summary, WholeLaw};
use crate::numeric::figure::Figure;
use crate::numeric::memory;
use crate::numeric::random::{Purpose, stream};
use crate::progress;

/// The density of draws is their share within so many standard uncertainties of a point.
const WINDOW: f64 = 0.1;

#[derive(Debug)]
pub struct Law {
    pub value: f64,
    pub u: Figure,
    pub form: Form,
}

/// Its numbers are less the value.
#[derive(Debug)]
pub enum Form {
    Normal,
    /// An equal mixture of normal laws, each with its mean and standard deviation.
    Pool(Vec<(f64, f64)>),
    /// Independent draws, rising.
    Draws(Vec<f64>),
}

impl Law {
    pub fn normal(value: f64, u: f64) -> Arc<Self> {
        Arc::new(Self { value, u: u.into(), form: Form::Normal })
    }

    /// Its summary, and its expanded uncertainty.
    pub fn reported(self: &Arc<Self>, coverage: Coverage) -> Result<(Summary, Figure)> {
        let expanded =
            coverage.expand.map_or_else(|| self.half_length(coverage.level), |k| Ok(self.u.times(k)));
        Ok((Summary::of_law(self.clone())?.reported(coverage)?, expanded?))
    }

    /// That of the interval about the value that holds `level`.
    pub fn half_length(&self, level: f64) -> Result<Figure> {
        if let Form::Normal = self.form {
            return Ok(self.u.times(SQRT_2 * erf_inv(level)));
        }
        let half = self.least(level, |half| self.below(half) - self.below(-half))?;
        Ok(Figure { value: half, error: self.error_of(level) / (self.density(half) + self.density(-half)) })
    }

    /// That of the sum with an independent normal term; `None` for draws.
    pub fn plus(&self, added: f64) -> Result<Option<Self>> {
        let form = match &self.form {
            Form::Normal => Form::Normal,
            Form::Pool(all) => {
                Form::Pool(memory::collect(all.iter().map(|&(x, u)| (x, libm::hypot(u, added))))?)
            }
            Form::Draws(_) => return Ok(None),
        };
        Ok(Some(Self { value: self.value, u: libm::hypot(self.u.value, added).into(), form }))
    }

    pub fn whole(&self) -> Result<WholeLaw> {
        let axis = Axis { offset: self.value, unit: 1.0, tail_index: f64::INFINITY };
        match &self.form {
            Form::Normal => WholeLaw::of_normals(axis, [[1.0, 0.0, self.u.value]].into_iter()),
            Form::Pool(all) => {
                WholeLaw::of_normals(axis, all.iter().map(|&(x, u)| [1.0 / all.len() as f64, x, u]))
            }
            Form::Draws(all) => {
                // In a random order they fall into batches that are independent.
                let mut draws = memory::collect(all.iter().copied())?;
                draws.shuffle(&mut stream(0, Purpose::Bootstrap, 1));
                WholeLaw::of_draws(axis, &draws)
            }
        }
    }

    fn below(&self, point: f64) -> f64 {
        let normal = |z: f64| libm::erfc(-z / SQRT_2) / 2.0;
        match &self.form {
            Form::Normal => normal(point / self.u.value),
            Form::Pool(all) => {
                all.iter().map(|(x, u)| normal((point - x) / u)).sum::<f64>() / all.len() as f64
            }
            Form::Draws(all) => all.partition_point(|&draw| draw <= point) as f64 / all.len() as f64,
        }
    }

    fn density(&self, point: f64) -> f64 {
        let normal = |x: f64, u: f64| libm::exp(-0.5 * ((point - x) / u).powi(2)) / (u * TAU.sqrt());
        let reach = WINDOW * self.u.value;
        match &self.form {
            Form::Normal => normal(0.0, self.u.value),
            Form::Pool(all) => all.iter().map(|&(x, u)| normal(x, u)).sum::<f64>() / all.len() as f64,
            Form::Draws(all) => {
                (self.below(point + reach) - self.below(point - reach)).max(1.0 / all.len() as f64)
                    / (2.0 * reach)
            }
        }
        .max(f64::MIN_POSITIVE)
    }

    /// The error of a probability.
    fn error_of(&self, probability: f64) -> f64 {
        match &self.form {
            Form::Draws(all) => (probability * (1.0 - probability) / all.len() as f64).sqrt(),
            _ => 0.0,
        }
    }

    /// The least point at which a rising probability reaches `aim`.
    fn least(&self, aim: f64, probability: impl Fn(f64) -> f64) -> Result<f64> {
        let (reach, work) = match &self.form {
            Form::Normal => (40.0 * self.u.value, 1),
            Form::Pool(all) => (all.iter().map(|(x, u)| x.abs() + 40.0 * u).fold(0.0, f64::max), all.len()),
            Form::Draws(all) => (all[all.len() - 1].max(-all[0]), 1),
        };
        let (mut low, mut high) = (-reach, reach);
        for _ in 0..80 {
            progress::work(100 * work)?;
            let middle = low.midpoint(high);
            *(if probability(middle) < aim { &mut low } else { &mut high }) = middle;
        }
        Ok(high)
    }
}

impl Marginal for Law {
    fn mean(&self) -> Option<Figure> {
        Some(self.value.into())
    }

    fn sd(&self) -> Option<Figure> {
        Some(self.u)
    }

    fn quantile(&self, probability: f64) -> Result<(Figure, f64)> {
        let point = match self.form {
            _ if self.u.value == 0.0 => 0.0,
            Form::Normal => -SQRT_2 * erfc_inv(2.0 * probability) * self.u.value,
            _ => self.least(probability, |point| self.below(point))?,
        };
        let density = self.density(point);
        Ok((Figure { value: self.value + point, error: self.error_of(probability) / density }, density))
    }
}
