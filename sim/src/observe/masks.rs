//! Masked windows and the scheduler lock.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use super::{Event, Observer, Summary};
use crate::event::{MaskKind, MaskState};
use crate::exception::{Exception, Masks};
use crate::machine::Machine;
use crate::unwind::{Calls, Stack};

/// An unbroken run of cycles in which an exception was kept out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Window {
    /// The cycle at which the masking instruction ended.
    pub start: u64,
    /// From there to the end of the unmasking instruction, less sleep that the exception would end.
    pub cycles: u64,
    /// What opened the window.
    pub kind: MaskKind,
    /// The masking instruction.
    pub start_pc: u32,
    /// The unmasking instruction.
    pub end_pc: u32,
    pub(crate) trail: Trail,
}

/// The calls at each end of a window, for [`Image::blame`](crate::Image::blame).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Trail {
    /// An address in each frame, going outwards, and then zeros.
    pub start: [u32; 4],
    pub end: [u32; 4],
    /// Whether both begin at the innermost call that lasted the whole window. If there is none,
    /// as when a task switch came between, they begin at the instructions themselves.
    pub is_shared: bool,
}

impl Trail {
    fn between(start: &Calls, end: &Calls) -> Self {
        let shared = start.shared_with(end);
        let (first, last) = shared.unwrap_or_default();
        Self {
            start: Self::outwards(start, first),
            end: Self::outwards(end, last),
            is_shared: shared.is_some(),
        }
    }

    fn outwards(calls: &Calls, from: usize) -> [u32; 4] {
        std::array::from_fn(|index| calls.frames().get(from + index).map_or(0, |it| it.pc))
    }

    /// What the windows of one site have in common.
    fn site(mut self) -> Self {
        if self.is_shared {
            self.start[1..].fill(0);
            self.end[1..].fill(0);
        }
        self
    }
}

/// The windows that begin and end at the same places in the function that holds them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WindowSite {
    /// The first of the longest.
    pub longest: Window,
    /// The lengths of all.
    pub summary: Summary,
}

/// Finds masked windows. Its memory grows with the number of sites, not of windows.
#[derive(Clone, Debug)]
pub struct MaskedWindows {
    exception: Option<Exception>,
    open: Option<Window>,
    /// The calls that opened it.
    opened_by: Calls,
    /// Whether the exception would end a WFI: PRIMASK alone does not stop that.
    would_wake: bool,
    asleep_since: Option<u64>,
    slept: u64,
    shortest: u64,
    sites: BTreeMap<Trail, WindowSite>,
}

impl MaskedWindows {
    /// The windows that keep `exception` out. For PendSV, these are the scheduler lock.
    pub fn of(exception: Exception) -> Self {
        Self {
            exception: Some(exception),
            ..Self::any()
        }
    }

    /// The windows in which PRIMASK, FAULTMASK or BASEPRI is set at all.
    pub fn any() -> Self {
        Self {
            exception: None,
            open: None,
            opened_by: Calls::default(),
            would_wake: false,
            asleep_since: None,
            slept: 0,
            shortest: 0,
            sites: BTreeMap::new(),
        }
    }

    /// Passes over the windows of fewer than `cycles`, which saves finding their sites.
    #[must_use]
    pub fn at_least(self, cycles: u64) -> Self {
        Self {
            shortest: cycles,
            ..self
        }
    }

    /// Observes one event, and returns the window that it closes.
    pub fn track(&mut self, cycle: u64, event: &Event) -> Option<Window> {
        match event {
            Event::Sleep if self.would_wake => self.asleep_since = Some(cycle),
            Event::Wake => {
                let since = self.asleep_since.take().unwrap_or(cycle);
                self.slept += cycle.saturating_sub(since);
            }
            Event::Masks(state) => return self.update(cycle, state),
            _ => {}
        }
        None
    }

    fn kind(&self, state: &MaskState) -> Option<MaskKind> {
        self.exception
            .map_or_else(|| state.any(), |exception| state.keeps_out(exception))
    }

    fn update(&mut self, cycle: u64, state: &MaskState) -> Option<Window> {
        let masks = Masks {
            primask: false,
            ..state.masks
        };
        self.would_wake = self.kind(&MaskState { masks, ..*state }).is_none();
        if let Some(kind) = self.kind(state) {
            if self.open.is_none() {
                self.slept = 0;
                self.opened_by = state.stack.calls(state.pc);
                let start = Trail::outwards(&self.opened_by, 0);
                self.open = Some(Window {
                    start: cycle,
                    cycles: 0,
                    kind,
                    start_pc: state.pc,
                    end_pc: state.pc,
                    trail: Trail {
                        start,
                        end: start,
                        is_shared: false,
                    },
                });
            }
            return None;
        }
        let window = self.open_at(cycle)?;
        self.open = None;
        (window.cycles >= self.shortest).then_some(())?;
        let window = self.ending(window, state.pc, state.stack);
        let site = self.sites.entry(window.trail.site());
        let site = site.or_insert(WindowSite {
            longest: window,
            summary: Summary::default(),
        });
        site.summary.add(window.cycles, cycle);
        if window.cycles > site.longest.cycles {
            site.longest = window;
        }
        Some(window)
    }

    fn ending(&self, window: Window, end_pc: u32, stack: Stack) -> Window {
        Window {
            end_pc,
            trail: Trail::between(&self.opened_by, &stack.calls(end_pc)),
            ..window
        }
    }

    pub(super) fn is_open(&self) -> bool {
        self.open.is_some()
    }

    /// The window that is still open, as if it ended where `machine` now stands.
    pub fn open_in(&self, machine: &Machine) -> Option<Window> {
        let window = self.open_at(machine.cycles())?;
        Some(self.ending(window, machine.pc(), machine.stack()))
    }

    /// The window that is still open, with its length as of `cycle`. It has no end yet, so the
    /// end's fields repeat the start's.
    pub fn open_at(&self, cycle: u64) -> Option<Window> {
        let awake_until = self.asleep_since.unwrap_or(cycle);
        self.open.map(|window| Window {
            cycles: awake_until.saturating_sub(window.start + self.slept),
            ..window
        })
    }

    /// The closed windows by site, longest first.
    pub fn sites(&self) -> Vec<WindowSite> {
        let mut sites: Vec<_> = self.sites.values().copied().collect();
        sites.sort_by_key(|site| (std::cmp::Reverse(site.longest.cycles), site.longest.start));
        sites
    }

    /// Drops the closed windows, as if it had only now begun to count.
    pub fn forget(&mut self) {
        self.sites.clear();
    }

    /// The longest closed window.
    pub fn longest(&self) -> Option<Window> {
        self.sites().first().map(|site| site.longest)
    }
}

impl Observer for MaskedWindows {
    fn observe(&mut self, cycle: u64, event: &Event) -> ControlFlow<()> {
        self.track(cycle, event);
        ControlFlow::Continue(())
    }
}
