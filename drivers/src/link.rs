//! A byte stream to an instrument, over a serial port or TCP.
//!
//! The link owns the receive buffer, so a read that is cut short by its deadline, or dropped,
//! loses nothing.

mod shared;
#[cfg(test)]
mod tests;

mod ports;

use std::fmt;
use std::future::poll_fn;
use std::io;
use std::str::FromStr;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::time::{Instant, timeout_at};
use tokio_serial::SerialPortBuilderExt;

use crate::{Error, ErrorKind, Result};

pub(crate) use shared::SharedStream;

pub use ports::{SerialPort, serial_ports};

/// The longest reply accepted. A trace of 100,001 points as text is under 2 MB.
pub const MAX_REPLY_BYTES: usize = 4 << 20;

/// Anything that a link can run over.
pub trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

/// Opens a stream inside this process, so that a driver can meet an emulator on the virtual clock.
pub type Dial = Arc<dyn Fn() -> io::Result<Box<dyn Stream>> + Send + Sync>;

/// Where an instrument is.
#[derive(Clone)]
#[non_exhaustive]
pub enum Endpoint {
    /// The path of a serial port.
    Serial(String),
    /// `HOST:PORT`.
    Tcp(String),
    /// A name, and the way to open it.
    InProcess(String, Dial),
}

impl FromStr for Endpoint {
    type Err = String;

    /// Reads `tcp://HOST:PORT` or the path of a serial port.
    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        match text.split_once("://") {
            Some((scheme, address)) if scheme.eq_ignore_ascii_case("tcp") => Self::tcp(address),
            None if !text.is_empty() => Ok(Self::Serial(text.to_owned())),
            _ => Err(format!(
                "\"{text}\" is not a port. Write it like \"/dev/ttyUSB0\" or \"tcp://192.0.2.7:23\""
            )),
        }
    }
}

impl Endpoint {
    /// Reads `HOST:PORT`.
    pub fn tcp(address: &str) -> Result<Self, String> {
        match address.rsplit_once(':') {
            Some((host, port))
                if !host.is_empty() && !host.contains('/') && port.parse::<u16>().is_ok() =>
            {
                Ok(Self::Tcp(address.to_owned()))
            }
            _ => Err(format!(
                "\"{address}\" is not a host and a port. Write it like \"192.0.2.7:5025\""
            )),
        }
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Serial(name) | Self::Tcp(name) | Self::InProcess(name, _)) = self;
        f.write_str(name)
    }
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A serial line's handshake.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FlowControl {
    /// No handshake.
    None,
    /// In software.
    XonXoff,
    /// In hardware.
    RtsCts,
}

/// How a serial port is set up. Frames are always 8N1. Other endpoints ignore this.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SerialLine {
    /// Bits per second.
    pub baud: u32,
    /// The handshake.
    pub flow_control: FlowControl,
}

impl Default for SerialLine {
    fn default() -> Self {
        Self { baud: 115_200, flow_control: FlowControl::None }
    }
}

/// A connection that can be closed and opened again.
pub struct Link {
    endpoint: Endpoint,
    line: SerialLine,
    stream: SharedStream,
    received: Vec<u8>,
}

impl Drop for Link {
    fn drop(&mut self) {
        self.close();
    }
}

impl Link {
    /// A closed link.
    pub fn new(endpoint: Endpoint, line: SerialLine) -> Self {
        let stream = SharedStream::new(endpoint.clone());
        Self { endpoint, line, stream, received: Vec::new() }
    }

    /// A way to write to this link, now and after reopening, while another task is reading it.
    pub(crate) fn side_door(&self) -> SharedStream {
        self.stream.clone()
    }

    /// Where it leads.
    pub fn endpoint(&self) -> &Endpoint {
        &self.endpoint
    }

    /// False before `open`, after `close`, and once a hang-up has been seen.
    pub fn is_open(&self) -> bool {
        self.stream.is_open()
    }

    /// Opens it afresh. The old connection closes first, as many instruments serve one client only.
    pub async fn open(&mut self, deadline: Instant) -> Result<()> {
        self.close();
        let stream = match &self.endpoint {
            Endpoint::Serial(path) => open_serial_patiently(path, self.line, deadline).await?,
            Endpoint::Tcp(address) => {
                let opened = open_tcp(address, deadline).await;
                Box::new(opened.map_err(|cause| unreachable(address, &cause))?)
            }
            Endpoint::InProcess(name, dial) => dial().map_err(|cause| unreachable(name, &cause))?,
        };
        tracing::trace!(target: "wire", "{} opened", self.endpoint);
        self.stream.replace(Some(stream));
        Ok(())
    }

    /// Closes it and forgets unread input.
    pub fn close(&mut self) {
        self.stream.replace(None);
        self.received.clear();
    }

    /// Writes `bytes`. It does not flush, because that blocks the thread on a serial port.
    pub async fn send(&mut self, bytes: &[u8], deadline: Instant) -> Result<()> {
        self.stream.send(bytes, deadline).await.inspect_err(|_| self.close())
    }

    /// The bytes before the next one of `terminators`, which is consumed.
    pub async fn read_until(&mut self, terminators: &[u8], deadline: Instant) -> Result<Vec<u8>> {
        let mut searched = 0;
        loop {
            if let Some(at) =
                self.received[searched..].iter().position(|byte| terminators.contains(byte))
            {
                let mut line: Vec<u8> = self.received.drain(..=searched + at).collect();
                line.pop();
                return Ok(line);
            }
            searched = self.received.len();
            self.fill(deadline).await?;
        }
    }

    /// The next line that is not blank, trimmed. CR, LF or both may end it.
    pub async fn read_line(&mut self, deadline: Instant) -> Result<String> {
        loop {
            let bytes = self.read_until(b"\r\n", deadline).await?;
            let text = String::from_utf8_lossy(&bytes);
            let line = text.trim_matches(|c: char| c.is_whitespace() || c == '\0');
            if !line.is_empty() {
                return Ok(line.to_owned());
            }
        }
    }

    /// Exactly `count` bytes, whatever they are.
    pub async fn read_exact(&mut self, count: usize, deadline: Instant) -> Result<Vec<u8>> {
        self.peek(count, deadline).await?;
        Ok(self.received.drain(..count).collect())
    }

    /// The next `count` bytes, left unread.
    pub async fn peek(&mut self, count: usize, deadline: Instant) -> Result<&[u8]> {
        if count > MAX_REPLY_BYTES {
            return Err(self.too_long());
        }
        while self.received.len() < count {
            self.fill(deadline).await?;
        }
        Ok(&self.received[..count])
    }

    /// Takes all input until the line has been silent for `quiet`.
    pub async fn drain(&mut self, quiet: Duration, deadline: Instant) -> Result<Vec<u8>> {
        loop {
            match self.fill(deadline.min(Instant::now() + quiet)).await {
                Ok(()) => {}
                Err(error) if error.kind() == ErrorKind::Timeout => {
                    return Ok(std::mem::take(&mut self.received));
                }
                Err(error) => return Err(error),
            }
        }
    }

    /// The input that has arrived by now, left unread. It does not wait.
    pub(crate) async fn arrived(&mut self) -> Result<&[u8]> {
        if self.received.len() > MAX_REPLY_BYTES {
            return Err(self.too_long());
        }
        if let Poll::Ready(filled) = poll_fn(|context| Poll::Ready(self.poll_fill(context))).await {
            filled?;
        }
        Ok(&self.received)
    }

    async fn fill(&mut self, deadline: Instant) -> Result<()> {
        if self.received.len() > MAX_REPLY_BYTES {
            return Err(self.too_long());
        }
        // A device that never stops talking would otherwise outrun the timer. The margin lets a
        // reply that came in time be read even if this process was slow to look.
        if Instant::now() > deadline + Duration::from_secs(1) {
            return Err(self.silent());
        }
        match timeout_at(deadline, poll_fn(|context| self.poll_fill(context))).await {
            Ok(filled) => filled,
            Err(_) => Err(self.silent()),
        }
    }

    fn poll_fill(&mut self, context: &mut Context<'_>) -> Poll<Result<()>> {
        self.stream.poll_append(context, &mut self.received).map_err(|error| {
            self.close();
            error
        })
    }

    pub(crate) fn silent(&self) -> Error {
        let message = format!(
            "{} did not answer in time. Check that it is switched on, that the driver and baud rate suit it, and that no other program is using it",
            self.endpoint
        );
        Error::new(ErrorKind::Timeout, message)
    }

    fn too_long(&mut self) -> Error {
        self.close();
        let message = format!(
            "{} sent a reply longer than the limit of {} MiB. Check that it is the instrument that the config names",
            self.endpoint,
            MAX_REPLY_BYTES >> 20
        );
        Error::new(ErrorKind::Garbled, message)
    }
}

fn unreachable(name: &str, cause: &io::Error) -> Error {
    let message = format!(
        "cannot reach {name} ({cause}). Check that it is switched on, and its cable and address"
    );
    Error::new(ErrorKind::Disconnected, message)
}

async fn open_tcp(address: &str, deadline: Instant) -> io::Result<TcpStream> {
    let stream = timeout_at(deadline, TcpStream::connect(address)).await??;
    // Nagle's algorithm would hold a query back for 40 ms after each command.
    stream.set_nodelay(true)?;
    Ok(stream)
}

/// A port stays locked for a moment after its last user has gone, or while udev probes it.
async fn open_serial_patiently(
    path: &str,
    line: SerialLine,
    deadline: Instant,
) -> Result<Box<dyn Stream>> {
    let deadline = deadline.min(Instant::now() + Duration::from_secs(1));
    loop {
        match open_serial(path, line) {
            Err(error) if error.kind() == ErrorKind::Busy && Instant::now() < deadline => {
                tokio::time::sleep(Duration::from_millis(50)).await;
            }
            opened => return opened,
        }
    }
}

fn open_serial(path: &str, line: SerialLine) -> Result<Box<dyn Stream>> {
    let flow_control = match line.flow_control {
        FlowControl::None => serialport::FlowControl::None,
        FlowControl::XonXoff => serialport::FlowControl::Software,
        FlowControl::RtsCts => serialport::FlowControl::Hardware,
    };
    let opened = tokio_serial::new(path, line.baud).flow_control(flow_control).open_native_async();
    opened.map(|port| Box::new(port) as Box<dyn Stream>).map_err(|error| {
        let (kind, why) = match error.kind() {
            // The serialport crate reports a locked port as `NoDevice`.
            serialport::ErrorKind::NoDevice if std::path::Path::new(path).exists() => {
                (ErrorKind::Busy, "another program is using it. Close that program".to_owned())
            }
            serialport::ErrorKind::Io(io::ErrorKind::PermissionDenied) => (
                ErrorKind::Disconnected,
                "permission denied. Add this user to the group `dialout`, and log in again"
                    .to_owned(),
            ),
            _ => (
                ErrorKind::Disconnected,
                format!("{error}. Check the cable; `quietzone ports` lists the serial ports"),
            ),
        };
        Error::new(kind, format!("cannot open {path}: {why}"))
    })
}
