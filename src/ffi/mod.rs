//! The C interface. It translates and nothing else.
//!
//! The doc comments here become those of `include/mvrem.h`, so they are plain ASCII and speak of C. The rules
//! that hold for every function, which are also the safety contract of this module, open that header and are
//! kept in `cbindgen.toml`.

#![allow(unsafe_code, non_camel_case_types, rustdoc::broken_intra_doc_links, clippy::unit_arg)]
// Every exported function is unsafe as a whole, under that one contract. Only the files that touch a pointer or a
// register mark the places where they do.
#![allow(unsafe_op_in_unsafe_fn)]

mod float_env;
#[deny(unsafe_op_in_unsafe_fn)]
mod guard;
#[deny(unsafe_op_in_unsafe_fn)]
mod pointer;
mod prelude;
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
