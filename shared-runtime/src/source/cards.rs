//! Punched-card habits: fixed records and sequence numbers.

/// Columns on a card.
pub(super) const WIDTH: usize = 80;

/// Columns before the sequence field.
const STATEMENT_WIDTH: usize = 72;

/// Lines examined to decide whether a file is numbered.
const SAMPLE_LINES: usize = 50;

/// Whether text without line ends is a run of cards, as opposed to one long line.
pub(super) fn is_deck(text: &[u8]) -> bool {
    let cards = text.len() / WIDTH;
    let padded = |card: &&[u8]| card.ends_with(b"  ") || statement_of(card).is_some();
    cards > 1
        && text.len().is_multiple_of(WIDTH)
        && text.chunks(WIDTH).filter(padded).count() * 2 > cards
}

/// Turns fixed records into lines.
pub(super) fn to_lines(records: &[u8], width: usize) -> Vec<u8> {
    let mut text = Vec::new();
    for record in records.chunks(width) {
        text.extend_from_slice(record.trim_ascii_end());
        text.push(b'\n');
    }
    text
}

/// The text without its sequence numbers, or `None` if it is not numbered.
pub(super) fn strip_sequence_numbers(text: &[u8]) -> Option<Vec<u8>> {
    let lines = || {
        text.split_inclusive(|&byte| byte == b'\n')
            .map(<[u8]>::trim_ascii_end)
    };
    let sample = || lines().filter(|line| !line.is_empty()).take(SAMPLE_LINES);
    if sample().filter_map(statement_of).count() * 2 <= sample().count() {
        return None;
    }
    let mut stripped = Vec::with_capacity(text.len());
    for line in lines() {
        stripped.extend_from_slice(statement_of(line).unwrap_or(line));
        stripped.push(b'\n');
    }
    Some(stripped)
}

/// What precedes the sequence field, which is a number after an optional deck name (`PAS00120`).
fn statement_of(line: &[u8]) -> Option<&[u8]> {
    let (statement, field) = line.split_at_checked(column_offset(line)?)?;
    let is_sequence = field.last().is_some_and(u8::is_ascii_digit)
        && field
            .trim_ascii_start()
            .iter()
            .all(u8::is_ascii_alphanumeric);
    is_sequence.then(|| statement.trim_ascii_end())
}

/// Where column 73 lies in a line that is 80 columns wide, counted in bytes or in characters.
fn column_offset(line: &[u8]) -> Option<usize> {
    let fills_card = line.len() == WIDTH
        || line.len() > WIDTH && str::from_utf8(line).is_ok_and(|l| l.chars().count() == WIDTH);
    fills_card.then(|| line.len() - (WIDTH - STATEMENT_WIDTH))
}
