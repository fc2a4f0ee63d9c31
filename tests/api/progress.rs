//! Every long call can be cancelled, and is none the worse for it.

use std::fmt::Debug;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread;

use mvrem::for_the_command::analyse_with_notice;
use mvrem::{
    Analysis, DarkUncertainty, Draws, ErrorKind, Estimator, Method, Model, Options, RegionShape, Result,
    Settings, Spec, with_progress,
};

use crate::common::{hypertension, read};

/// A callback that cancels at its call number `last`, and the shares that it was told.
fn cancelling(last: usize) -> (impl Fn(f64) -> ControlFlow<()> + Send + Sync, Arc<Mutex<Vec<f64>>>) {
    let (shares, caller) = (Arc::new(Mutex::new(Vec::new())), thread::current().id());
    let told = Arc::clone(&shares);
    let callback = move |share| {
        assert_eq!(thread::current().id(), caller);
        let mut told = told.lock().unwrap();
        told.push(share);
        if told.len() == last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    (callback, shares)
}

/// `call` on a `fresh` object must report at least `least` times. Cancelled at its first report, its last and some between,
/// it must stop at once, and then give the same result on the same object.
#[track_caller]
fn assert_cancels<S, T: Debug>(least: usize, fresh: impl Fn() -> S, call: impl Fn(&S) -> Result<T>) {
    let ((callback, shares), subject) = (cancelling(0), fresh());
    let expected = format!("{:?}", with_progress(callback, || call(&subject)).unwrap());
    let shares = shares.lock().unwrap();
    assert!(shares.len() >= least, "only {} reports", shares.len());
    assert!(shares.is_sorted() && shares.iter().all(|share| (0.0..=1.0).contains(share)));
    for step in 0..=4 {
        let last = 1 + (shares.len() - 1) * step / 4;
        let ((callback, told), subject) = (cancelling(last), fresh());
        assert_eq!(
            with_progress(callback, || call(&subject)).err().map(|e| e.kind()),
            Some(ErrorKind::Cancelled)
        );
        assert!(format!("{:?}", call(&subject).unwrap()) == expected, "after cancelling at report {last}");
        assert_eq!(told.lock().unwrap().len(), last);
    }
}

fn settings(given: &[(&str, &str)]) -> Settings {
    let mut settings = Settings::new();
    given.iter().for_each(|(name, value)| settings.set(name, value).unwrap());
    settings
}

/// n studies of p outcomes, in the long form.
fn table(p: usize, n: usize) -> Vec<u8> {
    let row = |k: usize| format!("L{},M{},{:.4},1.{}\n", k / p, k % p, 4.0 * ((k * k) as f64).sin(), k % 7);
    ["lab,measurand,value,u\n".to_owned()]
        .into_iter()
        .chain((0..n * p).map(row))
        .collect::<String>()
        .into_bytes()
}

#[test]
fn results_of_draws_can_be_cancelled() {
    let model = Model::new(&read("p3_n15.csv").unwrap()).unwrap();
    let (options, mut rows) = (Options::new(), vec![0.0; 60_000 * model.row_len()]);
    mvrem::Chain::new(&model, &options, 0).unwrap().step(60_000, &mut rows).unwrap();
    let fresh = || Draws::from_rows(&model, &options, 1, &rows).unwrap();
    assert_cancels(10, fresh, |draws| {
        Ok(draws.summaries()?.iter().map(|(_, s)| (s.sd(), s.ess_tail())).collect::<Vec<_>>())
    });
    assert_cancels(10, fresh, |draws| draws.warnings().map(<[_]>::to_vec));
    assert_cancels(3, fresh, |draws| {
        Ok(draws.equivalence(0, DarkUncertainty::With, 0.95)?.expanded_uncertainty().to_vec())
    });
    assert_cancels(3, fresh, |draws| draws.true_value(0)?.coverage_factor(RegionShape::Ellipsoid, 0.95));
    assert_cancels(3, fresh, Draws::weights);
}

#[test]
fn reading_models_and_estimates_can_be_cancelled() {
    let (bytes, given) = (table(4, 2_500), settings(&[("correlation", "0.1")]));
    assert_cancels(5, || (), |()| Ok(Spec::read(&bytes, &given)?.0.studies().len()));
    let spec = Spec::read(&bytes, &given).unwrap().0;
    assert_cancels(1, || (), |()| Ok(Model::new(&spec)?.row_len()));
    let spec = read("p5_n30.csv").unwrap();
    assert_cancels(10, || (), |()| Ok(spec.estimate(Estimator::Reml)?.psi().to_vec()));
}

#[test]
fn an_analysis_and_its_rendering_can_be_cancelled() {
    let given = settings(&[("draws", "2000"), ("true-values", "true"), ("frequentist", "true")]);
    let analyse = || Analysis::from_spec(&hypertension(), &given);
    assert_cancels(20, || (), |()| analyse()?.render("json"));
    assert_cancels(5, || analyse().unwrap(), |analysis| analysis.render("html"));
    let given = settings(&[("separately", "true"), ("estimator", "common-effect")]);
    let analysis = Analysis::from_table(&table(30, 10), &given).unwrap();
    assert_cancels(3, || (), |()| analysis.render("json"));
}

/// Each of two outcomes is one job, and tells nothing of itself but through the listener of its thread.
#[test]
fn a_job_on_another_thread_is_cancelled_before_its_end() {
    let mut given = settings(&[
        ("separately", "true"),
        ("method", "sampling"),
        ("threads", "2"),
        ("warmup", "100000000"),
    ]);
    given.set("thin", "100000").unwrap();
    let (callback, shares) = cancelling(20);
    given.set_progress(callback);
    assert_eq!(Analysis::from_table(&table(2, 10), &given).unwrap_err().kind(), ErrorKind::Cancelled);
    assert_eq!(*shares.lock().unwrap(), [0.0; 20]);
}

#[test]
fn a_run_keeps_its_own_callback_and_a_callback_s_calls_are_its_own() {
    let (model, mut options, calls) =
        (Model::new(&hypertension()).unwrap(), Options::new(), Arc::new(AtomicUsize::new(0)));
    let (spec, count) = (read("p5_n30.csv").unwrap(), Arc::clone(&calls));
    options.set_progress(move |_| {
        if count.fetch_add(1, Relaxed) == 0 {
            spec.estimate(Estimator::Reml).unwrap();
            assert_eq!(count.load(Relaxed), 1);
        }
        ControlFlow::Continue(())
    });
    let draws = with_progress(cancelling(1).0, || model.fit(&options, Method::Auto)).unwrap();
    let during = calls.load(Relaxed);
    draws.warnings().unwrap();
    assert!(during > 1 && calls.load(Relaxed) == during);
}

#[test]
fn a_long_analysis_is_announced_with_what_would_be_faster() {
    let notice = |(p, n), more: &[(&str, &str)]| {
        let (mut given, heard) =
            (settings(&[&[("correlation", "0")], more].concat()), Arc::new(Mutex::new(String::new())));
        let seen = Arc::clone(&heard);
        given.set_progress(move |share| {
            if share > 0.0 || !seen.lock().unwrap().is_empty() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        let result =
            analyse_with_notice(&table(p, n), &given, Some(&|text| heard.lock().unwrap().push_str(text)));
        assert_eq!(result.unwrap_err().kind(), ErrorKind::Cancelled);
        heard.lock().unwrap().clone()
    };
    assert!(notice((32, 100), &[]).contains("--structure"));
    assert!(notice((10, 200), &[("leave-one-out", "true")]).contains("a fit without each laboratory"));
    assert!(notice((5, 400), &[("bilateral-all", "true")]).contains("bilateral"));
    assert_eq!(notice((5, 30), &[]), "");
    assert_eq!(notice((32, 100), &[("separately", "true")]), "");
    assert_eq!(notice((32, 100), &[("structure", "exchangeable")]), "");
}
