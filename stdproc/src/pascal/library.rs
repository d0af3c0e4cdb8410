//! What each library routine does.

use twinvm_runtime::{Addr, Halt, Memory, System, os};

use super::error::LibraryError;
use super::format::{self, Sink};
use super::names::Names;
use super::standard::{message, write_integer, write_real};
use super::string_io::{self, Source};
use super::{NIL, Routine, Runtime, Value, maths, scan, strings, utilities};

/// The status with which `halt` ends a program.
const HALT_STATUS: i32 = 8;
/// What CMS answers to a command that it does not know.
const CMS_UNKNOWN_COMMAND: i32 = -3;

impl Runtime {
    /// Calls a library routine. `args` holds at least its parameters.
    ///
    /// Inlined, so that a caller which names the routine gets just that arm.
    #[inline(always)]
    pub fn call_routine(
        &mut self,
        routine: Routine,
        args: &[Value],
        memory: &mut Memory,
        system: &mut System,
    ) -> Result<Value, Halt> {
        let int = |index: usize| args[index].as_int();
        let addr = |index: usize| args[index].as_addr();
        let len = |index: usize| args[index].as_len();
        let real = |index: usize| args[index].as_real();
        let flag = |index: usize| int(index) as u8 != 0;
        let source = || Source {
            string: addr(0),
            position: addr(1),
            width: int(2),
        };
        let fortran = |function: fn(f64) -> f64| Ok(Value::real(function(memory.load(addr(0))?)));
        macro_rules! reading {
            ($action:expr) => {
                self.read(args[0], memory, system, $action)
            };
        }
        macro_rules! writing {
            ($action:expr) => {
                self.write(args[0], memory, system, $action)
            };
        }
        macro_rules! appending {
            ($action:expr) => {
                string_io::append(addr(0), flag(1), &mut self.scratch, memory, $action)
            };
        }

        let done = match routine {
            Routine::PasSys => return self.system_service(int(0), args[1], memory, system),
            Routine::PasMem => return self.memory_service(int(0), args[1], memory, system),
            Routine::PasLib if int(0) == 10 => return self.control_block(addr(1)),
            Routine::PasLib => return self.memory_service(int(0), args[1], memory, system),
            Routine::PasMmm => match int(0) {
                1 => Ok(memory.fill(addr(1), len(3), int(2) as u8)?),
                2 => Ok(memory.copy(addr(1), addr(2), len(3))?),
                _ => Err(LibraryError::FunctionCode.into()),
            },
            Routine::PasMat if int(0) == 1 => {
                return maths::round_to_place(real(2), int(1)).map(Value::real);
            }
            Routine::PasMat => Err(LibraryError::FunctionCode.into()),
            Routine::PasStr1 => {
                return self.make_string(memory, |out, memory| {
                    strings::reshape(int(0), strings::text(addr(1), memory)?, int(2), int(3), out)
                });
            }
            Routine::PasStr2 => {
                let text = |index| strings::text(addr(index), memory);
                return strings::search(int(0), text(1)?, text(2)?).map(Value::int);
            }
            Routine::PasStr3 => {
                return self.make_string(memory, |out, memory| {
                    let text = |index| strings::text(addr(index), memory);
                    strings::translate(int(0), text(1)?, text(2)?, text(3)?, out)
                });
            }
            Routine::New => return self.new_heap.new_block(len(0), memory).map(Value::addr),
            Routine::Mark => return Ok(Value::addr(self.new_heap.mark())),
            Routine::Release => {
                self.new_heap.release_to(addr(0), memory);
                Ok(())
            }

            Routine::PasRdi => return self.read_number(&scan::Integer, args, memory, system),
            Routine::PasRdr => return self.read_number(&scan::Real, args, memory, system),
            Routine::PasRdb => {
                let found = reading!(|reader, _| reader.token(&scan::Boolean, int(1)))?;
                return Ok(found.unwrap_or(Value::NONE));
            }
            Routine::PasRdx => {
                let found =
                    reading!(|reader, memory| reader.token(&Names::at(addr(1), memory)?, int(2)))?;
                return Ok(found.ok_or(LibraryError::NoName)?);
            }
            Routine::PasRsi => return source().read(&scan::Integer, memory),
            Routine::PasRsr => return source().read(&scan::Real, memory),
            Routine::PasRsb => return source().read(&scan::Boolean, memory),
            Routine::PasRsx => {
                let found = source().token(&Names::at(addr(3), memory)?, memory)?;
                return source().advance(found, memory);
            }
            Routine::PasRsc => {
                source().characters(1, &mut self.scratch, memory)?;
                return Ok(Value::int(
                    self.scratch.first().copied().unwrap_or(b' ').into(),
                ));
            }
            Routine::PasRss => {
                source().characters(len(4) as usize, &mut self.scratch, memory)?;
                Ok(strings::store_padded(
                    addr(3),
                    len(4) as usize,
                    &self.scratch,
                    memory,
                )?)
            }
            Routine::PasRsv => {
                source().characters(
                    strings::capacity(addr(3), memory)?,
                    &mut self.scratch,
                    memory,
                )?;
                strings::replace_tail(addr(3), 0, &self.scratch, memory)
            }

            Routine::PasWri => writing!(|out, _| write_integer(out, int(2), int(1))),
            Routine::PasWrr => writing!(|out, _| write_real(out, real(3), int(1), int(2))),
            Routine::PasWrx => {
                writing!(|out, memory| Names::at(addr(3), memory)?.write(out, int(1), int(2)))
            }
            Routine::PasWsi | Routine::PasWsp => {
                appending!(|out, _| format::integer(out, int(2), int(3)))
            }
            Routine::PasWsb => {
                appending!(|out, _| format::boolean(out, (int(2) != 0).into(), int(3)))
            }
            Routine::PasWsc => appending!(|out, _| format::character(out, int(2) as u8, int(3))),
            Routine::PasWss => {
                appending!(|out, memory| format::text(out, memory.bytes(addr(2), len(4))?, int(3)))
            }
            Routine::PasWsv => appending!(|out, memory| {
                let text = strings::text(addr(2), memory)?;
                format::text(out, text, format::width_or_own(int(3), text))
            }),
            Routine::PasWsx => {
                appending!(|out, memory| Names::at(addr(4), memory)?.write(out, int(2), int(3)))
            }
            Routine::PasWsr => appending!(|out, _| out.real(real(2), int(3), int(4))),

            Routine::FileStat => {
                return Ok(Value::int(self.files.get(addr(0))?.state.status().into()));
            }
            Routine::Winx => {
                let status = utilities::shell(addr(0), b"#\0", memory, system)?;
                Ok(memory.store(addr(1), status)?)
            }
            Routine::Cmsx => Ok(memory.store(addr(1), CMS_UNKNOWN_COMMAND)?),
            Routine::Halt => Err(Halt::Exit(HALT_STATUS)),
            Routine::DateTime => utilities::date_time([addr(0), addr(1)], false, memory, system),
            Routine::DatTim10 => utilities::date_time([addr(0), addr(1)], true, memory, system),
            Routine::TermIn | Routine::TermOut => {
                Ok(self.files.get(addr(0))?.block.set_terminal(memory)?)
            }
            Routine::Assign => {
                let path = strings::trim_end(memory.bytes(addr(1), len(2))?).to_vec();
                self.files.get(addr(0))?.block.set_path(&path, memory)
            }
            Routine::AssignMem => Ok(()),
            Routine::ClrScrn => utilities::clear_screen(system),
            Routine::MoveParm => utilities::move_arguments(addr(0), len(1), memory, system),
            Routine::ToUpper => return Ok(Value::int((int(0) as u8).to_ascii_uppercase().into())),
            Routine::ToUppers => Ok(memory
                .bytes_mut(addr(0), len(1))
                .map(<[u8]>::make_ascii_uppercase)?),
            Routine::DumpStor => self.write(self.output(), memory, system, |out, memory| {
                utilities::dump(out, addr(0), addr(1), memory)
            }),
            Routine::IntToStr => Ok(memory
                .bytes_mut(addr(0), len(1))
                .map(|field| utilities::int_to_str(field, int(2), flag(3)))?),
            Routine::WritePtr => writing!(|out, memory| {
                let text = memory.bytes(addr(1), len(2))?;
                let text = if flag(3) {
                    strings::trim_start(text)
                } else {
                    text
                };
                out.put(if flag(4) {
                    strings::trim_end(text)
                } else {
                    text
                })
            }),
            Routine::IValStr => {
                return Ok(Value::int(utilities::integer_in(
                    memory.bytes(addr(0), len(1))?,
                )));
            }
            Routine::DValStr => {
                return Ok(Value::real(utilities::real_in(
                    memory.bytes(addr(0), len(1))?,
                )));
            }
            Routine::ReadSymb => reading!(|reader, memory| {
                let symbol = reader
                    .rest()
                    .iter()
                    .take_while(|&&byte| byte != b' ')
                    .count();
                let symbol = reader.take(symbol.min(len(2) as usize));
                Ok(strings::store_padded(
                    addr(1),
                    len(2) as usize,
                    symbol,
                    memory,
                )?)
            }),

            Routine::Dsin => return fortran(os::maths::sin),
            Routine::Dcos => return fortran(os::maths::cos),
            Routine::Dtan => return fortran(os::maths::tan),
            Routine::Dcotan => return fortran(|angle| os::maths::tan(angle).recip()),
            Routine::Darsin => return fortran(os::maths::asin),
            Routine::Darcos => return fortran(os::maths::acos),
            Routine::Datan => return fortran(os::maths::atan),
            Routine::Datan2 => {
                return Ok(Value::real(os::maths::atan2(
                    memory.load(addr(0))?,
                    memory.load(addr(1))?,
                )));
            }
            Routine::Dsinh => return fortran(os::maths::sinh),
            Routine::Dcosh => return fortran(os::maths::cosh),
            Routine::Dtanh => return fortran(os::maths::tanh),
            Routine::Dexp => return fortran(os::maths::exp),
            Routine::Dlog => return fortran(os::maths::ln),
            Routine::Dlog10 => return fortran(os::maths::log10),
            Routine::Dsqrt => return fortran(f64::sqrt),
        };
        done.map(|()| Value::NONE)
    }

    /// `$PASRDI` and `$PASRDR`, which yield 0 where there is nothing to read.
    #[inline(always)]
    fn read_number(
        &mut self,
        token: &impl scan::Token,
        args: &[Value],
        memory: &mut Memory,
        system: &mut System,
    ) -> Result<Value, Halt> {
        let (file, width) = (args[0], args[1].as_int());
        let found = self.read(file, memory, system, |reader, _| reader.token(token, width))?;
        if found.is_none() && width != 0 && !self.has_warned_of_end {
            self.warn_of_end(file, system)?;
        }
        Ok(found.unwrap_or(Value::NONE))
    }

    #[cold]
    fn warn_of_end(&mut self, file: Value, system: &mut System) -> Result<(), Halt> {
        self.has_warned_of_end = true;
        let name = &self.files.get(file.as_addr())?.name;
        let warning = format!(
            "warning: a number was read from file {name} with no input left, and is taken as 0"
        );
        message(warning.as_bytes(), system)
    }

    fn output(&self) -> Value {
        Value::addr(self.layout.standard_file(1))
    }

    fn control_block(&mut self, file: Addr) -> Result<Value, Halt> {
        Ok(Value::addr(self.files.get(file)?.block.0))
    }

    /// Returns, in the string work area, the text that `make` yields.
    fn make_string(
        &mut self,
        memory: &mut Memory,
        make: impl FnOnce(&mut Vec<u8>, &Memory) -> Result<(), Halt>,
    ) -> Result<Value, Halt> {
        self.scratch.clear();
        make(&mut self.scratch, memory)?;
        strings::result(&self.scratch, &self.layout, memory)
    }

    /// `$PASMEM`.
    #[inline]
    fn memory_service(
        &mut self,
        code: i32,
        argument: Value,
        memory: &mut Memory,
        system: &mut System,
    ) -> Result<Value, Halt> {
        let pointer = argument.as_addr();
        match code {
            // `alloc` and `allocx`.
            1 | 2 => return Ok(Value::addr(self.heap.allocate(argument.as_len(), memory)?)),
            // `free` and `freex`.
            3 | 4 => self.heap.free(pointer, memory)?,
            // `chkheap`.
            5 => self.report_heap(memory, system)?,
            // `chkalloc`.
            6 if self.heap.is_allocated(pointer, memory) => return Ok(argument),
            // `filefcb`.
            7 => return self.control_block(pointer),
            Routine::DISPOSE => self.new_heap.dispose(pointer, memory),
            _ => {}
        }
        Ok(Value::addr(NIL))
    }

    #[cold]
    fn report_heap(&mut self, memory: &mut Memory, system: &mut System) -> Result<(), Halt> {
        let (allocations, frees) = (self.heap.allocations, self.heap.frees);
        let report = format!(
            "heap: {allocations} allocated, {frees} freed, {} bytes\n",
            self.heap.size()
        );
        self.write(self.output(), memory, system, |out, _| {
            out.put(report.as_bytes())
        })
    }

    /// `$PASSYS`, on which upstream's own library is built.
    fn system_service(
        &mut self,
        code: i32,
        argument: Value,
        memory: &mut Memory,
        system: &mut System,
    ) -> Result<Value, Halt> {
        let pointer = argument.as_addr();
        match code {
            1 => Ok(Value::addr(self.heap.allocate(argument.as_len(), memory)?)),
            2 => self.heap.free(pointer, memory).map(|()| Value::addr(NIL)),
            10 => self.control_block(pointer),
            11 => Ok(Value::int(CMS_UNKNOWN_COMMAND)),
            12 => utilities::shell(pointer, b"\0", memory, system).map(Value::int),
            _ => Err(LibraryError::FunctionCode.into()),
        }
    }
}
