//! Reweighted leave-one-out against refits, for lattices and for draws.

use mvrem::DarkUncertainty::{With, Without};
use mvrem::Variable::{EffectScale, Mu, Tau};
use mvrem::{Draws, Effects, Family, Method, Model, Options, Prior, Spec, Structure};

use crate::common::{hypertension, read};
use crate::comparison::{figure_of_equivalence, options};
use crate::latent_quadrature::{Figures, are_within, compare};

fn figures(draws: &Draws, study: usize) -> Figures {
    let degrees = [With, Without].map(|dark| draws.equivalence(study, dark, 0.95).unwrap());
    let names = ["estimate0", "u0", "U0", "U1"];
    degrees
        .iter()
        .flat_map(|degree| names.map(|name| (name.to_owned(), figure_of_equivalence(degree, name))))
        .collect()
}

/// The data as they are, and with a prior whose scale changes with each laboratory that is left out.
fn variants(spec: Spec) -> [Spec; 2] {
    let mut other = spec.clone();
    other.set_prior(Prior::HalfNormal);
    other.set_structure(Structure::Exchangeable);
    [spec, other]
}

#[test]
fn reweighted_nodes_agree_with_refits() {
    let (mut deviations, mut heavy) = (Vec::new(), hypertension());
    heavy.set_family(Family::StudentT { dof: 5.0 }).unwrap();
    for (case, spec) in variants(hypertension()).into_iter().chain([heavy]).enumerate() {
        let (draws, mut reweighted) = (Model::new(&spec).unwrap().integrate(&Options::new()).unwrap(), 0);
        for study in 0..spec.studies().len() {
            let refit = draws.model().leave_one_out(study).unwrap().integrate(&Options::new()).unwrap();
            let ours =
                figures(&draws.without_laboratory(study, &Options::new(), Method::Auto).unwrap(), study);
            reweighted += usize::from(ours != figures(&refit, study));
            compare(ours, figures(&refit, study), &format!("case {case} without {study}"), &mut deviations);
        }
        println!("case {case}: {reweighted} of 10 are reweighted");
        assert!(reweighted >= 3);
    }
    assert!(are_within("refits", &deviations, 1.0, 2.0));
}

#[test]
fn reweighted_draws_agree_with_refits_within_their_errors() {
    let (mut deviations, mut heavy) = (Vec::new(), read("p3_n15.csv").unwrap());
    heavy.set_effects(Effects::Student { dof: 5.0 }).unwrap();
    for (case, spec) in variants(read("p3_n15.csv").unwrap()).into_iter().chain([heavy]).enumerate() {
        let (draws, mut reweighted) = (Model::new(&spec).unwrap().sample(&options(1, 3_000)).unwrap(), 0);
        for study in 0..spec.studies().len() {
            let others = draws.without_laboratory(study, draws.options(), Method::Auto).unwrap();
            if others.len() == 0 {
                let refit =
                    draws.model().sample_leave_one_out(&options(2 + study as u64, 3_000), study).unwrap();
                compare(
                    figures(&others, study),
                    figures(&refit, study),
                    &format!("case {case} without {study}"),
                    &mut deviations,
                );
                reweighted += 1;
            }
        }
        println!("case {case}: {reweighted} of 15 are reweighted");
    }
    assert!(deviations.len() >= 100 && are_within("refits", &deviations, 1.3, 5.0));
}

/// Five precise laboratories agree, and one more does not. Without it a mode of a tiny τ takes over, which no draw has seen.
#[test]
fn a_laboratory_that_hides_a_mode_is_fitted_anew() {
    let mut spec = Spec::new(1).unwrap();
    let precise = [0.5, 0.0, 1e-6, -1e-6, 2e-6, -0.5e-6].map(|x| (x, 1e-6));
    for (x, u) in precise.into_iter().chain((0..12).map(|k| (0.85 * (f64::from(k) - 5.5), 1.0))) {
        spec.add_study(None, &[x], &[u * u]).unwrap();
    }
    let draws = Model::new(&spec).unwrap().sample(&options(1, 2_000)).unwrap();
    let others = draws.without_laboratory(0, draws.options(), Method::Auto).unwrap();
    assert!(
        draws.summary(Mu(0)).unwrap().sd().unwrap() > 0.05
            && others.summary(Mu(0)).unwrap().sd().unwrap() < 1e-5
    );
}

#[test]
fn a_run_that_checks_a_quadrature_gives_the_scales_that_it_did_not_keep() {
    let mut spec = read("eight_labs.csv").unwrap();
    spec.set_effects(Effects::Laplace).unwrap();
    let (model, options) = (Model::new(&spec).unwrap(), options(3, 200));
    let [checked, sampled] =
        [Method::Auto, Method::Sampling].map(|method| model.fit(&options, method).unwrap());
    assert_eq!(checked.method(), Method::Quadrature);
    for variable in [Mu(0), EffectScale(7)] {
        assert_eq!(checked.values(variable).unwrap(), sampled.values(variable).unwrap());
    }
}

/// Ten laboratories leave tails that are too heavy for reweighting.
#[test]
fn short_refits_agree_with_whole_runs_within_their_errors() {
    let (mut spec, mut deviations) = (read("p3_n15.csv").unwrap(), Vec::new());
    (10..15).for_each(|study| spec.set_included(study, false).unwrap());
    let draws = Model::new(&spec).unwrap().sample(&options(1, 10_000)).unwrap();
    for study in 0..10 {
        let short = draws.without_laboratory(study, draws.options(), Method::Auto).unwrap();
        let whole = draws.model().sample_leave_one_out(&options(2 + study as u64, 10_000), study).unwrap();
        assert!(short.len() <= whole.len() / 4 && short.summary(Tau(0)).unwrap().ess_bulk() >= 1_600.0);
        compare(figures(&short, study), figures(&whole, study), &format!("without {study}"), &mut deviations);
    }
    assert!(are_within("whole runs", &deviations, 1.3, 5.0));
}

/// The light nodes that a lattice keeps must stand for those that it drops, also far out in a tail.
#[test]
fn thinned_nodes_agree_with_a_far_finer_lattice_within_their_errors() {
    let mut deviations = Vec::new();
    for n in [5, 6, 8, 10] {
        let mut spec = hypertension();
        (n..10).for_each(|study| spec.set_included(study, false).unwrap());
        let model = Model::new(&spec).unwrap();
        let finer = model.fit_until_stable(&options(1, 100), Method::Quadrature, 5, 0.95, 100).unwrap();
        let [ours, theirs] = [model.integrate(&Options::new()).unwrap(), finer].map(|draws| {
            let mu = draws.summary(Mu(1)).unwrap();
            let quantile =
                |p| (format!("mu at {p}"), (mu.quantile(p).unwrap(), mu.mcse_quantile(p).unwrap()));
            [figures(&draws, 0), [1e-5, 1e-3, 0.025, 0.5, 0.9999].map(quantile).into()].concat()
        });
        compare(ours, theirs, &format!("{n} laboratories"), &mut deviations);
    }
    assert!(are_within("finer lattices", &deviations, 1.0, 2.0));
}
