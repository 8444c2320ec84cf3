/* A set of priorities, as a bitmap with a second bitmap of its words. Every operation is O(1).
 * Bits count from the top of a word, so that CLZ finds the most urgent priority. */
#ifndef PRIORITY_SET_H
#define PRIORITY_SET_H

#include "parts.h"

#define PRIORITY_WORDS (PRIORITY_IDLE / 32 + 1)

struct priority_set {
    uint32_t words[PRIORITY_WORDS];
    uint32_t words_in_use; /* a bit for each word that is not 0 */
};

static inline uint32_t bit_from_top(uint32_t position)
{
    return 0x80000000u >> position % 32;
}

static inline void priority_set_add(struct priority_set *set, uint32_t priority)
{
    uint32_t others = set->words[priority / 32];
    set->words[priority / 32] = others | bit_from_top(priority);
    if (UNLIKELY(others == 0))
        set->words_in_use |= 0x80000000u >> priority / 32;
}

static inline void priority_set_remove(struct priority_set *set, uint32_t priority)
{
    if ((set->words[priority / 32] &= ~bit_from_top(priority)) == 0)
        set->words_in_use &= ~(0x80000000u >> priority / 32);
}

/* Moves every priority from one set to another. `from` does not hold the idle task's. The accesses
 * stay in this order, which needs few registers and lets most loads overlap. */
static inline void priority_set_move(volatile struct priority_set *to,
                                     volatile struct priority_set *from)
{
#pragma GCC unroll 8
    for (uint32_t word = 0; word < PRIORITY_IDLE / 32; word++) {
        to->words[word] |= from->words[word];
        from->words[word] = 0;
    }
    to->words_in_use |= from->words_in_use;
    from->words_in_use = 0;
}

/* The most urgent priority of a set that is not empty. */
static inline uint32_t priority_set_first(const struct priority_set *set)
{
    uint32_t word = (uint32_t)__builtin_clz(set->words_in_use);
    return word * 32 + (uint32_t)__builtin_clz(set->words[word]);
}

#endif
