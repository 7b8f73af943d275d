//! Moments, as the API and people write them.

use std::fmt;

use jiff::civil::{DateTime, Time as Clock};
use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime};
use serde::{Deserialize, Serialize};

/// A moment to the second. In JSON it is RFC 3339, and for people it is local time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Time(Timestamp);

impl Time {
    pub fn now() -> Self {
        Timestamp::now().into()
    }

    pub fn unix(self) -> i64 {
        self.0.as_second()
    }

    pub fn after(self, seconds: u64) -> Option<Self> {
        Timestamp::from_second(self.unix().checked_add_unsigned(seconds)?).ok().map(Self)
    }

    /// As people read it: the date, the time and the zone, with spaces between them.
    pub fn in_zone(self, zone: &TimeZone) -> String {
        self.0.to_zoned_datetime(zone.clone()).strftime("%Y-%m-%d %H:%M %Z").to_string()
    }

    /// Reads `22:00` as the next such time, or a date and time, local unless it has an offset.
    pub fn typed(text: &str, now: &ZonedDateTime) -> Result<Self, String> {
        let local = |time: DateTime| time.to_zoned_datetime(now.time_zone().clone()).ok();
        let next = || {
            let clock =
                Clock::strptime("%H:%M", text).or(Clock::strptime("%H:%M:%S", text)).ok()?;
            let today = local(now.date().to_datetime(clock)).filter(|today| today >= now);
            today.or_else(|| local(now.date().tomorrow().ok()?.to_datetime(clock)))
        };
        let zoned = || next().or_else(|| local(text.parse().ok()?)).map(|time| time.timestamp());
        text.parse().ok().or_else(zoned).map(Self::from).ok_or_else(|| {
            "write it like \"22:00\", \"2031-05-17 22:00\" or \"2031-05-17T20:00:00Z\"".to_owned()
        })
    }
}

impl From<Timestamp> for Time {
    fn from(exact: Timestamp) -> Self {
        Self(Timestamp::from_second(exact.as_second()).unwrap_or(exact))
    }
}

impl From<Time> for String {
    fn from(time: Time) -> Self {
        time.0.to_string()
    }
}

impl TryFrom<String> for Time {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let why = "a time needs its offset from UTC, like \"2031-05-17T22:00:00+02:00\"";
        text.parse::<Timestamp>().map(Self::from).map_err(|_| why)
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.in_zone(&TimeZone::system()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_typed_time_is_local_and_a_bare_one_is_the_next() {
        let zone = TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
        // The clocks go forward that night.
        let now = jiff::civil::date(2031, 3, 29).at(17, 30, 0, 0).to_zoned_datetime(zone).unwrap();
        for (typed, meant) in [
            ("22:00", "2031-03-29T21:00:00Z"),
            ("6:15", "2031-03-30T04:15:00Z"),
            ("2031-04-02 22:00", "2031-04-02T20:00:00Z"),
            ("2031-04-02T22:00:00-05:00", "2031-04-03T03:00:00Z"),
        ] {
            assert_eq!(String::from(Time::typed(typed, &now).unwrap()), meant);
        }
        for typed in ["", "tonight", "25:00", "22", "2031-02-30 10:00"] {
            assert!(Time::typed(typed, &now).is_err(), "{typed}");
        }
    }
}
