//! The paper's rules for the slider's length and the number of positions (eq. 27 and 29).

use super::room::{Path, Room};
use crate::units::{Decibels, Degrees, Millimetres};

/// Echoes closer together than this act as one path, which the reference calibrates (eq. 21 to 25).
const CLOSE: Degrees = Degrees(10.0);

/// A path within this of another's mirror image ripples too slowly against it to be averaged out.
const MIRROR_TOLERANCE: Degrees = Degrees(5.0);

/// Ripple under this, in cycles for each wavelength, needs 2,000 wavelengths of slider.
const STILL: f64 = 1e-3;

/// A pair whose ripple is weaker than this, in power against the direct path, sets no rule.
const NEGLIGIBLE: Decibels = Decibels(-30.0);

fn apart(a: Degrees, b: Degrees) -> Degrees {
    Degrees(Degrees(a.0 - b.0).wrapped().0.abs())
}

fn rate([a, b]: &[Path; 2]) -> f64 {
    (a.rate - b.rate).abs()
}

/// The ripples of the paper's eq. 12, sorted by what its method can do about them.
#[derive(Default)]
pub(super) struct Ripples {
    /// The slowest that must be averaged out, in cycles for each millimetre.
    slowest: Option<f64>,
    /// The fastest of all.
    fastest: f64,
    /// Directions of paths that keep their phase against each other all along the slider.
    pub locked: Vec<[Degrees; 2]>,
}

impl Ripples {
    pub fn of(rooms: &[Room], slider: Degrees) -> Self {
        let mut found = Self::default();
        for room in rooms {
            for pair @ [a, b] in room.pairs() {
                if a.level.0 + b.level.0 < NEGLIGIBLE.0 {
                    continue;
                }
                let per_millimetre = rate(&pair) / room.frequency.wavelength().0;
                found.fastest = found.fastest.max(per_millimetre);
                let close = apart(a.direction, b.direction) < CLOSE;
                let image = Degrees(2.0 * slider.0 - a.direction.0);
                let mirrored = !close && apart(image, b.direction) < MIRROR_TOLERANCE;
                let with_direct = a.direction == Degrees(0.0) && a.rate == 0.0;
                if close && !with_direct {
                    continue;
                }
                // Mirror images off real walls can still ripple, if the slider runs sideways.
                if rate(&pair) < STILL
                    || (mirrored && rate(&pair) < MIRROR_TOLERANCE.0.to_radians())
                {
                    let directions = [a.direction, b.direction];
                    if !found.locked.contains(&directions) {
                        found.locked.push(directions);
                    }
                } else if found.slowest.is_none_or(|slowest| per_millimetre < slowest) {
                    found.slowest = Some(per_millimetre);
                }
            }
        }
        found
    }

    /// The length that the slider must exceed (eq. 27). `None` if nothing ripples along it.
    pub fn length_bound(&self) -> Option<Millimetres> {
        self.slowest.map(|slowest| Millimetres(2.0 / slowest))
    }

    /// The number of positions that must be exceeded on a slider of `length` (eq. 29).
    pub fn count_bound(&self, length: Millimetres) -> f64 {
        self.fastest * length.0 + 3.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::Hertz;

    fn ripples(echoes: &[f64], slider: f64) -> Ripples {
        let path = |&echo| Path::plane_wave(Degrees(echo), Decibels(-6.0), Degrees(slider));
        let room = Room::guessed(Hertz(28e9), echoes.iter().map(path).collect());
        Ripples::of(&[room], Degrees(slider))
    }

    #[test]
    fn the_papers_figures_hold() {
        assert!((ripples(&[28.0], 0.0).length_bound().unwrap().0 - 183.0).abs() < 0.1);
        let sixty_wavelengths = 60.0 * Hertz(28e9).wavelength().0;
        for (echoes, length, bound, tolerance) in [
            (&[28.0][..], 198.0, 5.2, 0.05),
            (&[45.0], 198.0, 8.4, 0.05),
            (&[-28.0, -25.0], sixty_wavelengths, 10.02, 0.005),
        ] {
            let found = ripples(echoes, 0.0).count_bound(Millimetres(length));
            assert!((found - bound).abs() < tolerance, "{echoes:?}: {found}");
        }
    }

    #[test]
    fn close_echoes_act_as_one_and_distant_ones_do_not() {
        let length = |echoes| ripples(echoes, 0.0).length_bound().unwrap().0;
        assert_eq!(length(&[-28.0, -25.0]), length(&[-25.0]));
        assert!(length(&[-35.0, 28.0]) > 1.5 * length(&[28.0]));
    }

    #[test]
    fn mirrored_echoes_are_freed_by_a_sideways_slider() {
        assert_eq!(ripples(&[-25.0, 26.0], 0.0).locked, [[Degrees(-25.0), Degrees(26.0)]]);
        assert!(ripples(&[-25.0, 26.0], 90.0).locked.is_empty());
        assert_eq!(ripples(&[60.0], 30.0).length_bound(), None);
    }
}
