//! Version 1.0.0 left no list in its folders. Its files are known by their names and their first bytes together.

use std::fs;
use std::path::Path;

const ABOUT: &str = "\"topic\",\"statement\"\n";
const DEGREES: &str = r#""outcome","unit","laboratory","included","x","u","D","u(D)","U(D)","U0(D)","#;
const TABLES: [(&str, &str); 9] = [
    ("about.csv", ABOUT),
    ("reference-value.csv", r#""outcome","unit","value","u","U","k","lower","upper","#),
    ("correlation.csv", r#""outcome",""#),
    ("slopes.csv", r#""covariate","outcome","unit","slope","u","lower","upper""#),
    ("weights.csv", r#""outcome","unit","laboratory","share","unscaled""#),
    ("equivalence.csv", DEGREES),
    ("leave-one-out.csv", DEGREES),
    ("bilateral.csv", r#""outcome","unit","laboratory","other","D","u(D)","U(D)","U0(D)","#),
    ("bilateral-matrix.csv", r#""outcome","unit","laboratory","D("#),
];

/// Plots that are numbered from 1, and the variables of those that are named.
const NUMBERED: [&str; 5] = ["studies", "trend", "pairs", "equivalence", "leave-one-out"];
const VARIABLES: [&str; 5] = ["mu", "beta", "psi", "tau", "rho"];

/// Whether it wrote files of this name.
pub fn may_be_ours(folder: &Path, name: &str) -> bool {
    let Some(plot) = name.strip_suffix(".svg") else { return TABLES.iter().any(|(table, _)| *table == name) };
    let is_number = |text: &str| text.parse::<u8>().is_ok();
    match (&plot.split('-').collect::<Vec<_>>()[..], plot.rsplit_once('-')) {
        (["density" | "ranks", variable, indices @ ..], _) => {
            VARIABLES.contains(variable) && indices.len() <= 2 && indices.iter().all(|index| is_number(index))
        }
        // A copy that somebody called `studies-2024.svg` follows no other.
        (_, Some((figure, number))) if NUMBERED.contains(&figure) => {
            number.parse::<usize>().is_ok_and(|number| {
                number == 1 || number > 1 && folder.join(format!("{figure}-{}.svg", number - 1)).exists()
            })
        }
        _ => false,
    }
}

pub fn is_ours(folder: &Path, name: &str, bytes: &[u8]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    match TABLES.iter().find(|(table, _)| *table == name) {
        Some((_, headings)) => {
            let about = fs::read_to_string(folder.join("about.csv")).unwrap_or_default();
            text.starts_with(headings)
                && about.starts_with(ABOUT)
                && about.contains("\n\"Program\",\"mvrem 1.0.0\"\n")
        }
        None => {
            may_be_ours(folder, name)
                && text.starts_with("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<svg xmlns=")
                && text.contains(r#"" stroke-linejoin="round"><title>"#)
        }
    }
}
