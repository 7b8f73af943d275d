//! The daemon: one rig, a queue that survives restarts, an HTTP API and a dashboard.
//!
//! The scheduler's thread owns the queue and the disk, and gives each execution of a run a thread
//! of its own. Both write what they know to the board. One async thread serves the board to
//! viewers and to systemd, and passes orders back. A stop goes straight to the engine.

mod admission;
pub(crate) mod aiming;
mod archive;
mod board;
mod choices;
pub(crate) mod client;
pub(crate) mod demo;
mod describe;
mod ending;
mod engine;
pub(crate) mod entry;
mod error;
mod handle;
mod host;
mod http;
mod launch;
mod metrics;
mod notify;
mod outbound;
mod pace;
mod plot;
mod queue;
mod recovery;
pub(crate) mod results;
mod rig;
mod scheduler;
mod search;
pub(crate) mod status;
mod store;
mod stream;
pub(crate) mod submission;
mod summary;
mod systemd;
pub(crate) mod time;

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use tokio::signal::unix::{SignalKind, signal};

use crate::config::RigFile;
use board::Board;
pub(crate) use error::Error;
use handle::Handle;
use http::Guard;
use notify::Notifier;
use store::Store;
use submission::Submission;

const REFRESH_EVERY: Duration = Duration::from_secs(2);

/// What the command line adds to the config.
#[derive(Default)]
pub(crate) struct Overrides {
    pub listen: Option<SocketAddr>,
    pub state_directory: Option<PathBuf>,
    /// Queued at the start, unless the queue already has work.
    pub first: Option<Submission>,
}

/// Serves until SIGTERM or SIGINT. `announce` gets the dashboard's address once it answers.
pub(crate) fn serve(
    config: &Path,
    overrides: Overrides,
    announce: impl FnOnce(&str),
) -> Result<(), Error> {
    let file = RigFile::load(config)?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let outcome = runtime.block_on(run(file, overrides, announce));
    // A webhook that hangs must not hold up the exit.
    runtime.shutdown_background();
    outcome
}

async fn run(
    file: RigFile,
    overrides: Overrides,
    announce: impl FnOnce(&str),
) -> Result<(), Error> {
    let RigFile { rig, daemon: settings, document } = file;
    let address = overrides.listen.map_or_else(|| settings.listen(&document), Ok)?;
    let token = settings.token(&document, address)?;
    let recipients = settings.recipients(&document)?;
    let directory =
        overrides.state_directory.unwrap_or_else(|| settings.state_directory(&document));
    let source = rig::Rig::new(document, &rig)?;

    // All that can fail comes before the scheduler, which may move the rig at once.
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    // A terminal that is closed must not end a night's work.
    let _ignored = signal(SignalKind::hangup())?;
    let (store, mut queue) = Store::open(&directory)?;
    let stored = queue.clone();
    let found = recovery::recover(&store, &mut queue)?;
    // If it cannot be saved, the same is found again at the next start.
    if let Some(Err(why)) = (queue != stored).then(|| store.save(&queue)) {
        tracing::warn!("{why}");
    }
    drop(stored);
    let listener = http::Listener::bind(address)?;
    let url = listener.url();
    let guard = Guard::new(token, &settings.hosts, listener.port());

    let board = Arc::new(Board::new(&rig));
    if found > 0 {
        let words = format!(
            "The queue did not know {found} of the runs, which are listed again from their folders. If it was lost, so were the campaigns that waited, and any zero set by aiming"
        );
        board.log("warning", words);
    }
    let (notifier, deliveries) = Notifier::start(recipients, settings.url, &board);
    let (handle, mut ended) = Handle::start(store, queue, source, board.clone(), notifier)?;
    if let Some(first) = overrides.first.filter(|_| board.snapshot().unfinished() == 0) {
        handle.submit(first, None).await.map_err(|refusal| Error::Refused(refusal.to_string()))?;
    }
    handle.warn_of_obstacles();
    let feed = stream::Feed::start(board.clone());
    tokio::spawn(refresh_for_viewers(handle.clone(), feed.clone()));
    tokio::spawn(http::serve(listener, guard, handle.clone(), feed));
    tracing::info!("Serving {url}, with the queue and the runs in {}", directory.display());
    announce(&url);
    tokio::spawn(systemd::attend(handle.clone()));

    let broken = || Error::Failed("the queue failed unexpectedly. Start the daemon again".into());
    tokio::select! {
        _ = terminate.recv() => {}
        _ = interrupt.recv() => {}
        _ = &mut ended => return Err(broken()),
    }
    handle.shut_down();
    systemd::stopping();
    ended.await.map_err(|_| broken())?;
    deliveries.finish().await;
    tracing::info!("Stopped");
    Ok(())
}

/// A page that stays open asks for nothing, and must still see a result that was made again.
async fn refresh_for_viewers(handle: Handle, feed: stream::Feed) {
    loop {
        tokio::time::sleep(REFRESH_EVERY).await;
        if feed.viewers() > 0 && handle.refresh().await.is_err() {
            return;
        }
    }
}
