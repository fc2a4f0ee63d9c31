//! The consistency test with degrees of freedom, against a search over a grid with other special functions.

use mvrem::{Repeats, Spec};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{ChiSquared, StandardNormal};
use statrs::distribution::{self, ContinuousCDF, FisherSnedecor};
use statrs::function::{beta::beta_reg, erf::erfc_inv};

use crate::problems::log_uniform;

/// x, u, ν and a covariate
type Study = [f64; 4];

fn spec(studies: &[Study], has_slope: bool) -> Spec {
    let mut spec = Spec::new(1).unwrap();
    for (study, &[x, u, dof, _]) in studies.iter().enumerate() {
        spec.add_study(None, &[x], &[u * u]).and(spec.set_study_dof(study, dof)).unwrap();
    }
    if has_slope {
        spec.add_covariate("t", &studies.iter().map(|study| study[3]).collect::<Vec<_>>()).unwrap();
    }
    spec
}

fn with_dof(spec: &Spec) -> f64 {
    spec.consistency().unwrap().unwrap().chi_squared_with_dof().unwrap()
}

/// The sum of the squared normal scores about a line.
fn sum(studies: &[Study], [level, slope]: [f64; 2]) -> f64 {
    let score = |&[x, u, dof, t]: &Study| {
        let q = ((x - level - slope * t) / u).powi(2);
        if dof.is_finite() { 2.0 * erfc_inv(beta_reg(dof / 2.0, 0.5, dof / (dof + q))).powi(2) } else { q }
    };
    studies.iter().map(score).sum()
}

/// The ends of a pattern search from the line through each study, or each pair of them.
fn minima(studies: &[Study], has_slope: bool) -> Vec<f64> {
    let pairs = studies.iter().enumerate().flat_map(|(i, a)| studies[..i].iter().map(move |b| (a, b)));
    let through = |(a, b): (&Study, &Study)| (a[0] - b[0]) / (a[3] - b[3]);
    let starts: Vec<[f64; 2]> = match has_slope {
        true => pairs.map(|pair| [pair.0[0] - through(pair) * pair.0[3], through(pair)]).collect(),
        false => studies.iter().map(|study| [study[0], 0.0]).collect(),
    };
    // Each turns the line about one study, or lifts it.
    let moves: Vec<[f64; 2]> =
        studies.iter().filter(|_| has_slope).map(|study| [-study[3], 1.0]).chain([[1.0, 0.0]]).collect();
    let descend = |mut line: [f64; 2]| {
        let (mut least, mut step) = (sum(studies, line), 0.25);
        while step > 1e-5 {
            let trials = moves
                .iter()
                .flat_map(|way| [step, -step].map(|by| [line[0] + by * way[0], line[1] + by * way[1]]));
            match trials.map(|trial| (sum(studies, trial), trial)).find(|trial| trial.0 < least) {
                Some(better) => ((least, line), step) = (better, 1.5 * step),
                None => step /= 4.0,
            }
        }
        least
    };
    starts.into_iter().map(descend).collect()
}

/// It gives the number of problems with several minima.
fn check_search(has_slope: bool, problems: usize) -> usize {
    let (rng, mut several) = (&mut ChaCha8Rng::seed_from_u64(1), 0);
    for _ in 0..problems {
        let (n, gap) = (rng.random_range(3..if has_slope { 8 } else { 14 }), log_uniform(1.0, 100.0, rng));
        let study = |index: usize| {
            let (u, dof) = (
                log_uniform(0.1, 3.0, rng),
                [1.0, 2.0, 2.0, 3.5, 9.0, f64::INFINITY][rng.random_range(0..5 + index % 2)],
            );
            let x = gap * f64::from(rng.random_range(0..3) / 2) + rng.sample::<f64, _>(StandardNormal);
            [x, u, dof, rng.random_range(-1.0..1.0)]
        };
        let studies: Vec<Study> = (0..n).map(study).collect();
        let minima = minima(&studies, has_slope);
        let (found, least) =
            (with_dof(&spec(&studies, has_slope)), minima.iter().copied().fold(f64::MAX, f64::min));
        assert!((found - least).abs() < 1e-5 * (1.0 + least), "{found} for {least}: {studies:?}");
        several += usize::from(minima.iter().any(|&other| other > least + 0.01));
    }
    several
}

#[test]
fn the_least_of_several_minima_is_found() {
    assert!(check_search(false, 150) > 40 && check_search(true, 20) > 5);
}

#[test]
#[ignore = "takes seconds"]
fn the_least_of_several_minima_is_found_in_many_problems() {
    println!("{} and {} have several", check_search(false, 2000), check_search(true, 500));
}

/// One study with these residuals from a consensus that another, all but exact, fixes at 0.
fn one_against_zero(x: &[f64], r: f64, dof: f64) -> f64 {
    let (p, mut spec) = (x.len(), Spec::new(x.len()).unwrap());
    let matrix = |diagonal: f64, off: f64| {
        Vec::from_iter((0..p * p).map(|e| if e % (p + 1) == 0 { diagonal } else { off }))
    };
    spec.add_study(None, x, &matrix(1.0, r)).and(spec.set_study_dof(0, dof)).unwrap();
    spec.add_study(None, &vec![0.0; p], &matrix(1e-20, 0.0)).unwrap();
    with_dof(&spec)
}

#[test]
fn a_study_enters_by_the_chi_squared_that_is_as_improbable() {
    for (p, dof, size) in [2, 3, 8, 32]
        .into_iter()
        .flat_map(|p| [(p, 1.0, 30.0), (p, 4.0, 0.2), (p, 7.5, 3.0), (p, 900.0, 1.5)])
    {
        let (count, x) = (p as f64, vec![size; p]);
        let q = count * size * size / (1.0 + (count - 1.0) * 0.01);
        let (f, law) =
            (FisherSnedecor::new(count, dof).unwrap(), distribution::ChiSquared::new(count).unwrap());
        let (joint, apart) = (one_against_zero(&x, 0.01, dof), one_against_zero(&x, 0.0, dof));
        assert!((law.sf(joint) / f.sf(q / count) - 1.0).abs() < 1e-7, "{p} {dof}");
        assert!((law.cdf(joint) / f.cdf(q / count) - 1.0).abs() < 1e-7, "{p} {dof}");
        assert!((apart / sum(&[[size, 1.0, dof, 0.0]], [0.0; 2]) / count - 1.0).abs() < 1e-7, "{p} {dof}");
    }
    // With two outcomes it is ν ln(1 + Q / ν), also where the probability is far below the range of doubles.
    for (dof, x) in [(3.0, 1e9), (1e3, 1e3), (9e4, 2.0), (1e12, 50.0)] {
        let q = 2.0 * x * x / 1.5;
        assert!(
            (one_against_zero(&[x, x], 0.5, dof) / (dof * f64::ln_1p(q / dof)) - 1.0).abs() < 1e-8,
            "{dof}"
        );
    }
}

#[test]
fn studies_that_are_correlated_or_repeated_enter_by_their_plain_q() {
    let mut spec = Spec::new(1).unwrap();
    spec.set_repeats(Repeats::SameLaboratory).unwrap();
    for (study, (label, x)) in
        [("A", 1.0), ("A", 2.0), ("B", 5.0), ("C", 9.0), ("D", 30.0)].into_iter().enumerate()
    {
        spec.add_study(Some(label), &[x], &[1.0]).and(spec.set_study_dof(study, 2.0)).unwrap();
    }
    spec.set_correlation_between(2, 0, 3, 0, 0.3).and(spec.set_included(4, false)).unwrap();
    let plain = |spec: &Spec| spec.consistency().unwrap().unwrap().chi_squared();
    assert!((with_dof(&spec) / plain(&spec) - 1.0).abs() < 1e-12);
    // A correlation with an excluded study is none.
    spec.set_included(2, false).unwrap();
    assert!(with_dof(&spec) < 0.5 * plain(&spec));
    spec.set_use_dof(false);
    assert_eq!(spec.consistency().unwrap().unwrap().chi_squared_with_dof(), None);
}

#[test]
fn consistent_means_of_three_replicates_are_seldom_rejected() {
    let (rng, sets) = (&mut ChaCha8Rng::seed_from_u64(1), 1000);
    let mut rejected = [0; 2];
    for _ in 0..sets {
        let mut study = |_| {
            let sigma = log_uniform(0.5, 2.0, rng);
            let u = sigma * (rng.sample(ChiSquared::new(2.0).unwrap()) / 2.0f64).sqrt();
            [sigma * rng.sample::<f64, _>(StandardNormal), u, 2.0, 0.0]
        };
        let mut spec = spec(&[0; 8].map(&mut study), false);
        for count in &mut rejected {
            *count += usize::from(spec.consistency().unwrap().unwrap().p_value().unwrap() < 0.05);
            spec.set_use_dof(false);
        }
    }
    assert!((10..=70).contains(&rejected[0]) && rejected[1] > 300, "{rejected:?} of {sets}");
}
