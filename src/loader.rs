//! From files to a [`Program`].

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use twinvm_minimal as minimal;
use twinvm_pcode as pcode;
use twinvm_runtime::{Cache, Diagnostics, Source, SourceError, Stop};
use twinvm_stdproc::osint::SaveFile;

use crate::home::Home;
use crate::host::{self, Abort, Guest, Operand, OperandKind};
use crate::pascal::{Compilation, Purpose};
use crate::program::{Executable, Loaded};
use crate::snobol::Snobol;
use crate::{Dialect, Engine, Error, Language, OperandOrder, Program, SplDialect, pascal};

/// Reads, compiles, links and verifies programs.
///
/// ```no_run
/// use twinvm::Loader;
///
/// let program = Loader::new().load(["main.pas", "module.pas"])?;
/// # Ok::<(), twinvm::Error>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct Loader {
    pub(crate) language: Option<Language>,
    pub(crate) pcode: pcode::Options,
    pub(crate) minimal: minimal::Options,
    pub(crate) spl: twinvm_spl::Options,
    has_spl_dialect: bool,
    /// The engine that runs the Pascal compiler, and the means of stopping it.
    pub(crate) engine: Option<Engine>,
    pub(crate) stop: Stop,
    /// Whether to warn of Pascal declarations that nothing uses.
    pub(crate) warns_of_unused: bool,
    pub(crate) home: Home,
}

impl Loader {
    /// A loader that works everything out from the files, and uses the user's toolchains.
    pub fn new() -> Self {
        Self {
            language: None,
            pcode: pcode::Options::default(),
            minimal: minimal::Options::default(),
            spl: twinvm_spl::Options::default(),
            has_spl_dialect: false,
            engine: None,
            stop: Stop::default(),
            warns_of_unused: false,
            home: Home::from_environment(),
        }
    }

    /// Takes every file to be in this language, whatever its extension.
    pub fn language(mut self, language: Language) -> Self {
        self.language = Some(language);
        self
    }

    /// Takes P-Code to be of this dialect.
    pub fn dialect(mut self, dialect: Dialect) -> Self {
        self.pcode.dialect = Some(dialect);
        self
    }

    /// Takes SPL to be of this dialect. A file is then SPL if it is named `.spl`, or has no
    /// extension that says otherwise.
    pub fn spl_dialect(mut self, dialect: SplDialect) -> Self {
        self.choose_spl_dialect(dialect);
        self
    }

    pub(crate) fn choose_spl_dialect(&mut self, dialect: SplDialect) {
        (self.spl.dialect, self.has_spl_dialect) = (dialect, true);
    }

    /// Takes MINIMAL's operands to be in this order.
    pub fn operand_order(mut self, order: OperandOrder) -> Self {
        self.minimal.order = Some(order);
        self
    }

    /// Defines one of MINIMAL's conditional symbols, whatever the source says.
    pub fn define(mut self, symbol: &str) -> Self {
        self.minimal.define.push(symbol.to_owned());
        self
    }

    /// Leaves one of MINIMAL's conditional symbols undefined, whatever the source says.
    pub fn undefine(mut self, symbol: &str) -> Self {
        self.minimal.undefine.push(symbol.to_owned());
        self
    }

    /// Keeps toolchains and the cache in this directory, as `TWINVM_HOME` does.
    pub fn home(mut self, directory: impl Into<PathBuf>) -> Self {
        self.home = Home::at(directory.into());
        self
    }

    /// For programs that are not trusted: P-Code may include only its own continuation files.
    /// See also [`Machine::sandbox`](crate::Machine::sandbox).
    pub fn sandbox(mut self) -> Self {
        self.pcode.confine_includes = true;
        self
    }

    /// Adds a standard procedure for P-Code's `CSP name`. It pops `takes`, deepest first, and
    /// pushes `result`. It wins over a built-in procedure of the same name.
    ///
    /// ```
    /// use twinvm::host::OperandKind::Integer;
    /// use twinvm::{Loader, Machine, Outcome};
    ///
    /// let program = Loader::new()
    ///     .standard_procedure("MAX", &[Integer, Integer], Some(Integer), |operands, _guest| {
    ///         Ok(operands[0].integer().max(operands[1].integer()).into())
    ///     })
    ///     .load_bytes("max.pcode", "
    ///  BGN MAX
    /// $PASMAIN ENT P,1,L1 $PASMAIN,TFFFF,2,0,,,120
    ///  LDC I,7
    ///  LDC I,42
    ///  CSP MAX
    ///  CSP XIT
    ///  RET P
    /// L1 DEF I,400
    ///  STP")?;
    /// assert_eq!(Machine::new(&program).run()?, Outcome::Exit(42));
    /// # Ok::<(), twinvm::Error>(())
    /// ```
    pub fn standard_procedure(
        mut self,
        name: &str,
        takes: &[OperandKind],
        result: Option<OperandKind>,
        body: impl Fn(&[Operand], &mut Guest<'_>) -> Result<Operand, Abort> + Send + Sync + 'static,
    ) -> Self {
        host::add_procedure(&mut self.pcode.procedures, name, takes, result, body);
        self
    }

    /// Sets what Pascal's `trap(code, variable)` calls, with the code and the variable's address.
    pub fn on_trap(
        mut self,
        handler: impl Fn(i32, u32, &mut Guest<'_>) -> Result<(), Abort> + Send + Sync + 'static,
    ) -> Self {
        host::set_trap_handler(&mut self.pcode.procedures, handler);
        self
    }

    /// Loads a program. After P-Code or Pascal, further files are modules in either language;
    /// after SNOBOL4 or SPL, they continue its text.
    pub fn load(
        &self,
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Result<Program, Error> {
        let files: Vec<_> = paths
            .into_iter()
            .map(|path| path.as_ref().to_owned())
            .collect();
        let language = self.program_language(&files)?;
        let is_save_file = language == Language::Snobol && SaveFile::is_at(&files[0]);
        let texts = if is_save_file { &[] } else { &files[..] };
        let sources = gather(
            texts
                .iter()
                .map(|path| Ok(Source::read_until(path, &self.stop)?)),
        )?;
        self.build(language, files, sources, Vec::new())
    }

    /// Loads a file's contents from memory. The name gives the language, and appears in messages.
    pub fn load_bytes(&self, name: &str, bytes: impl Into<Vec<u8>>) -> Result<Program, Error> {
        let language = self.named_language(name)?;
        let sources = vec![Source::new(name, bytes)?];
        self.build(language, vec![name.into()], sources, Vec::new())
    }

    pub(crate) fn named_language(&self, name: &str) -> Result<Language, Error> {
        (self.known_language(Path::new(name))).ok_or_else(|| unknown_language(name))
    }

    /// The surviving sources of SPL have no extension, and `.spl` is otherwise SPITBOL's.
    pub(crate) fn known_language(&self, path: &Path) -> Option<Language> {
        let is_named_spl = path
            .extension()
            .is_some_and(|it| it.eq_ignore_ascii_case("spl"));
        self.language.or(match Language::of(path) {
            known if self.has_spl_dialect && (known.is_none() || is_named_spl) => {
                Some(Language::Spl)
            }
            known => known,
        })
    }

    pub(crate) fn file_language(&self, path: &Path) -> Result<Language, Error> {
        self.known_language(path)
            .ok_or_else(|| match path.metadata() {
                Ok(found) if !found.is_dir() => unknown_language(path.display()),
                Ok(_) => Error::missing(format!("{} is a directory", path.display())),
                Err(cause) => SourceError::Unreadable {
                    name: path.display().to_string(),
                    cause,
                }
                .into(),
            })
    }

    /// The first file's language, if the others can go with it.
    fn program_language(&self, files: &[PathBuf]) -> Result<Language, Error> {
        let (main, others) = files
            .split_first()
            .ok_or_else(|| Error::usage("no file was named"))?;
        let language = self.file_language(main)?;
        let fits = |other: &&PathBuf| match language {
            Language::Snobol => true,
            Language::Minimal => false,
            Language::Spl => self.known_language(other) == Some(Language::Spl),
            Language::PCode | Language::Pascal => self
                .known_language(other)
                .is_some_and(Language::links_as_pcode),
        };
        match others.iter().find(|other| !fits(other)) {
            None => Ok(language),
            Some(other) => Err(Error::usage(format!(
                "{} cannot be a module of a {language} program\n\
                 arguments for the program go after `--`, and its files are bound with `--file`",
                other.display()
            ))),
        }
    }

    pub(crate) fn build(
        &self,
        language: Language,
        files: Vec<PathBuf>,
        sources: Vec<Source>,
        companions: Vec<Source>,
    ) -> Result<Program, Error> {
        let mut warnings = Diagnostics::new();
        let code = match language {
            Language::PCode | Language::Pascal => {
                let modules = gather(
                    sources
                        .iter()
                        .map(|source| self.lower(source, &mut warnings)),
                )?;
                let compiled = sources.iter().zip(&modules);
                let compiled: Vec<_> = compiled
                    .filter(|(source, module)| source.name() != module.name())
                    .collect();
                let relocate = |found| pascal::relocate(found, &compiled, &warnings);
                let program =
                    pcode::Program::load_cached(&modules, &self.pcode, &self.home.cache())
                        .map_err(relocate)?;
                let found = relocate(program.warnings().clone());
                warnings.extend(found);
                Executable::PCode(Arc::new(program))
            }
            Language::Minimal | Language::Spl => {
                let text = match language {
                    Language::Spl => self.compile_spl(&sources, &mut warnings)?,
                    _ => sources[0].clone(),
                };
                let program = match Cache::is_worth_keeping(text.text().len()) {
                    true => {
                        minimal::Program::load_cached(&text, &self.minimal, &self.home.cache())?
                    }
                    false => minimal::Program::load(&text, &self.minimal)?,
                };
                warnings.extend(program.warnings().clone());
                Executable::Minimal(Arc::new(program), self.minimal.clone())
            }
            Language::Snobol => {
                Executable::Snobol(Snobol::load(&files, &self.minimal, &self.home)?)
            }
        };
        Ok(Program(Arc::new(Loaded {
            language,
            code,
            files,
            sources,
            companions,
            home: self.home.clone(),
            spl: self.spl,
            warnings,
        })))
    }

    /// Compiles Pascal to P-Code and SPL to MINIMAL. Anything else is returned as it is.
    pub(crate) fn lower(
        &self,
        source: &Source,
        warnings: &mut Diagnostics,
    ) -> Result<Source, Error> {
        match self.file_language(Path::new(source.name()))? {
            Language::Pascal => {
                let compilation = self.compile_pascal(source, Purpose::Code)?;
                warnings.extend(compilation.warnings(source, self.warns_of_unused));
                Ok(compilation.into_pcode(source))
            }
            Language::Spl => self.compile_spl(std::slice::from_ref(source), warnings),
            Language::PCode | Language::Minimal | Language::Snobol => Ok(source.clone()),
        }
    }

    fn compile_spl(&self, sources: &[Source], warnings: &mut Diagnostics) -> Result<Source, Error> {
        let (text, found) = twinvm_spl::compile_files(sources, self.spl)?;
        warnings.extend(found);
        let name = Path::new(sources[0].name()).with_extension("min");
        Ok(Source::generated(name.to_string_lossy(), text))
    }

    pub(crate) fn compile_pascal(
        &self,
        source: &Source,
        purpose: Purpose,
    ) -> Result<Compilation, Error> {
        Compilation::of(source, purpose, &self.home, self.engine, &self.stop)
    }
}

impl Default for Loader {
    fn default() -> Self {
        Self::new()
    }
}

fn unknown_language(name: impl Display) -> Error {
    let known = Language::known_extensions();
    Error::usage(format!(
        "cannot tell the language of {name}\nname it with `--lang`, or use one of {known}\n\
         for the surviving sources of SPL, say `--dialect 1974`"
    ))
}

/// Every file's result, or the errors of all of them.
fn gather(results: impl Iterator<Item = Result<Source, Error>>) -> Result<Vec<Source>, Error> {
    let (mut sources, mut failure) = (Vec::new(), None::<Error>);
    for result in results {
        match (result, &mut failure) {
            (Ok(source), _) => sources.push(source),
            (Err(error), Some(earlier)) => earlier.absorb(error),
            (Err(error), None) => failure = Some(error),
        }
    }
    failure.map_or(Ok(sources), Err)
}
