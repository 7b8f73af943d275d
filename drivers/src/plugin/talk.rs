//! Requests and answers, kept in step. Answers carry no identifier, so they are counted.

use std::time::Duration;

use serde_json::{Value, json};

use super::answer::{Answer, plain};
use crate::clock::Instant;
use crate::link::{Endpoint, Link, SerialLine};
use crate::scpi::reply::excerpt;
use crate::{Error, ErrorKind, Identity, Result};

const PROTOCOL: u32 = 1;
/// What a program is allowed for starting, on top of its timeout.
pub(crate) const STARTING: Duration = Duration::from_secs(5);
/// All that a plug-in may list under `can`.
const ABILITIES: [&str; 4] = ["home", "phase", "level", "reflection"];
const MOST_NAME_CHARS: usize = 80;

/// How the exchange on one connection stands.
#[derive(Default)]
pub(crate) struct Talk {
    /// Answers that are still to come, and that nobody waits for.
    pub due: usize,
    /// Whether the count is lost, so that only a new connection helps.
    is_lost: bool,
}

/// The answer to `hello`.
pub(crate) struct Greeting {
    pub identity: Identity,
    can: Vec<String>,
    pub answer: Answer,
}

impl Greeting {
    pub fn can(&self, ability: &str) -> bool {
        self.can.iter().any(|listed| listed == ability)
    }

    /// What it lists and no request depends on, worded to follow "the plug-in".
    pub fn oddity(&self) -> Option<String> {
        let odd = self.can.iter().find(|listed| !ABILITIES.contains(&listed.as_str()))?;
        Some(format!(
            "lists \"{odd}\" under \"can\", which means nothing here. The words are {}",
            ABILITIES.join(", ")
        ))
    }
}

impl Talk {
    /// Skips the answers that are due.
    pub async fn catch_up(&mut self, link: &mut Link, deadline: Instant) -> Result<()> {
        if self.is_lost {
            return Err(astray(link, "is out of step, and has to be started again"));
        }
        while self.due > 0 {
            link.read_line(deadline).await?;
            self.due -= 1;
        }
        Ok(())
    }

    /// Fails if it has ended, or has spoken unasked.
    pub async fn expect_silence(&mut self, link: &mut Link) -> Result<()> {
        let stray = link.arrived().await?.trim_ascii();
        if stray.is_empty() {
            return Ok(());
        }
        self.is_lost = true;
        let what = format!(
            "printed {} unasked. It must print one line for each request, and all else on standard error",
            excerpt(stray)
        );
        Err(astray(link, &what))
    }

    /// One request and its answer. An error that it reports is of the kind `lasting`, unless it is temporary.
    pub async fn ask(
        &mut self,
        link: &mut Link,
        request: &Value,
        deadline: Instant,
        lasting: ErrorKind,
    ) -> Result<Answer> {
        self.catch_up(link, deadline).await?;
        self.expect_silence(link).await?;
        // A long request may be dropped half written.
        self.is_lost = true;
        link.send(format!("{request}\n").as_bytes(), deadline).await?;
        (self.due, self.is_lost) = (1, false);
        let op = request["op"].as_str().unwrap_or_default();
        let read = async {
            link.peek(1, deadline).await?;
            Ok((Instant::now(), link.read_line(deadline).await?))
        };
        let (began, line) = read.await.map_err(|error: Error| {
            let at = format!("answer `{op}` in time");
            let mut message = error.to_string().replacen("answer in time", &at, 1);
            if error.kind() == ErrorKind::Timeout && ["move", "home"].contains(&op) {
                message +=
                    ". It must answer as soon as the motion has begun, and not wait for its end";
            }
            Error::new(error.kind(), message)
        })?;
        let answer = Answer::parse(link.endpoint(), op, line, began);
        (self.due, self.is_lost) = (0, answer.is_err());
        answer?.unless_refused(lasting)
    }

    /// The first exchange of a connection.
    pub async fn greet(&mut self, link: &mut Link, role: &str, by: Instant) -> Result<Greeting> {
        *self = Self::default();
        let hello = json!({ "op": "hello", "role": role, "protocol": PROTOCOL });
        let answer = self.ask(link, &hello, by + STARTING, ErrorKind::Refused).await?;
        let name = |value: &Value| value.as_str().map(|text| plain(text, MOST_NAME_CHARS));
        let names = |value: &Value| value.as_array()?.iter().map(name).collect();
        let identity = Identity {
            model: answer.required("name", "text", |it| name(it).filter(|it| !it.is_empty()))?,
            serial: answer.optional("serial", "text", name)?.unwrap_or_default(),
            firmware: String::new(),
        };
        let can = answer.optional("can", "a list of words", names)?.unwrap_or_default();
        Ok(Greeting { identity, can, answer })
    }
}

fn astray(link: &Link, what: &str) -> Error {
    let endpoint = link.endpoint();
    Error::new(ErrorKind::Garbled, format!("{endpoint} {what}{}", endpoint.last_words()))
}

/// A program that one driver has to itself.
pub(crate) struct Conversation {
    link: Link,
    talk: Talk,
    timeout: Duration,
    /// By when the answer that is due should have come.
    busy_until: Instant,
}

impl Conversation {
    pub fn new(endpoint: Endpoint, timeout: Duration) -> Self {
        let link = Link::new(endpoint, SerialLine::default());
        Self { link, talk: Talk::default(), timeout, busy_until: Instant::now() }
    }

    /// Starts the program afresh.
    pub async fn start(&mut self, role: &str) -> Result<Greeting> {
        self.link.open(Instant::now() + self.timeout).await?;
        let greeted = self.talk.greet(&mut self.link, role, Instant::now() + self.timeout).await;
        greeted.inspect_err(|_| self.link.close())
    }

    pub fn close(&mut self) {
        self.link.close();
    }

    /// Whether it is running, and has answered all that it was asked.
    pub fn is_idle(&self) -> bool {
        self.link.is_open() && self.talk.due == 0 && !self.talk.is_lost
    }

    /// The request may take `wait` on top of the timeout.
    pub async fn ask(&mut self, request: &Value, wait: Duration) -> Result<Answer> {
        self.catch_up().await?;
        self.busy_until = Instant::now() + wait + self.timeout;
        self.talk.ask(&mut self.link, request, self.busy_until, ErrorKind::Refused).await
    }

    /// Fails unless it is still running, and in step.
    pub async fn verify(&mut self) -> Result<()> {
        self.catch_up().await?;
        self.talk.expect_silence(&mut self.link).await
    }

    async fn catch_up(&mut self) -> Result<()> {
        let deadline = self.busy_until.max(Instant::now() + self.timeout);
        self.talk.catch_up(&mut self.link, deadline).await
    }

    /// The error for a request that must follow `configure`.
    pub fn not_set_up(&self) -> Error {
        astray(&self.link, "has not been set up")
    }
}
