//! Arguments that several subcommands share.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{OsStringValueParser, PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueHint};
use twinvm_inspect::Level;
use twinvm_runtime::{Binding, Files, os};

pub(super) use super::piped::load;
use super::report;
use crate::machine::start_timer;
use crate::{Dialect, Engine, Error, Language, Loader, Machine, OperandOrder, Program, SplDialect};

/// A program's files, and how to read them.
#[derive(Args, Debug, Default)]
pub(super) struct Input {
    /// The program, then any modules
    #[arg(value_name = "FILE", required = true, value_hint = ValueHint::FilePath)]
    pub(super) files: Vec<PathBuf>,

    #[command(flatten)]
    pub(super) reading: Reading,
}

impl Input {
    /// Loads the program and shows its warnings.
    pub(super) fn load(&self) -> Result<Program, Error> {
        self.load_with(&self.reading.loader())
    }

    pub(super) fn load_with(&self, loader: &Loader) -> Result<Program, Error> {
        load(loader, &self.files).inspect(|program| report::diagnostics(&program.0.warnings))
    }
}

/// The terms in which a run is shown.
#[derive(Args, Debug, Default)]
pub(super) struct Speaking {
    /// Speak of the program as it is written, or of the machine that runs it
    #[arg(long, default_value = "source", ignore_case = true, value_parser = choice(LEVELS))]
    pub(super) level: Level,
}

#[derive(Args, Debug, Default)]
pub(super) struct Reading {
    /// The engine
    ///
    /// `auto`, the default, is native code where that can run.
    #[arg(long, env = ENGINE_VARIABLE, hide_env_values = true, ignore_case = true, value_parser = engines())]
    engine: Option<EngineChoice>,

    /// The language
    #[arg(long, help_heading = READING, ignore_case = true, value_parser = choice(LANGUAGES))]
    lang: Option<Language>,

    /// The dialect
    ///
    /// 1979, 1982 and 2023 are P-Code's; 1969 and 1974 are SPL's.
    #[arg(long, help_heading = READING, ignore_case = true, value_parser = choice(DIALECTS))]
    dialect: Option<AnyDialect>,

    /// MINIMAL's order
    ///
    /// Which operand of a move comes first.
    #[arg(long, value_name = "ORDER", help_heading = READING, ignore_case = true, value_parser = orders())]
    operand_order: Option<OperandOrder>,

    /// Define a MINIMAL conditional symbol, such as .cnra
    #[arg(long, value_name = "SYMBOL", help_heading = READING, value_delimiter = ',')]
    define: Vec<String>,

    /// Leave a MINIMAL conditional symbol undefined
    #[arg(long, value_name = "SYMBOL", help_heading = READING, value_delimiter = ',')]
    undefine: Vec<String>,
}

/// Whether the environment leaves every option at its default.
pub(super) fn are_unset_in_environment() -> bool {
    std::env::var_os(ENGINE_VARIABLE).is_none()
}

pub(super) const ENGINE_VARIABLE: &str = "TWINVM_ENGINE";

const READING: &str = "Reading the program, where its extension and text are not enough";

/// An empty `TWINVM_ENGINE` chooses nothing.
pub(super) type EngineChoice = Option<Engine>;

impl Reading {
    pub(super) fn engine(&self) -> Option<Engine> {
        self.engine.flatten()
    }

    /// For looking at code without running it, where a module may lack a main program.
    pub(super) fn loader_of_parts(&self) -> Loader {
        let mut loader = self.loader();
        loader.pcode.main_is_optional = true;
        loader
    }

    pub(super) fn loader(&self) -> Loader {
        let mut loader = Loader::new();
        loader.language = self.lang;
        loader.engine = self.engine();
        if let Some(dialect) = self.dialect {
            dialect.apply(&mut loader);
        }
        loader.minimal.order = self.operand_order;
        loader.minimal.define.clone_from(&self.define);
        loader.minimal.undefine.clone_from(&self.undefine);
        loader
    }
}

/// Where a guest's files are.
#[derive(Args, Debug, Default)]
pub(super) struct Bindings {
    /// Bind a guest file, such as PRD=data.txt; `-` is the standard stream
    #[arg(long = "file", value_name = "NAME=PATH", value_parser = OsStringValueParser::new().try_map(binding))]
    bindings: Vec<(String, Binding)>,
}

impl Bindings {
    pub(super) fn apply(&self, files: &mut Files) {
        self.bindings
            .iter()
            .for_each(|(name, binding)| files.bind(name, binding.clone()));
    }
}

/// What a running guest is given and denied.
#[derive(Args, Debug, Default)]
pub(super) struct Surroundings {
    #[command(flatten)]
    bindings: Bindings,

    /// Deny the shell, pipes, load(), the environment and unbound files
    #[arg(long)]
    sandbox: bool,

    /// Limit the guest's heap, in bytes or with k, m or g [default: 2g]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_memory: Option<usize>,

    /// Arguments for the program
    #[arg(last = true)]
    pub(super) args: Vec<OsString>,
}

impl Surroundings {
    pub(super) fn loader(&self, input: &Input) -> Loader {
        let loader = input.reading.loader();
        if self.sandbox {
            loader.sandbox()
        } else {
            loader
        }
    }

    /// Loads the program and shows its warnings. `None` if the time is up first.
    pub(super) fn load_within(
        &self,
        input: &Input,
        timeout: Option<Duration>,
    ) -> Result<Option<Program>, Error> {
        let loader = self.loader(input);
        loader.stop.enforce();
        let _deadline = start_timer(&loader.stop, timeout)?;
        let loaded = input.load_with(&loader);
        loader.stop.check().ok().map(|()| loaded).transpose()
    }

    pub(super) fn machine(&self, program: &Program) -> Machine {
        let mut machine = Machine::new(program).args(&self.args);
        machine.colours = report::stderr_is_coloured;
        self.bindings.apply(&mut machine.system.files);
        if let Some(bytes) = self.max_memory {
            machine = machine.max_memory(bytes);
        }
        if self.sandbox {
            machine.sandbox()
        } else {
            machine
        }
    }
}

/// A fixed set of words, each with other spellings that help does not show, and its meaning.
pub(super) type Choices<T> = &'static [(&'static str, &'static [&'static str], T)];

/// The meaning of the word that a setting has been given, if it has been given one.
pub(super) fn chosen<T: Copy>(
    setting: &str,
    given: Option<&str>,
    words: Choices<T>,
) -> Result<Option<T>, Error> {
    let meaning = |given| {
        find(words, given).ok_or_else(|| {
            let known = Vec::from_iter(words.iter().map(|(word, ..)| *word)).join(", ");
            Error::usage(format!("`{setting}` is one of {known}, not `{given}`"))
        })
    };
    given.map(meaning).transpose()
}

fn find<T: Copy>(words: Choices<T>, given: &str) -> Option<T> {
    words.iter().find_map(|(word, others, value)| {
        let mut spellings = others.iter().chain([word]);
        spellings
            .any(|known| known.eq_ignore_ascii_case(given))
            .then_some(*value)
    })
}

pub(super) fn choice<T: Copy + Send + Sync>(words: Choices<T>) -> impl TypedValueParser<Value = T> {
    let possible = words
        .iter()
        .map(|&(word, others, _)| PossibleValue::new(word).aliases(others));
    PossibleValuesParser::new(possible)
        .try_map(move |given| find(words, &given).ok_or("no such value"))
}

pub(super) fn engines() -> impl TypedValueParser<Value = EngineChoice> {
    choice(&[
        ("auto", &[""], None),
        ("native", &[], Some(Engine::Native)),
        ("interp", &[], Some(Engine::Interp)),
    ])
}

pub(super) const LEVELS: Choices<Level> = &[
    ("source", &[], Level::Source),
    ("machine", &[], Level::Machine),
];

pub(super) const LANGUAGES: Choices<Language> = &[
    ("pcode", &["p-code", "prr"], Language::PCode),
    ("pascal", &["pas"], Language::Pascal),
    ("minimal", &["min"], Language::Minimal),
    ("snobol", &["snobol4", "spitbol", "sno"], Language::Snobol),
    ("spl", &["splm"], Language::Spl),
];

/// A dialect of one of the languages that have them.
#[derive(Clone, Copy, Debug)]
pub(super) enum AnyDialect {
    PCode(Dialect),
    Spl(SplDialect),
}

impl AnyDialect {
    pub(super) fn apply(self, loader: &mut Loader) {
        match self {
            AnyDialect::PCode(dialect) => loader.pcode.dialect = Some(dialect),
            AnyDialect::Spl(dialect) => loader.choose_spl_dialect(dialect),
        }
    }
}

pub(super) const DIALECTS: Choices<AnyDialect> = &[
    (
        "1979",
        &["1978", "pail4", "pail-4"],
        AnyDialect::PCode(Dialect::Pail4),
    ),
    ("1982", &["mcgill"], AnyDialect::PCode(Dialect::McGill)),
    (
        "2023",
        &["2019", "2018", "2016", "modern"],
        AnyDialect::PCode(Dialect::Modern),
    ),
    ("1969", &[], AnyDialect::Spl(SplDialect::Of1969)),
    ("1974", &[], AnyDialect::Spl(SplDialect::Of1974)),
];

fn orders() -> impl TypedValueParser<Value = OperandOrder> {
    choice(&[
        (
            "destination-first",
            &["dest-first", "destination"],
            OperandOrder::DestinationFirst,
        ),
        ("source-first", &["source"], OperandOrder::SourceFirst),
    ])
}

fn binding(argument: OsString) -> Result<(String, Binding), &'static str> {
    let mut parts = argument.as_encoded_bytes().splitn(2, |&byte| byte == b'=');
    match (parts.next(), parts.next()) {
        (Some(name @ [_, ..]), Some(path @ [_, ..])) => {
            let name = String::from_utf8_lossy(name).into_owned();
            Ok((name, Binding::parse(os::string_from(path))))
        }
        _ => Err("expected NAME=PATH, such as PRD=data.txt"),
    }
}

fn size(argument: &str) -> Result<usize, &'static str> {
    let digits = argument.trim_end_matches(char::is_alphabetic);
    let unit = match argument[digits.len()..].to_ascii_lowercase().as_str() {
        "" => Some(1),
        "k" => Some(1 << 10),
        "m" => Some(1 << 20),
        "g" => Some(1 << 30),
        _ => None,
    };
    let size = unit
        .zip(digits.parse().ok())
        .map(|(unit, count)| usize::saturating_mul(unit, count));
    size.ok_or("expected a size such as 500000, 64m or 1g")
}

pub(super) fn seconds(argument: &str) -> Result<Duration, &'static str> {
    let seconds = argument.parse().ok().filter(|&seconds: &f64| seconds > 0.0);
    let duration = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or("expected a number of seconds above zero, such as 10 or 0.5")
}
