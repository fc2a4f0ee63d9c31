//! Tables as a LaTeX document. It is plain ASCII and needs only packages that every installation has.

use unicode_normalization::UnicodeNormalization;

use crate::lists::Listed;
use crate::render::printable::printable;
use crate::render::printed::Printed;

/// About the characters that fit across the page, and what the space between two columns counts.
const PAGE: usize = 142;
const GAP: usize = 3;

/// Longer text is broken into lines.
const LONG_TEXT: usize = 28;

pub fn latex(title: Option<&str>, tables: &[Printed]) -> String {
    let mut out = String::from(
        "% Each longtable can be copied into another document that loads the packages array and longtable.\n\
         \\documentclass[a4paper,landscape]{article}\n\\usepackage[margin=15mm,includefoot]{geometry}\n\
         \\usepackage{array,longtable}\n\\setlength{\\LTcapwidth}{\\textwidth}\n\\setlength{\\parindent}{0pt}\n\\begin{document}\n",
    );
    out.extend(title.map(|title| format!("\\section*{{{}}}\n", text(title))));
    out += "\\small\n";
    for table in tables.iter().filter(|table| !table.rows.is_empty()) {
        for (part, columns) in parts(table).iter().enumerate() {
            out += &longtable(table, columns, part > 0);
        }
        out.extend(table.notes.iter().map(|note| format!("{}\n", text(note))));
    }
    out + "\n\\end{document}\n"
}

/// In characters, before it is broken into lines.
fn width(table: &Printed, column: usize) -> usize {
    let length = |cell: &str| {
        cell.chars().count() + if cell.is_ascii() { 0 } else { 9 * text(cell).matches("[U+").count() }
    };
    table.rows.iter().map(|row| &*row[column]).chain([&*table.header[column]]).map(length).max().unwrap_or(0)
}

/// The columns of each part of a table that is too wide for the page. Each has the labels.
fn parts(table: &Printed) -> Vec<Vec<usize>> {
    let room =
        |columns: &[usize]| columns.iter().map(|&k| width(table, k).min(LONG_TEXT) + GAP).sum::<usize>();
    let labels = (0..table.text_columns).listed();
    let numbers = (table.text_columns..table.header.len()).listed();
    let (mut parts, mut current) = (Vec::new(), labels.clone());
    // In twos, so that a D of the matrix stays with its U.
    for pair in numbers.chunks(2) {
        if current.len() > labels.len() && room(&current) + room(pair) > PAGE {
            parts.push(std::mem::replace(&mut current, labels.clone()));
        }
        current.extend(pair);
    }
    parts.push(current);
    parts
}

fn longtable(table: &Printed, columns: &[usize], is_continued: bool) -> String {
    let is_prose = table.text_columns == table.header.len();
    let alignment = |&column: &usize| match width(table, column) {
        long if long > LONG_TEXT && is_prose => ">{\\raggedright\\arraybackslash}p{0.85\\textwidth}",
        long if long > LONG_TEXT => ">{\\raggedright\\arraybackslash}p{14em}",
        _ if column < table.text_columns => "l",
        _ => "r",
    };
    // The empty group keeps a `[` or a `*` at the start of a row from being read as part of the `\\` before it.
    let line = |cells: Vec<String>| format!("{{}}{} \\\\\n", cells.join(" & "));
    let header = line(columns.iter().map(|&column| breakable(&table.header[column])).listed());
    let caption = match is_continued {
        true => format!("\\caption*{{{} (continued)}}", text(&table.title)),
        false => format!("\\caption{{{}}}", text(&table.title)),
    };
    let mut out = format!(
        "\n{}\\begin{{longtable}}{{{}}}\n{caption} \\\\\n\\hline\n{header}\\hline\n\\endfirsthead\n\\hline\n{header}\\hline\n\
         \\endhead\n\\hline\n\\endfoot\n",
        if is_continued { "\\addtocounter{table}{-1}\n" } else { "" },
        columns.iter().map(alignment).collect::<String>()
    );
    for row in &table.rows {
        let cell = |&column: &usize| match &row[column] {
            cell if is_prose => text(cell),
            cell if column < table.text_columns => breakable(cell),
            cell => cell.split_inclusive(['[', ',', ' ', ']']).map(number).collect(),
        };
        out += &line(columns.iter().map(cell).listed());
    }
    out + "\\end{longtable}\n"
}

/// A word of a column of numbers, with the mark that follows it.
fn number(word: &str) -> String {
    let digits = word.trim_end_matches([',', ' ', ']']);
    let set = match digits.split_once('e') {
        _ if !digits.parse().is_ok_and(f64::is_finite) => breakable(digits),
        Some((mantissa, exponent)) => format!("${mantissa}\\times10^{{{exponent}}}$"),
        None => format!("${digits}$"),
    };
    set + &word[digits.len()..]
}

/// The same as [`text`], but a word that is wider than a column may be broken anywhere.
fn breakable(cell: &str) -> String {
    let word = |word: &str| match word.chars().count() > LONG_TEXT / 2 && cell.chars().count() > LONG_TEXT {
        true => word.nfc().map(|c| text(&c.to_string())).listed().join("\\allowbreak{}"),
        false => text(word).replace("][U+", "]\\allowbreak{}[U+"),
    };
    cell.split(' ').map(word).listed().join(" ")
}

/// Text that is never a command. A character that the standard fonts lack is written as its code point.
fn text(text: &str) -> String {
    let (mut out, mut last) = (String::new(), 0);
    for c in printable(text).nfd() {
        if let Some(accent) = accent(c) {
            let letter = out.split_off(last);
            let letter = if letter == "i" && !accent.contains(['c', 'd']) { "\\i" } else { &letter };
            out += &format!("\\{accent}{{{letter}}}");
        } else {
            last = out.len();
            out += &character(c);
        }
    }
    out.replace("--", "-{}-")
}

fn accent(mark: char) -> Option<&'static str> {
    const MARKS: &str =
        "\u{300}\u{301}\u{302}\u{303}\u{304}\u{306}\u{307}\u{308}\u{30a}\u{30b}\u{30c}\u{323}\u{326}\u{327}";
    const ACCENTS: [&str; 14] = ["`", "'", "^", "~", "=", "u", ".", "\"", "r", "H", "v", "d", "c", "c"];
    MARKS.chars().position(|known| known == mark).map(|position| ACCENTS[position])
}

fn character(c: char) -> String {
    const LETTERS: (&str, &str) = (
        "ßæÆøØœŒłŁı–—‰‘’“”…",
        "ss ae AE o O oe OE l L i textendash textemdash textperthousand textquoteleft textquoteright textquotedblleft \
         textquotedblright dots",
    );
    const SYMBOLS: (&str, &str) = (
        "αβγδεζηθικλμµνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ±×·≤≥≈√\\~",
        "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu mu nu xi pi rho sigma tau upsilon varphi \
         chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega pm times cdot leq geq approx surd backslash sim",
    );
    let command = |(characters, names): (&str, &'static str)| {
        names.split(' ').nth(characters.chars().position(|known| known == c)?)
    };
    let digit = |digits: &str| {
        digits.chars().position(|known| known == c).map(|position| &"0123456789-"[position..=position])
    };
    match c {
        '#' | '%' | '&' | '_' => format!("\\{c}"),
        '$' | '{' | '}' => format!("$\\{c}$"),
        '<' | '>' | '|' => format!("${c}$"),
        '^' | '`' => format!("\\{c}{{}}"),
        '"' => "\\texttt{\"}".to_owned(),
        '−' => "$-$".to_owned(),
        '°' => "$^\\circ$".to_owned(),
        '\u{a0}' | '\u{2009}' | '\u{202f}' => "~".to_owned(),
        _ => (command(SYMBOLS).map(|name| format!("$\\{name}$")))
            .or_else(|| command(LETTERS).map(|name| format!("{{\\{name}}}")))
            .or_else(|| digit("⁰¹²³⁴⁵⁶⁷⁸⁹⁻").map(|digit| format!("$^{{{digit}}}$")))
            .or_else(|| digit("₀₁₂₃₄₅₆₇₈₉").map(|digit| format!("$_{{{digit}}}$")))
            .unwrap_or_else(
                || if c.is_ascii() { c.to_string() } else { format!("[U+{:04X}]", u32::from(c)) },
            ),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn text_is_never_a_command() {
        assert_eq!(
            super::text("Süß í \\x{5%} µg 中"),
            r#"S\"{u}{\ss} \'{\i} $\backslash$x$\{$5\%$\}$ $\mu$g [U+4E2D]"#
        );
    }
}
