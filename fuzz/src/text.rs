//! Mutations of program text. Changing bytes at random seldom gets past a parser, so most of these
//! change whole lines, words or numbers.

use std::ops::Range;

use twinvm_testkit::Dice;

/// Values at which sizes, offsets and arithmetic tend to go wrong.
fn edge(dice: &mut Dice) -> i128 {
    let power = 1_i128 << dice.pick(&[0, 1, 2, 3, 5, 7, 8, 11, 15, 16, 23, 24, 30, 31, 32, 63, 64]);
    let sign = if dice.one_in(5) { -1 } else { 1 };
    sign * (power + dice.pick(&[-8, -1, -1, 0, 0, 1]))
}

/// Changes the first `len` bytes of `buffer`, and returns their new number, at most `room`.
pub fn mutate(buffer: &mut [u8], len: usize, room: usize, seed: u32) -> usize {
    let dice = &mut Dice::new(seed.into());
    let text = &buffer[..len];
    let lines = pieces(text, |byte| !b"\n;".contains(&byte), 1);
    let words = pieces(text, |byte| byte.is_ascii_alphanumeric(), 0);
    let is_number = |word: &Range<usize>| text[word.clone()].iter().all(u8::is_ascii_digit);
    let (numbers, names): (Vec<_>, Vec<_>) = words.into_iter().partition(is_number);
    if lines.is_empty() || numbers.is_empty() || names.is_empty() || dice.one_in(5) {
        return libfuzzer_sys::fuzzer_mutate(buffer, len, room);
    }

    let (line, number, name) = (dice.pick(&lines), dice.pick(&numbers), dice.pick(&names));
    let copy = |piece: Range<usize>| text[piece].to_vec();
    let (place, replacement) = match dice.below(8) {
        0 => (line, Vec::new()),
        1 => (line.start..line.start, copy(dice.pick(&lines))),
        2 => (line, copy(dice.pick(&lines))),
        3 => (number, copy(dice.pick(&numbers))),
        4 | 5 => (number, edge(dice).to_string().into()),
        _ => {
            // A name of the same length is likely to be of the same kind.
            let alike = names.iter().filter(|other| other.len() == name.len());
            let other = dice.pick(&alike.collect::<Vec<_>>());
            (name, copy(other.clone()))
        }
    };
    let mut changed = text.to_vec();
    changed.splice(place, replacement);
    changed.truncate(room);
    buffer[..changed.len()].copy_from_slice(&changed);
    changed.len()
}

/// The runs of bytes that are `inside`, each with up to `after` bytes more.
fn pieces(text: &[u8], inside: fn(u8) -> bool, after: usize) -> Vec<Range<usize>> {
    let mut start = 0;
    text.split(|&byte| !inside(byte))
        .filter_map(|run| {
            let piece = start..(start + run.len() + after).min(text.len());
            start += run.len() + 1;
            (!run.is_empty()).then_some(piece)
        })
        .collect()
}
