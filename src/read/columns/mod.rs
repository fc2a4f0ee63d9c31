//! From rows of cells to a table with headings, and to what each of its columns holds.

mod advice;
mod alternatives;
pub mod assign;
pub mod content;
mod doubts;
pub mod header;
pub mod heading;
mod headless;
pub mod keys;
pub mod layout;
pub mod ncb;
pub mod sheet;
pub mod source;
mod suspects;
pub mod understand;
mod values;
pub mod view;
pub mod words;
