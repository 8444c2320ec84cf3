/* Giving. Gives take effect in the order in which they came: while there are notes, later
 * gives queue behind them.
 *
 * Why the notes cannot overflow: no task runs while there is one, so each stands for one unit of a
 * count that is still there.
 */
#include "flat.h"

const struct footprint kernel_footprint = {
    .task_bytes = BYTES_THROUGH(struct task, ready_since),
    .semaphore_bytes = sizeof(struct semaphore),
    .isr_semaphore_bytes = sizeof(struct semaphore),
    .isr_semaphore_field_bytes = sizeof(struct semaphore),
    .defer_bits_per_count = 8 * sizeof(struct semaphore *),
};

UNINITIALISED static struct semaphore *slots[NUM_ISR_SEMAPHORE_COUNTS + 1];

struct semaphore *semaphore_create_for_isr(uint32_t count, uint32_t limit)
{
    struct semaphore *semaphore = semaphore_init(ALLOCATE(struct semaphore), count, limit, true);
    if (flat.notes.first == NULL)
        flat.notes = (struct ring)RING_IN(slots);
    ring_reserve_counts(&flat.notes, limit);
    return semaphore;
}

/* Takes the first waiter from the Blocked List, and returns it if it is yet to be made ready.
 *
 * A waiter that has timed out is ready already, and finds the count when its turn comes. Passing
 * over such waiters would be O(n). Any other stays in its Delay List until it runs. */
static inline struct task *release_first(struct semaphore *semaphore)
{
    struct task *task = semaphore->waiters;
    if (UNLIKELY(task == NULL))
        return NULL;
    withdraw(task);
    if (UNLIKELY(task->timed)) {
        if (tick_reached(task->deadline, kernel.now))
            return NULL;
        task->timed = false;
    }
    return task;
}

bool wake_first(struct semaphore *semaphore)
{
    struct task *task = release_first(semaphore);
    return task != NULL && make_ready(task);
}

void read_note(void)
{
    __attribute__((unused)) bool is_top = wake_first(ring_get(&flat.notes));
}

/* If the lock is free, the handler reads one note as well as leaving one, so the notes pile up only
 * behind a holder of the lock. To read them all would take it an unbounded time.
 *
 * A note is always left under the lock, the handler's own or that of what it interrupted. Otherwise a
 * more urgent handler could read it when its slot was reserved but not yet written.
 *
 * PendSV is always asked for. It may be under way already, between its look at the top task and its
 * look at the notes, and would then miss what reading the last note has changed. */
OUT_OF_LINE static bool give_by_note(struct semaphore *semaphore)
{
    request_switch();
    if (port_basepri() != 0) {
        ring_put(&flat.notes, semaphore);
        return true;
    }
    lock();
    if (!ring_is_empty(&flat.notes))
        read_note();
    if (ring_is_empty(&flat.notes)) {
        __attribute__((unused)) bool is_top = wake_first(semaphore);
    } else {
        ring_put(&flat.notes, semaphore);
    }
    unlock();
    return true;
}

/* A tail call, so that neither it nor its caller has many registers to save. */
OUT_OF_LINE static bool finish_give_in_queue(struct task *task)
{
    enqueue(task);
    unlock();
    return true;
}

bool semaphore_give_from_isr(struct semaphore *semaphore)
{
    if (!count_up(semaphore))
        return false;
    if (UNLIKELY(port_basepri() != 0 || !ring_is_empty(&flat.notes)))
        return give_by_note(semaphore);
    /* A handler that has come since the test has unlocked again. */
    lock();
    struct task *task = release_first(semaphore);
    if (LIKELY(task != NULL)) {
        if (UNLIKELY(!try_giving_turn(task)))
            return finish_give_in_queue(task);
        request_switch();
    }
    unlock();
    return true;
}

bool semaphore_give(struct semaphore *semaphore)
{
    lock();
    bool given = count_up(semaphore);
    if (given && wake_first(semaphore))
        request_switch();
    unlock_and_settle();
    return given;
}
