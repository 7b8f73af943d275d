//! A program as a power sensor: it is run for each reading, and prints a level in dBm.

use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use async_trait::async_trait;
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::process::{Child, Command};

use super::{Carrier, PowerSensor, Trace, is_plausible};
use crate::scpi::reply::{self, excerpt};
use crate::units::{Dbm, Hertz, Seconds};
use crate::{Error, ErrorKind, Identity, Readback, Result};

/// The most that a program may print for one reading, on each of its two outputs.
const MAX_OUTPUT_BYTES: u64 = 1 << 20;

pub(super) struct Program {
    words: Vec<String>,
    folder: PathBuf,
    timeout: Duration,
    frequency: Option<Hertz>,
}

/// A program that is killed with everything it started, unless it has been waited for.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(leader) = self.0.id().and_then(|id| i32::try_from(id).ok())
            && let Err(cause) = killpg(Pid::from_raw(leader), Signal::SIGKILL)
        {
            tracing::debug!("cannot kill process group {leader}: {cause}");
        }
    }
}

impl Program {
    pub fn new(words: Vec<String>, folder: PathBuf, timeout: Duration) -> Self {
        Self { words, folder, timeout, frequency: None }
    }

    /// The file to run: relative to the folder if its name has a `/`, and otherwise on the `PATH`.
    fn locate(&self) -> Result<PathBuf> {
        let name = self.words.first().map_or("", String::as_str);
        let places = if name.contains('/') {
            vec![self.folder.clone()]
        } else {
            std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect()
        };
        let files = places.iter().filter_map(|place| std::path::absolute(place.join(name)).ok());
        files.into_iter().find(|file| is_executable(file)).ok_or_else(|| {
            let what = "does not exist or is not executable. Check `command` under [analyzer]; a file beside the config is written like \"./read-power\"";
            self.error(ErrorKind::Refused, what)
        })
    }

    fn start(&self, frequency: Hertz) -> Result<Running> {
        let mut command = Command::new(self.locate()?);
        command.args(&self.words[1..]).env("QUIETZONE_FREQUENCY_HZ", format!("{:.0}", frequency.0));
        if !self.folder.as_os_str().is_empty() {
            command.current_dir(&self.folder);
        }
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).process_group(0);
        command.spawn().map(Running).map_err(|cause| {
            let what = format!("cannot be started ({cause}). Check that it runs by hand");
            self.error(ErrorKind::Disconnected, what)
        })
    }

    async fn finish(&self, Running(child): &mut Running) -> Result<Dbm> {
        let unreadable = |cause| self.error(ErrorKind::Garbled, format!("cannot be read: {cause}"));
        let outputs = tokio::try_join!(all_of(child.stdout.take()), all_of(child.stderr.take()));
        let (printed, complained) = outputs.map_err(unreadable)?;
        let status = child.wait().await.map_err(unreadable)?;
        if !status.success() {
            let why = excerpt(last_line(&complained));
            let what = format!("failed ({status}), saying {why}. Check that it runs by hand");
            return Err(self.error(ErrorKind::Garbled, what));
        }
        level(&printed).ok_or_else(|| {
            let line = excerpt(last_line(&printed));
            let what = format!("printed {line}. Its last line must be a level in dBm, like -47.25");
            self.error(ErrorKind::Garbled, what)
        })
    }

    fn error(&self, kind: ErrorKind, what: impl AsRef<str>) -> Error {
        Error::new(kind, format!("the command `{}` {}", self.words.join(" "), what.as_ref()))
    }
}

fn is_executable(file: &Path) -> bool {
    file.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
}

async fn all_of(pipe: Option<impl AsyncRead + Unpin>) -> io::Result<String> {
    let mut bytes = Vec::new();
    if let Some(pipe) = pipe
        && pipe.take(MAX_OUTPUT_BYTES + 1).read_to_end(&mut bytes).await? as u64 > MAX_OUTPUT_BYTES
    {
        let limit = MAX_OUTPUT_BYTES >> 20;
        return Err(io::Error::other(format!(
            "it printed more than the limit of {limit} MiB. It must print one level and exit"
        )));
    }
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

fn last_line(text: &str) -> &str {
    text.trim_end().lines().next_back().unwrap_or_default()
}

/// The level on the last line, with or without its unit.
pub(super) fn level(printed: &str) -> Option<Dbm> {
    let line = last_line(printed);
    reply::number(line).map(Dbm).or_else(|| line.parse().ok()).filter(|level| is_plausible(*level))
}

#[async_trait]
impl PowerSensor for Program {
    async fn connect(&mut self) -> Result<Identity> {
        self.locate()?;
        Ok(Identity { model: format!("Command `{}`", self.words.join(" ")), ..Identity::default() })
    }

    async fn disconnect(&mut self) {}

    async fn save(&mut self) -> Result<Readback> {
        Ok(Readback::new())
    }

    async fn restore(&mut self, _saved: &Readback) -> Result<()> {
        Ok(())
    }

    async fn configure(&mut self, frequency: Hertz) -> Result<Readback> {
        self.tune(frequency).await?;
        Ok([("frequency".to_owned(), frequency.to_string())].into())
    }

    async fn tune(&mut self, frequency: Hertz) -> Result<()> {
        self.frequency = Some(frequency);
        Ok(())
    }

    async fn find_carrier(&mut self, near: Hertz) -> Result<Option<Carrier>> {
        self.tune(near).await.map(|()| None)
    }

    async fn hold_alignment(&mut self, _hold: bool) -> Result<()> {
        Ok(())
    }

    async fn read(&mut self) -> Result<Dbm> {
        let untuned = || self.error(ErrorKind::Refused, "has not been given a frequency");
        let mut running = self.start(self.frequency.ok_or_else(untuned)?)?;
        tokio::time::timeout(self.timeout, self.finish(&mut running)).await.map_err(|_| {
            let what = format!(
                "did not finish within {}. It must print one level and exit; if it needs longer, raise `timeout` under [analyzer]",
                Seconds(self.timeout.as_secs_f64())
            );
            self.error(ErrorKind::Timeout, what)
        })?
    }

    async fn prepare_trace(&mut self, _: Duration, _: usize) -> Result<Option<Duration>> {
        Ok(None)
    }

    async fn trace(&mut self) -> Result<Trace> {
        Err(self.error(ErrorKind::Refused, "gives single readings, and no trace"))
    }
}
