//! The text, and the program that is compiled from it whenever that is needed.
//!
//! A block with an error is left out, as is any that cannot do without it. The rest can be run.

use std::collections::HashSet;

use twinvm_runtime::{Diagnostic, Diagnostics, Severity, Source, System};
use twinvm_spl::Options;
use twinvm_spl::live::{Data, Direct, Image, LineId, Request, Script};

use crate::console::{Reply, in_brief, refuse};
use crate::text::Text;

const FILE_NAME: &str = "workspace";

/// How many examined expressions stay compiled, so that those of a report need not be each time.
const RECENT: usize = 32;

pub struct Workspace {
    pub text: Text,
    pub image: Image,
    /// The revision of the text that is in a file.
    saved: u64,
    survey: Option<Survey>,
    /// The revision that the image has, and its direct statements.
    built: Option<(u64, Vec<Direct>)>,
    /// What the user has been told of, by line.
    told: HashSet<(Option<LineId>, String)>,
}

/// What the compiler has found in a revision of the text.
struct Survey {
    revision: u64,
    /// With the lines of the faulty blocks left empty.
    script: Script,
    remarks: Vec<Remark>,
    /// By their positions among the text's blocks.
    faulty: HashSet<usize>,
}

/// An error or a warning.
#[derive(Clone)]
pub struct Remark {
    pub diagnostic: Diagnostic,
    /// The position of its line.
    pub line: Option<usize>,
    /// Whether it has yet to be shown.
    pub is_new: bool,
}

fn is_error(diagnostic: &&Diagnostic) -> bool {
    diagnostic.severity() != Severity::Warning
}

fn line_of(diagnostic: &Diagnostic) -> Option<usize> {
    let number = diagnostic
        .line()
        .filter(|_| diagnostic.file() == Some(FILE_NAME))?;
    (number as usize).checked_sub(1)
}

impl Workspace {
    pub fn new(options: Options, system: System) -> Result<Self, Diagnostics> {
        Ok(Workspace {
            text: Text::new(options.dialect),
            image: Image::new(options, system)?,
            saved: 0,
            survey: None,
            built: None,
            told: HashSet::new(),
        })
    }

    pub fn note_saved(&mut self) {
        self.saved = self.text.revision;
    }

    pub fn has_unsaved_text(&self) -> bool {
        self.saved != self.text.revision && !self.text.lines().is_empty()
    }

    /// Closes the program's files, and takes other data and perhaps another text.
    pub fn reset(&mut self, text: Option<Text>, data: Data) -> Reply {
        let mut options = self.image.options();
        options.dialect = text.as_ref().unwrap_or(&self.text).dialect;
        self.image.replace(options, data)?;
        self.built = None;
        if let Some(mut text) = text {
            text.revision = self.text.revision + 1;
            (self.saved, self.text) = (text.revision, text);
            self.told.clear();
        }
        Ok(())
    }

    fn script(&self, faulty: &HashSet<usize>) -> Script {
        let blocks = self.text.blocks().iter().enumerate();
        let text = blocks.flat_map(|(index, block)| match faulty.contains(&index) {
            true => vec![b'\n'; block.lines.len()],
            false => self.text.written(block.lines.clone()),
        });
        Script {
            source: Source::generated(FILE_NAME, Vec::from_iter(text)),
            lines: self.text.lines().iter().map(|line| line.id).collect(),
        }
    }

    fn surveyed(&self) -> Survey {
        let (blocks, mut faulty, mut remarks) = (self.text.blocks(), HashSet::new(), Vec::new());
        let mut remark = |diagnostic: Diagnostic, line: Option<usize>| {
            remarks.push(Remark {
                diagnostic,
                line,
                is_new: false,
            });
        };
        let script = loop {
            let script = self.script(&faulty);
            let found = self.image.check(&script);
            let lines = found.iter().filter(is_error).filter_map(line_of);
            let mut failed = Vec::from_iter(lines.filter_map(|line| self.text.block_index(line)));
            failed.dedup();
            failed.retain(|index| !faulty.contains(index));
            if faulty.is_empty() {
                found.iter().for_each(|it| remark(it.clone(), line_of(it)));
            } else {
                for block in failed.iter().map(|&index| &blocks[index]) {
                    let name = block.name.as_deref().unwrap_or("a block");
                    let why =
                        format!("{name} cannot be compiled while a block that it needs has errors");
                    remark(Diagnostic::error(why), Some(block.lines.start));
                }
            }
            if !found.has_errors() || faulty.len() == blocks.len() {
                break script;
            }
            // An error that belongs to no block spoils them all.
            faulty.extend(if failed.is_empty() {
                Vec::from_iter(0..blocks.len())
            } else {
                failed
            });
        };
        Survey {
            revision: self.text.revision,
            script,
            remarks,
            faulty,
        }
    }

    fn survey(&mut self) -> &Survey {
        let current = self
            .survey
            .take()
            .filter(|it| it.revision == self.text.revision);
        let survey = current.unwrap_or_else(|| self.surveyed());
        self.survey.insert(survey)
    }

    /// The errors and warnings of the text as it now is, which from now on are not new.
    pub fn remarks(&mut self) -> Vec<Remark> {
        let (mut remarks, mut told) = (self.survey().remarks.clone(), HashSet::new());
        for remark in &mut remarks {
            let line = remark.line.and_then(|index| self.text.lines().get(index));
            let key = (line.map(|it| it.id), remark.diagnostic.message().to_owned());
            remark.is_new = !self.told.contains(&key);
            told.insert(key);
        }
        self.told = told;
        remarks
    }

    /// Whether a block is in the text, and has been left out.
    pub fn is_faulty(&mut self, name: &str) -> bool {
        let index = (self.text.blocks().iter()).position(|it| it.name.as_deref() == Some(name));
        index.is_some_and(|index| self.survey().faulty.contains(&index))
    }

    /// Brings the image up to date, with as many of the `live` direct statements as still compile.
    pub fn compile(&mut self, live: &[Direct]) -> Reply {
        match &self.built {
            Some((revision, _)) if *revision == self.text.revision => Ok(()),
            _ => self.rebuild(live.to_vec(), None),
        }
    }

    /// The same, with one more direct statement, which must compile.
    pub fn admit(&mut self, request: Request, live: &[Direct]) -> Reply<Direct> {
        let built = self
            .built
            .as_ref()
            .filter(|(revision, _)| *revision == self.text.revision);
        let recent = built
            .iter()
            .flat_map(|(_, directs)| directs)
            .filter(|it| it.request.is_examined);
        if let Some(known) = recent.clone().find(|it| it.request == request) {
            return Ok(known.clone());
        }
        let kept = recent.clone().skip(recent.count().saturating_sub(RECENT));
        let mut directs = Vec::from_iter(live.iter().chain(kept).cloned());
        let direct = Direct {
            line: self.text.new_id(),
            request,
        };
        directs.push(direct.clone());
        self.rebuild(directs, Some(&direct)).map(|()| direct)
    }

    fn rebuild(&mut self, mut directs: Vec<Direct>, needed: Option<&Direct>) -> Reply {
        let script = self.survey().script.clone();
        while let Err(found) = self.image.recompile(&script, &directs) {
            let error_in = |direct: &Direct| {
                (found.iter().filter(is_error)).find(|it| it.file() == Some(&direct.file_name()))
            };
            let count = directs.len();
            directs.retain(|direct| error_in(direct).is_none());
            if let Some(error) = needed.and_then(error_in) {
                return refuse(error.message());
            } else if directs.len() == count {
                return refuse(in_brief(&found));
            }
        }
        self.built = Some((self.text.revision, directs));
        Ok(())
    }
}
