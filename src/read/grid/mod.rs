//! From the bytes of a file to one grid of cells, each with what a person sees of it.

mod cells;
pub mod corrections;
pub mod delimited;
pub mod packed;
pub mod text;
pub mod workbook;

pub use self::cells::{
    Cell, Grid, Look, MAX_CELLS, MAX_COLUMNS, Row, SAMPLED_BYTES, SAMPLED_ROWS, check_cells,
};
