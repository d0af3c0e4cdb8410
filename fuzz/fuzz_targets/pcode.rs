#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| twinvm_fuzz::pcode::check(bytes));

libfuzzer_sys::fuzz_mutator!(|buffer: &mut [u8], len: usize, room: usize, seed: u32| {
    twinvm_fuzz::text::mutate(buffer, len, room, seed)
});
