//! Plots as SVG. Each carries its own colours and font, so it can be cut out of the page and used alone.

mod axis;
mod canvas;
mod chart;
mod frame;
mod label;
mod rows;
mod style;
mod window;

pub use self::axis::Axis;
pub use self::canvas::*;
pub use self::chart::{Chart, Key};
pub use self::frame::Frame;
pub use self::label::{shorten, symbol, text_width};
pub use self::rows::{Bar, Plot, Row, is_shortened};
pub use self::style::*;
pub use self::window::Window;
