//! What the handlers share.

use std::sync::Arc;

use tokio::sync::{Mutex, Semaphore};

use super::guard::Guard;
use crate::daemon::entry::Campaign;
use crate::daemon::handle::Handle;
use crate::daemon::queue::Refusal;
use crate::daemon::stream::Feed;

/// Each takes a thread, and compressing must leave a core to the rig.
const MAX_ARCHIVES: usize = 2;

pub struct Server {
    pub guard: Arc<Guard>,
    pub handle: Handle,
    pub feed: Feed,
    /// Submissions are taken one at a time, which bounds the memory that they use.
    pub upload: Mutex<()>,
    pub archives: Arc<Semaphore>,
}

pub type Shared = axum::extract::State<Arc<Server>>;

impl Server {
    pub fn new(guard: Arc<Guard>, handle: Handle, feed: Feed) -> Self {
        let archives = Arc::new(Semaphore::new(MAX_ARCHIVES));
        Self { guard, handle, feed, upload: Mutex::default(), archives }
    }

    pub fn find(&self, id: &str) -> Result<Campaign, Refusal> {
        let id = id.parse().map_err(|_| Refusal::Unknown("a campaign's id is a number".into()))?;
        self.handle.board.snapshot().queue.get(id).cloned()
    }
}
