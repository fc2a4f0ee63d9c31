//! What draws depend on, and what they do not; progress and cancellation.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use mvrem::{Chain, Draws, ErrorKind, Model, Options, Simd, Spec, Variable};

use crate::common::{assert_same_posterior, hypertension, mean_with_error, read, sampling_warnings};

fn options(change: impl FnOnce(&mut Options) -> mvrem::Result<()>) -> Options {
    let mut options = Options::new();
    options.set_draws(3000).unwrap();
    change(&mut options).unwrap();
    options
}

fn step(chain: &mut Chain, count: usize) -> Vec<f64> {
    let mut rows = vec![0.0; count * chain.row_len()];
    chain.step(count, &mut rows).unwrap();
    rows
}

fn columns(draws: &Draws) -> Vec<Vec<f64>> {
    draws.model().variables().into_iter().map(|v| draws.values(v).unwrap().into_owned()).collect()
}

fn models() -> [Model; 3] {
    ["two_modes_made_up.csv", "hypertension.csv", "p3_n15.csv"]
        .map(|name| Model::new(&read(name).unwrap()).unwrap())
}

#[test]
fn threads_instruction_sets_and_kernels_give_the_same_bits() {
    for model in models() {
        let run = |options: Options| columns(&model.sample(&options).unwrap());
        let plain = run(options(|_| Ok(())));
        assert!(plain == run(options(|o| o.set_threads(3))));
        for simd in [Simd::Baseline, Simd::Avx2, Simd::Avx512].into_iter().filter(|simd| simd.is_available())
        {
            assert!(plain == run(options(|o| o.set_simd(simd))), "{simd:?}");
        }
        let (mut general, mut reseeded) = (options(|_| Ok(())), options(|_| Ok(())));
        general.set_fixed_size(false);
        reseeded.set_seed(2);
        assert!(plain == run(general) && plain != run(reseeded));
    }
}

#[test]
fn stepping_in_any_batches_gives_the_chains_of_a_run() {
    for model in models() {
        let draws = model.sample(&options(|_| Ok(()))).unwrap();
        let other = options(|o| o.set_chains(1).and(o.set_draws(7)));
        let rows = (0..4).flat_map(|index| {
            let mut chain = Chain::new(&model, &other, index).unwrap();
            [1, 0, 2046, 2, 951].map(|count| step(&mut chain, count)).concat()
        });
        let stepped = Draws::from_rows(&model, &other, 4, &rows.collect::<Vec<f64>>()).unwrap();
        assert!(columns(&stepped) == columns(&draws));
    }
}

#[test]
fn thinning_keeps_the_last_of_each_group() {
    let model = Model::new(&hypertension()).unwrap();
    let all = step(&mut Chain::new(&model, &Options::new(), 0).unwrap(), 2100);
    let thinned = step(&mut Chain::new(&model, &options(|o| o.set_thin(7)), 0).unwrap(), 300);
    assert!(all.chunks(5).skip(6).step_by(7).eq(thinned.chunks(5)));
}

#[test]
fn far_starting_values_are_forgotten() {
    let model = Model::new(&hypertension()).unwrap();
    let starts = [[0.0, 0.0, 1e-9, 0.0, 1e-9], [1e6, -1e6, 1e12, -0.999e12, 1e12]].concat();
    let started = model.sample(&options(|o| o.set_start(&starts))).unwrap();
    assert_same_posterior(&started, &model.sample(&Options::new()).unwrap());
    for bad in [&starts[..4], &[0.0, 0.0, 1.0, 2.0, 1.0]] {
        assert_eq!(
            model.sample(&options(|o| o.set_start(bad))).unwrap_err().kind(),
            ErrorKind::InvalidArgument
        );
    }
}

#[test]
fn units_offsets_and_order_change_nothing_but_noise() {
    let (spec, unit, offset) = (hypertension(), [1e-40, 3e25], [7e-32, -1e33]);
    let mut changed = Spec::new(2).unwrap();
    for study in spec.studies().iter().rev() {
        let x = [1, 0].map(|j| study.values()[j] * unit[j] + offset[j]);
        let cov = [(1, 1), (1, 0), (0, 1), (0, 0)]
            .map(|(i, j)| study.covariance()[2 * i + j] * (unit[i] * unit[j]));
        changed.add_study(None, &x, &cov).unwrap();
    }
    let draws = Model::new(&changed).unwrap().sample(&Options::new()).unwrap();
    // Quantiles of the original posterior, by quadrature.
    for (variable, point, probability) in [
        (Variable::Mu(1), -11.79593 * unit[0] + offset[0], 0.025),
        (Variable::Mu(0), -4.448282 * unit[1] + offset[1], 0.5),
        (Variable::Psi(1, 1), 1.5392 * unit[0] * unit[0], 0.025),
        (Variable::Psi(1, 1), 26.11 * unit[0] * unit[0], 0.975),
    ] {
        let (share, mcse) = mean_with_error(&draws.values(variable).unwrap(), &|x| f64::from(x < point));
        assert!((share - probability).abs() < 4.0 * mcse, "{variable}: {share}");
    }
}

#[test]
fn identical_values_have_a_posterior() {
    for p in 1..=3 {
        let mut spec = Spec::new(p).unwrap();
        let identity: Vec<f64> = (0..p * p).map(|k| f64::from(k % (p + 1) == 0)).collect();
        (0..8).for_each(|_| spec.add_study(None, &vec![5.0; p], &identity).unwrap());
        let draws = Model::new(&spec).unwrap().sample(&Options::new()).unwrap();
        assert_eq!(sampling_warnings(&draws), [""; 0]);
        if p == 1 {
            // The density is proportional to (1 + Ψ)^(−(n + 1)/2), so the median is 2^(2/(n − 1)) − 1.
            let below = |psi: f64| f64::from(psi < 2f64.powf(2.0 / 7.0) - 1.0);
            let (share, mcse) = mean_with_error(&draws.values(Variable::Psi(0, 0)).unwrap(), &below);
            assert!((share - 0.5).abs() < 4.0 * mcse);
        }
    }
}

#[test]
fn a_posterior_past_double_precision_matches_one_within_it() {
    // The outcomes (a, b) have a dark uncertainty of 1e9 and of 1. In (a, a + b) that is a correlation of
    // 1 − 1e-18. Both posteriors are the same, because it is equivariant under linear maps.
    let values = [(3e9, 1.0), (-1e9, -2.0), (2e9, 0.5), (-2e9, 2.5), (0.0, -1.0), (1e9, 0.0), (-3e9, 1.5)];
    let fit = |mix: f64| {
        let mut spec = Spec::new(2).unwrap();
        for (s, (a, b)) in values.into_iter().enumerate() {
            let v = 0.25 * (1 + s) as f64;
            spec.add_study(None, &[a, mix * a + b], &[v, mix * v, mix * v, mix * v + 1.0]).unwrap();
        }
        let (model, mut baseline) = (Model::new(&spec).unwrap(), Options::new());
        let draws = model.sample(&Options::new()).unwrap();
        // Only some instruction sets take the error of a product from a fused multiply-add.
        baseline.set_simd(Simd::Baseline).unwrap();
        assert!(columns(&draws) == columns(&model.sample(&baseline).unwrap()));
        let (a, b) = (draws.values(Variable::Mu(0)).unwrap(), draws.values(Variable::Mu(1)).unwrap());
        let b: Vec<f64> = a.iter().zip(b.iter()).map(|(a, b)| b - mix * a).collect();
        [-0.5, 0.4, 1.3].map(|point| mean_with_error(&b, &|x| f64::from(x < point)))
    };
    for (plain, mixed) in fit(0.0).into_iter().zip(fit(1.0)) {
        assert!((plain.0 - mixed.0).abs() < 4.0 * plain.1.hypot(mixed.1), "{plain:?} {mixed:?}");
    }
}

#[test]
fn progress_rises_to_one_on_the_calling_thread() {
    for threads in [1, 3] {
        let (seen, caller) = (Arc::new(Mutex::new(Vec::new())), std::thread::current().id());
        let (mut options, record) = (options(|o| o.set_threads(threads)), seen.clone());
        options.set_progress(move |done| {
            assert_eq!(std::thread::current().id(), caller);
            record.lock().unwrap().push(done);
            ControlFlow::Continue(())
        });
        Model::new(&hypertension()).unwrap().sample(&options).unwrap();
        let seen = seen.lock().unwrap();
        assert!(seen.is_sorted() && seen[0] == 0.0 && seen.last() == Some(&1.0), "{seen:?}");
    }
}

/// Options whose callback cancels at its call number `last`, and the count of its calls.
fn cancelling(mut options: Options, last: usize) -> (Options, Arc<AtomicUsize>) {
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = calls.clone();
    options.set_progress(move |_| {
        if counter.fetch_add(1, Relaxed) + 1 == last {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    (options, calls)
}

#[test]
fn a_callback_cancels_warm_up_and_workers_and_is_not_called_again() {
    let model = Model::new(&read("p5_n30.csv").unwrap()).unwrap();
    for threads in [1, 4] {
        let (options, calls) =
            cancelling(options(|o| o.set_threads(threads).and(o.set_warmup(100_000_000))), 3);
        assert_eq!(model.sample(&options).unwrap_err().kind(), ErrorKind::Cancelled);
        assert_eq!(calls.load(Relaxed), 3);
    }
}

#[test]
fn a_cancelled_chain_goes_on_with_the_same_draws() {
    let model = Model::new(&read("p3_n15.csv").unwrap()).unwrap();
    let (options, calls) = cancelling(Options::new(), 1000);
    let mut chain = Chain::new(&model, &options, 0).unwrap();
    calls.store(999, Relaxed);
    assert_eq!(chain.step(1, &mut [0.0; 9]).unwrap_err().kind(), ErrorKind::Cancelled);
    assert!(step(&mut chain, 3000) == step(&mut Chain::new(&model, &Options::new(), 0).unwrap(), 3000));
}
