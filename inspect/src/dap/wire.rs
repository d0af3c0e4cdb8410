//! The protocol's messages: JSON after a header that gives its length.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::Duration;

use dapts::{IEvent, Request};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use twinvm_runtime::{Deadline, Stop};

use crate::Refusal;

const LONGEST_HEADER: u64 = 1 << 10;
const LONGEST_MESSAGE: usize = 64 << 20;

/// How long a guest that waits, for a shell command say, may hold up an editor that is leaving.
const GRACE: Duration = Duration::from_secs(2);

/// The body of a response, or why the request failed.
pub(super) type Answer = Result<Value, Refusal>;

pub(super) fn arguments<T: DeserializeOwned>(request: &Request) -> Result<T, Refusal> {
    T::deserialize(&request.arguments)
        .map_err(|why| format!("the arguments of `{}` are wrong: {why}", request.command).into())
}

pub(super) fn body(body: impl Serialize) -> Answer {
    serde_json::to_value(body).map_err(|why| why.to_string().into())
}

/// A request, or the end of them, with the limit that it puts on the guest until it is taken.
type Delivery = (io::Result<Option<Request>>, Option<Deadline>);

pub(super) struct Wire {
    /// A thread reads them, so that they can be polled while the guest runs.
    requests: Receiver<Delivery>,
    output: Box<dyn Write>,
    guest: Arc<OnceLock<Stop>>,
    sent: u64,
    is_closed: bool,
}

impl Wire {
    pub(super) fn new(
        input: impl Read + Send + 'static,
        output: impl Write + 'static,
    ) -> io::Result<Self> {
        let (sender, requests) = mpsc::channel();
        let guest = Arc::new(OnceLock::<Stop>::new());
        let (mut input, stop) = (BufReader::new(input), guest.clone());
        thread::Builder::new().spawn(move || {
            loop {
                let request = read_request(&mut input);
                let command = request.iter().flatten().map(|it| &*it.command).next();
                let is_last = command.is_none();
                let is_leaving = matches!(command, None | Some("disconnect" | "terminate"));
                let deadline =
                    (stop.get().filter(|_| is_leaving)).and_then(|it| it.after(GRACE).ok());
                if sender.send((request, deadline)).is_err() || is_last {
                    break;
                }
            }
        })?;
        Ok(Self {
            requests,
            output: Box::new(output),
            guest,
            sent: 0,
            is_closed: false,
        })
    }

    /// Names the guest that is to be stopped if the editor leaves.
    pub(super) fn attach(&self, guest: &Stop) {
        self.guest.get_or_init(|| guest.clone());
    }

    pub(super) fn is_closed(&self) -> bool {
        self.is_closed
    }

    /// `None` after the last request, or if none comes within the limit.
    pub(super) fn receive(&mut self, limit: Option<Duration>) -> io::Result<Option<Request>> {
        let request = match self.requests.recv_timeout(limit.unwrap_or(Duration::MAX)) {
            Ok((request, _)) => request?,
            Err(RecvTimeoutError::Timeout) => return Ok(None),
            Err(RecvTimeoutError::Disconnected) => None,
        };
        self.is_closed = request.is_none();
        Ok(request)
    }

    pub(super) fn respond(&mut self, request: &Request, answer: Answer) -> io::Result<()> {
        let mut message = json!({
            "type": "response",
            "request_seq": request.seq,
            "command": request.command,
            "success": answer.is_ok(),
        });
        let body = answer.unwrap_or_else(|refusal| {
            message["message"] = refusal.to_string().into();
            // Braces in a format would be taken for its variables.
            let variables = json!({ "_why": message["message"] });
            let show_user = request.command == "launch";
            let format = match refusal.to_string() {
                text if text.contains('{') => "{_why}".to_owned(),
                text => text,
            };
            json!({ "error": { "id": 1, "format": format, "variables": variables, "showUser": show_user } })
        });
        self.write(message, body)
    }

    pub(super) fn send<E: IEvent>(&mut self, body: E::Body) -> io::Result<()> {
        let message = json!({ "type": "event", "event": E::EVENT });
        self.write(message, serde_json::to_value(body)?)
    }

    fn write(&mut self, mut message: Value, body: Value) -> io::Result<()> {
        self.sent += 1;
        message["seq"] = self.sent.into();
        if !body.is_null() {
            message["body"] = body;
        }
        let text = message.to_string();
        let framed = format!("Content-Length: {}\r\n\r\n{text}", text.len());
        self.output.write_all(framed.as_bytes())?;
        self.output.flush()
    }
}

/// Passes over messages that are not requests.
fn read_request(input: &mut impl BufRead) -> io::Result<Option<Request>> {
    while let Some(length) = read_header(input)? {
        let mut text = vec![0; length];
        (input.read_exact(&mut text)).map_err(|_| malformed("a message is cut short"))?;
        let unreadable = |why| malformed(&format!("a message cannot be read: {why}"));
        let message: Value = serde_json::from_slice(&text).map_err(unreadable)?;
        if message.get("type").is_none_or(|kind| kind == "request") {
            return serde_json::from_value(message)
                .map(Some)
                .map_err(unreadable);
        }
    }
    Ok(None)
}

fn read_header(input: &mut impl BufRead) -> io::Result<Option<usize>> {
    let mut length = None;
    loop {
        let mut line = Vec::new();
        if input.take(LONGEST_HEADER).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        match String::from_utf8_lossy(&line).split_once(':') {
            Some((name, value)) if name.eq_ignore_ascii_case("Content-Length") => {
                let given = value.trim().parse().ok().filter(|&n| n <= LONGEST_MESSAGE);
                length = Some(given.ok_or_else(|| malformed("a message's length is impossible"))?);
            }
            Some((name, _)) if !name.contains('{') => {}
            None if line.trim_ascii().is_empty() && length.is_some() => return Ok(length),
            None if line.trim_ascii().is_empty() => {}
            _ => return Err(malformed("a message does not start with `Content-Length:`")),
        }
    }
}

fn malformed(why: &str) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, why)
}
