//! The server-sent event stream.
//!
//! Each part of the board is encoded once for all viewers, and only when it has changed. A viewer
//! is sent the latest of each part, so one that falls behind skips ahead and has no backlog.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Bytes;
use futures_util::{Stream, StreamExt, stream};
use serde::Serialize;
use tokio::sync::watch;

use super::board::{Board, Live};
use super::status::Status;

/// The least time between updates.
const PACE: Duration = Duration::from_millis(400);
/// The longest silence, so that a viewer can tell a quiet daemon from a lost one.
const HEARTBEAT: Duration = Duration::from_secs(4);

type Frames = [Bytes; 5];

#[derive(Clone)]
pub struct Feed(Arc<watch::Sender<Frames>>);

impl Feed {
    pub fn start(board: Arc<Board>) -> Self {
        let mut shown = board.snapshot();
        let feed = Self(Arc::new(watch::Sender::new(encode(&shown, None))));
        let sender = feed.0.clone();
        tokio::spawn(async move {
            loop {
                board.changed().await;
                let live = board.snapshot();
                sender.send_modify(|frames| *frames = encode(&live, Some((&shown, frames))));
                shown = live;
                tokio::time::sleep(PACE).await;
            }
        });
        feed
    }

    pub fn viewers(&self) -> usize {
        self.0.receiver_count()
    }

    /// Everything at once, and then what changes.
    pub fn view(&self) -> impl Stream<Item = Result<Bytes, Infallible>> + use<> {
        let mut latest = self.0.subscribe();
        latest.mark_changed();
        let batches =
            stream::unfold((latest, Frames::default()), |(mut latest, sent)| async move {
                let woken = tokio::time::timeout(HEARTBEAT, latest.changed()).await;
                if matches!(woken, Ok(Err(_))) {
                    return None;
                }
                let frames = latest.borrow_and_update().clone();
                let news = frames.iter().zip(&sent).filter(|(new, old)| new != old);
                let mut news: Vec<_> = news.map(|(new, _)| new.clone()).collect();
                if news.is_empty() {
                    news.push(Bytes::from_static(b"event: ping\ndata: null\n\n"));
                }
                Some((stream::iter(news), (latest, frames)))
            });
        batches.flatten().map(Ok)
    }
}

fn encode(live: &Live, before: Option<(&Live, &Frames)>) -> Frames {
    let kept = |at: usize, same: fn(&Live, &Live) -> bool| {
        before.filter(|(old, _)| same(old, live)).map(|(_, frames)| frames[at].clone())
    };
    [
        kept(0, |a, b| a.queue == b.queue)
            .unwrap_or_else(|| frame("campaigns", &live.queue.campaigns)),
        kept(1, |a, b| a.events == b.events).unwrap_or_else(|| frame("events", &*live.events)),
        kept(2, |a, b| Arc::ptr_eq(&a.plot.earlier, &b.plot.earlier))
            .unwrap_or_else(|| frame("cuts", &*live.plot.earlier)),
        frame("cut", &live.plot.cut),
        frame("status", &Status::of(live)),
    ]
}

/// JSON has no raw line breaks, so no text in it can end the frame.
fn frame(name: &str, data: &impl Serialize) -> Bytes {
    let json = serde_json::to_string(data).unwrap_or_else(|_| "null".to_owned());
    format!("event: {name}\ndata: {json}\n\n").into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_stalled_viewer_skips_to_the_latest_and_a_quiet_daemon_pings() {
        let board = Arc::new(Board::default());
        let view = Feed::start(board.clone()).view();
        let mut view =
            Box::pin(view.map(|frame| String::from_utf8(frame.unwrap().into()).unwrap()));
        let first: Vec<_> = view.by_ref().take(5).collect().await;
        assert!(first[4].starts_with("event: status\ndata: {\"state\":\"idle\""), "{first:?}");
        for number in 0..1000 {
            board.log("info", format!("line\n\n{number}"));
            tokio::time::sleep(2 * PACE).await;
        }
        let events = view.next().await.unwrap();
        assert!(events.contains(r"line\n\n999") && !events.contains(r"line\n\n899"));
        assert_eq!(events.lines().count(), 3);
        assert_eq!(view.next().await.unwrap(), "event: ping\ndata: null\n\n");
    }
}
