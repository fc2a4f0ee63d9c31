//! The general model against `tests/data/general.csv`.
