//! Order statistics, R-hat, effective sample sizes and Monte Carlo errors: functions of plain slices.
//!
//! The definitions are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), "Rank-normalization,
//! folding, and localization: an improved R-hat for assessing convergence of MCMC", Bayesian Analysis 16.
//! Where they leave a choice, it is made as in the R package `posterior` 1.4, with NaN for its `NA`.
//!
//! Draws must be finite, and there must be between 1 and 2³² − 1 of them.

mod chains;
mod density;
mod ess;
mod fourier;
mod indicator;
mod mcse;
mod moments;
mod quantiles;
mod ranks;
mod rhat;
mod sort;
mod statistics;
mod sub_chains;
mod sums;
#[cfg(test)]
mod tests;

pub use density::{Support, kernel_density};
pub use mcse::mcse_quantile;
pub use moments::{Standardiser, covariance};
pub use quantiles::Sorted;
pub use ranks::{NormalScores, rank_histogram};
pub use statistics::{Layout, Statistics, Workspace};
pub use sub_chains::SubChains;
