//! Random choices that are the same on every host.

use std::ops::RangeInclusive;

/// The SplitMix64 generator.
pub struct Dice(u64);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Dice(seed)
    }

    pub fn word(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    pub fn below(&mut self, limit: usize) -> usize {
        (self.word() % limit as u64) as usize
    }

    pub fn within(&mut self, range: RangeInclusive<i32>) -> i32 {
        let count = u64::from(range.end().abs_diff(*range.start())) + 1;
        range.start().wrapping_add((self.word() % count) as i32)
    }

    pub fn one_in(&mut self, chances: usize) -> bool {
        self.below(chances) == 0
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    /// `None` if there is nothing to pick.
    pub fn pick_any<T: Clone>(&mut self, choices: &[T]) -> Option<T> {
        (!choices.is_empty()).then(|| self.pick(choices))
    }

    /// Picks each choice in proportion to the number beside it.
    pub fn weighted<T: Copy>(&mut self, choices: &[(usize, T)]) -> T {
        let mut ticket = self.below(choices.iter().map(|(weight, _)| weight).sum());
        for &(weight, choice) in choices {
            match ticket.checked_sub(weight) {
                Some(rest) => ticket = rest,
                None => return choice,
            }
        }
        unreachable!("the ticket is below the sum of the weights")
    }
}

/// Which choices a program ever makes. One careless pointer can hide a whole frame from an
/// optimiser, so a program that did everything would test little.
#[derive(Clone, Copy)]
pub struct Habits(u64);

impl Habits {
    pub fn new(seed: u64) -> Self {
        Habits(Dice::new(!seed).word())
    }

    /// A weighted pick among the first choice and about half of the rest.
    pub fn pick<T: Copy>(self, dice: &mut Dice, choices: &[(usize, T)]) -> T {
        let bits = self.0.rotate_left(5 * choices.len() as u32) | 1;
        let kept = (0..choices.len()).filter(|index| bits >> index & 1 == 1);
        dice.weighted(&kept.map(|index| choices[index]).collect::<Vec<_>>())
    }
}
