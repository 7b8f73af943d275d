//! The JSON API.

use std::time::Duration;

use axum::Json;
use axum::body::{Body, HttpBody};
use axum::extract::Path;
use axum::http::{StatusCode, header};
use axum::response::{AppendHeaders, IntoResponse};
use futures_util::StreamExt;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::{Problem, Server, Shared, files};
use crate::daemon::handle::Accepted;
use crate::daemon::queue::{Campaign, Refusal};
use crate::daemon::status::Overview;
use crate::daemon::submission;
use crate::report;

/// Half of the connections, so that viewers cannot crowd out an order to stop.
const MAX_VIEWERS: usize = super::listener::MAX_CONNECTIONS / 2;
const MAX_ANSWER_BYTES: usize = 1024;
const UPLOAD_TIME: Duration = Duration::from_secs(100);

type Reply<T> = Result<Json<T>, Problem>;

pub async fn status(server: Shared) -> Json<Overview> {
    Json(Overview::of(&server.handle.board.snapshot()))
}

pub async fn campaigns(server: Shared) -> Json<Vec<Campaign>> {
    Json(server.handle.board.snapshot().queue.campaigns.clone())
}

pub async fn campaign(server: Shared, Path(id): Path<String>) -> Reply<Value> {
    let campaign = find(&server, &id)?;
    let folder = server.runs.join(&campaign.folder);
    let summary = tokio::fs::read(folder.join(report::SUMMARY)).await.unwrap_or_default();
    let mut reply = json!(campaign);
    reply["summary"] = serde_json::from_slice(&summary).unwrap_or_default();
    reply["files"] = json!(files::list(&folder).await);
    Ok(Json(reply))
}

pub async fn submit(server: Shared, body: Body) -> Result<(StatusCode, Json<Accepted>), Problem> {
    let _turn = server.upload.lock().await;
    let submission = read(body, submission::MAX_BYTES, submission::too_large).await?;
    Ok((StatusCode::CREATED, Json(server.handle.submit(submission).await?)))
}

pub async fn answer(server: Shared, body: Body) -> Reply<Overview> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Answer {
        prompt: String,
    }
    let too_large = || format!("this request is over its limit of {MAX_ANSWER_BYTES} bytes");
    let Answer { prompt } = read(body, MAX_ANSWER_BYTES, too_large).await?;
    server.handle.order(move |scheduler| scheduler.answer(&prompt)).await?;
    Ok(status(server).await)
}

pub async fn pause(server: Shared) -> Reply<Overview> {
    server.handle.pause().await?;
    Ok(status(server).await)
}

pub async fn abort(server: Shared, Path(id): Path<String>) -> Reply<Overview> {
    server.handle.abort(find(&server, &id)?.id).await?;
    Ok(status(server).await)
}

pub async fn stream(server: Shared) -> Result<impl IntoResponse, Problem> {
    if server.feed.viewers() >= MAX_VIEWERS {
        let why = format!("the daemon is at its limit of {MAX_VIEWERS} viewers. Close some pages");
        return Err(Refusal::Unavailable(why).into());
    }
    let cookie = server.guard.cookie().map(|cookie| (header::SET_COOKIE, cookie));
    // The second header keeps nginx from holding events back.
    let headers = [("content-type", "text/event-stream"), ("x-accel-buffering", "no")];
    Ok((headers, AppendHeaders(cookie), Body::from_stream(server.feed.view())))
}

pub async fn metrics(server: Shared) -> impl IntoResponse {
    let page = crate::daemon::metrics::page(&server.handle.board.snapshot(), server.feed.viewers());
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], page)
}

pub fn find(server: &Server, id: &str) -> Result<Campaign, Refusal> {
    let id = id.parse().map_err(|_| Refusal::Unknown("a campaign's id is a number".into()))?;
    server.handle.board.snapshot().queue.get(id).cloned()
}

/// Reads a JSON body, within a limit on its size and on the time that it takes.
async fn read<T: DeserializeOwned + Send + 'static>(
    body: Body,
    limit: usize,
    too_large: impl Fn() -> String,
) -> Result<T, Problem> {
    let too_large = || Problem(StatusCode::PAYLOAD_TOO_LARGE, too_large());
    let invalid = |why: String| Problem(StatusCode::BAD_REQUEST, why);
    if body.size_hint().lower() > limit as u64 {
        return Err(too_large());
    }
    let (mut chunks, mut bytes) = (body.into_data_stream(), Vec::new());
    let deadline = tokio::time::Instant::now() + UPLOAD_TIME;
    let late = |_| Problem(StatusCode::REQUEST_TIMEOUT, "the request came too slowly".into());
    while let Some(chunk) = tokio::time::timeout_at(deadline, chunks.next()).await.map_err(late)? {
        let chunk = chunk.map_err(|error| invalid(format!("the request broke off: {error}")))?;
        if bytes.len() + chunk.len() > limit {
            return Err(too_large());
        }
        bytes.extend_from_slice(&chunk);
    }
    // Parsing megabytes here would keep an order to stop waiting.
    let parsed = tokio::task::spawn_blocking(move || serde_json::from_slice(&bytes)).await;
    parsed
        .map_err(|error| Refusal::Unavailable(error.to_string()))?
        .map_err(|error| invalid(format!("the request is not the JSON that is expected: {error}")))
}
