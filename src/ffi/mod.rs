//! The C interface. It translates and nothing else.
//!
//! The doc comments here become those of `include/mvrem.h`, so they are plain ASCII and speak of C. The rules
//! that hold for every function, which are also the safety contract of this module, open that header and are
//! kept in `cbindgen.toml`.

#![allow(unsafe_code, non_camel_case_types, rustdoc::broken_intra_doc_links)]

mod convert;
mod float_env;
mod guard;
mod pointer;
mod types;

// The header follows this order, which the blank lines keep from being sorted.
mod version;

mod error;

mod spec;

mod parts;

mod links;

mod consistency;

mod model;

mod options;

mod progress;

mod chain;

mod draws;

mod summary;

mod joint_summary;

mod equivalence;

mod estimate;

mod settings;

mod columns;

mod analysis;

mod audit;

mod warnings;
