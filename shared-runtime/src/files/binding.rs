//! Where a guest's file name leads.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::{env, fmt};

use super::Files;

/// What stands behind a guest's file name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Binding {
    /// A file of the host.
    Path(PathBuf),
    /// Standard input if the guest reads it, standard output if it writes.
    Standard,
    /// A file in memory.
    Buffer(Buffer),
}

impl Binding {
    /// Reads the value of `--file` or `DD_NAME`, in which `-` and pcint's `*stdin*` and
    /// `*stdout*` mean the standard stream.
    pub fn parse(value: impl Into<OsString>) -> Self {
        let value = value.into();
        if ["-", "*stdin*", "*stdout*"]
            .iter()
            .any(|word| value.eq_ignore_ascii_case(word))
        {
            Self::Standard
        } else {
            Self::Path(value.into())
        }
    }
}

impl From<Buffer> for Binding {
    fn from(buffer: Buffer) -> Self {
        Self::Buffer(buffer)
    }
}

impl From<PathBuf> for Binding {
    fn from(path: PathBuf) -> Self {
        Self::Path(path)
    }
}

/// A file in memory. Clones share the contents, so keep one to see what the guest wrote.
#[derive(Clone)]
pub struct Buffer(Arc<LazyLock<Contents, Box<dyn FnOnce() -> Contents + Send>>>);

type Contents = Mutex<Vec<u8>>;

/// A file in memory that gets its contents from `fill` when they are first needed.
pub fn deferred_buffer(fill: impl FnOnce() -> Vec<u8> + Send + 'static) -> Buffer {
    Buffer(Arc::new(LazyLock::new(Box::new(|| Mutex::new(fill())))))
}

impl Default for Buffer {
    fn default() -> Self {
        Self::new([])
    }
}

impl Buffer {
    /// A file that holds these bytes. [`Buffer::default`] is an empty one.
    pub fn new(contents: impl Into<Vec<u8>>) -> Self {
        let contents = contents.into();
        deferred_buffer(|| contents)
    }

    /// The number of bytes in it.
    pub fn len(&self) -> usize {
        self.lock().len()
    }

    /// Whether it holds nothing.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// A copy of the contents.
    pub fn contents(&self) -> Vec<u8> {
        self.lock().clone()
    }

    /// The contents as text, with U+FFFD for anything that is not UTF-8.
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.lock()).into_owned()
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, Vec<u8>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for Buffer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Buffer({} bytes)", self.lock().len())
    }
}

impl Files {
    /// Binds a guest's file name, in either letter case. This wins over `DD_NAME`.
    pub fn bind(&mut self, name: &str, binding: impl Into<Binding>) {
        self.bindings
            .insert(name.to_ascii_uppercase(), binding.into());
    }

    /// What [`bind`](Self::bind) or, outside the sandbox, `DD_NAME` says about a name.
    pub fn binding(&self, name: &str) -> Option<Binding> {
        let name = name.to_ascii_uppercase();
        let from_environment = || {
            let value = env::var_os(format!("DD_{name}"))?;
            (!self.sandboxed && !value.is_empty()).then(|| Binding::parse(value))
        };
        self.bindings.get(&name).cloned().or_else(from_environment)
    }
}
