//! Reads DBGINFO, the compiler's account of each block's variables.
//!
//! | Line | Says |
//! |---|---|
//! | `% NAME NUMBER` | A block starts. Its parameters follow, up to an empty line |
//! | `[@] OFFSET A NAME=TYPE` | A variable in the frame; `@` marks a `var` parameter, and `S` for `A` a static |
//! | `>N TYPE` | What the block's pointers of number N point to |
//! | `#PROC NAME NUMBER _ _ FRAME _` | The innermost open block ends, and has a frame of this size |
//!
//! A line that starts with a blank continues the one before.

use std::collections::HashMap;

/// Types nest no deeper than this.
const DEEPEST: usize = 64;
/// The field that stands for a record's variants, as a string of their size.
pub(super) const VARIANTS: &str = "ETC";

#[derive(Debug, Default)]
pub(super) struct Block {
    pub(super) name: String,
    /// The compiler's number for it.
    pub(super) number: u32,
    /// The index of the block around it.
    pub(super) parent: Option<usize>,
    /// 1 for the outermost.
    pub(super) level: u8,
    pub(super) variables: Vec<Variable>,
    pub(super) targets: HashMap<u32, Shape>,
    /// A module's outermost block has no code.
    pub(super) body: Option<Body>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Body {
    /// How many procedures precede it in the P-Code.
    pub(super) position: usize,
    pub(super) frame_size: u32,
}

#[derive(Debug)]
pub(super) struct Variable {
    pub(super) name: String,
    pub(super) offset: u32,
    pub(super) class: Class,
    pub(super) shape: Shape,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    /// Passed by value or as `const`, which DBGINFO does not tell apart.
    Parameter,
    VarParameter,
    Local,
    Static,
}

/// A type, as far as DBGINFO gives it.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Shape {
    /// `I` and the size.
    Integer(u32),
    /// `L` and the size: an enumeration, or a subrange of one.
    Scalar(u32),
    Real,
    Boolean,
    Char,
    /// `X` and the capacity.
    String(u32),
    /// `P` and the number of the target, or 0.
    Pointer(u32),
    /// `S` and the bounds.
    Set(i32, i32),
    /// `A`, the bounds and the element.
    Array(i32, i32, Box<Shape>),
    /// `D`, the alignment and the fields.
    Record(u32, Vec<(String, Shape)>),
    /// `F` and the component.
    File(Option<Box<Shape>>),
}

impl Shape {
    pub(super) fn may_start_with_pointer(&self) -> bool {
        match self {
            Shape::Pointer(_) => true,
            Shape::Record(_, fields) => fields
                .first()
                .is_none_or(|(_, first)| first.may_start_with_pointer()),
            _ => false,
        }
    }
}

/// The blocks in the order in which they start, or `None` if this is no DBGINFO that we know.
pub(super) fn read(text: &[u8]) -> Option<Vec<Block>> {
    let text = str::from_utf8(text)
        .ok()?
        .replace('\r', "")
        .replace("\n ", " ");
    let mut blocks: Vec<Block> = Vec::new();
    let (mut open, mut in_parameters, mut procedures) = (None, false, 0);
    for line in text.lines() {
        let words = line.split(|c: char| c.is_whitespace() || "=(".contains(c));
        let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
        match words[..] {
            [] => in_parameters = false,
            ["%", name, number] => {
                let parent = open.replace(blocks.len());
                in_parameters = parent.is_some();
                blocks.push(Block {
                    name: name.to_owned(),
                    number: number.parse().ok()?,
                    parent,
                    level: parent
                        .map_or(Some(1), |outer: usize| blocks[outer].level.checked_add(1))?,
                    ..Block::default()
                });
            }
            ["#PROC", name, number, _, _, frame_size, ..] => {
                // A procedure that is passed to Fortran gets code that is no block's.
                let block = open.map(|index: usize| &mut blocks[index]);
                if let Some(block) =
                    block.filter(|block| block.name == name && Ok(block.number) == number.parse())
                {
                    block.body = Some(Body {
                        position: procedures,
                        frame_size: frame_size.parse().ok()?,
                    });
                    open = block.parent;
                }
                procedures += 1;
            }
            [first, ..] if first.starts_with(['#', '&']) => {}
            [first, ref rest @ ..] if first.starts_with('>') => {
                let target = shape(&mut rest.iter().copied(), 0)?;
                blocks[open?]
                    .targets
                    .insert(first[1..].parse().ok()?, target);
            }
            ["@", ref rest @ ..] => blocks[open?]
                .variables
                .push(variable(rest, Class::VarParameter)?),
            ref all if in_parameters => blocks[open?]
                .variables
                .push(variable(all, Class::Parameter)?),
            ref all => blocks[open?].variables.push(variable(all, Class::Local)?),
        }
    }
    (!blocks.is_empty()).then_some(blocks)
}

fn variable(words: &[&str], class: Class) -> Option<Variable> {
    let [offset, storage @ ("A" | "S"), name, rest @ ..] = words else {
        return None;
    };
    Some(Variable {
        name: (*name).to_owned(),
        offset: offset.parse().ok()?,
        class: if *storage == "S" {
            Class::Static
        } else {
            class
        },
        shape: shape(&mut rest.iter().copied(), 0)?,
    })
}

fn shape<'a>(words: &mut impl Iterator<Item = &'a str>, depth: usize) -> Option<Shape> {
    fn number<T: std::str::FromStr>(word: Option<&str>) -> Option<T> {
        word?.trim_end_matches(';').parse().ok()
    }

    let (letter, rest) = words
        .next()
        .filter(|_| depth < DEEPEST)?
        .split_at_checked(1)?;
    let size = || number(Some(rest)).filter(|size| [1, 2, 4].contains(size));
    Some(match letter {
        "I" => Shape::Integer(size()?),
        "L" => Shape::Scalar(size()?),
        "R" => Shape::Real,
        "B" => Shape::Boolean,
        "C" => Shape::Char,
        "X" => Shape::String(number(Some(rest))?),
        "P" => Shape::Pointer(number(words.next())?),
        "S" => {
            let set = Shape::Set(number(words.next())?, number(words.next())?);
            words.next().filter(|&word| word == ";").and(Some(set))?
        }
        "A" => Shape::Array(
            number(words.next())?,
            number(words.next())?,
            shape(words, depth + 1)?.into(),
        ),
        "F" => Shape::File(shape(words, depth + 1).map(Box::new)),
        "D" => {
            let (align, mut fields) = (size().or((rest == "8").then_some(8))?, Vec::new());
            while let Some(name) = Some(words.next()?).filter(|&word| word != ");") {
                fields.push((name.to_owned(), shape(words, depth + 1)?));
            }
            Shape::Record(align, fields)
        }
        _ => return None,
    })
}
