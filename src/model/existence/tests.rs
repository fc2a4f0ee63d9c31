//! The rules of what exists, against the tails of the plain density.

use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::error::ErrorKind;
use crate::model::plain::MixedModel;
use crate::model::{Effects, Model, Prior, Repeats, Spec, Structure, Variable};

/// Up to 7 laboratories and 3 outcomes, with any mix of covariates, a pilot's repeated rows, correlated laboratories and
/// missing outcomes. The first laboratory reports everything.
fn random_spec(rng: &mut ChaCha8Rng) -> Spec {
    let (p, laboratories) = (rng.random_range(1..4), rng.random_range(1..8));
    let repeats = if rng.random_bool(0.4) { 2 } else { 0 };
    let covariates = rng.random_range(0..3).min(laboratories - usize::from(repeats == 0));
    let has_gaps = p > 1 && covariates == 0 && rng.random_bool(0.5);
    let mut spec = Spec::new(p).unwrap();
    spec.set_repeats(Repeats::SameLaboratory).unwrap();
    let labels: Vec<usize> = (0..laboratories).chain(vec![0; repeats]).collect();
    for &label in &labels {
        let gap = if has_gaps && label > p { rng.random_range(0..p) } else { p };
        let x: Vec<f64> =
            (0..p).map(|j| if j == gap { f64::NAN } else { rng.random_range(-1.0..1.0) }).collect();
        let u = DVector::from_fn(p, |_, _| rng.random_range(0.5..1.0));
        let cov = DMatrix::from_fn(p, p, |j, k| u[j] * u[k] * if j == k { 1.0 } else { 0.3 });
        spec.add_study(Some(&label.to_string()), &x, cov.as_slice()).unwrap();
    }
    for k in 0..covariates {
        // The second covariate is a property of the laboratory, and the first changes from row to row.
        let value = |(row, &label): (usize, &usize)| [row * row, label % 2][k] as f64;
        spec.add_covariate(&format!("z{k}"), &labels.iter().enumerate().map(value).collect::<Vec<_>>())
            .unwrap();
    }
    if laboratories > 1 && rng.random_bool(0.3) {
        spec.set_correlation_between(0, 0, 1, 0, 0.4).unwrap();
    }
    let structures =
        [Structure::Unstructured, Structure::Diagonal, Structure::Exchangeable, Structure::Exponential];
    let prior = [Prior::Reference, Prior::Jeffreys, Prior::HalfCauchy][rng.random_range(0..3)];
    spec.set_prior(prior);
    spec.set_structure(structures[rng.random_range(0..if prior == Prior::HalfCauchy { 4 } else { 2 })]);
    spec
}

/// The index of the probability that Ψ lies near Ψ₀ + t² v vᵀ or beyond, where v is 0 off a `set` of outcomes. For a
/// structure or a proper prior the set is one outcome, and R stays as it is.
fn measured_index(spec: &Spec, set: &[usize]) -> f64 {
    let (p, plain) = (spec.outcomes(), MixedModel::new(spec));
    let is_proper = spec.prior() == Prior::HalfCauchy;
    let log_mass = |t: f64| {
        let v = DVector::from_fn(p, |j, _| if set.contains(&j) { t * (1.0 + 0.3 * j as f64) } else { 0.0 });
        let (psi, volume) = match spec.structure() {
            // Ψ = [λ, λ bᵀ; λ b, C + λ b bᵀ] has the Jacobian λ^(p − 1), and the entries of b off the set are of order 1 / t.
            Structure::Unstructured if !is_proper => {
                (DMatrix::identity(p, p) + &v * v.transpose(), p + set.len())
            }
            structure => {
                let rho = if structure == Structure::Diagonal { 0.0 } else { 0.4f64 };
                let steps = |j: usize, k: usize| match structure {
                    Structure::Exponential => j.abs_diff(k) as i32,
                    _ => i32::from(j != k),
                };
                let psi =
                    DMatrix::from_fn(p, p, |j, k| v[j].max(1.0) * v[k].max(1.0) * rho.powi(steps(j, k)));
                // A proper prior is a density of τ, and an objective one of τ².
                (psi, if is_proper { 1 } else { 2 })
            }
        };
        plain.log_prior(&psi) + plain.log_likelihood(&psi, &|_| 1.0, &|_| 1.0) + volume as f64 * t.ln()
    };
    (log_mass(150.0) - log_mass(300.0)) / 2f64.ln()
}

#[test]
fn the_index_of_tau_is_the_slope_of_its_tail() {
    let (mut rng, mut proper, mut improper) = (ChaCha8Rng::seed_from_u64(1), 0, 0);
    for case in 0..600 {
        let spec = random_spec(&mut rng);
        let (p, model) = (spec.outcomes(), Model::new(&spec));
        if model.as_ref().is_err_and(|error| error.kind() != ErrorKind::NoPosterior) {
            continue;
        }
        let is_joint = spec.structure() == Structure::Unstructured && spec.prior() != Prior::HalfCauchy;
        let measured = |j: usize| {
            let sets = (1..1usize << p).map(|bits| (0..p).filter(|k| bits >> k & 1 == 1).collect::<Vec<_>>());
            let sets = sets.filter(|set| set.contains(&j) && (is_joint || set.len() == 1));
            sets.map(|set| measured_index(&spec, &set)).fold(f64::INFINITY, f64::min)
        };
        match model {
            Ok(model) => {
                proper += 1;
                for j in 0..p {
                    let (stated, measured) = (model.tail_index(Variable::Tau(j)), measured(j));
                    assert!((stated - measured).abs() < 0.2, "case {case}: {stated} for {measured}");
                }
            }
            Err(error) => {
                improper += 1;
                assert!((0..p).any(|j| measured(j) < 0.2), "case {case}: {error}");
            }
        }
    }
    assert!(proper > 300 && improper > 50, "{proper} {improper}");
}

fn one_outcome(rows: &[(&str, f64, f64)], prior: Prior) -> Spec {
    let mut spec = Spec::new(1).unwrap();
    spec.set_repeats(Repeats::SameLaboratory).unwrap();
    rows.iter().for_each(|&(label, x, u)| spec.add_study(Some(label), &[x], &[u * u]).unwrap());
    spec.set_prior(prior);
    spec
}

#[test]
fn a_slope_that_repeated_rows_fix_has_every_moment() {
    // Whatever τ is, the variance of the drift is at most that from the pilot's two rows.
    let rows = [("Pilot", 1.0, 0.1), ("Pilot", 2.0, 0.1), ("A", 1.3, 0.2), ("B", 1.9, 0.2)];
    let mut spec = one_outcome(&rows, Prior::HalfCauchy);
    spec.add_covariate("date", &[0.0, 3.0, 1.0, 2.0]).unwrap();
    spec.add_covariate("loop", &[0.0, 0.0, 0.0, 1.0]).unwrap();
    let model = Model::new(&spec).unwrap();
    let indices = [Variable::Mu(0), Variable::Beta(0, 0), Variable::Beta(1, 0)].map(|v| model.tail_index(v));
    assert_eq!(indices, [2.0, f64::INFINITY, 2.0]);
}

#[test]
fn a_slope_that_rests_on_one_laboratory_has_its_tails() {
    // The offset of the last laboratory's loop is its value less μ, its error and its effect, which is a t with 2 dof.
    let rows: Vec<_> =
        ["A", "B", "C", "D", "E", "F"].iter().zip(0..).map(|(l, i)| (*l, f64::from(i), 1.0)).collect();
    let mut spec = one_outcome(&rows, Prior::HalfNormal);
    spec.add_covariate("loop", &[0.0, 0.0, 0.0, 0.0, 0.0, 1.0]).unwrap();
    spec.set_effects(Effects::Student { dof: 2.0 }).unwrap();
    let model = Model::new(&spec).unwrap();
    assert_eq!([Variable::Mu(0), Variable::Beta(0, 0)].map(|v| model.tail_index(v)), [2.0; 2]);
    spec.set_reference_point(0, 0.0).unwrap();
    let model = Model::new(&spec).unwrap();
    assert!(model.has_sd(Variable::Mu(0)) && !model.has_sd(Variable::Beta(0, 0)));
    assert!(model.warnings()[0].message().contains("the slope on \"loop\""));
}

#[test]
fn heavy_tails_let_a_line_keep_to_one_laboratory_and_leave_the_others() {
    for (n, dof) in [(3, 1.0), (3, 2.0), (4, 1.0), (5, 1.5)] {
        let (labels, dates) = (&["A", "B", "C", "D", "E"][..n], &[1.0, 2.0, 3.0, 5.0, 8.0][..n]);
        let rows: Vec<_> = labels.iter().map(|&label| (label, 0.0, 1.0)).collect();
        let mut spec = one_outcome(&rows, Prior::HalfNormal);
        spec.add_covariate("date", dates).and(spec.set_reference_point(0, 0.0)).unwrap();
        spec.set_effects(Effects::Student { dof }).unwrap();
        // Far out, each residual has the density of a t. The nodes for the slope crowd around each laboratory's line.
        let density = |mu: f64| {
            let offsets = (-400..=400).map(|k| (f64::from(k) / 20.0).sinh());
            let mut slopes: Vec<f64> =
                offsets.flat_map(|offset| dates.iter().map(move |t| offset - mu / t)).collect();
            slopes.sort_by(f64::total_cmp);
            let at = |slope: f64| {
                dates.iter().map(|t| (mu + slope * t).hypot(1.0).powf(-dof - 1.0)).product::<f64>()
            };
            slopes.windows(2).map(|ends| (ends[1] - ends[0]) * at(ends[0].midpoint(ends[1]))).sum::<f64>()
        };
        let measured = (density(1e4) / density(1e5)).log10() - 1.0;
        let stated = Model::new(&spec).unwrap().tail_index(Variable::Mu(0));
        assert!((stated - measured).abs() < 0.01, "n = {n}, {dof} dof: {stated} for {measured}");
    }
}

#[test]
fn laplace_effects_can_undo_a_large_psi() {
    for (p, n, prior) in [
        (9, 10, Prior::Reference),
        (10, 13, Prior::Reference),
        (10, 14, Prior::Reference),
        (10, 11, Prior::Jeffreys),
    ] {
        let with_studies = |count: usize| {
            let mut spec = Spec::new(p).unwrap();
            for i in 0..count {
                let x: Vec<f64> = (0..p).map(|j| ((i * i + i * j) % 7) as f64 / 7.0).collect();
                spec.add_study(None, &x, DMatrix::identity(p, p).as_slice()).unwrap();
            }
            spec.set_prior(prior);
            spec.set_effects(Effects::Laplace).unwrap();
            spec
        };
        // With equal Uᵢ the prior has the same shape for any number of studies.
        let (spec, one) = (with_studies(n), with_studies(1));
        // k eigenvalues are t², and every v is 1 / t², which has about that probability.
        let log_mass = |k: usize, t: f64| {
            let psi = DMatrix::from_diagonal(&DVector::from_fn(p, |j, _| if j < k { t * t } else { 1.0 }));
            let log_volume = (k * (k + 1) + 2 * k * (p - k)) as f64 * t.ln();
            let log_likelihood = MixedModel::new(&spec).log_likelihood(&psi, &|_| 1.0 / (t * t), &|_| 1.0);
            MixedModel::new(&one).log_prior(&psi) + log_volume + log_likelihood - 2.0 * n as f64 * t.ln()
        };
        let measured = (1..=6)
            .map(|k| (log_mass(k, 40.0) - log_mass(k, 80.0)) / 2f64.ln())
            .fold(f64::INFINITY, f64::min);
        let stated = Model::new(&spec).map_or(0.0, |model| model.tail_index(Variable::Tau(0)));
        assert!((stated - measured).abs() < 0.2, "p = {p}, n = {n}: {stated} for {measured}");
    }
}

/// The power of ε by which the probability of τ < ε falls, for all τ together. The posterior is improper unless it is
/// positive.
fn index_at_zero(spec: &Spec) -> f64 {
    let (p, plain) = (spec.outcomes(), MixedModel::new(spec));
    let log_mass = |t: f64| {
        plain.log_likelihood(&(DMatrix::identity(p, p) * t * t), &|_| 1.0, &|_| 1.0) + p as f64 * t.ln()
    };
    (log_mass(2e-3) - log_mass(1e-3)) / 2f64.ln()
}

#[test]
fn exact_values_that_agree_are_refused_where_the_mass_at_zero_is_infinite() {
    let mut specs = Vec::new();
    for second in [1.0, 1.5] {
        specs.push(one_outcome(&[("A", 1.0, 0.0), ("B", second, 0.0), ("C", 2.0, 1.0)], Prior::HalfNormal));
        let mut twins =
            one_outcome(&[("A", 1.0, 0.7), ("B", second, 0.7), ("C", 2.0, 0.5)], Prior::HalfNormal);
        twins.set_correlation_between(0, 0, 1, 0, 1.0).unwrap();
        specs.push(twins);
        // Compositions of two and of three parts, whose sum has no error. It is 1, but in the second study.
        for (p, n) in [(2, 2), (2, 3), (3, 3), (3, 4)] {
            let mut spec = Spec::new(p).unwrap();
            for i in 0..n {
                let mut x: Vec<f64> = (1..p).map(|j| 0.1 * ((i * i + j) % 5) as f64).collect();
                x.push(if i == 1 { second } else { 1.0 } - x.iter().sum::<f64>());
                let cov =
                    DMatrix::from_fn(p, p, |j, k| (f64::from(j == k) - 1.0 / p as f64) * (1 + i) as f64);
                spec.add_study(None, &x, cov.as_slice()).unwrap();
            }
            spec.set_prior(Prior::HalfNormal);
            specs.push(spec);
        }
    }
    let mut refused = 0;
    for (case, spec) in specs.iter().enumerate() {
        let (model, index) = (Model::new(spec), index_at_zero(spec));
        assert_eq!(model.is_err(), index < 0.5, "case {case}: {index}");
        refused += usize::from(model.is_err_and(|error| error.message().contains("exactly")));
    }
    assert_eq!(refused, 4);
}
