//! Native SPITBOL's command line.
//!
//! Its grammar is not one that an option library knows: `-d64m` and `-23=file` take their values
//! from inside a cluster such as `-lxd64m`, and the first file name ends the options.

use std::ffi::OsString;
use std::path::PathBuf;

use twinvm_runtime::os;

use super::options::{Conventions, Options, Switch};

/// Why a command line runs no program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum CommandLineError {
    /// It has `-?`, or names no file.
    #[error("{USAGE}")]
    Usage,
    /// An option is unknown or lacks its value.
    #[error("Illegal option -{0}?")]
    IllegalOption(char),
}

const USAGE: &str = "\
usage: spitbol [options] files[.sbl or .spx] [args to HOST(2)]
Source files are read in turn up to the END statement; '-' is standard input.
A size (#) is in bytes, or ends in k or m. Defaults: -F -d128m -i1m -m16m -s4m

  -d#       largest heap              -i#  first heap size and growth step
  -m#       largest object            -s#  stack size
  -l        list the source           -a   the same as -lcx
  -c        compilation statistics    -x   execution statistics
  -p        wide listing              -z   listing with page ejects
  -g#       lines in a page           -t#  characters in a line
  -o=file   listing file (.lst)       -h   no heading in the listing
  -e        no copy of errors on standard error
  -k        run despite errors        -n   compile only
  -F        fold case                 -f   keep case
  -y        write a save file (.spx)  -w   write an executable (.out)
  -r        INPUT reads the lines after END
  -u text   the value of HOST(0)      -b   no sign-on message
  -T=file   write TERMINAL output to a file
  -#=file[options]  bind a file to channel #

TWINVM_ENGINE=interp selects the interpreter, and TWINVM_SPITBOL another MINIMAL source.
Example: spitbol -x -1=words.txt count.sbl";

impl Options {
    /// Parses native SPITBOL's command line, which starts with the command's name.
    pub fn from_command_line(arguments: Vec<OsString>) -> Result<Self, CommandLineError> {
        let mut options = Options::new(Conventions::Native, OsString::new(), vec![], vec![]);
        let mut words = Words {
            cluster: b"",
            rest: arguments.get(1..).unwrap_or_default(),
        };
        while words.next_cluster() {
            while let Some(&letter) = words.cluster.first() {
                options.apply(letter, &mut words)?;
            }
        }
        if words.rest.is_empty() {
            return Err(CommandLineError::Usage);
        }
        options.source_count = words.rest.len();
        options.first_source = arguments.len() - options.source_count;
        options.arguments = arguments;
        Ok(options)
    }

    /// Takes the option that starts with `letter`, and its value, from `words`.
    fn apply(&mut self, letter: u8, words: &mut Words<'_>) -> Result<(), CommandLineError> {
        let illegal = CommandLineError::IllegalOption(letter.into());
        if letter.is_ascii_digit() {
            let channel = words.number();
            let file = words.file_name().ok_or(illegal)?;
            self.channels.push((channel, file.to_vec()));
            return Ok(());
        }
        words.cluster = &words.cluster[1..];

        let print = &mut self.print;
        match letter {
            b'?' => return Err(CommandLineError::Usage),
            b'a' => {
                print.set(Switch::NoListing, false);
                print.set(Switch::NoCompileStatistics, false);
                print.set(Switch::NoRunStatistics, false);
            }
            // There is no sign-on message to suppress.
            b'b' => {}
            b'c' => print.set(Switch::NoCompileStatistics, false),
            b'd' => self.sizes.max_heap = words.size(),
            b'e' => print.set(Switch::CopyErrorsToTerminal, false),
            b'F' => print.set(Switch::FoldCase, true),
            b'f' => print.set(Switch::FoldCase, false),
            b'g' => print.page_length = words.number(),
            b'h' => print.set(Switch::NoHeading, true),
            b'i' => self.sizes.heap_step = Some(words.size()),
            b'k' => print.set(Switch::StopOnCompileErrors, false),
            b'l' => print.set(Switch::NoListing, false),
            b'm' => self.sizes.max_object = words.size(),
            b'n' => print.set(Switch::NoExecution, true),
            b'o' => self.listing_file = Some(words.path().ok_or(illegal)?),
            b'p' => {
                print.set(Switch::ExtendedListing, true);
                print.set(Switch::NoListing, false);
            }
            b'r' => self.data_follows_end = true,
            b's' => self.sizes.stack = words.size(),
            b'T' => self.terminal_file = Some(words.path().ok_or(illegal)?),
            b't' => print.line_width = words.number(),
            b'u' => self.user_string = Some(words.next_word().ok_or(illegal)?.to_vec()),
            b'w' => self.write_executable = true,
            b'x' => print.set(Switch::NoRunStatistics, false),
            b'y' => self.write_save_file = true,
            b'z' => {
                print.set(Switch::StandardListing, true);
                print.set(Switch::NoListing, false);
            }
            _ => return Err(illegal),
        }
        Ok(())
    }
}

/// The unread part of a command line.
struct Words<'a> {
    /// What is left of the current word of options.
    cluster: &'a [u8],
    rest: &'a [OsString],
}

impl<'a> Words<'a> {
    fn next_word(&mut self) -> Option<&'a [u8]> {
        self.rest
            .split_off_first()
            .map(|word| word.as_encoded_bytes())
    }

    /// Moves to the next word if it holds options.
    fn next_cluster(&mut self) -> bool {
        match self.rest.first().map(|word| word.as_encoded_bytes()) {
            Some([b'-', options @ ..]) if !options.is_empty() => {
                self.cluster = options;
                self.rest = &self.rest[1..];
                true
            }
            _ => false,
        }
    }

    fn number(&mut self) -> u64 {
        take_number(&mut self.cluster)
    }

    fn size(&mut self) -> u64 {
        let number = self.number();
        let unit = match self.cluster.first() {
            Some(b'k' | b'K') => 1 << 10,
            Some(b'm' | b'M') => 1 << 20,
            _ => return number,
        };
        self.cluster = &self.cluster[1..];
        number.saturating_mul(unit)
    }

    /// A name after `=` or `:`, or else the next word unless that is an option.
    fn file_name(&mut self) -> Option<&'a [u8]> {
        if let [b'=' | b':', name @ ..] = self.cluster {
            self.cluster = b"";
            return (!name.is_empty()).then_some(name);
        }
        self.next_word()
            .filter(|word| !matches!(word, [b'-', _, ..]))
    }

    fn path(&mut self) -> Option<PathBuf> {
        self.file_name().map(os::path_from)
    }
}

/// Removes the leading digits of `text`. No digits are 0, and too many are the largest number.
pub(super) fn take_number(text: &mut &[u8]) -> u64 {
    let mut number = 0_u64;
    while let [digit @ b'0'..=b'9', rest @ ..] = *text {
        number = number
            .saturating_mul(10)
            .saturating_add(u64::from(digit - b'0'));
        *text = rest;
    }
    number
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    fn parse(line: &str) -> Result<Options, CommandLineError> {
        Options::from_command_line(line.split(' ').map(OsString::from).collect())
    }

    #[test]
    fn a_cluster_mixes_switches_and_values() {
        let options = parse("sbl -xd2ms64kl -12:in[-r4] -u -x prog.sbl -n").unwrap();
        assert_eq!(options.sizes.max_heap, 2 << 20);
        assert_eq!(options.sizes.stack, 64 << 10);
        assert!(!options.print.has(Switch::NoListing));
        assert!(!options.print.has(Switch::NoExecution));
        assert_eq!(options.channels, [(12, b"in[-r4]".to_vec())]);
        assert_eq!(options.user_string.as_deref(), Some(&b"-x"[..]));
        assert_eq!((options.first_source, options.source_count), (5, 2));
    }

    #[test]
    fn a_size_too_long_for_a_word_is_the_largest() {
        let options = parse("sbl -d99999999999999999999999m -").unwrap();
        assert_eq!(options.sizes.max_heap, u64::MAX);
    }

    #[rstest]
    #[case("sbl", CommandLineError::Usage)]
    #[case("sbl -l", CommandLineError::Usage)]
    #[case("sbl -? prog", CommandLineError::Usage)]
    #[case("sbl -Q prog", CommandLineError::IllegalOption('Q'))]
    #[case("sbl -o= prog", CommandLineError::IllegalOption('o'))]
    #[case("sbl -o -l prog", CommandLineError::IllegalOption('o'))]
    #[case("sbl -u", CommandLineError::IllegalOption('u'))]
    fn refuses(#[case] line: &str, #[case] error: CommandLineError) {
        assert_eq!(parse(line).unwrap_err(), error);
    }
}
