//! Tables to hand on: with numbers as numbers, as CSV files, a workbook or a LaTeX document.

mod csv;
mod latex;
mod xlsx;

pub use self::csv::csv;
pub use self::latex::latex;
pub use self::xlsx::xlsx;
