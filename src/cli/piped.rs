//! A program that comes on standard input.

use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use twinvm_runtime::{DirectStream, FileId, Limits};

use crate::{Error, Language, Loader, Program};

/// Loads a program from its files, where `-` is standard input.
pub(super) fn load(loader: &Loader, files: &[PathBuf]) -> Result<Program, Error> {
    if !files.iter().any(|file| file == Path::new("-")) {
        return loader.load(files);
    }
    if files.len() > 1 {
        return Err(Error::usage(
            "a program on standard input can have no other files\n\
             arguments for the program go after `--`",
        ));
    }
    let language = loader.known_language(&files[0]).ok_or_else(|| {
        Error::usage("cannot tell the language of standard input\nname it, as in `--lang snobol`")
    })?;
    let text = read(language).map_err(Error::cannot("read standard input"))?;
    loader.load_bytes("<stdin>", text)
}

/// A SNOBOL4 program's data may follow its END statement, so nothing beyond that is taken.
fn read(language: Language) -> io::Result<Vec<u8>> {
    let mut input = DirectStream::standard(FileId::STDIN).take(Limits::SOURCE_SIZE as u64 + 1);
    let mut text = Vec::new();
    if language != Language::Snobol {
        return input.read_to_end(&mut text).map(|_| text);
    }
    let mut input = BufReader::with_capacity(1, input);
    loop {
        let start = text.len();
        input.read_until(b'\n', &mut text)?;
        let label = text[start..]
            .split(|byte| b" \t;\r\n".contains(byte))
            .next();
        if start == text.len() || label.is_some_and(|label| label.eq_ignore_ascii_case(b"end")) {
            return Ok(text);
        }
    }
}
