//! Damaged tables and workbooks, under any flags, are read or refused with a sentence.

use mvrem::{Analysis, Error, ErrorKind, Spec};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{FAULTS, numbers, settings, workbooks};

const TABLES: [&str; 9] = [
    "lab,measurand,replicate,value,uB,t\nA,Cu,1,1,0.1,a\nA,Cu,2,2,,a\nA,Mn,1,4,,a\nA,Mn,2,7,,a\nB,Cu,1,3,,b\nB,Cu,2,5,,b",
    "lab,Cu_1,Cu_2,Mn_1,Mn_2,t\nA,1,2,4,7,2024-01-23\nB,3,4,5,5,15/03/2024 2:30 PM",
    "study,OR (95% CI),t\nA,1.20 (0.80 to 1.80),1\nB,2.0 [1.0; 4.0],2",
    "lab,x,minus,plus,k,dof,include\nA,1,0.2,0.3,2,4,1\nB,2 +0.1 -0.2,,,2,∞,0",
    "study,outcome,yi,vi,v1i,v2i\nA,1,1,4,4,1\nA,2,2,9,1,9\nB,1,3,4,4,\n,1,2\n1,1,0.5\n2,0.5,1",
    "y1,y2,y3,V1,V2,V3,V4,V5,V6\n1,2,3,4,1,9,16,2,64",
    "NICOB version=1.4\nlablabels=A,-B\nmean=1,2\nse=1,1\nunits=g\nA,1,1\n-B,2,1",
    "k = 2\n,Cu,,Mn,\nlab,value,U,value,U\n,g,%,g,g\nA,1(2),,3,4\nB,5,6,7,8",
    "A,1.5,0.1,8\nB,2.5,0.2,9",
];
const BETWEEN: [&str; 3] =
    ["study_a,study_b,r\nA,B,0.5", "study,outcome,source,u\nA,1,gas,0.1", ",A,B\nA,1,0.5\nB,0.5,1"];
const PIECES: &str = ",|,|,|\n|\n|;|\t| |\"|(|)|[|/|%|±|+|-|_|.|0|1|2|95|e308|e-320|U|u|s|n|k=2|σ|é|=|:|#|err|sd|stat|lower|\
                      upper|ci|rep1|value|outcome|r|lab|total|NA|4294967295|XFD9|<|>|&|</c>|<row r=\"9\">|<c r=\"B2\" s=\"2\">";
const FLAGS: &str = "--correlation 0.5|--coverage-factor 2|--repeats replicates|--repeats replicates --paired --resolution 1|\
                     --repeats independent|--covariate t|--covariate t --at t=1|--limits-level 0.95|--average-sides|\
                     --log-ratios|--exclude A|--columns lab,x,u|--columns _,x1,component1,component1,n|--decimal comma|--factor t|--include A|--column x:2 --column u:3";

fn pick<'a>(rng: &mut ChaCha8Rng, items: &[&'a str]) -> &'a str {
    items[rng.random_range(..items.len())]
}

fn damage(rng: &mut ChaCha8Rng, text: &str) -> String {
    let (mut chars, pieces): (Vec<char>, Vec<&str>) = (text.chars().collect(), PIECES.split('|').collect());
    for _ in 0..rng.random_range(0..5) {
        // Half of the damage goes to the header.
        let reach = if rng.random() { chars.len() } else { chars.len().min(40) };
        let [at, from] = [reach, chars.len()].map(|end| rng.random_range(..=end));
        let piece = match rng.random_range(0..4) {
            0 => chars[from..].iter().take(rng.random_range(0..30)).copied().collect(),
            1 => String::new(),
            _ => pick(rng, &pieces).to_owned(),
        };
        chars.splice(at..chars.len().min(at + rng.random_range(0..4)), piece.chars());
    }
    chars.into_iter().collect()
}

fn check(result: Result<Spec, Error>) {
    match result {
        Ok(spec) => assert!(numbers(&spec).iter().flatten().all(|number| number.is_finite())),
        Err(error) => {
            assert!(error.message().ends_with('.') && error.kind() != ErrorKind::InvalidArgument, "{error}")
        }
    }
}

fn fuzz(seeds: std::ops::Range<u64>) {
    let mut paths: Vec<_> = std::fs::read_dir(FAULTS).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let stored: Vec<String> = paths.iter().filter_map(|path| std::fs::read_to_string(path).ok()).collect();
    let tables: Vec<&str> = stored.iter().map(String::as_str).chain(TABLES).chain(TABLES).collect();
    let all_flags: Vec<&str> = FLAGS.split('|').collect();
    for seed in seeds {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let (table, between) = (pick(rng, &tables), pick(rng, &BETWEEN));
        let (text, between) = (damage(rng, table), damage(rng, between));
        let mut bytes = text.clone().into_bytes();
        if rng.random_ratio(1, 10) {
            let mut parts = workbooks::parts(&text.replace(',', "|"))[rng.random_range(..2_usize)].clone();
            let at = rng.random_range(..parts.len()).max(rng.random_range(..parts.len()));
            parts[at].1 = damage(rng, &parts[at].1);
            bytes = workbooks::archive(&parts);
            let at = rng.random_range(..4 * bytes.len());
            bytes.get_mut(at).into_iter().for_each(|byte| *byte = rng.random());
        }
        let flags: Vec<&str> = (0..rng.random_range(0..4)).map(|_| pick(rng, &all_flags)).collect();
        let (mut flags, is_linked) = (flags.join(" "), rng.random_ratio(1, 5));
        let with = |flags: &str| {
            let mut settings = settings(flags);
            is_linked.then(|| settings.set_table("between", between.as_bytes()).unwrap());
            settings
        };
        let (joint, split) = (
            with(&flags),
            with(&format!("{flags} --read-only {}", pick(rng, &["--separately", "--by 1", "--by t"]))),
        );
        flags += if is_linked { &between } else { "" };
        let run = || Analysis::from_table(&bytes, &split).unwrap().render("cells.csv");
        let run_jointly = || joint.check().map(|()| check(Spec::read(&bytes, &joint).map(|read| read.0)));
        assert!(
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| (run(), run_jointly()))).is_ok(),
            "seed {seed}, {flags:?}:\n{text}"
        );
    }
}

#[test]
fn a_few_thousand_damaged_files() {
    fuzz(0..2_000);
}

#[test]
#[ignore = "takes minutes"]
fn many_damaged_files() {
    fuzz(2_000..300_000);
}
