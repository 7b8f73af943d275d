//! From a line to its cells.

use super::number;
use super::text::Line;

/// What stands between cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    Mark(char),
    Spaces,
}

impl Separator {
    /// The one that best turns these lines into numbers, if any does. The earlier wins a tie.
    pub fn detect(sample: &[Line<'_>]) -> Option<Self> {
        let score = |separator: Self| -> usize {
            let share = |line: &Line<'_>| {
                let cells = separator.cells(line.text);
                let numbers = count_numbers(&cells);
                if numbers < 2 { 0 } else { 1000 * numbers / filled(&cells).count() }
            };
            sample.iter().map(share).sum()
        };
        let all = ['\t', ';', '|', ','].map(Self::Mark).into_iter().chain([Self::Spaces]);
        let scored = all.rev().map(|separator| (separator, score(separator)));
        scored.max_by_key(|pair| pair.1).filter(|pair| pair.1 > 0).map(|pair| pair.0)
    }

    /// The cells of a line, trimmed and unquoted, without the empty ones at its end.
    pub fn cells(self, line: &str) -> Vec<&str> {
        let Self::Mark(mark) = self else {
            return line.split_whitespace().map(unquoted).collect();
        };
        let mut cells = Vec::new();
        let mut rest = Some(line);
        while let Some(text) = rest {
            let from = quote_end(text, mark).unwrap_or(0);
            let end = text[from..].find(mark).map(|at| from + at);
            cells.push(unquoted(&text[..end.unwrap_or(text.len())]));
            rest = end.map(|end| &text[end + 1..]);
        }
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        cells
    }

    /// The cells of a heading line above `width` columns. Headings may hold spaces themselves.
    pub fn headings(self, line: &str, width: usize) -> Vec<&str> {
        if self != Self::Spaces {
            return self.cells(line);
        }
        let words = bracketed_words(line);
        let phrases: Vec<_> = line.split("  ").map(unquoted).filter(|s| !s.is_empty()).collect();
        if words.len() != width && phrases.len() == width { phrases } else { words }
    }
}

/// Just after the closing quote of a cell that opens with one.
fn quote_end(text: &str, mark: char) -> Option<usize> {
    let padding = |c: char| c == ' ' && c != mark;
    let inside = text.trim_start_matches(padding).strip_prefix('"')?;
    let start = text.len() - inside.len();
    let mut quotes = inside.match_indices('"').map(|(at, _)| at).peekable();
    while let Some(at) = quotes.next() {
        if quotes.next_if_eq(&(at + 1)).is_none() {
            return Some(start + at + 1);
        }
    }
    None
}

fn unquoted(cell: &str) -> &str {
    let cell = cell.trim();
    let inside = |open: &str, close: char| cell.strip_prefix(open)?.strip_suffix(close);
    let quotes = [("\"", '"'), ("=\"", '"'), ("'", '\''), ("“", '”')];
    quotes.into_iter().find_map(|(open, close)| inside(open, close)).unwrap_or(cell).trim()
}

/// Splits at spaces, but keeps `Abs(Phi  )[dBi ]`, `Theta [deg]` and `"a b"` whole.
fn bracketed_words(line: &str) -> Vec<&str> {
    let mut spans: Vec<(usize, usize)> = Vec::new();
    let (mut depth, mut in_quotes, mut in_word) = (0_usize, false, false);
    for (at, c) in line.char_indices() {
        if c.is_whitespace() && depth == 0 && !in_quotes {
            in_word = false;
            continue;
        }
        let end = at + c.len_utf8();
        match spans.last_mut() {
            Some(span) if in_word || "[(".contains(c) => span.1 = end,
            _ => spans.push((at, end)),
        }
        match c {
            '"' => in_quotes = !in_quotes,
            '[' | '(' => depth += 1,
            ']' | ')' => depth = depth.saturating_sub(1),
            _ => {}
        }
        // Headings touch where they outgrow their column.
        in_word = in_quotes || depth > 0 || !"\"]".contains(c);
    }
    spans.into_iter().map(|(start, end)| unquoted(&line[start..end])).collect()
}

pub(super) fn filled<'a>(cells: &[&'a str]) -> impl Iterator<Item = &'a str> {
    cells.iter().copied().filter(|cell| !cell.is_empty())
}

pub(super) fn count_numbers(cells: &[&str]) -> usize {
    cells.iter().filter(|cell| number::value(cell).is_some()).count()
}

/// The text of a comment line.
pub(super) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    // These are a spreadsheet's damaged cells.
    if ["#DIV/", "#N/A", "#NAME?", "#NUM!", "#REF!", "#VALUE!"]
        .iter()
        .any(|it| line.starts_with(it))
    {
        return None;
    }
    ["#", "!", "%", "//", "**"].into_iter().find_map(|mark| line.strip_prefix(mark))
}
