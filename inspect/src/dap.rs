//! The debugger as a server of the Debug Adapter Protocol, for editors.
//!
//! The guest's standard streams are buffers, whose contents go to the editor as events.

mod breakpoints;
mod frames;
mod launch;
mod output;
mod session;
mod variables;
mod wire;

use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::time::Duration;

use dapts::event::{Exited, Initialized, Output, Terminated};
use dapts::{
    Capabilities, ExitedEvent, InitializeRequestArguments, OutputEvent, OutputEventCategory,
    Request, Thread, ThreadsResponse,
};
use serde_json::Value;
use twinvm_runtime::Outcome;

use self::breakpoints::Breakpoints;
pub use self::launch::Launch;
use self::session::Session;
use self::wire::{Answer, Wire, arguments, body};
use crate::Debugger;

/// A guest has one thread.
const THREAD: u64 = 1;

/// How long breakpoints that come before `launch` wait for it, so that they can be verified.
const LAUNCH_PATIENCE: Duration = Duration::from_millis(500);

/// A conversation with an editor.
///
/// Call [`await_launch`](Self::await_launch), then [`serve`](Self::serve) and
/// [`conclude`](Self::conclude), or else [`refuse`](Self::refuse) and start again.
pub struct Client {
    wire: Wire,
    /// Requests that have been read ahead.
    postponed: VecDeque<Request>,
    /// The launch request, until it has been answered.
    launch: Option<Request>,
    breakpoints: Breakpoints,
    /// What the editor takes from a line's or a column's number counted from 1.
    line_shift: u32,
    column_shift: u32,
    is_configured: bool,
    has_left: bool,
}

impl Client {
    /// Starts to listen.
    pub fn new(
        input: impl Read + Send + 'static,
        output: impl Write + 'static,
    ) -> io::Result<Self> {
        Ok(Self {
            wire: Wire::new(input, output)?,
            postponed: VecDeque::new(),
            launch: None,
            breakpoints: Breakpoints::default(),
            line_shift: 0,
            column_shift: 0,
            is_configured: false,
            has_left: false,
        })
    }

    /// Answers requests until one says what to run. `None` if the editor leaves first.
    pub fn await_launch(&mut self) -> io::Result<Option<Launch>> {
        while let Some(request) = self.next_request(None)? {
            if request.command == "launch" {
                match Launch::read(&request.arguments) {
                    Ok(launch) => {
                        self.launch = Some(request);
                        return Ok(Some(launch));
                    }
                    Err(why) => self.wire.respond(&request, Err(why.into()))?,
                }
            } else if Breakpoints::is_set_by(&request) && self.launch_follows()? {
                self.postponed.insert(1, request);
            } else {
                self.answer_without_program(&request)?;
            }
        }
        Ok(None)
    }

    /// Looks ahead for a launch request, and makes it the next.
    fn launch_follows(&mut self) -> io::Result<bool> {
        loop {
            let launch = self
                .postponed
                .iter()
                .position(|next| next.command == "launch");
            if let Some(launch) = launch.and_then(|index| self.postponed.remove(index)) {
                self.postponed.push_front(launch);
                return Ok(true);
            }
            match self.wire.receive(Some(LAUNCH_PATIENCE))? {
                Some(request) => self.postponed.push_back(request),
                None => return Ok(false),
            }
        }
    }

    /// Says why the program cannot be launched.
    pub fn refuse(&mut self, why: &str) -> io::Result<()> {
        self.report(why)?;
        match self.launch.take() {
            Some(request) => self.wire.respond(&request, Err(why.into())),
            None => Ok(()),
        }
    }

    /// Shows a message of twinvm's own, such as a warning, in the editor's console.
    pub fn report(&mut self, text: &str) -> io::Result<()> {
        self.print(
            OutputEventCategory::Console,
            format!("{}\n", text.trim_end()),
        )
    }

    fn print(&mut self, category: OutputEventCategory, output: String) -> io::Result<()> {
        self.wire.send::<Output>(OutputEvent {
            category: Some(category),
            output,
            ..OutputEvent::default()
        })
    }

    /// Lets the editor debug a program, and closes the program's files. Returns how it ended,
    /// unless the editor cut it short.
    pub fn serve(
        &mut self,
        debugger: Debugger<'_>,
        launch: &Launch,
    ) -> io::Result<Option<Outcome>> {
        Session::new(self, debugger, launch).serve()
    }

    /// Says that the program is over, with a status if it has one, and waits for the editor to go.
    pub fn conclude(mut self, status: Option<u8>) -> io::Result<()> {
        if let Some(exit_code) = status.map(u64::from) {
            self.wire.send::<Exited>(ExitedEvent { exit_code })?;
        }
        if !self.has_left {
            self.wire.send::<Terminated>(Default::default())?;
        }
        while let Some(request) = self.next_request(None)? {
            self.answer_without_program(&request)?;
        }
        Ok(())
    }

    /// `None` once the editor has left, or if nothing comes within the limit.
    fn next_request(&mut self, limit: Option<Duration>) -> io::Result<Option<Request>> {
        if self.has_left {
            return Ok(None);
        }
        let request = match self.postponed.pop_front() {
            Some(request) => Some(request),
            None => self.wire.receive(limit)?,
        };
        self.has_left = request.is_none() && self.wire.is_closed();
        Ok(request)
    }

    fn answer_without_program(&mut self, request: &Request) -> io::Result<()> {
        let answer = self.answer(request, None);
        self.wire.respond(request, answer)?;
        match &*request.command {
            "initialize" => self.wire.send::<Initialized>(Default::default()),
            _ => Ok(()),
        }
    }

    /// The requests that make sense whether or not there is a paused program.
    fn answer(&mut self, request: &Request, debugger: Option<&mut Debugger<'_>>) -> Answer {
        match &*request.command {
            "initialize" => {
                let wishes: InitializeRequestArguments = arguments(request).unwrap_or_default();
                self.line_shift = (wishes.lines_start_at1 == Some(false)).into();
                self.column_shift = (wishes.columns_start_at1 == Some(false)).into();
                return body(capabilities());
            }
            "threads" => {
                let (id, name) = (THREAD, "main".to_owned());
                let threads = vec![Thread { id, name }];
                return body(ThreadsResponse { threads });
            }
            _ if Breakpoints::is_set_by(request) => {
                return self.breakpoints.set(request, self.line_shift, debugger);
            }
            "configurationDone" => self.is_configured = true,
            "disconnect" => self.has_left = true,
            // A fault always pauses, so there are no filters to choose from.
            "setExceptionBreakpoints" | "terminate" => {}
            "attach" => return Err("twinvm can only launch a program".into()),
            other if debugger.is_none() => {
                return Err(format!("`{other}` needs a program, and none is running").into());
            }
            other => return Err(format!("twinvm does not support `{other}`").into()),
        }
        Ok(Value::Null)
    }
}

fn capabilities() -> Capabilities {
    Capabilities {
        supports_conditional_breakpoints: Some(true),
        supports_configuration_done_request: Some(true),
        supports_data_breakpoints: Some(true),
        supports_delayed_stack_trace_loading: Some(true),
        supports_evaluate_for_hovers: Some(true),
        supports_exception_info_request: Some(true),
        supports_function_breakpoints: Some(true),
        supports_set_expression: Some(true),
        supports_set_variable: Some(true),
        supports_step_back: Some(true),
        supports_stepping_granularity: Some(true),
        supports_terminate_request: Some(true),
        ..Capabilities::default()
    }
}
