#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| drover::fuzz::feed("costs", bytes));
