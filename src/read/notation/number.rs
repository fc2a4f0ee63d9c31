//! Numbers as people write them, alone or with their uncertainty.
//!
//! Every number is rewritten as plain decimal text and parsed once, so the same digits give the same bits
//! in any notation.

use std::borrow::Cow;
use std::fmt::Write;
use std::ops::RangeInclusive;

use super::Decimal;
use crate::numeric::exact::Exact;

/// No number that fits a double needs more.
const MAX_BYTES: usize = 400;

/// Why a cell is not a number; it completes a sentence that begins with the cell.
pub type Fault = &'static str;

const NOT_A_NUMBER: Fault = "is not a number. Correct it, empty the cell, or give --exclude for its study.";
const BARE_FORMULA: Fault =
    "is a formula without its result. Open the file in a spreadsheet program and save it.";

/// What marks a footnote after a number or a label.
pub const FOOTNOTE_MARKS: [char; 12] = ['*', '∗', '†', '‡', '§', '¶', 'ᵃ', 'ᵇ', 'ᶜ', 'ᵈ', 'ᵉ', 'ᶠ'];

/// A number as the nearest double, and with all its digits.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Number {
    pub value: f64,
    /// Zero if the double is all that is known.
    pub digits: Exact,
}

impl Number {
    pub fn of(value: f64) -> Self {
        Self { value, digits: Exact::default() }
    }

    pub fn exact(self) -> Exact {
        let known = Some(self.digits).filter(|digits| *digits != Exact::default());
        known.or_else(|| Exact::of_double(self.value)).unwrap_or_default()
    }

    /// Whether the double's rounding may be a ten-thousandth of `size`, or more.
    pub fn is_coarse_for(self, size: f64) -> bool {
        self.value.abs() * f64::EPSILON > 1e-4 * size
    }

    /// The difference, from the digits where the doubles would lose it.
    pub fn less(self, other: Self) -> f64 {
        let plain = self.value - other.value;
        let is_lost = self != other && self.is_coarse_for(plain.abs());
        if is_lost { self.exact().less(other.exact()) } else { plain }
    }
}

/// A cell that holds a number.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Quantity {
    pub number: Number,
    /// The uncertainties written with it.
    pub components: Vec<f64>,
    /// Whether there is a ± in front of it or of its components.
    pub plus_minus: bool,
    pub percent: bool,
    /// Whether a footnote mark was dropped.
    pub footnote: bool,
    /// Whether the decimal mark occurs, and whether the other one does, between thousands.
    pub marks: (bool, bool),
    /// One unit in the value's last place.
    pub step: f64,
    /// The limits written with it.
    pub bounds: Option<Bounds>,
}

impl Quantity {
    pub fn has_uncertainty(&self) -> bool {
        !self.components.is_empty() || self.bounds.is_some()
    }
}

/// Two numbers that enclose a value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub lower: Number,
    pub upper: Number,
    /// Whether they are distances from the value, as in `+0.3 -0.2`, and not limits.
    pub are_sides: bool,
    /// One unit in the last place of the finer one.
    pub step: f64,
}

/// Whether the cell says that nothing was reported.
pub fn is_missing(text: &str) -> bool {
    let words = ["na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "missing", ".", "…"];
    text.chars().all(|c| plain(c) == '-') || words.iter().any(|word| text.eq_ignore_ascii_case(word))
}

/// Whether the cell says "infinite".
pub fn is_infinite(text: &str) -> bool {
    let text = text.trim_start_matches('+');
    ["∞", "inf", "infinity", "infinite"].iter().any(|word| text.eq_ignore_ascii_case(word))
}

/// Whether the cell says yes or no.
pub fn answer(text: &str) -> Option<bool> {
    let says = |words: &str| words.split(' ').any(|word| word.eq_ignore_ascii_case(text));
    let is = |value: f64| parse_any(text).is_some_and(|found| found.number.value == value);
    let is_yes = says("1 true t yes y wahr ja vrai oui verdadero sí si sim ✓ ✔") || is(1.0);
    (is_yes || says("0 false f no n falsch nein faux non falso não nee ✗ ✘") || is(0.0)).then_some(is_yes)
}

/// The text without the footnote mark at its end, and that mark. A raised mark in a workbook stands in raised brackets.
pub fn split_mark(text: &str) -> (&str, &str) {
    let bare = text.rfind('⁽').filter(|_| text.ends_with('⁾')).map_or(text, |at| &text[..at]);
    let bare = bare.trim_end_matches(|c: char| FOOTNOTE_MARKS.contains(&c) || c.is_whitespace());
    (bare, text[bare.len()..].trim_matches([' ', '⁽', '⁾']))
}

/// The cell's number with either decimal mark, to tell numbers from text.
pub fn parse_any(text: &str) -> Option<Quantity> {
    if text.starts_with(|c: char| c.is_ascii_alphabetic()) || text.is_empty() {
        return None;
    }
    parse(text, Decimal::Point).or_else(|_| parse(text, Decimal::Comma)).ok()
}

/// The longest start of a text that is a number and ends with a digit, and the rest.
pub fn leading(text: &str) -> Option<(&str, &str)> {
    let mut cuts = (1..=text.len().min(40)).filter_map(|at| text.split_at_checked(at));
    cuts.rfind(|(front, _)| front.ends_with(char::is_numeric) && parse_any(front).is_some())
}

/// Reads `1 234.5`, `−9.0 × 10⁻³`, `4.2 %`, `6.674 30(15)e-11`, `(1.0 ± 0.2 ± 0.1)e3`,
/// `1.2 (0.8 to 1.9)`, `1.2 +0.3 -0.2` and their like.
pub fn parse(text: &str, decimal: Decimal) -> Result<Quantity, Fault> {
    if text.len() > MAX_BYTES {
        return Err(NOT_A_NUMBER);
    }
    let is_normal = text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b',' | b'-' | b'e'));
    let bare = if is_normal { text } else { split_mark(text).0 };
    let normal = if is_normal { Cow::Borrowed(text) } else { normalise(bare).into() };
    let mut scanner = Scanner::new(&normal, decimal);
    let found = match scanner.quantity() {
        Ok(()) => scanner.found,
        Err(_) if text.starts_with('=') => return Err(BARE_FORMULA),
        Err(fault) => with_bounds(&normal, decimal).ok_or(fault)?,
    };
    Ok(Quantity { footnote: bare.len() < text.len(), ..found })
}

/// Reads `0.8 to 1.9`, `[-0.5; 0.2]`, `(0.8–1.9)` and their like.
pub fn interval(text: &str, decimal: Decimal) -> Option<Bounds> {
    let text = (text.len() <= MAX_BYTES).then(|| normalise(text))?;
    let text = unbracketed(&text).unwrap_or(&text);
    let alone = |text| {
        let mut scanner = Scanner::new(text, decimal);
        scanner.plain().filter(|_| scanner.rest.trim().is_empty())
    };
    let split = |(at, sign): (usize, &str)| {
        let (front, back) = (&text[..at], &text[at + sign.len()..]);
        // In "-0.5 -0.2" the second dash is a minus sign.
        if sign == "-" && front.ends_with(' ') && !back.starts_with(' ') {
            return None;
        }
        let ((lower, one), (upper, other)) = (alone(front)?, alone(back)?);
        let step = one.min(other);
        (lower.value <= upper.value).then_some(Bounds { lower, upper, are_sides: false, step })
    };
    let mut found = ["to", ";", ",", "-"].iter().flat_map(|sign| text.match_indices(sign)).filter_map(split);
    found.next().filter(|_| found.next().is_none())
}

pub fn unbracketed(text: &str) -> Option<&str> {
    text.trim().strip_prefix(['(', '['])?.strip_suffix([')', ']'])
}

/// A value that its limits or its two sides follow.
fn with_bounds(text: &str, decimal: Decimal) -> Option<Quantity> {
    let mut scanner = Scanner::new(text, decimal);
    let (number, step) = scanner.plain()?;
    let inside = unbracketed(scanner.rest);
    let sides = || {
        let mut sides = Scanner::new(inside.unwrap_or(scanner.rest), decimal);
        let (mut upper, _) = sides.take("+").then(|| sides.plain())??;
        let _ = sides.take("/") || sides.take(",");
        let (mut lower, _) = sides.take("-").then(|| sides.plain())??;
        // In 12.2(+10-4) they count in the last place. After a space they may or may not.
        if inside.is_some() && !sides.found.marks.0 && step != 1.0 {
            let in_last_place =
                |side: Number| format!("{}e{}", side.value, libm::log10(step).round()).parse().ok();
            scanner.rest.starts_with('(').then_some(())?;
            (lower, upper) = (Number::of(in_last_place(lower)?), Number::of(in_last_place(upper)?));
        }
        let bounds = Bounds { lower, upper, are_sides: true, step: 0.0 };
        (sides.rest.trim().is_empty() && lower.value >= 0.0 && upper.value >= 0.0).then_some(bounds)
    };
    let bounds = sides().or_else(|| interval(inside?, decimal))?;
    Some(Quantity { number, step, bounds: Some(bounds), ..scanner.found })
}

/// The ASCII character for one of the forms that typesetting and East Asian keyboards give it.
fn plain(c: char) -> char {
    match c {
        '\u{2010}'..='\u{2015}' | '−' | '﹣' => '-',
        '！'..='～' => char::from_u32(c as u32 - 0xFEE0).unwrap_or(c),
        'E' => 'e',
        'x' | 'X' | '*' | '·' | '⋅' => '×',
        '\'' | '’' => ' ',
        _ if c.is_whitespace() => ' ',
        _ => c,
    }
}

fn normalise(text: &str) -> String {
    let mut normal = String::with_capacity(text.len());
    let mut raised = false;
    for c in text.chars().filter(|c| !matches!(c, '\u{200B}' | '\u{200E}' | '\u{2060}')) {
        let mut superscripts = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺".chars().zip("0123456789-+".chars());
        let lowered = if c.is_ascii() { None } else { superscripts.find(|pair| pair.0 == c) };
        if lowered.is_some() && !raised {
            normal.push('^');
        }
        raised = lowered.is_some();
        normal.push(lowered.map_or_else(|| plain(c), |pair| pair.1));
    }
    if normal.contains('+') { normal.replace("+/-", "±").replace("+-", "±") } else { normal }
}

/// The digits with which a text begins, and the rest.
pub fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

/// A decimal number, exactly: `digits` × 10^(−`decimals`), with any sign in `digits`.
struct Digits {
    digits: String,
    decimals: i32,
}

impl Digits {
    /// The number times 10^`exponent`, and one unit in its last place.
    fn scaled(self, exponent: i32) -> Result<(Number, f64), Fault> {
        let (mut text, exponent) = (self.digits, exponent - self.decimals);
        let whole = text.parse::<i128>().ok();
        write!(text, "e{exponent}").map_err(|_| NOT_A_NUMBER)?;
        let value: f64 = text.parse().map_err(|_| NOT_A_NUMBER)?;
        if value.is_infinite() || (value == 0.0 && whole != Some(0)) {
            return Err("is outside the range of double precision. Use another unit.");
        }
        let short = whole.filter(|whole| whole.unsigned_abs() < 10_u128.pow(30));
        let digits = short.map(|whole| Exact::new(whole, exponent));
        Ok((Number { value, digits: digits.unwrap_or_default() }, libm::exp10(exponent.into())))
    }
}

struct Scanner<'a> {
    rest: &'a str,
    decimal: Decimal,
    found: Quantity,
}

impl<'a> Scanner<'a> {
    fn new(text: &'a str, decimal: Decimal) -> Self {
        Self { rest: text, decimal, found: Quantity::default() }
    }

    /// A number on its own, and one unit in its last place.
    fn plain(&mut self) -> Option<(Number, f64)> {
        self.mantissa().ok()?.scaled(self.exponent().ok()?.unwrap_or(0)).ok()
    }

    fn quantity(&mut self) -> Result<(), Fault> {
        self.found.plus_minus = self.take("±");
        let bracketed = self.take("(");
        let value = self.mantissa()?;
        let mut terms = Vec::new();
        while self.take("(") {
            let u = self.mantissa()?;
            terms.push((
                Digits { decimals: if u.decimals == 0 { value.decimals } else { u.decimals }, ..u },
                None,
            ));
            self.expect(")")?;
        }
        let concise = !terms.is_empty();
        let own = self.exponent()?;
        let mut shared = if concise { own } else { None };
        while !concise && self.take("±") {
            self.found.plus_minus = true;
            let u = self.mantissa()?;
            let reads_as_shared = u.digits.starts_with('0') || self.rest.trim_start().starts_with('×');
            let exponent = self.exponent()?;
            if own.is_none() && exponent.is_some() && reads_as_shared {
                return Err("has an exponent that may or may not apply to the value. Write it as in \
                            (6.674 ± 0.001)e-11, or give each number its own.");
            }
            terms.push((u, exponent));
            let _ = ["(stat)", "(stat.)", "(syst)", "(syst.)", "(sys)"].iter().any(|name| self.take(name));
        }
        if bracketed {
            if terms.is_empty() || concise {
                return Err(
                    "is in brackets. Give --exclude for its study if it is only indicative; or remove them, with a minus \
                            sign if it is negative.",
                );
            }
            self.expect(")")?;
            shared = self.exponent()?;
        }
        self.found.percent = self.take("%");
        if !self.rest.trim().is_empty() {
            return Err(NOT_A_NUMBER);
        }
        let shared = shared.unwrap_or(0);
        let exponent = shared + own.filter(|_| !concise).unwrap_or(0);
        (self.found.number, self.found.step) = value.scaled(exponent)?;
        for (u, exponent) in terms {
            self.found.components.push(u.scaled(shared + exponent.unwrap_or(0))?.0.value);
        }
        Ok(())
    }

    fn mantissa(&mut self) -> Result<Digits, Fault> {
        let mut digits = String::with_capacity(32) + self.sign();
        self.rest = self.rest.trim_start();
        let first = self.digits();
        digits += first;
        if (1..=3).contains(&first.len()) && !first.starts_with('0') {
            let between = [' ', self.decimal.other().symbol()];
            while let Some((mark, group)) = self.group(&between, 3..=3) {
                self.found.marks.1 |= mark != ' ';
                digits += group;
            }
        }
        let whole = digits.len();
        if let Some(rest) = self.rest.strip_prefix(self.decimal.symbol()) {
            self.rest = rest;
            let mut last = self.digits();
            if last.is_empty() && self.decimal == Decimal::Comma {
                return Err(NOT_A_NUMBER);
            }
            self.found.marks.0 = true;
            digits += last;
            // The SI brochure lets the last group have four digits.
            while last.len() == 3
                && let Some((_, group)) = self.group(&[' '], 1..=4)
            {
                digits += group;
                last = group;
            }
        }
        if first.is_empty() && digits.len() == whole {
            return Err(NOT_A_NUMBER);
        }
        Ok(Digits { decimals: (digits.len() - whole) as i32, digits })
    }

    fn exponent(&mut self) -> Result<Option<i32>, Fault> {
        if self.take("×") {
            self.expect("10")?;
            // Pasting drops the raising: "× 10−11" is still clear, "× 103" is not.
            if !self.take("^") && !self.rest.trim_start().starts_with('-') {
                return Err("has a power of ten whose exponent is not marked. Write it as in 1.2e3.");
            }
        } else if !self.take("e") {
            return Ok(None);
        }
        let text = format!("{}{}", self.sign(), self.digits());
        text.parse::<i16>().map(|exponent| Some(exponent.into())).map_err(|_| NOT_A_NUMBER)
    }

    /// One of the characters `between`, then a run of digits of the given length.
    fn group(&mut self, between: &[char], length: RangeInclusive<usize>) -> Option<(char, &'a str)> {
        let (mark, (group, rest)) =
            (self.rest.chars().next()?, split_digits(self.rest.strip_prefix(between)?));
        length.contains(&group.len()).then(|| self.rest = rest).map(|()| (mark, group))
    }

    fn digits(&mut self) -> &'a str {
        let digits;
        (digits, self.rest) = split_digits(self.rest);
        digits
    }

    fn sign(&mut self) -> &'static str {
        if self.take("+") || !self.take("-") { "" } else { "-" }
    }

    fn take(&mut self, token: &str) -> bool {
        !self.rest.is_empty()
            && self.rest.trim_start().strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, token: &str) -> Result<(), Fault> {
        if self.take(token) { Ok(()) } else { Err(NOT_A_NUMBER) }
    }
}
