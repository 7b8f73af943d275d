mod space;

use std::f64::consts::{PI, TAU};
use std::time::Duration;

use num_complex::Complex64;
use quietzone_pattern::{Antenna, Metrics, Pattern};
use quietzone_units::{Dbm, Decibels, Degrees, Hertz, Millimetres};

use super::random::{Trial, flat_room, room};
use super::*;

const FREQUENCY: Hertz = Hertz(28e9);
const OMNI: &str = "model = 'omni'";

fn build(seed: u64, room: &str, aut: &str) -> Result<Scene, SceneError> {
    let (room, aut) = (toml::from_str(room).unwrap(), toml::from_str(aut).unwrap());
    let settings =
        SceneSettings { seed, frequency: FREQUENCY, room: &room, reference: None, aut: Some(&aut) };
    Scene::new(&settings, &mut |name, _| Err(format!("{name}: no such file")))
}

fn scene(room: &str, aut: &str) -> Scene {
    build(1, room, aut).unwrap()
}

fn received(scene: &Scene, position: f64, angle: f64) -> Complex64 {
    scene.transfer(Antenna::Aut, FREQUENCY, Millimetres(position), Degrees(angle), Duration::ZERO)
}

/// What the paths in `room` add, over the direct path, between omnidirectional antennas.
fn added(room: &str, paths: &str, position: f64) -> Complex64 {
    let at = |paths| {
        received(&scene(&format!("probe.model = 'omni'\n{room}\n{paths}"), OMNI), position, 0.0)
    };
    at(paths) / at("echo = []") - 1.0
}

fn metrics(aut: &str, frequency: Hertz) -> Metrics {
    Metrics::of(&scene("", aut).pattern(Antenna::Aut, frequency, Degrees(0.5)))
}

#[track_caller]
fn near(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance, "{value} is not {expected}");
}

#[test]
fn the_direct_path_follows_friis() {
    let power = received(&scene("echo = []\nfar_field = true", ""), 0.0, 0.0).norm_sqr();
    // Two horns of 13.98 dBi, and 80.69 dB of loss over 9.22 m.
    near(Decibels::from_power_ratio(power).0, 2.0 * 13.98 - 80.69, 0.01);
}

#[test]
fn a_plane_wave_ripples_as_the_paper_says_for_any_slider_direction() {
    let echo = "echo = [{ direction = '-28 deg', level = '-6 dB', phase = '40 deg' }]";
    for slider in [0.0f64, 90.0, 180.0] {
        let rate = slider.to_radians().cos() - (-28.0 - slider).to_radians().cos();
        let expected = Complex64::from_polar(0.501_187, 40f64.to_radians() + TAU * 3.0 * rate);
        let room = format!("slider_direction = '{slider} deg'");
        near((added(&room, echo, 3.0 * FREQUENCY.wavelength().0) - expected).norm(), 0.0, 1e-5);
    }
}

#[test]
fn traced_paths_have_the_length_and_loss_of_their_geometry() {
    let phase = |extra: f64| -TAU * extra / FREQUENCY.wavelength().0;
    // With the probe 4 m away, a wall 1.5 m to the side makes a path of 5 m.
    let wall =
        added("distance = '3.9 m'", "wall = [{ direction = '90 deg', distance = '1.5 m' }]", 100.0);
    near((wall + Complex64::from_polar(0.8, phase(1000.0))).norm(), 0.0, 1e-6);
    let post = "scatterer = [{ direction = '-90 deg', distance = '3 m', level = '-20 dB' }]";
    let post = added("distance = '4 m'", post, 0.0);
    near((post - Complex64::from_polar(0.1, phase(4000.0))).norm(), 0.0, 1e-6);
}

#[test]
fn a_wall_is_seen_from_its_image_and_through_the_probes_pattern() {
    let room = "distance = '4 m'\nwall = [{ direction = '-90 deg', distance = '2 m' }]\n\
                probe = { model = '3gpp', beamwidth = '90 deg' }";
    let scene = scene(room, "model = '3gpp'\nbeamwidth = '5 deg'\nfront_to_back = '100 dB'");
    let ratio = received(&scene, 0.0, -45.0) / received(&scene, 0.0, 0.0);
    near(Decibels::from_power_ratio(ratio.norm_sqr()).0, -3.01 - 3.0, 0.01);
}

#[test]
fn antennas_have_the_figures_asked_for() {
    for model in ["horn", "3gpp"] {
        let keys = "beamwidth = '33 deg'\ngain = '11 dBi'\ndirection = '12 deg'\n\
                    front_to_back = '25 dB'";
        let found = metrics(&format!("model = '{model}'\n{keys}"), FREQUENCY);
        near(found.peak_gain.0, 11.0, 1e-6);
        near(found.peak_angle.0, 12.0, 0.01);
        near(found.beamwidth.unwrap().0, 33.0, 0.1);
        near(found.front_to_back.0, 25.0, 0.01);
    }
    let array = metrics("model = 'array'\nelements = 32\nsteer = '-20 deg'", FREQUENCY);
    near(array.peak_angle.0, -20.0, 0.05);
    near(array.side_lobe.unwrap().1.0, -13.2, 0.3);
}

#[test]
fn a_horn_narrows_and_gains_with_frequency() {
    let found = metrics("beamwidth = '20 deg'", Hertz(56e9));
    near(found.peak_gain.0, 26.02, 0.01);
    near(found.beamwidth.unwrap().0, 10.0, 0.1);
}

#[test]
fn a_phase_centre_off_the_axis_turns_the_phase() {
    let scene = scene("echo = []\nfar_field = true", "model = 'omni'\nahead = '0.25 wavelengths'");
    near((received(&scene, 0.0, 0.0) / received(&scene, 0.0, 90.0)).arg(), PI / 2.0, 1e-6);
}

#[test]
fn drift_swings_an_echo_as_far_as_asked() {
    let room = "echo = [{ direction = '30 deg', level = '0 dB', phase = '0 deg' }]\n\
                phase_drift = { swing = '10 deg', period = '1 min' }";
    let (drifting, direct) = (scene(room, OMNI), received(&scene("echo = []", OMNI), 0.0, 0.0));
    let phases = (0..200).map(Duration::from_secs).map(|elapsed| {
        let both =
            drifting.transfer(Antenna::Aut, FREQUENCY, Millimetres(0.0), Degrees(0.0), elapsed);
        (both / direct - 1.0).arg().to_degrees().abs()
    });
    near(phases.fold(0.0, f64::max), 10.0, 0.05);
}

#[test]
fn the_default_room_holds_a_wave_as_long_as_its_range() {
    let (room, frequency) = (&RoomSettings::default(), Hertz(33e6));
    let settings = SceneSettings { seed: 1, frequency, room, reference: None, aut: None };
    let scene = Trial::new(&settings, Decibels(50.0)).unwrap().scene;
    assert!(scene.direct_peak(Antenna::Aut, frequency).0.is_finite());
}

#[test]
fn the_seed_decides_the_clutter() {
    let [first, again, other] =
        [1, 1, 2].map(|seed| received(&build(seed, "", "").unwrap(), 7.0, 100.0));
    assert!(first == again && first != other);
}

#[test]
fn nonsense_is_refused_by_its_key() {
    for (room, aut, key, words) in [
        ("distance = '0 m'", "", "room.distance", "must be from"),
        (
            "wall = [{ direction = '0 deg', distance = '2 m' }]",
            "",
            "room.wall.0.distance",
            "between",
        ),
        ("echo = [{ direction = '9 deg', level = '60 dB' }]", "", "room.echo.0.level", "20 dB"),
        ("clutter = { count = 5000, level = '-30 dB' }", "", "room.clutter.count", "1000"),
        ("phase_drift = { swing = '1 deg', period = '0 s' }", "", "room.phase_drift.period", "0 s"),
        ("probe.beamwidth = '0 deg'", "", "room.probe.beamwidth", "1 deg"),
        ("enclosure.floor.distance = '0 m'", "", "room.enclosure.floor.distance", "must be from"),
        ("enclosure.absorber = '-20 dB'", "", "room.enclosure.absorber", "from 0 dB"),
        ("enclosure.furniture = 5000", "", "room.enclosure.furniture", "200"),
        ("bounces = 9", "", "room.bounces", "1 to 6"),
        ("cable.loss = '-3 dB'", "", "room.cable.loss", "from 0 dB"),
        ("", "q = nan", "aut.q", "must be from"),
        ("", "axial_ratio = '1 dB'", "aut.axial_ratio", "needs `sense`"),
        ("", "model = 'dipole'\nsense = 'left'", "aut.sense", "\"horn\""),
        ("", "gain = '3 dBi'\nefficiency = '-1 dB'", "aut.efficiency", "give one"),
        ("", "elements = 4", "aut.elements", "model = \"array\""),
        ("", "model = 'file'", "aut.model", "pattern ="),
        ("", "pattern = 'gone.csv'", "aut.pattern", "no such file"),
    ] {
        let error = build(1, room, aut).unwrap_err();
        assert!(error.key == key && error.message.contains(words), "{error}");
    }
}

#[test]
fn a_trial_has_its_snr_and_each_cut_its_own_noise() {
    let room = toml::from_str("echo = []").unwrap();
    let settings =
        SceneSettings { seed: 3, frequency: FREQUENCY, room: &room, reference: None, aut: None };
    let trial = Trial::new(&settings, Decibels(-30.0)).unwrap();
    let scan = |positions: &[f64]| {
        let positions: Vec<_> = positions.iter().copied().map(Millimetres).collect();
        let lines = trial.scan(Antenna::Aut, &positions, Degrees(0.1));
        lines.iter().flat_map(|line| line.powers(FREQUENCY)).map(|it| it.1).collect::<Vec<_>>()
    };
    let (both, second) = (scan(&[0.0, 5.0]), scan(&[5.0]));
    assert!(both[3600..] == second && (both[0].0 - second[0].0).abs() > 0.1);
    let noise = both.iter().map(|power| power.milliwatts()).sum::<f64>() / 7200.0;
    let peak = trial.scene.direct_peak(Antenna::Aut, FREQUENCY);
    near(Dbm::from_milliwatts(noise).0 - peak.0, 30.0, 0.2);
}

#[test]
fn every_random_room_is_valid() {
    for room in (0..100).map(room).chain((0..1000).map(flat_room)) {
        assert!((3..=16).contains(&room.positions.len()) && room.positions.is_sorted());
        assert!(received(&room.trial.scene, room.travel.0, 0.0).is_finite());
    }
}

#[test]
fn a_file_gives_an_antenna_its_gain() {
    let read = |absolute: bool, keys: &str| {
        let gain = |angle: i32| 7.0 - f64::from((angle - 30).abs().min(100)) / 5.0;
        let points = (-180..180).map(|angle| (Degrees(angle.into()), Decibels(gain(angle))));
        let file = Pattern::new(points).unwrap().with_absolute(absolute);
        let aut = toml::from_str(&format!("pattern = 'aut.csv'\n{keys}")).unwrap();
        let room = &RoomSettings::default();
        let settings =
            SceneSettings { seed: 1, frequency: FREQUENCY, room, reference: None, aut: Some(&aut) };
        let scene = Scene::new(&settings, &mut |_, _| Ok(file.clone()))?;
        Ok::<_, SceneError>(scene.pattern(Antenna::Aut, FREQUENCY, Degrees(1.0)))
    };
    near(read(true, "").unwrap().gain_at(Degrees(40.0)).0, 5.0, 1e-6);
    near(read(false, "gain = '12 dBi'").unwrap().gain_at(Degrees(30.0)).0, 12.0, 1e-6);
    assert!(read(false, "").unwrap_err().message.contains("relative"));
}

#[test]
fn a_feed_with_no_loss_reflects_what_it_does_not_pass() {
    let feeds = [
        "q = 20",
        "filter = { bandwidth = '1 GHz', order = 3 }",
        "pigtail = { delay = '0.7 ns', reflection = '-12 dB' }",
        "q = 9\nfilter = { bandwidth = '2 GHz', order = 2 }",
    ];
    let plain = scene("", OMNI);
    for feed in feeds {
        let fed = scene("", &format!("{OMNI}\nreturn_loss = '100 dB'\n{feed}"));
        for frequency in [27.3e9, 27.9e9, 28.45e9].map(Hertz) {
            let gain =
                |scene: &Scene| scene.field(Antenna::Aut, frequency, Degrees(0.0)).norm_sqr();
            let reflected = fed.reflection(Some(Antenna::Aut), frequency).norm_sqr();
            near(reflected + gain(&fed) / gain(&plain), 1.0, 1e-4);
        }
    }
    near(plain.reflection(Some(Antenna::Aut), FREQUENCY).norm(), 0.1, 1e-12);
}
