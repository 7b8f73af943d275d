//! The HTTP server.

mod api;
mod files;
mod guard;
mod listener;

use std::path::PathBuf;
use std::sync::Arc;

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router, middleware};
use serde_json::json;

use super::handle::Handle;
use super::queue::Refusal;
use super::stream::Feed;

pub use guard::{Guard, is_loopback};
pub use listener::Listener;

/// What the handlers share.
struct Server {
    guard: Guard,
    handle: Handle,
    feed: Feed,
    runs: PathBuf,
    /// Submissions are taken one at a time, which bounds the memory that they use.
    upload: tokio::sync::Mutex<()>,
}

type Shared = axum::extract::State<Arc<Server>>;

/// An error as the API gives it.
struct Problem(StatusCode, String);

impl From<Refusal> for Problem {
    fn from(refusal: Refusal) -> Self {
        let status = match refusal {
            Refusal::Invalid(_) => StatusCode::BAD_REQUEST,
            Refusal::Unknown(_) => StatusCode::NOT_FOUND,
            Refusal::Conflict(_) => StatusCode::CONFLICT,
            Refusal::Unavailable(_) => StatusCode::SERVICE_UNAVAILABLE,
        };
        Self(status, refusal.to_string())
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        (self.0, Json(json!({ "error": self.1 }))).into_response()
    }
}

pub async fn serve(listener: Listener, guard: Guard, handle: Handle, feed: Feed, runs: PathBuf) {
    let server = Arc::new(Server { guard, handle, feed, runs, upload: Default::default() });
    let router = Router::new()
        .route("/api/status", get(api::status))
        .route("/api/stream", get(api::stream))
        .route("/api/campaigns", get(api::campaigns).post(api::submit))
        .route("/api/campaigns/{id}", get(api::campaign))
        .route("/api/campaigns/{id}/abort", post(api::abort))
        .route("/api/continue", post(api::answer))
        .route("/api/pause", post(api::pause))
        .route("/metrics", get(api::metrics))
        .route("/runs/{id}/{*file}", get(files::run_file))
        .method_not_allowed_fallback(async || {
            Problem(StatusCode::METHOD_NOT_ALLOWED, "use GET to read, and POST to act".into())
        })
        .fallback(files::dashboard)
        .layer(middleware::from_fn_with_state(server.clone(), guard::check))
        .with_state(server);
    // It never returns: the listener waits out errors.
    let _ = axum::serve(listener, router).await;
}
