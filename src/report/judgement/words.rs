//! A judgement in sentences, for the terminal and the page.

use super::Judgement;
use crate::agreement::Pairing;
use crate::reconstruct::Verdict;
use crate::report::rounding::rounded;

/// With more frequencies and states than this, the terminal shows the worst.
const MOST_ROWS: usize = 12;

/// A smaller turn between two runs is not worth a word, in degrees.
const LEAST_TURN: f64 = 0.3;

pub(super) const HEADINGS: [&str; 5] =
    ["At", "Result", "Peaks differ by", "Allowed", "Shape, of what is allowed"];

fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    match &Vec::from_iter(names)[..] {
        [most @ .., last] if !most.is_empty() => format!("{} and {last}", most.join(", ")),
        all => all.concat(),
    }
}

pub(super) fn place(at: &Pairing) -> String {
    let state = at.state.as_ref().map(|it| format!(", state {it}"));
    format!("{}{}", at.frequency, state.unwrap_or_default())
}

impl Judgement {
    pub(super) fn headline(&self) -> String {
        let way = if self.agreement.holds() { "agree within" } else { "disagree beyond" };
        format!("The {} runs {way} their budgets.", self.runs.len())
    }

    /// Where the shapes of two runs differ most.
    fn direction(&self, at: &Pairing) -> String {
        let is_sphere = self.finding(at.runs[0], at).is_some_and(|it| it.cuts.len() > 1);
        let shape = at.shape;
        let cut = format!(", roll {}°, polarisation {}°", shape.roll.0, shape.polarisation.0);
        format!("{}°{}", rounded(shape.angle.0, 1), if is_sphere { &cut } else { "" })
    }

    /// The worst difference, said of the run that stands out if it is one of the two.
    fn difference(&self, outliers: &[usize]) -> String {
        let (agreement, worst) = (&self.agreement, self.agreement.worst());
        let is_second = !outliers.contains(&worst.runs[0]);
        let [one, other] =
            [is_second, !is_second].map(|it| &self.runs[worst.runs[usize::from(it)]].name);
        let apart = |by: f64| {
            let way = if (by > 0.0) != is_second { "higher" } else { "lower" };
            format!("{:.2} dB {way}", by.abs())
        };
        match (worst.peak, agreement.shares(worst)) {
            (Some(peak), (Some(share), shape)) if share >= shape => format!(
                "At {}, the peak of {one} is {} than that of {other}, where {:.2} is allowed.",
                place(worst),
                apart(peak.difference.0),
                peak.allowed(agreement.factors[0])
            ),
            (_, (_, shape)) => format!(
                "At {}, the shape of {one} is {} than that of {other} at {}. Around there they \
                 differ by {shape:.1} times what is allowed.",
                place(worst),
                apart(worst.shape.difference.0),
                self.direction(worst)
            ),
        }
    }

    /// What follows the headline.
    pub(super) fn findings_in_words(&self) -> Vec<String> {
        let agreement = &self.agreement;
        if agreement.holds() {
            let peaks = || agreement.pairings.iter().filter_map(|it| it.peak);
            let apart = peaks().map(|it| it.difference.0.abs()).reduce(f64::max);
            let allowed = peaks().map(|it| it.allowed(agreement.factors[0]).0).fold(0.0, f64::max);
            return vec![apart.map_or("Only their shapes were compared.".to_owned(), |apart| {
                format!(
                    "Their peaks differ by at most {apart:.2} dB, and a difference of more than \
                     {allowed:.2} dB would have been caught."
                )
            })];
        }
        let outliers = agreement.outliers();
        let names = listed(outliers.iter().map(|&run| &*self.runs[run].name));
        let blame = match outliers.len() {
            0 if self.runs.len() == 2 => "A third run would show which of them is off.".to_owned(),
            0 => "No one run stands out from the rest.".to_owned(),
            1 => format!("The run {names} stands out, and the others agree."),
            _ => format!("The runs {names} stand out, and the others agree."),
        };
        vec![self.difference(&outliers), blame]
    }

    /// What limits the worth of the result.
    pub(super) fn notes(&self) -> Vec<String> {
        let (runs, pairings) = (&self.runs, &self.agreement.pairings);
        let those = |are: &dyn Fn(usize) -> bool| {
            Some(listed((0..runs.len()).filter(|&at| are(at)).map(|at| &*runs[at].name)))
                .filter(|it| !it.is_empty())
        };
        let is_copy = |at: usize| {
            runs.iter()
                .filter(|it| it.readings.is_some() && it.readings == runs[at].readings)
                .count()
                > 1
        };
        let is_partly_compared = |at: usize| {
            let own = pairings.iter().filter(|it| it.runs.contains(&at));
            own.count() < runs[at].findings.len() * (runs.len() - 1)
        };
        let mut notes = Vec::new();
        let mut add = |note: Option<String>| notes.extend(note);
        add(those(&|at| runs[at].is_simulated)
            .map(|it| format!("The readings of {it} are simulated.")));
        add(those(&is_copy).map(|it| {
            format!(
                "The readings of {it} are the same, so they do not show that a measurement repeats."
            )
        }));
        for verdict in [Verdict::Unusable, Verdict::Doubtful] {
            add(those(&|at| runs[at].verdict == verdict).map(|it| {
                format!("The verdict is {} for {it}. Its report says why.", verdict.key())
            }));
        }
        add(those(&is_partly_compared).map(|it| {
            format!("Some frequencies or states of {it} are not in every other run, and were compared only where they are.")
        }));
        let peaks = || pairings.iter().filter_map(|it| it.peak);
        add((1..pairings.len()).contains(&peaks().count()).then(|| {
            "Where two runs have no common scale, only their shapes were compared.".to_owned()
        }));
        add(peaks().any(|it| it.shares_standard).then(|| {
            "Runs that rest on one known antenna share its error. It excuses no difference between them, \
             and their agreement does not check it."
                .to_owned()
        }));
        let turn = pairings.iter().map(|it| it.shape.turn.0.abs()).fold(0.0, f64::max);
        add((turn >= LEAST_TURN).then(|| {
            format!("The patterns were turned by up to {turn:.1}° to fit each other, as a mounting may be aimed otherwise.")
        }));
        notes
    }

    /// For each frequency and state: its worst pairing, and its cells under [`HEADINGS`].
    pub(super) fn rows(&self) -> Vec<(&Pairing, [String; 5])> {
        let agreement = &self.agreement;
        let most = |group: &[&'_ Pairing], by: &dyn Fn(&Pairing) -> f64| {
            (0..group.len()).max_by(|&a, &b| by(group[a]).total_cmp(&by(group[b]))).unwrap_or(0)
        };
        let rows = self.groups().into_iter().map(|group| {
            let worst = group[most(&group, &|it| agreement.share(it))];
            let peak = group[most(&group, &|it| agreement.shares(it).0.unwrap_or(-1.0))].peak;
            let shape = group[most(&group, &|it| it.shape.deviations)];
            let [apart, allowed] = peak.map_or(["not compared".to_owned(), String::new()], |it| {
                [it.difference.0.abs(), it.allowed(agreement.factors[0]).0]
                    .map(|it| format!("{it:.2} dB"))
            });
            let result = if agreement.share(worst) <= 1.0 { "agree" } else { "disagree" };
            let shape =
                format!("{:.0} % at {}", 100.0 * agreement.shares(shape).1, self.direction(shape));
            (worst, [place(worst), result.to_owned(), apart, allowed, shape])
        });
        rows.collect()
    }

    /// A line that says which pattern an overlay of two runs is, if they share several.
    pub fn overlaid_at(&self) -> Option<String> {
        let at = place(self.agreement.worst());
        (self.groups().len() > 1).then(|| format!("At {at}, where they differ most:\n"))
    }

    pub fn in_words(&self) -> String {
        let mut rows = self.rows();
        let mut shares: Vec<_> = rows.iter().map(|it| self.agreement.share(it.0)).collect();
        shares.sort_by(|a, b| b.total_cmp(a));
        if let Some(&least) = shares.get(MOST_ROWS - 1) {
            rows.retain(|it| self.agreement.share(it.0) >= least);
            rows.truncate(MOST_ROWS);
        }
        let left_out = shares.len() - rows.len();
        let width = rows.iter().map(|it| it.1[0].chars().count()).max().unwrap_or(0);
        let line = |[at, result, apart, allowed, shape]: [String; 5]| {
            format!("  {at:width$}  {result:8}  {apart:15}  {allowed:8}  {shape}")
        };
        let mut lines = vec![self.headline()];
        lines.extend(self.findings_in_words());
        lines.extend([String::new(), line(HEADINGS.map(str::to_owned))]);
        lines.extend(rows.into_iter().map(|it| line(it.1)));
        lines.extend(
            (left_out > 0)
                .then(|| format!("  The page has the other {left_out}, which differ less.")),
        );
        let notes = self.notes();
        lines.extend((!notes.is_empty()).then(String::new));
        lines.extend(notes);
        lines.join("\n")
    }
}
