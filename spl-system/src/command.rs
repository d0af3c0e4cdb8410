//! The four modes, and the commands that each of them has.

use twinvm_inspect::terminal::Commands;
use twinvm_runtime::printable;

use crate::console::{Reply, refuse};
use crate::scanner::Scanner;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    BeginnerEditor,
    ExpertEditor,
    BeginnerDebugger,
    ExpertDebugger,
}

/// What a line asks for.
pub enum Command<'a> {
    Nothing,
    Help,
    Executive(Order, Scanner<'a>),
    Editor(Edit, Scanner<'a>),
    /// With its modifiers.
    Debugger(Action, &'a [u8], Scanner<'a>),
    Direct(&'a [u8]),
}

/// A command's name, its operands and what it does.
struct Entry<T> {
    meaning: T,
    name: &'static str,
    operands: &'static str,
    purpose: &'static str,
}

macro_rules! commands {
    ($(#[$doc:meta])* $kind:ident, $table:ident: $($variant:ident $name:literal $operands:literal $purpose:literal,)*) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub enum $kind { $($variant,)* }

        const $table: &[Entry<$kind>] = &[$(
            Entry { meaning: $kind::$variant, name: $name, operands: $operands, purpose: $purpose },
        )*];
    };
}

commands! {
    /// The executive's commands. Where two start alike, an abbreviation means the first.
    Order, ORDERS:
    Compile    "COMPILE"    "[* | BLOCKS]"    "compile what has changed; everything; those blocks",
    Undefined  "UNDEFINED"  ""                "name the functions that are called and not compiled",
    Dump       "DUMP"       "FILE"            "save the text, the data and the debugger's state",
    Recover    "RECOVER"    "FILE"            "bring those back",
    Statistics "STATISTICS" ""                "count the blocks, lines and statements",
    Set        "SET"        "FLAG N"          "set FORMAT, MARGIN, INDENT or OFFSET for listings",
    Zero       "ZERO"       "FLAG"            "reset one of those",
    List       "LIST"       "FLAGS"           "show them",
    Map        "MAP"        ""                "show where the permanent storage is",
    Octal      "OCTAL"      "FIRST [LAST]"    "show words of memory",
    Finished   "FINISHED"   ""                "leave",
    Address    "ADDRESS"    ""                "",
    Boundary   "BOUNDARY"   ""                "",
    Go         "GO"         ""                "",
    Move       "MOVE"       ""                "",
}

commands! {
    Edit, EDITS:
    Append     "APPEND"     "[ADDRESS] TEXT"  "add lines after one",
    Insert     "INSERT"     "[ADDRESS] TEXT"  "add lines before one",
    Change     "CHANGE"     "[INTERVAL] TEXT" "replace lines",
    Delete     "DELETE"     "[INTERVAL]"      "remove lines",
    Retype     "EDIT"       "[ADDRESS]"       "edit a line",
    Substitute "SUBSTITUTE" "/NEW/OLD/ [INTERVAL]" "replace tokens",
    Undo       "UNDO"       ""                "put back what CHANGE, DELETE or EDIT removed",
    List       "LIST"       "[INTERVAL]"      "print lines; `<>` is all of them",
    Next       "NEXT"       "[N]"             "print the next lines",
    Previous   "PREVIOUS"   "[N]"             "print the previous lines",
    Value      "VALUE"      "[ADDRESS]"       "print a line's numbers",
    Read       "READ"       "FILE [ADDRESS]"  "insert a file before a line, or at the end",
    Write      "WRITE"      "FILE [INTERVAL]" "save lines, or all of them",
    Mode       "MODE"       "MODES"           "print After, Before; Confirm; Interpret; Not; a limit",
}

commands! {
    /// The debugger's commands, in the order of their [`MARKS`].
    Action, ACTIONS:
    Break      "BREAK"      "[INTERVAL]"      "set breakpoints; with T, the trace breakpoint",
    Kill       "KILL"       "[INTERVAL]"      "clear them; with A, all; with T, the trace breakpoint",
    Display    "DISPLAY"    ""                "list them",
    Continue   "CONTINUE"   "[N]"             "go on, past N breakpoints",
    Step       "STEP"       "[N]"             "run N statements",
    Goto       "GOTO"       "[ADDRESS] [N]"   "go on from a line",
    Trace      "TRACE"      "ADDRESS [N]"     "move the trace breakpoint, and go on",
    Examine    "EXAMINE"    "[FIRST [, LAST]]" "print an expression, or a range of variables",
    Next       "NEXT"       "[N]"             "print the next variables",
    Previous   "PREVIOUS"   "[N]"             "print the previous variables",
    Level      "LEVEL"      "[N [FUNCTION]]"  "look N calls further back; alone, list the calls",
    Report     "REPORT"     "[EXPRESSIONS]"   "edit the expressions that each break prints",
    Mode       "MODE"       "MODIFIERS:"      "make modifiers last; Z discards the suspended run",
    Find       "FIND"       ""                "",
}

const MARKS: &str = ".[],+$;/><^(#)";

const HERALDS: [(Mode, char); 4] = [
    (Mode::BeginnerEditor, '*'),
    (Mode::ExpertEditor, ':'),
    (Mode::BeginnerDebugger, '='),
    (Mode::ExpertDebugger, '-'),
];

const ON_MODES: &str =
    "Start a line with `*` for the editor's commands by name, or `:` for them by one letter;
with `=` for the debugger's by name, or `-` for them by one mark.";

const ON_EDITING: &str =
    "An ADDRESS is `.`, #N, $, a label or /tokens/, perhaps after <BLOCK> and before +N or -N.
An INTERVAL is one address or two with a comma. TEXT is the lines that follow, up to
Ctrl-B on a line of its own; or [INTERVAL] to copy lines, or =[INTERVAL] to move them.";

const ON_DEBUGGING: &str =
    "A line that starts with a blank is a statement, which is run at once: ` MAIN();`.
Modifiers go before the mark, or after the name and before a colon: `EXAMINE O: X`.";

/// The first entry whose name starts with a word.
fn find<T: Copy>(table: &[Entry<T>], word: &[u8]) -> Reply<T> {
    let word = printable(word).to_ascii_uppercase();
    match table
        .iter()
        .find(|entry| !word.is_empty() && entry.name.starts_with(&word))
    {
        Some(entry) => Ok(entry.meaning),
        None if word.is_empty() => refuse("expected a command; `?` lists them"),
        None => refuse(format!(
            "this mode has no command {word}; `?` lists those that it has"
        )),
    }
}

fn rows<T>(table: &[Entry<T>], lead: impl Fn(usize) -> String) -> String {
    let available = table
        .iter()
        .enumerate()
        .filter(|(_, entry)| !entry.purpose.is_empty());
    String::from_iter(available.map(
        |(
            index,
            Entry {
                name,
                operands,
                purpose,
                ..
            },
        )| {
            format!(
                "{:<33}{purpose}\n",
                format!("{}{name} {operands}", lead(index))
            )
        },
    ))
}

impl Mode {
    pub fn herald(self) -> char {
        HERALDS[self as usize].1
    }

    /// Changes the mode if a line starts with a herald, and returns the rest.
    pub fn switch<'a>(&mut self, line: &'a [u8]) -> &'a [u8] {
        let first = line.first().map(|&byte| char::from(byte));
        let Some(&(mode, _)) = HERALDS.iter().find(|(_, herald)| Some(*herald) == first) else {
            return line;
        };
        *self = mode;
        &line[1..]
    }

    fn is_editor(self) -> bool {
        matches!(self, Mode::BeginnerEditor | Mode::ExpertEditor)
    }

    pub fn read(self, line: &[u8]) -> Reply<Command<'_>> {
        let mut rest = Scanner(line);
        match line.trim_ascii() {
            b"" | Commands::CLOSING => return Ok(Command::Nothing),
            _ if !self.is_editor() && line[0].is_ascii_whitespace() => {
                return Ok(Command::Direct(line));
            }
            word if word == b"?" || word.eq_ignore_ascii_case(b"HELP") => return Ok(Command::Help),
            _ => {}
        }
        if self != Mode::ExpertDebugger && rest.take(b'.') {
            let order = match find(ORDERS, rest.take_while(u8::is_ascii_alphabetic))? {
                Order::Statistics if !rest.is_at_end() => Order::Set,
                Order::Map if !rest.is_at_end() => Order::Move,
                order => order,
            };
            return Ok(Command::Executive(order, rest));
        }
        let word = rest.take_while(u8::is_ascii_alphanumeric);
        Ok(match self {
            Mode::BeginnerEditor => Command::Editor(find(EDITS, word)?, rest),
            Mode::ExpertEditor => {
                // A name in full is not taken for a letter and a label.
                if !EDITS
                    .iter()
                    .any(|it| word.eq_ignore_ascii_case(it.name.as_bytes()))
                {
                    rest = Scanner(&line.trim_ascii_start()[1..]);
                }
                Command::Editor(find(EDITS, &word[..word.len().min(1)])?, rest)
            }
            Mode::BeginnerDebugger => Command::Debugger(find(ACTIONS, word)?, rest.modes(), rest),
            Mode::ExpertDebugger => Command::Debugger(marked(&mut rest)?, word, rest),
        })
    }

    pub fn help(self) -> String {
        let (commands, advice) = match self {
            Mode::BeginnerEditor | Mode::ExpertEditor => {
                let orders = rows(ORDERS, |_| ".".to_owned());
                (rows(EDITS, |_| String::new()) + &orders, ON_EDITING)
            }
            _ => (
                rows(ACTIONS, |index| format!("{} ", &MARKS[index..=index])),
                ON_DEBUGGING,
            ),
        };
        format!("{commands}\n{advice}\n{ON_MODES}")
    }
}

/// Takes the mark of a debugger's command.
fn marked(line: &mut Scanner<'_>) -> Reply<Action> {
    if let Some(rest) = line.0.strip_prefix("↑".as_bytes()) {
        line.0 = rest;
        return Ok(Action::Level);
    }
    match MARKS.bytes().position(|mark| line.take(mark)) {
        Some(index) => Ok(ACTIONS[index].meaning),
        None => line.unexpected("the mark of a command; `?` lists them"),
    }
}
