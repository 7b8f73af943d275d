//! Whole campaigns walked through with no rig: every leg is taken to succeed.

use super::*;
use crate::config::{Config, Document};
use crate::pattern::Pose;

const RIG: &str = "
    frequency = '2.4 GHz'
    sweep = { span = '400 MHz', points = 3 }
    reference.gain = '10 dBi'
    turntable = { driver = 'sim', speed = '6 deg/s', limits = ['-190 deg', '190 deg'] }
    analyzer = { driver = 'sim', phase = true }
    scan.angle_step = '10 deg'
";
const SPHERE: &str = "scan.roll_step = '60 deg'\nscan.polarisations = ['90 deg', '0 deg']\n";

fn axis(name: &str, speed: Option<u32>) -> String {
    let limits = "limits = ['0 deg', '180 deg']";
    match speed {
        Some(speed) => {
            format!("{name} = {{ driver = 'sim', speed = '{speed} deg/s', {limits} }}\n")
        }
        None => format!("{name}.driver = 'manual'\n"),
    }
}

struct Walk {
    course: Course,
    state: State,
    tally: Tally,
    now: Situation,
}

impl Walk {
    fn new(more: &str) -> Self {
        let config =
            Config::parse(Document { text: format!("{RIG}{more}"), ..Document::default() });
        let (state, _) = crate::campaign::run::first_state(config.as_ref().unwrap()).unwrap();
        let course = Course::of(&config.unwrap(), &state);
        let tally = Tally::new(course.turn, course.points);
        Self { course, state, tally, now: Situation { together: true, ..Situation::default() } }
    }

    fn next(&self) -> Leg {
        next_leg(&self.course, &self.state, &self.tally, self.now)
    }

    fn take(&mut self) -> Leg {
        let leg = self.next();
        match leg.clone() {
            Leg::Mount(antenna) => {
                (self.now.mounted, self.now.check_due) = (Some(antenna), true);
                self.state.by_hand.remove(&Role::Roll);
            }
            Leg::Connect(standard) => self.state.standards.push(standard),
            Leg::Reflect(antenna, _) => self.state.reflections.antennas.push(antenna),
            Leg::Prepare(_) => self.now.prepared = true,
            Leg::Adjust(axis, to) => {
                assert!(!self.tally.unconfirmed, "readings are left behind unchecked");
                self.state.by_hand.insert(axis, to);
                self.now.check_due = true;
            }
            Leg::Check(_) => (self.now.check_due, self.tally.unconfirmed) = (false, false),
            Leg::Measure(Traverse { line, points, angles, .. }) => {
                for angle in angles {
                    self.now.table = self.course.turn.angle(angle);
                    self.tally.add(line, self.now.table, points.clone());
                }
                self.tally.unconfirmed = true;
            }
            Leg::Finish(antenna) => self.state.finished.push(antenna),
            Leg::Park => self.state.parked = true,
            Leg::Choose | Leg::Extend | Leg::Done => {}
        }
        leg
    }

    fn all(&mut self) -> Vec<Leg> {
        std::iter::from_fn(|| Some(self.take()).filter(|leg| *leg != Leg::Done))
            .take(1000)
            .collect()
    }
}

/// The roll and the polarisation of each line that `legs` measure.
fn lines(legs: &[Leg]) -> Vec<[u32; 2]> {
    let angles = |pose: Pose| [Role::Roll, Role::Polariser].map(|axis| axis.place_in(pose) as u32);
    let poses = legs
        .iter()
        .filter_map(|leg| if let Leg::Measure(it) = leg { Some(it.line.pose) } else { None });
    poses.map(angles).collect()
}

#[test]
fn each_antenna_is_measured_between_two_checks() {
    let names = Walk::new("")
        .all()
        .into_iter()
        .map(|leg| format!("{leg:?}").split('(').next().unwrap().to_owned());
    let both = "Mount Prepare Check Measure Check Finish Mount Check Measure Check Finish Park";
    assert_eq!(names.collect::<Vec<_>>().join(" "), both);
}

#[test]
fn the_slower_axis_changes_least_and_the_other_goes_back_and_forth() {
    let order = |roll, polariser| {
        let more =
            SPHERE.to_owned() + &axis("roll", Some(roll)) + &axis("polariser", Some(polariser));
        lines(&Walk::new(&more).all())
    };
    let reference = [[0, 0], [90, 90]];
    assert_eq!(
        order(30, 3),
        [&reference[..], &[[0, 0], [60, 0], [120, 0], [120, 90], [60, 90], [0, 90]]].concat()
    );
    assert_eq!(
        order(3, 30),
        [&reference[..], &[[0, 0], [0, 90], [60, 90], [60, 0], [120, 0], [120, 90]]].concat()
    );
}

#[test]
fn the_operator_is_asked_as_seldom_as_can_be() {
    for (roll, polariser, fewest) in [(Some(3), None, 3), (None, Some(3), 5), (None, None, 10)] {
        let mut walk =
            Walk::new(&(SPHERE.to_owned() + &axis("roll", roll) + &axis("polariser", polariser)));
        let legs = walk.all();
        assert_eq!(legs.iter().filter(|leg| matches!(leg, Leg::Adjust(..))).count(), fewest);
        assert_eq!((lines(&legs).len(), walk.course.manual_steps()), (8, fewest));
    }
}

#[test]
fn nothing_comes_before_a_turn_that_was_asked_for() {
    let mut walk = Walk::new(&(SPHERE.to_owned() + &axis("roll", None) + &axis("polariser", None)));
    walk.state.turning = Some((Role::Roll, 60.0));
    assert_eq!(walk.next(), Leg::Adjust(Role::Roll, 60.0));
}

#[test]
fn a_line_goes_on_with_what_it_lacks() {
    let mut walk = Walk::new("");
    let line = LineKey { antenna: Antenna::Reference, pose: Pose::default() };
    (0..30).for_each(|angle| walk.tally.add(line, walk.course.turn.angle(angle), 0..3));
    walk.tally.add(line, walk.course.turn.angle(30), 0..2);
    let rest = Traverse { line, check: line, points: 0..3, angles: (30..36).collect() };
    assert!(walk.all().contains(&Leg::Measure(rest)));
}

fn ends(missing: Range<usize>, at: f64, split: bool) -> (usize, usize) {
    let turn = Turn::full(36, [Degrees(-180.0), Degrees(180.0)]).unwrap();
    let angles = route(turn, missing.collect(), Degrees(at), split);
    (angles[0], angles[angles.len() - 1])
}

#[test]
fn a_traverse_starts_at_the_nearer_end() {
    assert_eq!(ends(0..36, -181.0, false), (0, 35));
    assert_eq!(ends(0..36, 176.0, true), (35, 0));
    assert_eq!(ends(19..36, 176.0, true), (35, 19));
}

#[test]
fn a_split_line_is_begun_on_the_way_out() {
    assert_eq!(ends(0..36, 0.0, true), (18, 0));
    assert_eq!(ends(0..36, 0.0, false), (0, 35));
}
