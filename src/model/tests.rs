//! Every kernel against the plain formulas, reference values and finite differences.

use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use serde_json::Value;

use super::plain::{self, MixedModel};
use super::surrogate::Mean;
use super::target::{Gradient, Points, Target};
use super::{Effects, Family, Model, Prior, Repeats, ScaleConvention, Spec, Structure, Variable};
use crate::common::{choose, read};
use crate::numeric::extended::Extended;
use crate::numeric::kernel::{Engine, Lanes};
use crate::numeric::lanes::{Block, LANES, Simd};
use crate::numeric::packed::{either, lower_by_rows};
use crate::progress::Watch;

fn engines() -> impl Iterator<Item = Engine> {
    let sets = [Simd::Baseline, Simd::Avx2, Simd::Avx512].into_iter().filter(|simd| simd.is_available());
    sets.flat_map(|simd| [true, false].map(|fixed_size| Engine::new(simd, fixed_size)))
}

fn random_covariance(p: usize, rng: &mut ChaCha8Rng) -> DMatrix<f64> {
    let root = DMatrix::<f64>::from_fn(p, p + 3, |_, _| rng.sample(StandardNormal));
    &root * root.transpose() * (rng.random_range(-1.0..1.0f64).exp() / (p + 3) as f64)
}

/// Problem number `case`. Even ones have the plain model, and odd ones any mix of the general parts.
fn random_spec(case: u64, rng: &mut ChaCha8Rng) -> Spec {
    let (p, is_general) = (1 + (case / 2 % 6) as usize, case % 2 == 1);
    let (n, has_gaps) = (p + 8, rng.random_bool(0.5));
    let mut spec = Spec::new(p).unwrap();
    let repeats = is_general && rng.random_bool(0.3);
    spec.set_repeats(if repeats { Repeats::SameLaboratory } else { Repeats::Refused }).unwrap();
    for study in 0..n {
        let is_gap = |j: usize| has_gaps && p > 1 && study > n - 4 && j == study % p;
        let x: Vec<f64> =
            (0..p).map(|j| if is_gap(j) { f64::NAN } else { rng.random_range(-2.0..2.0) }).collect();
        let label = if repeats && study >= n - 2 { 0 } else { study }.to_string();
        spec.add_study(Some(&label), &x, random_covariance(p, rng).as_slice()).unwrap();
    }
    spec.set_included(2, rng.random_bool(0.7)).unwrap();
    spec.set_prior([Prior::Reference, Prior::Jeffreys][rng.random_range(0..2)]);
    spec.set_scale_convention(ScaleConvention::Dispersion);
    if !is_general {
        spec.set_family(if rng.random() { Family::Normal } else { Family::StudentT { dof: 4.0 } }).unwrap();
        return spec;
    }
    let structure =
        [Structure::Unstructured, Structure::Diagonal, Structure::Exchangeable, Structure::Exponential]
            [rng.random_range(0..4)];
    spec.set_structure(structure);
    if rng.random_bool(0.4) || matches!(structure, Structure::Exchangeable | Structure::Exponential) {
        spec.set_prior([Prior::HalfNormal, Prior::HalfCauchy][rng.random_range(0..2)]);
        spec.set_lkj(if structure == Structure::Unstructured { rng.random_range(0.5..3.0) } else { 1.0 })
            .unwrap();
    }
    if structure == Structure::Exponential {
        spec.set_positions(&(0..p).map(|j| (j * j) as f64).collect::<Vec<_>>()).unwrap();
    }
    for k in 0..rng.random_range(0..3) {
        spec.add_covariate(&format!("z{k}"), &(0..n).map(|_| rng.random_range(0.0..3.0)).collect::<Vec<_>>())
            .unwrap();
    }
    if rng.random_bool(0.4) {
        spec.set_correlation_between(1, 0, 3, p - 1, if case % 4 == 1 { 0.05 } else { 0.0 }).unwrap();
        (2..5).for_each(|study| {
            spec.add_shared_source(study, 0, "calibrant", 0.1 * spec.studies()[study].variance(0).sqrt())
                .unwrap()
        });
    }
    for (study, source) in (5..n).flat_map(|study| [(study, 0), (study, 1)]).filter(|_| case % 8 > 4) {
        let j = (study + 1 + source) % p;
        if !spec.studies()[study].values()[j].is_nan() && (source == 0 || study < n - 1) {
            // Both sources together leave the study half its least eigenvalue.
            let (report, seen) = (&spec.studies()[study], spec.studies()[study].reported());
            let own = DMatrix::from_row_slice(p, p, report.covariance()).select_rows(&seen);
            let u = 0.5 * own.select_columns(&seen).symmetric_eigenvalues().min().sqrt();
            spec.add_shared_source(study, j, ["standard", "constant"][source], u).unwrap();
        }
    }
    if rng.random_bool(0.3) {
        spec.set_effects(Effects::Laplace).unwrap();
        [0, 1, 4].into_iter().for_each(|study| spec.set_study_dof(study, 3.0).unwrap());
    }
    if case % 10 == 1 {
        spec.set_instability(&[0.5]).unwrap();
    }
    spec
}

/// Evaluated points with random positions and latent scales.
fn random_points<V: Lanes>(model: &Model, target: &mut Target<V>, rng: &mut ChaCha8Rng) -> Points<V> {
    let (p, mut points) = (model.outcomes(), target.points().unwrap());
    let matrices: Vec<DMatrix<f64>> = (0..LANES).map(|_| random_covariance(p, rng) * 0.2).collect();
    let psi =
        lower_by_rows(p).map(|entry| V::from_block(Block::from_fn(|lane| matrices[lane][entry]))).collect();
    points.position = target.position_of(psi);
    points
        .scales
        .iter_mut()
        .for_each(|scale| *scale = V::from_block(Block::from_fn(|_| rng.random_range(0.3..3.0))));
    target.evaluate(&mut points);
    points
}

/// The plain log density of one lane's position.
fn plain_log_density<V: Lanes>(model: &Model, points: &Points<V>, lane: usize) -> f64 {
    let (spec, p, of_lane) = (model.spec(), model.outcomes(), |value: V| value.block().lanes()[lane]);
    let psi = DMatrix::from_fn(p, p, |i, j| {
        of_lane(points.psi()[either(i, j)]) * model.scaling().matrix_unit(i, j)
    });
    if super::compatibility::general_parts(spec).is_empty() {
        return plain::log_posterior(spec, &psi);
    }
    let scale = |variable| {
        model
            .layout()
            .position(variable)
            .map_or(1.0, |position| of_lane(points.scales[position - model.layout().first_scale()]))
    };
    let mixed = MixedModel::new(spec);
    let log_density = mixed.log_prior(&psi)
        + mixed.log_likelihood(&psi, &|laboratory| scale(Variable::EffectScale(laboratory)), &|study| {
            scale(Variable::ErrorScale(study))
        });
    let (Some(structure), Prior::HalfNormal | Prior::HalfCauchy) =
        (&model.posterior().structure, spec.prior())
    else {
        return log_density;
    };

    // A proper prior is a density of τ and the free correlations, so it needs their Jacobian, here by differences. The
    // first two outcomes of the exponential structure are 1 apart, and the mean gap is p − 1.
    let position =
        DVector::from_iterator(points.position.len(), points.position.iter().copied().map(of_lane));
    let natural = |position: DVector<f64>| {
        let mut psi = vec![0.0; points.psi().len()];
        structure.psi(position.as_slice(), &mut psi);
        let tau = |j: usize| psi[either(j, j)].sqrt();
        let power = if spec.structure() == Structure::Exponential { p as f64 - 1.0 } else { 1.0 };
        let rho = lower_by_rows(p)
            .filter(|(i, j)| i != j)
            .map(|(i, j)| (psi[either(i, j)] / tau(i) / tau(j)).powf(power));
        DVector::from_iterator(position.len(), (0..p).map(tau).chain(rho).take(position.len()))
    };
    let column = |e: usize| {
        let step = DVector::from_fn(position.len(), |k, _| if k == e { 1e-4 * position[e] } else { 0.0 });
        (natural(&position + &step) - natural(&position - &step)) / (2.0 * step[e])
    };
    log_density
        + DMatrix::from_columns(&(0..position.len()).map(column).collect::<Vec<_>>()).determinant().abs().ln()
}

fn check_against_plain<V: Lanes>(case: u64) {
    let rng = &mut ChaCha8Rng::seed_from_u64(case);
    let model = Model::new(&random_spec(case, rng)).unwrap();
    let mut points = random_points(&model, &mut Target::<V>::new(&model, Engine::default()).unwrap(), rng);
    let truth = [0, 1, LANES - 1].map(|lane| (lane, plain_log_density(&model, &points, lane)));
    for engine in engines() {
        Target::new(&model, engine).unwrap().evaluate(&mut points);
        let constants = truth.map(|(lane, truth)| points.log_density.lanes()[lane] - truth);
        assert!(
            constants.iter().all(|constant| (constant - constants[0]).abs() < 1e-6),
            "case {case}, {engine:?}: {constants:?}"
        );
    }
}

#[test]
fn every_kernel_matches_the_plain_formulas() {
    (0..120).for_each(check_against_plain::<Block>);
    (0..24).for_each(check_against_plain::<Extended<Block>>);
}

/// The plain formulas lose their digits here. But a linear map of the outcomes changes the density by a constant alone.
#[test]
fn outcomes_that_are_nearly_collinear_have_the_density_of_those_they_are_mixed_from() {
    for p in 2..=6 {
        let rng = &mut ChaCha8Rng::seed_from_u64(p as u64);
        let mixing = DMatrix::from_fn(p, p, |i, j| if i == j { 1.01 } else { 1.0 });
        let mixed = |matrix: &DMatrix<f64>| &mixing * matrix * &mixing;
        let (mut original, mut spec) = (Spec::new(p).unwrap(), Spec::new(p).unwrap());
        for _ in 0..p + 8 {
            let (x, u) = (DVector::from_fn(p, |_, _| rng.random_range(-2.0..2.0)), random_covariance(p, rng));
            original.add_study(None, x.as_slice(), u.as_slice()).unwrap();
            spec.add_study(None, (&mixing * x).as_slice(), mixed(&u).as_slice()).unwrap();
        }
        let model = Model::new(&spec).unwrap();
        let matrices: Vec<DMatrix<f64>> = (0..LANES).map(|_| random_covariance(p, rng)).collect();
        let truth = Block::from_fn(|lane| plain::log_posterior(&original, &matrices[lane]));
        let entry = |(i, j)| {
            Block::from_fn(|lane| mixed(&matrices[lane])[(i, j)] / model.scaling().matrix_unit(i, j))
        };
        for engine in engines() {
            let mut target = Target::<Block>::new(&model, engine).unwrap();
            let mut points = target.points().unwrap();
            points.position = target.position_of(lower_by_rows(p).map(entry).collect());
            target.evaluate(&mut points);
            let constants = *(points.log_density - truth).lanes();
            assert!(constants.iter().all(|c| (c - constants[0]).abs() < 1e-6), "p = {p}: {constants:?}");
        }
    }
}

#[test]
fn gradients_match_finite_differences() {
    for case in 0..120 {
        let rng = &mut ChaCha8Rng::seed_from_u64(case);
        let mut spec = random_spec(case, rng);
        if case % 10 == 0 {
            spec.set_family(Family::PowerExponential { shape: 0.6 }).unwrap();
        }
        let model = Model::new(&spec).unwrap();
        let mut target = Target::<Block>::new(&model, Engine::default()).unwrap();
        let points = random_points(&model, &mut target, rng);
        let (space, has_exact) = (target.space(), target.has_exact_gradient());
        let matched = target.matched(&mut points.clone());
        let surrogate = target.surrogate(&mut points.clone(), &mut Watch::new(&mut |_| Ok(()))).unwrap();
        let kinds = [
            surrogate.as_ref().map(Gradient::Surrogate),
            Some(Gradient::StandIn),
            has_exact.then_some(Gradient::Exact),
            matched.as_ref().map(Gradient::Matched),
        ];
        for kind in kinds.into_iter().flatten() {
            let mut gradient = points.position.clone();
            target.gradient(kind, &mut points.clone(), &mut gradient);
            for e in 0..gradient.len() {
                let step =
                    if space.count > 1 { points.position[e] * 1e-5 } else { points.position[0] * 1e-6 };
                let mut shifted = |sign: f64| {
                    let mut points = points.clone();
                    points.position[e] += step * sign;
                    target.evaluate(&mut points);
                    points.log_density - target.beyond(kind, &points)
                };
                let entries = if space.diagonal().any(|diagonal| diagonal == e) { 1.0 } else { 2.0 };
                let difference = (shifted(1.0) - shifted(-1.0)) / (step * (2.0 * entries));
                let is_close = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-4 * (1.0 + b.abs());
                assert!(
                    gradient[e].lanes().iter().zip(difference.lanes()).all(is_close),
                    "case {case}, {kind:?} {e}: {:?} {difference:?}",
                    gradient[e]
                );
            }
        }
    }
}

#[test]
fn the_likenesses_are_exact_when_all_uncertainties_are_equal() {
    for (p, prior) in [(1, Prior::Reference), (3, Prior::Jeffreys), (6, Prior::Reference)] {
        let rng = &mut ChaCha8Rng::seed_from_u64(p as u64);
        let (mut spec, u) = (Spec::new(p).unwrap(), random_covariance(p, rng));
        for _ in 0..p + 8 {
            let x: Vec<f64> = (0..p).map(|_| rng.random_range(-2.0..2.0)).collect();
            spec.add_study(None, &x, u.as_slice()).unwrap();
        }
        spec.set_prior(prior);
        let model = Model::new(&spec).unwrap();
        let mut target = Target::<Block>::new(&model, Engine::default()).unwrap();
        let points = random_points(&model, &mut target, rng);

        let law = target.inverse_wishart(&mut points.clone(), Mean::Weighted).unwrap();
        let dof = (p + 7 + usize::from(prior == Prior::Jeffreys)) as f64;
        assert!((2.0 * law.power - (p + 1) as f64 - dof).abs() < 1e-8, "{}", law.power);
        let x = DMatrix::from_column_slice(p, p + 8, &model.data().studies.values);
        let scatter = &x * x.transpose() - x.column_mean() * x.column_mean().transpose() * (p + 8) as f64;
        assert!((law.scatter - scatter).amax() < 1e-7);

        let surrogate =
            target.surrogate(&mut points.clone(), &mut Watch::new(&mut |_| Ok(()))).unwrap().unwrap();
        let errors = *target.beyond(Gradient::Surrogate(&surrogate), &points).lanes();
        assert!(errors.iter().all(|error| (error - errors[0]).abs() < 1e-3), "{errors:?}");
    }
}

#[test]
fn the_log_posterior_under_a_proper_prior_is_a_density_of_psi() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let mut spec = read("p3_n15.csv").unwrap();
    spec.set_prior(Prior::HalfCauchy);
    spec.set_lkj(2.5).unwrap();
    let (model, mixed) = (Model::new(&spec).unwrap(), MixedModel::new(&spec));
    // |∂Ψ / ∂(τ, R)| = 2ᵖ Π τⱼᵖ
    let constants = [(); 3].map(|()| random_covariance(3, rng)).map(|psi| {
        let truth = mixed.log_prior(&psi) + mixed.log_likelihood(&psi, &|_| 1.0, &|_| 1.0)
            - 1.5 * psi.diagonal().product().ln();
        model.log_posterior(psi.as_slice()).unwrap() - truth
    });
    assert!(constants.iter().all(|constant| (constant - constants[0]).abs() < 1e-8), "{constants:?}");
}

#[test]
fn every_kernel_matches_the_reference_density() {
    fn densities<V: Lanes>(model: &Model, psis: &[Vec<Vec<f64>>], engine: Engine) -> Block {
        let mut target = Target::<V>::new(model, engine).unwrap();
        let mut points = target.points().unwrap();
        for ((i, j), entry) in lower_by_rows(model.outcomes()).zip(&mut points.position) {
            *entry = V::from_block(Block::from_fn(|lane| {
                psis[lane % psis.len()][i][j] / model.scaling().matrix_unit(i, j)
            }));
        }
        target.evaluate(&mut points);
        points.log_density
    }
    let reference: Value = serde_json::from_str(include_str!("../../tests/data/log_density.json")).unwrap();
    let mut checked = 0;
    for case in reference["cases"].as_array().unwrap() {
        let Some(mut spec) = read(case["data"].as_str().unwrap()) else { continue };
        spec.set_scale_convention(ScaleConvention::Dispersion);
        let psis: Vec<Vec<Vec<f64>>> = serde_json::from_value(case["psi"].clone()).unwrap();
        for (name, truth) in case["log_density"].as_object().unwrap() {
            let (family, prior) = name.split_once('/').unwrap();
            choose(&mut spec, family, prior);
            let model = Model::new(&spec).unwrap();
            for engine in engines() {
                for ours in [
                    densities::<Block>(&model, &psis, engine),
                    densities::<Extended<Block>>(&model, &psis, engine),
                ] {
                    for k in 1..psis.len() {
                        let ratio = (ours.lanes()[k] - ours.lanes()[0]) / truth[k].as_f64().unwrap();
                        assert!((ratio - 1.0).abs() < 1e-8, "{} {name} {engine:?}: {ratio}", case["data"]);
                        checked += 1;
                    }
                }
            }
        }
    }
    assert!(checked >= 96);
}
