//! A result in one screen of a terminal.

use super::assessment::Assessment;
use super::content::Report;
use super::reasons::first_sentence;
use super::{budget, states, words};
use crate::limits::Decision;
use crate::reconstruct::Code;

/// The smallest usual terminal, less the line with the report's path and the next prompt.
const COLUMNS: usize = 80;
const ROWS: usize = 22;
const MOST_FREQUENCIES: usize = 3;
/// Of the table, however long the rest is.
const FEWEST_ROWS: usize = 3;

/// The unit's answer, the measurement's verdict and the figures, however many frequencies there are.
pub fn in_words(report: &Report) -> String {
    let all = Assessment::of(report);
    let verdict = report.verdict();
    let head = vec![
        format!("{}: {}", words::subject(report), words::band(&all)),
        format!("{}. {}", words::unit_heading(all.decision()), words::unit_meaning(&all)),
    ];
    let measurement = vec![format!(
        "{}. {}",
        words::measurement_heading(verdict),
        words::measurement_meaning(verdict)
    )];
    let notices = words::notices(report).into_iter().map(|(name, text)| format!("{name}: {text}"));
    let notices: Vec<_> = notices.collect();
    let mut rest = states::in_words(report, all.featured_result());
    rest.push(budget::in_a_line(&all));
    // Only here are flags of use, since the reader of a page has no command line.
    if all.causes.iter().any(|it| it.reason.code == Code::RangeUnknown) {
        rest.push(
            "`reconstruct` takes the range as --distance, --reference-ahead and --aut-ahead".into(),
        );
    }

    let missed = all.tallies.iter().filter(|it| it.worst.decision() > Decision::Pass);
    let missed = missed.map(|it| {
        format!(
            "  {}: {}",
            it.worst.decision().in_words(),
            words::tally(it, report.frequency_count())
        )
    });
    let (doubts, notes): (Vec<_>, Vec<_>) = all.causes.iter().partition(|it| it.is_doubt());
    let doubts = doubts
        .iter()
        .map(|it| format!("  {} ({}): {}", it.severity(), it.reason.code, it.in_words(report)));
    let notes = notes.iter().map(|it| format!("  note: {}", first_sentence(&it.in_words(report))));
    let fixed: usize = [&head, &measurement, &notices, &rest].map(|it| rows(it)).iter().sum();
    let mut room = ROWS.saturating_sub(fixed + 1);
    let mut lists = [missed.collect::<Vec<_>>(), doubts.collect(), notes.collect()];
    let count = |lists: &[Vec<String>]| lists.iter().map(Vec::len).sum::<usize>();
    let found = count(&lists);
    // The worst limit and the worst reason are shown whatever they take.
    room = room.saturating_sub(lists[..2].iter().map(|it| rows(&it[..it.len().min(1)])).sum());
    let mut table = table(&all);
    let figures = table.len();
    table.truncate(room.max(FEWEST_ROWS));
    room = room.saturating_sub(rows(&table));
    for (list, sure) in lists.iter_mut().zip([1, 1, 0]) {
        let fits = |line: &&String| {
            let left = room.checked_sub(rows(std::slice::from_ref(*line)));
            left.map(|left| room = left).is_some()
        };
        let kept = sure + list.iter().skip(sure).take_while(fits).count();
        list.truncate(kept);
    }
    let more = [(found - count(&lists), "finding"), (figures - table.len(), "figure")];
    let more = more
        .iter()
        .filter(|it| it.0 > 0)
        .map(|(count, what)| format!("{count} more {what}{}", if *count == 1 { "" } else { "s" }));
    let more = Some(more.collect::<Vec<_>>().join(" and ")).filter(|it| !it.is_empty());
    rest.extend(more.map(|it| format!("The report has {it}.")));
    let [missed, doubts, notes] = lists;
    [head, missed, measurement, doubts, notes, notices, table, rest].concat().join("\n")
}

/// How many the lines take once they wrap.
fn rows(lines: &[String]) -> usize {
    lines.iter().map(|line| line.chars().count().div_ceil(COLUMNS).max(1)).sum()
}

/// The figures that are known, at as many frequencies as fit.
fn table(all: &Assessment<'_>) -> Vec<String> {
    let at = |count| {
        let points = all.spread(count);
        let is_single = all.points.len() == 1;
        let heading = points.iter().map(|it| it.frequency.to_string());
        let heading = [String::new()].into_iter().chain(heading).collect::<Vec<_>>();
        let known = all.featured().entries.iter().filter(|it| it.is_known && it.is_figure());
        let cells = known.map(|entry| {
            let texts = points.iter().map(|point| match point.like(entry) {
                Some(own) if is_single => own.shown.in_full(),
                Some(own) => own.shown.text.clone(),
                None => "no pattern".to_owned(),
            });
            [entry.name.clone()].into_iter().chain(texts).collect()
        });
        aligned(&(!is_single).then_some(heading).into_iter().chain(cells).collect::<Vec<_>>())
    };
    let mut tables = (2..=MOST_FREQUENCIES).rev().map(at);
    tables.find(|it| rows(it) == it.len()).unwrap_or_else(|| at(1))
}

fn aligned(rows: &[Vec<String>]) -> Vec<String> {
    let width = |column: usize| rows.iter().map(|it| it[column].chars().count()).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        let cells = row.iter().enumerate().map(|(at, cell)| format!("  {cell:0$}", width(at)));
        cells.collect::<String>().trim_end().to_owned()
    };
    rows.iter().map(line).collect()
}
