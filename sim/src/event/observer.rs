//! Who receives events.

use std::ops::ControlFlow;

use super::Event;

/// Receives the events of a run.
pub trait Observer {
    /// Takes one event. `Break` ends the run at the next instruction boundary.
    fn observe(&mut self, cycle: u64, event: &Event) -> ControlFlow<()>;

    /// Takes one event with the core that it belongs to. A device belongs to the core that it
    /// interrupts. Unless this is overridden, the events of all cores go to [`Self::observe`].
    fn observe_core(&mut self, core: usize, cycle: u64, event: &Event) -> ControlFlow<()> {
        let _ = core;
        self.observe(cycle, event)
    }

    /// Whether it looks at [`Event::Masks`]. If no observer does, some of those may be left out.
    /// That is quicker, and lets an idle loop with a critical section in it be skipped.
    fn wants_masks(&mut self) -> bool {
        true
    }
}

/// Shows an observer the events of one core only, as those of masks and handlers need.
#[derive(Clone, Debug)]
pub struct OnCore<T>(pub usize, pub T);

impl<T: Observer> Observer for OnCore<T> {
    fn observe(&mut self, cycle: u64, event: &Event) -> ControlFlow<()> {
        self.observe_core(0, cycle, event)
    }

    fn observe_core(&mut self, core: usize, cycle: u64, event: &Event) -> ControlFlow<()> {
        if core == self.0 {
            self.1.observe(cycle, event)
        } else {
            ControlFlow::Continue(())
        }
    }

    fn wants_masks(&mut self) -> bool {
        self.1.wants_masks()
    }
}

/// Makes an observer of a closure.
pub fn observer(observe: impl FnMut(u64, &Event) -> ControlFlow<()>) -> impl Observer {
    struct Closure<F>(F);
    impl<F: FnMut(u64, &Event) -> ControlFlow<()>> Observer for Closure<F> {
        fn observe(&mut self, cycle: u64, event: &Event) -> ControlFlow<()> {
            self.0(cycle, event)
        }
    }
    Closure(observe)
}

/// Implements `Observer` for a group, given whether any of its members breaks. All see the event.
macro_rules! group {
    ([$($generics:tt)*] $group:ty, |$this:ident, $breaks:ident| $any:expr) => {
        impl<$($generics)*> Observer for $group {
            fn observe(&mut self, cycle: u64, event: &Event) -> ControlFlow<()> {
                self.observe_core(0, cycle, event)
            }

            fn observe_core(&mut self, core: usize, cycle: u64, event: &Event) -> ControlFlow<()> {
                let $this = self;
                let $breaks =
                    |member: &mut dyn Observer| member.observe_core(core, cycle, event).is_break();
                if $any { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            }

            fn wants_masks(&mut self) -> bool {
                let $this = self;
                let $breaks = |member: &mut dyn Observer| member.wants_masks();
                $any
            }
        }
    };
}

group!([](), |_all, _breaks| false);
group!([T: Observer] Option<T>, |all, breaks| all.as_mut().is_some_and(|one| breaks(one)));
group!([T: Observer] Vec<T>, |all, breaks| all.iter_mut().fold(false, |any, one| any | breaks(one)));
group!([A: Observer, B: Observer] (A, B), |all, breaks| breaks(&mut all.0) | breaks(&mut all.1));
group!([A: Observer, B: Observer, C: Observer] (A, B, C), |all, breaks| {
    breaks(&mut all.0) | breaks(&mut all.1) | breaks(&mut all.2)
});
group!([A: Observer, B: Observer, C: Observer, D: Observer] (A, B, C, D), |all, breaks| {
    breaks(&mut all.0) | breaks(&mut all.1) | breaks(&mut all.2) | breaks(&mut all.3)
});

impl<T: Observer + ?Sized> Observer for &mut T {
    fn observe(&mut self, cycle: u64, event: &Event) -> ControlFlow<()> {
        (**self).observe(cycle, event)
    }

    fn observe_core(&mut self, core: usize, cycle: u64, event: &Event) -> ControlFlow<()> {
        (**self).observe_core(core, cycle, event)
    }

    fn wants_masks(&mut self) -> bool {
        (**self).wants_masks()
    }
}

/// An observer, and whether it has asked to stop.
pub(crate) struct Sink<'a> {
    pub observer: &'a mut dyn Observer,
    pub stop_requested: bool,
}

impl Sink<'_> {
    pub fn emit(&mut self, core: usize, cycle: u64, event: &Event) {
        self.stop_requested |= self.observer.observe_core(core, cycle, event).is_break();
    }
}
