//! `SUBSTITUTE`.

use twinvm_runtime::printable;
use twinvm_spl::{Lexeme, counted};

use super::Modes;
use crate::Dialogue;
use crate::console::{Reply, refuse};
use crate::scanner::Scanner;
use crate::text::is_structural;

/// A command in progress.
struct Substitution {
    new: Vec<u8>,
    old: Vec<Lexeme>,
    modes: Modes,
    found: u32,
    made: u32,
    is_limited: bool,
}

impl Dialogue {
    pub(super) fn substitute(&mut self, mut operands: Scanner<'_>, modes: Modes) -> Reply {
        let Some(delimiter) = [b'/', b'*'].into_iter().find(|&it| operands.take(it)) else {
            return operands.unexpected("/NEW/OLD/");
        };
        let (new, pattern) = (operands.until(delimiter), operands.until(delimiter));
        let text = &self.workspace.text;
        let (old, lines) = (text.tokens(pattern), text.final_interval(operands)?.lines);
        let new = match new {
            [] => (self.editing.replacement.clone())
                .ok_or("no earlier SUBSTITUTE has new tokens to use again")?,
            new => new.to_vec(),
        };
        if old.is_empty() {
            return refuse("the old tokens are missing; they come second, as in /NEW/OLD/");
        } else if text.tokens(&new).iter().chain(&old).any(is_structural) {
            return refuse("PROGRAM, COMMON and END cannot be substituted");
        }
        self.editing.replacement = Some(new.clone());

        let mut job = Substitution {
            new,
            old,
            modes,
            found: 0,
            made: 0,
            is_limited: false,
        };
        for index in lines {
            if !job.is_limited {
                self.substitute_in(index, &mut job)?;
            }
        }
        let made = counted(job.made as usize, "substitution");
        match job {
            Substitution { found: 0, .. } => {
                refuse(format!("`{}` is not there", printable(pattern)))
            }
            Substitution {
                is_limited: true, ..
            } => self.say(format!("limited to {made}")),
            _ => self.say(made),
        }
    }

    fn substitute_in(&mut self, index: usize, job: &mut Substitution) -> Reply {
        let (line, modes) = (self.workspace.text.lines()[index].clone(), job.modes);
        // The new text up to `copied`, which is a position in the old.
        let (mut done, mut copied, mut next) = (Vec::new(), 0, 0);
        while let Some(first) = line.find(&job.old, next) {
            (next, job.found) = (first + job.old.len(), job.found + 1);
            if job.made == modes.limit {
                job.is_limited = true;
                break;
            }
            let span = line.tokens[first].span.start..line.tokens[next - 1].span.end;
            let before = [&done, &line.text[copied..span.start]].concat();
            if modes.confirm || modes.before && copied == 0 {
                self.say(modes.shown(&[&before, &line.text[span.start..]].concat()))?;
            }
            if modes.confirm {
                let lead = printable(&modes.shown(&before));
                let blanks = lead.chars().map(|it| if it == '\t' { it } else { ' ' });
                self.say(String::from_iter(blanks.chain(['^'])))?;
                if self.ask("Substitute?")? != Some(true) {
                    continue;
                }
            }
            (done, copied) = ([before, job.new.clone()].concat(), span.end);
            job.made += 1;
            let text = &mut self.workspace.text;
            let changed = text.line(line.id, [&done, &line.text[copied..]].concat());
            text.splice(index..index + 1, vec![changed]);
            text.set_current(index);
        }
        match modes.after && copied > 0 {
            true => self.list(index..index + 1, modes),
            false => Ok(()),
        }
    }
}
