//! The kernels' buffers, which each thread keeps from one part and log to the next.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

use loadspec_signal::Isa;
use loadspec_signal::count::Scratch;

thread_local! {
    static SPARES: RefCell<Vec<Scratch>> = const { RefCell::new(Vec::new()) };
}

/// Always holds its scratch, until it is dropped.
pub(super) struct Borrowed(Option<Scratch>);

impl Borrowed {
    pub fn new(isa: Isa) -> Self {
        let spare = SPARES.with_borrow_mut(Vec::pop).filter(|spare| spare.isa() == isa);
        Self(spare.or_else(|| Some(Scratch::new(isa))))
    }
}

impl Deref for Borrowed {
    type Target = Scratch;

    fn deref(&self) -> &Scratch {
        self.0.as_ref().expect("only dropping takes the scratch")
    }
}

impl DerefMut for Borrowed {
    fn deref_mut(&mut self) -> &mut Scratch {
        self.0.as_mut().expect("only dropping takes the scratch")
    }
}

impl Drop for Borrowed {
    fn drop(&mut self) {
        SPARES.with_borrow_mut(|spares| spares.extend(self.0.take()));
    }
}
