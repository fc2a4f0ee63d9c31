//! The diagnostics against R's `posterior`, closed forms, and plain versions of the fast paths.

use std::f64::consts::{PI, SQRT_2};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Beta, Cauchy, Distribution, Exp1, StandardNormal};
use serde_json::Value;

use super::chains::{Centred, Chains, Split};
use super::ess::{ess_of, ess_quantile};
use super::indicator::Indicator;
use super::ranks::Ranks;
use super::*;
use crate::Simd;
use crate::numeric::kernel::Engine;

fn sorted(values: &[f64]) -> Sorted<'_, impl Fn(usize) -> f64> {
    Sorted { order: order(values).leak(), value: |position| values[position] }
}

fn in_chains(values: &[f64], count: usize) -> Chains<'_> {
    Chains { values, count, engine: Engine::default() }
}

/// Chains of eight sub-chains that take turns of 256 draws.
fn layout(chains: usize, chain_len: usize) -> Layout {
    Layout {
        chains,
        sub_chains: SubChains::new(8, chain_len, |draw| draw / 256 % 8).unwrap(),
        scores: NormalScores::new(chains, chain_len).unwrap(),
        engine: Engine::default(),
    }
}

fn statistics_in(values: &[f64], parent: Option<&Statistics>, layout: &Layout) -> Statistics {
    Statistics::new(values, &order(values), parent, layout, &mut Workspace::default()).unwrap()
}

fn statistics(values: &[f64], chains: usize) -> Statistics {
    statistics_in(values, None, &layout(chains, values.len() / chains))
}

fn order(values: &[f64]) -> Vec<u32> {
    Workspace::default().order(values).unwrap()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64, what: &str) {
    let same = found == expected || (found.is_nan() && expected.is_nan());
    assert!(same || (found / expected - 1.0).abs() <= tolerance, "{what}: {found}, not {expected}");
}

fn sample(law: impl Distribution<f64>, count: usize) -> Vec<f64> {
    law.sample_iter(ChaCha8Rng::seed_from_u64(1)).take(count).collect()
}

fn autoregression(phi: f64, count: usize) -> Vec<f64> {
    let mut x = sample(StandardNormal, count);
    (1..count).for_each(|i| x[i] += phi * x[i - 1]);
    x
}

/// Holds every diagnostic of the fixture's draws times `scale` to R's value for the draws as they are.
fn check_against_r(scale: f64) {
    let cases: Vec<Value> = serde_json::from_str(include_str!("../../tests/data/diagnostics.json")).unwrap();
    let number =
        |value: &Value| value.as_f64().unwrap_or(if value == "Inf" { f64::INFINITY } else { f64::NAN });
    for case in &cases {
        let check = |name: &str, found: f64, expected: &Value| {
            assert_close(found, number(expected), 1e-9, &format!("{name} of {} at {scale:e}", case["name"]));
        };
        let values: Vec<f64> = case["draws"].as_array().unwrap().iter().map(|x| number(x) * scale).collect();
        let chains = in_chains(&values, number(&case["chains"]) as usize);
        let (all, standardiser) = (statistics(&values, chains.count), Standardiser::new(&values));
        for (name, found) in [
            ("mean", all.mean / scale),
            ("sd", all.sd / scale),
            ("median", all.median / scale),
            ("rhat", all.rhat),
            ("ess_bulk", all.ess_bulk),
            ("ess_tail", all.ess_tail),
            ("ess_mean", ess_of(chains, None, |x| standardiser.apply(x), &mut Centred::default()).unwrap()),
            (
                "ess_sd",
                ess_of(chains, None, |x| standardiser.apply(x).powi(2), &mut Centred::default()).unwrap(),
            ),
            ("mcse_mean", all.mcse_mean / scale),
            ("mcse_sd", all.mcse_sd / scale),
        ] {
            check(name, found, &case[name]);
        }
        let sorted = sorted(&values);
        for (k, probability) in case["probabilities"].as_array().unwrap().iter().map(number).enumerate() {
            for (name, found) in [
                ("quantile", sorted.quantile(probability) / scale),
                ("ess_quantile", ess_quantile(chains, None, &sorted, probability).unwrap()),
                ("mcse_quantile", mcse_quantile(chains, None, &sorted, probability).unwrap() / scale),
            ] {
                check(name, found, &case[name][k]);
            }
        }
    }
}

#[test]
fn diagnostics_equal_those_of_r_at_any_scale() {
    // Powers of two, near 1e-300, 1e-28 and 1e300, change no digit and so no tie.
    for exponent in [0, -997, -93, 997] {
        check_against_r(libm::scalbn(1.0, exponent));
    }
}

#[test]
fn an_offset_costs_no_digits() {
    let x: Vec<f64> = autoregression(0.5, 4000).iter().map(|x| 2.0 * (50.0 * x).round()).collect();
    let shifted: Vec<f64> = x.iter().map(|x| x + 1e15).collect();
    let (a, b) = (statistics(&x, 4), statistics(&shifted, 4));
    assert_eq!((b.mean, b.median), (a.mean + 1e15, a.median + 1e15));
    assert_eq!((b.rhat, b.ess_bulk, b.ess_tail), (a.rhat, a.ess_bulk, a.ess_tail));
    assert_close(b.sd, a.sd, 1e-12, "sd");
    assert_close(b.mcse_mean, a.mcse_mean, 1e-12, "mcse_mean");
}

#[test]
fn half_chains_of_one_draw_have_no_diagnostics() {
    for chain_len in [2, 3] {
        let all = statistics(&sample(StandardNormal, 4 * chain_len), 4);
        assert!([all.rhat, all.ess_bulk, all.ess_tail, all.mcse_mean].iter().all(|x| x.is_nan()));
    }
}

#[test]
fn an_autoregression_has_its_known_effective_size() {
    let count = 1_000_000;
    for phi in [-0.3, 0.0, 0.6, 0.98] {
        let all = statistics(&autoregression(phi, count), 4);
        let tau: f64 = (1.0 + phi) / (1.0 - phi);
        // A sum over a window of w lags has a relative variance near 4 w / S, and w stays below 10 (τ + 1).
        let tolerance = 4.0 * (40.0 * (tau + 1.0) / count as f64).sqrt();
        assert_close(all.ess_bulk, count as f64 / tau, tolerance, "ess_bulk");
        assert_close(all.mcse_mean, 1.0 / (1.0 - phi) / (count as f64).sqrt(), tolerance, "mcse_mean");
    }
}

#[test]
fn sound_sub_chains_are_not_found_apart() {
    // Long tails, a memory of 19 draws, and turns that the end of the chain cuts short.
    let values: Vec<f64> = autoregression(0.9, 800_000).iter().map(|x| x.exp()).collect();
    for (chains, chain_len) in [(4, 2049), (64, 2060), (4, 2304), (1, 5000), (4, 10_000)] {
        let layout = layout(chains, chain_len);
        for run in values.chunks_exact(chains * chain_len) {
            assert_eq!(statistics_in(run, None, &layout).nested_rhat, None, "{chains} chains of {chain_len}");
        }
    }
}

#[test]
fn nested_rhat_is_that_of_the_variance_between_sub_chains() {
    let mut values = sample(StandardNormal, 4 * 20_480);
    values.iter_mut().enumerate().for_each(|(i, x)| *x += if i / 256 % 2 == 0 { 0.3 } else { -0.3 });
    // B = 0.3² × 8/7 and W = 1. The sub-chains' means give B to 1.3 %, which is 0.0006 in R-hat.
    let expected = (1.0 + 0.09 * 8.0 / 7.0_f64).sqrt();
    assert_close(statistics(&values, 4).nested_rhat.unwrap(), expected, 0.003, "nested R-hat");
}

#[test]
fn every_instruction_set_gives_the_same_bits() {
    let values = autoregression(0.7, 3 * 4999);
    let on = |engine| format!("{:?}", statistics_in(&values, None, &Layout { engine, ..layout(3, 4999) }));
    for simd in [Simd::Baseline, Simd::Avx2, Simd::Avx512].into_iter().filter(|simd| simd.is_available()) {
        assert_eq!(on(Engine::new(simd, true)), on(Engine::default()), "{simd:?}");
        #[cfg(all(target_arch = "x86_64", not(target_feature = "avx2")))]
        assert_eq!(
            (simd.level().as_avx2().is_some(), simd.level().as_avx512().is_some()),
            (simd != Simd::Baseline, simd == Simd::Avx512)
        );
    }
}

#[test]
fn the_beta_quantile_holds_for_long_runs() {
    // qbeta(0.1586553, a, b) in R
    for (a, b, expected) in [
        (1.0, 1.0, 0.1586553),
        (1.0, 1000000.0, 1.72753818857354e-07),
        (9.0, 1.0, 0.815007528554802),
        (3.5, 40.0, 0.0408764826663418),
        (50000.0, 50000.0, 0.498418861470965),
        (2500000.0, 97500000.0, 0.0249843875089387),
        (50000000.0, 50000000.0, 0.499950000009519),
        (10000000.0, 30.0, 0.999996455309575),
    ] {
        let sd = (a * b / (a + b + 1.0_f64)).sqrt() / (a + b);
        assert!((mcse::beta_lower_point(a, b) - expected).abs() < 1e-5 * sd, "Beta({a}, {b})");
    }
}

#[test]
fn the_shortest_interval_of_a_falling_density_starts_at_zero() {
    let exponential: Vec<f64> = (0..10_000).map(|i| -libm::log1p(-f64::from(i) / 1e4)).collect();
    let (lower, upper) = sorted(&exponential).shortest_interval(0.9);
    assert_eq!(lower, 0.0);
    assert_close(upper, libm::log(10.0), 1e-3, "upper end");
}

#[test]
fn ranks_are_binned_by_chain_with_ties_averaged() {
    let values = [1.0, 2.0, 5.0, 5.0, 5.0, 3.0, 9.0, 8.0];
    let counts = rank_histogram(in_chains(&values, 2), &order(&values), 4).unwrap();
    assert_eq!(counts, [2, 0, 2, 0, 0, 1, 1, 2]);
}

/// Holds the estimate from 100 000 draws to the true density, in ∫ |estimate − truth|. At the best bandwidth
/// that is about 0.012 for a normal law, and 0.02 for a mixture of two.
fn check_density(draws: &[f64], support: Support, truth: impl Fn(f64) -> f64) -> (Vec<f64>, Vec<f64>) {
    let (x, y) = kernel_density(&sorted(draws), support, draws.len() as f64, 1000).unwrap();
    let integral = |f: &dyn Fn(usize) -> f64| {
        (1..x.len()).map(|i| (x[i] - x[i - 1]) * f(i).midpoint(f(i - 1))).sum::<f64>()
    };
    assert!(x.is_sorted());
    assert_close(integral(&|i| y[i]), 1.0, 0.005, "total probability");
    let distance = integral(&|i| (y[i] - truth(x[i])).abs());
    assert!(distance < 0.03, "{support:?}: {distance}");
    (x, y)
}

#[test]
fn densities_follow_long_tails_at_any_scale() {
    for scale in [1e-300, 1.0, 1e290] {
        let draws = sample(Cauchy::new(7.0 * scale, scale).unwrap(), 100_000);
        check_density(&draws, Support::Real, |x| 1.0 / (PI * scale * (1.0 + (x / scale - 7.0).powi(2))));
    }
}

#[test]
fn densities_keep_their_height_at_a_bound() {
    let (x, y) = check_density(&sample(Exp1, 100_000), Support::Positive, |x| (-x).exp());
    assert_eq!(x[0], 0.0);
    assert_close(y[0], 1.0, 0.25, "the density at 0");

    let draws: Vec<f64> =
        sample(Beta::new(2.0, 1.0).unwrap(), 100_000).iter().map(|b| 2.0 * b - 1.0).collect();
    let (x, y) = check_density(&draws, Support::Correlation, |x| (1.0 + x) / 2.0);
    assert!(x[0] >= -1.0 && x[999] <= 1.0 && x[999] > 1.0 - 1e-12);
    assert_close(y[999], 1.0, 0.25, "the density at 1");
}

#[test]
fn densities_keep_far_apart_modes_narrow() {
    let z = sample(StandardNormal, 100_000);
    let draws: Vec<f64> =
        z.iter().zip([0.0, 9.0].iter().cycle()).map(|(z, mode)| (mode + 0.3 * z).exp()).collect();
    let log_normal =
        |x: f64, mode: f64| (-((x.ln() - mode) / 0.3).powi(2) / 2.0).exp() / (0.3 * x * (2.0 * PI).sqrt());
    check_density(&draws, Support::Positive, |x| {
        log_normal(x + 1e-9, 0.0).midpoint(log_normal(x + 1e-9, 9.0))
    });
}

#[test]
fn a_constant_has_no_density() {
    for support in [Support::Real, Support::Positive, Support::Correlation] {
        for value in [0.0, 1.0] {
            assert!(kernel_density(&sorted(&[value; 9]), support, 9.0, 10).is_err());
        }
    }
}

/// Values with ties, near ties, both zeros and all magnitudes.
fn awkward_value() -> impl Strategy<Value = f64> {
    use proptest::num::f64::{NEGATIVE, NORMAL, POSITIVE, SUBNORMAL, ZERO};
    prop_oneof![
        POSITIVE | NEGATIVE | NORMAL | SUBNORMAL | ZERO,
        -3.0..3.0,
        (-3..4).prop_map(f64::from),
        (0..9).prop_map(|k| 1.0 + f64::from(k) * f64::EPSILON),
    ]
}

fn awkward_chains() -> impl Strategy<Value = (Vec<f64>, usize)> {
    (1..4_usize, 2..200_usize)
        .prop_flat_map(|(m, n)| (prop::collection::vec(awkward_value(), m * n), Just(m)))
}

/// Holds `scores` to the normal scores of `values`, with ranks found by counting.
fn check_scores(scores: &[f64], values: &[f64], chains: usize) {
    let kept: Vec<f64> = in_chains(values, chains).halves().flatten().copied().collect();
    let mut buffer = Centred::default();
    let plain = buffer.set(in_chains(values, chains), |x| {
        let rank =
            0.5 + kept.iter().map(|&y| f64::from(u8::from(y < x) + u8::from(y <= x)) / 2.0).sum::<f64>();
        SQRT_2 * statrs::function::erf::erf_inv(2.0 * (rank - 0.375) / (kept.len() as f64 + 0.25) - 1.0)
    });
    check_same(Centred::default().set(in_chains(scores, chains), |z| z).unwrap(), plain.unwrap());
}

/// Holds both ways to the lagged products of `split` to the direct sums of `plain`.
fn check_same(split: &impl Split, plain: &Centred) {
    assert!(split.means().iter().zip(plain.means()).all(|(a, b)| (a - b).abs() < 1e-12));
    for (lag, by_transform) in split.all_lagged_products().unwrap().into_iter().enumerate() {
        let expected = plain.lagged_products(lag);
        assert!(
            (split.lagged_products(lag) - expected).abs() < 1e-10 && (by_transform - expected).abs() < 1e-10
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_radix_sort_sorts((mut values, _) in awkward_chains()) {
        let sorted: Vec<f64> = order(&values).iter().map(|&i| values[i as usize]).collect();
        values.sort_by(f64::total_cmp);
        prop_assert_eq!(sorted, values);
    }

    #[test]
    fn scores_are_those_of_counted_ranks((values, chains) in awkward_chains()) {
        let scores = NormalScores::new(chains, values.len() / chains).unwrap();
        let mut ranks = Ranks::default();
        let median = sorted(&values).quantile(0.5);
        ranks.set(in_chains(&values, chains), &order(&values), median).unwrap();
        check_scores(ranks.normalised(&scores), &values, chains);
        let distances: Vec<f64> = values.iter().map(|x| (x - median).abs()).collect();
        check_scores(ranks.folded(&scores), &distances, chains);
    }

    #[test]
    fn a_root_has_the_same_statistics_with_its_parent_as_alone((values, chains) in awkward_chains()) {
        let squares: Vec<f64> = values.iter().map(|x| x.abs()).collect();
        let roots: Vec<f64> = squares.iter().map(|x| x.sqrt()).collect();
        let layout = layout(chains, values.len() / chains);
        let with_parent = statistics_in(&roots, Some(&statistics(&squares, chains)), &layout);
        prop_assert_eq!(format!("{with_parent:?}"), format!("{:?}", statistics(&roots, chains)));
    }

    #[test]
    fn the_beta_quantile_has_its_probability(log_ess in 0.0..12.0_f64, probability in 0.0..=1.0_f64, power in 1..9) {
        let (ess, probability) = (log_ess.exp(), probability.powi(power));
        let (a, b) = (ess * probability + 1.0, ess * (1.0 - probability) + 1.0);
        for (a, b) in [(a, b), (b, a)] {
            let below = statrs::function::beta::beta_reg(a, b, mcse::beta_lower_point(a, b));
            prop_assert!((below - 0.1586553).abs() < 1e-8);
        }
    }

    #[test]
    fn bits_act_as_zeros_and_ones((values, chains) in awkward_chains(), threshold in awkward_value()) {
        let chains = in_chains(&values, chains);
        let mut plain = Centred::default();
        plain.set(chains, |x| f64::from(x <= threshold)).unwrap();
        let sorted = sorted(&values);
        check_same(&Indicator::new(chains, sorted.split_at(threshold).0).unwrap(), &plain);
    }

    #[test]
    fn no_interval_is_shorter_than_the_shortest(
        values in prop::collection::vec(-9.0..9.0, 1..40), level in 0.01..0.99, share in 0.0..1.0,
    ) {
        let sorted = sorted(&values);
        let (lower, upper) = sorted.shortest_interval(level);
        let beta = share * (1.0 - level);
        prop_assert!(upper - lower <= sorted.quantile(beta + level) - sorted.quantile(beta) + 1e-12);
        let inside = values.iter().filter(|x| (lower..=upper).contains(x)).count();
        prop_assert!(inside as f64 >= level * (values.len() - 1) as f64);
    }
}
