//! Plots as SVG. Each carries its own colours and font, so it can be cut out of the page and used alone.

mod axis;
mod canvas;
mod frame;
mod label;
mod picture;
pub mod rows;
pub mod style;
mod window;

pub use self::axis::Axis;
pub use self::canvas::{Anchor, Canvas, Point};
pub use self::frame::Frame;
pub use self::label::{shorten, symbol, text_width};
pub use self::picture::{Chart, Key, Picture, Width};
pub use self::window::Window;
