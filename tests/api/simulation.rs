//! Data drawn from the model.

use mvrem::{Family, Model, ScaleConvention, Spec};

const MU: [f64; 2] = [100.0, -3.0];
const PSI: [f64; 4] = [4.0, -2.0, -2.0, 1.0];
const U: [f64; 4] = [1.0, 0.5, 0.5, 2.0];

/// Three complete studies, one that lacks the first outcome, and an excluded one.
fn design() -> Spec {
    let mut spec = Spec::new(2).unwrap();
    for x in [0.0, 0.0, 0.0, f64::NAN, 7.0] {
        spec.add_study(None, &[x, 0.0], &U).unwrap();
    }
    spec.set_included(4, false).unwrap();
    spec
}

/// The mean of `terms` must be within 4.5 standard errors of `truth`.
#[track_caller]
fn assert_mean(terms: impl Iterator<Item = f64>, truth: f64) {
    let (sum, squares) =
        terms.fold((0.0, 0.0), |(sum, squares), x| (sum + x - truth, squares + (x - truth).powi(2)));
    assert!(sum.abs() < 4.5 * squares.sqrt(), "z = {}", sum / squares.sqrt());
}

#[test]
fn the_values_have_the_moments_of_the_family() {
    // With each family, the covariance over the dispersion, and E[x² y²] / (E x² E y²) for two studies.
    // For the power-exponential one at N = 7, R is 2 Gamma(7).
    let families = [
        (Family::Normal, 1.0, 1.0),
        (Family::StudentT { dof: 12.0 }, 1.2, 1.25),
        (Family::PowerExponential { shape: 0.5 }, 32.0, 1.25),
    ];
    for (family, inflation, kurtosis) in families {
        for (convention, factor) in
            [(ScaleConvention::Covariance, 1.0), (ScaleConvention::Dispersion, inflation)]
        {
            let mut spec = design();
            spec.set_family(family).unwrap();
            spec.set_scale_convention(convention);
            let model = Model::new(&spec).unwrap();
            let sets: Vec<Spec> = (0..20_000).map(|seed| model.simulate(&MU, &PSI, seed).unwrap()).collect();
            let deviations =
                |study: usize, j: usize| sets.iter().map(move |set| set.studies()[study].values()[j] - MU[j]);
            assert_mean(deviations(2, 0), 0.0);
            for (study, j, k) in [(0, 0, 0), (1, 0, 1), (2, 1, 1), (3, 1, 1)] {
                let products = deviations(study, j).zip(deviations(study, k)).map(|(x, y)| x * y);
                assert_mean(products, factor * (PSI[2 * j + k] + U[2 * j + k]));
            }
            let products = || deviations(0, 0).zip(deviations(1, 0)).map(|(x, y)| x * y / (5.0 * factor));
            assert_mean(products(), 0.0);
            assert_mean(products().map(|product| product * product), kurtosis);
        }
    }
}

#[test]
fn all_else_is_kept_and_bad_parameters_are_refused() {
    let model = Model::new(&design()).unwrap();
    let [first, again, other] = [1, 1, 2].map(|seed| model.simulate(&MU, &PSI, seed).unwrap());
    assert_eq!(first.studies()[0], again.studies()[0]);
    assert_ne!(first.studies()[0], other.studies()[0]);
    assert!(first.studies()[3].values()[0].is_nan() && first.studies()[0].covariance() == U);
    assert_eq!(first.studies()[4], design().studies()[4]);

    assert!(model.simulate(&MU[..1], &PSI, 1).is_err() && model.simulate(&[0.0, f64::NAN], &PSI, 1).is_err());
    for psi in [&[1.0][..], &[1.0, 2.0, 2.0, 1.0], &[1.0, 0.1, 0.2, 1.0], &[f64::INFINITY; 4]] {
        assert!(model.simulate(&MU, psi, 1).is_err());
    }
}
