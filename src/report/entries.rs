//! The rows of a data sheet at one frequency: the unit's figures, with the checks of their limits.

use serde_json::{Value, json};

use super::content::{Measured, Report};
use super::radio;
use super::rounding::rounded;
use crate::limits::quantity::{BEAMWIDTH, DIRECTION, FRONT_TO_BACK, PEAK_EIRP, PEAK_GAIN};
use crate::limits::quantity::{PEAK_RELATIVE, SIDE_LOBE};
use crate::limits::{self, Check, Decision, Figure, QUANTITIES, Range, Shown, with_unit};

/// What tells a row from the others, at every frequency.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Row {
    /// With the figure's key.
    Figure(&'static str),
    /// A check that is of no figure that is shown, with the limit's number.
    Limit(usize),
}

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub row: Row,
    pub name: String,
    pub shown: Shown,
    /// `None` if it is not known, or is no number.
    pub range: Option<Range>,
    pub is_known: bool,
    pub check: Option<Check>,
}

impl Entry {
    /// One that has no interval and no limit.
    pub fn plain(key: &'static str, name: &str, text: String) -> Self {
        let (row, name) = (Row::Figure(key), name.to_owned());
        Self { row, name, shown: Shown::new(text), range: None, is_known: true, check: None }
    }

    fn of_figure(Figure { key, label, found, shown, .. }: Figure) -> Self {
        let (row, is_known) = (Row::Figure(key), found.is_ok());
        let range = found.ok().filter(Range::is_something);
        Self { row, name: label, shown, range, is_known, check: None }
    }

    fn of_check(check: &Check) -> Self {
        let (name, shown) = match &check.state {
            Some(state) if check.found.is_ok() => (
                format!("{}, worst state", check.label),
                check.shown.clone().with(format!("in state {state}")),
            ),
            _ => (check.label.clone(), check.shown.clone()),
        };
        let (row, is_known) = (Row::Limit(check.limit), check.found.is_ok());
        let range = check.found.clone().ok().filter(Range::is_something);
        Self { row, name, shown, range, is_known, check: Some(check.clone()) }
    }

    pub fn is_figure(&self) -> bool {
        matches!(self.row, Row::Figure(_))
    }

    pub fn decision(&self) -> Option<Decision> {
        self.check.as_ref().map(Check::decision)
    }

    /// One item of a frequency's `data_sheet` in `summary.json`.
    pub fn json(&self) -> Value {
        let key = match self.row {
            Row::Figure(key) => Some(key),
            Row::Limit(_) => None,
        };
        let number = |of: fn(Range) -> f64| self.range.map(|it| rounded(of(it), 3));
        json!({
            "key": key,
            "name": self.name,
            "text": self.shown.text,
            "remark": self.shown.remark,
            "value": number(|it| it.value),
            "low": number(|it| it.low),
            "high": number(|it| it.high),
            "result": self.decision().map(Decision::key),
        })
    }
}

/// `checks` are the worst of each limit at this frequency.
pub(super) fn of(report: &Report, result: Option<&Measured>, checks: &[&Check]) -> Vec<Entry> {
    let figures = result.iter().flat_map(|it| limits::figures(&report.subject(it), &report.limits));
    let mut entries: Vec<_> = figures.map(Entry::of_figure).collect();
    for &check in checks {
        let is_judged = |it: &&mut Entry| check.figure.map(Row::Figure) == Some(it.row);
        match entries.iter_mut().find(is_judged).filter(|_| check.state.is_none()) {
            Some(entry) => entry.check = Some(check.clone()),
            None => entries.push(Entry::of_check(check)),
        }
    }
    entries.extend(result.into_iter().flat_map(radio::entries));
    entries
}

/// Gives a `data_sheet` to each frequency of a stored summary that has none, from the figures that
/// it does have. Those have no intervals.
pub fn complete_summary(summary: &mut Value) {
    for at in summary.get_mut("frequencies").and_then(Value::as_array_mut).into_iter().flatten() {
        if !at.is_object() || at["data_sheet"].is_array() {
            continue;
        }
        let peak = match (at[PEAK_EIRP.key].is_number(), at["absolute"] == true) {
            (true, _) => PEAK_EIRP,
            (_, true) => PEAK_GAIN,
            _ => PEAK_RELATIVE,
        };
        let of_cut = [peak, DIRECTION, BEAMWIDTH, SIDE_LOBE, FRONT_TO_BACK];
        let cut = if at["sphere"].is_object() { " in the main cut" } else { "" };
        let is_the_spheres = |key| of_cut.iter().all(|it| it.key != key);
        let of_sphere =
            QUANTITIES.iter().filter(|it| is_the_spheres(it.key) && it.key != PEAK_GAIN.key);
        let all = (of_cut.iter().map(|it| (it, &at[it.key], cut)))
            .chain(of_sphere.map(|it| (it, &at["sphere"][it.key], "")));
        let entries = all.filter_map(|(it, value, qualifier)| {
            let text = with_unit(&format!("{:.1}", rounded(value.as_f64()?, 1)), it.unit);
            let mut entry = Entry::plain(it.key, &format!("{}{qualifier}", it.name), text).json();
            entry["value"] = value.clone();
            Some(entry)
        });
        at["data_sheet"] = entries.collect();
    }
}
