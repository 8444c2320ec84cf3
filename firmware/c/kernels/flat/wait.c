/* Taking, delaying and yielding. These run in tasks, and walk lists without the lock. A walk passes
 * only tasks that are at least as urgent as the walker, and an interrupt does not undo it. */
#include "flat.h"

/* Puts the running task in its Delay List. Deadlines are compared by how far they are from `now`,
 * since the list can hold both one that is past and one that is almost 2^31 ticks off. */
static inline void set_deadline(struct task *task, uint32_t now, uint32_t ticks)
{
    struct task **link = &flat.delayed[task->priority];
    while (*link != NULL && (int32_t)((*link)->deadline - now) <= (int32_t)ticks)
        link = &(*link)->delay_next;
    delay_link(link, task, now + ticks);
}

static inline bool need_not_wait(struct semaphore *semaphore, const struct task *task, bool timed)
{
    return semaphore->count != 0 || (timed && tick_reached(task->deadline, kernel.now));
}

/* Waits in the Blocked List, unless the count rises or the deadline comes first.
 *
 * The list can change under the walk, which may then stray into another. So its result is only a
 * guess, which is right if `before` is still a waiter and `next` still follows it. The walk goes
 * back to the head only if `before` has left. */
static inline void wait_for_give(struct semaphore *semaphore, struct task *task, bool timed)
{
    uint32_t priority = task->priority;
    struct task *before = NULL, **link = &semaphore->waiters;
    do {
        struct task *next;
        while (UNLIKELY((next = READ_ONCE(*link)) != NULL && next->priority <= priority)) {
            before = next;
            link = &next->next;
        }
        lock();
        if (UNLIKELY(before != NULL && before->blocked_on != semaphore)) {
            before = NULL;
            link = &semaphore->waiters;
        } else if (LIKELY(*link == next && !need_not_wait(semaphore, task, timed))) {
            leave_ready();
            task->blocked_on = semaphore;
            list_insert_at(link, task);
            if (timed)
                watch_deadline(task);
            request_switch();
            unlock_and_settle();
            return;
        }
        /* A more urgent task may now take the count, and then the place is still good. */
        unlock_and_settle();
    } while (!need_not_wait(semaphore, task, timed));
}

OUT_OF_LINE static void semaphore_take_slowly(struct semaphore *semaphore)
{
    do
        wait_for_give(semaphore, flat.top, false);
    while (UNLIKELY(!count_down(semaphore)));
}

OUT_OF_LINE static bool semaphore_take_within_slowly(struct semaphore *semaphore, uint32_t ticks)
{
    struct task *task = kernel.running;
    uint32_t now = kernel.now, deadline = now + ticks;
    for (; !tick_reached(deadline, now); now = kernel.now) {
        set_deadline(task, now, deadline - now);
        wait_for_give(semaphore, task, true);
        delay_unlink(task);
        if (count_down(semaphore))
            return true;
    }
    return count_down(semaphore);
}

void semaphore_take(struct semaphore *semaphore)
{
    if (!count_down(semaphore))
        semaphore_take_slowly(semaphore);
}

bool semaphore_take_within(struct semaphore *semaphore, uint32_t ticks)
{
    return count_down(semaphore) || semaphore_take_within_slowly(semaphore, ticks);
}

void task_yield(void)
{
    lock();
    leave_ready();
    __attribute__((unused)) bool outranks_itself = make_ready(kernel.running);
    request_switch();
    unlock_and_settle();
}

void task_delay(uint32_t ticks)
{
    if (ticks == 0) {
        task_yield();
        return;
    }
    struct task *task = kernel.running;
    set_deadline(task, kernel.now, ticks);
    lock();
    leave_ready();
    watch_deadline(task);
    request_switch();
    unlock_and_settle();
    delay_unlink(task);
}
