//! The log on standard error, for a terminal or for systemd's journal.

use std::fmt;
use std::io::{self, Write};

use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;

use super::exit::Failure;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Log {
    Warn,
    Info,
    Debug,
    #[value(alias = "trace")]
    Wire,
}

impl Log {
    /// `is_service`: whether the program is the daemon, whose log is read long after.
    pub fn start(self, is_service: bool) {
        let level = match self {
            Self::Warn => Level::WARN,
            Self::Info => Level::INFO,
            Self::Debug => Level::DEBUG,
            Self::Wire => Level::TRACE,
        };
        // Other crates' chatter would bury the wire, and could hold a token.
        let ours = Targets::new().with_targets(["quietzone", "wire"].map(|it| (it, level)));
        let lines = tracing_subscriber::fmt::layer().with_writer(io::stderr).with_ansi(false);
        let lines = lines.with_target(false).log_internal_errors(false);
        let lines = match self {
            _ if is_journal() => lines.event_format(Marked(priority)).boxed(),
            Self::Warn | Self::Info if !is_service => lines.event_format(Marked(gravity)).boxed(),
            _ => lines.boxed(),
        };
        tracing_subscriber::registry().with(lines).with(ours).init();
    }
}

/// The variable is inherited, so it counts only if it names the device and inode of our stream.
fn is_journal() -> bool {
    let named = std::env::var("JOURNAL_STREAM").ok();
    let ours = nix::sys::stat::fstat(io::stderr()).ok();
    named.zip(ours).is_some_and(|(named, it)| named == format!("{}:{}", it.st_dev, it.st_ino))
}

/// The journal takes a line's syslog priority from its first three characters.
fn priority(level: Level) -> &'static str {
    match level {
        Level::ERROR => "<3>",
        Level::WARN => "<4>",
        Level::INFO => "<6>",
        _ => "<7>",
    }
}

/// As the terminal's other messages begin.
fn gravity(level: Level) -> &'static str {
    match level {
        Level::ERROR => "error: ",
        Level::WARN => "warning: ",
        _ => "",
    }
}

/// Lines with a mark for their level and no time: the journal keeps its own, and an operator needs none.
struct Marked(fn(Level) -> &'static str);

impl<S, N> FormatEvent<S, N> for Marked
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut out: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        let (mut text, mark) = (String::new(), self.0(*event.metadata().level()));
        context.format_fields(Writer::new(&mut text), event)?;
        text.lines().try_for_each(|line| writeln!(out, "{mark}{line}"))
    }
}

/// Makes each line of the message that ends the program, which is printed next, an error in the
/// journal.
pub fn prioritised(mut failure: Failure) -> Failure {
    if is_journal() {
        let priority = priority(Level::ERROR);
        let (Failure::Failed(message) | Failure::BadInput(message)) = &mut failure;
        *message = message.replace('\n', &format!("\n{priority}"));
        let _ = write!(io::stderr(), "{priority}");
    }
    failure
}
