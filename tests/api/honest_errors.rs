//! Sampled figures against quadrature, in units of their stated errors, on awkward problems with one or two outcomes.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use mvrem::DarkUncertainty::{With, Without};
use mvrem::{Draws, IntervalKind, Model, RegionShape, Spec};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common::sampling_warnings;
use crate::comparison::options;
use crate::problems::{self, SHAPES, Shape, normal_matrix};

/// Precise studies that agree, and a few rough ones that lie just far enough off to make a second mode, mostly a light one.
fn light_mode(p: usize, rng: &mut ChaCha8Rng) -> Spec {
    let mut spec = Spec::new(p).unwrap();
    let (precise, rough) = (p + rng.random_range(2..5), rng.random_range(1..5));
    let (gap, distance) = (10f64.powf(rng.random_range(2.0..4.5)), rng.random_range(2.0..6.0));
    for study in 0..precise + rough {
        let (u, misfit) = if study < precise { (1.0, 1.0) } else { (gap, distance) };
        let covariance: Vec<f64> = (0..p * p).map(|e| if e % (p + 1) == 0 { u * u } else { 0.0 }).collect();
        spec.add_study(None, (normal_matrix(p, 1, rng) * u * misfit).as_slice(), &covariance).unwrap();
    }
    spec
}

/// Problem number `index`: the shapes of the other sweep in turn, and then light modes, which have no shape.
fn problem(index: usize) -> (Option<Shape>, Model) {
    let rng = &mut ChaCha8Rng::seed_from_u64((1 << 32) + index as u64);
    let (shape, p) = (SHAPES.get(index % (SHAPES.len() + 1)).copied(), 1 + index / (SHAPES.len() + 1) % 2);
    let spec = shape.map_or_else(
        || light_mode(p, &mut rng.clone()),
        |shape| problems::random_spec(shape, p, &mut rng.clone()),
    );
    (shape, Model::new(&spec).unwrap())
}

/// The kind of each figure, its value, its stated error, and its own uncertainty.
fn figures(draws: &Draws) -> Vec<(&'static str, f64, f64, f64)> {
    let (consensus, spec, mut all) = (draws.consensus().unwrap(), draws.model().spec(), Vec::new());
    for j in 0..spec.outcomes() {
        let expanded = consensus.expanded_uncertainty(j, 0.95).unwrap();
        let (summary, scale) =
            (consensus.outcome(j).unwrap(), consensus.standard_uncertainty()[j].unwrap_or(expanded));
        all.push(("estimate", consensus.estimate()[j], consensus.mcse_estimate()[j], scale));
        all.extend(
            consensus.standard_uncertainty()[j]
                .map(|u| ("u", u, consensus.mcse_standard_uncertainty()[j], u)),
        );
        all.push(("U", expanded, consensus.mcse_expanded_uncertainty(j, 0.95).unwrap(), expanded));
        for (kind, summary) in [
            ("interval end", summary),
            ("interval end of the draws", &draws.summary(mvrem::Variable::Mu(j)).unwrap()),
        ] {
            let (ends, errors) = (
                summary.interval(0.95, IntervalKind::EqualTailed).unwrap(),
                summary.mcse_interval(0.95, IntervalKind::EqualTailed).unwrap(),
            );
            all.extend([(kind, ends.0, errors.0, scale), (kind, ends.1, errors.1, scale)]);
        }
        let plain = draws.summary(mvrem::Variable::Mu(j)).unwrap();
        all.extend(plain.mcse_mean().map(|error| ("mean of the draws", plain.mean().unwrap(), error, scale)));
        all.extend(plain.sd().map(|sd| ("sd of the draws", sd, plain.mcse_sd().unwrap().unwrap(), sd)));
    }
    for (study, dark) in
        [(0, With), (0, Without), (spec.studies().len() - 1, With), (spec.studies().len() - 1, Without)]
    {
        let degree = draws.equivalence(study, dark, 0.95).unwrap();
        for j in (0..spec.outcomes()).filter(|&j| !degree.estimate()[j].is_nan()) {
            let expanded = degree.expanded_uncertainty()[j];
            all.push(("U(D)", expanded, degree.mcse_expanded_uncertainty()[j], expanded));
            all.extend(
                degree.standard_uncertainty()[j]
                    .map(|u| ("u(D)", u, degree.mcse_standard_uncertainty()[j], u)),
            );
        }
    }
    // Without a covariance the consensus warns that its regions rest on a stand-in, and points to the intervals.
    for shape in [RegionShape::Ellipsoid, RegionShape::Rectangle]
        .into_iter()
        .filter(|_| consensus.warnings().is_empty())
    {
        // A consensus whose correlation is 1 to 13 digits has no ellipsoid.
        let (factor, error) =
            (consensus.coverage_factor(shape, 0.95), consensus.mcse_coverage_factor(shape, 0.95));
        all.push((
            "coverage factor",
            factor.clone().unwrap_or(f64::NAN),
            error.unwrap_or(f64::NAN),
            factor.unwrap_or(f64::NAN),
        ));
    }
    all
}

#[derive(Default)]
struct Tally {
    /// For each kind of figure, every miss in stated errors with its problem.
    misses: BTreeMap<&'static str, Vec<(f64, usize)>>,
    warned: usize,
    not_integrated: Vec<usize>,
    /// How many there are, and how many of them warn.
    ordinary: (usize, usize),
}

fn judge(index: usize, tally: &Mutex<Tally>) {
    let (shape, model) = problem(index);
    let sampled = model.sample(&options(index as u64, 10_000)).unwrap();
    let warns = !sampling_warnings(&sampled).is_empty();
    let compared = (!warns)
        .then(|| model.integrate(sampled.options()).map(|truth| (figures(&sampled), figures(&truth))));
    let mut tally = tally.lock().unwrap();
    tally.warned += usize::from(warns);
    if shape == Some(Shape::Ordinary) {
        tally.ordinary = (tally.ordinary.0 + 1, tally.ordinary.1 + usize::from(warns));
    }
    match compared {
        None => {}
        Some(Err(_)) => tally.not_integrated.push(index),
        Some(Ok((ours, truths))) => {
            for ((kind, value, error, _), (_, truth, of_truth, scale)) in
                ours.into_iter().zip(truths).filter(|(a, b)| !(a.1 - b.1).is_nan())
            {
                let miss = if (value - truth).abs() < 1e-4 * scale {
                    0.0
                } else {
                    (value - truth).abs() / error.hypot(of_truth)
                };
                tally.misses.entry(kind).or_default().push((miss, index));
            }
        }
    }
}

/// Returns the tally after holding each kind of figure to a root mean square of `most` and to 6 at worst.
fn sweep(count: usize, most: f64) -> Tally {
    let (next, tally) = (AtomicUsize::new(0), Mutex::new(Tally::default()));
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().unwrap().get() {
            scope.spawn(|| {
                std::iter::repeat_with(|| next.fetch_add(1, Relaxed))
                    .take_while(|&index| index < count)
                    .for_each(|index| judge(index, &tally))
            });
        }
    });
    let (mut tally, mut failures) = (tally.into_inner().unwrap(), Vec::new());
    println!(
        "{} of {count} warn, {:?} ordinary; not integrated: {:?}",
        tally.warned, tally.ordinary, tally.not_integrated
    );
    for (kind, misses) in &mut tally.misses {
        misses.sort_by(|a, b| b.0.total_cmp(&a.0));
        let rms = (misses.iter().map(|miss| miss.0 * miss.0).sum::<f64>() / misses.len() as f64).sqrt();
        println!(
            "{kind}: {} figures, root mean square {rms:.2}, the largest {:.1?}",
            misses.len(),
            &misses[..4]
        );
        failures.extend((!(rms <= most && misses[0].0 <= 6.0)).then_some(*kind));
    }
    assert_eq!(failures, [""; 0]);
    tally
}

#[test]
fn a_slice_of_sampled_figures_misses_by_no_more_than_its_stated_errors() {
    // The root mean square of some 40 independent misses passes 1.4 times its truth about once in ten thousand.
    let tally = sweep(72, 1.4);
    assert!(tally.warned < 18 && tally.not_integrated.len() < 3 && tally.ordinary.1 <= 1);
}

/// In the first, Ψ of rank one explains two precise studies, in a mode too narrow for an even lattice. The next three have a
/// light mode. In the last two a far tail that no draw reaches holds much of the variance.
#[test]
fn narrow_and_light_modes_are_counted_or_warned_of() {
    let tally = Mutex::new(Tally::default());
    [3091, 3552, 3554, 2996, 3973, 4740].into_iter().for_each(|index| judge(index, &tally));
    for (kind, misses) in tally.into_inner().unwrap().misses {
        assert!(misses.iter().all(|miss| miss.0 <= 6.0), "{kind}: {misses:?}");
    }
}

#[test]
#[ignore = "takes some minutes"]
fn sampled_figures_miss_by_no_more_than_their_stated_errors() {
    let tally = sweep(5000, 1.2);
    assert!(50 * tally.ordinary.1 <= tally.ordinary.0 && tally.not_integrated.len() <= 50);
}
