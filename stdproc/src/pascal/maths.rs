//! Rounding, as Stanford Pascal does it.

/// The 2^-52 by which `round` and `write` enlarge a real first, so that 2.675 rounds as written.
const NUDGE: f64 = f64::EPSILON;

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
    let size = real.abs();
    trunc((size + size * NUDGE + 0.5).copysign(real))
}
