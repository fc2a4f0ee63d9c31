//! What the text, the report and the plots show.

use super::row::SettingKind::Text;
use super::row::{Row, append, choice, flag, list, put, text};
use crate::{Prior, Sampler};

#[derive(Clone, Debug, Default)]
pub struct Output {
    pub title: Option<String>,
    pub verbose: bool,
    pub overlay_samplers: Vec<Sampler>,
    pub overlay_priors: Vec<Prior>,
}

pub(super) const ROWS: &[Row<Output>] = &[
    Row::new("title", Text, "TEXT", "The heading of the text, the report and the saved tables")
        .essential()
        .sets(|output, value| put(&mut output.title, text(value))),
    Row::flag("verbose", "Also show the posterior of every variable with its diagnostics, the run, and every row and column of the tables")
        .essential()
        .sets(|output, value| put(&mut output.verbose, flag(value))),
    Row::choice::<Sampler>(
        "overlay-sampler",
        "LIST",
        "Run these samplers too, and draw them into the densities and rank plots",
    )
    .list()
    .repeatable()
    .needs_posterior()
    .sets(|output, value| append(&mut output.overlay_samplers, list(value, choice))),
    Row::choice::<Prior>("overlay-prior", "LIST", "The same for these priors")
        .list()
        .repeatable()
        .needs_posterior()
        .sets(|output, value| append(&mut output.overlay_priors, list(value, choice))),
];
