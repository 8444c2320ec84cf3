/* The lock masks every interrupt. */
#include "parts.h"

void lock(void)
{
    __asm__ volatile("cpsid i" ::: "memory");
}

void unlock(void)
{
    __asm__ volatile("cpsie i" ::: "memory");
}

void let_handlers_in(void)
{
    port_set_basepri(SCHEDULER_PRIORITY);
    unlock();
    __asm__ volatile("isb");
    lock();
    port_set_basepri(0);
}

uint32_t lock_in_handler(void)
{
    lock();
    return 0;
}

void unlock_in_handler(__attribute__((unused)) uint32_t before)
{
    unlock();
}
