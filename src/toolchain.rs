//! The store of users' own copies of Stanford Pascal and SPITBOL.
//!
//! Each toolchain is a directory `toolchains/NAME` with the files under their upstream names, in
//! lower case, and a text file `manifest`:
//!
//! ```text
//! format 1
//! program pascal1.pcode
//! version 2023.01
//! origin /home/user/Pascal
//! ```
//!
//! Readers ignore keys that they do not know; `format` changes only if they must not.

mod checkout;
mod git;
mod held;
mod store;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{env, fmt, fs, io};

pub(crate) use checkout::{Checkout, kept_files};
pub(crate) use held::gather;
use twinvm_runtime::{Diagnostic, Source, SourceError, StagedDirectory};

use crate::Error;
use crate::home::Home;

const MANIFEST: &str = "manifest";
const FORMAT: &str = "1";

/// The programs that twinvm runs to compile Pascal and SNOBOL4.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(target_family = "wasm"), derive(clap::ValueEnum))]
pub(crate) enum Kind {
    /// Stanford Pascal
    Pascal,
    /// Macro SPITBOL
    Spitbol,
}

impl Kind {
    pub(crate) const ALL: [Kind; 2] = [Kind::Pascal, Kind::Spitbol];

    /// The name in the store and on the command line.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Kind::Pascal => "pascal",
            Kind::Spitbol => "spitbol",
        }
    }

    pub(crate) fn upstream(self) -> &'static str {
        match self {
            Kind::Pascal => "https://github.com/StanfordPascal/Pascal",
            Kind::Spitbol => "https://github.com/spitbol/x64",
        }
    }

    fn not_added(self) -> Error {
        let url = self.upstream();
        Error::missing(format!(
            "this needs the {self} toolchain; get it with\n\
             `twinvm toolchain add {url}`"
        ))
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Kind::Pascal => "Stanford Pascal",
            Kind::Spitbol => "SPITBOL",
        })
    }
}

/// A toolchain in the store, or in memory.
#[derive(Clone, Debug)]
pub(crate) struct Toolchain {
    pub(crate) kind: Kind,
    pub(crate) version: String,
    /// The checkout or repository that it was copied from.
    pub(crate) origin: String,
    /// The compiler's P-Code, or SPITBOL's MINIMAL source. The other files lie beside it.
    pub(crate) program: PathBuf,
    held: Option<Arc<Checkout>>,
}

impl Toolchain {
    /// The toolchain, or an error that says how to add it.
    pub(crate) fn require(home: &Home, kind: Kind) -> Result<Self, Error> {
        Self::find(home, kind)?.ok_or_else(|| kind.not_added())
    }

    pub(crate) fn find(home: &Home, kind: Kind) -> Result<Option<Self>, Error> {
        if let Some(held) = home.held.iter().find(|held| held.kind == kind) {
            return Ok(Some(Self {
                kind,
                version: held.version.clone(),
                origin: held.origin.clone(),
                program: held.program.into(),
                held: Some(held.clone()),
            }));
        }
        let Some(directory) = home.toolchains().map(|store| store.join(kind.name())) else {
            return Ok(None);
        };
        let unusable = |problem: &str| {
            let message = format!("the {kind} toolchain in {} {problem}", directory.display());
            Error::from(Diagnostic::missing(message).note("`twinvm toolchain add DIR` replaces it"))
        };
        let manifest = match fs::read_to_string(directory.join(MANIFEST)) {
            Ok(manifest) => manifest,
            Err(_) if !directory.exists() => return Ok(None),
            Err(_) => return Err(unusable("has no readable manifest")),
        };
        let field = |key: &str| {
            let value = manifest
                .lines()
                .find_map(|line| line.strip_prefix(key)?.strip_prefix(' '));
            value.ok_or_else(|| unusable("has a damaged manifest"))
        };
        if field("format")? != FORMAT {
            return Err(unusable("was added by a later release of twinvm"));
        }
        let program = directory.join(field("program")?);
        if !program.is_file() {
            return Err(unusable("has lost its main file"));
        }
        let (version, origin) = (field("version")?.to_owned(), field("origin")?.to_owned());
        Ok(Some(Self {
            kind,
            version,
            origin,
            program,
            held: None,
        }))
    }

    /// Copies what is needed from a checkout or a git repository, replacing an earlier toolchain of
    /// its kind only once the copy is complete.
    pub(crate) fn add(home: &Home, place: &Path) -> Result<Self, Error> {
        let store = home
            .toolchains()
            .ok_or_else(|| Error::host("there is no home directory; set TWINVM_HOME"))?;
        let unwritable = || Error::cannot(format!("write to {}", store.display()));
        let checkout = if git::is_repository(place) {
            // Never published, so it goes when it is dropped or, after a kill, as a leftover.
            let clone = fs::create_dir_all(&store).and_then(|()| StagedDirectory::new(&store));
            let clone = clone.map_err(unwritable())?;
            git::clone(place, &clone.contents())?;
            let shown = git::shown(place);
            Checkout::recognise(&clone.contents(), &shown, shown.clone())?
        } else {
            Checkout::at(place)?
        };
        store::install(&checkout, &store).map_err(unwritable())?;
        Self::require(home, checkout.kind)
    }

    /// Deletes the store's copy, and says whether there was one.
    pub(crate) fn remove(home: &Home, kind: Kind) -> Result<bool, Error> {
        let Some(store) = home.toolchains() else {
            return Ok(false);
        };
        let failed = Error::cannot(format!("remove {}", store.join(kind.name()).display()));
        store::remove(kind, &store).map_err(failed)
    }

    /// Deletes what a killed `add` or `remove` has left in the store.
    pub(crate) fn clear_leftovers(home: &Home) {
        if let Some(store) = home.toolchains() {
            store::clear_leftovers(&store);
        }
    }

    /// Another of its files, such as `pascal.messages`.
    pub(crate) fn file(&self, name: &str) -> PathBuf {
        self.program.with_file_name(name)
    }

    /// Whether its files are in memory, so that only [`read`](Self::read) can reach them.
    pub(crate) fn is_held(&self) -> bool {
        self.held.is_some()
    }

    /// The text of one of its files.
    pub(crate) fn read(&self, path: &Path) -> Result<Source, SourceError> {
        let Some(held) = &self.held else {
            return Source::read(path);
        };
        let name = path.display().to_string();
        match held.file(&name) {
            Some(text) => Ok(Source::generated(name, text)),
            None => Err(SourceError::Unreadable {
                name,
                cause: io::ErrorKind::NotFound.into(),
            }),
        }
    }

    /// One of the Pascal toolchain's P-Code modules: `paslibx`, `passcan` or `pasutils`.
    pub(crate) fn module(&self, stem: &str) -> PathBuf {
        self.file(stem)
            .with_extension(self.program.extension().unwrap_or_default())
    }
}

/// SPITBOL's MINIMAL source: `TWINVM_SPITBOL`, or else the toolchain's. Its conditional symbols,
/// if it keeps them apart, are in the `.cnd` file beside it.
pub(crate) fn spitbol_source(home: &Home) -> Result<PathBuf, Error> {
    match env::var_os("TWINVM_SPITBOL").filter(|path| !path.is_empty()) {
        Some(path) => Ok(path.into()),
        None => Ok(Toolchain::require(home, Kind::Spitbol)?.program),
    }
}
