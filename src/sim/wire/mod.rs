//! Serves an emulator over a pseudo-terminal, loopback TCP or memory, and injects the faults
//! that belong to the wire rather than to a protocol.

use std::io;
use std::path::Path;

use quietzone_drivers::link::Endpoint;
use tokio::time::Instant;

use super::faults::Faults;

/// A protocol over a simulated device. It does no I/O: replies are appended to `out`.
pub trait Emulator: Send + 'static {
    /// A client has connected, or opened the port.
    fn opened(&mut self, _out: &mut Vec<u8>) {}
    /// Bytes have arrived, split anywhere.
    fn receive(&mut self, bytes: &[u8], out: &mut Vec<u8>);
    /// When `wake` should next be called.
    fn wake_at(&self) -> Option<Instant> {
        None
    }
    /// The time that `wake_at` named has come.
    fn wake(&mut self, _out: &mut Vec<u8>) {}
    /// The device has restarted.
    fn power_cycle(&mut self, out: &mut Vec<u8>);
}

/// A running emulator. It serves one client at a time, and ends when this is dropped.
pub struct Served {
    /// Where a driver finds it.
    pub endpoint: Endpoint,
}

/// Serves inside this process, which works on the virtual clock. Two axes on one port bring two
/// sets of faults.
pub fn in_process(_name: &str, _emulator: Box<dyn Emulator>, _faults: Vec<Faults>) -> Served {
    todo!()
}

/// Serves on a free loopback port.
pub async fn on_tcp(_emulator: Box<dyn Emulator>, _faults: Vec<Faults>) -> io::Result<Served> {
    todo!()
}

/// Serves on a pseudo-terminal behind the symbolic link `link`, as udev names a USB adapter.
pub fn on_pty(
    _link: &Path,
    _emulator: Box<dyn Emulator>,
    _faults: Vec<Faults>,
) -> io::Result<Served> {
    todo!()
}
