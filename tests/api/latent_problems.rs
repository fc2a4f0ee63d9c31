//! Seeded random problems for the models with latent scales.

use std::fmt::Write;

use mvrem::{Effects, Preset, Prior, Repeats, Spec, Structure};
use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::ChiSquared;

use crate::problems::{log_uniform, normal_matrix, random_root};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// Up to a quarter of the studies lie 10 to 1 000 standard deviations out.
    GrossOutliers,
    /// From a third to a half of them lie together, 5 to 100 standard deviations from the rest.
    TwoClusters,
    /// Every uncertainty has 1 or 2 degrees of freedom, and the errors are t to match.
    FewDof,
}

pub struct Problem {
    pub shape: Shape,
    pub spec: Spec,
    /// The model, as the command's flags.
    pub flags: String,
}

/// The correlation between the first two studies, if they have one.
const BETWEEN: f64 = 0.3;

/// Problem number `index`. The shapes and p from 1 to 4 come in turn. The model is at random.
pub fn problem(index: usize) -> Problem {
    let rng = &mut ChaCha8Rng::seed_from_u64(index as u64);
    let shape = [Shape::GrossOutliers, Shape::TwoClusters, Shape::FewDof][index % 3];
    let p = [1, 2, 1, 3, 1, 2, 1, 4][index / 3 % 8];
    let n = p + 2 + log_uniform(2.0, 30.0, rng) as usize;
    let mut problem = Problem { shape, spec: Spec::new(p).unwrap(), flags: String::new() };
    problem.choose_scales(rng);
    if problem.spec.preset().is_none() {
        problem.choose_prior(rng);
    }
    let extra = if problem.spec.preset().is_none() { rng.random_range(0..10) } else { usize::MAX };
    let [has_covariate, has_repeats, is_correlated, has_gaps] = [0, 1, 2, 3].map(|k| extra == k);
    if has_repeats {
        problem.spec.set_repeats(Repeats::SameLaboratory).unwrap();
        problem.flags += " --repeats same-laboratory";
    }

    let dark = random_root(p, rng) * if rng.random_bool(0.25) { 0.0 } else { log_uniform(0.3, 5.0, rng) };
    let spread = (dark.norm_squared() / p as f64 + 1.0).sqrt();
    let direction = |rng: &mut ChaCha8Rng| normal_matrix(p, 1, rng).normalize() * spread;
    let (gap, covariate) = (direction(rng) * log_uniform(5.0, 100.0, rng), normal_matrix(n, 1, rng));
    let apart = match shape {
        Shape::GrossOutliers => rng.random_range(1..=n / 4),
        Shape::TwoClusters => rng.random_range(n.div_ceil(3)..=n / 2),
        Shape::FewDof => 0,
    };
    let (units, mut effect) = (DVector::from_fn(p, |_, _| log_uniform(1e-3, 1e3, rng)), DMatrix::zeros(p, 1));
    for study in 0..n {
        let laboratory = if has_repeats && study == 1 { 0 } else { study };
        if laboratory == study {
            effect = &dark * normal_matrix(p, 1, rng);
        }
        let dofs: &[f64] = if shape == Shape::FewDof { &[1.0, 2.0] } else { &[2.0, 3.0, 5.0, 9.0, 60.0] };
        let dof = dofs[rng.random_range(0..dofs.len())];
        let root = random_root(p, rng) * log_uniform(0.3, 3.0, rng);
        let scale =
            if problem.spec.use_dof() { dof / rng.sample(ChiSquared::new(dof).unwrap()) } else { 1.0 };
        let mut x = &effect + &root * normal_matrix(p, 1, rng) * scale.sqrt();
        if study >= n - apart {
            x += if shape == Shape::TwoClusters {
                gap.clone()
            } else {
                direction(rng) * log_uniform(10.0, 1e3, rng)
            };
        }
        let shift = 100.0 + if has_covariate { 3.0 * covariate[study] } else { 0.0 };
        let (mut x, mut cov) = (x.add_scalar(shift).component_mul(&units), &root * root.transpose());
        cov = DMatrix::from_fn(p, p, |i, j| cov[(i, j)] * (units[i] * units[j]));
        if has_gaps && p > 1 && study > p + 1 && rng.random() {
            let j = rng.random_range(0..p);
            x[j] = f64::NAN;
            cov.row_mut(j).fill(0.0);
            cov.column_mut(j).fill(0.0);
        }
        problem.spec.add_study(Some(&format!("L{laboratory}")), x.as_slice(), cov.as_slice()).unwrap();
        problem.spec.set_study_dof(study, dof).unwrap();
    }
    if has_covariate {
        problem.spec.add_covariate("t", covariate.as_slice()).unwrap();
        problem.flags += " --covariate t";
    }
    // With more outcomes, that correlation could make U indefinite.
    if is_correlated && p == 1 {
        problem.spec.set_correlation_between(0, 0, 1, 0, BETWEEN).unwrap();
        problem.flags += " --between between.csv";
    }
    problem
}

impl Problem {
    fn choose_scales(&mut self, rng: &mut ChaCha8Rng) {
        let effects = match rng.random_range(0..6) {
            dof @ 1..=3 => (Effects::Student { dof: dof.into() }, format!("student --effects-dof {dof}")),
            4 => (Effects::Laplace, "laplace".to_owned()),
            _ => (Effects::Normal, "normal".to_owned()),
        };
        self.spec.set_effects(effects.0).unwrap();
        self.flags = format!("--effects {}", effects.1);
        if self.shape == Shape::FewDof || effects.0 == Effects::Normal || rng.random() {
            if self.spec.outcomes() == 1 && rng.random_bool(0.25) {
                self.spec.set_preset(Some(Preset::ConsensusBuilder));
                self.flags += " --preset consensus-builder";
            } else {
                self.spec.set_use_dof(true);
            }
        } else {
            self.spec.set_use_dof(false);
            self.flags += " --ignore-dof";
        }
    }

    fn choose_prior(&mut self, rng: &mut ChaCha8Rng) {
        let (prior, name) = match rng.random_range(0..6) {
            0 => (Prior::Jeffreys, "jeffreys"),
            1 => (Prior::HalfNormal, "half-normal"),
            2 => (Prior::HalfCauchy, "half-cauchy"),
            _ => (Prior::Reference, "reference"),
        };
        self.spec.set_prior(prior);
        write!(self.flags, " --prior {name}").unwrap();
        let is_proper = name.starts_with("half");
        let (structure, name) = match rng.random_range(0..6) {
            0 => (Structure::Diagonal, "diagonal"),
            1 if is_proper => (Structure::Exchangeable, "exchangeable"),
            2 if is_proper => (Structure::Exponential, "exponential"),
            _ => return,
        };
        if self.spec.outcomes() > 1 {
            self.spec.set_structure(structure);
            write!(self.flags, " --structure {name}").unwrap();
        }
    }

    /// The number of reported values.
    pub fn size(&self) -> usize {
        self.spec.studies().iter().flat_map(|study| study.values()).filter(|x| !x.is_nan()).count()
    }

    /// The studies as a table in the plain layout.
    pub fn table(&self) -> String {
        let p = self.spec.outcomes();
        let pairs = || (0..p).flat_map(move |i| (i + 1..p).map(move |j| (i, j)));
        let mut table = "study".to_owned();
        ["x", "u"].iter().for_each(|name| (1..=p).for_each(|j| write!(table, ",{name}{j}").unwrap()));
        pairs().for_each(|(i, j)| write!(table, ",r{}{}", i + 1, j + 1).unwrap());
        table += ",dof,t\n";
        for (index, study) in self.spec.studies().iter().enumerate() {
            let (x, cov) = (study.values(), study.covariance());
            let u = |j: usize| cov[j * p + j].sqrt() + 0.0 * x[j];
            let t = self.spec.covariate_values(0).map_or(f64::NAN, |values| values[index]);
            let numbers = x
                .iter()
                .copied()
                .chain((0..p).map(u))
                .chain(pairs().map(|(i, j)| cov[i * p + j] / u(i) / u(j)));
            table += study.label();
            for number in numbers.chain([study.dof().unwrap(), t]) {
                table += &if number.is_nan() { ",".to_owned() } else { format!(",{number:e}") };
            }
            table += "\n";
        }
        table
    }

    /// The file that `--between` names.
    pub fn between() -> String {
        format!("study_a,study_b,r\nL0,L1,{BETWEEN}\n")
    }
}
