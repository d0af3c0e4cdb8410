//! The string functions (manual, section 12.2).

use twinvm_runtime::{Halt, Trap};

use super::core::Core;
use super::format::{ByteSize, CharPointer, Text, WORD_MASK, word};
use super::{Served, require};

/// Puts a changed descriptor back in its slot, and makes it the result.
fn update(core: &mut Core<'_>, slot: u32, text: Text) -> Served {
    Ok(core.set_text(slot, text)?)
}

/// Adds characters to `text` and leaves it in `slot`, or fails with nothing changed.
pub(super) fn write<C>(core: &mut Core<'_>, slot: u32, mut text: Text, characters: &[C]) -> Served
where
    C: Copy + Into<u32>,
{
    require(characters.len() <= text.room().max(0) as usize)?;
    core.set_characters(
        text.writer,
        characters.iter().map(|&character| character.into()),
    )?;
    text.writer = text.writer.advance(characters.len() as i32);
    update(core, slot, text)
}

pub(super) fn peek(core: &mut Core<'_>) -> Served {
    Ok(word(core.byte(core.text(0)?.reader)? as i32))
}

pub(super) fn take_first(core: &mut Core<'_>) -> Served {
    let mut text = core.text(0)?;
    require(text.length() > 0)?;
    let byte = core.byte(text.reader)?;
    text.reader = text.reader.next();
    core.set_text(0, text)?;
    Ok(word(byte as i32))
}

pub(super) fn take_last(core: &mut Core<'_>) -> Served {
    let mut text = core.text(0)?;
    require(text.length() > 0)?;
    text.writer = text.writer.advance(-1);
    core.set_text(0, text)?;
    Ok(word(core.byte(text.writer)? as i32))
}

pub(super) fn add_last(core: &mut Core<'_>) -> Served {
    let (byte, mut text) = (core.unsigned(0)?, core.text(1)?);
    require(text.room() > 0)?;
    core.set_byte(text.writer, byte)?;
    text.writer = text.writer.next();
    core.set_text(1, text)?;
    Ok(word(byte as i32))
}

pub(super) fn add_first(core: &mut Core<'_>) -> Served {
    let (byte, mut text) = (core.unsigned(0)?, core.text(1)?);
    require(text.start.distance_to(text.reader) > 0)?;
    text.reader = text.reader.advance(-1);
    core.set_byte(text.reader, byte)?;
    core.set_text(1, text)?;
    Ok(word(byte as i32))
}

fn describe(capacity: i32, address: u32, bits: u32) -> Result<Text, Halt> {
    let refuse = |detail| Halt::trap(Trap::Range, detail);
    let size = ByteSize::with_bits(bits).ok_or_else(|| {
        refuse(format!(
            "a string's bytes have 6, 8, 12 or 24 bits, not {bits}"
        ))
    })?;
    let capacity = u32::try_from(capacity)
        .map_err(|_| refuse(format!("a string cannot have {capacity} characters")))?;
    if address + size.words_for(capacity) >= CharPointer::REACH {
        return Err(refuse(format!(
            "a string must lie below address {:o}B",
            CharPointer::REACH
        )));
    }
    Ok(Text::empty(size, address, capacity))
}

pub(super) fn set_up(core: &mut Core<'_>) -> Served {
    let text = describe(core.integer(1)?, core.unsigned(2)?, core.unsigned(3)?)?;
    update(core, 0, text)
}

/// Gives each element of a string array its own space.
///
/// The first slot holds the array's address, words in an element and number of elements; the
/// second holds the address of the space, and each string's capacity and byte size.
pub(super) fn describe_all(core: &mut Core<'_>) -> Served {
    let [first, element, count, _] = core.slot(0)?;
    let [mut space, capacity, bits, _] = core.slot(1)?;
    for index in 0..count {
        let text = describe(capacity as i32, space, bits)?;
        core.store_all(
            first.wrapping_add(index.wrapping_mul(element)) & WORD_MASK,
            &core.dialect.descriptor(text),
        )?;
        space += text.start.size().words_for(capacity);
    }
    Ok(word(0))
}

fn with_reader(text: Text, count: i32) -> Text {
    let count = count.min(text.start.distance_to(text.writer)).max(0);
    Text {
        reader: text.start.advance(count),
        ..text
    }
}

fn with_writer(text: Text, count: i32) -> Text {
    let count = count.min(text.start.distance_to(text.end)).max(0);
    let moved = Text {
        writer: text.start.advance(count),
        ..text
    };
    with_reader(moved, text.start.distance_to(text.reader))
}

pub(super) fn set_reader(core: &mut Core<'_>) -> Served {
    update(core, 0, with_reader(core.text(0)?, core.integer(1)?))
}

pub(super) fn set_writer(core: &mut Core<'_>) -> Served {
    update(core, 0, with_writer(core.text(0)?, core.integer(1)?))
}

pub(super) fn set_both(core: &mut Core<'_>) -> Served {
    let text = with_writer(core.text(0)?, core.integer(2)?);
    update(core, 0, with_reader(text, core.integer(1)?))
}

pub(super) fn append(core: &mut Core<'_>) -> Served {
    append_to(core, core.text(0)?)
}

pub(super) fn copy(core: &mut Core<'_>) -> Served {
    append_to(core, with_writer(core.text(0)?, 0))
}

/// All of the source is read first, since the two strings may share their space.
fn append_to(core: &mut Core<'_>, text: Text) -> Served {
    let characters: Vec<u32> = core.characters(core.text(1)?)?.collect();
    write(core, 0, text, &characters)
}
