//! A paused P-Code machine as its Pascal program sees it.
//!
//! DBGINFO says where the variables are and gives their shapes (`dbginfo`), and is checked against
//! the `code`. The source adds the names of values and the fields of variants, wherever it agrees
//! with that (`shapes`, `symbols`).

mod assign;
mod code;
mod dbginfo;
mod parts;
mod shapes;
mod symbols;
mod value;
mod with;

use std::cell::LazyCell;
use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use twinvm_pcode::{ProcId, Program};
use twinvm_runtime::debuggee::{Atom, Notation, Scope, Variable, View};
use twinvm_runtime::{Addr, CodePos, Debuggee, Listing, Source};

use self::code::Code;
use self::symbols::{Block, Place, Symbol, Unit};
use self::value::{Home, Unavailable, Value};
use self::with::Surroundings;
use super::outline::{Constant, Declaration, Meaning, Passing};
use super::tokens::{is_same_name, key};
use crate::program::Loaded;

/// The view of a program, unless none of its sources has a DBGINFO.
pub(crate) fn view(program: &Arc<Program>, loaded: &Loaded) -> Option<Box<dyn View>> {
    let units: Vec<_> = loaded
        .sources
        .iter()
        .filter_map(|source| unit(program, source, loaded))
        .collect();
    let mut blocks = HashMap::new();
    for (number, unit) in units.iter().enumerate() {
        let procedures = unit.blocks.iter().map(|block| block.procedure).enumerate();
        blocks.extend(procedures.filter_map(|(block, id)| Some((id?, (number, block)))));
    }
    let program = program.clone();
    (!units.is_empty()).then(|| {
        Box::new(Pascal {
            program,
            units,
            blocks,
        }) as _
    })
}

fn unit(program: &Program, source: &Source, loaded: &Loaded) -> Option<Unit> {
    let file = Path::new(source.name())
        .with_extension("pas")
        .display()
        .to_string();
    let code = |text: &[u8]| Code::new(program, &file, dbginfo::read(text)?);
    if program.was_read_from(source) {
        let beside = |extension| beside(source, extension, &loaded.companions);
        let code = code(beside("dbginfo")?.text()).filter(Code::is_current)?;
        let pascal = beside("pas").unwrap_or_else(|| Source::generated(&file, ""));
        return Some(Unit::new(&code, &pascal));
    }
    Some(Unit::new(
        &code(&super::dbginfo(source, &loaded.home)?)?,
        source,
    ))
}

/// The file that differs from a source's only by its extension, in either letter case.
fn beside(source: &Source, extension: &str, companions: &[Source]) -> Option<Source> {
    let name = Path::new(source.name()).with_extension(extension);
    if let Some(held) = companions.iter().find(|it| Path::new(it.name()) == name) {
        return Some(held.clone());
    }
    let extensions = [extension.to_owned(), extension.to_uppercase()];
    let paths =
        extensions.map(|extension| source.path().map(|path| path.with_extension(extension)));
    Source::read(paths.into_iter().flatten().find(|path| path.is_file())?).ok()
}

struct Pascal {
    program: Arc<Program>,
    /// In the order of the files.
    units: Vec<Unit>,
    /// The unit and the block of each procedure that has one.
    blocks: HashMap<ProcId, (usize, usize)>,
}

/// A block as it is seen from a frame.
#[derive(Clone, Copy)]
struct Visible<'a> {
    unit: &'a Unit,
    block: &'a Block,
    /// Whether it is the frame's own.
    is_innermost: bool,
}

impl Pascal {
    /// The blocks around a position, innermost first.
    fn scopes(&self, at: CodePos) -> Vec<Visible<'_>> {
        let Some(&(unit, innermost)) = self.blocks.get(&self.program.procedure_of(at)) else {
            return Vec::new();
        };
        let unit = &self.units[unit];
        let outwards = std::iter::successors(Some(innermost), |&inner| unit.blocks[inner].parent);
        outwards
            .map(|block| Visible {
                unit,
                block: &unit.blocks[block],
                is_innermost: block == innermost,
            })
            .collect()
    }

    /// The outermost block of each file.
    fn outermost(&self) -> impl Iterator<Item = Visible<'_>> {
        self.units.iter().map(|unit| Visible {
            unit,
            block: &unit.blocks[0],
            is_innermost: false,
        })
    }

    /// Some of a block's variables, as they are for a frame.
    fn resolve<'a>(
        &self,
        machine: &dyn Debuggee,
        frame: usize,
        Visible {
            unit,
            block,
            is_innermost,
        }: Visible,
        symbols: impl Iterator<Item = &'a Symbol>,
    ) -> Vec<Variable> {
        let owner = LazyCell::new(|| match block.level {
            1 => Some((None, self.program.globals())),
            level => {
                let find = || {
                    self.program
                        .frame_at_level(machine, &machine.frames(), frame, level)
                };
                let owner = if is_innermost { frame } else { find()? };
                Some((Some(owner), machine.frame_memory(owner)?.start))
            }
        });
        let variable = |symbol: &Symbol| {
            let value = |at, is_constant| {
                Value::new(&unit.types, symbol.ty, Home::Memory { at, is_constant })
            };
            let unavailable = |reason| Variable::new(&symbol.name, Unavailable(reason));
            let (offset, passing) = match symbol.place {
                Place::Static(at) => return Variable::new(&symbol.name, value(at, false)),
                Place::Frame(offset, passing) => (offset, passing),
                Place::Unknown => {
                    return unavailable("without the source, it is not known how it is passed");
                }
            };
            let Some((frame, start)) = *owner else {
                return unavailable("it is not known which call of its procedure is meant");
            };
            let at = match passing {
                Passing::Value => Some(start + offset),
                Passing::Var | Passing::Const => {
                    machine.memory().load(start + offset).ok().map(Addr)
                }
            };
            let variable = match at {
                Some(at) => Variable::new(&symbol.name, value(at, passing == Passing::Const)),
                None => unavailable("it lies outside memory"),
            };
            Variable { frame, ..variable }
        };
        symbols.map(variable).collect()
    }
}

impl View for Pascal {
    fn notation(&self) -> Notation {
        Notation::Pascal
    }

    fn variables(&self, machine: &dyn Debuggee, frame: usize, scope: Scope) -> Vec<Variable> {
        let visible = match scope {
            Scope::Globals => self.outermost().collect(),
            _ => position(machine, frame).map_or(Vec::new(), |at| self.scopes(at)),
        };
        let of_block = |visible: Visible| {
            let is_wanted = |symbol: &&Symbol| match scope {
                Scope::Globals => true,
                _ if visible.block.level == 1 => false,
                Scope::Arguments => visible.is_innermost && symbol.is_parameter,
                Scope::Locals => visible.is_innermost && !symbol.is_parameter,
                Scope::Enclosing => !visible.is_innermost,
                Scope::Keywords => false,
            };
            self.resolve(
                machine,
                frame,
                visible,
                visible.block.variables.iter().filter(is_wanted),
            )
        };
        visible.into_iter().flat_map(of_block).collect()
    }

    /// Beyond what the program could name there, it finds what any file declares at its top.
    fn lookup(&self, machine: &dyn Debuggee, frame: usize, name: &str) -> Option<Variable> {
        let at = position(machine, frame)?;
        let scopes = self.scopes(at);
        let declared = |name: &str| {
            let mut outwards = scopes.iter().copied().chain(self.outermost());
            outwards.find_map(|visible| {
                let Block {
                    variables, others, ..
                } = visible.block;
                let symbol = variables
                    .iter()
                    .find(|symbol| is_same_name(&symbol.name, name));
                let variable = self
                    .resolve(machine, frame, visible, symbol.into_iter())
                    .pop();
                variable.or_else(|| other(visible.unit, others.get(&key(name))?))
            })
        };
        match scopes.first() {
            Some(Visible { unit, block, .. }) if !block.records.is_empty() => {
                let (types, line) = (&unit.types, self.program.location(at).line);
                Surroundings {
                    machine,
                    frame,
                    line,
                    types,
                    declared: &declared,
                }
                .lookup(&block.records, name)
            }
            _ => declared(name),
        }
    }
}

/// Where a frame is.
fn position(machine: &dyn Debuggee, frame: usize) -> Option<CodePos> {
    let frames = machine.innermost_frames(frame.saturating_add(1));
    frames.get(frame).copied()
}

/// What a declaration that is no variable's stands for. Even one without a value hides others.
fn other(unit: &Unit, Declaration { name, meaning, .. }: &Declaration) -> Option<Variable> {
    Some(match meaning {
        Meaning::Constant(Some(Constant::Ordinal(ty, value))) => {
            Variable::new(name, Value::new(&unit.types, *ty, Home::Literal(*value)))
        }
        Meaning::Constant(Some(Constant::Real(value))) => Variable::new(name, Atom::Real(*value)),
        Meaning::Constant(Some(Constant::Text(text))) => {
            Variable::new(name, Atom::Text(text.clone()))
        }
        Meaning::Constant(None) => Variable::new(
            name,
            Unavailable("the compiler does not say where this constant is"),
        ),
        Meaning::Type(_) => Variable::new(name, Unavailable("it is a type")),
        Meaning::Procedure => Variable::new(name, Unavailable("it is a procedure or a function")),
        Meaning::Variable(..) => return None,
    })
}
