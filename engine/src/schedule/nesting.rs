//! Bounds how many jobs lie on one thread's stack.
//!
//! A rayon thread that waits for a part of its job starts another job meanwhile. Under load that
//! can go on as long as jobs arrive, which delays the first and would overflow the stack.

use std::cell::{Cell, RefCell};

const MOST_NESTED: usize = 2;

type Job = Box<dyn FnOnce() + Send>;

thread_local! {
    static NESTED: Cell<usize> = const { Cell::new(0) };
    static PUT_OFF: RefCell<Vec<Job>> = const { RefCell::new(Vec::new()) };
}

/// On a pool's thread: does the job now, or gives it back to the pool once the thread has room.
pub(crate) fn run(job: Job) {
    let nested = NESTED.get();
    if nested == MOST_NESTED {
        return PUT_OFF.with_borrow_mut(|jobs| jobs.push(job));
    }
    NESTED.set(nested + 1);
    job();
    NESTED.set(nested);
    // The thread takes its newest job first.
    for job in PUT_OFF.take().into_iter().rev() {
        rayon::spawn(|| run(job));
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::channel;

    use super::*;

    #[test]
    fn jobs_that_wait_all_run_but_never_pile_up() {
        thread_local!(static DEPTH: Cell<usize> = const { Cell::new(0) });
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        let (sender, depths) = channel();
        pool.install(move || {
            for sender in vec![sender; 100] {
                let job = move || {
                    DEPTH.set(DEPTH.get() + 1);
                    rayon::yield_now();
                    sender.send(DEPTH.replace(DEPTH.get() - 1)).unwrap();
                };
                rayon::spawn(|| run(Box::new(job)));
            }
        });
        let depths: Vec<usize> = depths.iter().collect();
        assert_eq!((depths.len(), depths.iter().max()), (100, Some(&MOST_NESTED)));
    }
}
