//! This library's side of the comparison with Stan.

use mvrem::{Draws, Model, Options, Result, Simd, Spec};
use serde_json::json;

use crate::meters::cpu_seconds;
use crate::{common, least_ess, with_draws};

const LEVELS: [(&str, Simd); 3] =
    [("AVX-512", Simd::Avx512), ("AVX2", Simd::Avx2), ("baseline", Simd::Baseline)];

/// Effective draws per CPU second, with building the model and warm-up. A fit can be too short to time, so
/// fits with further seeds are added until they have taken half a second.
pub fn speed(spec: &Spec, options: &Options) -> Result<f64> {
    let (mut options, mut effective, mut seconds) = (options.clone(), 0.0, 0.0);
    while seconds < 0.5 {
        let start = cpu_seconds();
        let draws = Model::new(spec)?.sample(&options)?;
        seconds += cpu_seconds() - start;
        effective += least_ess(&draws)?;
        options.set_seed(options.seed() + 1000);
    }
    Ok(effective / seconds)
}

/// Answers one request of `benches/stan.py` on standard output.
pub fn serve(arguments: &[String]) -> Result<()> {
    let read = |path: &str| common::read(path).expect("the data set exists");
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["levels"] => {
            LEVELS.iter().filter(|(_, simd)| simd.is_available()).for_each(|(name, _)| println!("{name}"))
        }
        ["data", path] => {
            let spec = read(path);
            let (p, studies) = (spec.outcomes(), spec.studies());
            let x: Vec<_> = studies.iter().map(|study| study.values()).collect();
            let u: Vec<Vec<_>> = studies.iter().map(|study| study.covariance().chunks(p).collect()).collect();
            println!("{}", json!({ "n": studies.len(), "p": p, "x": x, "U": u }));
        }
        ["ess", path, rows] => {
            let text = std::fs::read_to_string(rows).expect("the file of Stan's draws exists");
            let rows: Vec<f64> =
                text.trim().split([',', '\n']).map(|cell| cell.parse().expect("a number")).collect();
            let options = Options::new();
            println!(
                "{}",
                least_ess(&Draws::from_rows(&Model::new(&read(path))?, &options, options.chains(), &rows)?)?
            );
        }
        ["fit", path, draws, seed, level] => {
            let mut options = with_draws(draws.parse().expect("a number of draws"))?;
            options.set_seed(seed.parse().expect("a seed"));
            options.set_simd(LEVELS.iter().find(|(name, _)| *name == level).expect("one of the levels").1)?;
            println!("{}", speed(&read(path), &options)?);
        }
        _ => eprintln!("benches/speed takes no arguments but those of benches/stan.py"),
    }
    Ok(())
}
