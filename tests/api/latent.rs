//! The sampler of the latent scales: its draws are repeatable, they converge, and they agree with an independent program.

use mvrem::{Chain, Draws, Model, Options, Simd, WarningKind};

use crate::common::{assert_same_posterior, sampling_warnings};
use crate::latent_problems::{Problem, problem};

fn on_all_cores() -> Options {
    let mut options = Options::new();
    options.set_threads(std::thread::available_parallelism().unwrap().get()).unwrap();
    options
}

fn short(change: impl FnOnce(&mut Options) -> mvrem::Result<()>) -> Options {
    let mut options = Options::new();
    options.set_chains(2).and(options.set_draws(2100)).and_then(|()| change(&mut options)).unwrap();
    options
}

fn columns(draws: &Draws) -> Vec<Vec<f64>> {
    // A diagonal Ψ has zeros in its rows, which are no variables.
    draws
        .model()
        .row_variables()
        .into_iter()
        .filter_map(|v| Some(draws.values(v).ok()?.into_owned()))
        .collect()
}

#[test]
fn threads_instruction_sets_kernels_and_batches_give_the_same_bits() {
    // Two modes and a covariate; correlated studies; both scales for two outcomes.
    for index in [7, 12, 16] {
        let model = Model::new(&problem(index).spec).unwrap();
        let run = |options: Options| columns(&model.sample(&options).unwrap());
        let plain = run(short(|_| Ok(())));
        assert!(plain == run(short(|o| o.set_threads(2))));
        for simd in [Simd::Baseline, Simd::Avx2].into_iter().filter(|simd| simd.is_available()) {
            assert!(plain == run(short(|o| o.set_simd(simd))), "{simd:?}");
        }
        let mut general = short(|_| Ok(()));
        general.set_fixed_size(false);
        assert!(plain == run(general.clone()));

        let mut rows = Vec::new();
        for mut chain in (0..2).map(|index| Chain::new(&model, &general, index).unwrap()) {
            for count in [1, 0, 2046, 2, 51] {
                let mut batch = vec![0.0; count * model.row_len()];
                chain.step(count, &mut batch).unwrap();
                rows.extend(batch);
            }
        }
        assert!(plain == columns(&Draws::from_rows(&model, &general, 2, &rows).unwrap()));
    }
}

#[test]
fn far_starting_values_are_forgotten() {
    let model = Model::new(&problem(6).spec).unwrap();
    let row = |psi: f64| [vec![0.0, psi], vec![1.0; model.row_len() - 2]].concat();
    let usual = model.sample(&Options::new()).unwrap();
    let typical = usual.summary(mvrem::Variable::Psi(0, 0)).unwrap().median();
    let mut options = Options::new();
    options.set_start(&[row(1e-12 * typical), row(1e12 * typical)].concat()).unwrap();
    assert_same_posterior(&model.sample(&options).unwrap(), &usual);
}

/// The number of problems that warn of poor convergence with the default options.
fn sweep(indices: impl Iterator<Item = usize>) -> usize {
    let falls_short = |&index: &usize| {
        let Problem { shape, spec, flags } = problem(index);
        let draws = Model::new(&spec).unwrap().sample(&on_all_cores()).unwrap();
        let warning =
            draws.warnings().unwrap().iter().find(|w| w.kind() == WarningKind::Convergence).cloned();
        warning.inspect(|warning| println!("problem {index} ({shape:?}, {flags}): {warning}")).is_some()
    };
    indices.filter(falls_short).count()
}

#[test]
fn a_slice_of_the_sweep_converges() {
    // Every shape with up to three outcomes. At a rate of 2 %, three fall short once in 650 slices.
    assert!(sweep(0..12) <= 2);
}

#[test]
#[ignore = "takes minutes"]
fn the_whole_sweep_converges() {
    let mut short = 0;
    for end in (50..=1000).step_by(50) {
        short += sweep(end - 50..end);
        println!("{short} of {end} problems fall short");
    }
    assert!(short <= 20);
}

/// The problems that are small enough for `general.py`. In number 102 its chains stay in the mode at a large τ, which has
/// a millionth of the mass by quadrature.
fn small_problems() -> impl Iterator<Item = usize> {
    (0..).filter(|&index| index != 102 && problem(index).size() <= 12).take(56)
}

/// Holds three quantiles of each variable against those of `general.py`, within six combined standard errors. It returns
/// the number of problems that were compared, which are those without a warning about the run.
fn check_against_reference(indices: impl Iterator<Item = usize>) -> usize {
    let table = include_str!("../data/latent_problems.csv").as_bytes();
    let rows: Vec<_> = csv::Reader::from_reader(table).records().map(Result::unwrap).collect();
    let (mut worst, mut compared) = ((0.0, String::new()), 0);
    for index in indices {
        let draws = Model::new(&problem(index).spec).unwrap().sample(&on_all_cores()).unwrap();
        if !sampling_warnings(&draws).is_empty() {
            continue;
        }
        compared += 1;
        let own: Vec<_> = rows.iter().filter(|row| row[0].parse() == Ok(index)).collect();
        assert!(own.len() >= 6);
        for row in own {
            let [probability, value, error] = [2, 3, 4].map(|column| row[column].parse::<f64>().unwrap());
            let summary = draws.summary(row[1].parse().unwrap()).unwrap();
            let z = (summary.quantile(probability).unwrap() - value).abs()
                / summary.mcse_quantile(probability).unwrap().hypot(error);
            let what = format!("problem {index}, {} at {probability}", &row[1]);
            assert!(z < 6.0, "{what}: z = {z}");
            worst = if z > worst.0 { (z, what) } else { worst };
        }
    }
    println!("in {compared} problems the largest z is {:.1}: {}", worst.0, worst.1);
    compared
}

#[test]
fn a_slice_of_the_small_problems_matches_the_reference() {
    assert!(check_against_reference(small_problems().take(8)) >= 7);
}

#[test]
#[ignore = "takes seconds; tests/long/run.sh runs it"]
fn all_small_problems_match_the_reference() {
    assert!(check_against_reference(small_problems()) >= 50);
}

#[test]
#[ignore = "writes the input of tests/latent/reference.py"]
fn write_the_small_problems() {
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("latent");
    let write = |name: &str, text: String| std::fs::write(folder.join(name), text).unwrap();
    std::fs::create_dir_all(&folder).unwrap();
    small_problems().for_each(|index| write(&format!("{index}.csv"), problem(index).table()));
    write("between.csv", Problem::between());
    write("list", small_problems().map(|index| format!("{index}.csv {}\n", problem(index).flags)).collect());
}
