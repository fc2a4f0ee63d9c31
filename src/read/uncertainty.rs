//! From a value and its uncertainty, however it is stated, to x and the standard uncertainty u.

use std::ops::Range;

use super::cells::Cells;
use super::grid::{Cell, Row, quoted};
use super::heading::fold;
use super::layout::Outcome;
use super::number::Quantity;
use super::refusal::{invalid, refuse};
use super::sheet::Sheet;
use crate::error::Result;

/// How an uncertainty is stated. Of several columns for one value, the earliest kind is used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// u
    Standard,
    /// u²
    Variance,
    /// Just "uncertainty", or concise notation: u, unless a coverage factor is given.
    Unstated,
    /// U = k u, or a number after ±, which may be.
    Expanded,
}

impl Kind {
    fn meaning(self) -> &'static str {
        match self {
            Self::Standard => "standard uncertainty",
            Self::Variance => "variance",
            Self::Unstated => "uncertainty",
            Self::Expanded => "expanded uncertainty",
        }
    }
}

/// A column of uncertainties.
pub struct Source {
    pub column: usize,
    kind: Kind,
    /// For a relative uncertainty, what stands for the whole value: 100 for per cent.
    whole: Option<f64>,
}

impl Source {
    /// `key` is what its heading calls the outcome, and `value_unit` the unit of the values.
    pub fn new(sheet: &Sheet, column: usize, kind: Kind, key: &str, value_unit: &str) -> Result<Self> {
        let heading = &sheet.headings[column];
        let (unit, name) = (heading.unit(key), sheet.describe(column));
        let whole = match (heading.relative, unit) {
            _ if kind == Kind::Variance && !heading.relative => None,
            (true, "%") => Some(100.0),
            (false, "%") if !value_unit.contains('%') => Some(100.0),
            (true, "ppm") => Some(1e6),
            (true, "1") => Some(1.0),
            (true, _) => refuse!(
                "{name} is relative but has no unit. Head it {0} (%), {0} (ppm) or {0} (1), in the file or with --columns.",
                heading.text
            ),
            (false, "%") => refuse!(
                "{name} may be relative, or in the unit of the values. Head it u_rel (%) or just u (U if it is \
                 expanded), in the file or with --columns."
            ),
            _ if unit.is_empty() || unit.split_whitespace().eq(value_unit.split_whitespace()) => None,
            _ => refuse!(
                "{name} is in {} and the values in {}. Give both in one unit; if they are, head them alike, \
                 in the file or with --columns.",
                quoted(unit),
                if value_unit.is_empty() { "no stated unit".to_owned() } else { quoted(value_unit) }
            ),
        };
        let kind = if heading.factor.is_some() && kind != Kind::Variance { Kind::Expanded } else { kind };
        Ok(Self { column, kind, whole })
    }

    /// The order of preference.
    pub fn rank(&self) -> (Kind, bool) {
        (self.kind, self.whole.is_some())
    }
}

/// One study's result for one outcome.
#[derive(Clone, Copy, Debug)]
pub struct Measurement {
    /// NaN if it was not reported.
    pub x: f64,
    pub u: f64,
    /// u², or the variance as it was stated.
    pub variance: f64,
}

impl Measurement {
    pub const MISSING: Self = Self { x: f64::NAN, u: 0.0, variance: 0.0 };
}

/// An uncertainty as it stands in a cell.
struct Stated<'r> {
    cell: Cell<'r>,
    column: usize,
    kind: Kind,
    size: f64,
}

impl Cells<'_> {
    /// What a row reports for an outcome.
    pub fn measurement(&mut self, row: &Row, outcome: &Outcome) -> Result<Measurement> {
        let cell = self.sheet.cell(row, outcome.value);
        let value = self.quantity(cell)?;
        if value.as_ref().is_some_and(|x| x.percent || (x.plus_minus && x.components.is_empty())) {
            refuse!(
                "{}: {} is not a plain value. Put a unit in the heading, and a ± between numbers.",
                cell.place,
                quoted(cell.text)
            );
        }
        let x = value.as_ref().map_or(f64::NAN, |x| x.value);
        let inline = value.filter(|x| !x.components.is_empty());
        let stated = match (inline, self.in_column(row, outcome, x)?) {
            (None, None) if x.is_nan() => {
                outcome.sources.first().inspect(|source| self.mark(source.column, source.kind.meaning()));
                return Ok(Measurement::MISSING);
            }
            (None, None) => {
                let place =
                    outcome.sources.first().map_or(cell, |source| self.sheet.cell(row, source.column)).place;
                refuse!(
                    "{place}: the value {} has no uncertainty. Give one, or empty the value too.",
                    quoted(cell.text)
                )
            }
            (Some(_), Some(other)) => refuse!(
                "{}: {} holds an uncertainty, and so does {}. Keep one, or skip a column with _ in --columns.",
                cell.place,
                quoted(cell.text),
                other.cell.place
            ),
            (Some(value), None) => self.in_value(cell, outcome.value, &value)?,
            (None, Some(stated)) => stated,
        };
        let (u, variance) = if stated.kind == Kind::Variance {
            (stated.size.sqrt(), stated.size)
        } else {
            let u = stated.size / self.coverage_factor(row, outcome, &stated)?;
            (u, u * u)
        };
        if stated.size > 0.0 && !variance.is_normal() {
            refuse!(
                "{}: the variance of {} is too {} for double precision. Use another unit.",
                stated.cell.place,
                quoted(stated.cell.text),
                if variance < 1.0 { "small" } else { "large" }
            );
        }
        Ok(Measurement { x, u, variance })
    }

    fn in_column<'r>(&mut self, row: &'r Row, outcome: &Outcome, x: f64) -> Result<Option<Stated<'r>>> {
        for source in &outcome.sources {
            let cell = self.sheet.cell(row, source.column);
            let Some(u) = self.quantity(cell)? else { continue };
            let (place, text) = (cell.place, || quoted(cell.text));
            let whole = if u.percent { Some(100.0) } else { source.whole };
            if !u.components.is_empty() || (whole.is_some() && source.kind == Kind::Variance) {
                refuse!("{place}: {} is not a plain uncertainty. Give one number.", text());
            }
            if u.value < 0.0 {
                refuse!("{place}: the uncertainty {} is negative. Correct it.", text());
            }
            if u.percent && source.whole.is_none() && outcome.unit.contains('%') {
                refuse!(
                    "{place}: {} may be relative, or in the unit of the values. Remove the %, or head the column u_rel (%).",
                    text()
                );
            }
            let kind =
                if u.plus_minus && source.kind == Kind::Unstated { Kind::Expanded } else { source.kind };
            self.mark(source.column, kind.meaning());
            let mut size = u.value;
            if let Some(whole) = whole {
                self.note(source.column, "is relative to the value");
                size = if x.is_nan() { 0.0 } else { size / whole * x.abs() };
            }
            return Ok(Some(Stated { cell, column: source.column, kind, size }));
        }
        Ok(None)
    }

    fn in_value<'r>(&mut self, cell: Cell<'r>, column: usize, value: &Quantity) -> Result<Stated<'r>> {
        if value.components.iter().any(|&u| u < 0.0) {
            refuse!("{}: the uncertainty in {} is negative. Correct it.", cell.place, quoted(cell.text));
        }
        let (size, usual) = match value.components[..] {
            [u] => (u, if value.plus_minus { Kind::Expanded } else { Kind::Unstated }),
            _ => {
                self.note(column, "has components of uncertainty, which were added in quadrature");
                (value.components.iter().copied().fold(0.0, libm::hypot), Kind::Unstated)
            }
        };
        self.mark(column, "value with its uncertainty");
        Ok(Stated { cell, column, kind: self.sheet.headings[column].inline_kind().unwrap_or(usual), size })
    }

    /// k: from the row, the heading, the flag or a caption, in that order.
    fn coverage_factor(&mut self, row: &Row, outcome: &Outcome, stated: &Stated) -> Result<f64> {
        let Stated { cell, column, kind, .. } = *stated;
        if kind == Kind::Standard {
            return self.check_standard(row, outcome, column).map(|()| 1.0);
        }
        let (k, origin) = if let Some(k) = self.factor_in_row(row, outcome)? {
            self.note(column, "was divided by each row's k");
            return Ok(k);
        } else if let Some(k) = self.sheet.headings[column].factor {
            (
                checked_factor(k)
                    .map_err(|fault| invalid(format!("{}: {fault}.", self.sheet.describe(column))))?,
                "its heading".to_owned(),
            )
        } else if let Some(k) = self.options.coverage_factor {
            self.used_factor_flag = true;
            (k, "--coverage-factor".to_owned())
        } else {
            match self.caption {
                Caption::Factor { line, k, says_standard } if kind == Kind::Expanded || !says_standard => {
                    (k, format!("line {line}"))
                }
                Caption::None if kind == Kind::Unstated => {
                    self.note(column, "was taken to give standard uncertainties");
                    return Ok(1.0);
                }
                _ => refuse!(
                    "{}: {} under {} may be an expanded uncertainty, and no coverage factor is clearly stated \
                     for it. Add a column k, or give --coverage-factor K (1 for a standard uncertainty).",
                    cell.place,
                    quoted(cell.text),
                    quoted(&self.sheet.headings[column].text)
                ),
            }
        };
        self.note(column, &format!("was divided by k = {k}, from {origin}"));
        Ok(k)
    }

    fn factor_in_row(&mut self, row: &Row, outcome: &Outcome) -> Result<Option<f64>> {
        let Some(column) = outcome.factor else { return Ok(None) };
        let cell = self.sheet.cell(row, column);
        let Some(k) = self.number(cell)? else { return Ok(None) };
        self.mark(column, "coverage factor");
        checked_factor(k).map(Some).map_err(|fault| invalid(format!("{}: {fault}.", cell.place)))
    }

    /// A coverage factor with no expanded uncertainty to belong to suggests a U that has lost its case.
    fn check_standard(&mut self, row: &Row, outcome: &Outcome, column: usize) -> Result<()> {
        if outcome.sources.iter().any(|source| source.kind == Kind::Expanded) {
            return Ok(());
        }
        if let Some(k) =
            self.factor_in_row(row, outcome)?.or(self.options.coverage_factor).filter(|&k| k != 1.0)
        {
            refuse!(
                "{} is headed as a standard uncertainty, but k = {k} is given for it. Head it U if it is \
                 expanded, or else leave k out; --columns does either.",
                self.sheet.describe(column)
            );
        }
        if let (Caption::Factor { line, .. } | Caption::Unclear { line }, None) =
            (self.caption, self.options.coverage_factor)
        {
            self.reading.warn(format!(
                "line {line} speaks of expanded uncertainties, but {} was read as standard ones. If they are \
                 expanded, head it U.",
                self.sheet.describe(column)
            ));
        }
        self.used_factor_flag = true;
        Ok(())
    }
}

/// What the titles and footnotes say about the coverage factor.
#[derive(Clone, Copy)]
pub enum Caption {
    None,
    Factor {
        line: usize,
        k: f64,
        says_standard: bool,
    },
    /// They call the uncertainties expanded, but give no k or several.
    Unclear {
        line: usize,
    },
}

impl Caption {
    pub fn new(sheet: &Sheet) -> Self {
        let says = |word: &str| sheet.captions.iter().find(|row| fold(row.text).contains(word));
        let mut factors = Vec::new();
        for row in &sheet.captions {
            let mut rest = row.text;
            while let Some((span, k)) = stated_factor(rest, sheet.separator.symbol() != ',') {
                factors.push((row.line, k.and_then(|k| checked_factor(k).ok())));
                rest = &rest[span.end..];
            }
        }
        match factors.first() {
            Some(&(line, Some(k))) if factors.iter().all(|other| other.1 == Some(k)) => {
                Self::Factor { line, k, says_standard: says("standardunc").is_some() }
            }
            Some(&(line, _)) => Self::Unclear { line },
            None => says("expanded").map_or(Self::None, |row| Self::Unclear { line: row.line }),
        }
    }
}

/// The first `k = 2` or `coverage factor of 2` in a text. It has no value if it begins a range or a list.
pub fn stated_factor(text: &str, decimal_comma: bool) -> Option<(Range<usize>, Option<f64>)> {
    const WORDS: &str = "coverage factor";
    text.match_indices(['k', 'c', 'C']).find_map(|(start, letter)| {
        let begins_word = !text[..start].ends_with(char::is_alphanumeric);
        let after = if letter == "k" {
            text[start + 1..].trim_start().strip_prefix(['=', '≈'])?
        } else {
            text.get(start..start + WORDS.len()).filter(|words| words.eq_ignore_ascii_case(WORDS))?;
            let after = text[start + WORDS.len()..].trim_start_matches([' ', ':', '=', ',', ';', '\t']);
            after.strip_prefix("of").unwrap_or(after)
        };
        let after = after.trim_start();
        let in_number = |c: char| c.is_ascii_digit() || c == '.' || (c == ',' && decimal_comma);
        let number =
            after[..after.find(|c| !in_number(c)).unwrap_or(after.len())].trim_end_matches(['.', ',']);
        let k: f64 = number.replace(',', ".").parse().ok().filter(|_| begins_word)?;
        let rest = &after[number.len()..];
        let more =
            ["-", "–", "to", "or", "and", ","].iter().filter_map(|word| rest.trim_start().strip_prefix(word));
        let next =
            more.map(|more| more.trim_start()).find(|more| more.starts_with(|c: char| c.is_ascii_digit()));
        let is_level = |more: &str| more.trim_start_matches(|c| in_number(c) || c == ' ').starts_with('%');
        Some((start..text.len() - rest.len(), next.is_none_or(is_level).then_some(k)))
    })
}

/// Coverage factors run from 1 to Student's t for one degree of freedom at 99 %.
pub fn checked_factor(k: f64) -> std::result::Result<f64, String> {
    if (1.0..=64.0).contains(&k) {
        Ok(k)
    } else {
        Err(format!("k = {k} is not a coverage factor. Give one from 1 to 64, such as 2"))
    }
}
