//! Splits the selected lines of a source into label, mnemonic and operand field.

use twinvm_runtime::{Diagnostic, Diagnostics, Line, Source, printable};

use super::{Atom, Conditions, Syntax, is_blank, split_word};
use crate::isa::{Class, Mnemonic, Section};

/// The reference puts operands 2 blanks after the mnemonic and comments 19, so this many or more
/// mean that an optional operand has been left out.
const COMMENT_GAP: usize = 10;

/// The source that a generated statement came from, as `@file`, `@line` and `@procedure` give it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Origin<'a> {
    pub file: Option<&'a [u8]>,
    pub line: Option<u32>,
    pub procedure: Option<&'a [u8]>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Statement<'a> {
    pub line: u32,
    pub section: Section,
    pub origin: Origin<'a>,
    pub label: Option<&'a [u8]>,
    pub mnemonic: Mnemonic,
    /// The mnemonic as written.
    pub operation: &'a [u8],
    pub field: &'a [u8],
    /// The field is optional and follows a tab, so it may be the first word of a comment.
    pub field_is_doubtful: bool,
}

impl<'a> Statement<'a> {
    /// The operands as written. Text or a string, which may hold commas, takes the rest.
    pub(crate) fn operands(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        let classes = self.mnemonic.operands();
        let most = match classes.last() {
            _ if self.field.is_empty() => 0,
            Some(Class::Text | Class::Field) => classes.len(),
            _ => usize::MAX,
        };
        self.field.splitn(most, |&byte| byte == b',')
    }
}

/// Reads the statements up to `end`, leaving out those that only shape a listing.
/// Each section ends with the `sec` or `end` that closes it.
pub(crate) fn read<'a>(
    source: &'a Source,
    conditions: &mut Conditions<'a>,
    diagnostics: &mut Diagnostics,
) -> Vec<Statement<'a>> {
    let mut reader = Reader {
        source,
        statements: Vec::new(),
        sections: 0,
        origin: Origin::default(),
        ended: false,
    };
    let mut block_comment = None;
    for line in source.lines() {
        let result = match (line.text.first(), block_comment) {
            (Some(b'}'), Some(_)) => {
                block_comment = None;
                continue;
            }
            (None, _) | (_, Some(_)) => continue,
            (Some(b'{'), None) => {
                block_comment = Some(line.number);
                continue;
            }
            (Some(b'.'), None) => conditions.obey(line.text),
            _ if !conditions.selected() => continue,
            (Some(b'*'), None) => {
                reader.note_origin(&line.text[1..]);
                continue;
            }
            _ if reader.ended => continue,
            _ => reader.statement(line),
        };
        if let Err(diagnostic) = result {
            diagnostics.push(diagnostic);
            if diagnostics.is_full() {
                break;
            }
        }
    }

    if let Some(line) = block_comment {
        let message = "this block comment has no line that starts with `}`";
        diagnostics.push(Diagnostic::error(message).at_line(source, line));
    }
    conditions
        .unclosed()
        .for_each(|diagnostic| diagnostics.push(diagnostic));
    if !reader.ended {
        let end = source.text().trim_ascii_end().len();
        let error = Diagnostic::error("the program has no `end`").note("is the file cut short?");
        diagnostics.push(error.at(source, end.saturating_sub(1)..end));
    }
    reader.statements
}

struct Reader<'a> {
    source: &'a Source,
    statements: Vec<Statement<'a>>,
    /// How many sections have been opened.
    sections: usize,
    origin: Origin<'a>,
    ended: bool,
}

impl<'a> Reader<'a> {
    fn error(&self, part: &[u8], message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at_slice(self.source, part)
    }

    fn note_origin(&mut self, comment: &'a [u8]) {
        let (keyword, rest) = split_word(comment.trim_ascii_start());
        let value = Some(rest.trim_ascii()).filter(|value| !value.is_empty());
        match keyword {
            b"@file" if value.is_none() => self.origin = Origin::default(),
            b"@file" => self.origin.file = value,
            b"@procedure" => self.origin.procedure = value,
            b"@line" => {
                let digits = str::from_utf8(split_word(rest.trim_ascii()).0);
                self.origin.line = digits.ok().and_then(|digits| digits.parse().ok());
            }
            _ => {}
        }
    }

    fn statement(&mut self, line: Line<'a>) -> Result<(), Diagnostic> {
        let (label, rest) = split_word(line.text);
        let (operation, rest) = split_word(rest.trim_ascii_start());
        if !label.is_empty() && !matches!(Syntax::parse(label), Some(Syntax::Plain(Atom::Name(_))))
        {
            let message = format!("`{}` cannot be a label", printable(label));
            let note = "a label is made of letters, digits, `_` and `$`, and is not a register";
            return Err(self.error(label, message).note(note));
        }
        let Some(mnemonic) = Mnemonic::parse(operation) else {
            return Err(match Mnemonic::parse(label) {
                Some(_) => self.error(label, "an operation must not start in column 1"),
                None if operation.is_empty() => self.error(label, "this label has no operation"),
                None => {
                    let message = format!("unknown operation `{}`", printable(operation));
                    self.error(operation, message)
                }
            });
        };

        let section = self.sections.checked_sub(1).map(|last| Section::ALL[last]);
        self.check_place(mnemonic, operation, section)?;
        if let (Some(section), false) = (section, matches!(mnemonic, Mnemonic::Ejc | Mnemonic::Ttl))
        {
            let (field, field_is_doubtful) = self.field(mnemonic, rest)?;
            self.statements.push(Statement {
                line: line.number,
                section,
                origin: self.origin,
                label: Some(label).filter(|label| !label.is_empty()),
                mnemonic,
                operation,
                field,
                field_is_doubtful,
            });
        }
        Ok(())
    }

    /// Follows `sec` and `end`, and checks that anything else is in its own section.
    fn check_place(
        &mut self,
        mnemonic: Mnemonic,
        operation: &[u8],
        section: Option<Section>,
    ) -> Result<(), Diagnostic> {
        self.ended = mnemonic == Mnemonic::End;
        let role = mnemonic.role();
        let problem = match (mnemonic, section) {
            (Mnemonic::Sec, Some(Section::Error)) => "a program has only seven sections".to_owned(),
            (Mnemonic::Sec, _) => {
                self.sections += 1;
                return Ok(());
            }
            (Mnemonic::End, Some(Section::Error)) | (Mnemonic::Ejc | Mnemonic::Ttl, _) => {
                return Ok(());
            }
            (Mnemonic::End, _) => format!(
                "the program ends before its {} section; it needs seven `sec` statements",
                Section::ALL[self.sections].name()
            ),
            (_, None) => format!("`{mnemonic}` comes before the first `sec`"),
            (_, Some(section)) if role.fits(section) => return Ok(()),
            (_, Some(section)) => format!(
                "`{mnemonic}` belongs in {}, not in the {} section",
                role.home(),
                section.name()
            ),
        };
        Err(self.error(operation, problem))
    }

    /// Finds the operand field in what follows the mnemonic, and says whether it is doubtful.
    fn field(&self, mnemonic: Mnemonic, rest: &'a [u8]) -> Result<(&'a [u8], bool), Diagnostic> {
        let (gap, text) = rest.split_at(rest.iter().take_while(|&&byte| is_blank(byte)).count());
        let absent = (&rest[..0], false);
        let word = split_word(text).0;
        Ok(match (mnemonic.operands().last(), text.split_first()) {
            (None, _) | (_, None) => absent,
            (Some(Class::Text), _) if word.contains(&b',') => (text, false),
            (_, Some((delimiter, string))) if mnemonic == Mnemonic::Dtc => {
                let Some(length) = string.iter().position(|byte| byte == delimiter) else {
                    let delimiter = printable(&[*delimiter]);
                    return Err(self.error(text, format!("the text has no closing `{delimiter}`")));
                };
                (&text[..length + 2], false)
            }
            _ if mnemonic.required() > 0 => (word, false),
            _ if gap.contains(&b'\t') => (word, true),
            _ if gap.len() >= COMMENT_GAP => absent,
            _ => (word, false),
        })
    }
}
