//! What is wrong with a config, in a technician's words.

/// Names less alike than this, by Jaro and Winkler's measure, are not slips for each other.
const ALIKE: f64 = 0.75;

/// A config that cannot be used: where, why, and what to do.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{shown}")]
pub struct ConfigError {
    pub(super) shown: String,
    /// A dotted path, or empty if it is about the whole file.
    pub(super) key: String,
    pub(super) mistake: Box<Mistake>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Mistake {
    /// It cannot be read as what its key takes.
    Malformed(String),
    /// It can be read, but is not allowed there.
    Refused(String),
    UnknownKey(Unknown),
    UnknownWord(Unknown),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Unknown {
    pub given: String,
    pub valid: Vec<String>,
}

impl Unknown {
    /// The valid name that was most likely meant.
    pub fn nearest(&self) -> Option<&String> {
        let likeness = |name: &String| strsim::jaro_winkler(&self.given, name);
        let best = self.valid.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
        best.filter(|name| likeness(name) >= ALIKE)
    }

    fn in_words(&self, what: &str) -> String {
        let (given, valid) = (&self.given, self.valid.join(", "));
        match self.nearest() {
            _ if valid.is_empty() => format!("unknown {what} `{given}`. Remove it"),
            Some(nearest) => format!(
                "unknown {what} `{given}`. Did you mean `{nearest}`? The {what}s here are {valid}"
            ),
            None => format!("unknown {what} `{given}`. The {what}s here are {valid}"),
        }
    }
}

/// What a key takes, if serde's message is that it was given something else.
fn wanted_form(message: &str) -> Option<&str> {
    if message.starts_with("wanted ") {
        return Some("one word, in quotes");
    }
    let wanted = message.strip_prefix("invalid ")?.rsplit_once(", expected ")?.1;
    Some(match wanted {
        "u8" => "a whole number from 0 to 255, without quotes",
        "u16" => "a whole number from 0 to 65535, without quotes",
        "u32" | "u64" | "usize" => "a whole number that is not negative, without quotes",
        "f64" => "a number, without quotes",
        "a boolean" => "true or false, without quotes",
        "a string" | "path string" => "text, in quotes",
        "a sequence" => "a list, in square brackets",
        _ if wanted == "a map" || wanted.starts_with("struct ") => "a table, like { key = value }",
        _ => wanted,
    })
}

impl Mistake {
    /// From serde's message, which is all that it gives.
    pub fn of_serde(message: &str) -> Self {
        if let Some(form) = wanted_form(message) {
            return Self::Malformed(format!("this value has the wrong form. Write {form}"));
        }
        let mut names = message.split('`').skip(1).step_by(2).map(str::to_owned);
        let Some(given) = names.next() else { return Self::Malformed(message.to_owned()) };
        match message.split(" `").next() {
            Some("unknown field") => Self::UnknownKey(Unknown { given, valid: names.collect() }),
            Some("unknown variant") => Self::UnknownWord(Unknown { given, valid: names.collect() }),
            Some("missing field") => {
                Self::Malformed(format!("the key `{given}` is missing from this table. Add it"))
            }
            _ => Self::Malformed(message.to_owned()),
        }
    }

    pub fn in_words(&self) -> String {
        match self {
            Self::Malformed(why) | Self::Refused(why) => why.clone(),
            Self::UnknownKey(unknown) => unknown.in_words("key"),
            Self::UnknownWord(unknown) => unknown.in_words("value"),
        }
    }

    /// Takes keys that would be refused off the list of those to choose from.
    pub fn offer_only(&mut self, is_valid: impl Fn(&str) -> bool) {
        if let Self::UnknownKey(unknown) = self {
            unknown.valid.retain(|key| is_valid(key));
        }
    }
}

impl ConfigError {
    /// A file that cannot be read at all. `why` names it.
    pub(super) fn of_file(why: String) -> Self {
        Self { shown: why.clone(), key: String::new(), mistake: Box::new(Mistake::Malformed(why)) }
    }

    /// The first, with the others after it.
    pub(super) fn followed_by(mut self, others: &[Self]) -> Self {
        others.iter().for_each(|other| self.shown += &format!("\nerror: {other}"));
        self
    }
}
