//! Rounding, as Stanford Pascal does it.
//!
//! Programs must round a half as they do under pcint, so the nudges and the order of the
//! operations follow Bernd Oppolzer's `roundx`, in pcint and in the library `paslibx`.

use twinvm_runtime::{Halt, Trap};

/// The share by which `round` and `write` enlarge a real first, so that 2.675 rounds as written.
pub const ROUND_NUDGE: f64 = f64::EPSILON;
/// `roundx` allows for more accumulated error.
const ROUNDX_NUDGE: f64 = 4.0 * ROUND_NUDGE;
/// Anything smaller rounds to a zero without a sign.
const NEGLIGIBLE: f64 = 1e-55;

/// The powers of ten that rounding scales by. All are exact.
pub(super) const POWERS_OF_TEN: [f64; 16] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
];

/// Pascal's `trunc`. A real outside the integers gives the minimum, as on x86.
#[inline]
pub fn trunc(real: f64) -> i32 {
    if real < 2_147_483_648.0 {
        real as i32
    } else {
        i32::MIN
    }
}

/// Pascal's `round`: halves go away from zero.
#[inline]
pub fn round(real: f64) -> i32 {
    trunc(half_up(real, 1.0).copysign(real))
}

/// The size of `real` times `scale`, plus the half that makes truncation round it.
#[inline]
pub(super) fn half_up(real: f64, scale: f64) -> f64 {
    let size = real.abs();
    (size + size * ROUND_NUDGE) * scale + 0.5
}

/// Whether `write` shows a minus sign for a real in fixed-point form.
#[inline]
pub(super) fn shows_minus(real: f64) -> bool {
    real <= -NEGLIGIBLE
}

/// `roundx`: rounds to a multiple of ten to the power `place`, which is from -15 to 15.
/// The arithmetic follows upstream's, for compatibility.
pub(super) fn round_to_place(real: f64, place: i32) -> Result<f64, Halt> {
    let scale = *POWERS_OF_TEN
        .get(place.unsigned_abs() as usize)
        .ok_or(Trap::Range)?;
    let size = real.abs();
    if size < NEGLIGIBLE {
        return Ok(0.0);
    }
    let size = size + size * ROUNDX_NUDGE;
    let rounded = if place < 0 {
        (size * scale + 0.5).floor() / scale
    } else {
        (size / scale + 0.5).floor() * scale
    };
    Ok(rounded.copysign(real))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn halves_round_away_from_zero() {
        assert_eq!([2.5, -2.5, 2.49, -0.4].map(round), [3, -3, 2, 0]);
        assert_eq!([2.9, -2.9].map(trunc), [2, -2]);
    }

    #[test]
    fn reals_outside_the_integers_give_the_minimum() {
        assert_eq!([3e9, -3e9, f64::NAN].map(trunc), [i32::MIN; 3]);
    }
}
