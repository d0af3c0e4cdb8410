//! Where twinvm keeps things between runs.

use std::env;
use std::path::PathBuf;
use std::sync::Arc;

use twinvm_runtime::Cache;

use crate::toolchain::Checkout;

/// The directories of the toolchain store and the cache. A user may have neither.
#[derive(Clone, Debug, Default)]
pub(crate) struct Home {
    data: Option<PathBuf>,
    cache: Option<PathBuf>,
    /// The toolchains that are in memory instead.
    pub(crate) held: Vec<Arc<Checkout>>,
}

impl Home {
    /// `TWINVM_HOME`, or else the user's data and cache directories.
    pub(crate) fn from_environment() -> Self {
        match env::var_os("TWINVM_HOME").filter(|home| !home.is_empty()) {
            Some(home) => Self::at(home.into()),
            None => Self {
                data: dirs::data_dir().map(|data| data.join("twinvm")),
                cache: dirs::cache_dir().map(|cache| cache.join("twinvm")),
                held: Vec::new(),
            },
        }
    }

    pub(crate) fn at(directory: PathBuf) -> Self {
        Self {
            cache: Some(directory.join("cache")),
            data: Some(directory),
            held: Vec::new(),
        }
    }

    /// One that has nothing on a disk.
    pub(crate) fn holding(held: Vec<Arc<Checkout>>) -> Self {
        Self {
            held,
            ..Self::default()
        }
    }

    pub(crate) fn toolchains(&self) -> Option<PathBuf> {
        self.data.as_ref().map(|data| data.join("toolchains"))
    }

    /// A file beside the toolchains, such as that of past commands, if its directory can be made.
    pub(crate) fn own_file(&self, name: &str) -> Option<PathBuf> {
        let data = self
            .data
            .as_ref()
            .filter(|data| std::fs::create_dir_all(data).is_ok())?;
        Some(data.join(name))
    }

    pub(crate) fn cache(&self) -> Cache {
        self.cache
            .clone()
            .map(Cache::in_directory)
            .unwrap_or_default()
    }
}
