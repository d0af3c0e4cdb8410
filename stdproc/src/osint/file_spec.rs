//! The third argument of `input` and `output`: a file name or a command, then options.
//!
//! ```text
//! notes.txt[-a -l72]      my notes.txt -a -l72      !*sort -r*[-r512]      [-f2]
//! ```

use super::channels::Framing;
use super::command_line::take_number;

/// More than any path can hold.
const MOST_BLANKS: usize = 4096;

/// What a specification names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Target {
    /// Nothing: the channel's open file, or whatever is bound to its name.
    Channel,
    Path(Vec<u8>),
    /// A name that the file layer binds. No specification spells this; a channel's name leads to it.
    Bound(String),
    /// A shell command, joined by a pipe.
    Command(Vec<u8>),
    /// An inherited file descriptor (`-f`).
    Descriptor(i32),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct FileSpec {
    pub target: Target,
    /// Whether there was any option at all.
    pub has_options: bool,
    pub framing: Option<Framing>,
    /// `-m` and `-n`. The second is 0 for none.
    pub first_line_end: Option<u8>,
    pub second_line_end: Option<u8>,
    pub append: bool,
    pub update: bool,
    pub unbuffered: bool,
    pub executable: bool,
}

impl FileSpec {
    /// Parses a specification, in which no record may be longer than `max_record`.
    pub fn parse(text: &[u8], max_record: u64) -> Option<Self> {
        let (target, options) = split_target(text)?;
        Self::with_options(target, options, max_record)
    }

    fn with_options(target: Target, mut options: &[u8], max_record: u64) -> Option<Self> {
        let mut spec = FileSpec {
            target,
            has_options: false,
            framing: None,
            first_line_end: None,
            second_line_end: None,
            append: false,
            update: false,
            unbuffered: false,
            executable: false,
        };
        while let Some(&letter) = options.split_off_first() {
            match letter {
                b'-' if options.first() == Some(&b'-') => return None,
                b' ' | b'\t' | b',' | b'[' | b']' | b'-' => {}
                _ => spec.apply(letter.to_ascii_lowercase(), &mut options, max_record)?,
            }
        }
        Some(spec)
    }

    /// This specification, with the options of `other` where it has none of its own.
    pub fn or(self, other: &FileSpec) -> Self {
        FileSpec {
            target: self.target,
            has_options: self.has_options || other.has_options,
            framing: self.framing.or(other.framing),
            first_line_end: self.first_line_end.or(other.first_line_end),
            second_line_end: self.second_line_end.or(other.second_line_end),
            append: self.append || other.append,
            update: self.update || other.update,
            unbuffered: self.unbuffered || other.unbuffered,
            executable: self.executable || other.executable,
        }
    }

    /// Applies one option, taking its value from `rest`.
    fn apply(&mut self, letter: u8, rest: &mut &[u8], max_record: u64) -> Option<()> {
        let length = |rest: &mut &[u8]| {
            let length = take_number(rest);
            (1..=max_record).contains(&length).then_some(length as u32)
        };
        self.has_options = true;
        match letter {
            b'a' => self.append = true,
            // The file layer chooses its own buffer size.
            b'b' => _ = length(rest)?,
            b'c' => self.framing = Some(Framing::Raw(1)),
            b'f' if !matches!(self.target, Target::Path(_) | Target::Command(_)) => {
                self.target = Target::Descriptor(take_number(rest).try_into().ok()?);
            }
            // Control-Z as the end of a file, inheritance and sharing modes belong to other systems.
            b'e' | b'i' => {}
            b's' => take_sharing_mode(rest)?,
            b'l' => self.framing = Some(Framing::Lines(length(rest)?)),
            b'm' => self.first_line_end = Some(take_character(rest)?),
            b'n' => self.second_line_end = Some(take_character(rest)?),
            b'q' | b'r' => self.framing = Some(Framing::Raw(length(rest)?)),
            b'u' => self.update = true,
            b'w' | b'y' => self.unbuffered = true,
            b'x' => self.executable = true,
            _ => return None,
        }
        Some(())
    }
}

/// Separates the name or command from the options.
fn split_target(text: &[u8]) -> Option<(Target, &[u8])> {
    let before_brackets = text
        .strip_suffix(b"]")
        .and_then(|inner| inner.iter().rposition(|byte| b"[]".contains(byte)))
        .filter(|&at| text[at] == b'[')
        .map_or(text, |at| &text[..at]);
    let until = |text: &[u8], end: u8| memchr::memchr(end, text).unwrap_or(text.len());

    let (target, used) = match before_brackets {
        [b'!', delimiter, command @ ..] => match until(command, *delimiter) {
            0 => return None,
            length => (
                Target::Command(command[..length].to_vec()),
                before_brackets.len().min(length + 3),
            ),
        },
        [b'!'] => return None,
        name => match name_length(name, name.len() < text.len()) {
            0 => (Target::Channel, 0),
            length => (Target::Path(name[..length].to_vec()), length),
        },
    };
    Some((target, &text[used..]))
}

/// How much of some text is a file's name. The rest is blanks and options.
fn name_length(text: &[u8], has_brackets: bool) -> usize {
    let is_option = |word: &[u8]| match word {
        [] => true,
        [b'-', letter, value @ ..] => {
            letter.is_ascii_alphabetic() && value.iter().all(u8::is_ascii_digit)
        }
        _ => false,
    };
    let starts_options = |&at: &usize| {
        let (name, rest) = (&text[..at], text[at..].trim_ascii_start());
        let parses = || FileSpec::with_options(Target::Channel, rest, u32::MAX.into()).is_some();
        // Options need no hyphens, so brackets are the way to end a name such as `plan a`.
        let may_parse = rest.starts_with(b"-") || name.contains(&b'.') || !has_brackets;
        // An option that is wrong is better refused than made part of a name.
        name.is_empty() || rest.split(|&byte| byte == b' ').all(is_option) || may_parse && parses()
    };
    let mut blanks = memchr::memchr_iter(b' ', text).take(MOST_BLANKS);
    blanks.find(starts_options).unwrap_or(text.len())
}

/// A character's code.
fn take_character(rest: &mut &[u8]) -> Option<u8> {
    rest.first().filter(|digit| digit.is_ascii_digit())?;
    take_number(rest).try_into().ok()
}

fn take_sharing_mode(rest: &mut &[u8]) -> Option<()> {
    let mode = [&b"drw"[..], b"dn", b"dr", b"dw"]
        .into_iter()
        .find(|mode| {
            rest.get(..mode.len())
                .is_some_and(|start| start.eq_ignore_ascii_case(mode))
        })?;
    *rest = &rest[mode.len()..];
    Some(())
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    fn parse(text: &str) -> Option<FileSpec> {
        FileSpec::parse(text.as_bytes(), 1000)
    }

    #[rstest]
    #[case("", Target::Channel, None)]
    #[case("[-q9]", Target::Channel, Some(Framing::Raw(9)))]
    #[case(" -l7", Target::Channel, Some(Framing::Lines(7)))]
    #[case("[-f2 -c]", Target::Descriptor(2), Some(Framing::Raw(1)))]
    #[case("a.txt -A,L72 -sdrw", Target::Path(b"a.txt".into()), Some(Framing::Lines(72)))]
    #[case("a[1].txt", Target::Path(b"a[1].txt".into()), None)]
    #[case("two words.txt", Target::Path(b"two words.txt".into()), None)]
    #[case("plan b  ", Target::Path(b"plan b".into()), None)]
    #[case("plan a[]", Target::Path(b"plan a".into()), None)]
    #[case("plan c", Target::Path(b"plan".into()), Some(Framing::Raw(1)))]
    #[case("a - b -old.txt [-c]", Target::Path(b"a - b -old.txt".into()), Some(Framing::Raw(1)))]
    #[case("a b -l7 -e", Target::Path(b"a b".into()), Some(Framing::Lines(7)))]
    #[case("a.txt l7", Target::Path(b"a.txt".into()), Some(Framing::Lines(7)))]
    #[case("!*ls -l", Target::Command(b"ls -l".into()), None)]
    #[case("!/ls -l/[-r3]", Target::Command(b"ls -l".into()), Some(Framing::Raw(3)))]
    #[case("!/ls/ -r3", Target::Command(b"ls".into()), Some(Framing::Raw(3)))]
    fn accepts(#[case] text: &str, #[case] target: Target, #[case] framing: Option<Framing>) {
        let spec = parse(text).unwrap();
        assert_eq!((spec.target, spec.framing), (target, framing));
    }

    #[rstest]
    fn refuses(
        #[values(
            "f[-z]",
            "f -z",
            "f[-m]",
            "f[-n256]",
            "f[-l0]",
            "f[-r1001]",
            "f[--a]",
            "f[-f0]",
            "f[-sx]",
            "!",
            "!*",
            "!**"
        )]
        text: &str,
    ) {
        assert_eq!(parse(text), None);
    }
}
