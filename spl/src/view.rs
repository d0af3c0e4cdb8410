//! SPL's variables and labels, for the debugger.
//!
//! The program is compiled a second time, with notes, so a run without the debugger pays nothing.

mod datum;
mod words;

use std::cell::RefCell;
use std::rc::Rc;

use twinvm_runtime::debuggee::{Atom, Notation, Object, Scope, Selected, Selector, Variable, View};
use twinvm_runtime::{Addr, CodePos, Debuggee, Value};
use twinvm_stdproc::spl::format::{ByteSize, Shape, WORD_MASK, Words};
use twinvm_stdproc::spl::zones::INFINITY_ZONE;

pub use self::datum::{Datum, Holder};
use self::datum::{Early, Rows};
use self::words::address_in;
pub use self::words::{Core, WORD_BYTES, load};
use crate::emit::{CORE_STACKS, Phase, Situation, Situations};
use crate::ir::{Home, Label, Program, Region, StorageId, Word};
use crate::name::Name;
use crate::scopes::{BlockId, Scopes};
use crate::types::Type;

/// What a name stands for, if it has a value.
#[derive(Clone)]
pub enum Meaning {
    Constant(Type, Words),
    Variable {
        ty: Type,
        word: Word,
        /// The first word and the shape of an array whose descriptor never changes.
        elements: Option<(Word, Shape)>,
    },
}

/// The names of a whole program.
pub struct Names {
    pub scopes: Scopes<Option<Meaning>>,
    /// For each block: whether it is COMMON, and its own names in the order of their declarations.
    pub blocks: Vec<(bool, Vec<(Name, Meaning)>)>,
    /// The functions and the predefined variables.
    pub globals: Vec<(Name, Meaning)>,
}

/// What the compiler made of a program.
pub struct Compiled {
    pub program: Program,
    pub situations: Situations,
}

impl Compiled {
    pub fn notation(&self) -> Notation {
        let blank = self.program.dialect.encode(ByteSize::Eight, b' '.into());
        Notation::Spl {
            code_offset: b' ' - blank as u8,
        }
    }
}

pub struct SplView {
    compiled: Rc<Compiled>,
    names: RefCell<Names>,
}

/// A call in progress, or the start-up code.
struct Activation<'a> {
    index: usize,
    situation: &'a Situation,
    /// The address of the first word of its frame.
    base: Addr,
}

impl SplView {
    pub fn new(compiled: Compiled, names: Names) -> Self {
        Self {
            compiled: Rc::new(compiled),
            names: RefCell::new(names),
        }
    }

    fn activation(
        &self,
        machine: &dyn Debuggee,
        index: usize,
    ) -> Option<(BlockId, Activation<'_>)> {
        let situation = self
            .compiled
            .situations
            .at(*machine.innermost_frames(index + 1).get(index)?)?;
        let block = situation.block?;
        let (_, words) = self.compiled.situations.frame(block)?;
        let link = machine.frame_memory(index)?.end;
        let activation = Activation {
            index,
            situation,
            base: link.offset(-((words * WORD_BYTES) as i32)),
        };
        Some((block, activation))
    }

    /// Where a word is. A variable that no statement uses is nowhere.
    fn address(
        &self,
        machine: &dyn Debuggee,
        word: Word,
        call: Option<&Activation<'_>>,
    ) -> Option<Addr> {
        let storage = self.compiled.program.storage(word.storage);
        if let Home::Permanent(address) = storage.home {
            return Some(core(machine).locate(address + word.offset));
        }
        let Activation {
            situation, base, ..
        } = call?;
        let (frame, _) = self.compiled.situations.frame(situation.block?)?;
        let region = Region::for_size(storage.words) as usize;
        let base = match (storage.is_exposed, situation.phase) {
            (false, _) => *base,
            (true, Phase::Linking) => address_in(machine, CORE_STACKS[region][0].as_str())?,
            (true, _) => {
                let pointer = *base + frame.regions[region]?.base * WORD_BYTES;
                Addr::from_word(machine.memory().load(pointer).ok()?)
            }
        };
        Some(base + (frame.offsets.get(&word.storage)? + word.offset) * WORD_BYTES)
    }

    /// The position of a formal among those of the function that is running.
    fn formal(&self, call: &Activation<'_>, word: Word) -> Option<usize> {
        let mut functions = self.compiled.program.functions.iter();
        let function = functions.find(|function| Some(function.name) == call.situation.function)?;
        function
            .formals
            .iter()
            .position(|(_, cell)| cell.word == word)
    }

    /// Until a call is running, its arguments are in their slots and its other variables unset.
    fn early(&self, machine: &dyn Debuggee, call: &Activation<'_>, word: Word) -> Option<Early> {
        let is_stacked = self.compiled.program.storage(word.storage).home == Home::Stacked;
        let slot = match (self.formal(call, word), call.situation.phase) {
            (Some(position), Phase::Linking | Phase::SettingUp | Phase::Entering) => {
                let first = machine.listing().find_data("arg00")?;
                Some(first + StorageId::ARGUMENTS.slot(position).word.offset * WORD_BYTES)
            }
            (None, Phase::Linking | Phase::SettingUp) if is_stacked => None,
            _ => return None,
        };
        let at = machine.position();
        Some(Early { at, slot })
    }

    fn variable(
        &self,
        machine: &dyn Debuggee,
        call: Option<&Activation<'_>>,
        name: Name,
        meaning: &Meaning,
    ) -> Variable {
        let datum = |ty, holder| Datum::new(&self.compiled, core(machine), ty, holder);
        let (ty, word, elements) = match meaning {
            Meaning::Constant(ty, words) => {
                return Variable::new(name.as_str(), datum(*ty, Holder::Constant(*words)));
            }
            Meaning::Variable { ty, word, elements } => (*ty, *word, elements),
        };
        let is_stacked = self.compiled.program.storage(word.storage).home == Home::Stacked;
        let frame = call.map(|call| call.index).filter(|_| is_stacked);
        let address = |word| self.address(machine, word, call);
        let holder = match elements {
            Some((first, shape)) => {
                address(*first).map(|first| Holder::Rows(Rows::of(shape, first)))
            }
            None => address(word).map(Holder::Memory),
        };
        let mut datum = datum(ty, holder.unwrap_or(Holder::Nowhere));
        datum.early = call.and_then(|call| self.early(machine, call, word));
        datum.storage = Some(word.storage).filter(|_| frame.is_none_or(|frame| frame == 0));
        Variable {
            frame,
            ..Variable::new(name.as_str(), datum)
        }
    }

    /// What a block cannot see, the debugger can, if it lasts for the whole run.
    fn meaning(&self, block: Option<BlockId>, name: Name) -> Option<Meaning> {
        let Names {
            scopes,
            blocks,
            globals,
        } = &mut *self.names.borrow_mut();
        let in_scope = block.and_then(|block| {
            scopes.enter(block);
            scopes.get(name)?.clone()
        });
        let lasts = |meaning: &Meaning| match meaning {
            Meaning::Constant(..) => true,
            Meaning::Variable { word, .. } => {
                self.compiled.program.storage(word.storage).home != Home::Stacked
            }
        };
        let mut others = globals.iter().chain(blocks.iter().flat_map(|(_, own)| own));
        in_scope.or_else(|| {
            Some(
                others
                    .find(|(known, it)| *known == name && lasts(it))?
                    .1
                    .clone(),
            )
        })
    }
}

/// The start-up code finds core in XR and keeps it in XL, which support routines borrow.
fn core(machine: &dyn Debuggee) -> Core {
    let [_, stack_end] = CORE_STACKS[Region::Near as usize];
    let register = if machine.position() == CodePos(0) {
        "xr"
    } else {
        "xl"
    };
    Core(
        match (
            address_in(machine, stack_end.as_str()),
            machine.register(register),
        ) {
            (Some(end @ Addr(1..)), _) => end.offset(-((INFINITY_ZONE * WORD_BYTES) as i32)),
            (_, Some(Value::Word(origin))) => Addr::from_word(origin),
            _ => Addr(0),
        },
    )
}

fn name_of(text: &str) -> Option<Name> {
    (text.len() <= Name::MAX_LENGTH).then(|| Name::new(text))
}

impl View for SplView {
    fn notation(&self) -> Notation {
        self.compiled.notation()
    }

    fn find(&self, name: &str) -> Option<CodePos> {
        let (name, program) = (name_of(name)?, &self.compiled.program);
        let is_function = program
            .functions
            .iter()
            .any(|function| function.name == name);
        let is_wanted = |label: Label| program.labels[label.0 as usize] == Some(name);
        self.compiled
            .situations
            .label(is_wanted)
            .filter(|_| !is_function)
    }

    fn variables(&self, machine: &dyn Debuggee, frame: usize, scope: Scope) -> Vec<Variable> {
        let (names, running) = (self.names.borrow(), self.activation(machine, frame));
        let is_wanted = |id: BlockId, is_common: bool| match scope {
            Scope::Arguments | Scope::Locals => running.as_ref().is_some_and(|(own, _)| *own == id),
            Scope::Globals => is_common,
            Scope::Enclosing | Scope::Keywords => false,
        };
        let call = running.as_ref().map(|(_, call)| call);
        let blocks = names.blocks.iter().enumerate();
        let blocks = blocks.filter(|(id, (is_common, _))| is_wanted(*id, *is_common));
        let mut found = Vec::from_iter(blocks.flat_map(|(_, (_, own))| own).filter_map(
            |(name, meaning)| {
                let Meaning::Variable { word, .. } = meaning else {
                    return None;
                };
                let formal = call.and_then(|call| self.formal(call, *word));
                (formal.is_some() == (scope == Scope::Arguments))
                    .then(|| (formal, self.variable(machine, call, *name, meaning)))
            },
        ));
        found.sort_by_key(|(formal, _)| *formal);
        found.into_iter().map(|(_, variable)| variable).collect()
    }

    fn lookup(&self, machine: &dyn Debuggee, frame: usize, name: &str) -> Option<Variable> {
        let (name, (block, call)) = (name_of(name)?, self.activation(machine, frame).unzip());
        Some(self.variable(machine, call.as_ref(), name, &self.meaning(block, name)?))
    }

    /// Any integer is an address, and a field is a value that has a name.
    fn select(
        &self,
        machine: &dyn Debuggee,
        frame: usize,
        object: &dyn Object,
        selector: Selector<'_>,
    ) -> Selected {
        let (reading, core) = (object.read(machine)?, core(machine));
        let pointed_to = |offset: i64| match reading.atom {
            Some(Atom::Integer(address)) => {
                let at = core.locate(address.wrapping_add(offset) as u32 & WORD_MASK);
                Ok(Datum::new(
                    &self.compiled,
                    core,
                    Type::UNKNOWN,
                    Holder::Memory(at),
                ))
            }
            _ => Err(selector.refusal(&reading.type_name)),
        };
        Ok(Rc::new(match (selector, &reading.atom) {
            (Selector::Target, _) => pointed_to(0)?,
            (Selector::Subscripts([only]), Some(Atom::Integer(_))) => {
                pointed_to(datum::subscript(machine, &**only)?)?
            }
            (Selector::Subscripts(_), _) => return object.select(machine, selector),
            (Selector::Field(name), _) => {
                let within = name.strip_prefix('$');
                let name = within.unwrap_or(name);
                let field = self.lookup(machine, frame, name);
                let field = field.ok_or_else(|| format!("there is no field `{name}` here"))?;
                let whole = match (within, Datum::of(object), &reading.atom) {
                    (None, ..) => pointed_to(0)?,
                    (Some(_), Some(datum), _) => datum.clone(),
                    (Some(_), None, &Some(Atom::Integer(word))) => {
                        let holder = Holder::Constant([word as u32 & WORD_MASK, 0, 0, 0]);
                        Datum::new(&self.compiled, core, Type::INTEGER, holder)
                    }
                    (Some(_), ..) => return Err(selector.refusal(&reading.type_name)),
                };
                let field = Datum::of(&*field.object)
                    .and_then(|field| whole.field(machine, field).transpose());
                field.ok_or_else(|| format!("{name} is not a FIELD"))??
            }
        }))
    }

    fn is_midway(&self, at: CodePos) -> bool {
        let situation = self.compiled.situations.at(at);
        situation.is_some_and(|situation| situation.is_midway || situation.phase < Phase::Running)
    }
}
