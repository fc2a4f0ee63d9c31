//! The warning of an outlier: it names a gross one, and is quiet on data that the model fits.

use mvrem::{Analysis, Effects, Family, Repeats, Settings, Spec, WarningKind};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{ChiSquared, StandardNormal};
use statrs::distribution::{Binomial, DiscreteCDF};

use crate::common::read;
use crate::problems::log_uniform;

fn warning(spec: &Spec) -> Option<String> {
    let mut settings = Settings::new();
    for (name, value) in
        [("method", "sampling"), ("chains", "1"), ("draws", "256"), ("no-equivalence", "true")]
    {
        settings.set(name, value).unwrap();
    }
    let analysis = Analysis::from_spec(spec, &settings).unwrap();
    analysis.warnings().iter().find(|warning| warning.kind() == WarningKind::Outlier).map(ToString::to_string)
}

#[test]
fn a_gross_outlier_is_named_under_the_models_that_do_not_downweight_it() {
    let table =
        Analysis::from_table(include_bytes!("../../examples/outliers.csv"), &Settings::new()).unwrap();
    let made_up = table.spec().unwrap().clone();
    for mut spec in [made_up].into_iter().chain(read("kc_k30_all_included.csv")) {
        let lowest = format!("{:?}", spec.studies()[0].label());
        for family in [Family::StudentT { dof: 3.0 }, Family::Normal] {
            spec.set_family(family).unwrap();
            let message = warning(&spec).unwrap();
            assert!(message.contains(&lowest) && message.contains("--effects student"), "{message}");
            assert!(
                spec.studies()[1..10].iter().all(|study| !message.contains(&format!("{:?}", study.label())))
            );
        }
        spec.set_effects(Effects::Student { dof: 3.0 }).unwrap();
        assert_eq!(warning(&spec), None);
        spec.set_effects(Effects::Normal)
            .and(spec.set_included(0, false))
            .and(spec.set_included(10, false))
            .unwrap();
        assert_eq!(warning(&spec), None);
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Plain,
    JointT,
    FewDof,
    /// Most laboratories have nearly all their uncertainty from one source.
    SharedSource,
    /// Half of the rows are one laboratory's.
    Repeats,
    /// The last study lies far out in the covariate.
    Drift,
}

const KINDS: [Kind; 6] =
    [Kind::Plain, Kind::JointT, Kind::FewDof, Kind::SharedSource, Kind::Repeats, Kind::Drift];

/// From 6 to 20 studies from the model, whose u differ up to tenfold. The first is then moved by `shift` times the greatest
/// standard deviation.
fn simulate(kind: Kind, shift: f64, rng: &mut ChaCha8Rng) -> Spec {
    let (n, mut spec) = (rng.random_range(6..=20), Spec::new(1).unwrap());
    let tau = if rng.random() { 0.0 } else { log_uniform(0.3, 30.0, rng) };
    let root_of_scale =
        |dof: f64, rng: &mut ChaCha8Rng| (dof / rng.sample(ChiSquared::new(dof).unwrap())).sqrt();
    let common = if kind == Kind::JointT { root_of_scale(4.0, rng) } else { 1.0 };
    let [source, of_pilot]: [f64; 2] = [(); 2].map(|()| rng.sample(StandardNormal));
    let dates: Vec<f64> = (0..n).map(|study| if study + 1 == n { 10.0 } else { rng.random() }).collect();
    spec.set_repeats(if kind == Kind::Repeats { Repeats::SameLaboratory } else { Repeats::Refused }).unwrap();
    for study in 0..n {
        let (own, dof) = (log_uniform(0.3, 3.0, rng), [2.0, 4.0, 30.0][study % 3]);
        let [effect, error]: [f64; 2] = [(); 2].map(|()| rng.sample(StandardNormal));
        let is_pilot = kind == Kind::Repeats && study >= n / 2;
        let shared = if kind == Kind::SharedSource && study > 0 { 30.0 } else { 0.0 };
        let error = own * error * if kind == Kind::FewDof { root_of_scale(dof, rng) } else { 1.0 };
        let x = common * (tau * if is_pilot { of_pilot } else { effect } + error + shared * source)
            + if kind == Kind::Drift { 50.0 * dates[study] } else { 0.0 }
            + if study == 0 { shift * common * f64::hypot(tau, 3.0) } else { 0.0 };
        let label = if is_pilot { "pilot".to_owned() } else { study.to_string() };
        spec.add_study(Some(&label), &[x], &[own * own + shared * shared]).unwrap();
        match kind {
            Kind::FewDof => spec.set_study_dof(study, dof).unwrap(),
            Kind::SharedSource if study > 0 => spec.add_shared_source(study, 0, "calibrant", shared).unwrap(),
            _ => {}
        }
    }
    match kind {
        Kind::JointT => spec.set_family(Family::StudentT { dof: 4.0 }).unwrap(),
        Kind::Drift => spec.add_covariate("date", &dates).unwrap(),
        _ => {}
    }
    spec
}

fn alarms(kind: Kind, shift: f64, problems: u64) -> u64 {
    let rng = &mut ChaCha8Rng::seed_from_u64(kind as u64);
    let count = (0..problems).filter(|_| warning(&simulate(kind, shift, rng)).is_some()).count() as u64;
    println!("{kind:?}, moved by {shift}: {count} of {problems} warn");
    count
}

/// The stated rate is at most one in 500.
fn check_false_alarms(problems: u64) {
    let most = Binomial::new(0.002, problems).unwrap().inverse_cdf(0.9998);
    assert!(KINDS.map(|kind| alarms(kind, 0.0, problems)).iter().all(|&count| count <= most));
}

#[test]
fn data_from_the_model_are_seldom_said_to_have_an_outlier() {
    check_false_alarms(40);
}

#[test]
#[ignore = "takes a minute"]
fn false_alarms_are_as_rare_as_stated() {
    check_false_alarms(2000);
}

#[test]
fn a_blunder_is_seen_in_every_model() {
    assert!(KINDS.map(|kind| alarms(kind, 300.0, 20)).iter().all(|&count| count >= 16));
}
