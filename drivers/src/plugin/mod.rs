//! Plug-ins: programs in any language that read one JSON request to a line, and answer each with one.
//! `docs/reference/plugins.md` has the protocol. The one for an axis is in `motion`.

mod answer;
mod receiver;
mod source;
mod talk;

use std::path::PathBuf;
use std::time::Duration;

pub(crate) use answer::Answer;
pub(crate) use talk::{Conversation, Greeting, STARTING, Talk};

use crate::link::Endpoint;
use crate::process::Resident;
use crate::receiver::Receiver;
use crate::source::SignalSource;
use crate::units::Dbm;

/// The program that plays `role`. It is run without a shell, in `folder`.
pub fn endpoint(words: Vec<String>, folder: PathBuf, role: &str) -> Endpoint {
    let name = format!("the plug-in `{}`", answer::plain(&words.join(" "), usize::MAX));
    Endpoint::Program(Resident::new(name, words, folder, role))
}

/// A plug-in as the analyzer. It is allowed `timeout`, and `point` for each point that it reads.
pub fn receiver(endpoint: Endpoint, point: Duration, timeout: Duration) -> Box<dyn Receiver> {
    Box::new(receiver::Plugin::new(Conversation::new(endpoint, timeout), point))
}

/// A plug-in as the generator. With no `level`, it keeps its own.
pub fn generator(
    endpoint: Endpoint,
    level: Option<Dbm>,
    settle: Duration,
    timeout: Duration,
) -> Box<dyn SignalSource> {
    Box::new(source::Plugin::new(
        Conversation::new(endpoint, timeout),
        "generator",
        level,
        None,
        settle,
    ))
}

/// A plug-in that sets the channel of a device, and its state if it has a `first` one.
pub fn device(
    endpoint: Endpoint,
    first: Option<String>,
    settle: Duration,
    timeout: Duration,
) -> Box<dyn SignalSource> {
    Box::new(source::Plugin::new(
        Conversation::new(endpoint, timeout),
        "device",
        None,
        first,
        settle,
    ))
}
