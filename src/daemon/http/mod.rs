//! The HTTP server.

mod api;
mod dashboard;
mod guard;
mod listener;
mod media;
mod page;
mod problem;
mod runs;
mod server;

use std::sync::Arc;

use axum::http::StatusCode;
use axum::routing::{get, post};
use axum::{Router, middleware};

use super::handle::Handle;
use super::stream::Feed;
use problem::Problem;
use server::Server;

pub use guard::Guard;
pub use listener::Listener;

pub async fn serve(listener: Listener, guard: Guard, handle: Handle, feed: Feed) {
    let guard = Arc::new(guard);
    let server = Arc::new(Server::new(guard.clone(), handle, feed));
    let router = Router::new()
        .route("/api/status", get(api::status))
        .route("/api/stream", get(api::stream))
        .route("/api/campaigns", get(api::campaigns).post(api::submit))
        .route("/api/campaigns/{id}", get(api::campaign))
        .route("/api/campaigns/{id}/abort", post(api::abort))
        .route("/api/campaigns/{id}/remove", post(api::remove))
        .route("/api/campaigns/{id}/repeat", post(api::repeat))
        .route("/api/results", get(runs::search))
        .route("/api/aim", post(api::aim))
        .route("/api/commission", post(api::commission))
        .route("/api/continue", post(api::answer))
        .route("/api/pause", post(api::pause))
        .route("/metrics", get(api::metrics))
        .route("/runs/{id}/{*file}", get(runs::file))
        .route("/runs/results.csv", get(runs::table))
        .route("/runs/{archive}", get(runs::archive))
        .method_not_allowed_fallback(async || {
            Problem(StatusCode::METHOD_NOT_ALLOWED, "use GET to read, and POST to act".into())
        })
        .fallback(dashboard::file)
        .layer(middleware::from_fn_with_state(guard, guard::check))
        .with_state(server);
    listener.serve(router).await;
}
