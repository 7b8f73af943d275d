//! The API, as the commands use it.

use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use ureq::Agent;
use ureq::http::{Method, Request};

use super::Error;
pub use super::handle::Accepted;
use super::status::Overview;
use super::submission::{self, Submission};

const TIMEOUT: Duration = Duration::from_secs(120);
const MAX_REPLY_BYTES: u64 = 256 << 20;

/// An HTTP client that follows no redirect, so that no secret goes where it was not sent.
pub(super) fn agent(timeout: Duration, through_proxy: bool) -> Agent {
    // The error says only that it is installed already.
    #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds in seconds")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let config = Agent::config_builder()
        .timeout_global(Some(timeout))
        .http_status_as_error(false)
        .max_redirects(0)
        .user_agent(concat!("quietzone/", env!("CARGO_PKG_VERSION")));
    if through_proxy { config } else { config.proxy(None) }.build().new_agent()
}

pub struct Client {
    url: String,
    token: Option<String>,
    agent: Agent,
}

impl Client {
    pub fn new(url: &str, token: Option<String>) -> Self {
        let scheme = if url.contains("://") { "" } else { "http://" };
        let url = format!("{scheme}{}", url.trim_end_matches('/'));
        Self { url, token, agent: agent(TIMEOUT, false) }
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    pub fn status(&self) -> Result<Overview, Error> {
        self.call(Method::GET, "status", Vec::new())
    }

    /// A campaign with its summary and the names of its files.
    pub fn campaign(&self, id: u64) -> Result<Value, Error> {
        self.call(Method::GET, &format!("campaigns/{id}"), Vec::new())
    }

    pub fn submit(&self, submission: &Submission) -> Result<Accepted, Error> {
        self.post("campaigns", submission)
    }

    pub fn answer(&self, prompt: &str) -> Result<Overview, Error> {
        self.post("continue", &json!({ "prompt": prompt }))
    }

    pub fn pause(&self) -> Result<Overview, Error> {
        self.call(Method::POST, "pause", Vec::new())
    }

    pub fn abort(&self, id: u64) -> Result<Overview, Error> {
        self.call(Method::POST, &format!("campaigns/{id}/abort"), Vec::new())
    }

    fn post<T: DeserializeOwned>(&self, path: &str, body: &impl Serialize) -> Result<T, Error> {
        let body = serde_json::to_vec(body).map_err(std::io::Error::from)?;
        if body.len() > submission::MAX_BYTES {
            return Err(Error::Refused(submission::too_large()));
        }
        self.call(Method::POST, path, body)
    }

    fn call<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &str,
        body: Vec<u8>,
    ) -> Result<T, Error> {
        let url = &self.url;
        let mut request = Request::builder().method(&method).uri(format!("{url}/api/{path}"));
        if let Some(token) = &self.token {
            request = request.header("authorization", format!("Bearer {token}"));
        }
        let invalid =
            |error| Error::Refused(format!("check the address {url} and the token: {error}"));
        let reply = match method {
            Method::GET => self.agent.run(request.body(()).map_err(invalid)?),
            _ => {
                let request = request.header("content-type", "application/json");
                self.agent.run(request.body(body).map_err(invalid)?)
            }
        };
        let lost = |error| {
            Error::Failed(format!(
                "no daemon answers at {url} ({error}). Check that `quietzone serve` is running, or give its address with --url"
            ))
        };
        let mut reply = reply.map_err(lost)?;
        let status = reply.status();
        let bytes =
            reply.body_mut().with_config().limit(MAX_REPLY_BYTES).read_to_vec().map_err(lost)?;
        let foreign = || {
            Error::Failed(format!(
                "what answers at {url} (with status {status}) is not a quietzone daemon of this version. Check --url"
            ))
        };
        if status.is_success() {
            return serde_json::from_slice(&bytes).map_err(|_| foreign());
        }
        let body: Value = serde_json::from_slice(&bytes).map_err(|_| foreign())?;
        let why = body["error"].as_str().ok_or_else(foreign)?.to_owned();
        Err(if status.is_client_error() { Error::Refused(why) } else { Error::Failed(why) })
    }
}
