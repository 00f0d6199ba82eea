//! What is counted while a kernel runs.

use std::cell::{Cell, RefCell};

#[derive(Debug, Default)]
pub(crate) struct Meter {
    /// For each [`Conversion`](super::Conversion), the vectors that have left their loop for a fix-up.
    pub fix_ups: [Cell<usize>; 2],
    /// For a profile, an entry for each of the kernel's regions; else none.
    pub calls: RefCell<Vec<CallReading>>,
}

/// What one call has done so far.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct CallReading {
    pub seconds: f64,
    /// Whether it has taken the general power.
    pub is_slow: bool,
}
