//! What each member of the families can do. An unknown command can lock one up, so none is tried out.

use crate::Identity;
use crate::receiver::Port;
use crate::swept::span::Span;

/// The counts of points that all of them take.
pub(super) const POINTS: [usize; 8] = [3, 11, 51, 101, 201, 401, 801, 1601];
/// With this many of its own steps to one that is wanted, the nearest points will do.
const FINE_ENOUGH: usize = 16;
/// What an 8719, 8720 or 8722 resolves before the D models, unless it has option 001.
const COARSE_HZ: u64 = 100_000;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(in crate::swept) struct Model {
    /// An 8719, 8720 or 8722, rather than an 8752 or 8753.
    is_microwave: bool,
    /// From the D models on, which can switch their source off.
    pub(super) is_late: bool,
    /// Whether it measures in one direction only.
    is_one_way: bool,
    /// An 8752 is not asked which parameter it shows.
    is_8752: bool,
}

impl Model {
    pub fn of(identity: &Identity) -> Option<Self> {
        let name = identity.model.to_ascii_uppercase();
        ["HEWLETT", "HP", "AGILENT"].iter().find(|maker| name.starts_with(*maker))?;
        let families = ["8752", "8753", "8719", "8720", "8722"];
        let (family, (_, suffix)) =
            families.iter().find_map(|it| Some((*it, name.split_once(it)?)))?;
        let is_8752 = family == "8752";
        Some(Self {
            is_microwave: !family.starts_with("875"),
            is_late: suffix.starts_with(['D', 'E']),
            is_one_way: is_8752 || suffix.starts_with("ET"),
            is_8752,
        })
    }

    /// The parameters that it may be showing, and can be asked about.
    pub(super) fn parameters(self) -> &'static [&'static str] {
        match (self.is_8752, self.is_one_way) {
            (true, _) => &[],
            (false, true) => &["S11", "S21", "AR", "BR"],
            (false, false) => &["S11", "S21", "S12", "S22", "AR", "BR"],
        }
    }

    /// The calibrations that hold all three terms of `port`, and that it can be asked about.
    pub(super) fn full_calibrations(self, port: Port) -> &'static [&'static str] {
        match (port, self.is_one_way) {
            (Port::One, true) => &["CALIS111"],
            (Port::One, false) => &["CALIS111", "CALIFUL2"],
            (Port::Two, _) => &["CALIS221", "CALIFUL2"],
        }
    }

    /// The switches that are off during a run. Averaging would mix angles, and a second channel or a
    /// slope has a level of its own.
    pub(super) fn switches(self) -> &'static [&'static str] {
        if self.is_microwave { &["AVERO", "DUAC"] } else { &["AVERO", "DUAC", "SLOPO"] }
    }

    /// Whether port 2 can have a level of its own.
    pub(super) fn has_port_levels(self) -> bool {
        self.is_late && !self.is_one_way
    }

    fn resolution_hz(self) -> u64 {
        if self.is_microwave && !self.is_late { COARSE_HZ } else { 1 }
    }

    /// The sweep that it makes for `wanted`.
    pub(super) fn sweep_for(self, wanted: Span) -> Span {
        let (gaps, unit) = (wanted.points - 1, self.resolution_hz());
        let suits = |own: &usize| (own - 1).is_multiple_of(gaps) || own > &(FINE_ENOUGH * gaps);
        let rounded = |hz: u64| (hz + unit / 2) / unit * unit;
        Span {
            start_hz: rounded(wanted.start_hz),
            stop_hz: rounded(wanted.stop_hz),
            points: POINTS.into_iter().find(suits).unwrap_or(POINTS[POINTS.len() - 1]),
        }
    }

    /// For each point of `wanted`: the nearest of its own sweep, and that one's frequency.
    pub(super) fn points_for(self, wanted: Span) -> impl Iterator<Item = (usize, f64)> {
        let (own, gaps, unit) =
            (self.sweep_for(wanted), wanted.points - 1, self.resolution_hz() as f64);
        let axis = own.axis();
        let nearest = (0..=gaps).map(move |at| (2 * at * (own.points - 1) + gaps) / (2 * gaps));
        nearest.map(move |at| (at, (axis[at].0 / unit).round() * unit))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scpi::reply;

    fn model(reply: &str) -> Option<Model> {
        Model::of(&reply::identity(reply)?)
    }

    #[test]
    fn replies_of_real_instruments_name_their_models() {
        for (reply, is_late, is_one_way) in [
            ("HEWLETT PACKARD,8753A,0,1.00", false, false),
            ("HEWLETT PACKARD,8753ES,MY40001541,7.74", true, false),
            ("HEWLETT PACKARD,8720C,0,1.04", false, false),
            ("HEWLETT PACKARD,8720ET,US39172116,7.70", true, true),
        ] {
            let found = model(reply).unwrap();
            assert_eq!((found.is_late, found.is_one_way), (is_late, is_one_way), "{reply}");
        }
        assert_eq!(model("Agilent Technologies,E5071C,1,1"), None);
    }

    #[test]
    fn a_count_that_it_lacks_is_met_exactly_or_to_a_thirty_second_of_a_step() {
        let model = model("HEWLETT PACKARD,8753D,0,6.14").unwrap();
        for (points, own, off) in
            [(2, 3, 0.0), (41, 201, 0.0), (65, 1601, 0.0), (61, 1601, 1.0 / 32.0)]
        {
            let wanted = Span { start_hz: 2_000_000_000, stop_hz: 2_480_000_000, points };
            assert_eq!(model.sweep_for(wanted).points, own);
            for ((_, hz), wanted_hz) in model.points_for(wanted).zip(wanted.axis()) {
                assert!((hz - wanted_hz.0).abs() <= off * wanted.step().0, "{points}");
            }
        }
    }
}
