//! A listener's callers whose hellos have not verified. Any of them may be a stranger.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use tokio::sync::oneshot;

#[derive(Default)]
pub(super) struct Doorway {
    /// Oldest first. Dropping a sender evicts its caller.
    waiting: RefCell<BTreeMap<u64, oneshot::Sender<()>>>,
    entered: Cell<u64>,
}

/// One caller's place. Dropping it leaves the doorway, after which the caller cannot be evicted.
pub(super) struct Place {
    doorway: Rc<Doorway>,
    number: u64,
    evicted: oneshot::Receiver<()>,
}

impl Doorway {
    /// If it holds `size` callers, the oldest is evicted.
    pub(super) fn enter(self: &Rc<Self>, size: usize) -> Place {
        let (mut waiting, (evict, evicted)) = (self.waiting.borrow_mut(), oneshot::channel());
        if waiting.len() >= size {
            waiting.pop_first();
        }
        let number = self.entered.replace(self.entered.get() + 1);
        waiting.insert(number, evict);
        Place { doorway: self.clone(), number, evicted }
    }

    pub(super) fn evict_all(&self) {
        self.waiting.take();
    }
}

impl Place {
    pub(super) async fn eviction(mut self) {
        let _dropped = (&mut self.evicted).await;
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        self.doorway.waiting.borrow_mut().remove(&self.number);
    }
}
