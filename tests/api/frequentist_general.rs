//! The classical estimators with covariates, structures and linked studies, and the consistency test.

use std::path::Path;

use mvrem::Estimator::{CommonEffect, MaximumLikelihood, Moments, Reml};
use mvrem::Variable::{Beta, Mu, Psi, Rho, Tau};
use mvrem::{Effects, ErrorKind, Estimate, Repeats, Spec, Structure, WarningKind};
use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::common::{data_path, hypertension};
use crate::general_cases::spec_with_flags;

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} for {expected}");
}

fn warns(estimate: &Estimate, kind: WarningKind, words: &str) -> bool {
    estimate.warnings().iter().any(|warning| warning.kind() == kind && warning.message().contains(words))
}

fn one_outcome(x: &[f64], u: &[f64]) -> Spec {
    let mut spec = Spec::new(1).unwrap();
    x.iter().zip(u).for_each(|(&x, &u)| spec.add_study(None, &[x], &[u * u]).unwrap());
    spec
}

/// `fits` is what `tests/metafor/general.R` printed, and `folder` is where its tables are, unless that is the usual place.
fn compare_with_metafor(fits: &Path, folder: &Path) {
    let (mut equal, mut higher) = (0, 0);
    for row in csv::Reader::from_path(fits).unwrap().records().map(Result::unwrap) {
        let Some(spec) = spec_with_flags(folder.join(&row[0]).to_str().unwrap(), &row[1]) else { continue };
        let estimator = match &row[2] {
            "common-effect" => CommonEffect,
            "moments" => Moments,
            "ml" => MaximumLikelihood,
            _ => Reml,
        };
        let numbers =
            |column: usize| row[column].split(' ').map(|x| x.parse().unwrap()).collect::<Vec<f64>>();
        let estimate = spec.estimate(estimator).unwrap();
        let gain = estimate.log_likelihood().map_or(0.0, |height| height - numbers(3)[0]);
        assert!(estimate.converged() && gain > -1e-6, "{row:?}: {gain}");
        if estimator != Moments {
            assert_near(spec.consistency().unwrap().unwrap().chi_squared() / numbers(7)[0], 1.0, 1e-8);
        }
        let is_search = matches!(estimator, MaximumLikelihood | Reml);
        if is_search && gain > 1e-6 {
            higher += 1;
            continue;
        }
        assert!(gain < 1e-6, "{row:?}: {gain}");
        equal += 1;
        // Within 1e-6 of the top, a point is within about √(2e-6) standard errors of it.
        let (p, share) = (spec.outcomes(), if is_search { 0.005 } else { 1e-7 });
        for (c, (value, error)) in numbers(4).into_iter().zip(numbers(5)).enumerate() {
            let variable = if c < p { Mu(c) } else { Beta(c / p - 1, c % p) };
            let found = [estimate.value(variable).unwrap(), estimate.standard_error(variable).unwrap()];
            assert!(
                (found[0] - value).abs().max((found[1] - error).abs()) < share * error,
                "{row:?}: {found:?}"
            );
        }
        for (j, (tau, error)) in numbers(6).into_iter().zip(numbers(5)).enumerate() {
            let found = estimate.value(Psi(j, j)).unwrap();
            let variance = spec.studies().len() as f64 * error * error;
            assert!((found - tau * tau).abs() < share * variance, "{row:?}: {found}");
        }
    }
    println!("{equal} fits equal those of metafor, and {higher} lie higher");
    assert!(equal > 20 && equal > 4 * higher);
}

#[test]
fn estimates_equal_the_recorded_fits_of_metafor_or_lie_higher() {
    compare_with_metafor(&data_path("metafor_general.csv").unwrap(), Path::new(""));
}

#[test]
#[ignore = "needs R; tests/metafor/run.sh runs it"]
fn estimates_equal_fresh_fits_of_metafor_or_lie_higher() {
    let fits = std::env::var("MVREM_METAFOR_FITS").expect("tests/metafor/run.sh names the file");
    compare_with_metafor(Path::new(&fits), Path::new(&fits).parent().unwrap());
}

#[test]
fn the_published_common_effects_are_reproduced() {
    if let Some(spec) = spec_with_flags("newton_g_si.csv", "--between newton_g_between.csv") {
        let estimate = spec.estimate(CommonEffect).unwrap();
        assert_near(estimate.mu()[0], 6.6743004e-11, 0.5e-18);
        assert_near(estimate.standard_errors()[0], 3.789e-16, 0.5e-19);
        assert_near(spec.consistency().unwrap().unwrap().chi_squared(), 195.68, 0.005);
    }
    if let Some(spec) = spec_with_flags("top_mass_lhc.csv", "--between top_mass_lhc_between.csv") {
        let estimate = spec.estimate(CommonEffect).unwrap();
        assert_near(estimate.mu()[0], 173.28879, 0.5e-5);
        assert_near(estimate.standard_errors()[0], 0.94635, 0.5e-5);
        assert_near(estimate.cochran_q().unwrap(), 1.7995, 0.5e-4);
        assert!(estimate.q_dof() == 4 && estimate.warnings().is_empty());
    }
    if let Some(spec) = spec_with_flags("intercarb.csv", "") {
        let estimate = spec.estimate(CommonEffect).unwrap();
        let published = [(0.4511, 0.0011), (0.3018, 0.0013), (0.6409, 0.0016), (0.5135, 0.0024)];
        // The table's values and uncertainties are rounded to four decimals, as these are.
        for (j, (mean, u)) in published.into_iter().enumerate() {
            assert_near(estimate.mu()[j], mean, 1e-4);
            assert_near(estimate.standard_errors()[j], u, 1e-4);
        }
    }
}

#[test]
fn the_published_regressions_are_reproduced() {
    let check = |estimate: &Estimate, published: &[(mvrem::Variable, f64)]| {
        published
            .iter()
            .for_each(|&(variable, value)| assert_near(estimate.value(variable).unwrap(), value, 0.5e-4));
    };
    if let Some(spec) = spec_with_flags("bcg_logor.csv", "--covariate ablat --at ablat=0") {
        let estimate = spec.estimate(MaximumLikelihood).unwrap();
        // The published 0.3710 (0.1061) is where metafor stops by default. With a threshold of 1e-12 it goes on to these.
        assert_near(estimate.mu()[0], 0.3710705, 0.5e-7);
        assert_near(estimate.standard_errors()[0], 0.1059712, 0.5e-7);
        check(&estimate, &[(Beta(0, 0), -0.0327), (Psi(0, 0), 0.0040)]);

        assert_near(estimate.standard_error(Beta(0, 0)).unwrap(), 0.0034, 0.5e-4);
    }
    if let Some(spec) = spec_with_flags("bcg_bivariate.csv", "--covariate ablat --at ablat=33") {
        let estimate = spec.estimate(MaximumLikelihood).unwrap();
        check(&estimate, &[(Mu(0), -4.1174), (Mu(1), -4.8257), (Beta(0, 0), 0.0725), (Beta(0, 1), 0.0391)]);
        assert_near(estimate.value(Rho(1, 0)).unwrap(), 1.0, 1e-14);
        assert!(warns(&estimate, WarningKind::Boundary, "rank 1 of 2"));
    }
    if let Some(spec) = spec_with_flags("raudenbush1985.csv", "--covariate weeks3 --at weeks3=0") {
        let estimate = spec.estimate(Reml).unwrap();
        check(&estimate, &[(Mu(0), 0.4072), (Beta(0, 0), -0.1572)]);
        assert_eq!(estimate.psi(), [0.0]);
    }
}

#[test]
fn a_line_through_equally_precise_results_has_the_closed_form() {
    // Least squares gives 1.4 + 0.8 t, with a residual sum of squares of 3.6 on 3 degrees of freedom.
    let mut spec = one_outcome(&[1.0, 3.0, 2.0, 5.0, 4.0], &[0.5; 5]);
    spec.add_covariate("t", &[0.0, 1.0, 2.0, 3.0, 4.0]).unwrap();
    spec.set_reference_point(0, 0.0).unwrap();
    for (estimator, variance) in
        [(CommonEffect, 0.25), (MaximumLikelihood, 0.72), (Reml, 1.2), (Moments, 1.2)]
    {
        let estimate = spec.estimate(estimator).unwrap();
        assert_near(estimate.mu()[0], 1.4, 1e-12);
        assert_near(estimate.value(Beta(0, 0)).unwrap(), 0.8, 1e-12);
        assert_near(estimate.psi()[0], variance - 0.25, 1e-8);
        for (found, expected) in estimate.coefficient_covariance().iter().zip([0.6, -0.2, -0.2, 0.1]) {
            assert_near(*found, variance * expected, 1e-8);
        }
        assert_eq!(estimate.value(Beta(1, 0)).unwrap_err().kind(), ErrorKind::InvalidArgument);
        assert_eq!(estimate.standard_error(Tau(0)).unwrap_err().kind(), ErrorKind::Undefined);
    }
    let test = spec.consistency().unwrap().unwrap();
    assert_eq!(test.dof(), 3);
    assert_near(test.chi_squared(), 14.4, 1e-12);
    assert_near(test.birge_ratio().unwrap(), 4.8f64.sqrt(), 1e-12);
    assert_near(test.p_value().unwrap(), 0.002408, 0.5e-6);
}

#[test]
fn the_consistency_test_needs_a_regular_u_and_its_p_value_a_degree_of_freedom() {
    let alone = one_outcome(&[1.0], &[1.0]).consistency().unwrap().unwrap();
    assert_eq!(
        (alone.chi_squared(), alone.dof(), alone.p_value(), alone.birge_ratio()),
        (0.0, 0, None, None)
    );
    assert_eq!(one_outcome(&[1.0, 2.0], &[0.0, 1.0]).consistency().unwrap(), None);
    let mut pair = one_outcome(&[1.0, 2.0], &[1.0, 1.0]);
    pair.set_correlation_between(0, 0, 1, 0, 0.75).unwrap();
    assert_near(pair.consistency().unwrap().unwrap().chi_squared(), 2.0, 1e-12);
    pair.set_correlation_between(0, 0, 1, 0, 1.0).unwrap();
    assert_eq!(pair.consistency().unwrap(), None);
    assert!(pair.estimate(CommonEffect).unwrap_err().message().contains(r#"studies "1" and "2""#));
    // Their difference has the variance 2 τ².
    assert_near(pair.estimate(Reml).unwrap().psi()[0], 0.5, 1e-8);
}

/// Effects that are one normal number times `pattern`, and errors with the standard uncertainty `u`.
fn effects_of_rank_one(pattern: [f64; 3], u: f64, seed: u64) -> Spec {
    let (mut spec, mut rng) = (Spec::new(3).unwrap(), ChaCha8Rng::seed_from_u64(seed));
    for _ in 0..10 {
        let mut normal = || rng.sample::<f64, _>(StandardNormal);
        let effect = normal();
        // The errors are smaller than stated, so that they call for no further dark uncertainty.
        let x = pattern.map(|weight| weight * effect + 0.1 * u * normal());
        spec.add_study(None, &x, (DMatrix::identity(3, 3) * (u * u)).as_slice()).unwrap();
    }
    spec
}

#[test]
fn a_singular_psi_far_above_the_uncertainties_is_found_in_every_structure() {
    for (u, seed) in [(1e-1, 1), (1e-4, 2), (1e-8, 3)] {
        // With equal Uᵢ = u² I, REML keeps the eigenvalues of the sample covariance that exceed u², less u².
        let mut spec = effects_of_rank_one([1.0, 2.0, 0.5], u, seed);
        let x = DMatrix::from_fn(10, 3, |i, j| spec.studies()[i].values()[j]);
        let centred = &x - DVector::from_element(10, 1.0) * x.row_mean();
        let eigen = (centred.tr_mul(&centred) / 9.0).symmetric_eigen();
        let (top, size) = eigen.eigenvalues.argmax();
        let truth =
            eigen.eigenvectors.column(top) * eigen.eigenvectors.column(top).transpose() * (size - u * u);
        for structure in [Structure::Unstructured, Structure::Exchangeable, Structure::Exponential] {
            spec.set_structure(structure);
            let estimate = spec.estimate(Reml).unwrap();
            assert!(estimate.converged(), "{structure:?} {u}");
            assert!(warns(&estimate, WarningKind::Boundary, "rank 1 of 3"), "{structure:?} {u}");
            estimate
                .psi()
                .iter()
                .zip(&truth)
                .for_each(|(&found, &truth)| assert_near(found, truth, 1e-5 * size));
        }
    }
}

#[test]
fn rho_and_tau_reach_the_other_ends_of_their_ranges() {
    let mut spec = effects_of_rank_one([1.0, -1.0, 1.0], 0.1, 4);
    spec.set_structure(Structure::Exponential);
    let estimate = spec.estimate(Reml).unwrap();
    assert!(estimate.value(Rho(1, 0)).unwrap() == 0.0 && warns(&estimate, WarningKind::Boundary, "rho = 0"));

    let mut spec = effects_of_rank_one([1.0, -2.0, 1.0], 0.1, 5);
    spec.set_structure(Structure::Exchangeable);
    assert_near(spec.estimate(Reml).unwrap().value(Rho(2, 0)).unwrap(), -0.5, 1e-14);

    let mut spec = effects_of_rank_one([1.0, 0.0, 1.0], 0.1, 6);
    spec.set_structure(Structure::Diagonal);
    let estimate = spec.estimate(MaximumLikelihood).unwrap();
    assert!(estimate.value(Tau(1)).unwrap() == 0.0 && warns(&estimate, WarningKind::Boundary, "rank 2 of 3"));
}

#[test]
fn uneven_positions_give_a_maximum_of_the_plain_likelihood() {
    let t = [12.0, 1.0, 7.0, 4.5, 4.0];
    let spec = spec_with_flags("p5_n30.csv", "--structure exponential --positions 12,1,7,4.5,4").unwrap();
    let psi_at =
        |at: &[f64]| DMatrix::from_fn(5, 5, |j, k| at[j] * at[k] * (-at[5] * f64::abs(t[j] - t[k])).exp());
    let log_likelihood = |at: &[f64]| {
        let terms = spec.studies().iter().map(|study| {
            let precision =
                (psi_at(at) + DMatrix::from_row_slice(5, 5, study.covariance())).try_inverse().unwrap();
            (precision, DVector::from_row_slice(study.values()))
        });
        let total = terms.clone().map(|(a, _)| a).sum::<DMatrix<f64>>().try_inverse().unwrap();
        let mean = total * terms.clone().map(|(a, x)| a * x).sum::<DVector<f64>>();
        let log_density = |(a, x): (DMatrix<f64>, DVector<f64>)| {
            0.5 * ((&a / std::f64::consts::TAU).determinant().ln() - (&x - &mean).dot(&(a * (&x - &mean))))
        };
        terms.map(log_density).sum::<f64>()
    };
    let estimate = spec.estimate(MaximumLikelihood).unwrap();
    let mut top: Vec<f64> = (0..5).map(|j| estimate.value(Tau(j)).unwrap()).collect();
    top.push(-estimate.value(Rho(4, 3)).unwrap().ln() / 0.5);
    assert!((psi_at(&top) - DMatrix::from_row_slice(5, 5, estimate.psi())).amax() < 1e-10);
    assert_near(estimate.log_likelihood().unwrap(), log_likelihood(&top), 1e-8);
    for (k, factor) in (0..6).flat_map(|k| [(k, 0.999), (k, 1.001)]) {
        let mut beside = top.clone();
        beside[k] *= factor;
        assert!(log_likelihood(&beside) < log_likelihood(&top));
    }
}

#[test]
fn the_rounding_of_a_singular_u_makes_no_maximum() {
    // The first study is exact in one direction, and the others agree with it, so the likelihood has no finite maximum.
    for step in 0..20 {
        let (mut spec, u) = (Spec::new(2).unwrap(), [0.1 + 0.013 * f64::from(step), 0.7]);
        spec.add_study(None, &[0.0, 0.0], &[u[0] * u[0], u[0] * u[1], u[0] * u[1], u[1] * u[1]]).unwrap();
        for x in [[0.1, 0.2], [-0.2, 0.1], [0.1, -0.3]] {
            spec.add_study(None, &x, &[1.0, 0.0, 0.0, 1.0]).unwrap();
        }
        assert_eq!(spec.estimate(MaximumLikelihood).unwrap_err().kind(), ErrorKind::Undefined);
        assert_eq!(spec.estimate(Reml).unwrap().psi(), [0.0; 4]);
    }
}

#[test]
fn what_an_estimator_does_not_take_is_named() {
    let refusal = |spec: &Spec, estimator| spec.estimate(estimator).unwrap_err().to_string();
    let mut spec = hypertension();
    spec.set_effects(Effects::Laplace).unwrap();
    spec.set_use_dof(true);
    let estimate = spec.estimate(Reml).unwrap();
    assert!(warns(&estimate, WarningKind::InputNotUsed, "--effects and --use-dof"));
    assert_eq!(estimate.psi(), hypertension().estimate(Reml).unwrap().psi());
    spec.set_structure(Structure::Diagonal);
    assert!(refusal(&spec, Moments).contains("--structure"));

    let mut spec = Spec::new(1).unwrap();
    spec.set_repeats(Repeats::SameLaboratory).unwrap();
    for (label, x) in [("A", 1.0), ("A", 2.0), ("B", 9.0)] {
        spec.add_study(Some(label), &[x], &[1.0]).unwrap();
    }
    assert!(refusal(&spec, Moments).contains("share a laboratory"));
    // The mean of A differs from B with the variance 2 τ² + 2, as A counts once.
    assert_near(spec.estimate(Reml).unwrap().psi()[0], (7.5 * 7.5 - 2.0) / 2.0, 1e-6);
    spec.add_covariate("loop", &[0.0, 0.0, 1.0]).unwrap();
    assert!(refusal(&spec, Reml).contains("2 of the included laboratories, and this estimator needs 3"));
    assert_near(spec.estimate(CommonEffect).unwrap().value(Beta(0, 0)).unwrap(), 7.5, 1e-12);
}
