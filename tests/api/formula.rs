//! The reader of formulas, on seeded random ones and on random damage to them.

use mvrem::{Analysis, ErrorKind, Settings};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// A formula with as few brackets as precedence allows, how tightly it binds, and its value.
type Written = (String, u8, f64);

fn formulas() -> impl Strategy<Value = Written> {
    let bound =
        |(text, own, _): &Written, least: u8| if *own < least { format!("({text})") } else { text.clone() };
    let number = (1..40u8).prop_map(|tenths| (format!("{tenths}e-1"), 4, f64::from(tenths) / 10.0));
    let leaf = prop_oneof![number, Just(("c".to_owned(), 4, 1.5)), Just(("'a b'".to_owned(), 4, 0.25))];
    leaf.prop_recursive(4, 16, 2, move |inner| {
        (inner.clone(), inner, 0..9).prop_map(move |(a, b, operation)| match operation {
            0 => (format!("{} + {}", bound(&a, 0), bound(&b, 1)), 0, a.2 + b.2),
            1 => (format!("{}-{}", bound(&a, 0), bound(&b, 1)), 0, a.2 - b.2),
            2 => (format!("{}*{}", bound(&a, 1), bound(&b, 2)), 1, a.2 * b.2),
            3 => (format!("{} / {}", bound(&a, 1), bound(&b, 2)), 1, finite(a.2 / b.2)),
            4 => (format!("-{}", bound(&a, 2)), 2, -a.2),
            5 => (
                format!("{}^{}", bound(&a, 4), bound(&b, 2)),
                3,
                finite(libm::pow(a.2, b.2)) + 0.0 * (a.2 + b.2),
            ),
            6 => (format!("ln({})", a.0), 4, finite(libm::log(a.2))),
            7 => (format!("cos( {} )", a.0), 4, libm::cos(a.2)),
            _ => (format!("atan2({}, {})", a.0, b.0), 4, libm::atan2(a.2, b.2)),
        })
    })
}

/// Once a step has no value, the formula has none.
fn finite(value: f64) -> f64 {
    if value.is_finite() { value } else { f64::NAN }
}

fn value(formula: &str) -> mvrem::Result<f64> {
    let mut settings = Settings::new();
    for (name, value) in [("estimator", "common-effect"), ("constant", "c=1.5"), ("constant", "a b=0.25")] {
        settings.set(name, value)?;
    }
    settings.set("derive", &format!("f={formula}"))?;
    Ok(Analysis::from_table(b"lab,x,u\nA,1,1\nB,2,1\n", &settings)?.numbers("derived", "value")?[0])
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_formula_has_the_value_of_its_tree((text, _, truth) in formulas()) {
        match value(&text) {
            Ok(found) => prop_assert!((found - truth).abs() <= 1e-12 * truth.abs(), "{text} = {found}, not {truth}"),
            Err(error) => prop_assert!(!truth.is_finite() && error.kind() == ErrorKind::Undefined, "{text}: {error}"),
        }
    }

    #[test]
    fn a_damaged_formula_is_computed_or_refused((text, ..) in formulas(), damage in "[-+*/^(),.'eE09 xcµ∑\\x00]{1,4}", at: prop::sample::Index) {
        let (before, after) = text.split_at(at.index(text.len()));
        for text in [format!("{before}{damage}{after}"), format!("{before}{damage}")] {
            prop_assert!(value(&text).map_or_else(|error| error.kind() != ErrorKind::Internal, f64::is_finite), "{text}");
        }
    }
}

#[test]
fn length_and_depth_are_limited() {
    let nested = |depth: usize| format!("{}1{}", "(".repeat(depth), ")".repeat(depth));
    assert_eq!(value(&nested(32)), Ok(1.0));
    assert_eq!(value(&format!("{}1", "1+".repeat(999))), Ok(1000.0));
    for (text, why) in [
        (nested(33), "deep"),
        ("-".repeat(1900), "deep"),
        ("2^".repeat(900), "deep"),
        ("1+".repeat(1001), "bytes"),
    ] {
        assert!(value(&text).unwrap_err().message().contains(why));
    }
}
