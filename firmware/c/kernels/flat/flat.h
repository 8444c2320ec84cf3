/* The flat kernel: ours, not the paper's. It masks no peripheral, and whatever it does under the
 * scheduler lock is O(1).
 *
 * scheduler.c  Each priority has its own ready queue and Delay List. The tick moves no task. It
 *              marks the priorities that may have one due, and PendSV looks at a priority only when
 *              nothing more urgent can run.
 * give.c       A handler that finds the lock free takes it and wakes the waiter itself. One that
 *              has interrupted the lock's holder leaves a note for PendSV.
 * wait.c       A task walks to its place in a list without the lock, and takes it only to go in.
 *
 * The lock is BASEPRI, which exception entry leaves alone, so a handler can see whether it is held.
 * PendSV and the tick take it too. Unless a function says otherwise, its caller holds it.
 */
#ifndef FLAT_H
#define FLAT_H

#include "common/list.h"
#include "common/priority_set.h"
#include "defer/ring.h"

#define PRIORITIES (PRIORITY_LOWEST + 1)

/* One structure, so that one address reaches all that a give touches. */
extern struct flat {
    /* The tasks that have their turn: a stack along `next`, from the most urgent down to the idle
     * task. A task keeps its turn until it waits or yields, and no equal runs meanwhile. */
    struct task *top;
    /* The priorities at which a task may be waiting for its turn, and always the idle task's. */
    struct priority_set marked;
    uint32_t first_mark; /* the most urgent of them */
    struct ring notes;
    /* For each priority, the tasks that a give or a yield has made ready, along `next`. */
    struct task *first[PRIORITIES];
    struct task *last[PRIORITIES]; /* valid while there is a first */
    /* For each priority, its Delay List: sorted by deadline, then by arrival. Only the task that has
     * the turn changes it, unlocked. */
    struct task *delayed[PRIORITIES];
} flat;

/* scheduler.c. Has PendSV look at a task's Delay List when the task's deadline comes. */
void watch_deadline(const struct task *task);

/* scheduler.c. The two ways of make_ready. The first does nothing, and returns false, unless the task
 * outranks the top one and every mark. */
MUST_USE bool try_giving_turn(struct task *task);
void enqueue(struct task *task);

/* give.c. Finishes the give of the oldest note. The caller is PendSV, or asks for it. */
void read_note(void);

/* Takes a task out of its Blocked List. */
static inline void withdraw(struct task *task)
{
    struct task *next = task->next, **back = task->back;
    *back = next;
    if (next != NULL)
        next->back = back;
    task->blocked_on = NULL;
}

/* Returns once PendSV has done whatever it was asked to do under the lock. For tasks. */
static inline void unlock_and_settle(void)
{
    unlock();
    synchronise();
}

#endif
