//! What takes a whole run of its own: the cross-check and the profile.

use serde::Serialize;
use twinvm::Loader;
use twinvm::playground::{self, Run};
use twinvm_bridge::{self as bridge, Verdict};
use twinvm_inspect::{self as inspect, observe};

use crate::document::Document;
use crate::session::Status;
use crate::surroundings::Surroundings;

/// Rows in each table of a profile.
const ROWS: usize = 15;

#[derive(Serialize)]
pub(crate) struct CrossCheck {
    agrees: bool,
    text: String,
}

pub(crate) fn cross_check(loader: &Loader, document: &Document) -> Result<CrossCheck, String> {
    let program = document.load(loader).map_err(|found| found.to_string())?;
    let code = playground::pcode(&program).ok_or("only P-Code runs on both machines")?;
    let check = bridge::CrossCheck {
        takes_turns: true,
        // Up to a kilobyte is kept for each.
        most_events: 1 << 16,
        ..bridge::CrossCheck::default()
    };
    let verdict = check.run(code, &|| Surroundings::new(document).1);
    let verdict = verdict.map_err(|error| error.to_string())?;
    Ok(CrossCheck {
        agrees: matches!(verdict, Verdict::Agree(_)),
        text: verdict.to_string(),
    })
}

/// All counts are of instructions.
#[derive(Serialize)]
pub(crate) struct Profile {
    ending: Status,
    instructions: u64,
    procedures: Vec<Procedure>,
    lines: Vec<Line>,
}

#[derive(Serialize)]
struct Procedure {
    name: String,
    own: u64,
    total: u64,
    calls: u64,
}

#[derive(Serialize)]
struct Line {
    number: u32,
    text: String,
    own: u64,
}

pub(crate) fn profile(loader: &Loader, document: &Document) -> Result<Profile, String> {
    let program = document.load(loader).map_err(|found| found.to_string())?;
    let started = Run::start(&program, Surroundings::new(document).1);
    let (mut run, subject) = started.map_err(|error| error.to_string())?;
    let mut profile = inspect::Profile::new(&subject.map);
    let outcome = observe(run.debuggee(), &subject, None, Some(&mut profile));

    let procedure = |cost: inspect::Cost<'_>| Procedure {
        name: cost.name.to_owned(),
        own: cost.own,
        total: cost.total,
        calls: cost.calls,
    };
    let line = |((_, number), tally): ((String, u32), inspect::Tally)| {
        let text = document
            .source_text()
            .lines()
            .nth(number.checked_sub(1)? as usize);
        Some(Line {
            number,
            text: text.unwrap_or_default().trim().to_owned(),
            own: tally.instructions,
        })
    };
    Ok(Profile {
        ending: outcome.into(),
        instructions: profile.instructions(),
        procedures: Vec::from_iter(profile.procedures().into_iter().take(ROWS).map(procedure)),
        lines: Vec::from_iter(profile.lines().into_iter().filter_map(line).take(ROWS)),
    })
}
