/* The conventional kernel (paper, section II). A handler that gives moves the waiter to the Ready
 * List itself, so the lock has to mask handlers, and every walk along a list happens under it. */
#include "guarded/ready.h"

const struct footprint kernel_footprint = {
    .task_bytes = GUARDED_TASK_BYTES,
    .semaphore_bytes = sizeof(struct semaphore),
    .isr_semaphore_bytes = sizeof(struct semaphore),
    .isr_semaphore_field_bytes = sizeof(struct semaphore),
};

struct semaphore *semaphore_create_for_isr(uint32_t count, uint32_t limit)
{
    return semaphore_init(ALLOCATE(struct semaphore), count, limit, true);
}

bool semaphore_give_from_isr(struct semaphore *semaphore)
{
    uint32_t before = lock_in_handler();
    bool given = count_up(semaphore);
    bool outranks = given && wake_first(semaphore);
    unlock_in_handler(before);
    if (outranks)
        request_switch();
    return given;
}

void request_switch(void)
{
    port_pend_switch();
}

struct task *select_task(void)
{
    lock();
    struct task *task = kernel.running = ready_best();
    unlock();
    return task;
}
