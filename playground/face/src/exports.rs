//! What the page's worker calls. It writes a request and its files where `room` says, then reads
//! the `answer`.

#![expect(unsafe_code, reason = "an export's name must be unique, as these are")]

use std::cell::RefCell;

use crate::Playground;

#[derive(Default)]
struct Exchange {
    playground: Playground,
    /// The request, then its files.
    parts: Vec<Vec<u8>>,
    answer: Vec<u8>,
}

thread_local! {
    static EXCHANGE: RefCell<Exchange> = RefCell::default();
}

/// The place for the next part of a request.
#[unsafe(no_mangle)]
extern "C" fn room(bytes: usize) -> *mut u8 {
    let mut part = vec![0; bytes];
    let place = part.as_mut_ptr();
    EXCHANGE.with_borrow_mut(|exchange| exchange.parts.push(part));
    place
}

/// Serves the request, and gives the place of the answer's length, which its text follows.
#[unsafe(no_mangle)]
extern "C" fn answer() -> *const u8 {
    EXCHANGE.with_borrow_mut(|exchange| {
        let parts = std::mem::take(&mut exchange.parts);
        let (request, files) = (parts.split_first()).expect("a request is written first");
        let text = exchange.playground.answer(request, files).to_string();
        exchange.answer = [&text.len().to_le_bytes(), text.as_bytes()].concat();
        exchange.answer.as_ptr()
    })
}
