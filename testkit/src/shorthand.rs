//! Short programs for tests, written on a line or two.
//!
//! A separator or a line end comes between statements, and `name:` before one is its label.

pub mod minimal;
pub mod pcode;

/// The label of each statement, which may be empty, and the rest of it.
pub fn statements(text: &str, separator: char) -> impl Iterator<Item = (&str, &str)> {
    let statements = text.split([separator, '\n']).map(str::trim);
    statements.filter(|each| !each.is_empty()).map(|each| {
        let (first, rest) = each.split_once(' ').unwrap_or((each, ""));
        first
            .strip_suffix(':')
            .map_or(("", each), |label| (label, rest))
    })
}
