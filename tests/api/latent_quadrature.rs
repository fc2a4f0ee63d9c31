//! The quadrature of one outcome with latent scales, against brute force, closed forms and the sampler.

use mvrem::DarkUncertainty::{With, Without};
use mvrem::Variable::{Mu, Tau};
use mvrem::{Draws, Effects, Method, Model, Options, Preset, Prior, Simd, Spec, WarningKind};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{StandardNormal, StudentT};
use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::comparison::{figure_of_equivalence, figure_of_joint, options, univariate};
use crate::general_cases::spec_with_flags;
use crate::problems::log_uniform;

fn integrate(spec: &Spec) -> Draws {
    Model::new(spec).unwrap().integrate(&Options::new()).unwrap()
}

#[test]
fn every_brute_force_value_is_met_within_a_ten_thousandth_of_u_and_its_stated_error() {
    let table = include_str!("../data/one_outcome.csv").as_bytes();
    let rows: Vec<_> = csv::Reader::from_reader(table).into_records().map(Result::unwrap).collect();
    for case in rows.chunk_by(|a, b| (&a[0], &a[1]) == (&b[0], &b[1])) {
        let Some(spec) = spec_with_flags(&case[0][0], &case[0][1]) else { continue };
        let draws = Model::new(&spec).unwrap().fit(&Options::new(), Method::Auto).unwrap();
        assert_eq!((draws.method(), draws.warnings().unwrap()), (Method::Quadrature, &[][..]));
        let (u, mut worst) = (draws.summary(Mu(0)).unwrap().sd().unwrap(), 0.0f64);
        for row in case {
            let summary = || draws.summary(row[2].parse().unwrap()).unwrap();
            let quantile =
                |share| (summary().quantile(share).unwrap(), summary().mcse_quantile(share).unwrap());
            let (value, error) = match &row[3] {
                "mean" => (summary().mean().unwrap(), summary().mcse_mean().unwrap()),
                "sd" => (summary().sd().unwrap(), summary().mcse_sd().unwrap().unwrap()),
                "lower" => quantile(0.025),
                "median" => quantile(0.5),
                "upper" => quantile(0.975),
                _ => {
                    let (name, study) = row[2].trim_end_matches(",1]").split_once('[').unwrap();
                    let (study, dark) =
                        (study.parse::<usize>().unwrap() - 1, if name == "d" { With } else { Without });
                    figure_of_equivalence(&draws.equivalence(study, dark, 0.95).unwrap(), "U0")
                }
            };
            let [truth, its_error] = [4, 5].map(|column| row[column].parse::<f64>().unwrap());
            let miss = (value - truth).abs();
            assert!(
                miss < 1e-4 * u && miss < 2.0 * (error + its_error),
                "{row:?}: {value} with the error {error}"
            );
            worst = worst.max(miss / u);
        }
        println!("{} {}: the worst is {worst:.1e} of u off", &case[0][0], &case[0][1]);
    }
}

/// With one laboratory and a τ that its prior keeps at 0, μ is the t of its own statement, and the difference of two such
/// errors with 1 degree of freedom is Cauchy.
#[test]
fn without_dark_uncertainty_the_laws_are_students() {
    let mut spec = univariate(&[(5.0, 2.0), (7.0, 0.5), (9.0, 3.0)]);
    for (study, dof) in [4.0, 1.0, 1.0].into_iter().enumerate() {
        spec.set_study_dof(study, dof).unwrap();
        spec.set_included(study, study == 0).unwrap();
    }
    spec.set_use_dof(true);
    spec.set_prior(Prior::HalfNormal);
    spec.set_tau_scale(&[1e-5]).unwrap();
    let draws = integrate(&spec);
    let (mu, t) = (draws.summary(Mu(0)).unwrap(), StudentsT::new(5.0, 2.0, 4.0).unwrap());
    assert!((mu.sd().unwrap() / 8f64.sqrt() - 1.0).abs() < 1e-5);
    for probability in [1e-5, 0.025, 0.4, 0.999] {
        let miss = (mu.quantile(probability).unwrap() - t.inverse_cdf(probability)).abs();
        assert!(miss < 2.0 * mu.mcse_quantile(probability).unwrap() && miss < 1e-3, "{probability}: {miss}");
    }
    let degree = draws.bilateral_equivalence(1, 2, Without, 0.95).unwrap();
    let truth = 3.5 * (0.475 * std::f64::consts::PI).tan();
    assert!((degree.expanded_uncertainty()[0] / truth - 1.0).abs() < 1e-5, "{degree:?}");
    assert_eq!(degree.standard_uncertainty()[0], None);
}

/// Beside a far more precise laboratory, μ is that one's value plus N(0, τ²), which leaves two plain sums. With one degree of
/// freedom much of the mean of σ² lies far out.
#[test]
fn the_presets_standard_uncertainty_of_a_pair_holds_the_far_tail_of_sigma() {
    let mut spec = univariate(&[(0.0, 1e-9), (3.0, 0.1), (0.0, 0.1)]);
    spec.set_preset(Some(Preset::ConsensusBuilder));
    spec.set_study_dof(1, 1.0).and(spec.set_included(2, false)).and(spec.set_tau_scale(&[2.0])).unwrap();
    let (mut total, mut of_square) = (0.0, 0.0);
    for tau in (-150..150).map(|k| (0.2 * f64::from(k)).exp()) {
        for sigma in (-40..400).map(|k| (0.1 * f64::from(k)).exp()) {
            // The scale of σ's half-Cauchy prior is the median uncertainty.
            let priors = tau / (1.0 + (tau / 2.0).powi(2)) * sigma / (1.0 + (sigma / 0.05).powi(2));
            let (of_u, variance) =
                ((-0.005 / (sigma * sigma)).exp() / sigma, 2.0 * tau * tau + sigma * sigma);
            let weight = priors * of_u * (-4.5 / variance).exp() / variance.sqrt();
            (total, of_square) = (total + weight, of_square + weight * sigma * sigma);
        }
    }
    let degree = integrate(&spec).bilateral_equivalence(1, 0, Without, 0.95).unwrap();
    let miss = (degree.standard_uncertainty()[0].unwrap() - (of_square / total).sqrt()).abs();
    assert!(miss < 2.0 * degree.mcse_standard_uncertainty()[0], "{miss} in {degree:?}");
}

/// Far out, the t of a laboratory is level, so it leaves the others' quantiles as they are under a proper prior.
#[test]
fn a_blunder_of_seven_orders_is_integrated_and_ignored() {
    let mut spec = univariate(&[(1e7, 0.2), (1.0, 0.3), (1.9, 0.2), (0.4, 0.5), (1.2, 0.1), (1.5, 0.25)]);
    (0..6).for_each(|study| spec.set_study_dof(study, 3.0).unwrap());
    spec.set_prior(Prior::HalfCauchy);
    spec.set_tau_scale(&[1.0]).unwrap();
    let with = integrate(&spec).summary(Mu(0)).unwrap();
    spec.set_included(0, false).unwrap();
    let without = integrate(&spec).summary(Mu(0)).unwrap();
    for probability in [0.025, 0.5, 0.975] {
        let miss = with.quantile(probability).unwrap() - without.quantile(probability).unwrap();
        assert!(miss.abs() < 1e-4 * without.sd().unwrap(), "{probability}: {miss}");
    }
}

/// Made-up problem number `index`: in turn with gross outliers, two groups, and 1 or 2 degrees of freedom. The first
/// study is among those that lie apart, and the last is excluded.
fn problem(index: u64) -> Spec {
    let rng = &mut ChaCha8Rng::seed_from_u64(index);
    let (n, mut spec) = (log_uniform(4.0, 30.0, rng) as usize, Spec::new(1).unwrap());
    let effects = match rng.random_range(0..8) {
        dof @ 1..=3 => Effects::Student { dof: dof.into() },
        4 => Effects::Laplace,
        _ => Effects::Normal,
    };
    spec.set_effects(effects).unwrap();
    match rng.random_range(0..7) {
        0 | 1 => spec.set_preset(Some(Preset::ConsensusBuilder)),
        prior => spec.set_prior(
            [Prior::Jeffreys, Prior::HalfNormal, Prior::HalfCauchy, Prior::Reference][prior.min(5) - 2],
        ),
    }
    let has_dof = index % 3 == 2 || effects == Effects::Normal || spec.preset().is_some() || rng.random();
    let tau = if rng.random_bool(0.25) { 0.0 } else { log_uniform(0.3, 10.0, rng) };
    let (spread, unit) = (tau.hypot(1.0), log_uniform(1e-3, 1e3, rng));
    let (gap, range) = (spread * log_uniform(5.0, 100.0, rng), log_uniform(1.5, 30.0, rng));
    let apart = [rng.random_range(1..=n / 4), rng.random_range(n.div_ceil(3)..=n / 2), 0][index as usize % 3];
    for study in 0..=n {
        let dofs: &[f64] = if index % 3 == 2 { &[1.0, 2.0] } else { &[2.0, 3.0, 5.0, 9.0, 60.0] };
        let (dof, u) = (dofs[rng.random_range(0..dofs.len())], log_uniform(1.0 / range, 3.0, rng));
        let error: f64 =
            if has_dof { rng.sample(StudentT::new(dof).unwrap()) } else { rng.sample(StandardNormal) };
        let far = spread * log_uniform(10.0, 1e3, rng) * if rng.random() { 1.0 } else { -1.0 };
        let shift = [far, gap, 0.0][index as usize % 3] * f64::from(study < apart);
        let x = 100.0 + tau * rng.sample::<f64, _>(StandardNormal) + u * error + shift;
        spec.add_study(None, &[x * unit], &[(u * unit).powi(2)]).unwrap();
        if has_dof {
            spec.set_study_dof(study, dof).unwrap();
        }
    }
    spec.set_included(n, false).unwrap();
    spec
}

pub type Figures = Vec<(String, (f64, f64))>;

/// Those of one study's degree of equivalence, and of μ and τ.
fn figures_of_study(draws: &Draws, study: usize) -> Figures {
    let mut figures = Vec::new();
    for (variable, probability) in
        [Mu(0), Tau(0)].into_iter().flat_map(|v| [(v, 0.025), (v, 0.5), (v, 0.975)])
    {
        let summary = draws.summary(variable).unwrap();
        let figure = (summary.quantile(probability).unwrap(), summary.mcse_quantile(probability).unwrap());
        figures.push((format!("{variable} at {probability}"), figure));
    }
    for dark in [With, Without] {
        let degree = draws.equivalence(study, dark, 0.95).unwrap();
        figures.extend(
            ["estimate0", "U0"]
                .map(|name| (format!("{name} {dark:?}"), figure_of_equivalence(&degree, name))),
        );
    }
    figures
}

fn all_figures(draws: &Draws) -> Figures {
    let (last, mut figures) = (draws.model().spec().studies().len() - 1, figures_of_study(draws, 0));
    for dark in [With, Without] {
        let pair = |other| draws.bilateral_equivalence(0, other, dark, 0.95);
        for (name, degree) in [
            ("excluded", draws.equivalence(last, dark, 0.95)),
            ("pair", pair(1)),
            ("excluded pair", pair(last)),
        ] {
            figures.push((format!("{name} {dark:?}"), figure_of_equivalence(&degree.unwrap(), "U0")));
        }
    }
    for (name, joint) in
        [("new", draws.prediction()), ("first", draws.true_value(0)), ("last", draws.true_value(last - 1))]
    {
        figures.push((format!("true value of the {name}"), figure_of_joint(&joint.unwrap(), "upper0")));
    }
    figures
}

/// Adds the differences in combined errors, each with its name.
pub fn compare(ours: Figures, theirs: Figures, case: &str, deviations: &mut Vec<(f64, String)>) {
    for ((name, ours), (_, theirs)) in ours.into_iter().zip(theirs) {
        let deviation = (ours.0 - theirs.0).abs() / ours.1.hypot(theirs.1).max(1e-14 * ours.0.abs());
        deviations.push((deviation, format!("{case}, {name}: {ours:?} against {theirs:?}")));
    }
}

/// Whether the deviations have a root mean square, and all are, within these limits.
pub fn are_within(what: &str, deviations: &[(f64, String)], typical: f64, most: f64) -> bool {
    let rms = (deviations.iter().map(|d| d.0 * d.0).sum::<f64>() / deviations.len() as f64).sqrt();
    let largest = deviations.iter().fold(0.0, |largest, d| d.0.max(largest));
    println!("{what}: {} comparisons, root mean square {rms:.2}, largest {largest:.2}", deviations.len());
    deviations
        .iter()
        .filter(|d| d.0 > most)
        .for_each(|(deviation, name)| println!("  {deviation:.1} errors in {name}"));
    rms <= typical && largest <= most
}

fn sweep(indices: impl ExactSizeIterator<Item = u64> + Clone) {
    let (mut integrated, mut reweighted, mut of_sampler, mut of_refits) = (0, 0, Vec::new(), Vec::new());
    for index in indices.clone() {
        let (model, case) = (Model::new(&problem(index)).unwrap(), format!("problem {index}"));
        let Ok(draws) = model.integrate(&Options::new()).inspect_err(|error| println!("{case}: {error}"))
        else {
            continue;
        };
        integrated += 1;
        let sampled = model.sample(&options(index, 5_000)).unwrap();
        if sampled.warnings().unwrap().iter().all(|warning| warning.kind() != WarningKind::Convergence) {
            compare(all_figures(&draws), all_figures(&sampled), &case, &mut of_sampler);
            for (ours, theirs) in draws.weights().unwrap().iter().zip(sampled.weights().unwrap()) {
                let pairs = [
                    (ours.share(), theirs.share()),
                    (ours.share_without_scales(), theirs.share_without_scales()),
                ];
                assert!(
                    pairs.iter().all(|(a, b)| (a[0] - b[0]).abs() < 0.02),
                    "{case}: {ours:?} against {theirs:?}"
                );
            }
        }
        for study in [0, model.spec().studies().len() - 2] {
            let Ok(refit) = model.leave_one_out(study).and_then(|model| model.integrate(&Options::new()))
            else {
                continue;
            };
            let others = draws.without_laboratory(study, &Options::new(), Method::Quadrature).unwrap();
            let [ours, theirs] = [others, refit].map(|draws| figures_of_study(&draws, study));
            if ours != theirs {
                reweighted += 1;
                compare(ours, theirs, &case, &mut of_refits);
            }
        }
    }
    let count = indices.len();
    println!(
        "{integrated} of {count} are integrated; of two laboratories left out of each, {reweighted} are reweighted"
    );
    let agree =
        [are_within("the sampler", &of_sampler, 1.2, 6.0), are_within("refits", &of_refits, 1.0, 2.0)];
    assert!(agree == [true; 2] && 20 * integrated >= 19 * count && reweighted > count);
}

#[test]
fn a_slice_of_the_sweep_agrees_with_the_sampler_and_with_refits() {
    // In 78 the draws miss a light mode, and in 220 and 399 two grids agree on τ by chance. In 207 the nodes of μ are uneven,
    // and in 783 a light part of τ is poorly resolved.
    sweep([0, 1, 2, 3, 4, 5, 78, 207, 220, 399, 783].into_iter());
}

#[test]
#[ignore = "it takes minutes"]
fn the_whole_sweep() {
    sweep((0..1000_u32).map(u64::from));
}

#[test]
fn digits_stop_at_the_budget_of_memory() {
    let mut spec = univariate(&(0..50).map(|k| (f64::from(k % 17), 1.0)).collect::<Vec<_>>());
    spec.set_effects(Effects::Laplace).unwrap();
    let draws =
        Model::new(&spec).unwrap().sample_until_stable(&options(1, 100), 6, 0.95, usize::MAX).unwrap();
    assert!(draws.warnings().unwrap().iter().any(|warning| warning.message().contains("fit into 1 GB")));
}

#[test]
fn results_depend_on_neither_the_seed_nor_the_threads_nor_the_instruction_set() {
    let mut other = options(7, 500);
    other.set_simd(Simd::Baseline).unwrap();
    other.set_threads(3).unwrap();
    for model in (0..4).map(|index| Model::new(&problem(index)).unwrap()) {
        let [first, second] = [&Options::new(), &other].map(|options| {
            let draws = model.integrate(options).unwrap();
            let without = draws.without_laboratory(1, options, Method::Auto).unwrap();
            (all_figures(&draws), draws.weights().unwrap(), figures_of_study(&without, 1))
        });
        assert_eq!(first, second);
    }
}

#[test]
fn the_error_of_a_sampled_true_value_counts_the_tail_that_no_draw_reaches() {
    let (x, u) =
        ([1010.05, 9.4, 10.09, 10.35, 9.7, 9.91, 9.83], [0.19, 0.51, 0.093, 0.048, 0.029, 1.2, 0.091]);
    let mut spec = univariate(&Vec::from_iter(x.into_iter().zip(u)));
    for (study, dof) in [30.0, 30.0, 3.0, 2.0, 1.0, 5.0, 1.5].into_iter().enumerate() {
        spec.set_study_dof(study, dof).unwrap();
    }
    let exact = integrate(&spec);
    for seed in 1..=4 {
        let run = Model::new(&spec).unwrap().sample(&options(seed, 10_000)).unwrap();
        for study in 0..x.len() {
            let [(found, error), (truth, _)] =
                [&run, &exact].map(|draws| figure_of_joint(&draws.true_value(study).unwrap(), "u0"));
            assert!(
                (found - truth).abs() < 4.5 * error,
                "seed {seed}, study {study}: {found} ± {error} for {truth}"
            );
        }
    }
}
