//! A campaign as it travels to the daemon and waits on its disk.

use std::collections::BTreeMap;
use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};

use super::time::Time;
use crate::config::{self, Config, ConfigError, Document};
use crate::formats;

/// The largest request that the daemon takes.
pub const MAX_BYTES: usize = 32 << 20;
const MAX_NAME_BYTES: usize = 255;

/// The body of `POST /api/campaigns`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Submission {
    /// Which of `files` is the campaign file.
    pub campaign: String,
    /// Base64, by name. The names are labels: none is ever used as a path.
    pub files: BTreeMap<String, String>,
    pub start: Option<Time>,
    #[serde(default)]
    pub mounted: bool,
}

pub fn too_large() -> String {
    let limit = MAX_BYTES >> 20;
    format!("the request is over the limit of {limit} MiB. Export only the cut that is needed")
}

impl Submission {
    /// Reads a campaign file and the pattern files that it names.
    pub fn read(path: &Path) -> Result<Self, ConfigError> {
        let Document { text, mut files, .. } = config::pack(path)?;
        let campaign = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        files.insert(campaign.clone(), text.into_bytes());
        let files = files.into_iter().map(|(name, bytes)| (name, BASE64_STANDARD.encode(bytes)));
        Ok(Self { campaign, files: files.collect(), start: None, mounted: false })
    }

    /// Checks it against the rig. This opens no file.
    pub fn config(&self, rig: &Document) -> Result<Config, String> {
        let name = &self.campaign;
        if name.len() > MAX_NAME_BYTES || name.contains(char::is_control) {
            return Err(format!("a file's name is one line of at most {MAX_NAME_BYTES} bytes"));
        }
        let bytes = self.file(name)?.ok_or_else(|| {
            format!("the campaign file \"{name}\" is not among `files`. Send it too")
        })?;
        let text = formats::decode(name, &bytes).map_err(|error| error.to_string())?;
        let mut document = Document { name: name.clone(), text, ..Document::default() };
        let wanted = pattern_names(&document);
        for name in &wanted {
            // A browser sends a file's name without its folder.
            let short = base_name(name);
            let is_clear = wanted.iter().all(|other| other == name || base_name(other) != short);
            let sent = if is_clear && !self.files.contains_key(name) { short } else { name };
            document.files.extend(self.file(sent)?.map(|bytes| (name.clone(), bytes)));
        }
        Config::submitted(document, rig.clone()).map_err(|error| error.to_string())
    }

    fn file(&self, name: &str) -> Result<Option<Vec<u8>>, String> {
        let decoded = self.files.get(name).map(|text| BASE64_STANDARD.decode(text)).transpose();
        decoded.map_err(|error| format!("the content of \"{name}\" is not base64: {error}"))
    }
}

/// What is wrong with a document is left for the config's reader to say.
fn pattern_names(document: &Document) -> std::collections::BTreeSet<String> {
    let table = document.table().unwrap_or_default();
    let given = table.get("reference").and_then(|reference| reference.get("pattern"));
    let list = given.map(|it| it.as_array().map_or(std::slice::from_ref(it), Vec::as_slice));
    list.into_iter().flatten().filter_map(|name| name.as_str().map(str::to_owned)).collect()
}

fn base_name(name: &str) -> &str {
    name.rsplit(['/', '\\']).next().unwrap_or(name)
}
