//! Tests of the `mvrem` command, in one program so that they are linked once.

mod audit;
mod certificate;
mod common;
#[expect(dead_code)]
#[path = "../api/common.rs"]
mod data;
mod files;
mod general;
mod methods;
mod model_faults;
mod pilot;
mod reopened;
mod report;
mod results;
mod saved;
mod separately;
mod statuses;
mod study;
mod text;
mod verdicts;
