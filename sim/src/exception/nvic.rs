//! Which exceptions are enabled, pending and active, and which goes first (ARM B1.5.4, B3.4).

use super::{Exception, Masks};
use crate::timing::RECOGNITION_CYCLES;

/// Lower is more urgent. NMI is -2, HardFault -1, and Thread mode [`Nvic::THREAD`].
pub(crate) type Priority = i16;

/// A set of exception numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Set([u64; 4]);

impl Set {
    pub fn contains(&self, Exception(number): Exception) -> bool {
        self.0[usize::from(number / 64)] >> (number % 64) & 1 != 0
    }

    fn set(&mut self, Exception(number): Exception, member: bool) {
        let word = &mut self.0[usize::from(number / 64)];
        *word = *word & !(1 << (number % 64)) | u64::from(member) << (number % 64);
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) == 0
    }

    /// The least of `key` over the members, or `none`. Several times quicker than [`Self::iter`].
    #[inline(always)]
    fn least<T: Ord>(&self, none: T, key: impl Fn(Exception) -> Option<T>) -> T {
        let mut least = none;
        for (index, mut word) in (0..).zip(self.0) {
            while word != 0 {
                match key(Exception(index * 64 + word.trailing_zeros() as u8)) {
                    Some(key) if key < least => least = key,
                    _ => {}
                }
                word &= word - 1;
            }
        }
        least
    }

    /// The members in ascending order.
    pub fn iter(self) -> impl Iterator<Item = Exception> {
        let mut words = self.0;
        std::iter::from_fn(move || {
            let (index, word) = words.iter_mut().enumerate().find(|(_, word)| **word != 0)?;
            let bit = word.trailing_zeros();
            *word &= *word - 1;
            Some(Exception((index * 64) as u8 + bit as u8))
        })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Nvic {
    enabled: Set,
    pending: Set,
    active: Set,
    /// The interrupts whose level-sensitive lines are high.
    asserted: Set,
    /// The interrupts that were ever enabled and the system exceptions that were ever taken.
    in_use: Set,
    priorities: [u8; 256],
    /// The group priority of each exception that is enabled, and [`Self::THREAD`] for the others.
    urgencies: [Priority; 256],
    /// The first cycle at which each pending exception can be taken.
    due_at: [u64; 256],
    /// The pending exceptions that were due at once, with no time to recognise them.
    immediate: Set,
    /// The implemented bits of a priority.
    pub priority_mask: u8,
    /// AIRCR.PRIGROUP.
    grouping: u8,
    /// The most urgent group priority among the active exceptions.
    active_priority: Priority,
    /// Set when an exception becomes pending, for SCR.SEVONPEND.
    pub newly_pending: bool,
}

impl Nvic {
    pub const THREAD: Priority = 256;

    pub fn new(priority_bits: u8) -> Self {
        let mut enabled = Set::default();
        for exception in [
            Exception::NMI,
            Exception::HARD_FAULT,
            Exception::SV_CALL,
            Exception::PEND_SV,
            Exception::SYS_TICK,
        ] {
            enabled.set(exception, true);
        }
        let mut nvic = Self {
            enabled,
            pending: Set::default(),
            active: Set::default(),
            asserted: Set::default(),
            in_use: Set::default(),
            priorities: [0; 256],
            urgencies: [Self::THREAD; 256],
            due_at: [0; 256],
            immediate: Set::default(),
            priority_mask: 0xFF << (8 - priority_bits),
            grouping: 0,
            active_priority: Self::THREAD,
            newly_pending: false,
        };
        enabled.iter().for_each(|it| nvic.update_urgency(it));
        nvic
    }

    pub fn enabled(&self) -> &Set {
        &self.enabled
    }

    pub fn pending(&self) -> &Set {
        &self.pending
    }

    pub fn active(&self) -> &Set {
        &self.active
    }

    pub fn in_use(&self) -> &Set {
        &self.in_use
    }

    pub fn enable(&mut self, exception: Exception, enabled: bool) {
        self.enabled.set(exception, enabled);
        if enabled {
            self.in_use.set(exception, true);
        }
        self.update_urgency(exception);
    }

    fn update_urgency(&mut self, exception: Exception) {
        self.urgencies[usize::from(exception.0)] = match self.enabled.contains(exception) {
            true => self.group_priority(exception),
            false => Self::THREAD,
        };
    }

    /// Pends an asynchronous exception. Instructions go on while the NVIC recognises it.
    pub fn pend(&mut self, exception: Exception, cycle: u64) {
        self.pend_due(exception, cycle + u64::from(RECOGNITION_CYCLES), false);
    }

    /// Pends an exception that can be taken from `cycle`, such as a fault.
    pub fn pend_at_once(&mut self, exception: Exception, cycle: u64) {
        self.pend_due(exception, cycle, true);
    }

    fn pend_due(&mut self, exception: Exception, due: u64, immediate: bool) {
        if !self.pending.contains(exception) {
            self.pending.set(exception, true);
            self.immediate.set(exception, immediate);
            self.due_at[usize::from(exception.0)] = due;
            self.newly_pending = true;
        }
    }

    /// Software cannot clear an inactive interrupt whose line is still high (ARM B3.4.1).
    pub fn unpend(&mut self, exception: Exception) {
        if !self.asserted.contains(exception) || self.active.contains(exception) {
            self.pending.set(exception, false);
        }
    }

    pub fn due_at(&self, exception: Exception) -> u64 {
        self.due_at[usize::from(exception.0)]
    }

    pub fn pended_at(&self, exception: Exception) -> u64 {
        let recognition = if self.immediate.contains(exception) {
            0
        } else {
            RECOGNITION_CYCLES
        };
        self.due_at(exception) - u64::from(recognition)
    }

    /// Drives an interrupt's line. A rising edge pends it even while it is active.
    pub fn drive(&mut self, exception: Exception, level: bool, cycle: u64) {
        if level && !self.asserted.contains(exception) {
            self.pend(exception, cycle);
        }
        self.asserted.set(exception, level);
    }

    pub fn activate(&mut self, exception: Exception) {
        self.pending.set(exception, false);
        self.in_use.set(exception, true);
        self.set_active(exception, true);
    }

    /// `DeActivate()`. A line that is still high pends its interrupt again.
    pub fn deactivate(&mut self, exception: Exception, cycle: u64) {
        self.set_active(exception, false);
        if self.asserted.contains(exception) {
            self.pend_at_once(exception, cycle);
        }
    }

    pub fn set_active(&mut self, exception: Exception, active: bool) {
        self.active.set(exception, active);
        self.update_active_priority();
    }

    fn update_active_priority(&mut self) {
        let priority = |active| Some(self.group_priority(active));
        self.active_priority = self.active.least(Self::THREAD, priority);
    }

    pub fn priority(&self, exception: Exception) -> Priority {
        match exception {
            Exception::NMI => -2,
            Exception::HARD_FAULT => -1,
            Exception(number) => self.priorities[usize::from(number)].into(),
        }
    }

    pub fn set_priority(&mut self, exception: Exception, priority: u8) {
        self.priorities[usize::from(exception.0)] = priority & self.priority_mask;
        self.update_urgency(exception);
        self.update_active_priority();
    }

    pub fn grouping(&self) -> u8 {
        self.grouping
    }

    pub fn set_grouping(&mut self, grouping: u8) {
        self.grouping = grouping & 7;
        self.enabled.iter().for_each(|it| self.update_urgency(it));
        self.update_active_priority();
    }

    /// The part of a priority that decides pre-emption.
    pub fn group(&self, priority: Priority) -> Priority {
        if priority < 0 {
            priority
        } else {
            priority & !((2 << self.grouping) - 1)
        }
    }

    pub fn group_priority(&self, exception: Exception) -> Priority {
        self.group(self.priority(exception))
    }

    /// `ExecutionPriority()`.
    pub fn execution_priority(&self, masks: Masks) -> Priority {
        self.active_priority.min(self.boosted_priority(masks))
    }

    /// The execution priority that the masks alone give.
    pub fn boosted_priority(&self, masks: Masks) -> Priority {
        match masks {
            Masks {
                faultmask: true, ..
            } => -1,
            Masks { primask: true, .. } => 0,
            Masks { basepri: 0, .. } => Self::THREAD,
            Masks { basepri, .. } => self.group(basepri.into()),
        }
    }

    /// Whether `exception`, once pending, would be taken at that execution priority.
    pub fn would_preempt(&self, exception: Exception, running: Priority) -> bool {
        self.urgencies[usize::from(exception.0)] < running
    }

    /// The exception to take at `cycle`: the most urgent, then the lowest-numbered.
    #[inline]
    pub fn next(&self, running: Priority, cycle: u64) -> Option<Exception> {
        let (priority, number) = self.pending.least((Self::THREAD, 0), |pending| {
            let is_due = self.due_at(pending) <= cycle && self.would_preempt(pending, running);
            is_due.then(|| (self.priority(pending), pending.0))
        });
        (priority != Self::THREAD).then_some(Exception(number))
    }

    /// The first cycle at which [`Self::next`] has an answer, or `u64::MAX`.
    #[inline(always)]
    pub fn first_due(&self, running: Priority) -> u64 {
        self.pending.least(u64::MAX, |pending| {
            (self.would_preempt(pending, running)).then(|| self.due_at(pending))
        })
    }
}
