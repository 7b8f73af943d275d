//! A radio's channels as a sweep: levels of their own, whole decibels, and lost packets.

use super::*;

const CHANNEL: Hertz = Hertz(2440e6);
const SEEDS: std::ops::Range<u64> = 0..3;
const TOLD: Options =
    Options { device: Some(Device { feed: Some(Decibels(0.0)), burst: None }), ..EXACT };

/// A beam of 55 degrees, with a back lobe 27 dB down.
fn panel(angle: f64) -> f64 {
    2.0 * (0.05 + (3.0 * (angle.to_radians().cos() - 1.0)).exp())
}

fn lab(megahertz: impl IntoIterator<Item = u32>) -> Lab {
    Lab {
        echoes: vec![(5.0, 55.0, -18.0), (11.0, 180.0, -22.0), (17.5, -80.0, -20.0)],
        frequencies: megahertz.into_iter().map(|it| Hertz(1e6 * f64::from(it))).collect(),
        angles: (-60..60).map(|at| f64::from(3 * at)).collect(),
        ..Lab::new(false).slider()
    }
}

fn bluetooth() -> Lab {
    lab((2402..=2480).step_by(2))
}

/// All in decibels.
#[derive(Clone, Copy, Default)]
struct Radio {
    /// The other channels' levels lie within this, and the wanted one has the second.
    levels: (f64, f64),
    /// Each packet's lies within this. With none, the readings are not rounded either.
    jitter: f64,
    /// The share of the packets that are lost at any level.
    loses: f64,
    /// How far under the peak it hears nothing.
    floor: Option<f64>,
}

impl Radio {
    const RSSI: Self = Self { levels: (0.0, 0.0), jitter: 1.0, loses: 0.0, floor: None };

    fn lines(&self, lab: &Lab, seed: u64) -> Vec<Line> {
        let (mut random, mut lines) = (ChaCha8Rng::seed_from_u64(seed), lab.lines(panel, 1e-9));
        let mut any = || random.random_range(-1.0..1.0);
        let level = |it: &Hertz| if *it == CHANNEL { self.levels.1 } else { self.levels.0 * any() };
        let levels: Vec<_> = lab.frequencies.iter().map(level).collect();
        let top = lines[0].stops.iter().map(|it| it.power[0].0).fold(f64::MIN, f64::max);
        for stop in lines.iter_mut().flat_map(|it| &mut it.stops) {
            for (power, level) in stop.power.iter_mut().zip(&levels) {
                let read = power.0 + level + self.jitter * any();
                let is_lost =
                    any().abs() < self.loses || self.floor.is_some_and(|it| read < top - it);
                let read = if self.jitter > 0.0 { read.round() } else { read };
                power.0 = if is_lost { f64::NAN } else { read };
            }
        }
        lines
    }

    fn result(&self, lab: &Lab, seed: u64, options: &Options) -> Reconstruction {
        measured(lab, &self.lines(lab, seed), CHANNEL, options)
    }
}

fn measured(lab: &Lab, aut: &[Line], channel: Hertz, options: &Options) -> Reconstruction {
    let reference = Reference { lines: &lab.lines(horn, 0.0), known: &truth(horn).into() };
    reconstruct(aut, Some(reference), channel, options).unwrap()
}

fn raised(by: f64) -> Pattern {
    Pattern::new(truth(panel).points().map(|(angle, gain)| (angle, Decibels(gain.0 + by)))).unwrap()
}

fn term(result: &Reconstruction, term: Term) -> Option<f64> {
    result.budget.iter().find(|it| it.term == term).map(|it| it.level.0)
}

#[test]
fn the_wanted_channel_keeps_its_own_level_whether_or_not_the_radio_is_declared() {
    for (seed, own) in SEEDS.zip([-1.5, 0.0, 2.0]) {
        for told in [EXACT, TOLD] {
            // Readings this clean also suit the fit at one frequency, which `auto` may prefer.
            let [auto, swept] = [Method::Auto, Method::SweptPower].map(|method| {
                let radio = Radio { levels: (1.5, own), ..Radio::default() };
                radio.result(&bluetooth(), seed, &Options { method, ..told })
            });
            for result in [&auto, &swept] {
                let off = result.pattern.highest().0 - raised(own).highest().0;
                assert!(off.abs() < 0.15, "{off:.2} dB at {own} dB");
                assert!(covered(result, &raised(own)) >= 0.85);
            }
            assert_right(&auto, &raised(own), -38.0);
            assert!(term(&swept, Term::Channel).is_some_and(|it| it < 0.3), "{:?}", swept.budget);
            assert_eq!(auto.verdict(), Verdict::Good, "{:?}", auto.reasons);
        }
    }
}

#[test]
fn neighbouring_channels_each_have_their_level_when_they_share_the_room() {
    let (lab, known) = (bluetooth(), truth(horn).into());
    let aut = Radio { levels: (0.0, 2.0), ..Radio::default() }.lines(&lab, 0);
    let wanted = [2438e6, 2440e6].map(|it| Wanted {
        frequency: Hertz(it),
        known: Some(&known),
        ..Wanted::default()
    });
    let reference = lab.lines(horn, 0.0);
    for (result, own) in reconstruct_each(&aut, &reference, &wanted, &TOLD).zip([0.0, 2.0]) {
        assert_right(&result.unwrap(), &raised(own), -36.0);
    }
}

#[test]
fn a_frequency_between_channels_may_have_any_of_their_levels() {
    let lab = bluetooth();
    let aut = Radio { levels: (1.5, 0.0), ..Radio::default() }.lines(&lab, 0);
    let doubt = term(&measured(&lab, &aut, Hertz(2441e6), &EXACT), Term::Channel).unwrap();
    // An even spread within 1.5 dB has a standard deviation of 0.87 dB.
    assert!((1.2..2.1).contains(&doubt), "{doubt}");
}

#[test]
fn a_notch_a_ripple_or_an_instruments_own_levels_are_no_radio() {
    let lab = bluetooth();
    let notch = |at: usize| -3.0 / (1.0 + (at as f64 - 19.0).powi(2));
    let ripple = |at: usize| (2.0 * at as f64).sin();
    let rough = |at: usize| ChaCha8Rng::seed_from_u64(at as u64).random_range(-1.0..1.0);
    let responses: [(&dyn Fn(usize) -> f64, bool); 3] =
        [(&notch, false), (&ripple, false), (&rough, true)];
    for (response, is_in_both) in responses {
        let mut both = [lab.lines(panel, 1e-9), lab.lines(horn, 0.0)];
        for line in both[..=usize::from(is_in_both)].iter_mut().flatten() {
            let powers = line.stops.iter_mut().flat_map(|it| it.power.iter_mut().enumerate());
            powers.for_each(|(at, power)| power.0 += response(at));
        }
        let reference = Reference { lines: &both[1], known: &truth(horn).into() };
        let options = Options { method: Method::SweptPower, ..EXACT };
        let result = reconstruct(&both[0], Some(reference), CHANNEL, &options).unwrap();
        assert_eq!(term(&result, Term::Channel), None);
    }
}

#[test]
fn a_radio_keeps_a_dip_that_is_several_channels_wide() {
    let lab = bluetooth();
    let mut aut = Radio::default().lines(&lab, 0);
    let powers =
        aut.iter_mut().flat_map(|it| &mut it.stops).flat_map(|it| it.power.iter_mut().enumerate());
    powers.for_each(|(at, power)| power.0 -= 6.0 / (1.0 + ((at as f64 - 19.0) / 4.0).powi(2)));
    let result = measured(&lab, &aut, CHANNEL, &Options { method: Method::SweptPower, ..TOLD });
    let off = result.pattern.highest().0 - raised(-6.0).highest().0;
    assert!(off.abs() < 0.3, "{off:.2} dB");
}

#[test]
fn whole_decibels_and_jitter_are_noise_in_the_budget_and_no_doubt() {
    for seed in SEEDS {
        let result = Radio { levels: (1.5, 1.0), ..Radio::RSSI }.result(&bluetooth(), seed, &EXACT);
        assert_right(&result, &raised(1.0), -36.0);
        assert_eq!(result.verdict(), Verdict::Good, "{:?}", result.reasons);
        // A reading scatters by 0.65 dB. The plain mean of 240 would leave 0.08 dB at 95 %.
        let noise = term(&result, Term::Noise).unwrap();
        assert!((0.07..0.2).contains(&noise), "{noise}");
    }
}

#[test]
fn one_channel_in_whole_decibels_is_right_and_blames_no_fault() {
    let lab = lab([2440]);
    for seed in SEEDS {
        let result =
            Radio { levels: (0.0, 1.0), jitter: 0.3, ..Radio::RSSI }.result(&lab, seed, &EXACT);
        assert_right(&result, &raised(1.0), -35.0);
        assert!(codes(&result).iter().all(|&it| it == "high-error"), "{:?}", result.reasons);
    }
}

#[test]
fn packets_that_are_lost_at_any_level_change_nothing() {
    for seed in SEEDS {
        let [all, some] = [0.0, 0.05]
            .map(|loses| Radio { loses, ..Radio::RSSI }.result(&bluetooth(), seed, &EXACT));
        let change = some.pattern.error_against(&all.pattern).0;
        assert!(change < -45.0, "{change:.1} dB");
        assert_eq!(some.verdict(), Verdict::Good, "{:?}", some.reasons);
    }
}

#[test]
fn packets_that_are_lost_in_a_null_were_below_the_floor() {
    let radio = Radio { loses: 0.02, floor: Some(20.0), ..Radio::RSSI };
    // With no rows for them, only a null within the turn can be told from a sector.
    let turned = Lab { angles: (-20..100).map(|at| f64::from(3 * at)).collect(), ..lab([2440]) };
    for (lab, has_rows) in [(bluetooth(), true), (lab([2440]), true), (turned, false)] {
        let mut aut = radio.lines(&lab, 0);
        if !has_rows {
            aut.iter_mut().for_each(|line| line.stops.retain(|it| !it.is_lost(0)));
        }
        let result = measured(&lab, &aut, CHANNEL, &TOLD);
        assert_eq!(result.pattern.angles().len(), 120);
        assert_right(&result, &truth(panel), -30.0);
        let top = result.pattern.highest().0;
        for angle in [-150.0, 135.0, 180.0].map(Degrees) {
            let [low, own, high] =
                [&result.low, &result.pattern, &result.high].map(|it| it.gain_at(angle).0);
            assert!(own < top - 20.0, "{own:.1} dB at {angle}");
            assert!(
                (low..high).contains(&truth(panel).gain_at(angle).0),
                "{low:.1} to {high:.1} dB"
            );
        }
        assert!(result.reasons.iter().any(|it| it.message.contains("below the receiver's floor")));
        let of_rig = ["interference", "sector", "level-step", "turn-open"];
        assert!(!codes(&result).iter().any(|it| of_rig.contains(it)), "{:?}", result.reasons);
    }
}

#[test]
fn no_reason_asks_a_radio_for_another_sweep() {
    let levels = Radio { levels: (1.5, 0.0), ..Radio::default() };
    let told = Options { can_sweep: true, ..TOLD };
    let cases = [
        (bluetooth(), levels, EXACT),
        (bluetooth(), Radio::default(), told),
        (lab([2402, 2440, 2480]), levels, told),
        (lab([2402, 2440, 2480]), Radio::RSSI, EXACT),
        (lab([2440]), levels, told),
    ];
    let echoes = vec![(3.0, 20.0, -7.0), (8.0, 180.0, -5.0), (17.5, -80.0, -8.0)];
    for (lab, radio, options) in cases {
        for count in [1, 2, 6] {
            let lab = Lab {
                echoes: echoes.clone(),
                positions: lab.positions[..count].to_vec(),
                ..lab.clone()
            };
            let aut = radio.lines(&lab, 0);
            let alone = reconstruct(&aut, None, CHANNEL, &options).unwrap();
            for result in [measured(&lab, &aut, CHANNEL, &options), alone] {
                let said =
                    result.reasons.iter().map(|it| it.message.to_lowercase()).collect::<String>();
                let asks = ["sweep a", "sweep with", "a span of", "points"];
                assert!(!asks.iter().any(|it| said.contains(it)), "{said}");
                let can_do = ["positions", "repeats", "absorber", "reference antenna"];
                let has_remedy = can_do.iter().any(|it| said.contains(it));
                assert!(has_remedy || result.verdict() == Verdict::Good, "{said}");
            }
        }
    }
}

#[test]
fn each_of_three_channels_has_its_own_level() {
    let lab = lab([2402, 2440, 2480]);
    let aut = Radio { levels: (0.0, -2.0), ..Radio::default() }.lines(&lab, 0);
    for (&channel, own) in lab.frequencies.iter().zip([0.0, -2.0, 0.0]) {
        assert_right(&measured(&lab, &aut, channel, &TOLD), &raised(own), -38.0);
    }
}
