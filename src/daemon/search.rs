//! Finding past campaigns by the words that the dashboard and the terminal show of them.

use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::TimeZone;

use super::entry::{Campaign, Limits};
use super::queue::{Queue, Refusal};
use crate::units::Hertz;

/// What a campaign must match. It must match every term of a search.
enum Term<'a> {
    Word(&'a str),
    /// "campaign 12"
    Id(u64),
    /// "5.8 GHz", with the words as they were typed.
    Frequency(u64, String),
    /// "21 frequencies"
    Frequencies(usize),
    /// "14.9 dBi" or "14.9 ± 0.5 dBi"
    Peak(&'a str, &'a str),
}

/// What a row shows of a result, at one of its frequencies.
pub struct Measured {
    pub frequency_hz: u64,
    /// The peak's level in words.
    pub peak: String,
}

/// The first of the time zones in `list` that this computer knows, or with no list its own. Each
/// is a name or an offset. Clients send both, since a name may be missing here.
pub fn zone(list: Option<&str>) -> Result<TimeZone, Refusal> {
    let Some(list) = list else { return Ok(TimeZone::system()) };
    let known = list.split(',').find_map(|it| DateTimeParser::new().parse_time_zone(it).ok());
    let why = "the daemon does not know this `zone`. Write it like Europe/Berlin or -05:00";
    known.ok_or_else(|| Refusal::Invalid(why.to_owned()))
}

/// The campaigns that have ended and match all of `text`: first those with exactly that serial,
/// and otherwise the latest first. `measured` may read a file, so it is asked last.
pub fn search<'a>(
    queue: &'a Queue,
    text: &str,
    zone: &TimeZone,
    measured: impl Fn(&Campaign) -> Vec<Measured>,
) -> Vec<&'a Campaign> {
    let text = text.to_lowercase().replace('\u{2212}', "-");
    // The page sets dots between the parts of a row, which may have been copied from it.
    let words: Vec<_> = text.split_whitespace().filter(|word| *word != "·").collect();
    let mut found = queue.past();
    if words.is_empty() {
        return found;
    }
    let mut terms = terms(&words);
    terms.sort_by_key(|term| !matches!(term, Term::Word(_) | Term::Id(_)));
    found.retain(|campaign| {
        terms.iter().all(|term| match term {
            Term::Word(word) => {
                mentions(campaign, word) || is_tagged(campaign, word) || ended(campaign, word, zone)
            }
            Term::Id(id) => campaign.id == *id,
            Term::Frequency(hertz, typed) => {
                typed.split(' ').all(|word| mentions(campaign, word))
                    || measured(campaign).iter().any(|it| it.frequency_hz == *hertz)
            }
            Term::Frequencies(count) => measured(campaign).len() == *count,
            Term::Peak(number, unit) => {
                let words = [*number, *unit];
                let is_shown = |it: &Measured| {
                    let peak = it.peak.to_lowercase().replace('\u{2212}', "-");
                    words.iter().all(|word| peak.split_whitespace().any(|it| it == *word))
                };
                words.iter().all(|word| mentions(campaign, word))
                    || measured(campaign).iter().any(is_shown)
            }
        })
    });
    let whole = words.join(" ");
    found.sort_by_cached_key(|campaign| {
        let serial = campaign.unit.serial.to_lowercase();
        let is_named = serial == whole || words.contains(&&*serial);
        (!is_named, campaign.id.to_string() != whole)
    });
    found
}

fn terms<'a>(mut words: &[&'a str]) -> Vec<Term<'a>> {
    let frequency = |typed: String| {
        let hertz = typed.replace("ghz", "GHz").replace("mhz", "MHz").parse::<Hertz>().ok()?;
        Some(Term::Frequency(hertz.0.round() as u64, typed))
    };
    let mut terms = Vec::new();
    while let [first, rest @ ..] = words {
        // The interval between a level and its unit is passed over.
        let is_interval = rest.first().is_some_and(|it| it.starts_with(['±', '+']));
        let unit = rest.iter().take(3).position(|it| ["dbi", "dbm"].contains(it));
        if let Some(at) = unit.filter(|&at| at == 0 || is_interval) {
            terms.push(Term::Peak(first, rest[at]));
            words = &rest[at + 1..];
            continue;
        }
        let pair = rest.first().and_then(|&second| match (*first, second) {
            ("campaign", id) => id.parse().ok().map(Term::Id),
            (count, "frequencies") => count.parse().ok().map(Term::Frequencies),
            (number, "ghz" | "mhz") => frequency(format!("{number} {second}")),
            _ => None,
        });
        words = &rest[usize::from(pair.is_some())..];
        terms.push(pair.or_else(|| frequency((*first).to_owned())).unwrap_or(Term::Word(first)));
    }
    terms
}

fn mentions(Campaign { name, unit, .. }: &Campaign, word: &str) -> bool {
    let texts = [name, &unit.serial, &unit.operator, &unit.notes];
    texts.iter().any(|text| text.to_lowercase().contains(word))
}

/// A tag must be the whole word, so that "fail" does not find what "failed" to start.
fn is_tagged(campaign: &Campaign, word: &str) -> bool {
    let Campaign { id, state, verdict, limits, .. } = campaign;
    let tags = [Some(state.key()), verdict.as_deref(), limits.map(Limits::key)];
    let phrases = [
        Some("campaign"),
        verdict.as_ref().map(|_| "measurement peak gain eirp"),
        (*limits == Some(Limits::TooClose)).then_some("too close to call"),
        campaign.could_not_start().then_some("could not start"),
    ];
    tags.contains(&Some(word))
        || phrases.iter().flatten().any(|phrase| phrase.split(' ').any(|it| it == word))
        || id.to_string() == word
}

/// Whether `word` is the start of the date on which it ended, or the time of day.
fn ended(campaign: &Campaign, word: &str, zone: &TimeZone) -> bool {
    let is_time = word.contains(['-', ':']) && word.starts_with(|c: char| c.is_ascii_digit());
    campaign.ended.filter(|_| is_time).is_some_and(|time| {
        let shown = time.in_zone(zone).to_lowercase();
        shown.split(' ').take(2).any(|part| part.starts_with(word))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::daemon::entry::{Stage, Unit};
    use crate::daemon::queue::Request;
    use crate::daemon::time::Time;

    fn found(text: &str, zones: &str) -> Vec<u64> {
        let mut queue = Queue::default();
        let time = Time::try_from("2031-05-17T22:30:00Z".to_owned()).unwrap();
        for (name, serial, state, limits) in [
            ("Horn", "SN-1", Stage::Finished, Some(Limits::Pass)),
            ("Horn", "SN-10", Stage::Finished, Some(Limits::Fail)),
            ("Übertrager 2.4 GHz", "SN-11", Stage::Failed, None),
            ("Horn", "SN-12", Stage::Queued, None),
            ("Patch", "SN-13", Stage::Finished, Some(Limits::TooClose)),
        ] {
            let unit = Unit { serial: serial.into(), ..Unit::default() };
            let request = Request { name: name.into(), unit, ..Request::default() };
            let id = queue.add(request, time).unwrap().0.id;
            queue.change(id, |it| {
                (it.state, it.limits, it.ended) = (state, limits, Some(time));
                it.verdict = limits.map(|_| "good".to_owned());
            });
        }
        let frequencies = |it: &Campaign| match it.id {
            1 | 2 => vec![5_800_000_000],
            5 => vec![2_400_000_000, 5_800_000_000],
            _ => Vec::new(),
        };
        let measured = |it: &Campaign| {
            let at =
                |frequency_hz| Measured { frequency_hz, peak: format!("1{}.0 ± 0.5 dBi", it.id) };
            frequencies(it).into_iter().map(at).collect()
        };
        let zone = zone(Some(zones)).unwrap();
        search(&queue, text, &zone, measured).iter().map(|it| it.id).collect()
    }

    #[test]
    fn all_that_a_row_shows_finds_it_and_the_exact_serial_comes_first() {
        for (text, ids) in [
            ("", &[5, 3, 2, 1][..]),
            ("sn-1", &[1, 5, 3, 2]),
            ("horn SN-1", &[1, 2]),
            ("HORN  fail", &[2]),
            ("fail", &[2]),
            ("über", &[3]),
            ("Too close to call", &[5]),
            ("too-close", &[5]),
            ("could not start", &[3]),
            ("Measurement good", &[5, 2, 1]),
            ("Campaign 1", &[1]),
            ("1", &[1, 5, 3, 2]),
            ("Horn · SN-10", &[2]),
            ("2.4 GHz", &[5, 3]),
            ("horn 5800MHz", &[2, 1]),
            ("2 frequencies", &[5]),
            ("12.0 dBi", &[2]),
            ("12.0 +2.0/-8.0 dBi", &[2]),
            ("Peak gain 12.0 ± 0.5 dBi", &[2]),
            ("2031-05 pass", &[1]),
            ("2031-06", &[]),
        ] {
            assert_eq!(found(text, "+00:00"), ids, "{text}");
        }
    }

    #[test]
    fn a_date_is_that_of_whoever_asks() {
        assert_eq!(found("pass 2031-05-17 22:30", "+00:00"), [1]);
        assert_eq!(found("pass 2031-05-18 07:30", "No/Such_Place,+09:00"), [1]);
        assert!(found("2031-05-17", "+09:00").is_empty());
        assert!(zone(Some("No/Such_Place")).is_err());
    }
}
