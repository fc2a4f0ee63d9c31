//! The report: one HTML page that needs no other file, no script and no network.

mod along;
mod densities;
mod document;
mod ellipses;
mod figures;
mod forest;
mod plotted;
mod ranks;
mod record;
mod result;
mod runs;
mod trend;

pub use self::document::page;
pub use self::figures::{plot, plot_names};
