//! Going back.
//!
//! The machine only ever runs forwards. To go back, the debugger replays a stretch of the past,
//! notes the last reason to pause in it, and returns there; or else tries the stretch before.

use twinvm_runtime::debuggee::Event;

use super::{Journey, Motion, Pause, SLICE};
use crate::{Debugger, Hit, Level};

/// The latest reason to pause that a search of the past has found.
#[derive(Default)]
struct Finding {
    moment: Option<u64>,
    hits: Vec<Hit>,
    /// Whether it is only the entry to the call that the motion started in.
    is_entry: bool,
}

impl Finding {
    fn note(&mut self, moment: u64, hits: impl IntoIterator<Item = Hit>, is_entry: bool) {
        if Some(moment) > self.moment {
            (self.moment, self.hits, self.is_entry) = (Some(moment), Vec::new(), is_entry);
        }
        if Some(moment) == self.moment {
            self.hits.extend(hits);
        }
    }
}

impl Debugger<'_> {
    /// Searches the stretch before the present moment, and leaves the machine at what it finds or
    /// else where the next search is to end.
    pub(super) fn search_back(&mut self, journey: &mut Journey) -> Result<(), Pause> {
        let (end, earliest) = (self.timeline.now(), self.timeline.earliest());
        if journey.motion == Motion::Continue && self.points().is_empty() {
            self.leap(earliest);
            return Err(Pause::StartOfHistory);
        }
        let start = end.saturating_sub(journey.stretch).max(earliest);
        self.leap(start);
        let (finding, resumption) = self.search(journey, end).inspect_err(|_| self.leap(end))?;
        self.leap(
            finding
                .moment
                .unwrap_or(if start == earliest { start } else { resumption }),
        );
        match finding.moment {
            Some(_) if !finding.hits.is_empty() => return Err(Pause::Points(finding.hits)),
            Some(entry) if finding.is_entry => {
                (journey.origin, journey.depth) = (entry, self.depth().saturating_sub(1));
            }
            Some(_) => return Err(Pause::Arrived),
            None if start == earliest => return Err(Pause::StartOfHistory),
            None if journey.stretch < SLICE || resumption == end => journey.stretch *= 4,
            None => {}
        }
        Ok(())
    }

    /// Replays up to `end`. Also returns the first moment at which every watchpoint could look: a
    /// change just before that is for the next search to find.
    fn search(&mut self, journey: &Journey, end: u64) -> Result<(Finding, u64), Pause> {
        let (marks, most) = self.lookouts(journey.motion);
        let (mut finding, mut resumption, mut event) = (Finding::default(), None, self.event());
        loop {
            let now = self.timeline.now();
            if resumption.is_none() && self.points.watches().all(|watch| watch.value().is_some()) {
                resumption = Some(now);
            }
            if now < journey.origin {
                let hits = self.breakpoints_reached(event.as_ref());
                let is_entry = matches!(event, Some(Event::Call(_)))
                    && (journey.motion, self.level) == (Motion::LineOver, Level::Source)
                    && self.depth() <= journey.depth;
                if !hits.is_empty() || is_entry || self.has_arrived(journey, event.as_ref()) {
                    finding.note(now, hits, is_entry);
                }
            }
            if now >= end {
                return Ok((finding, resumption.unwrap_or(end)));
            }
            event = self.advance(&marks, most.min(end - now))?;
            for (before, hit) in self.changes(event.as_ref()) {
                finding.note(before, [hit], false);
            }
        }
    }
}
