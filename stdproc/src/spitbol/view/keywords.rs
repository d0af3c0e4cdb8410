//! The keywords.

use twinvm_runtime::debuggee::{Atom, Object, Reading, Variable};
use twinvm_runtime::{Addr, Debuggee};

use super::Snobol;
use super::object::{Holder, Item, to_integer};
use crate::spitbol::image::Image;

/// Where a keyword's value is, by the names in SPITBOL's source.
#[derive(Clone, Copy)]
enum Storage {
    /// In a word that may be given any count from this one up.
    Setting(&'static str, i64),
    /// In a word that only SPITBOL may change, since more would have to change with it.
    Number(&'static str),
    /// In the block that a word leads to.
    Pointer(&'static str),
    /// In a block that never changes.
    Constant(&'static str),
    StatementCount,
    /// It is the file of the current statement.
    File,
}

use Storage::{Constant, File, Number, Pointer, Setting, StatementCount};

/// A build that lacks a name lacks the keyword.
const KEYWORDS: [(&str, Storage); 36] = [
    ("abend", Setting("kvabe", 0)),
    ("abort", Constant("ndabo")),
    ("alphabet", Pointer("kvalp")),
    ("anchor", Setting("kvanc", 0)),
    ("arb", Constant("ndarb")),
    ("bal", Constant("ndbal")),
    ("case", Setting("kvcas", 0)),
    ("code", Setting("kvcod", 0)),
    ("compare", Setting("kvcom", 0)),
    ("dump", Setting("kvdmp", 0)),
    ("errlimit", Setting("kverl", 0)),
    ("errtext", Pointer("r_etx")),
    ("errtype", Number("kvert")),
    ("fail", Constant("ndfal")),
    ("fence", Constant("ndfen")),
    ("file", File),
    ("fnclevel", Number("kvfnc")),
    ("ftrace", Setting("kvftr", 0)),
    ("fullscan", Setting("kvfls", 1)),
    ("input", Setting("kvinp", 0)),
    ("lastline", Number("kvlln")),
    ("lastno", Number("kvlst")),
    ("lcase", Constant("lcase")),
    ("line", Number("kvlin")),
    ("maxlngth", Setting("kvmxl", 1024)),
    ("output", Setting("kvoup", 0)),
    ("profile", Number("kvpfl")),
    ("rem", Constant("ndrem")),
    ("rtntype", Pointer("kvrtn")),
    ("stcount", StatementCount),
    ("stlimit", Number("kvstl")),
    ("stno", Number("kvstn")),
    ("succeed", Constant("ndsuc")),
    ("trace", Setting("kvtra", 0)),
    ("trim", Setting("kvtrm", 0)),
    ("ucase", Constant("ucase")),
];

impl Snobol {
    /// Those that can change.
    pub(super) fn keywords(&self, image: Image) -> Vec<Variable> {
        let changes = |&&(name, storage): &&(&str, Storage)| {
            !matches!(storage, Constant(_)) && name != "alphabet"
        };
        let names = KEYWORDS.iter().filter(changes);
        names
            .filter_map(|(name, _)| self.keyword(image, name))
            .collect()
    }

    pub(super) fn keyword(&self, image: Image, wanted: &str) -> Option<Variable> {
        let mut keywords = KEYWORDS.iter();
        let &(name, storage) = keywords.find(|(name, _)| name.eq_ignore_ascii_case(wanted))?;
        let name = format!("&{name}");
        let address = |symbol| self.spitbol.value(symbol);
        let number = |symbol| image.word(address(symbol)?).map(u64::cast_signed);
        let fixed = |block| Item::new(&self.names, Holder::Nobody(block));
        Some(match storage {
            Setting(symbol, least) => {
                let (at, most) = (Addr::from_word(address(symbol)?), number("mxlen")?);
                Variable::new(name, Count { at, least, most })
            }
            Number(symbol) => Variable::new(name, Protected(Atom::Integer(number(symbol)?))),
            Pointer(symbol) => Variable::new(name, fixed(image.word(address(symbol)?)?)),
            Constant(symbol) => Variable::new(name, fixed(address(symbol)?)),
            StatementCount => {
                let (limit, allowance) = (number("kvstl")?, number("kvstc")?);
                let count = match limit {
                    ..0 => limit,
                    _ => limit
                        .wrapping_add(number("stmcs")?)
                        .wrapping_sub(number("stmct")?),
                };
                Variable::new(
                    name,
                    Protected(Atom::Integer(count.wrapping_sub(allowance))),
                )
            }
            File => {
                let (file, _) = image.place(&self.log.notes().deck, image.frames().next()?);
                Variable::new(name, Protected(Atom::Text(file.into_bytes())))
            }
        })
    }
}

/// A keyword that is a word of working storage.
struct Count {
    at: Addr,
    least: i64,
    most: i64,
}

impl Object for Count {
    fn read(&self, machine: &dyn Debuggee) -> Result<Reading, String> {
        let count = machine.memory().load(self.at);
        Atom::Integer(count.map_err(|trap| trap.meaning())?).read(machine)
    }

    fn assign(&self, machine: &mut dyn Debuggee, value: &dyn Object) -> Result<(), String> {
        let Count { at, least, most } = *self;
        let count = to_integer(machine, value).filter(|count| (least..=most).contains(count));
        let count = count.ok_or_else(|| format!("it takes an integer from {least} to {most}"))?;
        let stored = machine.memory_mut().store(at, count);
        stored.map_err(|trap| trap.meaning().to_owned())
    }
}

struct Protected(Atom);

impl Object for Protected {
    fn read(&self, machine: &dyn Debuggee) -> Result<Reading, String> {
        self.0.read(machine)
    }

    fn assign(&self, _: &mut dyn Debuggee, _: &dyn Object) -> Result<(), String> {
        Err("only SPITBOL can change this keyword".to_owned())
    }
}
