/* The lock masks the interrupts that may call the kernel, and none above them. */
#include "parts.h"

void lock(void)
{
    port_set_basepri(IRQ_PRIORITY_HIGHEST);
}

void unlock(void)
{
    port_set_basepri(0);
}

void let_handlers_in(void)
{
    port_set_basepri(SCHEDULER_PRIORITY);
    __asm__ volatile("isb");
    lock();
}

uint32_t lock_in_handler(void)
{
    uint32_t before = port_basepri();
    lock();
    return before;
}

void unlock_in_handler(uint32_t before)
{
    port_set_basepri(before);
}
