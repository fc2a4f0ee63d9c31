//! What follows from the reference value: further terms of its uncertainty, and functions of it.

use super::reference::require_one_unit;
use super::row::Row;
use super::row::SettingKind::Text;
use crate::error::{Error, ErrorKind, Result, refuse};
use crate::formula::Formula;
use crate::limits::MAX_LABEL_BYTES;
use crate::model::{Spec, Term};
use crate::read::{term, with_uncertainty};

/// Formulas and constants together.
const MAX_NAMES: usize = 100;

#[derive(Clone, Debug, Default)]
pub struct Certificate {
    /// They are added to every outcome.
    pub terms: Vec<Term>,
    pub formulas: Vec<(String, Formula)>,
    /// Each with its value and its standard uncertainty.
    pub constants: Vec<(String, [f64; 2])>,
}

pub(super) const ROWS: &[Row<Certificate>] = &[
    Row::new(
        "add-uncertainty",
        Text,
        "NAME=U",
        "Give a certified value with this further standard uncertainty, as in homogeneity=0.012 or stability=0.5%",
    )
    .repeatable()
    .needs_posterior()
    .sets(Certificate::add_term),
    Row::new(
        "derive",
        Text,
        "NAME=FORMULA",
        "Also give a function of the outcomes, as in ratio=x1/x2, with + - * / ^ exp ln log10 sqrt abs sin cos atan2 hypot pi",
    )
    .repeatable()
    .needs_posterior()
    .sets(Certificate::add_formula),
    Row::new("constant", Text, "NAME=VALUE(U)", "A constant of the formulas with its standard uncertainty, as in m=190.9605915(14)")
        .repeatable()
        .needs("derive")
        .sets(Certificate::add_constant),
];

impl Certificate {
    fn add_term(&mut self, text: &str) -> Result<()> {
        let (source, size) = named(text, "homogeneity=0.012")?;
        if self.terms.iter().any(|term| term.source == source) {
            refuse!(InvalidArgument, "{source:?} is given twice. Keep one.");
        }
        term(source, size).map(|term| self.terms.push(term))
    }

    fn add_formula(&mut self, text: &str) -> Result<()> {
        let (name, formula) = self.newly_named(text, "ratio=x1/x2")?;
        let formula = Formula::read(formula).map_err(|why| Error::new(ErrorKind::InvalidArgument, why))?;
        self.formulas.push((name, formula));
        Ok(())
    }

    fn add_constant(&mut self, text: &str) -> Result<()> {
        let (name, value) = self.newly_named(text, "m=190.9605915(14)")?;
        with_uncertainty(value).map(|value| self.constants.push((name, value)))
    }

    fn newly_named<'a>(&self, text: &'a str, example: &str) -> Result<(String, &'a str)> {
        let (name, rest) = named(text, example)?;
        if name == "pi" || self.names().any(|known| known == name) {
            refuse!(InvalidArgument, "the name {name:?} is taken. Choose another.");
        }
        if self.names().count() == MAX_NAMES {
            refuse!(LimitExceeded, "there may be {MAX_NAMES} formulas and constants. Give fewer.");
        }
        Ok((name.to_owned(), rest))
    }

    /// Refuses terms that cannot be added to all these outcomes.
    pub fn check_outcomes(&self, outcomes: &[(&Spec, usize)]) -> Result<()> {
        let has_amount = self.terms.iter().any(|term| !term.is_percent);
        require_one_unit("add-uncertainty", "an --uncertainty-table", if has_amount { outcomes } else { &[] })
    }

    /// Those of the constants and the formulas.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let constants = self.constants.iter().map(|(name, _)| &name[..]);
        constants.chain(self.formulas.iter().map(|(name, _)| &name[..]))
    }
}

fn named<'a>(text: &'a str, example: &str) -> Result<(&'a str, &'a str)> {
    match text.split_once('=').map(|(name, rest)| (name.trim(), rest.trim())) {
        Some((name, rest)) if (1..=MAX_LABEL_BYTES).contains(&name.len()) => Ok((name, rest)),
        _ => refuse!(InvalidArgument, "\"{text:.80}\" has no name. Give one, as in {example}."),
    }
}
