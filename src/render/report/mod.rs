//! The report: one HTML page that needs no other file, no script and no network.

mod along;
mod charts;
mod curve;
mod densities;
mod document;
mod ellipses;
mod forest;
mod further;
mod plotted;
mod ranks;
mod record;
mod result;
mod runs;
mod scatter;
mod series;
mod trend;

pub use self::charts::{plot, plot_names};
pub use self::document::page;
