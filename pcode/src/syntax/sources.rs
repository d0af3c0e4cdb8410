//! The files of a program, with those that they include.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use twinvm_runtime::{Diagnostic, Limits, Source, printable};

pub(super) const INCLUDE: &[u8] = b"%INCLUDE";

/// The files of a program.
#[derive(Default)]
pub(crate) struct Sources {
    pub(crate) files: Vec<Source>,
    /// The files that were named, rather than included.
    pub(crate) roots: Vec<u32>,
    /// The file that each `%INCLUDE` line stands for, by the line's file and offset.
    pub(super) includes: FxHashMap<(u32, usize), u32>,
    bytes: usize,
}

impl Sources {
    /// Reads everything that `roots` include. If `confined`, that is only their own parts.
    pub(crate) fn gather(roots: &[Source], confined: bool) -> Result<Sources, Diagnostic> {
        let mut sources = Sources::default();
        for root in roots {
            sources.bytes = 0;
            let index = sources.add(root, confined, 0)?;
            sources.roots.push(index);
        }
        Ok(sources)
    }

    fn add(&mut self, source: &Source, confined: bool, depth: usize) -> Result<u32, Diagnostic> {
        let source = source.without_sequence_numbers();
        let index = self.files.len() as u32;
        self.files.push(source.clone());
        let text = source.text();
        self.bytes += text.len();

        let starts_line = |&at: &usize| at == 0 || text[at - 1] == b'\n';
        for at in memchr::memmem::find_iter(text, INCLUDE).filter(starts_line) {
            let line = first_line(&text[at..]);
            let refuse = |message: String| Diagnostic::error(message).at_slice(&source, line);
            if depth == Limits::INCLUDE_DEPTH {
                let message = format!("includes are nested more than {depth} deep");
                return Err(refuse(message).note("does a file include itself?"));
            } else if self.includes.len() == Limits::INCLUDES {
                return Err(refuse(format!("more than {} includes", Limits::INCLUDES)));
            }
            let name = printable(line[INCLUDE.len()..].trim_ascii());
            let path = locate(&source, &name, confined).map_err(refuse)?;
            let included =
                Source::read(path).map_err(|e| Diagnostic::from(e).at_slice(&source, line))?;
            if self.bytes + included.text().len() > Limits::SOURCE_SIZE {
                let limit = Limits::SOURCE_SIZE >> 20;
                return Err(refuse(format!(
                    "with its includes, the program is over {limit} MiB"
                )));
            }
            let included = self.add(&included, confined, depth + 1)?;
            self.includes.insert((index, at), included);
        }
        Ok(index)
    }
}

/// `%INCLUDE pcode1` in `x.pcode` means `x.pcode1`. Any other name is a file's.
fn locate(including: &Source, name: &str, confined: bool) -> Result<PathBuf, String> {
    let is_extension = name.bytes().all(|byte| byte.is_ascii_alphanumeric());
    let path = match including.path() {
        _ if name.is_empty() => return Err("`%INCLUDE` needs a name".into()),
        None => return Err("only a program that was read from a file can include others".into()),
        Some(path) => path,
    };
    let included = if is_extension {
        let candidates = [name.to_owned(), name.to_uppercase(), name.to_lowercase()];
        let mut candidates = candidates.iter().map(|name| path.with_extension(name));
        let found = candidates.find(|path| path.exists());
        found.unwrap_or_else(|| path.with_extension(name))
    } else {
        path.with_file_name(name)
    };
    if confined && !(is_part_name(name) && stays_with(&included, path)) {
        return Err(
            "the sandbox allows only includes of the program's own parts, such as `pcode1`".into(),
        );
    }
    Ok(included)
}

/// Whether this is a P-Code extension and a number, as the compiler names a program's parts.
fn is_part_name(name: &str) -> bool {
    let extension = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
    extension != name && ["pcode", "prr"].contains(&&*extension.to_ascii_lowercase())
}

/// A part may be a symbolic link only to the like-named part of the program's real file.
fn stays_with(part: &Path, program: &Path) -> bool {
    let extension = part.extension().unwrap_or_default();
    let real = part.canonicalize().ok().zip(program.canonicalize().ok());
    !part.is_symlink()
        || real.is_some_and(|(part, program)| part == program.with_extension(extension))
}

pub(super) fn first_line(text: &[u8]) -> &[u8] {
    text[..memchr::memchr(b'\n', text).unwrap_or(text.len())].trim_ascii_end()
}
