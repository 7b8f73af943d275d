//! The dashboard's own files, and those of the runs.

use axum::body::{Body, Bytes};
use axum::extract::Path;
use axum::http::{Method, Uri, header};
use axum::response::IntoResponse;
use tokio::io::AsyncReadExt;

use super::{Problem, Shared, api};
use crate::daemon::queue::Refusal;

const DASHBOARD: [(&str, &str); 7] = [
    ("index.html", include_str!("../dashboard/index.html")),
    ("style.css", include_str!("../dashboard/style.css")),
    ("icon.svg", include_str!("../dashboard/icon.svg")),
    ("app.js", include_str!("../dashboard/app.js")),
    ("api.js", include_str!("../dashboard/api.js")),
    ("views.js", include_str!("../dashboard/views.js")),
    ("plot.js", include_str!("../dashboard/plot.js")),
];

/// A report has styles in it, and may run nothing and fetch nothing.
const RUN_POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'";

/// The file of the dashboard at this path. These hold no data, so they need no token.
pub fn built_in(path: &str) -> Option<(&'static str, &'static str)> {
    let name = if path == "/" { "index.html" } else { path.strip_prefix('/')? };
    DASHBOARD.into_iter().find(|file| file.0 == name)
}

pub async fn dashboard(method: Method, uri: Uri) -> Result<impl IntoResponse, Problem> {
    let file = built_in(uri.path()).filter(|_| method.is_safe());
    let unknown = || Refusal::Unknown("there is no such page. The dashboard is at /".into());
    let (name, content) = file.ok_or_else(unknown)?;
    Ok(([(header::CONTENT_TYPE, media_type(name).unwrap_or_default())], content))
}

pub async fn run_file(
    server: Shared,
    Path((id, name)): Path<(String, String)>,
) -> Result<impl IntoResponse, Problem> {
    let campaign = api::find(&server, &id)?;
    let unknown = || Refusal::Unknown(format!("{campaign} has no such file"));
    let kind = media_type(&name).ok_or_else(unknown)?;
    let path = server.runs.join(&campaign.folder).join(&name);
    let file = tokio::fs::File::open(path).await.map_err(|_| unknown())?;
    let chunks = futures_util::stream::try_unfold(file, async |mut file| {
        let mut chunk = Vec::with_capacity(64 << 10);
        let count = file.read_buf(&mut chunk).await?;
        std::io::Result::Ok((count > 0).then(|| (Bytes::from(chunk), file)))
    });
    let headers = [(header::CONTENT_TYPE, kind), (header::CONTENT_SECURITY_POLICY, RUN_POLICY)];
    Ok((headers, Body::from_stream(chunks)))
}

/// The files of a run that are served.
pub async fn list(folder: &std::path::Path) -> Vec<String> {
    let mut names = Vec::new();
    for prefix in ["", "plots/"] {
        let Ok(mut entries) = tokio::fs::read_dir(folder.join(prefix)).await else { continue };
        while let Ok(Some(entry)) = entries.next_entry().await {
            names.push(format!("{prefix}{}", entry.file_name().to_string_lossy()));
        }
    }
    names.retain(|name| media_type(name).is_some());
    names.sort();
    names
}

/// `None` for what is not served: a name that could leave its folder, or the live record.
fn media_type(name: &str) -> Option<&'static str> {
    let is_plain = |part: &str| {
        part.starts_with(|c: char| c.is_ascii_alphanumeric())
            && part.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
    };
    if !name.split('/').all(is_plain) {
        return None;
    }
    Some(match name.rsplit_once('.')?.1 {
        "html" => "text/html; charset=utf-8",
        "css" => "text/css; charset=utf-8",
        "js" => "text/javascript; charset=utf-8",
        "csv" => "text/csv; charset=utf-8",
        "json" => "application/json",
        "svg" => "image/svg+xml",
        "msi" => "text/plain; charset=utf-8",
        _ => return None,
    })
}
