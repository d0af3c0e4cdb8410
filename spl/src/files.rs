//! The files of a program, joined into the one text that the passes read.

mod outline;

use twinvm_runtime::Source;
use twinvm_stdproc::spl::Dialect;

pub use self::outline::programs;

/// One file, and where it starts in the whole.
#[derive(Clone, Debug)]
pub struct Part {
    pub source: Source,
    pub offset: u32,
    /// The number of lines before it.
    pub lines_before: u32,
}

pub struct Files {
    whole: Source,
    parts: Vec<Part>,
}

impl Files {
    /// Joins files so that each comes after those whose COMMON blocks it includes.
    pub fn arrange(sources: &[Source], dialect: Dialect) -> Self {
        Self::join(&outline::in_order(sources, dialect))
    }

    pub fn join(sources: &[Source]) -> Self {
        let (mut parts, mut text, mut lines_before) = (Vec::new(), Vec::new(), 0);
        for source in sources.iter().map(Source::without_sequence_numbers) {
            let (offset, lines) = (text.len() as u32, source.lines().count() as u32);
            text.extend(source.text());
            parts.push(Part {
                source,
                offset,
                lines_before,
            });
            lines_before += lines;
        }
        let whole = Source::generated(sources.first().map_or("", Source::name), text);
        Files { whole, parts }
    }

    pub fn whole(&self) -> &Source {
        &self.whole
    }

    pub fn parts(&self) -> &[Part] {
        &self.parts
    }
}

/// The file that has a line of the whole, and the line's number in it.
pub fn locate(parts: &[Part], line: u32) -> Option<(&Source, u32)> {
    let part = parts.iter().rfind(|part| part.lines_before < line)?;
    Some((&part.source, line - part.lines_before))
}
