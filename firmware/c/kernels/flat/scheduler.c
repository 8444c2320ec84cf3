/* Whose turn it is: the ready queues, the timeouts and PendSV.
 *
 * A task whose deadline has come is ready, although it is still in its Delay List. That list and
 * the ready queue are both in order of time, so the next turn goes to the older of their heads.
 * Ticks are compared modulo 2^32: a task kept from running for 2^31 of them may lose its place.
 */
#include "flat.h"

/* A deadline further off than this costs one needless look each time that the wheel goes round. */
#define WHEEL_TICKS 32u

struct flat flat;

/* The priorities to mark on each tick. One that has a Delay List is either marked, or in a slot that
 * comes round by its first deadline. So nothing need be undone when a give cancels a deadline. */
static struct priority_set wheel[WHEEL_TICKS];

static inline void mark(uint32_t priority)
{
    priority_set_add(&flat.marked, priority);
    if (priority < flat.first_mark)
        flat.first_mark = priority;
}

static inline void give_turn(struct task *task)
{
    task->next = flat.top;
    flat.top = task;
}

/* Whether a task that has not its turn may outrank all that have. */
static inline bool look_is_due(const struct task *top)
{
    return flat.first_mark < top->priority;
}

void adopt_idle(struct task *idle)
{
    kernel.running = flat.top = idle;
    flat.first_mark = PRIORITY_IDLE;
    mark(PRIORITY_IDLE);
}

/* The barriers keep the three parts from being interleaved, which would need registers saved. */
void enqueue(struct task *task)
{
    uint32_t priority = task->priority;
    task->ready_since = kernel.now;
    task->next = NULL;
    compiler_barrier();
    if (LIKELY(flat.first[priority] == NULL))
        flat.first[priority] = task;
    else
        flat.last[priority]->next = task;
    flat.last[priority] = task;
    compiler_barrier();
    mark(priority);
}

/* A task that outranks the top one but not a mark needs no switch: one is already on its way. */
bool try_giving_turn(struct task *task)
{
    if (task->priority >= flat.top->priority || UNLIKELY(task->priority >= flat.first_mark))
        return false;
    give_turn(task);
    return true;
}

bool make_ready(struct task *task)
{
    if (try_giving_turn(task))
        return true;
    enqueue(task);
    return false;
}

void leave_ready(void)
{
    flat.top = flat.top->next;
}

void request_switch(void)
{
    port_pend_switch();
}

void watch_deadline(const struct task *task)
{
    if (UNLIKELY(tick_reached(task->deadline, kernel.now)))
        mark(task->priority);
    else
        priority_set_add(&wheel[task->deadline % WHEEL_TICKS], task->priority);
}

/* Whether the head of a Delay List has timed out, and did so before `queued` became ready. */
static inline bool timed_out_first(const struct task *delayed, const struct task *queued)
{
    return delayed != NULL && delayed->timed && tick_reached(delayed->deadline, kernel.now) &&
           (queued == NULL || tick_reached(delayed->deadline, queued->ready_since));
}

/* Gives the turn to the task of this priority that has been ready longest, or else unmarks it. */
static inline void look_at(uint32_t priority)
{
    struct task *delayed = flat.delayed[priority], *queued = flat.first[priority];
    if (timed_out_first(delayed, queued)) {
        if (delayed->blocked_on != NULL)
            withdraw(delayed);
        give_turn(delayed);
    } else if (queued != NULL) {
        flat.first[priority] = queued->next;
        give_turn(queued);
    } else {
        priority_set_remove(&flat.marked, priority);
        flat.first_mark = priority_set_first(&flat.marked);
        if (delayed != NULL)
            priority_set_add(&wheel[delayed->deadline % WHEEL_TICKS], priority);
    }
}

/* Each step starts again from the most urgent mark, so it gives way to whatever has come since. It
 * gives way to the tick too, which cannot preempt PendSV, and which asks for it again. */
OUT_OF_LINE static struct task *select_in_steps(void)
{
    for (;;) {
        lock();
        if (!ring_is_empty(&flat.notes)) {
            read_note();
        } else if (look_is_due(flat.top) && !port_tick_is_pending()) {
            look_at(flat.first_mark);
        } else {
            struct task *task = kernel.running = flat.top;
            unlock();
            return task;
        }
        unlock();
    }
}

/* Needs no lock: a handler that changes the answer raises PendSV again. */
struct task *select_task(void)
{
    struct task *task = READ_ONCE(flat.top);
    if (UNLIKELY(look_is_due(task) || !ring_is_empty(&flat.notes)))
        return select_in_steps();
    return kernel.running = task;
}

/* The marks go in first, since a handler that sees the new time relies on them. */
void systick_handler(void)
{
    uint32_t now = kernel.now + 1;
    struct priority_set *slot = &wheel[now % WHEEL_TICKS];
    if (slot->words_in_use != 0) {
        lock();
        priority_set_move(&flat.marked, slot);
        unlock();
    }
    lock();
    flat.first_mark = priority_set_first(&flat.marked);
    kernel.now = now;
    if (look_is_due(flat.top))
        request_switch();
    unlock();
}

uint32_t kernel_ticks(void)
{
    return kernel.now;
}
