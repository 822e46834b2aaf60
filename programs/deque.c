// The work-stealing deque of Chase and Lev, SPAA 2005, with a fixed size. The orders follow Lê, Pop,
// Cohen and Zappa Nardelli, "Correct and Efficient Work-Stealing for Weak Memory Models", PPoPP 2013.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

#ifndef THIEVES
#define THIEVES 2
#endif
#ifndef TAKE_FENCE
#define TAKE_FENCE memory_order_seq_cst
#endif

enum { TASKS = 2, NOTHING = -1 };

// The owner works at the bottom, and thieves take from the top.
static atomic_int top, bottom, slots[TASKS];
static atomic_int runs[TASKS];

static void give(int task) {
    int end = atomic_load_explicit(&bottom, memory_order_relaxed);
    atomic_store_explicit(&slots[end], task, memory_order_relaxed);
    atomic_store_explicit(&bottom, end + 1, memory_order_release);
}

static bool claim(int first) {
    return atomic_compare_exchange_strong_explicit(&top, &first, first + 1, memory_order_seq_cst,
                                                   memory_order_relaxed);
}

static int take(void) {
    int last = atomic_load_explicit(&bottom, memory_order_relaxed) - 1;
    atomic_store_explicit(&bottom, last, memory_order_release);
    atomic_thread_fence(TAKE_FENCE);
    int first = atomic_load_explicit(&top, memory_order_relaxed);
    if (first < last)
        return atomic_load_explicit(&slots[last], memory_order_relaxed);
    // A thief may be after the only task that is left.
    bool wins = first == last && claim(first);
    atomic_store_explicit(&bottom, last + 1, memory_order_release);
    return wins ? atomic_load_explicit(&slots[last], memory_order_relaxed) : NOTHING;
}

static int steal(void) {
    int first = atomic_load_explicit(&top, memory_order_acquire);
    atomic_thread_fence(memory_order_seq_cst);
    if (first >= atomic_load_explicit(&bottom, memory_order_acquire))
        return NOTHING;
    int task = atomic_load_explicit(&slots[first], memory_order_relaxed);
    return claim(first) ? task : NOTHING;
}

static void run(int task) {
    if (task != NOTHING)
        assert(atomic_fetch_add_explicit(&runs[task], 1, memory_order_relaxed) == 0);
}

static void *thief(void *unused) {
    run(steal());
    return NULL;
}

int main(void) {
    pthread_t thieves[THIEVES];
    for (int i = 0; i < THIEVES; i++)
        pthread_create(&thieves[i], NULL, thief, NULL);
    for (int task = 0; task < TASKS; task++)
        give(task);
    for (int i = 0; i < TASKS; i++)
        run(take());
    for (int i = 0; i < THIEVES; i++)
        pthread_join(thieves[i], NULL);
    for (int task = 0; task < TASKS; task++)
        assert(runs[task] == 1);
}
