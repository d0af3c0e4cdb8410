//! The editor's breakpoints, which it replaces a group at a time, perhaps before there is a program.

use dapts::{
    Breakpoint, Request, SetBreakpointsArguments, SetBreakpointsResponse,
    SetDataBreakpointsArguments, SetFunctionBreakpointsArguments, StoppedEventReason,
};

use super::frames::source;
use super::wire::{Answer, arguments, body};
use crate::{Debugger, Place, PointId, Purpose, Refusal};

#[derive(Clone, PartialEq)]
enum Group {
    File(String),
    Functions,
    Data,
}

#[derive(PartialEq)]
enum Wish {
    Break(Place, Option<String>),
    /// A frame and an expression, as [`data_id`] joins them.
    Watch(String),
}

struct Entry {
    id: u64,
    group: Group,
    wish: Wish,
    point: Result<PointId, Refusal>,
}

#[derive(Default)]
pub(super) struct Breakpoints {
    entries: Vec<Entry>,
    last_id: u64,
}

/// What the editor gives back to ask for a watchpoint.
pub(super) fn data_id(frame: usize, expression: &str) -> String {
    format!("{frame}:{expression}")
}

impl Breakpoints {
    pub(super) fn is_set_by(request: &Request) -> bool {
        let commands = [
            "setBreakpoints",
            "setFunctionBreakpoints",
            "setDataBreakpoints",
        ];
        commands.contains(&&*request.command)
    }

    /// A wish that was there before keeps its point, and so a watchpoint its frame.
    pub(super) fn set(
        &mut self,
        request: &Request,
        line_shift: u32,
        mut debugger: Option<&mut Debugger<'_>>,
    ) -> Answer {
        let (group, wishes) = wishes(request, line_shift)?;
        let mut old = Vec::from_iter(self.entries.extract_if(.., |entry| entry.group == group));
        let mut breakpoints = Vec::new();
        for wish in wishes {
            let kept = old
                .extract_if(.., |old| old.wish == wish && old.point.is_ok())
                .next();
            let entry = kept.unwrap_or_else(|| {
                self.last_id += 1;
                let waiting = || Err("the program has not been launched".into());
                Entry {
                    id: self.last_id,
                    group: group.clone(),
                    point: (debugger.as_deref_mut()).map_or_else(waiting, |it| wish.grant(it)),
                    wish,
                }
            });
            breakpoints.push(entry.state(debugger.as_deref(), line_shift));
            self.entries.push(entry);
        }
        if let Some(debugger) = debugger {
            old.into_iter()
                .flat_map(|entry| entry.point)
                .for_each(|id| _ = debugger.delete(id));
        }
        body(SetBreakpointsResponse { breakpoints })
    }

    /// Sets those that came before the program, and returns what has become of them.
    pub(super) fn grant_all(
        &mut self,
        debugger: &mut Debugger<'_>,
        line_shift: u32,
    ) -> Vec<Breakpoint> {
        let grant = |entry: &mut Entry| {
            entry.point = entry.wish.grant(debugger);
            entry.state(Some(debugger), line_shift)
        };
        self.entries.iter_mut().map(grant).collect()
    }

    /// The editor's number for a point, and its word for a pause there.
    pub(super) fn identify(&self, point: PointId) -> Option<(u64, StoppedEventReason)> {
        let entry = self.entries.iter().find(|entry| entry.point == Ok(point))?;
        let reason = match entry.group {
            Group::File(_) => StoppedEventReason::Breakpoint,
            Group::Functions => StoppedEventReason::FunctionBreakpoint,
            Group::Data => StoppedEventReason::DataBreakpoint,
        };
        Some((entry.id, reason))
    }
}

fn wishes(request: &Request, line_shift: u32) -> Result<(Group, Vec<Wish>), Refusal> {
    let break_at = |place, condition: Option<String>| {
        Wish::Break(place, condition.filter(|text| !text.trim().is_empty()))
    };
    Ok(match &*request.command {
        "setBreakpoints" => {
            let SetBreakpointsArguments {
                source,
                breakpoints,
                lines,
                ..
            } = arguments(request)?;
            let file = source
                .path
                .or(source.name)
                .ok_or("the source has no path")?;
            let full = breakpoints
                .map(|all| Vec::from_iter(all.into_iter().map(|it| (it.line, it.condition))));
            let bare =
                || Vec::from_iter(lines.into_iter().flatten().map(|line| (line as u32, None)));
            let wishes = full
                .unwrap_or_else(bare)
                .into_iter()
                .map(|(line, condition)| {
                    let (file, number) = (Some(file.clone()), line.saturating_add(line_shift));
                    break_at(Place::Line { file, number }, condition)
                });
            (Group::File(file.clone()), wishes.collect())
        }
        "setFunctionBreakpoints" => {
            let SetFunctionBreakpointsArguments { breakpoints } = arguments(request)?;
            let wishes =
                (breakpoints.into_iter()).map(|it| break_at(Place::Name(it.name), it.condition));
            (Group::Functions, wishes.collect())
        }
        _ => {
            let SetDataBreakpointsArguments { breakpoints } = arguments(request)?;
            let wishes = breakpoints.into_iter().map(|it| Wish::Watch(it.data_id));
            (Group::Data, wishes.collect())
        }
    })
}

impl Wish {
    fn grant(&self, debugger: &mut Debugger<'_>) -> Result<PointId, Refusal> {
        match self {
            Wish::Break(place, condition) => debugger.break_at(place, condition.as_deref()),
            Wish::Watch(id) => {
                let parts = id
                    .split_once(':')
                    .and_then(|(frame, text)| Some((frame.parse().ok()?, text)));
                let (frame, text) = parts.ok_or("there is no such data")?;
                debugger.watch(debugger.read(text, frame)?, frame)
            }
        }
    }
}

impl Entry {
    fn state(&self, debugger: Option<&Debugger<'_>>, line_shift: u32) -> Breakpoint {
        let mut state = Breakpoint {
            id: Some(self.id),
            verified: self.point.is_ok(),
            message: self.point.as_ref().err().map(Refusal::to_string),
            ..Breakpoint::default()
        };
        if let Wish::Break(Place::Line { number, .. }, _) = self.wish {
            state.line = Some(number - line_shift);
        }
        if let (Some(debugger), Ok(id)) = (debugger, &self.point)
            && let Some(Purpose::Break { location, .. }) = debugger.point(*id).map(|it| &it.purpose)
            && location.line > 0
        {
            state.line = Some(location.line - line_shift);
            state.source = source(debugger, &location.file);
        }
        state
    }
}
