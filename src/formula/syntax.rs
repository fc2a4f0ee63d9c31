//! Reads a formula into the steps that compute it.
//!
//! ```text
//! sum     = product { ("+" | "-") product }
//! product = signed { ("*" | "/") signed }
//! signed  = ("+" | "-") signed | atom [ "^" signed ]
//! atom    = number | name | "'" any name "'" | function "(" sum { "," sum } ")" | "(" sum ")"
//! ```

const MAX_BYTES: usize = 2_000;

/// Brackets, signs and powers within each other.
const MAX_DEPTH: usize = 32;

#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Unary(fn(f64) -> f64),
    Binary(fn(f64, f64) -> f64),
    Divide,
    Power,
    Atan2,
}
use Operation::{Atan2, Binary, Divide, Power, Unary};

const FUNCTIONS: [(&str, Operation); 9] = [
    ("exp", Unary(libm::exp)),
    ("ln", Unary(libm::log)),
    ("log10", Unary(libm::log10)),
    ("sqrt", Unary(f64::sqrt)),
    ("abs", Unary(f64::abs)),
    ("sin", Unary(libm::sin)),
    ("cos", Unary(libm::cos)),
    ("atan2", Atan2),
    ("hypot", Binary(libm::hypot)),
];
const SUMS: [(&str, Operation); 2] = [("+", Binary(|a, b| a + b)), ("-", Binary(|a, b| a - b))];
const PRODUCTS: [(&str, Operation); 2] = [("*", Binary(|a, b| a * b)), ("/", Divide)];

#[derive(Clone, Debug)]
pub enum Step {
    Number(f64),
    Name(String),
    /// With the way it is written. It takes the last one or two results.
    Apply(&'static str, Operation),
}

#[derive(Clone, Debug)]
pub struct Formula {
    pub text: String,
    /// In postfix order.
    pub(super) steps: Vec<Step>,
}

impl Formula {
    /// The error says what is wrong and where.
    pub fn read(text: &str) -> Result<Self, String> {
        if text.len() > MAX_BYTES {
            return Err(format!("the formula has more than {MAX_BYTES} bytes. Derive it in steps."));
        }
        let mut reader = Reader { rest: text, depth: 0, steps: Vec::new() };
        reader.sum()?;
        if !reader.rest.trim().is_empty() {
            return reader.expected("one of + - * / ^");
        }
        Ok(Self { text: text.trim().to_owned(), steps: reader.steps })
    }

    /// The quantities that it names, as often as it does.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.steps.iter().filter_map(|step| if let Step::Name(name) = step { Some(&name[..]) } else { None })
    }
}

/// Whether a formula can hold it without quotes.
pub fn is_plain_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_alphabetic() || c == '_') && name.chars().all(is_of_name)
}

fn is_of_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

struct Reader<'a> {
    rest: &'a str,
    depth: usize,
    steps: Vec<Step>,
}

type Read = Result<(), String>;

impl<'a> Reader<'a> {
    fn sum(&mut self) -> Read {
        self.chain(SUMS, |reader| reader.chain(PRODUCTS, Self::signed))
    }

    fn chain(&mut self, operators: [(&'static str, Operation); 2], operand: fn(&mut Self) -> Read) -> Read {
        operand(self)?;
        while let Some((sign, operation)) = operators.into_iter().find(|(sign, _)| self.take(sign)) {
            operand(self)?;
            self.steps.push(Step::Apply(sign, operation));
        }
        Ok(())
    }

    /// Every recursion passes through here.
    fn signed(&mut self) -> Read {
        if self.depth > MAX_DEPTH {
            return Err(format!("the formula is nested more than {MAX_DEPTH} deep. Derive it in steps."));
        }
        self.depth += 1;
        if self.take("-") {
            self.signed()?;
            self.steps.push(Step::Apply("-", Unary(|a| -a)));
        } else if self.take("+") {
            self.signed()?;
        } else {
            self.atom()?;
            if self.take("^") {
                self.signed()?;
                self.steps.push(Step::Apply("^", Power));
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn atom(&mut self) -> Read {
        if self.take("(") {
            self.sum()?;
            return self.require(")");
        }
        if self.take("'") {
            let name = self.take_while(|c| c != '\'');
            self.steps.push(Step::Name(name.to_owned()));
            return self.require("'");
        }
        if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            return self.number();
        }
        match self.take_while(is_of_name) {
            "" => return self.expected("a number, a name or a bracket"),
            name if self.take("(") => return self.call(name),
            name => self.steps.push(Step::Name(name.to_owned())),
        }
        Ok(())
    }

    fn number(&mut self) -> Read {
        let mut last = ' ';
        let text = self.take_while(|c| {
            let follows_e = matches!(std::mem::replace(&mut last, c), 'e' | 'E');
            is_of_name(c) || c == '.' || (follows_e && matches!(c, '+' | '-'))
        });
        let Some(number) = text.parse::<f64>().ok().filter(|number| number.is_finite()) else {
            return Err(format!(
                "{text:?} is not a number. Write a product with *, and put a name that begins with a digit in single \
                 quotes."
            ));
        };
        self.steps.push(Step::Number(number));
        Ok(())
    }

    fn call(&mut self, name: &str) -> Read {
        let Some((name, operation)) = FUNCTIONS.into_iter().find(|(known, _)| *known == name) else {
            let known = FUNCTIONS.map(|(known, _)| known).join(", ");
            return Err(format!("there is no function {name:?}. Give one of {known}."));
        };
        self.sum()?;
        if !matches!(operation, Unary(_)) {
            self.require(",")?;
            self.sum()?;
        }
        self.steps.push(Step::Apply(name, operation));
        self.require(")")
    }

    /// Skips spaces, and the sign if it is next.
    fn take(&mut self, sign: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(sign).map(|rest| self.rest = rest).is_some()
    }

    fn take_while(&mut self, belongs: impl FnMut(char) -> bool) -> &'a str {
        let (all, rest) = (self.rest, self.rest.trim_start_matches(belongs));
        self.rest = rest;
        &all[..all.len() - rest.len()]
    }

    fn require(&mut self, sign: &str) -> Read {
        if self.take(sign) { Ok(()) } else { self.expected(&format!("{sign:?}")) }
    }

    fn expected<T>(&self, what: &str) -> Result<T, String> {
        Err(match self.rest.trim() {
            "" => format!("the formula ends where it needs {what}."),
            rest => format!("the formula needs {what} before {:?}.", format!("{rest:.20}")),
        })
    }
}
