//! SNOBOL4's `host()`: arguments, environment variables, shell commands and memory figures.

use std::env::consts::{ARCH, FAMILY};

use twinvm_runtime::{Trap, os};

use super::{Osint, Reply};
use crate::blocks::{Block, Value, WORD};
use crate::external::{Call, Layout, Return};

const BAD_ARGUMENT: Return = Return::Exit(1);
const STRING_IN_XL: Return = Return::Exit(3);
const FAILURE: Return = Return::Exit(6);
const COPY_OF_XR: Return = Return::Exit(8);
/// The exit for an error while a command was running.
const HOST_ERROR: u8 = 2;

impl Osint {
    pub(super) fn host(&mut self, call: &mut Call<'_>) -> Reply {
        let types = self.dialect.types;
        let service = match types.read(call.memory, Block(call.registers.wa))? {
            Some(Value::String(text)) if text.is_empty() => {
                let description = self.describe_host(call)?;
                return self.answer(call, Some(Value::String(description)));
            }
            service => service.as_ref().and_then(Value::to_integer),
        };
        let argument = match service {
            Some(-1 | 1 | 2 | 4) => types.read(call.memory, Block(call.registers.xl))?,
            _ => None,
        };
        let number = argument.as_ref().and_then(Value::to_integer);
        let arguments = &self.options.arguments;

        let answer = match (service, argument, number) {
            (Some(-1), _, Some(which)) => match self.memory_figure(call, which) {
                Some(figure) => Some(Value::Integer(figure as i64)),
                None => return Ok(BAD_ARGUMENT),
            },
            (Some(0), ..) => {
                let rest = arguments.iter().skip(self.reader.next_argument);
                let rest: Vec<_> = rest.map(|argument| argument.as_encoded_bytes()).collect();
                let user_string = self.options.user_string.clone();
                Some(Value::String(
                    user_string.unwrap_or_else(|| rest.join(&b' ')),
                ))
            }
            (Some(1), Some(Value::String(command)), _) => {
                match call.system.files.shell(&os::string_from(&command)) {
                    Ok(status) => Some(Value::Integer(os::process::system_result(status).into())),
                    Err(error) => return self.fail(call, error, HOST_ERROR),
                }
            }
            (Some(2), _, Some(index)) => usize::try_from(index)
                .ok()
                .and_then(|index| arguments.get(index))
                .map(|argument| Value::String(argument.as_encoded_bytes().to_vec())),
            (Some(3), ..) => Some(Value::Integer(self.reader.next_argument as i64)),
            (Some(4), Some(Value::String(name)), _) if !name.is_empty() => {
                let value = call.system.env(os::string_from(&name));
                value.map(|value| Value::String(value.into_encoded_bytes()))
            }
            _ => return Ok(BAD_ARGUMENT),
        };
        self.answer(call, answer)
    }

    fn answer(&self, call: &mut Call<'_>, value: Option<Value>) -> Reply {
        let Some(value) = value else {
            return Ok(FAILURE);
        };
        let block = self.result(call, &value)?;
        if let Value::String(_) = value {
            call.registers.xl = block;
            Ok(STRING_IN_XL)
        } else {
            call.registers.xr = block;
            Ok(COPY_OF_XR)
        }
    }

    /// `MACHINE:SYSTEM:SITE`.
    fn describe_host(&self, call: &Call<'_>) -> Result<Vec<u8>, Trap> {
        let start = format!("{}:{} :", machine(), FAMILY);
        Ok(match self.dialect.spitbol {
            Some(spitbol) => {
                let version = Block(spitbol.version).text(call.memory)?;
                [start.as_bytes(), b"Macro SPITBOL ", version, b" #"].concat()
            }
            None => (start + "twinvm").into_bytes(),
        })
    }

    /// `host(-1, which)`.
    fn memory_figure(&self, call: &Call<'_>, which: i64) -> Option<u64> {
        /// What native SPITBOL leaves out of the stack size that it reports.
        const STACK_MARGIN: u64 = 400;

        let sizes = self.options.sizes;
        let base = Layout::STACK_BASE.word();
        Some(match which {
            0 => sizes.step(),
            1 => sizes.max_heap,
            2 => self.heap.base,
            3 => self.heap.top,
            4 => sizes.stack - STACK_MARGIN,
            5 => base.saturating_sub(call.registers.xs),
            6 => WORD,
            // Memory is zero until written, so the lowest other word marks the deepest stack.
            7 => {
                let start = call.memory.start();
                let stack = call
                    .memory
                    .bytes(start, Layout::STACK_BASE.0 - start.0)
                    .ok()?;
                let untouched = stack.iter().take_while(|&&byte| byte == 0).count();
                ((stack.len() - untouched) as u64).next_multiple_of(WORD)
            }
            _ => return None,
        })
    }
}

/// The kind of processor, as SPITBOL spells it.
pub(super) fn machine() -> String {
    ARCH.replace('_', "-")
}
