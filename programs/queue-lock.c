// The queue lock of Mellor-Crummey and Scott, "Algorithms for Scalable Synchronization on
// Shared-Memory Multiprocessors", TOCS 1991. Each thread waits on a node of its own.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>

#ifndef THREADS
#define THREADS 2
#endif
#ifndef LINK_ORDER
#define LINK_ORDER memory_order_release
#endif

struct node {
    _Atomic(struct node *) next;
    atomic_bool waits;
};

static _Atomic(struct node *) tail;
static struct node nodes[THREADS];
static int count;

static void lock(struct node *own) {
    atomic_store_explicit(&own->next, NULL, memory_order_relaxed);
    atomic_store_explicit(&own->waits, true, memory_order_relaxed);
    struct node *ahead = atomic_exchange_explicit(&tail, own, memory_order_acq_rel);
    if (ahead) {
        atomic_store_explicit(&ahead->next, own, LINK_ORDER);
        while (atomic_load_explicit(&own->waits, memory_order_acquire)) {}
    }
}

static void unlock(struct node *own) {
    struct node *behind, *last = own;
    if (atomic_compare_exchange_strong_explicit(&tail, &last, NULL, memory_order_release,
                                                memory_order_relaxed))
        return;
    while (!(behind = atomic_load_explicit(&own->next, memory_order_acquire))) {}
    atomic_store_explicit(&behind->waits, false, memory_order_release);
}

static void *work(void *own) {
    lock(own);
    count++;
    unlock(own);
    return NULL;
}

int main(void) {
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, work, &nodes[i]);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    assert(count == THREADS);
}
