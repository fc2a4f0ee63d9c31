//! The log posterior against values computed at 40 digits from the paper's Kronecker form.

use mvrem::{Model, ScaleConvention};
use serde_json::Value;

use crate::common::{choose, read};

#[test]
fn matches_the_reference_values() {
    let reference: Value = serde_json::from_str(include_str!("../data/log_density.json")).unwrap();
    let mut checked = 0;
    for case in reference["cases"].as_array().unwrap() {
        let Some(mut spec) = read(case["data"].as_str().unwrap()) else { continue };
        spec.set_scale_convention(ScaleConvention::Dispersion);
        let psis: Vec<Vec<Vec<f64>>> = serde_json::from_value(case["psi"].clone()).unwrap();
        for (name, truth) in case["log_density"].as_object().unwrap() {
            let (family, prior) = name.split_once('/').unwrap();
            choose(&mut spec, family, prior);
            let model = Model::new(&spec).unwrap();
            let at = |k: usize| model.log_posterior(&psis[k].concat()).unwrap();
            for k in 1..psis.len() {
                let (ours, truth) = (at(k) - at(0), truth[k].as_f64().unwrap());
                assert!((ours / truth - 1.0).abs() < 1e-8, "{} {name} {k}: {ours} for {truth}", case["data"]);
                checked += 1;
            }
        }
    }
    assert!(checked >= 16);
}
