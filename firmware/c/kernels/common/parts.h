/* The parts of a kernel. create.c is the same in all kernels, and services.c in all but `flat`. A
 * kernel is a choice of one file for each group of functions below.
 *
 * "The scheduler level" is the code that excludes itself: a task that holds the lock, the tick and
 * PendSV. Unless a function says otherwise, it is called there.
 */
#ifndef PARTS_H
#define PARTS_H

#include "footprint.h"
#include "kernel.h"
#include "port.h"

#define MUST_USE __attribute__((warn_unused_result))

/* For the long way through a call, so that the short way saves no registers. Its loops mostly run
 * once, so it should not save any in order to keep their constants at hand either. */
#define OUT_OF_LINE __attribute__((noinline, flatten, optimize("no-move-loop-invariants")))

/* The way that an item of data takes, which should have no taken branch. */
#define LIKELY(condition) __builtin_expect((condition), true)
#define UNLIKELY(condition) __builtin_expect((condition), false)

#define PRIORITY_IDLE (PRIORITY_LOWEST + 1)

/* A kernel allocates only as much of this as it uses: see its kernel_footprint. */
struct task {
    uint32_t *stack_pointer; /* first, for pendsv_handler; valid while switched out */
    struct task *next;       /* in the Ready List, or in a doubly linked Blocked List */
    struct task *delay_next;
    uint32_t deadline; /* the tick at which it leaves the Delay List */
    uint16_t priority; /* constant */
    bool timed;        /* in the Delay List; scheduler level only */
    union {
        bool waiting; /* direct kernels: neither running nor in the Ready List */
        bool on_core; /* SMP kernels: chosen by a core, which has not yet chosen another */
    };
    union {
        struct task **back;        /* the pointer that leads here along `next`, or NULL */
        struct task *blocked_next; /* `atomic` only */
    };
    struct task **delay_back;     /* the same along `delay_next`; not in `atomic` */
    struct semaphore *blocked_on; /* the barriers kernels and `flat` */
    uint32_t ready_since;         /* `flat` only: the tick at which it joined a ready queue */
};

/* Kernels extend this for semaphores that handlers give. */
struct semaphore {
    struct task *waiters; /* the Blocked List, sorted by priority, then by arrival */
    uint16_t count;       /* 0 to limit; raised from any context, lowered by tasks */
    uint16_t limit : 15;  /* constant, but see struct counted_semaphore */
    uint16_t for_isr : 1; /* constant */
};

extern struct kernel {
    struct task *running; /* first, for pendsv_handler; written by PendSV alone; unused in SMP */
    struct task *delayed; /* the Delay List, sorted by deadline, then by arrival */
    volatile uint32_t now; /* written by the tick alone */
} kernel;

static inline bool tick_reached(uint32_t deadline, uint32_t now)
{
    return (int32_t)(now - deadline) >= 0;
}

/* O(n). The link in the Delay List behind every task that is due by `deadline`. */
static inline struct task **delay_place(uint32_t deadline)
{
    struct task **link = &kernel.delayed;
    while (*link != NULL && tick_reached((*link)->deadline, deadline))
        link = &(*link)->delay_next;
    return link;
}

/* create.c. Checks the arguments, and fills in the common part. */
struct semaphore *semaphore_init(struct semaphore *semaphore, uint32_t count, uint32_t limit,
                                 bool for_isr);

/* port.c, or smp/scheduler.c. The task on the caller's core. */
struct task *running_task(void);

/* lock_*.c. The lock does not nest. */
void lock(void);
void unlock(void);
/* Between two walks: runs the handlers that the lock has kept out, but not the scheduler level. */
void let_handlers_in(void);
/* lock_primask.c or lock_basepri.c. For a handler, which may have come in just there, and must leave
 * the scheduler level kept out. The second takes what the first returned. */
uint32_t lock_in_handler(void);
void unlock_in_handler(uint32_t before);

/* count_*.c */

/* False if the count is at its limit. */
MUST_USE bool count_up(struct semaphore *semaphore);
/* False if the count is 0, or if the kernel is_behind. Called by a task without the lock: one that
 * held it could take a count from a more urgent task that a handler has just woken. */
MUST_USE bool count_down(struct semaphore *semaphore);

/* plain_limit.c or defer/unblock_count.c, for count_atomic.c. Any context. */
uint32_t limit_of(const struct semaphore *semaphore);

/* delay_*.c */
void delay_insert(struct task *task, uint32_t deadline);
void delay_remove(struct task *task);

/* The scheduler: guarded/ or direct/. A true result means that the task made ready outranks the
 * running one, so the caller owes a request_switch. */

/* Makes the first running task out of the idle one, before any other is admitted. */
void adopt_idle(struct task *idle);
/* Puts a task behind the ready ones of its priority. */
MUST_USE bool make_ready(struct task *task);
/* The running task stops being ready. It runs on until it unlocks. */
void leave_ready(void);
/* The running task leaves, and joins the Blocked List. False, with no effect, if a give that will
 * not wake it has come since the caller saw a count of 0. */
MUST_USE bool block_on(struct semaphore *semaphore);
/* Readies the first waiter, if there is one. */
MUST_USE bool wake_first(struct semaphore *semaphore);
/* Ends the wait of a task that the tick has just taken from the Delay List. */
MUST_USE bool time_out(struct task *task);

/* The architecture, which also defines semaphore_create_for_isr and semaphore_give_from_isr. */

/* Has PendSV choose a task once the scheduler level is left. */
void request_switch(void);
/* Whether handlers have left gives for later without raising PendSV. Any context. */
bool is_behind(void);
/* Finishes those gives. */
void catch_up(void);
/* PendSV's decision. Sets kernel.running, and returns it. */
struct task *select_task(void);

/* Every item of data goes through these two, so all that they call is inlined into them. */
__attribute__((flatten)) struct task *select_task(void);
__attribute__((flatten)) bool semaphore_give_from_isr(struct semaphore *semaphore);

#endif
