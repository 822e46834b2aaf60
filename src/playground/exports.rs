//! The functions that JavaScript calls. It writes a request into a buffer, and reads the reply there.
//!
//! `unsafe` only marks the names that cross the border. That is sound because nothing else in the
//! WebAssembly module has these names, and `web/src/library.ts` gives the import this type.

use std::cell::RefCell;
use std::sync::Arc;
use std::time::Duration;

use super::{Playground, Shelf};
use crate::outcome::Clock;

thread_local! {
    static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
    static PLAYGROUND: RefCell<Playground> = {
        let now = || Duration::from_secs_f64(milliseconds_now() / 1000.0);
        RefCell::new(Playground { shelf: Shelf::default(), clock: Clock::Given(Arc::new(now)) })
    };
}

#[link(wasm_import_module = "env")]
unsafe extern "C" {
    safe fn milliseconds_now() -> f64;
}

/// Gives the buffer's start.
#[unsafe(no_mangle)]
extern "C" fn resize_buffer(length: usize) -> *mut u8 {
    BUFFER.set(vec![0; length]);
    buffer_start()
}

#[unsafe(no_mangle)]
extern "C" fn buffer_start() -> *mut u8 {
    BUFFER.with_borrow_mut(Vec::as_mut_ptr)
}

/// Puts the reply in place of the request, and gives its length.
#[unsafe(no_mangle)]
extern "C" fn answer_buffer() -> usize {
    let reply = PLAYGROUND.with_borrow_mut(|playground| playground.answer(&BUFFER.take()));
    BUFFER.set(reply.to_string().into_bytes());
    BUFFER.with_borrow(Vec::len)
}
