//! What a browser shows in place of an error, when someone has followed a link.

use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::response::{Html, IntoResponse, Redirect, Response};

use super::problem::Problem;
use crate::daemon::status::sentence;

pub fn is_wanted(headers: &HeaderMap) -> bool {
    let accepted = headers.get(header::ACCEPT).and_then(|it| it.to_str().ok());
    accepted.is_some_and(|it| it.starts_with("text/html"))
}

pub fn of(Problem(status, why): &Problem, uri: &Uri) -> Response {
    // Relative, since a proxy may serve the daemon below a path of its own.
    let home = format!("./{}", "../".repeat(uri.path().matches('/').count().saturating_sub(1)));
    let wanted = uri.path_and_query().and_then(|it| it.as_str().strip_prefix("/runs/"));
    if let Some(wanted) = wanted.filter(|_| *status == StatusCode::UNAUTHORIZED) {
        // The dashboard asks for the token if it has none, and then comes back here.
        return Redirect::to(&format!("{home}#runs/{wanted}")).into_response();
    }
    let why = sentence(why).replace('&', "&amp;").replace('<', "&lt;");
    let page = include_str!("../dashboard/problem.html").replace("{home}", &home);
    (*status, Html(page.replace("{why}", &why))).into_response()
}
