//! The stack, and the files that its frames lie in.

use std::path::{self, Path};

use dapts::{Source, StackFrame, StackTraceArguments, StackTraceResponse};

use super::wire::{Answer, body};
use crate::{Debugger, Refusal};

/// The most frames or parts in one response. An editor that wants more asks for them by pages.
pub(super) const MOST: usize = 10_000;

/// A frame's number counts from 1. Without one, the innermost is meant.
pub(super) fn frame_of(debugger: &Debugger<'_>, id: Option<u64>) -> Result<usize, Refusal> {
    let frame = id.unwrap_or(1).saturating_sub(1) as usize;
    (frame == 0 || frame < debugger.frame_count())
        .then_some(frame)
        .ok_or("there is no such frame".into())
}

/// A file of the program, with its path if it is at hand.
pub(super) fn source(debugger: &Debugger<'_>, file: &str) -> Option<Source> {
    let text = debugger.map().source(file);
    let path = text.and_then(|text| path::absolute(text.path()?).ok());
    let name = Path::new(file).file_name()?;
    Some(Source {
        name: Some(name.to_string_lossy().into_owned()),
        path: path.map(|path| path.to_string_lossy().into_owned()),
        ..Source::default()
    })
}

pub(super) fn stack_trace(
    debugger: &Debugger<'_>,
    wanted: StackTraceArguments,
    [line_shift, column_shift]: [u32; 2],
) -> Answer {
    let start = wanted.start_frame.unwrap_or(0) as usize;
    let frames = debugger.frames(start.saturating_add(page_length(wanted.levels)));
    let frames = (1..).zip(frames).skip(start).map(|(id, frame)| StackFrame {
        id,
        line: frame.location.line.saturating_sub(line_shift),
        column: 1 - column_shift,
        source: source(debugger, &frame.location.file).filter(|_| frame.location.line > 0),
        name: frame.location.procedure,
        can_restart: None,
        end_column: None,
        end_line: None,
        instruction_pointer_reference: None,
        module_id: None,
        presentation_hint: None,
    });
    body(StackTraceResponse {
        stack_frames: frames.collect(),
        total_frames: Some(debugger.frame_count() as u64),
    })
}

/// No count, or 0, means all.
pub(super) fn page_length(count: Option<u64>) -> usize {
    count
        .filter(|&count| count > 0)
        .map_or(MOST, |count| MOST.min(count as usize))
}
