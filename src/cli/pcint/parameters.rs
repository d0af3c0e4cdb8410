//! pcint's `key=value` parameters.

use std::ffi::OsString;
use std::path::PathBuf;

use twinvm_runtime::os::path_from;
use twinvm_runtime::{Limits, Source};

use crate::Error;

pub(super) const HELP: &str = "Parameters:
  pcode=FILE   The program; prr= is its older name
  inc=A,B      Modules, without .pcode; paslibx and pasutils are built in
  pas=FILE     The Pascal source, for the listing and the debugger
  list=J|N     Whether to write a listing
  out=FILE     Where the listing goes
  debug=J|N    Whether to start in the debugger
  sconst=N     At least this many bytes of stack, and of heap for new
  newheap=N    At least this many bytes of heap for alloc
  files=N      At least this many open files
  string=N, sizecmd=N
               Accepted; the defaults are above any use
  parmfile     First reads parameters from parmfile.txt, one to a line
  / ARGS...    The program's own arguments

A link named pcint acts as this command.

Example:
  DD_PRD=data.txt twinvm pcint pcode=report.pcode inc=paslibx,pasutils debug=n";

const PARAMETER_FILE: &str = "parmfile.txt";

#[derive(Default)]
pub(super) struct Parameters {
    pub(super) program: PathBuf,
    /// Paths without their extension.
    pub(super) modules: Vec<PathBuf>,
    pub(super) pascal: Option<PathBuf>,
    /// Where to write a listing, if one is wanted.
    pub(super) listing: Option<PathBuf>,
    pub(super) debug: bool,
    pub(super) limits: Limits,
    pub(super) arguments: Vec<OsString>,
    wants_listing: bool,
}

impl Parameters {
    pub(super) fn parse(args: &[OsString]) -> Result<Self, Error> {
        let mut parameters = Self::default();
        let mut args = args.iter().peekable();
        if args
            .next_if(|first| first.eq_ignore_ascii_case("parmfile"))
            .is_some()
        {
            parameters.read_file()?;
        }
        for arg in args.by_ref().take_while(|&arg| arg != "/") {
            parameters.set(arg.as_encoded_bytes())?;
        }
        parameters.arguments = args.cloned().collect();

        if parameters.program.as_os_str().is_empty() {
            return Err(Error::missing("no program is named; give it as pcode=FILE"));
        }
        if parameters.wants_listing && parameters.listing.is_none() {
            return Err(Error::missing(
                "list=j needs a file to write; give it as out=FILE",
            ));
        }
        parameters
            .listing
            .take_if(|_| !parameters.wants_listing && !parameters.debug);
        Ok(parameters)
    }

    fn read_file(&mut self) -> Result<(), Error> {
        let file = Source::read(PARAMETER_FILE).map_err(|error| Error::usage(error.to_string()))?;
        let lines = file.lines().map(|line| line.text.trim_ascii());
        let mut settings = lines.filter(|line| !line.is_empty() && !line.starts_with(b"*"));
        settings.try_for_each(|line| self.set(line))
    }

    fn set(&mut self, parameter: &[u8]) -> Result<(), Error> {
        let refuse = |problem: &str| {
            let shown = String::from_utf8_lossy(parameter);
            Error::usage(format!(
                "`{shown}` {problem}; `twinvm pcint --help` lists the parameters"
            ))
        };
        let unknown = || refuse("is not a parameter of pcint");
        let equals = parameter
            .iter()
            .position(|&byte| byte == b'=')
            .ok_or_else(unknown)?;
        let value = &parameter[equals + 1..];

        let optional_path = || (!value.is_empty()).then(|| path_from(value));
        let switch = || match value.to_ascii_lowercase()[..] {
            [b'j' | b'y'] => Ok(true),
            [b'n'] => Ok(false),
            _ => Err(refuse("must be J or N")),
        };
        // The defaults are far above pcint's, so a size from an old script may only raise them.
        let raise = |limit: &mut usize| {
            let size = value.iter().try_fold(0_usize, |size, &byte| {
                let digit = char::from(byte).to_digit(10)?;
                Some(size.saturating_mul(10).saturating_add(digit as usize))
            });
            *limit = size.ok_or_else(|| refuse("must be a number"))?.max(*limit);
            Ok::<_, Error>(())
        };

        match &parameter[..equals].to_ascii_lowercase()[..] {
            b"pcode" | b"prr" => self.program = path_from(value),
            b"inc" => {
                let names = value.split(|&byte| byte == b',');
                self.modules = names
                    .filter(|&name| !matches!(name, b"" | b"-"))
                    .map(path_from)
                    .collect();
            }
            b"pas" => self.pascal = optional_path(),
            b"out" => self.listing = optional_path(),
            b"list" => self.wants_listing = switch()?,
            b"debug" => self.debug = switch()?,
            b"sconst" => raise(&mut self.limits.stack)?,
            b"newheap" => raise(&mut self.limits.memory)?,
            b"files" => raise(&mut self.limits.open_files)?,
            b"string" | b"sizecmd" => raise(&mut 0)?,
            _ => return Err(unknown()),
        }
        Ok(())
    }
}
