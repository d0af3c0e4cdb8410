//! One program under the editor's control: moving it, and saying why it has paused.

use std::io;
use std::time::{Duration, Instant};

use dapts::event::{Breakpoint, Stopped};
use dapts::{
    BreakpointEvent, BreakpointEventReason, ContinueResponse, ExceptionBreakMode,
    ExceptionInfoResponse, Request, StoppedEvent, StoppedEventReason,
};
use serde_json::Value;
use twinvm_runtime::{Outcome, StopReason};

use super::frames::stack_trace;
use super::output::Tap;
use super::variables::Handles;
use super::wire::{Answer, arguments, body};
use super::{Client, Launch, THREAD};
use crate::{Change, Debugger, Direction, Hit, Journey, Motion, News, Pause};

/// Most journeys are over within this time, and requests that follow one are meant for its end.
const HEAD_START: Duration = Duration::from_millis(200);

enum State {
    /// The editor is still setting breakpoints, and the program has come to its start so.
    Waiting(Pause),
    Running(Journey, Instant),
    /// With the kind and the message of the fault that is the reason, if one is.
    Paused(Option<(String, String)>),
    Over(Option<Outcome>),
}

pub(super) struct Session<'s, 'a> {
    client: &'s mut Client,
    debugger: Debugger<'a>,
    launch: &'s Launch,
    taps: [Tap; 2],
    handles: Handles,
    state: State,
    /// Whether the journey set out from a fault, which is then not reported again.
    is_past_fault: bool,
}

impl<'s, 'a> Session<'s, 'a> {
    pub(super) fn new(
        client: &'s mut Client,
        mut debugger: Debugger<'a>,
        launch: &'s Launch,
    ) -> Self {
        Self {
            client,
            taps: Tap::both(&mut debugger.system_mut().files),
            debugger,
            launch,
            handles: Handles::default(),
            state: State::Paused(None),
            is_past_fault: false,
        }
    }

    pub(super) fn serve(mut self) -> io::Result<Option<Outcome>> {
        let stop = self.debugger.system_mut().stop.clone();
        let _attendance = stop.attend();
        self.client.wire.attach(&stop);
        self.launch()?;
        let outcome = loop {
            match &mut self.state {
                State::Over(outcome) => break outcome.take(),
                _ if self.client.has_left => break None,
                State::Waiting(pause) if self.client.is_configured => {
                    let pause = pause.clone();
                    self.begin(pause)?;
                }
                State::Waiting(_) | State::Paused(_) => {
                    if let Some(request) = self.client.next_request(None)? {
                        self.serve_request(&request)?;
                    }
                }
                State::Running(journey, since) => {
                    let (pause, since) = (self.debugger.travel(journey), *since);
                    self.pass_output_on(false)?;
                    match pause {
                        Some(pause) => self.pause(pause, StoppedEventReason::Step)?,
                        None if since.elapsed() > HEAD_START => self.serve_waiting_requests()?,
                        None => {}
                    }
                }
            }
        };
        self.close_files(outcome)
    }

    fn serve_waiting_requests(&mut self) -> io::Result<()> {
        while matches!(self.state, State::Running(..))
            && let Some(request) = self.client.next_request(Some(Duration::ZERO))?
        {
            self.serve_request(&request)?;
        }
        Ok(())
    }

    fn launch(&mut self) -> io::Result<()> {
        self.debugger.set_recording(!self.launch.no_debug);
        self.state = State::Waiting(self.debugger.start());
        let Client {
            wire,
            launch,
            breakpoints,
            line_shift,
            ..
        } = self.client;
        if let Some(request) = launch.take() {
            wire.respond(&request, Ok(Value::Null))?;
        }
        for breakpoint in breakpoints.grant_all(&mut self.debugger, *line_shift) {
            let reason = BreakpointEventReason::Changed;
            wire.send::<Breakpoint>(BreakpointEvent { breakpoint, reason })?;
        }
        self.pass_output_on(false)
    }

    fn begin(&mut self, pause: Pause) -> io::Result<()> {
        match pause {
            Pause::Arrived if self.launch.no_debug || !self.launch.stop_on_entry => {
                self.set_out(Direction::Forward, Motion::Continue);
                Ok(())
            }
            pause => self.pause(pause, StoppedEventReason::Entry),
        }
    }

    fn set_out(&mut self, direction: Direction, motion: Motion) {
        self.is_past_fault = matches!(self.state, State::Paused(Some(_)));
        self.handles = Handles::default();
        self.state = State::Running(self.debugger.set_out(direction, motion), Instant::now());
    }

    fn serve_request(&mut self, request: &Request) -> io::Result<()> {
        let answer = self.answer(request);
        // An assignment may have cured the fault, and the next is then another.
        if let ("setVariable" | "setExpression", Ok(_)) = (&*request.command, &answer) {
            self.state = State::Paused(None);
        }
        self.client.wire.respond(request, answer)
    }

    fn answer(&mut self, request: &Request) -> Answer {
        let is_running = matches!(self.state, State::Running(..));
        let by_instruction = request.arguments["granularity"] == "instruction";
        let (direction, motion) = match (&*request.command, by_instruction) {
            ("continue", _) => (Direction::Forward, Motion::Continue),
            ("next", false) => (Direction::Forward, Motion::LineOver),
            ("next", true) => (Direction::Forward, Motion::InstructionOver),
            ("stepIn", false) => (Direction::Forward, Motion::Line),
            ("stepIn", true) => (Direction::Forward, Motion::Instruction),
            ("stepOut", _) => (Direction::Forward, Motion::Out),
            ("stepBack", false) => (Direction::Backward, Motion::LineOver),
            ("stepBack", true) => (Direction::Backward, Motion::Instruction),
            ("reverseContinue", _) => (Direction::Backward, Motion::Continue),
            ("pause", _) => {
                if is_running {
                    self.debugger
                        .system_mut()
                        .stop
                        .request(StopReason::Interrupt);
                }
                return Ok(Value::Null);
            }
            ("terminate", _) => {
                self.state = State::Over(None);
                return Ok(Value::Null);
            }
            ("launch", _) => return Err("a program has been launched already".into()),
            _ => return self.examine(request, is_running),
        };
        if is_running {
            return Err("the program is running".into());
        }
        self.set_out(direction, motion);
        let all_threads_continued = Some(true);
        body(ContinueResponse {
            all_threads_continued,
        })
    }

    fn examine(&mut self, request: &Request, is_running: bool) -> Answer {
        let Self {
            client,
            debugger,
            handles,
            ..
        } = self;
        let shifts = [client.line_shift, client.column_shift];
        match &*request.command {
            "stackTrace" | "scopes" | "evaluate" | "setExpression" if is_running => {
                Err("the program is running".into())
            }
            "stackTrace" => stack_trace(debugger, arguments(request)?, shifts),
            "scopes" => handles.scopes(debugger, arguments(request)?),
            "variables" => handles.variables(debugger, arguments(request)?),
            "evaluate" => handles.evaluate(debugger, arguments(request)?),
            "setVariable" => handles.set_variable(debugger, arguments(request)?),
            "setExpression" => handles.set_expression(debugger, arguments(request)?),
            "dataBreakpointInfo" => handles.watchable(debugger, arguments(request)?),
            "exceptionInfo" => match &self.state {
                State::Paused(Some((kind, message))) => body(ExceptionInfoResponse {
                    exception_id: kind.clone(),
                    description: Some(message.clone()),
                    break_mode: ExceptionBreakMode::Always,
                    details: None,
                }),
                _ => Err("the program has not paused at a fault".into()),
            },
            _ => client.answer(request, Some(debugger)),
        }
    }

    /// `arrival` is the reason to give if the motion is simply complete.
    fn pause(&mut self, pause: Pause, arrival: StoppedEventReason) -> io::Result<()> {
        let mut stopped = StoppedEvent {
            reason: arrival,
            thread_id: Some(THREAD),
            all_threads_stopped: Some(true),
            ..StoppedEvent::default()
        };
        let mut fault = None;
        match pause {
            Pause::Ended(Outcome::Fault(it)) if !self.launch.no_debug && !self.is_past_fault => {
                let message = it.to_string().lines().next().map(str::to_owned);
                fault = Some((it.trap.name().to_owned(), message.unwrap_or_default()));
            }
            Pause::Ended(outcome) => {
                self.state = State::Over(Some(outcome));
                return Ok(());
            }
            Pause::Points(_) | Pause::Error(_) if self.launch.no_debug => {
                self.set_out(Direction::Forward, Motion::Continue);
                return Ok(());
            }
            Pause::Error(message) => fault = Some(("error".to_owned(), message)),
            Pause::Arrived => {}
            Pause::Points(hits) => self.describe_hits(&hits, &mut stopped)?,
            Pause::Interrupted(_) => stopped.reason = StoppedEventReason::Pause,
            Pause::StartOfHistory => {
                stopped.reason = StoppedEventReason::Entry;
                stopped.description = Some("Nothing earlier is recorded".to_owned());
            }
        }
        // An editor can show only lines, and a compiler's start-up code has none.
        if stopped.reason == StoppedEventReason::Entry
            && fault.is_none()
            && self.debugger.frames(1)[0].location.line == 0
        {
            self.debugger.go(Direction::Forward, Motion::Line);
        }
        if let Some((_, message)) = &fault {
            stopped.reason = StoppedEventReason::Exception;
            stopped.description = Some("Paused at a fault".to_owned());
            stopped.text = Some(message.clone());
        }
        self.state = State::Paused(fault);
        self.client.wire.send::<Stopped>(stopped)
    }

    fn describe_hits(&mut self, hits: &[Hit], stopped: &mut StoppedEvent) -> io::Result<()> {
        for Hit { point, news } in hits {
            if let Some((id, reason)) = self.client.breakpoints.identify(*point) {
                stopped.hit_breakpoint_ids.get_or_insert_default().push(id);
                stopped.reason = reason;
            }
            match news {
                News::Reached => {}
                News::Undecided(why) => {
                    self.client
                        .report(&format!("the breakpoint's condition has no value: {why}"))?;
                }
                News::Changed(Change { part, old, new, .. }) => {
                    let text = format!("{part} changes from {old} to {new}");
                    stopped.text = Some(text.trim_start().to_owned());
                }
            }
        }
        Ok(())
    }

    fn pass_output_on(&mut self, is_last: bool) -> io::Result<()> {
        let files = &mut self.debugger.system_mut().files;
        // A guest's file that cannot be written is reported when the run ends.
        files.flush_all().ok();
        for tap in &mut self.taps {
            let text = tap.take(files, is_last);
            if !text.is_empty() {
                self.client.print(tap.category.clone(), text)?;
            }
        }
        Ok(())
    }

    fn close_files(mut self, outcome: Option<Outcome>) -> io::Result<Option<Outcome>> {
        let system = self.debugger.system_mut();
        if outcome.is_none() {
            system.stop.request(StopReason::Interrupt);
        }
        let stopped = Outcome::Stopped(StopReason::Interrupt);
        let outcome = system.conclude(outcome.unwrap_or(stopped));
        self.pass_output_on(true)?;
        Ok(Some(outcome).filter(|outcome| !matches!(outcome, Outcome::Stopped(_))))
    }
}
