//! Scripted devices for driver tests. They need no task, and work on the virtual clock.

use std::collections::VecDeque;
use std::io;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll};

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use crate::link::{Endpoint, Stream};

/// A device that expects exactly these commands, in order, and gives these replies.
#[derive(Clone, Debug)]
pub(crate) struct Transcript(Arc<Mutex<Script>>);

#[derive(Debug)]
struct Script {
    steps: VecDeque<(Vec<u8>, Vec<u8>)>,
    unread: VecDeque<u8>,
    /// Whether any write earns the next reply.
    lenient: bool,
    /// The most bytes that one read returns.
    piece: usize,
}

impl Transcript {
    /// Commands and replies carry their terminators. An empty command means that the device speaks
    /// unasked, and an empty reply that it says nothing. The script runs on across connections.
    pub fn new(steps: &[(impl AsRef<[u8]>, impl AsRef<[u8]>)]) -> Self {
        Self::of(owned(steps), false, usize::MAX)
    }

    /// The same device with some replies damaged or replaced by noise, and all of them split. It
    /// takes any command, since a driver that is misled will leave the script.
    pub fn damaged(steps: &[(impl AsRef<[u8]>, impl AsRef<[u8]>)]) -> BoxedStrategy<Self> {
        const HARD: [&str; 14] = [
            "",
            "-",
            "1e999",
            "nan",
            "inf",
            "-1e308",
            "99999999999999999999",
            "\r\n",
            "\u{e9}",
            "\u{20ac}",
            ",",
            ":",
            " ",
            "0",
        ];
        let noise = prop_oneof![
            vec(any::<u8>(), 0..60),
            select(&HARD[..]).prop_map(|text| text.as_bytes().to_vec())
        ];
        let cut = prop_oneof![0..4usize, 0..200usize];
        let wounds = vec((any::<Index>(), any::<Index>(), cut, noise), 1..4);
        let mut steps = owned(steps);
        steps.push(Default::default());
        let damaged = (wounds, 1..40usize).prop_map(move |(wounds, piece)| {
            let mut steps = steps.clone();
            for (step, place, cut, noise) in wounds {
                let reply = &mut step.get_mut(&mut steps).1;
                let from = place.index(reply.len() + 1);
                reply.splice(from..reply.len().min(from + cut), noise);
            }
            Self::of(steps, true, piece)
        });
        damaged.boxed()
    }

    fn of(steps: Vec<(Vec<u8>, Vec<u8>)>, lenient: bool, piece: usize) -> Self {
        let script = Script { steps: steps.into(), unread: VecDeque::new(), lenient, piece };
        Self(Arc::new(Mutex::new(script)))
    }

    /// The same device, with replies that come `piece` bytes at a time.
    pub fn in_pieces(self, piece: usize) -> Self {
        self.0.lock().unwrap().piece = piece;
        self
    }

    /// Where a driver finds it.
    pub fn endpoint(&self) -> Endpoint {
        let device = self.clone();
        let dial = move || Ok(Box::new(device.clone()) as Box<dyn Stream>);
        Endpoint::InProcess("transcript".to_owned(), Arc::new(dial))
    }

    /// Fails if a command was never sent.
    #[track_caller]
    pub fn finish(self) {
        let script = self.0.lock().unwrap();
        let left: Vec<_> =
            script.steps.iter().map(|step| step.0.escape_ascii().to_string()).collect();
        assert!(left.is_empty(), "never sent: {left:?}");
    }
}

/// Settings for a property test that runs the same `cases` every time.
pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Runs `test` on the virtual clock, from a test that is not async.
pub(crate) fn on_virtual_clock<T>(test: impl Future<Output = T>) -> T {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    builder.enable_time().start_paused(true).build().unwrap().block_on(test)
}

fn owned(steps: &[(impl AsRef<[u8]>, impl AsRef<[u8]>)]) -> Vec<(Vec<u8>, Vec<u8>)> {
    steps.iter().map(|(command, reply)| (command.as_ref().into(), reply.as_ref().into())).collect()
}

impl Script {
    /// Gives the replies whose commands are complete.
    fn answer(&mut self) {
        while self.steps.front().is_some_and(|(command, _)| command.is_empty()) {
            self.unread.extend(self.steps.pop_front().unwrap().1);
        }
    }

    fn hear(&mut self, mut bytes: &[u8]) {
        self.answer();
        while !bytes.is_empty() {
            let Some((command, _)) = self.steps.front_mut() else {
                assert!(self.lenient, "sent \"{}\" after the end", bytes.escape_ascii());
                return;
            };
            let count = bytes.len().min(command.len());
            if bytes[..count] == command[..count] {
                command.drain(..count);
                bytes = &bytes[count..];
            } else {
                let (sent, expected) = (bytes.escape_ascii(), command.escape_ascii());
                assert!(self.lenient, "sent \"{sent}\" in place of \"{expected}\"");
                command.clear();
                bytes = &[];
            }
            self.answer();
        }
    }
}

impl AsyncRead for Transcript {
    fn poll_read(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let mut script = self.0.lock().unwrap();
        script.answer();
        let count = script.unread.len().min(script.piece).min(buffer.remaining());
        if count == 0 {
            // Only the reader's own next write can bring more, so there is nobody to wake it.
            return Poll::Pending;
        }
        buffer.put_slice(&script.unread.drain(..count).collect::<Vec<_>>());
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Transcript {
    fn poll_write(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.0.lock().unwrap().hear(bytes);
        Poll::Ready(Ok(bytes.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
