//! The runs: their files, their zips and the search.

use axum::Json;
use axum::body::{Body, Bytes};
use axum::extract::Path;
use axum::http::{Uri, header};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use tokio::io::AsyncReadExt;

use super::media::media_type;
use super::problem::{Problem, query};
use super::server::Shared;
use crate::daemon::entry::Campaign;
use crate::daemon::handle::aside;
use crate::daemon::queue::{Queue, Refusal};
use crate::daemon::results::{self, Found};
use crate::daemon::store::Store;
use crate::daemon::summary::{Figures, Summary};
use crate::daemon::{archive, search};

const USUAL_RESULTS: usize = 20;
/// Each result costs the reading of a file.
const MAX_RESULTS: usize = 500;

/// A report has styles in it, may fetch nothing, and may run nothing but its own scripts.
fn run_policy() -> String {
    format!(
        "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'; \
         script-src {}",
        crate::report::script_source()
    )
}

pub async fn file(
    server: Shared,
    Path((id, name)): Path<(String, String)>,
) -> Result<impl IntoResponse, Problem> {
    let campaign = server.find(&id)?;
    let unknown = || Refusal::Unknown(format!("{campaign} has no such file"));
    let kind = media_type(&name).ok_or_else(unknown)?;
    let headers =
        [(header::CONTENT_TYPE, kind.to_owned()), (header::CONTENT_SECURITY_POLICY, run_policy())];
    let folder = server.handle.store.folder(&campaign);
    let Ok(file) = tokio::fs::File::open(folder.join(&name)).await else {
        let packed = aside(move || crate::report::unpacked(&folder, &name)).await?;
        return Ok((headers, Body::from(packed.ok_or_else(unknown)?)));
    };
    let chunks = futures_util::stream::try_unfold(file, async |mut file| {
        let mut chunk = Vec::with_capacity(64 << 10);
        let count = file.read_buf(&mut chunk).await?;
        std::io::Result::Ok((count > 0).then(|| (Bytes::from(chunk), file)))
    });
    Ok((headers, Body::from_stream(chunks)))
}

/// The files of a run that are served.
pub fn list(folder: &std::path::Path) -> Vec<String> {
    let names = archive::files(folder).unwrap_or_default().into_iter();
    let names = names.map(|path| path.display().to_string());
    names
        .chain(crate::report::packed_plots(folder))
        .filter(|name| media_type(name).is_some())
        .collect()
}

/// `/runs/ID.zip`: the whole folder, which then stands alone.
pub async fn archive(
    server: Shared,
    Path(name): Path<String>,
) -> Result<impl IntoResponse, Problem> {
    let unknown = || Refusal::Unknown("there is no such page. A run's zip is /runs/ID.zip".into());
    let campaign = server.find(name.strip_suffix(".zip").ok_or_else(unknown)?)?;
    let live = server.handle.board.snapshot();
    // An engine that is stopping may be that of a campaign which was just aborted.
    let is_stopping = live.control.is_some_and(|control| control.is_stopped());
    if !campaign.state.is_over() || (campaign.verdict.is_none() && is_stopping) {
        let why = format!("the record of {campaign} is still being written. Wait for its end");
        return Err(Refusal::Conflict(why).into());
    }
    let folder = server.handle.store.folder(&campaign);
    if !tokio::fs::try_exists(&folder).await.unwrap_or(false) {
        let why = format!("{campaign} has no folder: it never ran, or the folder was moved");
        return Err(Refusal::Unknown(why).into());
    }
    let turn = server.archives.clone().acquire_owned().await;
    let turn = turn.map_err(|why| Refusal::Unavailable(why.to_string()))?;
    if campaign.verdict.is_none() {
        // Its readings are in the record alone.
        let folder = folder.clone();
        if let Err(why) = aside(move || crate::campaign::export(&folder, None)).await? {
            tracing::warn!("The readings of {campaign} were not exported: {why}");
        }
    }
    let unsettled = folder.clone();
    let settled = aside(move || crate::report::settle(&unsettled)).await?;
    settled.map_err(|why| Refusal::Unavailable(format!("the results of {campaign}: {why}")))?;
    let headers = attachment("application/zip", &format!("{}.zip", campaign.folder));
    Ok((headers, Body::from_stream(archive::stream(folder, campaign.folder, turn))))
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Search {
    search: String,
    zone: Option<String>,
    offset: usize,
    limit: Option<usize>,
}

impl Search {
    fn among<'a>(&self, store: &Store, queue: &'a Queue) -> Result<Vec<&'a Campaign>, Refusal> {
        let measured = |campaign: &Campaign| {
            let all = Summary::read(&store.folder(campaign)).map(|it| it.frequencies);
            let at = |it: Figures| {
                let peak = it.data_sheet.into_iter().next().map(|it| it.text).unwrap_or_default();
                search::Measured { frequency_hz: it.frequency_hz, peak }
            };
            all.into_iter().flatten().map(at).collect()
        };
        Ok(search::search(queue, &self.search, &search::zone(self.zone.as_deref())?, measured))
    }
}

pub async fn search(server: Shared, uri: Uri) -> Result<Response, Problem> {
    let wish @ Search { offset, limit, .. } = query(&uri)?;
    let found = server.handle.read(move |store, live| {
        let all = wish.among(store, &live.queue)?;
        let shown = all.iter().skip(offset).take(limit.unwrap_or(USUAL_RESULTS).min(MAX_RESULTS));
        let campaigns = shown.map(|campaign| results::listed(store, campaign)).collect();
        Ok(Json(Found { total: all.len(), campaigns }).into_response())
    });
    found.await?
}

pub async fn table(server: Shared, uri: Uri) -> Result<impl IntoResponse, Problem> {
    let wish: Search = query(&uri)?;
    let table = server.handle.read(move |store, live| {
        wish.among(store, &live.queue).map(|found| results::csv(store, &found))
    });
    Ok((attachment("text/csv; charset=utf-8", "results.csv"), table.await??))
}

fn attachment(kind: &str, name: &str) -> [(header::HeaderName, String); 2] {
    let disposition = format!("attachment; filename=\"{name}\"");
    [(header::CONTENT_TYPE, kind.to_owned()), (header::CONTENT_DISPOSITION, disposition)]
}
