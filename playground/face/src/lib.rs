//! The debugger's face for the playground.
//!
//! The page sends a request in JSON, and draws the reply. All that it shows is worked out here, so
//! it knows nothing of either machine. `page/protocol.ts` has the same types.

#![deny(unsafe_code)]

mod columns;
mod document;
#[cfg(target_family = "wasm")]
mod exports;
mod picture;
mod reports;
mod session;
mod surroundings;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use twinvm::Loader;
use twinvm::playground::{Holding, loader_holding};

use crate::document::{Document, Language, Problem};
use crate::session::{Move, Session};

#[derive(Deserialize)]
#[serde(tag = "do", rename_all = "camelCase")]
enum Request {
    /// Takes the toolchains from the files that come with it, which have these names.
    Hold {
        names: Vec<String>,
    },
    /// Makes a document of such files.
    Open {
        names: Vec<String>,
    },
    /// Starts a session, in place of any other.
    Load {
        document: Document,
    },
    /// Replaces the breakpoints of a column.
    BreakAt {
        column: usize,
        lines: Vec<u32>,
    },
    /// Finds what a line has to do with in the other columns.
    Relate {
        column: usize,
        line: u32,
    },
    /// Sets out. While the state says that it is running, `Travel` goes on and `Stop` pauses.
    Move(Move),
    Travel,
    Stop,
    CrossCheck {
        document: Document,
    },
    Profile {
        document: Document,
    },
}

/// What the user has given of a toolchain.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Toolchain {
    language: Language,
    title: String,
    upstream: &'static str,
    files: Vec<String>,
    is_ready: bool,
    /// What is wrong, if only part of it is there.
    flaw: Option<String>,
}

impl From<Holding> for Toolchain {
    fn from(holding: Holding) -> Self {
        let flaw = holding.state.as_ref().and_then(|it| it.as_ref().err());
        Self {
            language: holding.language.into(),
            is_ready: matches!(holding.state, Some(Ok(()))),
            flaw: flaw.map(document::sentence),
            title: holding.title,
            upstream: holding.upstream,
            files: holding.files,
        }
    }
}

/// All that one worker of the page keeps.
pub struct Playground {
    loader: Loader,
    session: Option<Session>,
}

impl Default for Playground {
    fn default() -> Self {
        Self {
            loader: loader_holding(&[]).0,
            session: None,
        }
    }
}

impl Playground {
    /// Answers a request, which may come with files, by `{"reply": ...}` or `{"refusal": "why"}`.
    pub fn answer(&mut self, request: &[u8], files: &[Vec<u8>]) -> Value {
        let request = serde_json::from_slice(request).map_err(|error| error.to_string());
        match request.and_then(|request| self.serve(request, files)) {
            Ok(reply) => json!({ "reply": reply }),
            Err(refusal) => json!({ "refusal": refusal }),
        }
    }

    fn serve(&mut self, request: Request, files: &[Vec<u8>]) -> Result<Value, String> {
        Ok(match request {
            Request::Hold { names } => {
                let holdings;
                (self.loader, holdings) = loader_holding(&named(&names, files));
                json!(holdings.map(Toolchain::from))
            }
            Request::Open { names } => json!(Document::of(&named(&names, files))?),
            Request::Load { document } => self.load(&document),
            Request::BreakAt { column, lines } => json!(self.session()?.break_at(column, &lines)?),
            Request::Relate { column, line } => json!(self.session()?.relate(column, line)),
            Request::Move(wanted) => json!(self.session()?.set_out(wanted)?),
            Request::Travel => json!(self.session()?.travel()),
            Request::Stop => json!(self.session()?.stop()),
            Request::CrossCheck { document } => {
                json!(reports::cross_check(&self.loader, &document)?)
            }
            Request::Profile { document } => json!(reports::profile(&self.loader, &document)?),
        })
    }

    fn load(&mut self, document: &Document) -> Value {
        // Its memory is needed for the next.
        self.session = None;
        let found = match Session::start(&self.loader, document) {
            Ok((session, warnings)) => {
                self.session = Some(session);
                warnings
            }
            Err(errors) => errors,
        };
        let problems = Vec::from_iter(found.iter().map(|it| Problem::new(it, document)));
        let started = (self.session.as_mut())
            .map(|session| json!({ "columns": session.columns(), "state": session.state() }));
        json!({ "problems": problems, "started": started })
    }

    fn session(&mut self) -> Result<&mut Session, String> {
        (self.session.as_mut()).ok_or_else(|| "no program is loaded".to_owned())
    }
}

fn named<'a>(names: &'a [String], files: &'a [Vec<u8>]) -> Vec<(&'a str, &'a [u8])> {
    let names = names.iter().map(String::as_str);
    names.zip(files.iter().map(Vec::as_slice)).collect()
}
