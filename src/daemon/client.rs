//! The API, as the commands use it.

use std::io::ErrorKind;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use ureq::http::{Method, Request};

use super::aiming::Order;
use super::error::Error;
pub use super::handle::Accepted;
use super::outbound;
use super::results::Found;
use super::status::{Overview, Status};
use super::submission::{self, Repeat, Submission};

/// For a request that the daemon answers at once.
const TIMEOUT: Duration = Duration::from_secs(10);
/// For one that makes it read files. One that brings files gets longer, as on a poor network.
const READING_TIME: Duration = Duration::from_secs(30);
const SLOWEST_BYTES_PER_SECOND: u64 = 256 << 10;
const MAX_REPLY_BYTES: u64 = 256 << 20;

/// What a request does, and so what it means if no answer comes.
#[derive(Clone, Copy)]
enum Kind {
    Question,
    Search,
    Order,
    Submission,
}

impl Kind {
    fn timeout(self, bytes: usize) -> Duration {
        match self {
            Self::Question | Self::Order => TIMEOUT,
            Self::Search | Self::Submission => {
                READING_TIME + Duration::from_secs(bytes as u64 / SLOWEST_BYTES_PER_SECOND)
            }
        }
    }
}

pub struct Client {
    url: String,
    token: Option<String>,
}

impl Client {
    pub fn new(url: &str, token: Option<String>) -> Self {
        let scheme = if url.contains("://") { "" } else { "http://" };
        let url = format!("{scheme}{}", url.trim_end_matches('/'));
        Self { url, token }
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    pub fn status(&self) -> Result<Overview, Error> {
        self.call(Kind::Question, "status", Vec::new())
    }

    /// The status without the campaigns that have ended, which may be thousands.
    pub fn present(&self) -> Result<Overview, Error> {
        self.call(Kind::Question, "status?past=0", Vec::new())
    }

    /// The latest campaigns that have ended and match all of `words`.
    pub fn search(&self, words: &str, limit: usize) -> Result<Found, Error> {
        let now = jiff::ZonedDateTime::now();
        let zone =
            format!("{},{}", now.time_zone().iana_name().unwrap_or("?"), now.strftime("%:z"));
        let [words, zone]: [String; 2] =
            [words, &zone].map(|text| text.bytes().map(|byte| format!("%{byte:02X}")).collect());
        let path = format!("results?search={words}&zone={zone}&limit={limit}");
        self.call(Kind::Search, &path, Vec::new())
    }

    pub fn repeat(&self, id: u64, repeat: &Repeat) -> Result<Accepted, Error> {
        self.post(Kind::Submission, &format!("campaigns/{id}/repeat"), repeat)
    }

    /// A campaign with its summary and the names of its files.
    pub fn campaign(&self, id: u64) -> Result<Value, Error> {
        self.call(Kind::Question, &format!("campaigns/{id}"), Vec::new())
    }

    pub fn submit(&self, submission: &Submission) -> Result<Accepted, Error> {
        self.post(Kind::Submission, "campaigns", submission)
    }

    pub fn answer(&self, prompt: &str, reply: &str) -> Result<Overview, Error> {
        self.post(Kind::Order, "continue", &json!({ "prompt": prompt, "reply": reply }))
    }

    pub fn aim(&self, order: &Order) -> Result<Status, Error> {
        self.post(Kind::Order, "aim", order)
    }

    pub fn pause(&self) -> Result<Overview, Error> {
        self.call(Kind::Order, "pause", Vec::new())
    }

    pub fn abort(&self, id: u64) -> Result<Overview, Error> {
        self.call(Kind::Order, &format!("campaigns/{id}/abort"), Vec::new())
    }

    fn post<T: DeserializeOwned>(
        &self,
        kind: Kind,
        path: &str,
        body: &impl Serialize,
    ) -> Result<T, Error> {
        let body = serde_json::to_vec(body).map_err(std::io::Error::from)?;
        if body.len() > submission::MAX_BYTES {
            return Err(Error::Refused(submission::too_large()));
        }
        self.call(kind, path, body)
    }

    fn call<T: DeserializeOwned>(&self, kind: Kind, path: &str, body: Vec<u8>) -> Result<T, Error> {
        let (url, timeout) = (&self.url, kind.timeout(body.len()));
        let acts = matches!(kind, Kind::Order | Kind::Submission);
        let method = if acts { Method::POST } else { Method::GET };
        // A new connection each time, since a busy daemon closes those that are quiet.
        let agent = outbound::agent(url, timeout, false);
        let mut request = Request::builder().method(&method).uri(format!("{url}/api/{path}"));
        if let Some(token) = &self.token {
            request = request.header("authorization", format!("Bearer {token}"));
        }
        let invalid =
            |error| Error::Refused(format!("check the address {url} and the token: {error}"));
        let reply = match method {
            Method::GET => agent.run(request.body(()).map_err(invalid)?),
            _ => {
                let request = request.header("content-type", "application/json");
                agent.run(request.body(body).map_err(invalid)?)
            }
        };
        let lost = |error| {
            let (error, may_have_come) = match error {
                ureq::Error::Timeout(_) => (format!("no answer in {} s", timeout.as_secs()), true),
                ureq::Error::Io(it) => (it.to_string(), it.kind() != ErrorKind::ConnectionRefused),
                other => (other.to_string(), false),
            };
            let advice = match acts && may_have_come {
                true => {
                    "The request may have been carried out all the same. `quietzone status` will tell"
                }
                false => "Check that `quietzone serve` is running, or give its address with --url",
            };
            Error::Failed(format!("no daemon answers at {url} ({error}). {advice}"))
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
