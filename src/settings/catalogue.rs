//! The settings of all topics in one list.
//!
//! It is made at compile time and names no setter, so a program that only words a message does not link every estimator.

use super::row::{Row, Setting};
use super::{certificate, input, model, output, reference, results, sampling};

/// Room for the settings, and how many there are.
struct List([Setting; 128], usize);

static LIST: List = List([input::ROWS[0].setting; _], 0)
    .under("Input", input::ROWS)
    .under("Model", model::ROWS)
    .under("Sampling", sampling::ROWS)
    .under("Results", results::ROWS)
    .under("Reference value", reference::ROWS)
    .under("Certificate", certificate::ROWS)
    .under("Output", output::ROWS);

pub static ALL: &[Setting] = LIST.0.split_at(LIST.1).0;

impl List {
    const fn under<T>(mut self, topic: &'static str, mut rows: &[Row<T>]) -> Self {
        while let [row, rest @ ..] = rows {
            self.0[self.1] = row.setting;
            self.0[self.1].topic = topic;
            (self.1, rows) = (self.1 + 1, rest);
        }
        self
    }
}
