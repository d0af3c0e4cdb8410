//! The programs, and the commands that run them.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::measure::checksum;
use crate::{Options, Result};

const PROGRAMS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/programs");
const TWINVM: &str = env!("CARGO_BIN_EXE_twinvm");

pub struct Set {
    pub name: &'static str,
    pub programs: Vec<Program>,
}

pub struct Program {
    pub name: String,
    /// The P-Code, with its Pascal and C beside it, or the SNOBOL4.
    path: PathBuf,
    pub input: Option<PathBuf>,
    /// The checksum of the right output.
    pub expected: u128,
    /// How many times as often as the others it is run, because it is short.
    pub repeats: u32,
}

impl Program {
    fn new(path: PathBuf, input: Option<&Path>) -> Result<Self> {
        // A long output is kept as its checksum, and a copy must equal its input.
        let expected = match fs::read_to_string(path.with_extension("xxh3")) {
            Ok(hex) => u128::from_str_radix(hex.trim(), 16)?,
            Err(_) => checksum(input.unwrap_or(&path.with_extension("out")), 0)?,
        };
        let name = path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        Ok(Program {
            name,
            path,
            input: input.map(Path::to_owned),
            expected,
            repeats: 1,
        })
    }
}

/// A way to run a program.
pub struct Contender {
    pub name: &'static str,
    pub is_peer: bool,
    pub command: Vec<OsString>,
    pub environment: Vec<(&'static str, OsString)>,
    /// Lines that it prints before the program's own.
    pub banner_lines: usize,
}

impl Contender {
    fn peer(name: &'static str, command: Vec<OsString>) -> Self {
        Contender {
            name,
            is_peer: true,
            command,
            environment: Vec::new(),
            banner_lines: 0,
        }
    }
}

/// A scratch directory in which programs are prepared and run.
pub struct Workshop<'a> {
    options: &'a Options,
    directory: TempDir,
}

impl<'a> Workshop<'a> {
    pub fn new(options: &'a Options) -> Result<Self> {
        let directory = tempfile::tempdir()?;
        if let Some(library) = &options.pcint_library {
            for module in [
                "paslibx.pcode",
                "paslibx.pas",
                "pasutils.pcode",
                "pasutils.pas",
            ] {
                fs::copy(library.join(module), directory.path().join(module))?;
            }
        }
        Ok(Workshop { options, directory })
    }

    pub fn directory(&self) -> &Path {
        self.directory.path()
    }

    pub fn sets(&self) -> Result<Vec<Set>> {
        let (io, lines) = (Path::new(PROGRAMS).join("io"), self.million_lines()?);
        let one_line = Program {
            repeats: 40,
            ..Program::new(io.join("one_line.sno"), None)?
        };
        let copy = |file| Program::new(io.join(file), Some(&lines)).map(|program| vec![program]);
        Ok(vec![
            Set {
                name: "pascal",
                programs: folder("pascal", "pcode")?,
            },
            Set {
                name: "pascal-io",
                programs: copy("copy_lines.pcode")?,
            },
            Set {
                name: "snobol",
                programs: folder("snobol", "sno")?,
            },
            Set {
                name: "snobol-io",
                programs: copy("copy_lines.sno")?,
            },
            Set {
                name: "snobol-start",
                programs: vec![one_line],
            },
        ])
    }

    fn million_lines(&self) -> Result<PathBuf> {
        let path = self.directory().join("lines");
        let mut file = BufWriter::new(File::create(&path)?);
        for number in 1..1_000_000 {
            writeln!(
                file,
                "line {number} of a million, {}",
                "+-".repeat(number % 20 + 1)
            )?;
        }
        writeln!(file, ".")?;
        file.flush()?;
        Ok(path)
    }

    pub fn contenders(&self, program: &Program) -> Result<Vec<Contender>> {
        let is_pascal = program
            .path
            .extension()
            .is_some_and(|extension| extension == "pcode");
        let twinvm = |engine: &'static str| Contender {
            name: engine,
            is_peer: false,
            command: vec![
                TWINVM.into(),
                if is_pascal { "run" } else { "spitbol" }.into(),
                (&program.path).into(),
            ],
            environment: vec![("TWINVM_ENGINE", engine.into())],
            banner_lines: 0,
        };
        let mut all = vec![twinvm("native")];
        all.extend(self.options.interp.then(|| twinvm("interp")));
        if is_pascal {
            let Options { cc, fpc, pcint, .. } = self.options;
            if let Some(cc) = cc {
                let flags = ["-O2", "-lm", "-o", "by_cc"];
                all.push(self.compiled("cc", cc, program, "c", &flags)?);
            }
            if let Some(fpc) = fpc {
                let flags = ["-O2", "-Mobjfpc", "-oby_fpc"];
                all.push(self.compiled("fpc", fpc, program, "pas", &flags)?);
            }
            if let Some(pcint) = pcint {
                all.push(self.pcint(pcint, program)?);
            }
        } else if let Some(sbl) = &self.options.sbl {
            all.push(Contender::peer(
                "sbl",
                vec![sbl.into(), (&program.path).into()],
            ));
        }
        Ok(all)
    }

    /// Copies one of the program's files here, and returns its name.
    fn fetch(&self, program: &Program, extension: &str) -> Result<String> {
        let name = format!("{}.{extension}", program.name);
        fs::copy(
            program.path.with_extension(extension),
            self.directory().join(&name),
        )?;
        Ok(name)
    }

    /// Builds one of the program's sources. The flags must name the executable `by_NAME`.
    fn compiled(
        &self,
        name: &'static str,
        compiler: &Path,
        program: &Program,
        extension: &str,
        flags: &[&str],
    ) -> Result<Contender> {
        let source = self.fetch(program, extension)?;
        let built = Command::new(compiler)
            .arg(&source)
            .args(flags)
            .current_dir(self.directory())
            .output()?;
        if !built.status.success() {
            let messages = [built.stdout, built.stderr].concat();
            return Err(format!(
                "{name} refused {source}:\n{}",
                String::from_utf8_lossy(&messages)
            )
            .into());
        }
        let executable = self.directory().join(format!("by_{name}"));
        Ok(Contender::peer(name, vec![executable.into()]))
    }

    fn pcint(&self, pcint: &Path, program: &Program) -> Result<Contender> {
        let (pcode, source) = (self.fetch(program, "pcode")?, self.fetch(program, "pas")?);
        let arguments =
            format!("pcode={pcode} inc=paslibx,pasutils pas={source} out=listing debug=n");
        let command = [pcint.into()]
            .into_iter()
            .chain(arguments.split(' ').map(OsString::from));
        Ok(Contender {
            banner_lines: 3,
            ..Contender::peer("pcint", command.collect())
        })
    }
}

fn folder(name: &str, extension: &str) -> Result<Vec<Program>> {
    let entries = fs::read_dir(Path::new(PROGRAMS).join(name))?;
    let mut paths = entries
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<Vec<_>>>()?;
    paths.retain(|path| path.extension().is_some_and(|own| own == extension));
    paths.sort();
    paths
        .into_iter()
        .map(|path| Program::new(path, None))
        .collect()
}
