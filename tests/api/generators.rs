//! A caller's own density generator.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use mvrem::{ErrorKind, Family, Model, Options, Prior, Sampler, ScaleConvention, Spec};

use crate::common::{assert_same_posterior, hypertension, read_with};

fn student(dof: f64) -> impl Fn(f64, usize) -> f64 {
    move |u, n| 7.0 - 0.5 * (n as f64 + dof) * (u / dof).ln_1p()
}

/// The same data with a built-in family, and with its generator as a callback.
fn pairs(spec: &Spec) -> [[Model; 2]; 2] {
    [Family::Normal, Family::StudentT { dof: 9.0 }].map(|family| {
        let (mut built_in, mut custom) = (spec.clone(), spec.clone());
        built_in.set_family(family).unwrap();
        match family {
            Family::StudentT { dof } => custom.set_generator(student(dof)),
            _ => custom.set_generator(|u, _| -0.5 * u),
        }
        [built_in, custom].map(|spec| Model::new(&spec).unwrap())
    })
}

#[test]
fn a_callback_gives_the_density_of_the_built_in_family() {
    for (prior, convention) in
        [(Prior::Reference, ScaleConvention::Covariance), (Prior::Jeffreys, ScaleConvention::Dispersion)]
    {
        let mut spec = hypertension();
        spec.add_study(Some("incomplete"), &[f64::NAN, -4.0], &[0.0, 0.0, 0.0, 1.0]).unwrap();
        spec.set_prior(prior);
        spec.set_scale_convention(convention);
        for models in pairs(&spec) {
            for size in [0.0, 1e-3, 10.0, 1e30] {
                let [truth, found] = models.each_ref().map(|model| {
                    let at =
                        |size: f64| model.log_posterior(&[size, 0.3 * size, 0.3 * size, 0.5 * size]).unwrap();
                    at(size) - at(1.0)
                });
                assert!((found / truth - 1.0).abs() < 1e-8, "{found} for {truth}");
            }
        }
    }
}

#[test]
fn a_callback_gives_the_draws_of_the_built_in_family_in_every_sampler() {
    let mut spec = read_with("hypertension.csv", 0.0, 0.1).unwrap();
    spec.set_prior(Prior::Jeffreys);
    for [built_in, custom] in pairs(&spec) {
        let mut options = Options::new();
        let truth = built_in.sample(&options).unwrap();
        options.set_seed(2);
        for sampler in [Sampler::Collapsed, Sampler::Gibbs, Sampler::MetropolisA, Sampler::MetropolisB] {
            options.set_sampler(sampler);
            assert_same_posterior(&custom.sample(&options).unwrap(), &truth);
        }
    }
}

#[test]
fn the_callback_is_neither_called_nor_kept_after_the_model_is_built() {
    let (calls, caller, mut spec) =
        (Arc::new(AtomicUsize::new(0)), std::thread::current().id(), hypertension());
    let counter = Arc::clone(&calls);
    spec.set_generator(move |u, n| {
        assert!(u > 0.0 && u.is_finite() && n == 20 && std::thread::current().id() == caller);
        counter.fetch_add(1, Relaxed);
        -0.5 * u
    });
    assert_eq!((spec.family(), calls.load(Relaxed)), (Family::Custom, 0));
    let model = Model::new(&spec).unwrap();
    assert!((100..5_000).contains(&calls.load(Relaxed)));
    spec.set_family(Family::Normal).unwrap();
    assert_eq!(Arc::strong_count(&calls), 1);
    assert!(spec.set_family(Family::Custom).is_err());

    let mut copy = model.simulate(&[0.0; 2], &[1.0, 0.0, 0.0, 1.0], 1).unwrap();
    Model::new(&copy).unwrap();
    copy.set_included(0, false).unwrap();
    assert!(Model::new(&copy).unwrap_err().message().contains("Set the generator again"));
}

#[test]
fn missing_moments_of_the_generator_are_refused_where_they_are_needed() {
    let mut spec = hypertension();
    spec.set_generator(student(1.5));
    assert!(Model::new(&spec).unwrap_err().message().contains("no covariance"));
    spec.set_scale_convention(ScaleConvention::Dispersion);
    spec.set_prior(Prior::Jeffreys);
    let mut options = Options::new();
    options.set_sampler(Sampler::Gibbs);
    assert_eq!(Model::new(&spec).unwrap().sample(&options).unwrap_err().kind(), ErrorKind::Unsupported);

    for shape in [0.0, -1.0, f64::NAN, 1e9] {
        assert!(spec.set_family(Family::PowerExponential { shape }).is_err());
    }
    spec.set_family(Family::PowerExponential { shape: 1e-3 }).unwrap();
    assert!(Model::new(&spec).unwrap_err().message().contains("larger shape"));
}
