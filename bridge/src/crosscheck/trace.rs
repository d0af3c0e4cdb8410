//! What the probes see, on its way from a run's thread to the comparison.

use std::cell::RefCell;
use std::ops::Range;
use std::time::Duration;

use twinvm_runtime::{Addr, Halt, Memory, StopReason};
use twinvm_stdproc::pascal::Value;

use super::run::Ending;

/// Events in every report but the last.
const BATCH: usize = 2048;
/// The most bytes of a frame that are compared, which bounds the cost of a call.
const WINDOW: u32 = 1024;

/// One arrival at a site.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Event {
    pub(super) site: u32,
    pub(super) frame_end: Addr,
    values_end: u32,
}

#[derive(Default)]
pub(super) struct Trace {
    events: Vec<Event>,
    values: Vec<Value>,
    /// The frames' bytes, and where each event's end.
    bytes: Vec<u8>,
    bytes_ends: Vec<u32>,
}

/// The stretch that ends at `end(index)`, where the one before it ends.
fn stretch(index: usize, end: impl Fn(usize) -> u32) -> Range<usize> {
    index.checked_sub(1).map_or(0, &end) as usize..end(index) as usize
}

impl Trace {
    /// An empty trace with room for as much again.
    fn successor(&self) -> Trace {
        Trace {
            events: Vec::with_capacity(self.events.capacity()),
            values: Vec::with_capacity(self.values.capacity()),
            bytes: Vec::with_capacity(self.bytes.capacity()),
            bytes_ends: Vec::with_capacity(self.bytes_ends.capacity()),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.events.len()
    }

    pub(super) fn event(&self, index: usize) -> Option<&Event> {
        self.events.get(index)
    }

    pub(super) fn values(&self, index: usize) -> &[Value] {
        &self.values[stretch(index, |index| self.events[index].values_end)]
    }

    pub(super) fn frame(&self, index: usize) -> &[u8] {
        &self.bytes[stretch(index, |index| self.bytes_ends[index])]
    }

    /// A quick test. Frames count only if both traces have them.
    pub(super) fn matches(&self, other: &Trace, with_values: bool) -> bool {
        self.events == other.events
            && (!with_values || self.values == other.values)
            && (other.bytes.is_empty() || self.bytes == other.bytes)
    }
}

pub(super) struct Report {
    pub(super) trace: Trace,
    /// How long the run took over it.
    pub(super) took: Duration,
    /// In the last report.
    pub(super) ending: Option<Ending>,
}

struct Recorder {
    trace: Trace,
    with_frames: bool,
    deliver: Box<dyn FnMut(Report) -> bool>,
}

impl Recorder {
    /// Fails once the comparison is over.
    fn send(&mut self, ending: Option<Ending>) -> Result<(), StopReason> {
        let next = self.trace.successor();
        let report = Report {
            trace: std::mem::replace(&mut self.trace, next),
            took: Duration::ZERO,
            ending,
        };
        ((self.deliver)(report).then_some(())).ok_or(StopReason::Interrupt)
    }
}

thread_local! {
    /// The runs share one program, and so its standard procedures, but never a thread at one time.
    static RECORDER: RefCell<Option<Recorder>> = const { RefCell::new(None) };
}

/// Reports all that the probes see while `run` runs on this thread, and then how it ended.
/// `deliver` says whether more is wanted.
pub(super) fn record(
    deliver: impl FnMut(Report) -> bool + 'static,
    with_frames: bool,
    run: impl FnOnce() -> Ending,
) {
    RECORDER.set(Some(Recorder {
        trace: Trace::default(),
        with_frames,
        deliver: Box::new(deliver),
    }));
    let ending = run();
    if let Some(mut recorder) = RECORDER.take() {
        // Nobody listens if a difference has been found.
        recorder.send(Some(ending)).ok();
    }
}

/// Adds a value to the coming event.
pub(super) fn note(value: Value) {
    RECORDER.with_borrow_mut(|recorder| {
        recorder
            .iter_mut()
            .for_each(|recorder| recorder.trace.values.push(value))
    });
}

/// Completes an event, with its last integers and the start of a frame.
pub(super) fn conclude(
    site: u32,
    integers: &[Value],
    frame: Range<Addr>,
    memory: &Memory,
) -> Result<(), Halt> {
    RECORDER.with_borrow_mut(|recorder| {
        let Some(recorder) = recorder else {
            return Ok(());
        };
        let trace = &mut recorder.trace;
        trace
            .values
            .extend(integers.iter().map(|integer| Value::int(integer.as_int())));
        if recorder.with_frames {
            let shown = frame.end.0.wrapping_sub(frame.start.0).min(WINDOW);
            trace
                .bytes
                .extend_from_slice(memory.bytes(frame.start, shown)?);
        }
        trace.bytes_ends.push(trace.bytes.len() as u32);
        trace.events.push(Event {
            site,
            frame_end: frame.end,
            values_end: trace.values.len() as u32,
        });
        if trace.len() == BATCH {
            recorder.send(None)?;
        }
        Ok(())
    })
}
