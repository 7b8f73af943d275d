//! The dashboard's own files.

use axum::http::{Method, Uri, header};
use axum::response::IntoResponse;

use super::media::media_type;
use super::problem::Problem;
use crate::daemon::queue::Refusal;

macro_rules! embedded {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("../dashboard/", $name)))),*] };
}

#[rustfmt::skip]
const DASHBOARD: &[(&str, &str)] = embedded![
    "index.html", "style.css", "icon.svg", "aim.js", "api.js", "app.js", "calibration.js", "commission.js", "dom.js",
    "form.js", "live.js", "mistake.js", "past.js", "plot.js", "result.js", "session.js", "start.js", "status.js"
];

/// The file of the dashboard at this path. These hold no data, so they need no token.
pub fn built_in(path: &str) -> Option<(&'static str, &'static str)> {
    let name = if path == "/" { "index.html" } else { path.strip_prefix('/')? };
    let view = ("sphere.js", crate::report::SPHERE_SCRIPT);
    DASHBOARD.iter().copied().chain([view]).find(|file| file.0 == name)
}

pub async fn file(method: Method, uri: Uri) -> Result<impl IntoResponse, Problem> {
    let file = built_in(uri.path()).filter(|_| method.is_safe());
    let unknown = || Refusal::Unknown("there is no such page. The dashboard is at /".into());
    let (name, content) = file.ok_or_else(unknown)?;
    Ok(([(header::CONTENT_TYPE, media_type(name).unwrap_or_default())], content))
}
