#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| twinvm_fuzz::generated::check_minimal(bytes));
