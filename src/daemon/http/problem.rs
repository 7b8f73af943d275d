//! Errors as the API gives them, and reading what a request holds.

use std::time::Duration;

use axum::body::{Body, HttpBody};
use axum::extract::Query;
use axum::http::{StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use futures_util::StreamExt;
use serde::de::DeserializeOwned;
use serde_json::json;

use crate::daemon::handle::aside;
use crate::daemon::queue::Refusal;

const UPLOAD_TIME: Duration = Duration::from_secs(100);
/// For a request with no file in it. The longest part of any is a unit's notes.
const MAX_ORDER_BYTES: usize = 32 << 10;

pub type Reply<T> = Result<Json<T>, Problem>;

#[derive(Clone)]
pub struct Problem(pub StatusCode, pub String);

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
        // The guard finds it there, for a browser that wants a page.
        (self.0, Extension(self.clone()), Json(json!({ "error": self.1 }))).into_response()
    }
}

/// Reads the part of the address after the question mark.
pub fn query<T: DeserializeOwned>(uri: &Uri) -> Result<T, Problem> {
    let query = Query::try_from_uri(uri);
    query.map(|Query(it)| it).map_err(|why| Problem(StatusCode::BAD_REQUEST, why.body_text()))
}

/// Reads a small JSON body.
pub async fn order<T: DeserializeOwned + Send + 'static>(body: Body) -> Result<T, Problem> {
    let too_large = || format!("this request is over its limit of {MAX_ORDER_BYTES} bytes");
    read(body, MAX_ORDER_BYTES, too_large).await
}

/// Reads a JSON body, within a limit on its size and on the time that it takes.
pub async fn read<T: DeserializeOwned + Send + 'static>(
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
    // An order to stop must wait neither for the parsing of megabytes nor for another thread.
    let is_small = bytes.len() <= MAX_ORDER_BYTES;
    let parse = move || serde_json::from_slice(&bytes);
    let parsed = if is_small { parse() } else { aside(parse).await? };
    parsed
        .map_err(|error| invalid(format!("the request is not the JSON that is expected: {error}")))
}
