//! Values on one line, in a language's notation.

use std::fmt::Write;

use twinvm_runtime::debuggee::{Atom, Notation, Object, Parts, Reading, Variable};
use twinvm_runtime::{Debuggee, printable};

/// How much of a value is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    /// What fits among other values.
    Brief,
    /// As much as a person would read.
    Full,
}

/// The most equal elements in a row that are written out.
const LONGEST_RUN: usize = 8;

/// An atom, as the language would write it.
pub(crate) fn written(atom: &Atom, notation: Notation) -> String {
    match (atom, notation) {
        (Atom::Integer(integer), _) => integer.to_string(),
        (Atom::Real(real), Notation::Snobol) => {
            let text = format!("{real:?}");
            text.strip_suffix(".0")
                .map_or(text.clone(), |whole| format!("{whole}."))
        }
        (Atom::Real(real), _) => format!("{real:?}"),
        (Atom::Boolean(true), Notation::Snobol) => "success".to_owned(),
        (Atom::Boolean(false), Notation::Snobol) => "failure".to_owned(),
        (Atom::Boolean(truth), _) => truth.to_string(),
        (Atom::Text(text), _) => quoted(text, notation),
        (Atom::Set(members), _) => {
            let runs = members.chunk_by(|one, next| one + 1 == *next);
            let runs = runs.map(|run| match run {
                [first, _, .., last] => format!("{first}..{last}"),
                _ => Vec::from_iter(run.iter().map(i64::to_string)).join(", "),
            });
            format!("[{}]", Vec::from_iter(runs).join(", "))
        }
        (Atom::Reference(None), _) => "nil".to_owned(),
        (Atom::Reference(Some(at)), _) => at.to_string(),
    }
}

/// Control characters are given by their codes, so that no two strings look alike.
fn quoted(text: &[u8], notation: Notation) -> String {
    let piece = |bytes: &[u8]| match (bytes, notation) {
        ([code], Notation::Snobol) if code.is_ascii_control() => format!("char({code})"),
        ([b'\n'], Notation::Spl { code_offset: 1.. }) => "&/".to_owned(),
        ([code], Notation::Spl { code_offset }) if code.is_ascii_control() => {
            format!("&{:03o}", code.wrapping_sub(code_offset))
        }
        ([code], _) if code.is_ascii_control() => format!("#{code}"),
        (_, Notation::Spl { .. }) => printable(bytes).replace('&', "&&").replace('"', "&\""),
        (_, Notation::Snobol) if !bytes.contains(&b'\'') => format!("'{}'", printable(bytes)),
        (_, Notation::Snobol) => format!("\"{}\"", printable(bytes).replace('"', "\" '\"' \"")),
        _ => format!("'{}'", printable(bytes).replace('\'', "''")),
    };
    let runs = text.chunk_by(|one, next| !one.is_ascii_control() && !next.is_ascii_control());
    let pieces = Vec::from_iter(runs.map(piece));
    match notation {
        Notation::Spl { .. } => format!("\"{}\"", pieces.concat()),
        _ if pieces.is_empty() => "''".to_owned(),
        Notation::Snobol => pieces.join(" "),
        _ => pieces.concat(),
    }
}

/// An object's own text, without its parts.
pub(crate) fn own_text(reading: &Reading, notation: Notation) -> String {
    match (&reading.atom, reading.text.is_empty()) {
        (Some(Atom::Reference(_)), true)
            if !matches!(reading.parts, Parts::None | Parts::Target) =>
        {
            String::new()
        }
        (Some(atom), true) => written(atom, notation),
        _ => reading.text.clone(),
    }
}

/// An object with as many of its parts as the detail allows.
pub fn show(
    machine: &dyn Debuggee,
    object: &dyn Object,
    notation: Notation,
    detail: Detail,
) -> String {
    let (parts_left, depth, width) = match detail {
        Detail::Brief => (12, 2, 60),
        Detail::Full => (200, 4, 4000),
    };
    let mut writer = Writer {
        machine,
        notation,
        parts_left,
        width,
    };
    writer.object(object, depth)
}

struct Writer<'a> {
    machine: &'a dyn Debuggee,
    notation: Notation,
    parts_left: usize,
    /// The most characters of any one text.
    width: usize,
}

impl Writer<'_> {
    fn object(&mut self, object: &dyn Object, depth: usize) -> String {
        let reading = match object.read(self.machine) {
            Ok(reading) => reading,
            Err(why) => return format!("<{why}>"),
        };
        let mut text = own_text(&reading, self.notation);
        if let Some((end, _)) = text.char_indices().nth(self.width) {
            text.replace_range(end.., "...");
        }
        let [open, close] = match reading.parts {
            Parts::None | Parts::Target => return text,
            _ if depth == 0 && !text.is_empty() => return text,
            Parts::Fields(_) => ['(', ')'],
            Parts::Elements(_) => ['[', ']'],
            Parts::Entries(_) => ['{', '}'],
        };
        let gap = if text.is_empty() { "" } else { " " };
        let parts = self.parts(object, reading.parts, depth);
        write!(text, "{gap}{open}{parts}{close}").ok();
        text
    }

    fn parts(&mut self, object: &dyn Object, parts: Parts, depth: usize) -> String {
        let wanted = if depth == 0 { 0 } else { self.parts_left };
        let mut items = Vec::new();
        for part in object.parts(self.machine, 0..parts.count().min(wanted)) {
            let Some(left) = self.parts_left.checked_sub(1) else {
                break;
            };
            self.parts_left = left;
            let value = self.object(&*part.object, depth - 1);
            items.push(match parts {
                Parts::Elements(_) => value,
                _ => format!("{} = {value}", part.name),
            });
        }
        let runs = items
            .chunk_by(|one, next| one == next)
            .map(|run| match run.len() {
                ..=LONGEST_RUN => run.join(", "),
                count => format!("{} ({count} times)", run[0]),
            });
        let rest = match parts.count().saturating_sub(items.len()) {
            0 => None,
            _ if items.is_empty() => Some("...".to_owned()),
            count => Some(format!("... {count} more")),
        };
        Vec::from_iter(runs.chain(rest)).join(", ")
    }
}

/// What follows a frame's place, if it has arguments: `, with n = 3, m = 4`.
pub(crate) fn arguments(machine: &dyn Debuggee, given: &[Variable], notation: Notation) -> String {
    let items = given
        .iter()
        .zip([", with "].into_iter().chain(std::iter::repeat(", ")));
    String::from_iter(items.map(|(Variable { name, object, .. }, lead)| {
        format!(
            "{lead}{name} = {}",
            show(machine, &**object, notation, Detail::Brief)
        )
    }))
}
