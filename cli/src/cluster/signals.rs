//! Ctrl-C and SIGTERM, as a request to stop in good order.

use std::io;

use inforce_coordinator::RunError;
use tokio::runtime::Runtime;

/// A runtime that uses only the thread that drives it.
pub fn runtime() -> Result<Runtime, RunError> {
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(RunError::system("set up the network"))
}

/// Calls `stop` on the first signal. If it returns false, having nothing left to stop, or if a second signal
/// comes, the process ends at once.
pub fn on_stop(stop: impl FnOnce() -> bool + Send + 'static) -> Result<(), RunError> {
    let runtime = runtime()?;
    let mut signals =
        runtime.block_on(async { Signals::new() }).map_err(RunError::system("watch for signals"))?;
    let watch = move || {
        runtime.block_on(signals.next());
        if stop() {
            runtime.block_on(signals.next());
        }
        std::process::exit(1);
    };
    std::thread::Builder::new().spawn(watch).map(drop).map_err(RunError::system("start a thread"))
}

#[cfg(unix)]
struct Signals([tokio::signal::unix::Signal; 2]);

#[cfg(unix)]
impl Signals {
    fn new() -> io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        Ok(Self([signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?]))
    }

    async fn next(&mut self) {
        let [interrupt, terminate] = &mut self.0;
        tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
    }
}

#[cfg(windows)]
struct Signals(tokio::signal::windows::CtrlC);

#[cfg(windows)]
impl Signals {
    fn new() -> io::Result<Self> {
        tokio::signal::windows::ctrl_c().map(Self)
    }

    async fn next(&mut self) {
        self.0.recv().await;
    }
}
