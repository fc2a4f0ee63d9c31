//! The kernels in every instruction set, against reference values and finite differences.

use serde_json::Value;

use super::chart::{Entry, Growth};
use super::search::cover_modes;
use super::strands::Strands;
use super::target::Target;
use super::*;
use crate::common::{choose, read};
use crate::model::gradient::PriorGradient;
use crate::numeric::packed::lower_by_rows;
use crate::numeric::random::{Purpose, stream};
use crate::{ScaleConvention, Simd, Spec};

fn levels() -> impl Iterator<Item = Simd> {
    [Simd::Baseline, Simd::Avx2, Simd::Avx512].into_iter().filter(|simd| simd.is_available())
}

/// The log density at the first five matrices of a block, in double and in extended precision.
struct Densities<'a>(&'a Model, &'a [Vec<Vec<f64>>], bool);

impl Densities<'_> {
    fn with<V: Lanes>(&self, zero: V) -> [f64; LANES] {
        let Self(model, psis, fixed) = *self;
        let mut target = Target::new(model, fixed, zero).unwrap();
        let mut points = target.points();
        for ((i, j), entry) in lower_by_rows(model.outcomes()).zip(&mut points.psi) {
            *entry =
                zero.with_lanes(|lane| psis[lane % psis.len()][i][j] / model.scaling().matrix_unit(i, j));
        }
        target.evaluate(&mut points);
        *points.log_density.lanes()
    }
}

impl LaneJob for Densities<'_> {
    type Output = [[f64; LANES]; 2];

    fn run<V: Lanes>(self, zero: V) -> Self::Output {
        [self.with(zero), self.with(Extended::new(zero))]
    }
}

#[test]
fn every_kernel_matches_the_reference_density() {
    let reference: Value =
        serde_json::from_str(include_str!("../../../tests/data/log_density.json")).unwrap();
    let mut checked = 0;
    for case in reference["cases"].as_array().unwrap() {
        let Some(mut spec) = read(case["data"].as_str().unwrap()) else { continue };
        spec.set_scale_convention(ScaleConvention::Dispersion);
        let psis: Vec<Vec<Vec<f64>>> = serde_json::from_value(case["psi"].clone()).unwrap();
        for (name, truth) in case["log_density"].as_object().unwrap() {
            let (family, prior) = name.split_once('/').unwrap();
            choose(&mut spec, family, prior);
            let model = Model::new(&spec).unwrap();
            for (simd, fixed) in levels().flat_map(|simd| [(simd, true), (simd, false)]) {
                for ours in simd.dispatch(Densities(&model, &psis, fixed)) {
                    for k in 1..psis.len() {
                        let ratio = (ours[k] - ours[0]) / truth[k].as_f64().unwrap();
                        assert!(
                            (ratio - 1.0).abs() < 1e-8,
                            "{} {name} {simd:?} {fixed}: {ratio}",
                            case["data"]
                        );
                        checked += 1;
                    }
                }
            }
        }
    }
    assert!(checked >= 96);
}

/// Checks a chart and both gradients at draws from a first proposal.
struct Derivatives(Model);

impl LaneJob for Derivatives {
    type Output = ();

    fn run<V: Lanes>(self, zero: V) {
        let strands = Strands::new(&self.0, &Options::new(), stream(1, Purpose::Chain, 0), zero);
        let Strands { mut target, mut variates, mut theta, .. } = strands.unwrap();
        let proposal =
            cover_modes(&mut target, None, &mut variates, &mut Watch::new(&mut |_| Ok(()))).unwrap();
        let mut patch = proposal.patches[0].clone();
        patch.chart.entries.fill(Entry { column: Growth::new(0.4, 1.3), row: Growth::new(0.75, 0.8) });
        patch.mixture.draw(&mut variates, &mut theta);
        let close =
            |a: V, b: V| a.lanes().iter().zip(b.lanes()).all(|(a, b)| (a - b).abs() < 1e-5 * (1.0 + b.abs()));

        let (mut points, mut back) = (target.points(), target.zeros());
        let log_jacobian = patch.chart.to_psi(&theta, &mut points.psi);
        assert!(close(patch.chart.to_theta(&points.psi, &mut back), log_jacobian));
        assert!(back.iter().zip(&theta).all(|(&back, &theta)| close(back, theta)));

        for kind in [PriorGradient::Exact, PriorGradient::StandIn] {
            let mut gradient = target.zeros();
            patch.chart.to_psi(&theta, &mut points.psi);
            target.gradient(kind, &mut points, &mut gradient);
            patch.chart.pull_back(&theta, &mut gradient);
            for e in 0..theta.len() {
                let mut shifted = |by: f64| {
                    let mut theta = theta.clone();
                    theta[e] = theta[e] + by;
                    let log_jacobian = patch.chart.to_psi(&theta, &mut points.psi);
                    target.evaluate(&mut points);
                    let stand_in = self.0.posterior().stand_in_log_density(&points.pooled);
                    log_jacobian + if kind == PriorGradient::Exact { points.log_density } else { stand_in }
                };
                let difference = (shifted(1e-5) - shifted(-1e-5)) * (1.0 / 2e-5);
                assert!(
                    close(gradient[e], difference),
                    "{kind:?} {e}: {:?} {:?}",
                    gradient[e].lanes(),
                    difference.lanes()
                );
            }
        }
    }
}

#[test]
fn gradients_match_finite_differences() {
    for name in ["p1_n10.csv", "hypertension.csv", "p3_n15.csv", "p5_n30.csv"] {
        let complete = read(name).unwrap();
        let p = complete.outcomes();
        let mut gapped = Spec::new(p).unwrap();
        for (s, study) in complete.studies().iter().enumerate() {
            let x: Vec<f64> =
                (0..p).map(|j| if p > 1 && s == 2 * j { f64::NAN } else { study.values()[j] }).collect();
            gapped.add_study(None, &x, study.covariance()).unwrap();
        }
        for mut spec in [complete, gapped] {
            for (family, prior) in
                [("normal", "reference"), ("t(4)", "jeffreys"), ("power-exponential(0.6)", "reference")]
            {
                choose(&mut spec, family, prior);
                Simd::Auto.dispatch(Derivatives(Model::new(&spec).unwrap()));
            }
        }
    }
}

/// The shares of the draws of Ψ₁₁ below three values, when the strands do nothing but stretch.
struct Stretches(Model, [f64; 3]);

impl LaneJob for Stretches {
    type Output = [f64; 3];

    fn run<V: Lanes>(self, zero: V) -> [f64; 3] {
        const DRAWS: usize = 5_000;
        let mut strands = Strands::new(&self.0, &Options::new(), stream(1, Purpose::Chain, 0), zero).unwrap();
        let proposal =
            cover_modes(&mut strands.target, None, &mut strands.variates, &mut Watch::new(&mut |_| Ok(())))
                .unwrap();
        strands.place(&strands.target.block_of(&[1.0, 0.0, 1.0]), &proposal);
        stretch::stretch(&mut strands, 1_000, &proposal);
        let (mut shares, mut rows) = ([0.0; 3], [[0.0; 5]; LANES]);
        for _ in 0..DRAWS {
            stretch::stretch(&mut strands, 100, &proposal);
            strands.draw_rows(rows.as_flattened_mut(), 5);
            for [_, _, psi, ..] in rows {
                (0..3).filter(|&k| psi < self.1[k]).for_each(|k| shares[k] += 1.0 / (DRAWS * LANES) as f64);
            }
        }
        shares
    }
}

#[test]
fn stretches_alone_give_the_posterior() {
    let model = Model::new(&read("hypertension.csv").unwrap()).unwrap();
    let shares = Simd::Auto.dispatch(Stretches(model, [1.540, 5.247, 26.11]));
    for (share, truth) in shares.into_iter().zip([0.025f64, 0.5, 0.975]) {
        // Five standard errors, if half of the 40 000 draws are effective.
        assert!((share - truth).abs() < 5.0 * (truth * (1.0 - truth) / 20_000.0).sqrt(), "{shares:?}");
    }
}
