//! The server-sent event stream.
//!
//! Each part of the board is encoded once for all viewers, and only when it has changed. A viewer
//! is sent the latest of each part, so one that falls behind skips ahead and has no backlog.

use std::convert::Infallible;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::time::Duration;

use axum::body::Bytes;
use futures_util::{Stream, StreamExt, stream};
use serde::Serialize;
use serde_json::json;
use tokio::sync::watch;

use super::board::{Board, Live};
use super::queue::Queue;
use super::{choices, describe};

/// The least time between updates.
const PACE: Duration = Duration::from_millis(400);
/// The longest silence, so that a viewer can tell a quiet daemon from a lost one.
const HEARTBEAT: Duration = Duration::from_secs(4);
/// A campaign that could not start is shown until so many others have ended.
const RECENT: usize = 20;

/// The events, in the order of `Frames`.
pub const EVENTS: [&str; 6] = ["campaigns", "queue", "events", "cuts", "cut", "status"];
/// Those that a viewer gets who names none.
pub const USUAL: &str = "campaigns,events,cuts,cut,status";

type Frames = [Bytes; EVENTS.len()];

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

    /// The events in the list `names` at once, and then those that change.
    pub fn view(&self, names: &str) -> impl Stream<Item = Result<Bytes, Infallible>> + use<> {
        let wanted = EVENTS.map(|event| names.split(',').any(|name| name == event));
        let mut latest = self.0.subscribe();
        latest.mark_changed();
        let batches =
            stream::unfold((latest, Frames::default()), move |(mut latest, sent)| async move {
                let woken = tokio::time::timeout(HEARTBEAT, latest.changed()).await;
                if matches!(woken, Ok(Err(_))) {
                    return None;
                }
                let frames = latest.borrow_and_update().clone();
                let news = (0..EVENTS.len()).filter(|&at| wanted[at] && frames[at] != sent[at]);
                let mut news: Vec<_> = news.map(|at| frames[at].clone()).collect();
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
    let same_queue = |a: &Live, b: &Live| Arc::ptr_eq(&a.queue, &b.queue);
    [
        kept(0, same_queue).unwrap_or_else(|| frame("campaigns", &live.queue.campaigns)),
        kept(1, same_queue).unwrap_or_else(|| frame("queue", &in_brief(&live.queue))),
        kept(2, |a, b| a.events == b.events).unwrap_or_else(|| frame("events", &*live.events)),
        kept(3, |a, b| Arc::ptr_eq(&a.plot.earlier, &b.plot.earlier))
            .unwrap_or_else(|| frame("cuts", &*live.plot.earlier)),
        frame("cut", &live.plot.cut),
        frame("status", &describe::status(live)),
    ]
}

/// What a page needs of the queue, however many campaigns have ended.
fn in_brief(queue: &Queue) -> serde_json::Value {
    let waiting: Vec<_> = queue.campaigns.iter().filter(|it| !it.state.is_over()).collect();
    let past = queue.past();
    let last = past.iter().find(|campaign| campaign.verdict.is_some());
    let failed: Vec<_> = past.iter().take(RECENT).filter(|it| it.could_not_start()).collect();
    let mut results = DefaultHasher::new();
    past.iter().for_each(|campaign| (campaign.id, &campaign.result_written).hash(&mut results));
    json!({
        "waiting": waiting,
        "last": last,
        "failed": failed,
        "past": past.len(),
        "revision": format!("{:x}", results.finish()),
        "choices": choices::offered(queue),
    })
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
        let view = Feed::start(board.clone()).view(USUAL);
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
