//! Random tables, saved in random ways, and damaged files.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::{labels, numbers, seeded, try_read, warnings};

/// A header and rows of text in the plain layout, and the numbers that they stand for.
fn table() -> impl Strategy<Value = (Vec<Vec<String>>, Vec<Option<f64>>)> {
    let study =
        |p: usize| (vec((-99_999..99_999, 1..9_999, prop::bool::weighted(0.8)), p), vec(-99..99, p * p));
    (1..13usize, -20..20).prop_flat_map(move |(p, power)| (Just(power), vec(study(p), 1..6))).prop_map(
        |(power, studies)| {
            let p = studies[0].0.len();
            let pairs = || (0..p).flat_map(move |i| (i + 1..p).map(move |j| (i, j)));
            let mut header = vec!["study".to_owned()];
            header.extend(["x", "u"].iter().flat_map(|letter| (1..=p).map(move |j| format!("{letter}{j}"))));
            header.extend(
                pairs().map(|(i, j)| format!("r{}{}{}", i + 1, if p < 10 { "" } else { "_" }, j + 1)),
            );
            let (mut rows, mut expected) = (vec![header], Vec::new());
            for (index, (outcomes, r)) in studies.iter().enumerate() {
                let reported = |j: usize| outcomes[j].2 || j == index % p;
                let text = |j, digits: i32| {
                    if reported(j) {
                        format!("{:.2}e{power}", f64::from(digits) / 100.0)
                    } else {
                        String::new()
                    }
                };
                let x: Vec<String> = (0..p).map(|j| text(j, outcomes[j].0)).collect();
                let u: Vec<String> = (0..p).map(|j| text(j, outcomes[j].1)).collect();
                let r = |i: usize, j: usize| {
                    if i == j { 1.0 } else { f64::from(r[i.min(j) * p + i.max(j)]) / 100.0 }
                };
                let number = |j: usize| u[j].parse().unwrap_or(0.0);
                expected.extend(x.iter().map(|x| x.parse::<f64>().ok()));
                expected
                    .extend((0..p * p).map(|at| Some((number(at / p) * number(at % p)) * r(at / p, at % p))));
                let correlations = pairs().map(|(i, j)| r(i, j).to_string());
                rows.push([label(index)].into_iter().chain(x).chain(u).chain(correlations).collect());
            }
            (rows, expected)
        },
    )
}

fn label(index: usize) -> String {
    ["Müller, \"A\"", "=1+1", "Lab 10", "7", "a;b|c"][index].to_owned()
}

#[derive(Clone, Debug)]
struct Style {
    separator: char,
    line_end: &'static str,
    encoding: &'static str,
    missing: &'static str,
    decimal_comma: bool,
    quote_all: bool,
    padded: bool,
    title: bool,
    empty_columns: bool,
    rotation: Index,
}

fn style() -> impl Strategy<Value = Style> {
    let encodings =
        ["utf-8", "utf-8 marked", "utf-16le", "utf-16be", "utf-16le marked", "utf-16be marked", "latin"];
    let choices =
        (select(&[',', ';', '\t', '|'][..]), select(&["\n", "\r\n", "\r"][..]), select(encodings.to_vec()));
    (choices, select(&["", "NA", "-", "n/a"][..]), any::<[bool; 5]>(), any::<Index>()).prop_map(
        |(
            (separator, line_end, encoding),
            missing,
            [decimal_comma, quote_all, padded, title, empty_columns],
            rotation,
        )| Style {
            separator,
            line_end,
            encoding,
            missing,
            decimal_comma,
            quote_all,
            padded,
            title,
            empty_columns,
            rotation,
        },
    )
}

fn save(rows: &[Vec<String>], style: &Style) -> Vec<u8> {
    let separator = format!("{}{}", style.separator, if style.padded { " " } else { "" });
    let cell = |(column, text): (usize, &String)| {
        let text = if column > 0 && style.decimal_comma { text.replace('.', ",") } else { text.clone() };
        let text = if text.is_empty() { style.missing.to_owned() } else { text };
        let quote = style.quote_all || text.contains([style.separator, '"']);
        if quote { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
    };
    let mut lines =
        if style.title { vec!["Round 2 of 2024".to_owned(), separator.repeat(3)] } else { Vec::new() };
    for row in rows {
        let mut cells: Vec<String> = row.iter().enumerate().map(cell).collect();
        cells.rotate_left(style.rotation.index(row.len()));
        if style.empty_columns {
            cells.insert(1, String::new());
            cells.push(String::new());
        }
        lines.push(cells.join(&separator));
    }
    let text = format!(
        "{}{}",
        if style.encoding.ends_with("marked") { "\u{FEFF}" } else { "" },
        lines.join(style.line_end)
    );
    match style.encoding.split(' ').next() {
        Some("utf-16le") => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        Some("utf-16be") => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        Some("latin") => encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
        _ => text.into_bytes(),
    }
}

const PIECES: &[&str] = &[
    "study", "x1", "x2", "u1", "u2", "U", "k", "r12", "V11", "outcome", "value", "r", "mean=", "se=", "k=2",
    "(", ")", "[", "%", "/", " in ", "±", "×10", "⁻", "e", "1", "23", "456", ".", ",", ",", ";", "\t", " ",
    "|", "\"", "\n", "\n", "-", "µ", "NA", "#", "\0",
];

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn however_a_table_is_saved_it_gives_the_same_bits((rows, expected) in table(), style in style()) {
        let flags = match style.encoding {
            "latin" => "--encoding windows-1252".to_owned(),
            name if name.ends_with("marked") || name == "utf-8" => String::new(),
            name => format!("--encoding {name}"),
        };
        let (spec, reading) = try_read(save(&rows, &style), &flags).map_err(|f| TestCaseError::fail(f.message().to_owned()))?;
        prop_assert_eq!(numbers(&spec), expected);
        prop_assert_eq!(labels(&spec), (0..rows.len() - 1).map(label).collect::<Vec<_>>());
        prop_assert_eq!([warnings(&reading), reading.unused_columns()].concat(), [""; 0]);
    }

    #[test]
    fn concise_notation_gives_the_bits_of_the_long_one(x in any::<i32>(), u in 1..999u32, decimals in 0..9usize, power in -250..250) {
        let mantissa = format!("{:.decimals$}", f64::from(x) / 10f64.powi(decimals as i32));
        let power = power / 2;
        let concise = try_read(format!("x\n{mantissa}({u})e{power}"), "").unwrap().0;
        let long = try_read(format!("x,u\n{mantissa}e{power},{u}e{}", power - decimals as i32), "").unwrap().0;
        prop_assert_eq!(numbers(&concise), numbers(&long));
        prop_assert_eq!(numbers(&long)[0], format!("{mantissa}e{power}").parse().ok());
    }

    #[test]
    fn a_damaged_file_loses_no_study_in_silence((rows, _) in table(), style in style(), at in any::<Index>(), piece in select(PIECES)) {
        let mut bytes = save(&rows, &Style { encoding: "utf-8", ..style });
        let at = at.index(bytes.len());
        bytes.splice(at..at, piece.bytes());
        if let Ok((spec, reading)) = try_read(&bytes, "") {
            prop_assert!(spec.studies().len() >= rows.len() - 1 || !warnings(&reading).is_empty());
        }
    }

    #[test]
    fn anything_is_read_or_refused_with_a_sentence(pieces in vec(select(PIECES), 0..60), header in select(&["", "study,x1,u1\n", "lab,outcome,x,U,k\n"][..])) {
        match try_read(format!("{header}{}", pieces.concat()), "") {
            Ok((spec, _)) => prop_assert!(numbers(&spec).iter().flatten().all(|number| number.is_finite())),
            Err(error) => prop_assert!(error.message().ends_with('.')),
        }
    }
}
