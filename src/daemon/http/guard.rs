//! Who may ask: the Host, the Origin and the token of every request.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use subtle::ConstantTimeEq;

use super::problem::Problem;
use super::{dashboard, page};
use crate::daemon::host::{address, host_name, is_loopback};

/// For every answer that does not set its own.
const HEADERS: [(HeaderName, &str); 4] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "same-origin"),
    (header::CACHE_CONTROL, "no-store"),
];

pub struct Guard {
    token: Option<String>,
    hosts: Vec<String>,
    /// A link cannot carry the token, so a browser that has shown it gets this `name=value` as a
    /// cookie. It opens the runs' files and nothing else, since cookies reach every port of a host.
    pass: String,
}

impl Guard {
    pub fn new(token: Option<String>, hosts: &[String], port: u16) -> Self {
        let hosts = hosts.iter().filter_map(|host| host_name(host)).collect();
        Self { token, hosts, pass: format!("quietzone-{port}={:032x}", rand::random::<u128>()) }
    }

    pub(super) fn cookie(&self) -> Option<String> {
        self.token.as_ref().map(|_| format!("{}; Path=/; HttpOnly; SameSite=Strict", self.pass))
    }

    /// What takes the cookie back. A page cannot, since no script may read it.
    fn expired_cookie(&self) -> Option<HeaderValue> {
        let name = self.pass.split('=').next()?;
        format!("{name}=; Path=/; HttpOnly; SameSite=Strict; Max-Age=0").parse().ok()
    }

    fn admit(&self, path: &str, headers: &HeaderMap) -> Result<(), Problem> {
        let text = |name| headers.get(name).map(|value| value.to_str().unwrap_or("?"));
        let host = text(header::HOST).unwrap_or_default();
        if !host_name(host).is_some_and(|name| self.is_own(&name)) {
            let why = "the daemon does not answer to this host name. Use its IP address, or add the name to `hosts` in [daemon]";
            return Err(Problem(StatusCode::FORBIDDEN, why.into()));
        }
        let is_same = |origin: &str| {
            let rest = origin.strip_prefix("http://").or(origin.strip_prefix("https://"));
            rest.is_some_and(|rest| rest.eq_ignore_ascii_case(host))
        };
        if !text(header::ORIGIN).is_none_or(is_same) {
            let why = "the request comes from another web page. Use the daemon's own dashboard";
            return Err(Problem(StatusCode::FORBIDDEN, why.into()));
        }
        let Some(token) = self.token.as_ref().filter(|_| dashboard::built_in(path).is_none())
        else {
            return Ok(());
        };
        let equal = |a: &str, b: &str| bool::from(a.trim().as_bytes().ct_eq(b.as_bytes()));
        let given = text(header::AUTHORIZATION).and_then(|value| value.split_once(' '));
        let given = given.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
        let mut cookies = text(header::COOKIE).unwrap_or_default().split(';');
        let why = match given {
            Some((_, given)) if equal(given, token) => return Ok(()),
            _ if path.starts_with("/runs/") && cookies.any(|it| equal(it, &self.pass)) => {
                return Ok(());
            }
            Some(_) => "the token is wrong. Use the one in the daemon's config",
            None => {
                "this daemon needs its token. Sign in on the dashboard, or give --token-file or QUIETZONE_TOKEN"
            }
        };
        Err(Problem(StatusCode::UNAUTHORIZED, why.into()))
    }

    /// A foreign page can point its own name at this computer, but not an IP address.
    fn is_own(&self, name: &str) -> bool {
        is_loopback(name)
            || self.hosts.iter().any(|host| host == name)
            || (self.token.is_some() && address(name).is_some())
    }
}

pub(super) async fn check(guard: State<Arc<Guard>>, request: Request, next: Next) -> Response {
    let (uri, wants_page) = (request.uri().clone(), page::is_wanted(request.headers()));
    let mut response = match guard.admit(uri.path(), request.headers()) {
        Ok(()) => next.run(request).await,
        Err(problem) => problem.into_response(),
    };
    if let Some(problem) = response.extensions().get::<Problem>().filter(|_| wants_page) {
        response = page::of(problem, &uri);
    }
    if response.status() == StatusCode::UNAUTHORIZED {
        let headers = response.headers_mut();
        headers.insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        // The stream gave the cookie, and a page that has signed out asks for the stream.
        let expired = guard.expired_cookie().filter(|_| uri.path() == "/api/stream");
        headers.extend(expired.map(|cookie| (header::SET_COOKIE, cookie)));
    }
    for (name, value) in HEADERS {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

#[cfg(test)]
mod tests {
    use super::*;

    fn status(guard: &Guard, path: &str, headers: &[(&'static str, &str)]) -> u16 {
        let header = |(name, value): &(&'static str, &str)| {
            (HeaderName::from_static(name), value.parse().unwrap())
        };
        let outcome = guard.admit(path, &headers.iter().map(header).collect());
        outcome.map_or_else(|problem| problem.0.as_u16(), |()| 200)
    }

    #[test]
    fn without_a_token_only_loopback_names_and_the_same_origin_pass() {
        let guard = Guard::new(None, &[], 7280);
        for host in ["localhost:7280", "127.0.0.1:9000", "[::1]:7280", "LOCALHOST"] {
            let origin = format!("http://{host}");
            assert_eq!(status(&guard, "/api/pause", &[("host", host), ("origin", &origin)]), 200);
        }
        for host in ["", "a.example", "localhost.a.example", "192.0.2.1", "a.example@localhost"] {
            assert_eq!(status(&guard, "/", &[("host", host)]), 403, "{host}");
        }
        for origin in ["null", "", "http://localhost:7281", "http://localhost:7280.a.example"] {
            let headers = [("host", "localhost:7280"), ("origin", origin)];
            assert_eq!(status(&guard, "/api/pause", &headers), 403, "{origin}");
        }
    }

    #[test]
    fn the_token_opens_everything_and_the_cookie_only_files() {
        let guard = Guard::new(Some("secret".into()), &["Lab.example".into()], 7280);
        let token = ("authorization", "Bearer secret");
        for (host, expected) in [("lab.example:7280", 200), ("192.0.2.1", 200), ("b.example", 403)]
        {
            assert_eq!(status(&guard, "/api/status", &[("host", host), token]), expected);
        }
        let (host, cookie) = (("host", "localhost"), format!("a=b; {}", guard.pass));
        for wrong in ["Bearer secre", "Bearer secrets", "Bearer ", "Basic secret", "secret"] {
            assert_eq!(status(&guard, "/metrics", &[host, ("authorization", wrong)]), 401);
        }
        assert_eq!(status(&guard, "/", &[host]), 200);
        assert_eq!(status(&guard, "/runs/1/report.html", &[host]), 401);
        assert_eq!(status(&guard, "/runs/1/report.html", &[host, ("cookie", &cookie)]), 200);
        assert_eq!(status(&guard, "/api/pause", &[host, ("cookie", &cookie)]), 401);
    }
}
