//! How a table is to be read.

use super::row::SettingKind::{Number, Table, Text};
use super::row::{Row, append, choice, choices, flag, list, number, put, text};
use crate::error::Result;
use crate::read::{self, DateOrder, Decimal, Repeats, Separator};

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
    .essential()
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
        "Leave this study out of the consensus; it keeps its degree of equivalence. LABEL@NAME does so in one group or separate outcome",
    )
    .repeatable()
    .essential()
    .sets(|input, value| append(&mut input.options.exclude, Ok([read::label(value)]))),
    Row::new("include", Text, "LABEL", "This row is a study and counts, though it is hidden, marked, excluded in the file or looks like a summary")
        .repeatable()
        .sets(|input, value| append(&mut input.options.include, Ok([read::label(value)]))),
    Row::new("correct", Text, "LINE:COLUMN=TEXT", "Read this text in place of one cell of the file, as in 4:3=0.2, and say so. The headings of a program's columns are line 1")
        .repeatable()
        .sets(|input, value| append(&mut input.options.correct, Ok([value.to_owned()]))),
    Row::new(
        "column",
        Text,
        "ROLE:HEADING",
        "Read the column with this heading or number in this role, as in x:Age or U_k=2:3. The other columns are not used",
    )
    .repeatable()
    .sets(|input, value| append(&mut input.options.column, Ok([value.to_owned()]))),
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
    .sets(|input, value| append(&mut input.options.outcome_names, list(value, name))),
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
        "The text encoding, such as windows-1252 or shift_jis [default: UTF-8, or that of a byte-order mark]",
    )
    .sets(|input, value| put(&mut input.options.encoding, text(value))),
    Row::new(
        "sheet",
        Text,
        "NAME",
        "The sheet of a workbook that holds the results [default: the only one with a table]",
    )
    .sets(|input, value| put(&mut input.options.sheet, name(value))),
    Row::choice::<Repeats>(
        "repeats",
        "MEANING",
        "What a label means that stands in several rows; replicates also reads mean,sd,n",
    )
    .essential()
    .sets(|input, value| put(&mut input.options.repeats, choice::<Repeats>(value))),
    Row::new(
        "resolution",
        Number,
        "D",
        "The resolution of the replicates of each outcome, or one for all; it adds D^2 / 12 to the variance",
    )
    .list()
    .repeatable()
    .sets(|input, value| append(&mut input.options.resolution, list(value, number))),
    Row::flag("paired", "Replicates with equal numbers were measured together, and so show the correlations")
        .sets(|input, value| put(&mut input.options.paired, flag(value))),
    Row::flag("pool-repeatability", "Give every mean of replicates the uncertainty s_r / sqrt(n) from the readings of all, taken as known")
        .excludes("paired")
        .sets(|input, value| put(&mut input.options.pool_repeatability, flag(value))),
    Row::new(
        "limits-level",
        Number,
        "P",
        "The probability that the table's lower and upper limits cover, such as 0.95",
    )
    .sets(|input, value| put(&mut input.options.limits_level, number(value))),
    Row::flag("average-sides", "Use the mean of the two sides of an asymmetric uncertainty")
        .sets(|input, value| put(&mut input.options.average_sides, flag(value))),
    Row::flag("log-ratios", "The values are ratios, with limits or the standard error of the logarithm: analyse their natural logarithms")
        .sets(|input, value| put(&mut input.options.log_ratios, flag(value))),
    Row::new(
        "covariate",
        Text,
        "NAME",
        "A column of numbers, dates or levels on which each outcome gets a slope",
    )
    .repeatable()
    .essential()
    .sets(|input, value| input.add_covariate(value, false)),
    Row::new("factor", Text, "NAME", "A covariate whose cells are levels, even if they are numbers")
        .repeatable()
        .sets(|input, value| input.add_covariate(value, true)),
    Row::new(
        "at",
        Text,
        "NAME=VALUE",
        "The value of a covariate at which the consensus holds [default: its mean, or its first level]",
    )
    .repeatable()
    .sets(|input, value| append(&mut input.options.at, Ok([value.to_owned()]))),
    Row::choice::<DateOrder>(
        "date-order",
        "ORDER",
        "The order of day, month and year in dates such as 03/02/2011 [default: found from the column]",
    )
    .sets(|input, value| put(&mut input.options.date_order, choice::<DateOrder>(value))),
    Row::new(
        "between",
        Table,
        "FILE",
        "A second table with the correlations between studies (study_a,study_b,r) or their shared sources (study,source,u)",
    )
    .essential(),
    Row::new("uncertainty-table", Table, "FILE", "A second table with further terms of the certified values' uncertainty (outcome,source,u)")
        .needs_posterior(),
    Row::new("by", Text, "COLUMN", "Make each of this column's values, such as a level or a frequency, a problem of its own")
        .essential()
        .sets(|input, value| put(&mut input.options.by, name(value))),
    Row::flag("studies-only", "Where a JSON record stands in place of the table, take its studies and not its settings"),
    Row::flag("read-only", "Fit nothing: say how the table is read, and why it would be refused")
        .sets(|input, value| put(&mut input.options.read_only, flag(value))),
    Row::new(
        "input-name",
        Text,
        "NAME",
        "What results and messages call the table [default: the name of its file]",
    )
    .sets(|input, value| put(&mut input.name, text(value))),
];

impl Input {
    /// A column may be named both as a covariate and as a factor.
    fn add_covariate(&mut self, name: &str, is_factor: bool) -> Result<()> {
        let (options, name) = (&mut self.options, read::label(name));
        let is_known = options.covariates.contains(&name) && (is_factor || options.factors.contains(&name));
        append(&mut options.factors, Ok(is_factor.then(|| name.clone())))?;
        append(&mut options.covariates, Ok((!is_known).then_some(name)))
    }

    pub(super) fn check(&self) -> Result<()> {
        self.options.check()
    }
}

/// A label or a name, in the form that it would have in a file.
fn name(value: &str) -> Result<String> {
    text(value).map(|text| read::label(&text))
}

choices!(Separator {
    "tab" => Tab, "semicolon" => Semicolon, "bar" => Bar, "comma" => Comma, "aligned" => Aligned, "space" => Space
});
choices!(Decimal { "point" => Point, "comma" => Comma });
choices!(Repeats { "independent" => Independent, "same-laboratory" => SameLaboratory, "replicates" => Replicates });
choices!(DateOrder { "dmy" => Dmy, "mdy" => Mdy, "ymd" => Ymd });
