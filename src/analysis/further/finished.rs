//! What a further result is computed from.

use std::sync::Arc;

use crate::analysis::fit::Fit;
use crate::settings::Settings;
use crate::tabular::Labels;
use crate::{Consistency, Options, Spec};

/// One fit, whose reference value still has its law.
pub struct Finished<'a> {
    pub spec: &'a Spec,
    pub settings: &'a Settings,
    /// Those of the settings, with the threads and the callback for this work.
    pub options: &'a Options,
    pub fit: &'a Fit,
    pub consistency: Option<Consistency>,
    pub labels: &'a Arc<Labels>,
}
