//! What each standard procedure does.

use twinvm_runtime::{Addr, FileId, Halt, Memory, Mode, System, Trap, os};

use super::file::State;
use super::format::{self, Sink};
use super::names::Names;
use super::reader::Reader;
use super::writer::Writer;
use super::{Runtime, StdProc, Value, before_nul, maths, scan, strings};

/// The width or number of decimals that stands for none.
const UNSPECIFIED: i32 = -1;

impl Runtime {
    /// Inlined, so that a caller which names the procedure gets just that arm.
    #[inline(always)]
    pub(super) fn call_standard(
        &mut self,
        procedure: StdProc,
        args: &[Value],
        memory: &mut Memory,
        system: &mut System,
    ) -> Result<Value, Halt> {
        let int = |index: usize| args[index].as_int();
        let addr = |index: usize| args[index].as_addr();
        let len = |index: usize| args[index].as_len();
        let real = |index: usize| args[index].as_real();
        let truth = |holds: bool| Value::int(holds.into());
        let of_real = |function: fn(f64) -> f64| Ok(Value::real(function(real(0))));
        macro_rules! file {
            () => {
                self.files.get(addr(0))?
            };
        }
        macro_rules! reading {
            ($action:expr) => {
                self.read(args[0], memory, system, $action)
            };
        }
        macro_rules! read_number {
            ($token:expr, $size:expr) => {
                reading!(|text, memory| store_low_bytes(
                    addr(1),
                    text.number($token)?,
                    $size,
                    memory
                ))
            };
        }
        macro_rules! writing {
            ($action:expr) => {
                self.write(args[0], memory, system, $action)
            };
        }

        let done = match procedure {
            StdProc::Sio | StdProc::Eio => Ok(()),
            StdProc::Fdf => self.declare(addr(0), addr(1), len(2), memory, system),
            StdProc::FdfText => self.declare(addr(0), addr(1), 0, memory, system),
            StdProc::Res => file!().reset(memory, system).map(drop),
            StdProc::Rew => file!().rewrite(Mode::Write, memory, system).map(drop),
            StdProc::Apn => file!().rewrite(Mode::Append, memory, system).map(drop),
            StdProc::Cls => file!().close(memory, system),
            StdProc::Get => file!().get(memory, system),
            StdProc::Put => file!().put(memory, system),
            StdProc::Peek => self
                .files
                .input_at(addr(0))
                .map_or(Ok(()), |file| file.peek(memory, system)),
            StdProc::Hold => self
                .files
                .input_at(addr(0))
                .map_or(Ok(()), |file| file.hold(memory, system)),
            StdProc::Eof => return file!().eof(memory, system).map(truth),
            StdProc::Eln => return file!().eoln(memory, system).map(truth),
            StdProc::Eol => {
                return reading!(|reader, _| {
                    reader.skip_blanks();
                    Ok(truth(reader.at_eoln()))
                });
            }
            StdProc::Eot => {
                return reading!(|reader, _| reader
                    .skip_to_text()
                    .map(|()| truth(reader.at_eof())));
            }

            StdProc::Rln => reading!(|reader, _| reader.line_end()),
            StdProc::Rdb => {
                reading!(|reader, memory| Ok(memory.store(addr(1), u8::from(reader.boolean()?))?))
            }
            StdProc::Rdc | StdProc::RdcField => {
                let width = if procedure == StdProc::Rdc {
                    UNSPECIFIED
                } else {
                    int(2)
                };
                let character = file!().character(width, memory, system)?;
                Ok(memory.store(addr(1), character)?)
            }
            StdProc::Rdi => read_number!(&scan::Integer, 4),
            StdProc::Rdh => read_number!(&scan::Integer, 2),
            StdProc::Rdy => read_number!(&scan::Integer, 1),
            StdProc::Rdr => read_number!(&scan::Real, 8),
            StdProc::Rds => {
                reading!(|reader, memory| read_array(reader, addr(1), len(2), UNSPECIFIED, memory))
            }
            StdProc::Rfs => {
                reading!(|reader, memory| read_array(reader, addr(1), len(2), int(3), memory))
            }
            StdProc::Rdv => {
                reading!(|reader, memory| read_string(reader, addr(1), len(2), UNSPECIFIED, memory))
            }
            StdProc::Rfv => {
                reading!(|reader, memory| read_string(reader, addr(1), len(2), int(3), memory))
            }
            StdProc::Rfc => {
                return Ok(Value::int(
                    file!().character(int(2), memory, system)?.into(),
                ));
            }
            StdProc::Rdd => file!().read_component(addr(1), len(2), memory, system),

            StdProc::Wln => file!().write_line_end(memory, system),
            StdProc::Wrb => writing!(|out, _| format::boolean(out, int(1), int(2))),
            StdProc::Wrc => writing!(|out, _| format::character(out, int(1) as u8, int(2))),
            StdProc::Wri => writing!(|out, _| write_integer(out, int(1), int(2))),
            StdProc::Wrp => writing!(|out, _| format::pointer(out, addr(1), int(2))),
            StdProc::Wrr => writing!(|out, _| write_real(out, real(1), int(2), int(3))),
            StdProc::WrrEarly => {
                let decimals = if int(3) == 0 { UNSPECIFIED } else { int(3) };
                writing!(|out, _| write_real(out, real(1), int(2), decimals))
            }
            StdProc::WrrPlain => writing!(|out, _| write_real(out, real(1), int(2), UNSPECIFIED)),
            StdProc::Wrs => {
                writing!(|out, memory| write_text(out, memory.bytes(addr(1), len(3))?, int(2)))
            }
            StdProc::Wrv => writing!(|out, memory| {
                let text = strings::text(addr(1), memory)?;
                write_text(out, text, format::width_or_own(int(2), text))
            }),
            StdProc::Wrx => writing!(|out, memory| Names::at(addr(3), memory)?.write_lenient(
                out,
                int(1),
                int(2)
            )),
            StdProc::Wrd => {
                let file = file!();
                memory.copy(file.buffer, addr(1), len(2))?;
                file.put(memory, system)
            }
            // The compiler leaves an integer unconverted on its way to a file of reals.
            StdProc::Wre if int(2) == 8 => {
                self.write_scalar(addr(0), Value::real(int(1).into()), 8, memory, system)
            }
            StdProc::Wre | StdProc::WreReal => {
                self.write_scalar(addr(0), args[1], len(2), memory, system)
            }
            StdProc::Pag => writing!(|out, _| out.put(b"\x0c")),
            StdProc::Skp => self.skip_lines(addr(0), len(1), memory, system),
            StdProc::Lim => {
                file!().lines_left = Some(len(1)).filter(|&lines| lines > 0);
                Ok(())
            }
            StdProc::Msg => message(memory.bytes(addr(0), len(1))?, system),

            StdProc::Clk => {
                let used = system.clock.cpu_time().saturating_sub(self.started);
                return Ok(Value::int(used.as_millis() as i32));
            }
            StdProc::Dat => Ok(self.refresh_date(memory, system)?),
            StdProc::Tim => Ok(self.refresh_time(memory, system)?),
            StdProc::Trp => self.trap(int(0), addr(1), memory, system),
            StdProc::Xit => Err(Halt::Exit(int(0))),

            StdProc::Trc => return Ok(Value::int(maths::trunc(real(0)))),
            StdProc::Rnd => return Ok(Value::int(maths::round(real(0)))),
            StdProc::Flr => return of_real(f64::floor),
            StdProc::Sin => return of_real(os::maths::sin),
            StdProc::Cos => return of_real(os::maths::cos),
            StdProc::Exp => return of_real(os::maths::exp),
            StdProc::Log => return of_real(os::maths::ln),
            StdProc::Sqt => return of_real(f64::sqrt),
            StdProc::Atn => return of_real(os::maths::atan),
        };
        done.map(|()| Value::NONE)
    }

    fn declare(
        &mut self,
        variable: Addr,
        name: Addr,
        component: u32,
        memory: &mut Memory,
        system: &mut System,
    ) -> Result<(), Halt> {
        // A procedure's local file stays open after it returns, until its place is used again.
        if let Some(earlier) = self.files.find(variable) {
            earlier.close(memory, system)?;
        }
        let name = memory.load::<u64>(name)?.to_le_bytes();
        Ok(self
            .files
            .declare(variable, &name, component, &mut self.heap, memory)?)
    }

    fn write_scalar(
        &mut self,
        file: Addr,
        value: Value,
        size: u32,
        memory: &mut Memory,
        system: &mut System,
    ) -> Result<(), Halt> {
        let file = self.files.get(file)?;
        store_low_bytes(file.buffer, value, size, memory)?;
        file.put(memory, system)
    }

    fn skip_lines(
        &mut self,
        file: Addr,
        count: u32,
        memory: &mut Memory,
        system: &mut System,
    ) -> Result<(), Halt> {
        let file = self.files.get(file)?;
        let is_input = matches!(file.state, State::Reading(_)) || file.announces_peeks;
        for _ in 0..count {
            system.stop.check()?;
            if !is_input {
                file.write_line_end(memory, system)?;
            } else if file.eof(memory, system)? {
                break;
            } else {
                file.read(memory, system, |reader, _| reader.line_end())?;
            }
        }
        Ok(())
    }

    fn trap(
        &self,
        code: i32,
        variable: Addr,
        memory: &mut Memory,
        system: &mut System,
    ) -> Result<(), Halt> {
        match &self.procedures.trap_handler {
            Some(handler) => handler(code, variable, memory, system),
            None => {
                let detail =
                    format!("trap({code}) was called, and the host has registered no TRP handler");
                Err(Halt::trap(Trap::Undefined, detail))
            }
        }
    }
}

fn store_low_bytes(at: Addr, value: Value, size: u32, memory: &mut Memory) -> Result<(), Halt> {
    Ok(memory.write(at, &value.0.to_le_bytes()[..size.min(8) as usize])?)
}

fn read_array(
    reader: &mut Reader,
    target: Addr,
    len: u32,
    width: i32,
    memory: &mut Memory,
) -> Result<(), Halt> {
    let text = reader.string(width.try_into().unwrap_or(len as usize))?;
    Ok(strings::store_padded(target, len as usize, text, memory)?)
}

fn read_string(
    reader: &mut Reader,
    target: Addr,
    capacity: u32,
    width: i32,
    memory: &mut Memory,
) -> Result<(), Halt> {
    let text = reader.string(width.try_into().unwrap_or(capacity as usize))?;
    Ok(strings::define(target, capacity as usize, text, memory)?)
}

#[inline]
pub(super) fn write_integer(out: &mut Writer, value: i32, width: i32) -> Result<(), Halt> {
    if width == 0 {
        Ok(())
    } else {
        format::integer(out, value, width)
    }
}

#[inline]
pub(super) fn write_real(
    out: &mut Writer,
    value: f64,
    width: i32,
    decimals: i32,
) -> Result<(), Halt> {
    if width == 0 {
        Ok(())
    } else {
        format::real(out, value, width, decimals)
    }
}

/// As in pcint, a zero byte and all that follows it in the text appear as blanks.
#[inline]
fn write_text(out: &mut Writer, text: &[u8], width: i32) -> Result<(), Halt> {
    let shown = before_nul(text).len();
    if shown == text.len() {
        return format::text(out, text, width);
    }
    let mut blanked = text.to_vec();
    blanked[shown..].fill(b' ');
    format::text(out, &blanked, width)
}

pub(super) fn message(text: &[u8], system: &mut System) -> Result<(), Halt> {
    let written = system.files.write_line(FileId::STDERR, text);
    written.map_err(|error| system.halt(error))
}
