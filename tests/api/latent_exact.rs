//! One outcome with latent scales against quadrature: the weights of far-apart modes, and the tails of μ.

use mvrem::{DarkUncertainty, Effects, ErrorKind, Model, Options, Prior, Spec, Variable};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::common::{mean_with_error, sampling_warnings};
use crate::problems::{self, Shape};

/// x, u and ν
type Study = (f64, f64, f64);

/// Studies under a half-normal prior of scale 1, with Student effects unless their dof is infinite.
struct Exact {
    studies: Vec<Study>,
    effects_dof: f64,
}

/// Nodes and weights for ν / χ²(ν), by the trapezoid rule in its logarithm.
fn scale_nodes(dof: f64) -> Vec<(f64, f64)> {
    let node = |t: f64| (t.exp(), (-dof / 2.0 * (t + (-t).exp())).exp());
    if dof.is_finite() { (-10..70).map(|k| node(f64::from(k) / 2.0)).collect() } else { vec![(1.0, 1.0)] }
}

impl Exact {
    fn spec(&self) -> Spec {
        let mut spec = Spec::new(1).unwrap();
        for (study, &(x, u, dof)) in self.studies.iter().enumerate() {
            spec.add_study(None, &[x], &[u * u]).and(spec.set_study_dof(study, dof)).unwrap();
        }
        spec.set_prior(Prior::HalfNormal);
        spec.set_tau_scale(&[1.0]).unwrap();
        if self.effects_dof.is_finite() {
            spec.set_effects(Effects::Student { dof: self.effects_dof }).unwrap();
        }
        spec
    }

    /// The posterior density of μ, up to a constant.
    fn density(&self, mu: f64) -> f64 {
        let effects = scale_nodes(self.effects_dof);
        let errors: Vec<_> = self.studies.iter().map(|study| scale_nodes(study.2)).collect();
        let given = |tau: f64| {
            let of_study = |(&(x, u, _), errors): (&Study, &Vec<(f64, f64)>)| {
                let variances = effects
                    .iter()
                    .flat_map(|&(v, a)| errors.iter().map(move |&(s, b)| (v * tau * tau + s * u * u, a * b)));
                variances
                    .map(|(v, weight)| weight * (-(x - mu).powi(2) / (2.0 * v)).exp() / v.sqrt())
                    .sum::<f64>()
            };
            tau * (-tau * tau / 2.0).exp() * self.studies.iter().zip(&errors).map(of_study).product::<f64>()
        };
        (-24..6).map(|k| given((f64::from(k) / 2.5).exp())).sum()
    }
}

#[test]
fn two_clusters_get_their_exact_shares() {
    // No τ that the prior allows reaches from one cluster to the other, so only the errors' tails can.
    let studies = vec![
        (0.0, 0.5, 2.0),
        (0.4, 1.0, 1.0),
        (-0.6, 0.7, 3.0),
        (200.0, 0.4, 3.0),
        (200.9, 1.0, 2.0),
        (199.5, 0.9, 1.0),
    ];
    let exact = Exact { studies, effects_dof: f64::INFINITY };
    // The nodes crowd around each centre, and reach half of the way to the other.
    let mass = |centre: f64| {
        let nodes = (-60..=60).map(|k| f64::from(k) / 60.0 * 100f64.asinh());
        nodes.map(|t| exact.density(centre + t.sinh()) * t.cosh()).sum::<f64>()
    };
    let truth = mass(0.0) / (mass(0.0) + mass(200.0));
    assert!((0.1..0.9).contains(&truth), "{truth}");
    for seed in 1..=4 {
        let mut options = Options::new();
        options.set_seed(seed);
        let draws = Model::new(&exact.spec()).unwrap().sample(&options).unwrap();
        assert_eq!(sampling_warnings(&draws), [""; 0]);
        let (share, error) =
            mean_with_error(&draws.values(Variable::Mu(0)).unwrap(), &|mu| f64::from(mu < 100.0));
        assert!(error < 0.01 && (share - truth).abs() < 4.5 * error, "{share} ± {error} against {truth}");
    }
}

#[test]
fn the_moments_of_mu_end_where_its_density_says() {
    const NONE: f64 = f64::INFINITY;
    let cases: [(f64, &[f64]); 8] = [
        (1.0, &[NONE]),
        (NONE, &[2.0]),
        (4.0, &[1.5]),
        (2.5, &[9.0]),
        (1.0, &[NONE, NONE]),
        (NONE, &[1.0, 2.0]),
        (2.0, &[1.0, 5.0]),
        (3.0, &[1.0, 1.0, NONE]),
    ];
    for (effects_dof, dofs) in cases {
        let studies = dofs.iter().enumerate().map(|(k, &dof)| (k as f64, 0.5, dof)).collect();
        let exact = Exact { studies, effects_dof };
        let index = (exact.density(1e4) / exact.density(1e5)).log10() - 1.0;
        let rule = dofs.iter().map(|dof| dof.min(effects_dof) + 1.0).sum::<f64>() - 1.0;
        assert!((index - rule).abs() < 0.01, "{effects_dof}, {dofs:?}: {index}");
        let model = Model::new(&exact.spec()).unwrap();
        assert_eq!(
            (model.has_mean(Variable::Mu(0)), model.has_sd(Variable::Mu(0))),
            (index > 1.1, index > 2.1)
        );
    }
}

#[test]
fn a_laboratory_that_alone_fixes_a_slope_passes_its_tail_on() {
    let studies = (0..8).map(|k| (f64::from(k % 3) / 2.0, 0.5, f64::INFINITY)).collect();
    let mut spec = Exact { studies, effects_dof: 1.0 }.spec();
    spec.add_covariate("second loop", &[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0]).unwrap();
    let (mu, slope) = (Variable::Mu(0), Variable::Beta(0, 0));
    assert!(!Model::new(&spec).unwrap().has_mean(mu));
    spec.set_reference_point(0, 0.0).unwrap();
    let model = Model::new(&spec).unwrap();
    assert!(model.has_sd(mu) && !model.has_mean(slope));

    let draws = model.sample(&Options::new()).unwrap();
    let degree = |study| draws.equivalence(study, DarkUncertainty::Without, 0.95);
    assert!(degree(0).unwrap().standard_uncertainty()[0].is_some() && degree(7).is_err());
    // Beyond a point ten times as far, a Cauchy tail holds a tenth as much.
    let excess = |x: f64| f64::from(x.abs() > 50.0) - 0.1 * f64::from(x.abs() > 5.0);
    let (mean, error) = mean_with_error(&draws.values(slope).unwrap(), &excess);
    assert!(
        draws.values(slope).unwrap().iter().any(|x| x.abs() > 500.0) && mean.abs() < 4.5 * error,
        "{mean} ± {error}"
    );
}

#[test]
fn laplace_effects_need_more_laboratories_with_many_outcomes() {
    let model = |n: usize| {
        let mut spec = problems::spec(Shape::Ordinary, 10, n, &mut ChaCha8Rng::seed_from_u64(1));
        spec.set_prior(Prior::Reference);
        spec.set_effects(Effects::Laplace).unwrap();
        Model::new(&spec)
    };
    assert_eq!(model(12).unwrap_err().kind(), ErrorKind::NoPosterior);
    let tau = Variable::Tau(0);
    assert!(!model(13).unwrap().has_mean(tau) && model(14).unwrap().has_sd(tau));
}
