//! Settings, and the whole analysis.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::thread;

use mvrem::{
    Analysis, ErrorKind, Family, Model, Options, Prior, SettingKind, Settings, Spec, Variable, WarningKind,
};
use serde_json::Value;

use crate::common::hypertension;

const TABLE: &[u8] = include_bytes!("../../examples/hypertension.csv");

pub fn settings(values: &[(&str, &str)]) -> Settings {
    let mut settings = Settings::new();
    values.iter().for_each(|(name, value)| settings.set(name, value).unwrap());
    settings
}

pub fn record(analysis: &Analysis) -> Value {
    serde_json::from_slice(&analysis.render("json").unwrap()).unwrap()
}

#[test]
fn the_table_is_sound_and_its_defaults_are_the_library_s() {
    let all = Settings::list();
    assert_eq!(all.iter().map(|setting| setting.name()).collect::<HashSet<_>>().len(), all.len());
    for setting in &all {
        assert_eq!(setting.kind() == SettingKind::Choice, !setting.choices().is_empty(), "{setting:?}");
        assert_eq!(setting.kind() == SettingKind::Flag, setting.value_name().is_empty(), "{setting:?}");
        for value in setting.choices().into_iter().chain(setting.default_value()) {
            let outcome = Settings::new().set(setting.name(), value).map_err(|error| error.kind());
            assert!(matches!(outcome, Ok(()) | Err(ErrorKind::Unsupported)), "{setting:?}");
        }
        if !matches!(setting.kind(), SettingKind::Text | SettingKind::Table) {
            let error = Settings::new().set(setting.name(), "?").unwrap_err();
            assert!(error.message().starts_with(&format!("--{}: ", setting.name())), "{error}");
        }
    }
    let analysis = Analysis::from_table(TABLE, &Settings::new()).unwrap();
    assert_eq!(format!("{:?}", analysis.draws().unwrap().options()), format!("{:?}", Options::new()));
    let record = record(&analysis);
    for name in ["prior", "family", "scale-convention"] {
        let default = all.iter().find(|setting| setting.name() == name).unwrap().default_value();
        assert_eq!(record["model"][name.replace('-', "_")].as_str(), default);
    }
}

#[test]
fn a_value_replaces_or_adds_and_a_refused_one_changes_nothing() {
    let mut given = settings(&[("draws", "9"), ("draws", "20"), ("exclude", "1"), ("exclude", "3")]);
    given.set("prediction", "TRUE").and_then(|()| given.set("prediction", "false")).unwrap();
    assert!(given.set("draws", "0").is_err() && given.set("start", "1,x").is_err());
    assert!(given.set("drawz", "1").unwrap_err().message().contains("draws"));
    assert!(given.set_table("draws", b"").is_err());
    let record = record(&Analysis::from_table(TABLE, &given).unwrap());
    assert_eq!(record["settings"], serde_json::json!({"exclude": ["1", "3"], "draws": "20"}));
    assert!(record["prediction"].is_null() && record["studies"][2]["included"] == false);

    let named = settings(&[("correlation-table", "r.csv")]);
    assert!(Spec::read(TABLE, &named).unwrap_err().message().contains("reads no file"));
}

#[test]
fn a_spec_keeps_its_model_unless_the_settings_choose() {
    let mut spec = hypertension();
    spec.set_prior(Prior::Jeffreys);
    spec.set_family(Family::StudentT { dof: 5.0 }).unwrap();
    let analysis = Analysis::from_spec(&spec, &settings(&[("draws", "50")])).unwrap();
    let mut options = Options::new();
    options.set_draws(50).unwrap();
    let draws = Model::new(&spec).unwrap().sample(&options).unwrap();
    assert_eq!(analysis.draws().unwrap().values(Variable::Mu(1)), draws.values(Variable::Mu(1)));
    assert!(record(&analysis)["input"].is_null() && analysis.render("html").is_ok());

    let changed =
        Analysis::from_spec(&spec, &settings(&[("draws", "50"), ("family", "normal"), ("exclude", "2")]));
    let changed = changed.unwrap();
    assert_eq!(
        (changed.spec().unwrap().prior(), changed.spec().unwrap().family()),
        (Prior::Jeffreys, Family::Normal)
    );
    assert!(!changed.spec().unwrap().studies()[1].is_included());
}

#[test]
fn warnings_have_kinds_and_outlive_a_refusal() {
    let given = settings(&[("draws", "20"), ("family", "power-exponential"), ("shape", "0.8")]);
    let analysis = Analysis::from_table(TABLE, &given).unwrap();
    let kinds: HashSet<_> = analysis.warnings().iter().map(|warning| warning.kind()).collect();
    assert_eq!(kinds, [WarningKind::Convergence, WarningKind::ResultRefused].into());

    let error = Analysis::from_table(b"lab,x,u\nA,1,1\nB,NA,NA\n", &Settings::new()).unwrap_err();
    assert_eq!(
        (error.kind(), error.warnings()[0].kind()),
        (ErrorKind::NoPosterior, WarningKind::InputNotUsed)
    );
}

/// An analysis with every stage, which is cancelled past a share; and the shares that were told.
fn watched(threads: &str, cancel_past: f64) -> (mvrem::Result<Analysis>, Vec<f64>) {
    let flags = ["leave-one-out", "bilateral-all", "true-values"].map(|name| (name, "true"));
    let values = [("chains", "2"), ("draws", "100"), ("threads", threads), ("overlay-prior", "jeffreys")];
    let mut given = settings(&[&flags[..], &values].concat());
    let (shares, caller) = (Arc::new(Mutex::new(Vec::new())), thread::current().id());
    let told = Arc::clone(&shares);
    given.set_progress(move |share| {
        assert_eq!(thread::current().id(), caller);
        told.lock().unwrap().push(share);
        if share > cancel_past { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let analysis = Analysis::from_table(TABLE, &given);
    drop(given);
    (analysis, Arc::into_inner(shares).expect("the callback is not kept").into_inner().unwrap())
}

#[test]
fn progress_rises_on_the_caller_s_thread_and_threads_change_nothing() {
    let records = ["1", "2", "3"].map(|threads| {
        let (analysis, shares) = watched(threads, 2.0);
        assert!(shares.windows(2).all(|pair| pair[0] <= pair[1] + 1e-9), "{shares:?}");
        assert_eq!((shares[0], shares[shares.len() - 1]), (0.0, 1.0));
        analysis.unwrap().render("json").unwrap()
    });
    assert!(records[0] == records[1] && records[0] == records[2]);
}

#[test]
fn every_stage_can_be_cancelled() {
    for threads in ["1", "3"] {
        for share in [-1.0, 0.02, 0.08, 0.4, 0.8, 0.92, 0.97] {
            let (analysis, shares) = watched(threads, share);
            assert_eq!(analysis.unwrap_err().kind(), ErrorKind::Cancelled);
            assert_eq!(shares.iter().filter(|&&told| told > share).count(), 1, "{share}");
        }
    }
}

#[test]
fn a_covariance_from_u_and_r_has_the_bits_of_a_table() {
    let (spec, _) =
        Spec::read(b"x1,x2,x3,u1,u2,u3,r12,r13,r23\n1,2,3,0.7,0.3,1.1,0.1,0.2,0.3\n", &Settings::new())
            .unwrap();
    let (u, whole) = ([0.7, 0.3, 1.1], [1.0, 0.1, 0.2, 0.1, 1.0, 0.3, 0.2, 0.3, 1.0]);
    assert_eq!(mvrem::covariance(&u, &[0.1, 0.2, 0.3]).unwrap(), spec.studies()[0].covariance());
    assert_eq!(mvrem::covariance(&u, &whole).unwrap(), spec.studies()[0].covariance());
    assert_eq!(mvrem::covariance(&[2.0, f64::NAN], &[f64::NAN]).unwrap(), [4.0, 0.0, 0.0, 0.0]);
    for (u, r) in [
        ([1.0, -1.0], &[0.0][..]),
        ([1.0; 2], &[1.5]),
        ([1.0; 2], &[f64::NAN]),
        ([1.0; 2], &[1.0, 0.1, 0.2, 1.0]),
    ] {
        assert_eq!(mvrem::covariance(&u, r).unwrap_err().kind(), ErrorKind::InvalidData);
    }
}
