//! Ending processes together with their descendants. Without Linux's `/proc`, none are found.

use std::ffi::c_int;
use std::path::Path;
use std::time::{Duration, Instant};
use std::{fs, process, thread};

/// How long a process has to tidy up before it is killed.
const NOTICE: Duration = Duration::from_millis(300);
const PAUSE: Duration = Duration::from_millis(2);

/// A process that has not ended.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pub(super) id: i32,
    pub(super) group: i32,
    parent: i32,
    /// Tells it from a later process with the same number.
    started: u64,
}

impl Member {
    fn find(id: i32) -> Option<Self> {
        let stat = fs::read(format!("/proc/{id}/stat")).ok()?;
        // The command's name comes first, in brackets, and may hold any bytes.
        let after_name = stat.rsplit(|&byte| byte == b')').next()?;
        let fields: Vec<_> = str::from_utf8(after_name)
            .ok()?
            .split_whitespace()
            .collect();
        let [state, parent, group, ..] = fields[..] else {
            return None;
        };
        let member = Self {
            id,
            group: group.parse().ok()?,
            parent: parent.parse().ok()?,
            started: fields.get(19)?.parse().ok()?,
        };
        (state != "Z").then_some(member)
    }

    fn all() -> impl Iterator<Item = Self> {
        let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
        entries.filter_map(|entry| Self::find(entry.file_name().to_str()?.parse().ok()?))
    }

    fn is(&self, other: &Self) -> bool {
        (self.id, self.started) == (other.id, other.started)
    }

    fn is_alive(&self) -> bool {
        Self::find(self.id).is_some_and(|found| found.is(self))
    }

    fn send(&self, signal: c_int) -> bool {
        // SAFETY: `kill` takes no pointer.
        unsafe { libc::kill(self.id, signal) == 0 }
    }
}

/// Asks the chosen processes and their descendants to end, and kills those that do not.
pub(super) fn end(is_chosen: impl Fn(&Member) -> bool) {
    // Another namespace's `/proc` has other numbers.
    let own_number = process::id().to_string();
    if !fs::read_link("/proc/self").is_ok_and(|link| link == Path::new(&own_number)) {
        return;
    }
    let family = freeze(&is_chosen);
    for signal in [libc::SIGTERM, libc::SIGCONT] {
        family.iter().for_each(|member| _ = member.send(signal));
    }
    let asked = Instant::now();
    while family.iter().any(Member::is_alive) && asked.elapsed() < NOTICE {
        thread::sleep(PAUSE);
    }
    let is_left = |found: &Member| is_chosen(found) || family.iter().any(|known| known.is(found));
    for member in freeze(is_left) {
        member.send(libc::SIGKILL);
    }
}

/// Suspends the chosen processes and their descendants, so that none can start another unseen.
fn freeze(is_chosen: impl Fn(&Member) -> bool) -> Vec<Member> {
    let mut family: Vec<Member> = Vec::new();
    loop {
        let known = family.len();
        for found in Member::all() {
            let has = |id| family.iter().any(|member| member.id == id);
            if !has(found.id)
                && (is_chosen(&found) || has(found.parent))
                && found.send(libc::SIGSTOP)
            {
                family.push(found);
            }
        }
        if family.len() == known {
            return family;
        }
    }
}
