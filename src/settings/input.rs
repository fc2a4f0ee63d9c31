//! How a table is to be read.

use super::row::SettingKind::{Number, Table, Text};
use super::row::{Choice, Row, append, choice, list, number, put, text};
use crate::error::Result;
use crate::read::{self, Decimal, Separator};

#[derive(Clone, Debug, Default)]
pub struct Input {
    /// What results and messages call the table. It may be empty.
    pub name: String,
    pub options: read::Options,
}

pub(super) const ROWS: &[Row<Input>] = &[
    Row::new(
        "correlation",
        Number,
        "R",
        "The within-study correlation to assume where one is needed and not reported",
    )
    .sets(|input, value| put(&mut input.options.correlation, number(value))),
    Row::new(
        "correlation-table",
        Table,
        "FILE",
        "A second table with the within-study correlations, such as study,outcome1,outcome2,r",
    ),
    Row::new(
        "coverage-factor",
        Number,
        "K",
        "k for the expanded uncertainties (U, ±) that state none; 1 if they are standard uncertainties",
    )
    .sets(|input, value| put(&mut input.options.coverage_factor, number(value))),
    Row::new(
        "exclude",
        Text,
        "LABEL",
        "Leave this study out of the consensus; it keeps its degree of equivalence",
    )
    .repeatable()
    .sets(|input, value| append(&mut input.options.exclude, Ok([value.to_owned()]))),
    Row::new(
        "columns",
        Text,
        "HEADINGS",
        "Headings for all the columns, in place of the file's: study,x1,u1. Write _ to skip a column",
    )
    .list()
    .repeatable()
    .sets(|input, value| append(&mut input.options.columns, list(value, text))),
    Row::new(
        "outcome-names",
        Text,
        "NAMES",
        "Names for the outcomes: SBP,DBP. For a file in long form, its outcomes in the order wanted",
    )
    .list()
    .repeatable()
    .sets(|input, value| append(&mut input.options.outcome_names, list(value, text))),
    Row::new(
        "outcome-units",
        Text,
        "UNITS",
        "The unit of each outcome, or one for all. Nothing is converted",
    )
    .list()
    .repeatable()
    .sets(|input, value| append(&mut input.options.outcome_units, list(value, text))),
    Row::choice::<Separator>(
        "separator",
        "SEPARATOR",
        "What stands between the cells [default: found from the file]",
    )
    .sets(|input, value| put(&mut input.options.separator, choice::<Separator>(value))),
    Row::choice::<Decimal>(
        "decimal",
        "MARK",
        "The decimal mark; the other mark then groups thousands [default: found from the file]",
    )
    .sets(|input, value| put(&mut input.options.decimal, choice::<Decimal>(value))),
    Row::new(
        "encoding",
        Text,
        "NAME",
        "The text encoding, such as shift_jis [default: UTF-8, UTF-16 or windows-1252, found from the file]",
    )
    .sets(|input, value| put(&mut input.options.encoding, text(value))),
    Row::new(
        "input-name",
        Text,
        "NAME",
        "What results and messages call the table [default: the name of its file]",
    )
    .sets(|input, value| put(&mut input.name, text(value))),
];

impl Input {
    pub(super) fn check(&self) -> Result<()> {
        self.options.check()
    }
}

impl Choice for Separator {
    fn all() -> Vec<Self> {
        Self::ALL.into()
    }

    fn name(self) -> &'static str {
        self.name()
    }
}

impl Choice for Decimal {
    fn all() -> Vec<Self> {
        Self::ALL.into()
    }

    fn name(self) -> &'static str {
        self.name()
    }
}
