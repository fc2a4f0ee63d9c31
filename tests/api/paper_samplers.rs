//! The samplers A, B and C, and their check against the default sampler.

use std::ops::ControlFlow;

use mvrem::{Chain, Draws, ErrorKind, Model, Options, Sampler, Spec, Variable, WarningKind};

use crate::common::{assert_same_posterior, choose, hypertension, read_with};

const SAMPLERS: [Sampler; 3] = [Sampler::MetropolisA, Sampler::MetropolisB, Sampler::Gibbs];

fn options(sampler: Sampler, seed: u64) -> Options {
    let mut options = Options::new();
    options.set_sampler(sampler);
    options.set_seed(seed);
    options
}

fn disagreement(draws: &Draws) -> Option<&str> {
    let warning = draws.warnings().unwrap().iter().find(|w| w.kind() == WarningKind::SamplerDisagrees);
    warning.map(|warning| warning.message())
}

fn assert_right(spec: &Spec) {
    let model = Model::new(spec).unwrap();
    let truth = model.sample(&Options::new()).unwrap();
    for sampler in SAMPLERS {
        let draws = model.sample(&options(sampler, 2)).unwrap();
        assert_same_posterior(&draws, &truth);
        assert_eq!(draws.warnings().unwrap(), model.warnings(), "{sampler:?} {:?}", spec.family());
    }
}

#[test]
fn with_small_uncertainties_they_match_the_default_sampler() {
    let mut spec = read_with("hypertension.csv", 0.0, 0.1).unwrap();
    for (prior, t) in [("reference", "t(3)"), ("jeffreys", "t(9)")] {
        for family in ["normal", t, "power-exponential(0.5)"] {
            choose(&mut spec, family, prior);
            assert_right(&spec);
        }
    }
}

#[test]
fn they_match_it_at_other_sizes() {
    for name in ["p1_n10.csv", "p3_n15.csv"] {
        assert_right(&read_with(name, 0.0, 0.1).unwrap());
    }
}

#[test]
fn without_uncertainties_the_proposal_is_the_posterior() {
    let mut spec = read_with("p5_n30.csv", 0.0, 1e-7).unwrap();
    for prior in ["reference", "jeffreys"] {
        for family in ["normal", "t(6)", "power-exponential(2.5)"] {
            choose(&mut spec, family, prior);
            let model = Model::new(&spec).unwrap();
            for sampler in SAMPLERS {
                let mut options = options(sampler, 1);
                options.set_warmup(0).unwrap();
                let mut chain = Chain::new(&model, &options, 0).unwrap();
                chain.step(300, &mut [0.0; 6000]).unwrap();
                assert_eq!(chain.acceptance_rate(), Some(1.0), "{sampler:?} {family} {prior}");
            }
        }
    }
}

fn assert_they_warn(seeds: std::ops::RangeInclusive<u64>) {
    let mut spec = hypertension();
    for (seed, prior) in seeds.flat_map(|seed| [(seed, "reference"), (seed, "jeffreys")]) {
        choose(&mut spec, "normal", prior);
        let model = Model::new(&spec).unwrap();
        for sampler in SAMPLERS {
            let draws = model.sample(&options(sampler, seed)).unwrap();
            assert!(
                disagreement(&draws).is_some_and(|words| words.contains("psi[1,1]")),
                "{sampler:?} {prior} {seed}"
            );
        }
    }
}

#[test]
fn on_the_papers_data_they_warn_unless_told_not_to_check() {
    assert_they_warn(1..=2);
    let mut unchecked = options(Sampler::Gibbs, 1);
    unchecked.set_cross_check(false);
    assert_eq!(disagreement(&Model::new(&hypertension()).unwrap().sample(&unchecked).unwrap()), None);
}

#[test]
#[ignore = "takes seconds; tests/long/run.sh runs it"]
fn on_the_papers_data_they_warn_on_twenty_seeds() {
    assert_they_warn(1..=20);
}

#[test]
fn warm_up_thinning_and_the_general_path_give_parts_of_one_chain() {
    let model = Model::new(&hypertension()).unwrap();
    for sampler in SAMPLERS {
        let mut options = options(sampler, 3);
        options.set_warmup(0).unwrap();
        let mut whole = vec![0.0; 5 * 400];
        Chain::new(&model, &options, 1).unwrap().step(400, &mut whole).unwrap();

        options.set_warmup(100).unwrap();
        options.set_thin(3).unwrap();
        options.set_draws(100).unwrap();
        options.set_fixed_size(false);
        options.set_threads(2).unwrap();
        let draws = model.sample(&options).unwrap();
        let kept: Vec<f64> = whole.chunks(5).skip(102).step_by(3).map(|row| row[2]).collect();
        let rhat = draws.rhat(Variable::Mu(1)).unwrap();
        assert_eq!(rhat, draws.summary(Variable::Mu(1)).unwrap().rhat());
        let found = draws.values(Variable::Psi(0, 0)).unwrap();
        assert_eq!(found[100..200], kept);
        assert_ne!(found[..100], kept);
    }
}

#[test]
fn a_chain_stays_at_a_start_that_its_proposal_cannot_reach_and_can_be_cancelled() {
    let model = Model::new(&hypertension()).unwrap();
    for sampler in SAMPLERS {
        let mut options = options(sampler, 1);
        options.set_start(&[-9.0, -4.0, 0.5, 0.1, 0.25]).unwrap();
        let mut row = [0.0; 5];
        Chain::new(&model, &options, 0).unwrap().step(1, &mut row).unwrap();
        assert!(row[2..].iter().zip([0.5, 0.1, 0.25]).all(|(found, start)| (found - start).abs() < 1e-12));
        assert_eq!((row[0] + 9.0).abs() > 1e-12, sampler == Sampler::Gibbs);

        options
            .set_progress(|done| if done > 0.5 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) });
        assert_eq!(model.sample(&options).unwrap_err().kind(), ErrorKind::Cancelled);
    }
}

#[test]
fn missing_outcomes_and_a_singular_scatter_are_refused() {
    let mut incomplete = hypertension();
    incomplete.add_study(Some("partial"), &[-9.0, f64::NAN], &[1.0, 0.0, 0.0, 0.0]).unwrap();
    let mut on_a_line = Spec::new(2).unwrap();
    (0..6)
        .map(f64::from)
        .for_each(|x| on_a_line.add_study(None, &[x, 0.1 * x], &[1.0, 0.0, 0.0, 1.0]).unwrap());
    for (spec, cause) in [(incomplete, "\"partial\""), (on_a_line, "singular")] {
        for sampler in SAMPLERS {
            let error = Model::new(&spec).unwrap().sample(&options(sampler, 1)).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Unsupported);
            assert!(
                error.message().contains(cause) && error.message().contains("default sampler"),
                "{error}"
            );
        }
    }
}
