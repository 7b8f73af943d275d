//! The commands of a profile.

use std::ops::Deref;

use serde::Deserialize;

/// Text for the wire, checked as it is read so that an error points at its line.
macro_rules! wire_text {
    ($(#[$doc:meta])* $type:ident, $is_valid:expr, $advice:literal) => {
        $(#[$doc])*
        #[derive(Clone, Debug, Deserialize)]
        #[serde(try_from = "String")]
        pub(crate) struct $type(String);

        impl TryFrom<String> for $type {
            type Error = &'static str;

            fn try_from(text: String) -> Result<Self, Self::Error> {
                let is_valid: fn(&str) -> bool = $is_valid;
                let plain = |byte: u8| (b' '..=b'~').contains(&byte) && byte != b';';
                let fits = !text.is_empty() && text.bytes().all(plain) && is_valid(&text);
                if fits { Ok(Self(text)) } else { Err($advice) }
            }
        }

        impl Deref for $type {
            type Target = str;

            fn deref(&self) -> &str {
                &self.0
            }
        }
    };
}

wire_text!(
    /// It has no reply.
    Command,
    |text| text.starts_with([':', '*']) && !text.contains('?'),
    "write one command, starting with `:` or `*` and with no `?`, like \":INIT:IMM\""
);
wire_text!(
    /// It has one reply.
    Query,
    |text| text.starts_with([':', '*']) && text.contains('?'),
    "write one query, starting with `:` or `*`, like \":SYST:ERR?\""
);
wire_text!(
    /// It sets with a value, and reads with `?`.
    Header,
    |text| text.starts_with(':') && !text.contains(['?', ' ']),
    "write one header, starting with `:` and with no value or `?`, like \":FREQ:CENT\""
);
wire_text!(
    /// It follows a header.
    Value,
    |text| !text.contains('?'),
    "write one value as the manual does, like \"AVERage\""
);

/// What stands for the number of a port.
const PORT: &str = "{port}";

impl Header {
    /// Itself, or one for each of ports 1 to 4 if it has a place for their numbers.
    pub fn for_each_port(&self) -> impl Iterator<Item = Self> {
        let ports = if self.contains(PORT) { 4 } else { 1 };
        (1..=ports).map(|port| Self(at_port(self, port)))
    }
}

/// `text` with the number of `port` in each place that it has for one.
pub(crate) fn at_port(text: &str, port: impl ToString) -> String {
    text.replace(PORT, &port.to_string())
}

/// A setting, and the value that it is to have.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Keyword {
    pub name: String,
    pub header: Header,
    pub value: Value,
}

/// The command that sets `header` to the short form of `value`. A name in quotes has no such form.
pub(crate) fn command(header: &str, value: &str) -> String {
    let is_name = value.starts_with(['"', '\'']);
    let short: String = value.chars().filter(|c| is_name || !c.is_ascii_lowercase()).collect();
    format!("{header} {short}")
}
