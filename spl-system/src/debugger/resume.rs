//! Passing control to the program: where a run goes on from, and which calls it must give up.

use twinvm_spl::counted;
use twinvm_spl::live::{Call, Direct, Obstacle, Request, Task};

use super::modifiers::Modifiers;
use super::run::{Course, Goal};
use super::suspended::Suspended;
use crate::Dialogue;
use crate::console::{Failure, Reply, refuse};

impl Dialogue {
    /// The outermost of the first `count` calls that cannot simply go on. It is refused if an edit
    /// has yet to be finished.
    fn first_obstacle(&mut self, task: &Task, count: usize) -> Reply<Option<(usize, Obstacle)>> {
        let mut calls = task.calls[..count].iter().enumerate();
        let found =
            calls.find_map(|(index, call)| Some((index, self.workspace.image.obstacle(call)?)));
        match found.map(|(index, obstacle)| (index, obstacle, task.calls[index].block())) {
            Some((_, Obstacle::Uncompiled, Some(block))) if self.workspace.is_faulty(block) => {
                refuse(format!(
                    "the run cannot go on until {block} is compiled; .COMPILE shows the errors"
                ))
            }
            Some((0, Obstacle::Uncompiled | Obstacle::Gone, _)) => refuse(
                "the run cannot go on until all that its direct statement names is compiled again",
            ),
            _ => Ok(found),
        }
    }

    /// Abandons all but `count` calls, if the user agrees to that and to what is to follow.
    fn unwind(&mut self, task: &mut Task, count: usize, sequel: &str) -> Reply {
        let question = match task.calls.len() - count {
            0 => format!("{sequel}?"),
            lost => format!("{sequel}, and unwind {}?", counted(lost, "call")),
        };
        // A script that does not expect the question means to go on.
        match self
            .ask(&question)?
            .unwrap_or(!self.commands.is_interactive())
        {
            true => task.unwind(count),
            false => return refuse("the run is still suspended"),
        }
        Ok(())
    }

    /// `CONTINUE` or `STEP`.
    pub(super) fn resume(&mut self, goal: Goal, modifiers: &Modifiers) -> Reply {
        self.resume_counting(goal, modifiers, None)
    }

    pub(super) fn trace(&mut self, line: usize, goal: Goal, modifiers: &Modifiers) -> Reply {
        self.suspended()?;
        self.debugging.breaks.trace = self.statement_lines(line..line + 1)?.first().copied();
        self.resume_counting(goal, modifiers, Some(line))
    }

    /// `here` is the line whose breakpoint alone counts under the modifier H, if not the run's own.
    fn resume_counting(&mut self, goal: Goal, modifiers: &Modifiers, here: Option<usize>) -> Reply {
        let mut run = self.suspended()?.clone();
        self.compile()?;
        let task = &mut run.task;
        while let Some((index, obstacle)) = self.first_obstacle(task, task.calls.len())? {
            let call = task.calls[index].clone();
            let place = self.whereabouts(&call);
            match obstacle {
                Obstacle::Edited if index + 1 == task.calls.len() => {
                    self.visit(&call, false)?;
                    return refuse(format!(
                        "the run stopped partway through {place}, which has since changed; GOTO starts it again"
                    ));
                }
                Obstacle::Edited => {
                    self.unwind(
                        task,
                        index + 1,
                        &format!("The call at {place} has changed. Start its statement again"),
                    )?;
                    task.calls[index].restart();
                }
                Obstacle::NewLoop(line) => {
                    self.unwind(
                        task,
                        index + 1,
                        &format!("The loop around {place} is new. Start it"),
                    )?;
                    task.calls[index].go_to(line);
                }
                Obstacle::Gone | Obstacle::Uncompiled => {
                    let (lost, caller) =
                        (call.function(), self.whereabouts(&task.calls[index - 1]));
                    self.unwind(
                        task,
                        index,
                        &format!("{lost} has lost its place. Start {caller} again"),
                    )?;
                    task.calls[index - 1].restart();
                }
            }
        }
        let here = here.or_else(|| self.line_of(task.calls.last()?));
        self.run(run, Course::new(goal, &modifiers.lasting, here))
    }

    /// The call that control can be sent to in a block: the chosen one if that will do, or else the
    /// latest. None of those that it was called from has an obstacle.
    fn call_in(&mut self, task: &Task, block: &str) -> Reply<Option<usize>> {
        let last = task.calls.len() - 1;
        let usable = self
            .first_obstacle(task, last)?
            .map_or(last, |(index, _)| index);
        let chosen = self.chosen_call().filter(|&index| index <= usable);
        let mut candidates = chosen.into_iter().chain((0..=usable).rev());
        let is_in_block = |call: &Call| call.block() == Some(block);
        // The outermost call is a direct statement's, even if it has borrowed a block's names.
        match candidates.find(|&index| index > 0 && is_in_block(&task.calls[index])) {
            None if task.calls[1..].iter().any(is_in_block) => {
                let place = self.whereabouts(&task.calls[usable]);
                refuse(format!(
                    "{block} was called by way of {place}, which has changed; GOTO that line"
                ))
            }
            found => Ok(found),
        }
    }

    fn unwind_to(&mut self, task: &mut Task, index: usize) -> Reply {
        if index + 1 < task.calls.len() {
            let function = task.calls[index].function().to_owned();
            self.unwind(task, index + 1, &format!("Go back to {function}"))?;
        }
        Ok(())
    }

    pub(super) fn go_to(&mut self, line: usize, goal: Goal, modifiers: &Modifiers) -> Reply {
        let mut run = self.suspended()?.clone();
        let target = self.statement_lines(line..line + 1)?[0];
        let block = self
            .workspace
            .text
            .name_at(line)
            .unwrap_or_default()
            .to_owned();
        if self.workspace.is_faulty(&block) {
            return refuse(format!(
                "{block} has not been compiled; .COMPILE shows the errors"
            ));
        }
        let index = self.call_in(&run.task, &block)?;
        let index = index.ok_or(format!("no call of the block {block} is suspended"))?;
        let mut course = Course::new(goal, &modifiers.lasting, Some(line));
        course.heeds_first =
            index + 1 < run.task.calls.len() || run.task.calls[index].line() != target;
        self.unwind_to(&mut run.task, index)?;
        run.task.calls[index].go_to(target);
        self.workspace.text.set_current(line);
        self.run(run, course)
    }

    /// Compiles a direct statement that shares the variables of a block, or of none.
    pub(super) fn admit(
        &mut self,
        text: &[u8],
        block: Option<String>,
        is_examined: bool,
    ) -> Reply<Direct> {
        self.show_remarks(|_| false)?;
        let program = &self.workspace.text;
        let tokens = program.tokens(text);
        let text = match tokens.last() {
            Some(last) if last.spelling == b";" => text.to_vec(),
            // The spans count a blank that comes first.
            last => [&text[..last.map_or(0, |it| it.span.end - 1)], b";"].concat(),
        };
        let near = program.name_at(program.current()).map(str::to_owned);
        let request = Request {
            text,
            is_examined,
            block,
            near,
        };
        self.workspace.admit(request, &self.debugging.directs())
    }

    /// The call whose variables are in scope, and its block, unless that is not compiled.
    pub(super) fn scope(&mut self, index: Option<usize>) -> Option<(usize, String)> {
        let block = self.suspended().ok()?.task.calls[index?]
            .block()?
            .to_owned();
        let is_compiled =
            self.workspace.text.block_named(&block).is_some() && !self.workspace.is_faulty(&block);
        index.zip(is_compiled.then_some(block))
    }

    pub fn run_direct(&mut self, statement: &[u8]) -> Reply {
        self.debugging.follow(&self.workspace.text);
        let text = &self.workspace.text;
        let current = text.block_at(text.current()).filter(|it| !it.is_common);
        let current = current.and_then(|block| block.name.clone());
        let tokens = text.tokens(statement);
        let Ok(mut run) = self.suspended().cloned() else {
            return self.start(statement, current);
        };

        let mut index = self.chosen_call();
        let leaves = |it: &[u8]| matches!(it, b"GOTO" | b"RETURN" | b"FRETURN");
        if let Some(block) = current.filter(|_| tokens.iter().any(|it| leaves(&it.spelling))) {
            self.compile()?;
            index = self.call_in(&run.task, &block)?.or(index);
        }
        let (index, block) = self.scope(index).unzip();
        let direct = self.admit(statement, block, false)?;
        if !self.workspace.image.transfers_control(direct.line) {
            return self.run_aside(&direct, index);
        }
        let index = index
            .filter(|&it| it > 0)
            .ok_or("there is no call here to return from or to go on in")?;
        if let Some((changed, _)) = self.first_obstacle(&run.task, index)? {
            let place = self.whereabouts(&run.task.calls[changed]);
            return refuse(format!(
                "this call was made by way of {place}, which has changed; GOTO that line"
            ));
        }
        self.unwind_to(&mut run.task, index)?;
        run.detours
            .push((direct.clone(), Some(run.task.calls[index].clone())));
        run.task.calls[index].go_to(direct.line);
        self.run(
            run,
            Course::new(Goal::Breakpoint(0), &self.debugging.lasting, None),
        )
    }

    /// Makes a direct statement Task 1. If it must, it has a call's worth of a block's variables.
    fn start(&mut self, statement: &[u8], block: Option<String>) -> Reply {
        let direct = match self.admit(statement, None, false) {
            Err(Failure::Refused(why))
                if block
                    .as_ref()
                    .is_some_and(|it| !self.workspace.is_faulty(it)) =>
            {
                self.admit(statement, block, false).map_err(|_| why)?
            }
            admitted => admitted?,
        };
        if self.workspace.image.transfers_control(direct.line) {
            return refuse("no run is suspended, so there is nowhere to go or return to");
        }
        let run = Suspended {
            task: Task::new(&direct),
            detours: vec![(direct, None)],
        };
        self.run(
            run,
            Course::new(Goal::Breakpoint(0), &self.debugging.lasting, None),
        )
    }
}
