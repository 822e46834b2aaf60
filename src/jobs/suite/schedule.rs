//! Work in parallel, results in order.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use super::Watch;
use crate::source::{Error, Limits, Result};

/// The main thread's on Linux, so that no test depends on the thread that runs it.
const STACK_BYTES: usize = 8 << 20;

struct Queue<T, D> {
    next: usize,
    waiting: BTreeMap<usize, T>,
    deliver: D,
}

/// Gives each item to `work` on one of `jobs` threads, and each result to `deliver` as soon as all
/// earlier ones have been. Once `watch` is stopped no item is started, but all results arrive.
pub fn in_order<T: Send>(
    items: impl ExactSizeIterator<Item = usize> + Send,
    jobs: usize,
    watch: &Watch,
    work: impl Fn(usize) -> T + Sync,
    deliver: impl FnMut(T) + Send,
) -> Result<()> {
    let jobs = jobs.min(items.len());
    let items = Mutex::new(items.enumerate());
    let take = || items.lock().unwrap_or_else(PoisonError::into_inner).next();
    let queue = Mutex::new(Queue { next: 0, waiting: BTreeMap::new(), deliver });
    let worker = || {
        while !watch.is_stopped()
            && let Some((position, item)) = take()
        {
            let result = work(item);
            let queue = &mut *queue.lock().unwrap_or_else(PoisonError::into_inner);
            queue.waiting.insert(position, result);
            while let Some(result) = queue.waiting.remove(&queue.next) {
                queue.next += 1;
                (queue.deliver)(result);
            }
        }
    };
    if jobs <= 1 {
        worker();
        return Ok(());
    }
    thread_pool(jobs)?.broadcast(|_| worker());
    Ok(())
}

/// Its threads keep to the limits of the thread that makes it.
pub fn thread_pool(jobs: usize) -> Result<rayon::ThreadPool> {
    let spawn = |worker: rayon::ThreadBuilder| {
        let limits = Limits::in_force();
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        thread.spawn(move || limits.enforce(|| worker.run())).map(drop)
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs).spawn_handler(spawn).build();
    pool.map_err(|cause| {
        Error::input(format!("cannot start {jobs} threads: {cause}")).with_help("lower --jobs")
    })
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    #[test]
    fn a_slow_item_holds_up_no_other_and_keeps_its_place() {
        let (first_and_last, mut delivered) = (Barrier::new(2), Vec::new());
        let work = |item| {
            if item == 0 || item == 99 {
                first_and_last.wait();
            }
            item
        };
        in_order(0..100, 2, &Watch::default(), work, |item| delivered.push(item)).unwrap();
        assert_eq!(delivered, Vec::from_iter(0..100));
    }
}
