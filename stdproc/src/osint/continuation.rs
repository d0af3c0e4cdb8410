//! Blank lines inside a continued SNOBOL4 statement, which SPITBOL takes for its end.

/// Turns the blank lines between a statement and its continuation into empty continuations.
/// Every line keeps its number.
pub(super) fn bridge_blank_lines(text: &[u8]) -> Vec<u8> {
    let mut bridged = Vec::with_capacity(text.len());
    let mut in_statement = false;
    // The blank lines since the last line with text: where they start in `bridged`, and how many.
    let (mut gap_start, mut gap_lines) = (0, 0);
    for line in text.split_inclusive(|&byte| byte == b'\n') {
        if line.trim_ascii().is_empty() {
            bridged.extend(line);
            gap_lines += 1;
            continue;
        }
        if in_statement && matches!(line[0], b'+' | b'.') {
            bridged.truncate(gap_start);
            bridged.extend(b"+\n".repeat(gap_lines));
        }
        bridged.extend(line);
        in_statement = !matches!(line[0], b'*' | b'-');
        (gap_start, gap_lines) = (bridged.len(), 0);
    }
    bridged
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case(" x = 1\n\n \t\n+ 2\n\n. 3", " x = 1\n+\n+\n+ 2\n+\n. 3")]
    #[case("l\n\n+ x = 1\n", "l\n+\n+ x = 1\n")]
    fn a_gap_in_a_statement_is_bridged(#[case] text: &str, #[case] bridged: &str) {
        assert_eq!(bridge_blank_lines(text.as_bytes()), bridged.as_bytes());
    }

    #[rstest]
    fn other_gaps_are_kept(
        #[values(" x = 1\n  \n y = 2\n\n", "\n+ 1", "* note\n\n+ 1", "-list\n\n+ 1")] text: &str,
    ) {
        assert_eq!(bridge_blank_lines(text.as_bytes()), text.as_bytes());
    }
}
