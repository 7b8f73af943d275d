//! The JSON API.

use axum::Json;
use axum::body::Body;
use axum::extract::Path;
use axum::http::{StatusCode, Uri, header};
use axum::response::{AppendHeaders, IntoResponse};
use serde::Deserialize;
use serde_json::{Value, json};

use super::problem::{Problem, Reply, order, query, read};
use super::runs;
use super::server::Shared;
use crate::daemon::entry::Campaign;
use crate::daemon::handle::Accepted;
use crate::daemon::queue::Refusal;
use crate::daemon::status::{Overview, Status};
use crate::daemon::{aiming, describe, stream, submission};
use crate::report;

/// Half of the connections, so that viewers cannot crowd out an order to stop.
const MAX_VIEWERS: usize = super::listener::MAX_CONNECTIONS / 2;

/// The status, with as many past campaigns as the request asks for.
pub async fn status(server: Shared, uri: Uri) -> Reply<Overview> {
    #[derive(Deserialize)]
    struct Wish {
        past: Option<usize>,
    }
    let past = query::<Wish>(&uri)?.past.unwrap_or(usize::MAX);
    Ok(Json(describe::overview(&server.handle.board.snapshot(), past)))
}

pub async fn campaigns(server: Shared) -> Json<Vec<Campaign>> {
    Json(server.handle.board.snapshot().queue.campaigns.clone())
}

pub async fn campaign(server: Shared, Path(id): Path<String>) -> Reply<Value> {
    let campaign = server.find(&id)?;
    let folder = server.handle.runs.join(&campaign.folder);
    let summary = tokio::fs::read(folder.join(report::SUMMARY)).await.unwrap_or_default();
    let mut reply = json!(campaign);
    reply["summary"] = serde_json::from_slice(&summary).unwrap_or_default();
    reply["files"] = json!(runs::list(&folder).await);
    Ok(Json(reply))
}

pub async fn submit(server: Shared, body: Body) -> Result<(StatusCode, Json<Accepted>), Problem> {
    let _turn = server.upload.lock().await;
    let submission = read(body, submission::MAX_BYTES, submission::too_large).await?;
    Ok((StatusCode::CREATED, Json(server.handle.submit(submission).await?)))
}

pub async fn repeat(
    server: Shared,
    Path(id): Path<String>,
    body: Body,
) -> Result<(StatusCode, Json<Accepted>), Problem> {
    let (id, repeat) = (server.find(&id)?.id, order(body).await?);
    let _turn = server.upload.lock().await;
    Ok((StatusCode::CREATED, Json(server.handle.repeat(id, repeat).await?)))
}

pub async fn answer(server: Shared, uri: Uri, body: Body) -> Reply<Overview> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Answer {
        prompt: String,
    }
    let Answer { prompt } = order(body).await?;
    server.handle.order(move |scheduler| scheduler.answer(&prompt)).await?;
    status(server, uri).await
}

pub async fn aim(server: Shared, body: Body) -> Reply<Status> {
    aiming::carry_out(&server.handle, order(body).await?).await?;
    Ok(Json(describe::status(&server.handle.board.snapshot())))
}

pub async fn pause(server: Shared, uri: Uri) -> Reply<Overview> {
    server.handle.pause().await?;
    status(server, uri).await
}

pub async fn abort(server: Shared, uri: Uri, Path(id): Path<String>) -> Reply<Overview> {
    server.handle.abort(server.find(&id)?.id).await?;
    status(server, uri).await
}

pub async fn stream(server: Shared, uri: Uri) -> Result<impl IntoResponse, Problem> {
    #[derive(Deserialize)]
    struct Wish {
        events: Option<String>,
    }
    let names = query::<Wish>(&uri)?.events.unwrap_or_else(|| stream::USUAL.to_owned());
    if !names.split(',').all(|name| stream::EVENTS.contains(&name)) {
        let why = format!("the events are {}. Name some of them", stream::EVENTS.join(","));
        return Err(Refusal::Invalid(why).into());
    }
    if server.feed.viewers() >= MAX_VIEWERS {
        let why = format!("the daemon is at its limit of {MAX_VIEWERS} viewers. Close some pages");
        return Err(Refusal::Unavailable(why).into());
    }
    let cookie = server.guard.cookie().map(|cookie| (header::SET_COOKIE, cookie));
    // The second header keeps nginx from holding events back.
    let headers = [("content-type", "text/event-stream"), ("x-accel-buffering", "no")];
    Ok((headers, AppendHeaders(cookie), Body::from_stream(server.feed.view(&names))))
}

pub async fn metrics(server: Shared) -> impl IntoResponse {
    let page = crate::daemon::metrics::page(&server.handle.board.snapshot(), server.feed.viewers());
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], page)
}
