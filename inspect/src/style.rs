//! Colours. Text is always built with them, and they are stripped where they are not wanted.

use std::fmt::Display;

use anstyle::{AnsiColor, Style};

pub(crate) const HEADING: Style = Style::new().bold();
pub(crate) const SOURCE: Style = AnsiColor::Green.on_default();
pub(crate) const LABEL: Style = AnsiColor::Yellow.on_default();
pub(crate) const VALUE: Style = AnsiColor::Cyan.on_default();
pub(crate) const MARGIN: Style = Style::new().dimmed();
pub(crate) const ALARM: Style = AnsiColor::BrightRed.on_default().bold();

pub(crate) fn paint(style: Style, text: impl Display) -> String {
    format!("{style}{text}{style:#}")
}

/// The text as it should be shown.
pub(crate) fn shown(text: String, coloured: bool) -> String {
    if coloured {
        text
    } else {
        anstream::adapter::strip_str(&text).to_string()
    }
}
