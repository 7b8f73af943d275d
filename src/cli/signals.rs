//! Ctrl-C and its kin.

use std::time::{Duration, Instant};

use tokio::signal::unix::{SignalKind, signal};

use super::exit::{self, Failure};
use crate::campaign::Control;

/// A signal often comes twice at once, to a process and to its group.
const ECHO: Duration = Duration::from_secs(2);

/// A control that a signal stops. It is watched on a thread of its own, which nothing can delay.
pub fn control() -> Result<Control, Failure> {
    let control = Control::default();
    watch(control.clone())
        .map_err(|why| Failure::failed(format!("cannot watch for Ctrl-C: {why}")))?;
    Ok(control)
}

fn watch(control: Control) -> std::io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    let _context = runtime.enter();
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    let mut quit = signal(SignalKind::quit())?;
    // Caught and left unanswered, so that a closed terminal does not cost the night.
    drop(signal(SignalKind::hangup())?);
    let listen = async move {
        let mut first = None;
        loop {
            tokio::select! {
                _ = interrupt.recv() => {}
                _ = terminate.recv() => {}
                _ = quit.recv() => {}
            }
            control.stop();
            if first.get_or_insert_with(Instant::now).elapsed() > ECHO {
                exit::tell(
                    "error: ended at once. See that the axes are at rest and that RF is off",
                );
                std::process::exit(1);
            }
        }
    };
    std::thread::Builder::new().spawn(move || runtime.block_on(listen)).map(drop)
}
