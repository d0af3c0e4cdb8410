//! Finds the first difference between reports, and puts it into words.

use std::sync::Arc;

use twinvm_pcode::{Op, Program};
use twinvm_runtime::{Fault, Location, Outcome, System, printable};
use twinvm_stdproc::pascal::{Kind, Value};

use super::probes::{Site, Slot};
use super::run::{Ending, Sink, find_writer};
use super::trace::Report;
use super::{Difference, TRANSLATION, Way};

/// How one run departs from the first.
#[derive(PartialEq)]
struct Departure {
    /// The events of the report that came before it.
    index: usize,
    what: String,
    place: Place,
    /// What the first run has there, and what this one has.
    texts: [String; 2],
}

#[derive(PartialEq)]
enum Place {
    Known(Option<Location>),
    /// Wherever this byte is written.
    Byte(Sink, usize),
}

pub(super) struct Comparison<'a> {
    pub(super) program: &'a Arc<Program>,
    pub(super) sites: &'a [Site],
    pub(super) system: &'a dyn Fn() -> System,
}

impl Comparison<'_> {
    /// `before` events have been compared already. Unless `strict`, native P-Code's values may stray.
    pub(super) fn first_difference(
        &self,
        expected: &Report,
        reports: &[(Way, Report)],
        before: u64,
        strict: bool,
    ) -> Option<Difference> {
        let departure = |(way, report): &(Way, Report)| {
            let with_values = strict || way.has_exact_frames();
            Some((*way, self.departure(expected, report, with_values)?))
        };
        let departures: Vec<_> = reports.iter().filter_map(departure).collect();
        let (_, first) = departures
            .iter()
            .min_by_key(|(_, departure)| departure.index)?;
        let ways = departures
            .iter()
            .filter(|(_, departure)| departure == first);
        Some(Difference {
            what: first.what.clone(),
            location: match &first.place {
                Place::Known(location) => location.clone(),
                Place::Byte(sink, offset) => {
                    find_writer(self.program, (self.system)(), sink, *offset)
                }
            },
            events: (!self.sites.is_empty()).then_some(before + first.index as u64),
            expected: first.texts[0].clone(),
            found: first.texts[1].clone(),
            ways: ways.map(|&(way, _)| way).collect(),
        })
    }

    fn departure(&self, expected: &Report, found: &Report, with_values: bool) -> Option<Departure> {
        let events = expected.trace.len().max(found.trace.len());
        let in_trace = match expected.trace.matches(&found.trace, with_values) {
            true => None,
            false => {
                (0..events).find_map(|index| self.at_event([expected, found], index, with_values))
            }
        };
        in_trace.or_else(|| at_end(expected.ending.as_ref()?, found.ending.as_ref()?, events))
    }

    fn site(&self, report: &Report, index: usize) -> Option<&Site> {
        self.sites.get(report.trace.event(index)?.site as usize)
    }

    fn at_event(&self, both: [&Report; 2], index: usize, with_values: bool) -> Option<Departure> {
        let site = match both.map(|report| self.site(report, index)) {
            [Some(site), Some(other)] if site.pc == other.pc => site,
            _ => return Some(self.paths_part(both, index)),
        };
        let departure = |what: String, texts: [String; 2]| {
            let place = Place::Known(Some(self.program.location_of(site.pc)));
            (texts[0] != texts[1]).then(|| Departure {
                index,
                what: format!("{what} at {}", self.name(site)),
                place,
                texts,
            })
        };

        let size = self
            .program
            .procedure(self.program.procedure_at(site.pc))
            .frame_size;
        let frames = both.map(|report| {
            report
                .trace
                .event(index)
                .map(|event| event.frame_end.offset(-size.cast_signed()))
        });
        let in_address = departure(
            "the frame's address".into(),
            frames.map(|frame| frame.unwrap_or_default().to_string()),
        );

        let in_value = |(number, &(slot, kind)): (usize, &(Slot, Kind))| {
            let values = both.map(|report| show(report.trace.values(index).get(number), kind));
            departure(self.slot_name(site, slot), values)
        };
        let in_frame = || {
            let [left, right] = both.map(|report| report.trace.frame(index));
            let offset = first_unlike(left, right)? / 4 * 4;
            departure(
                format!("the frame's contents at offset {offset}"),
                [left, right].map(|frame| show_bytes(&frame[offset..])),
            )
        };
        let slots = if with_values { &site.slots[..] } else { &[] };
        in_address
            .or_else(|| slots.iter().enumerate().find_map(in_value))
            .or_else(in_frame)
    }

    /// The runs reach different sites, or one ends.
    fn paths_part(&self, both: [&Report; 2], index: usize) -> Departure {
        let [(expected, here), (found, there)] =
            both.map(|report| match (self.site(report, index), &report.ending) {
                (Some(site), _) => {
                    let location = self.program.location_of(site.pc);
                    (
                        format!("{}, in {location}", self.name(site)),
                        Some(location),
                    )
                }
                (None, Some(ending)) => {
                    (describe(&ending.outcome), fault_location(&ending.outcome))
                }
                (None, None) => ("something that the program does not do".to_owned(), None),
            });
        // A fault says more about the cause than the next call does.
        let has_ended = self.site(both[1], index).is_none();
        let place = Place::Known(if has_ended {
            there.or(here)
        } else {
            here.or(there)
        });
        Departure {
            index,
            what: "what happens next".into(),
            place,
            texts: [expected, found],
        }
    }

    fn name(&self, site: &Site) -> String {
        let program = self.program;
        let callee = match program.code()[site.pc.index()] {
            Op::Call { callee, .. } => &program.procedure(callee).name,
            Op::CallStandard { procedure, .. } => program.standard_procedures().name(procedure),
            Op::CallRoutine(routine) => routine.name(),
            Op::Return(_) => {
                return format!("the return from {}", program.location_of(site.pc).procedure);
            }
            Op::LongJump { procedure, .. } => {
                return format!("the jump out to {}", program.procedure(procedure).name);
            }
            _ => "a parameter",
        };
        format!("the call of {callee}")
    }

    fn slot_name(&self, site: &Site, slot: Slot) -> String {
        match (slot, self.program.code()[site.pc.index()]) {
            (Slot::Operand(_), Op::Return(_)) => "the result".to_owned(),
            (Slot::Operand(index), _) => format!("operand {}", index + 1),
            (Slot::Argument(offset), _) => format!("the argument at offset {offset}"),
        }
    }
}

fn show(value: Option<&Value>, kind: Kind) -> String {
    match (value, kind) {
        (Some(value), Kind::Int) => value.as_int().to_string(),
        (Some(value), Kind::Real) => format!("{:?}", value.as_real()),
        (None, _) => "nothing".to_owned(),
    }
}

/// Where two frames first differ, other than in the sign of a NaN, which IEEE leaves open.
fn first_unlike(left: &[u8], right: &[u8]) -> Option<usize> {
    const DEFAULT_NAN: u64 = 0x7ff8 << 48;
    let is_nan = |frame: &[u8], offset: usize| {
        let word = frame[offset / 8 * 8..]
            .first_chunk()
            .map(|&bytes| u64::from_le_bytes(bytes));
        word.is_some_and(|word| word << 1 == DEFAULT_NAN << 1)
    };
    let is_unlike = |&offset: &usize| {
        left[offset] != right[offset] && !(is_nan(left, offset) && is_nan(right, offset))
    };
    (0..left.len().min(right.len())).find(is_unlike)
}

/// The first four bytes as an integer, since most variables are one.
fn show_bytes(bytes: &[u8]) -> String {
    let integer = bytes
        .iter()
        .take(4)
        .rfold(0, |integer, &byte| integer << 8 | i32::from(byte));
    format!("{integer} ({integer:#010x})")
}

fn at_end(expected: &Ending, found: &Ending, index: usize) -> Option<Departure> {
    let both = [expected, found];
    let mut sinks = expected.written.keys().chain(found.written.keys());
    if let Some(sink) = sinks.find(|sink| expected.written.get(sink) != found.written.get(sink)) {
        let texts = both.map(|ending| ending.written.get(sink).map(Vec::as_slice));
        let [left, right] = texts.map(Option::unwrap_or_default);
        let offset = left
            .iter()
            .zip(right)
            .take_while(|(left, right)| left == right)
            .count();
        let line = 1 + left[..offset].iter().filter(|&&byte| byte == b'\n').count();
        let texts =
            texts.map(|text| text.map_or("no such file".to_owned(), |text| excerpt(text, offset)));
        let place = Place::Byte(sink.clone(), offset);
        return Some(Departure {
            index,
            what: format!("line {line} of {sink}"),
            place,
            texts,
        });
    }

    let agree = match both.map(|ending| &ending.outcome) {
        [Outcome::Fault(left), Outcome::Fault(right)] => {
            left.trap == right.trap && source_lines(left).eq(source_lines(right))
        }
        [left, right] => left == right,
    };
    let place = Place::Known(
        both.into_iter()
            .find_map(|ending| fault_location(&ending.outcome)),
    );
    let texts = both.map(|ending| describe(&ending.outcome));
    (!agree).then(|| Departure {
        index,
        what: "how the run ends".into(),
        place,
        texts,
    })
}

/// The line around `offset`, or as much of it as is easy to read.
fn excerpt(text: &[u8], offset: usize) -> String {
    const REACH: usize = 40;
    let in_line = |byte: &&u8| **byte != b'\n';
    let start = offset
        - text[..offset]
            .iter()
            .rev()
            .take(REACH)
            .take_while(in_line)
            .count();
    let end = offset
        + text[offset..]
            .iter()
            .take(REACH)
            .take_while(in_line)
            .count();
    let rest = if end == text.len() {
        ", then nothing"
    } else {
        ""
    };
    format!("`{}`{rest}", printable(&text[start..end]))
}

/// The Pascal lines in a backtrace. MINIMAL leaves out the frames that have none.
fn source_lines(fault: &Fault) -> impl Iterator<Item = u32> {
    let frames = fault
        .backtrace
        .iter()
        .filter(|frame| frame.file != TRANSLATION);
    frames.map(|frame| frame.line).filter(|&line| line != 0)
}

fn fault_location(outcome: &Outcome) -> Option<Location> {
    match outcome {
        Outcome::Fault(fault) => fault.backtrace.first().cloned(),
        _ => None,
    }
}

pub(super) fn describe(outcome: &Outcome) -> String {
    /// The callers that are named.
    const CALLERS: usize = 3;
    match outcome {
        Outcome::Exit(status) => format!("exit status {status}"),
        Outcome::Fault(fault) => {
            let lines: Vec<_> = source_lines(fault)
                .map(|line| format!("line {line}"))
                .collect();
            match lines.split_at_checked(CALLERS + 1) {
                _ if lines.is_empty() => fault.trap.to_string(),
                Some((first, more @ [_, ..])) => format!(
                    "{} at {} and {} more",
                    fault.trap,
                    first.join(", from "),
                    more.len()
                ),
                _ => format!("{} at {}", fault.trap, lines.join(", from ")),
            }
        }
        Outcome::HostFailure(message) => format!("a failure of the host: {message}"),
        _ => "no end: the run had to be stopped".to_owned(),
    }
}
