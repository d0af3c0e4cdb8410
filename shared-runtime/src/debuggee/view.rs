//! A language's reading of a paused machine: its variables, and their values by their types.
//!
//! A guest may have corrupted its memory, so every walk of it is bounded, and a refusal is a
//! sentence for the user.

use std::any::Any;
use std::ops::Range;
use std::rc::Rc;

use super::{CodePos, Debuggee, Statements};
use crate::Addr;

/// What a language knows of a program that its machine does not.
///
/// A view keeps nothing that changes during a run, since the machine may be taken back. Frames
/// are numbered from 0, the innermost, in the order of [`Statements::frames`] if the view has
/// statements, and of [`Debuggee::frames`] if not.
pub trait View {
    /// How the user writes expressions.
    fn notation(&self) -> Notation;

    /// The user's statements, in a language that the machine's program interprets.
    fn statements(&self) -> Option<&dyn Statements> {
        None
    }

    /// Where to pause for a procedure or label of a compiled language, if that is not where
    /// [`Listing::find`](super::Listing::find) says. The arguments can be read there.
    fn find(&self, _name: &str) -> Option<CodePos> {
        None
    }

    /// The variables of one scope, in the order of their declarations.
    fn variables(&self, machine: &dyn Debuggee, frame: usize, scope: Scope) -> Vec<Variable>;

    /// What a name, spelled as the user typed it, means in a frame.
    fn lookup(&self, machine: &dyn Debuggee, frame: usize, name: &str) -> Option<Variable>;

    /// One part of a value, in a language where that depends on the names in scope.
    fn select(
        &self,
        machine: &dyn Debuggee,
        _frame: usize,
        object: &dyn Object,
        selector: Selector<'_>,
    ) -> Selected {
        object.select(machine, selector)
    }

    /// Whether a statement is unfinished at this position, in a way that its lines do not show:
    /// a variable is only partly stored, or the code is a piece that lies apart from the rest.
    fn is_midway(&self, _at: CodePos) -> bool {
        false
    }
}

/// A language's spelling of expressions, and its rules for arithmetic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// Registers, addresses and numbers.
    Machine,
    /// `a[i].f`, `p^`, `<>`, `div`.
    Pascal,
    /// `&keyword`, `t<k>`, `field(x)`, `gt(n,3)`. Strings convert to numbers.
    Snobol,
    /// `A[I]`, `#`, `17B`.
    Spl {
        /// What a character's code falls short of ASCII by.
        code_offset: u8,
    },
}

/// A group of variables, as seen from a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// The frame's arguments.
    Arguments,
    /// Its other variables. The main program has none: its own are global.
    Locals,
    /// Those of the procedures that enclose it, innermost first.
    Enclosing,
    /// Those that last for the whole run.
    Globals,
    /// SNOBOL4's keywords.
    Keywords,
}

/// A variable, or a part of one.
#[derive(Clone)]
pub struct Variable {
    /// As the user would write it: `total`, `&anchor`, or for a part `next`, `[3]`, `['k']`, `^`.
    pub name: String,
    /// Its value.
    pub object: Rc<dyn Object>,
    /// The frame whose return ends it. `None` for a global, and for a part.
    pub frame: Option<usize>,
}

impl Variable {
    /// A global variable, or a part.
    pub fn new(name: impl Into<String>, object: impl Object) -> Self {
        Self {
            name: name.into(),
            object: Rc::new(object),
            frame: None,
        }
    }

    /// The same variable, belonging to a frame.
    #[must_use]
    pub fn in_frame(self, frame: usize) -> Self {
        let frame = Some(frame);
        Self { frame, ..self }
    }
}

/// A value, and the place that holds it if there is one.
///
/// It is used only until the machine moves, unless it has [`storage`](Self::storage).
pub trait Object: Any {
    /// What it holds now.
    fn read(&self, machine: &dyn Debuggee) -> Result<Reading, String>;

    /// Those of its [`Parts`] that are in the range.
    fn parts(&self, _machine: &dyn Debuggee, _range: Range<usize>) -> Vec<Variable> {
        Vec::new()
    }

    /// One part.
    fn select(&self, machine: &dyn Debuggee, selector: Selector<'_>) -> Selected {
        Err(selector.refusal(&self.read(machine)?.type_name))
    }

    /// Stores a value, which is an [`Atom`] or another of this view's objects. Only guest memory
    /// and registers may change, and the caller undoes whatever a failed assignment wrote.
    fn assign(&self, _machine: &mut dyn Debuggee, _value: &dyn Object) -> Result<(), String> {
        Err("it is not a variable".to_owned())
    }

    /// The bytes that decide what it reads as and what it selects, if they never move.
    fn storage(&self) -> Option<Range<Addr>> {
        None
    }
}

/// A part of an object, or why it has no such part.
pub type Selected = Result<Rc<dyn Object>, String>;

/// A way to name a part of an object.
#[derive(Clone, Copy)]
pub enum Selector<'a> {
    /// `x.name`, or `name(x)`. For SPL's `x$name` the name starts with `$`.
    Field(&'a str),
    /// `x[i,j]`, or `x<i,j>`. Each subscript is an [`Atom`] or one of the view's objects.
    Subscripts(&'a [Rc<dyn Object>]),
    /// `x^`, or `$x`.
    Target,
}

impl Selector<'_> {
    /// Says that values of a type have no such part.
    pub fn refusal(self, type_name: &str) -> String {
        match self {
            Selector::Field(name) => format!("{type_name} has no field `{name}`"),
            Selector::Subscripts(_) => format!("{type_name} takes no subscripts"),
            Selector::Target => format!("{type_name} does not point to anything"),
        }
    }
}

/// What an object holds.
#[derive(Clone, Debug, PartialEq)]
pub struct Reading {
    /// In the language's words: `integer`, `array [1..9] of real`, `table`.
    pub type_name: String,
    /// On one line, in the language's notation, without the parts, which the debugger appends.
    /// If it is empty, the debugger writes the atom. A collection alone must not change it.
    pub text: String,
    /// The value as an operand, if it can be one.
    pub atom: Option<Atom>,
    /// What it is made of.
    pub parts: Parts,
}

/// What an object is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parts {
    /// Nothing that is shown by itself.
    None,
    /// So many named fields.
    Fields(usize),
    /// So many elements, in the order of their subscripts.
    Elements(usize),
    /// So many entries of a table, whose keys are shown with them.
    Entries(usize),
    /// One part, which a pointer points to. It is shown only when asked for.
    Target,
}

impl Parts {
    /// How many there are.
    pub fn count(self) -> usize {
        match self {
            Parts::None => 0,
            Parts::Fields(count) | Parts::Elements(count) | Parts::Entries(count) => count,
            Parts::Target => 1,
        }
    }
}

/// A value that operators work on.
#[derive(Clone, Debug, PartialEq)]
pub enum Atom {
    /// An integer, or the ordinal of an enumeration's value.
    Integer(i64),
    /// A floating-point number.
    Real(f64),
    /// A truth value.
    Boolean(bool),
    /// A string or a character.
    Text(Vec<u8>),
    /// The members of a set, in ascending order. Characters are given by their codes.
    Set(Vec<i64>),
    /// A pointer, or an object's identity. `None` is nil.
    Reference(Option<Addr>),
}

/// A literal, or the result of an operator.
impl Object for Atom {
    fn read(&self, _machine: &dyn Debuggee) -> Result<Reading, String> {
        let type_name = match self {
            Atom::Integer(_) => "integer",
            Atom::Real(_) => "real",
            Atom::Boolean(_) => "boolean",
            Atom::Text(_) => "string",
            Atom::Set(_) => "set",
            Atom::Reference(_) => "pointer",
        };
        Ok(Reading {
            type_name: type_name.to_owned(),
            text: String::new(),
            atom: Some(self.clone()),
            parts: Parts::None,
        })
    }
}
