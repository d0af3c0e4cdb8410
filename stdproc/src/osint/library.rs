//! `load()` and `unload()`: functions in shared libraries, as `include/twinvm_load.h` declares them.

use std::ffi::{c_char, c_int, c_void};
use std::path::Path;
use std::{mem, ptr, slice};

use twinvm_runtime::os::{self, Library};
use twinvm_runtime::{FileId, Halt, Memory, Trap};

use super::job::quoted;
use super::{Osint, Reply, free_slot};
use crate::blocks::{Block, Value, WORD};
use crate::external::{Call, Return};

/// The header defines this symbol, so a library without it has functions of some other shape.
const VERSION_SYMBOL: &[u8] = b"twinvm_load_version";
const VERSION: c_int = 1;

/// The fields of SPITBOL's block for an external function.
mod efblk {
    pub const HANDLE: u64 = 4;
    pub const RESULT_TYPE: u64 = 6;
    pub const ARGUMENT_TYPES: u64 = 7;
}

/// Type codes, the same in that block and in the header. There, 0 is the null string.
const UNCONVERTED: u64 = 0;
const STRING: u64 = 1;
const INTEGER: u64 = 2;
const REAL: u64 = 3;

/// The header's `twinvm_value`.
#[repr(C)]
struct CValue {
    kind: u64,
    integer: i64,
    real: f64,
    string: *const c_char,
    length: usize,
}

type CFunction = unsafe extern "C" fn(c_int, *const CValue, *mut CValue) -> c_int;

/// A function that the program has loaded.
pub(super) struct Function {
    pub name: Vec<u8>,
    pub library: Vec<u8>,
    /// Absent after a save file is resumed, until the first call.
    code: Option<Code>,
}

impl Function {
    pub fn named(name: Vec<u8>, library: Vec<u8>) -> Self {
        let code = None;
        Function {
            name,
            library,
            code,
        }
    }
}

struct Code {
    function: CFunction,
    /// Keeps `function` mapped.
    _library: Library,
}

/// What a function did.
enum Called {
    Returned(Value),
    Failed,
    /// It refused its arguments, or its result makes no sense.
    Erred,
}

impl Code {
    fn load(path: &Path, name: &[u8]) -> Result<Self, String> {
        // SAFETY: loading runs the library's initialisers, which are native code like the rest of
        // it. The user vouches for that by calling `load()` outside the sandbox.
        let library = unsafe { Library::open(path) }?;
        let version = library.symbol(VERSION_SYMBOL);
        // SAFETY: the symbol must be an `int`. Only the header defines it, and as one.
        let version = version.map(|at| unsafe { at.cast::<c_int>().read() });
        if version != Some(VERSION) {
            let path = path.display();
            return Err(format!("{path} was not built with twinvm_load.h"));
        }
        // SPITBOL has folded the name to its own case.
        let spellings = [
            name.to_vec(),
            name.to_ascii_lowercase(),
            name.to_ascii_uppercase(),
        ];
        let function = spellings.iter().find_map(|spelling| {
            let address = library.symbol(&[b"twinvm_fn_", &spelling[..]].concat())?;
            // SAFETY: the symbol must have the header's type. The prefix comes from the header's
            // macro, which gives it that type, and the pointer is kept beside its library.
            Some(unsafe { mem::transmute::<*mut c_void, CFunction>(address.as_ptr()) })
        });
        let missing = || format!("{} has no function {}", path.display(), quoted(name));
        Ok(Code {
            function: function.ok_or_else(missing)?,
            _library: library,
        })
    }

    fn call(&self, mut arguments: Vec<Value>, longest_result: u64) -> Called {
        let values: Vec<_> = arguments.iter_mut().map(CValue::lend).collect();
        let mut result = CValue::NULL;
        // SAFETY: the function may read `values` and their strings and write `result`, all of
        // which outlive the call. The strings are copies, so it sees no guest memory.
        let status =
            unsafe { (self.function)(values.len() as c_int, values.as_ptr(), &mut result) };
        let value = match (status, result.kind) {
            (1, _) => return Called::Failed,
            (0, INTEGER) => Value::Integer(result.integer),
            (0, REAL) if result.real.is_finite() => Value::Real(result.real),
            (0, UNCONVERTED) => Value::String(Vec::new()),
            (0, STRING) if result.length == 0 => Value::String(Vec::new()),
            (0, STRING) if !result.string.is_null() && result.length as u64 <= longest_result => {
                // SAFETY: the header requires `length` bytes there until the function is next
                // called. They may be part of an argument, and those are still alive.
                let text = unsafe { slice::from_raw_parts(result.string.cast(), result.length) };
                Value::String(text.to_vec())
            }
            _ => return Called::Erred,
        };
        Called::Returned(value)
    }
}

impl CValue {
    const NULL: CValue = CValue {
        kind: UNCONVERTED,
        integer: 0,
        real: 0.0,
        string: ptr::null(),
        length: 0,
    };

    /// Points into `value`, whose string gains a closing NUL.
    fn lend(value: &mut Value) -> Self {
        let mut lent = CValue::NULL;
        match value {
            Value::Integer(integer) => (lent.kind, lent.integer) = (INTEGER, *integer),
            Value::Real(real) => (lent.kind, lent.real) = (REAL, *real),
            Value::String(text) => {
                (lent.kind, lent.length) = (STRING, text.len());
                text.push(0);
                lent.string = text.as_ptr().cast();
            }
        }
        lent
    }
}

impl Osint {
    pub(super) fn load_function(&mut self, call: &mut Call<'_>) -> Reply {
        let name = Block(call.registers.xr).text(call.memory)?.to_vec();
        let library = Block(call.registers.xl).text(call.memory)?.to_vec();
        let mut function = Function::named(name, library);
        if !self.link(call, &mut function)? {
            return Ok(Return::Exit(1));
        }
        let slot = free_slot(&mut self.functions);
        self.functions[slot] = Some(function);
        // A small number, which the collector will not take for a pointer.
        call.registers.xr = slot as u64 + 1;
        Ok(Return::Normal)
    }

    /// Finds a function's code if it has none, and says whether it now has.
    fn link(&self, call: &mut Call<'_>, function: &mut Function) -> Result<bool, Halt> {
        if function.code.is_some() {
            return Ok(true);
        }
        let permitted = call.system.permit("load()");
        permitted.map_err(|error| call.system.halt(error))?;
        let named = match &function.library[..] {
            b"" => &function.name,
            library => library,
        };
        let named = os::path_from(named);
        let mut candidates = [
            named.clone(),
            named.with_extension(std::env::consts::DLL_EXTENSION),
        ]
        .into_iter()
        .filter_map(|name| self.search(call.system, &name));
        // A bare name that is found nowhere is left to the system's loader.
        let path = candidates
            .next()
            .map_or(named, |path| Path::new(".").join(path));
        match Code::load(&path, &function.name) {
            Ok(code) => function.code = Some(code),
            Err(cause) => self.explain(call, &format!("load: {cause}")),
        }
        Ok(function.code.is_some())
    }

    /// The place of the function whose block is given.
    fn function_slot(
        &mut self,
        memory: &Memory,
        block: Block,
    ) -> Result<Option<&mut Option<Function>>, Trap> {
        let handle = block.field(memory, efblk::HANDLE)?;
        Ok(self.functions.get_mut(handle.wrapping_sub(1) as usize))
    }

    pub(super) fn unload_function(&mut self, call: &mut Call<'_>) -> Reply {
        let block = Block(call.registers.xr);
        self.function_slot(call.memory, block)?.map(Option::take);
        block.set_field(call.memory, efblk::HANDLE, 0)?;
        Ok(Return::Normal)
    }

    pub(super) fn call_function(&mut self, call: &mut Call<'_>) -> Reply {
        const FAILED: Return = Return::Exit(1);
        const NOT_FOUND: Return = Return::Exit(2);
        const BAD_TYPE: Return = Return::Exit(3);

        let (block, count) = (Block(call.registers.xl), call.registers.wa);
        let arguments = self.stacked_arguments(call, block)?;
        if !self.dialect.pops_arguments {
            call.registers.xs = call.registers.xs.wrapping_add(count * WORD);
        }
        let Some(arguments) = arguments else {
            return Ok(BAD_TYPE);
        };
        let Some(mut function) = self
            .function_slot(call.memory, block)?
            .and_then(Option::take)
        else {
            return Ok(NOT_FOUND);
        };
        self.link(call, &mut function)?;
        // The function may write to the standard streams itself.
        call.system.files.flush(FileId::STDOUT).ok();
        let code = function.code.as_ref();
        let called = code.map(|code| code.call(arguments, self.options.sizes.max_object));
        if let Some(slot) = self.function_slot(call.memory, block)? {
            *slot = Some(function);
        }

        let value = match called {
            None => return Ok(NOT_FOUND),
            Some(Called::Failed) => return Ok(FAILED),
            Some(Called::Erred) => return Ok(BAD_TYPE),
            Some(Called::Returned(value)) => value,
        };
        let value = match (block.field(call.memory, efblk::RESULT_TYPE)?, value) {
            (REAL, Value::Integer(integer)) => Value::Real(integer as f64),
            (STRING, Value::Integer(integer)) => Value::String(integer.to_string().into_bytes()),
            (UNCONVERTED, value)
            | (STRING, value @ Value::String(_))
            | (INTEGER, value @ Value::Integer(_))
            | (REAL, value @ Value::Real(_)) => value,
            _ => return Ok(BAD_TYPE),
        };
        call.registers.xr = self.result(call, &value)?;
        Ok(Return::Normal)
    }

    /// The arguments in order; `None` if one has a type that the interface cannot carry.
    fn stacked_arguments(&self, call: &Call<'_>, block: Block) -> Result<Option<Vec<Value>>, Trap> {
        let (memory, count) = (&*call.memory, call.registers.wa);
        let argument = |index: u64| {
            let value = Block(Block(call.registers.xs).field(memory, count - 1 - index)?);
            Ok(match block.field(memory, efblk::ARGUMENT_TYPES + index)? {
                UNCONVERTED => self.dialect.types.read(memory, value)?,
                STRING => Some(Value::String(value.text(memory)?.to_vec())),
                INTEGER => Some(Value::Integer(value.field(memory, 1)? as i64)),
                REAL => Some(Value::Real(f64::from_bits(value.field(memory, 1)?))),
                _ => None,
            })
        };
        (0..count).map(argument).collect()
    }
}
