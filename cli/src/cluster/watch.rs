//! Notices when the workers that a run started have all ended, so that it does not wait for them in vain.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use inforce_coordinator::Stopper;

/// It stops looking when dropped.
pub struct Watch {
    _keeps_looking: mpsc::Sender<()>,
}

impl Watch {
    /// Calls `all_ended` every `interval`, until it gives a reason.
    pub fn start(
        stopper: Stopper,
        interval: Duration,
        mut all_ended: impl FnMut() -> Option<String> + Send + 'static,
    ) -> Self {
        let (_keeps_looking, dropped) = mpsc::channel();
        std::thread::spawn(move || {
            while dropped.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                if let Some(reason) = all_ended() {
                    return stopper.expect_no_more_workers(reason);
                }
            }
        });
        Self { _keeps_looking }
    }
}
