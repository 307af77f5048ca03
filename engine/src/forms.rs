//! The prepared forms of a set: what is worked out from its records once, for many runs.

use std::{
    any::Any,
    sync::{Arc, Mutex},
};

use crate::lock;

/// Something worked out from a set's records, such as their codes or an index of their words.
pub(crate) trait Form: Any + Send + Sync {
    /// All that it depends on besides the records.
    type Key: PartialEq + Send + Sync;

    /// The memory that it holds.
    fn bytes(&self) -> usize;
}

/// Whoever asks first builds the form under this lock, which only those who want the same wait for.
struct Slot<F: Form> {
    key: F::Key,
    form: Mutex<Option<Arc<F>>>,
}

struct Entry {
    slot: Arc<dyn Any + Send + Sync>,
    bytes: usize,
}

/// Keeps its largest form, and others within a budget of bytes. It lets go of those that were wanted
/// longest ago. So one large form and the small ones that go with it never drive one another out.
pub(crate) struct Forms {
    budget: usize,
    /// The most recently wanted last.
    entries: Mutex<Vec<Entry>>,
}

impl Forms {
    pub fn new(budget: usize) -> Self {
        Self { budget, entries: Mutex::default() }
    }

    pub fn bytes(&self) -> usize {
        lock(&self.entries).iter().map(|entry| entry.bytes).sum()
    }

    /// Lets go of those that are built. A run keeps the ones that it has.
    pub fn clear(&self) {
        let built: Vec<_> = lock(&self.entries).extract_if(.., |entry| entry.bytes > 0).collect();
        drop(built);
    }

    /// The form for `key`. `build` must not wait for the scoring threads, as they may wait for it.
    pub fn get<F: Form, E>(
        &self,
        key: F::Key,
        build: impl FnOnce(&F::Key) -> Result<F, E>,
    ) -> Result<Arc<F>, E> {
        let slot = self.slot::<F>(key);
        let mut form = lock(&slot.form);
        if let Some(form) = &*form {
            return Ok(form.clone());
        }
        let built = build(&slot.key).map(|built| form.insert(Arc::new(built)).clone());
        self.settle(&slot, built.as_ref().ok().map(|built| built.bytes()));
        built
    }

    fn slot<F: Form>(&self, key: F::Key) -> Arc<Slot<F>> {
        let mut entries = lock(&self.entries);
        let is_wanted = |entry: &Entry| {
            entry.slot.downcast_ref::<Slot<F>>().is_some_and(|slot| slot.key == key)
        };
        let entry = match entries.iter().rposition(is_wanted) {
            Some(place) => entries.remove(place),
            None => Entry { slot: Arc::new(Slot::<F> { key, form: Mutex::default() }), bytes: 0 },
        };
        let slot = entry.slot.clone();
        entries.push(entry);
        slot.downcast().unwrap_or_else(|_| unreachable!("the slot was found or made by its type"))
    }

    /// Counts a form that has been built, or forgets one that has failed.
    fn settle<F: Form>(&self, slot: &Arc<Slot<F>>, bytes: Option<usize>) {
        let is_own = |entry: &Entry| std::ptr::addr_eq(Arc::as_ptr(&entry.slot), Arc::as_ptr(slot));
        let mut entries = lock(&self.entries);
        let Some(place) = entries.iter().position(is_own) else { return };
        let mut own = entries.remove(place);
        let Some(bytes) = bytes else { return };
        own.bytes = bytes + size_of::<Slot<F>>();
        let mut dropped = Vec::new();
        while let sizes = entries.iter().chain([&own]).map(|entry| entry.bytes)
            && sizes.clone().sum::<usize>() - sizes.max().unwrap_or(0) > self.budget
            && let Some(oldest) = entries.iter().position(|entry| entry.bytes > 0)
        {
            dropped.push(entries.remove(oldest));
        }
        entries.push(own);
        // Freeing a large form takes a while.
        drop(entries);
        drop(dropped);
    }
}

#[cfg(test)]
mod tests {
    use std::{sync::mpsc::channel, thread};

    use super::*;

    struct Filler(usize);

    impl Form for Filler {
        type Key = u8;

        fn bytes(&self) -> usize {
            self.0
        }
    }

    /// Whether the form had to be built.
    fn builds(forms: &Forms, key: u8) -> bool {
        let mut built = false;
        let build = |_: &u8| {
            built = true;
            Ok::<_, ()>(Filler(1000))
        };
        forms.get(key, build).unwrap();
        built
    }

    #[test]
    fn the_form_wanted_longest_ago_makes_room() {
        let forms = Forms::new(1500);
        let built = [1, 2, 1, 3, 1, 2].map(|key| builds(&forms, key));
        assert_eq!(built, [true, true, false, true, false, true]);
        assert!((2000..=2500).contains(&forms.bytes()));
    }

    #[test]
    fn a_failure_is_not_kept() {
        let forms = Forms::new(2500);
        assert!(forms.get::<Filler, _>(1, |_| Err(())).is_err());
        assert_eq!((forms.bytes(), builds(&forms, 1)), (0, true));
    }

    #[test]
    fn one_build_holds_up_no_other_form() {
        let forms = Forms::new(2500);
        let ((start, started), (finish, finished)) = (channel(), channel::<()>());
        thread::scope(|scope| {
            let slow = move |_: &u8| start.send(()).map(|()| Filler(finished.iter().count()));
            scope.spawn(|| forms.get(1, slow).unwrap());
            started.recv().unwrap();
            assert!(builds(&forms, 2));
            drop(finish);
        });
        assert!(!builds(&forms, 1));
    }
}
