// The stack of Treiber, "Systems Programming: Coping with Parallelism", 1986. Nodes are freed only
// once all threads have ended, since another may still be looking at one that has been popped.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#ifndef THREADS
#define THREADS 2
#endif

struct node {
    int item;
    struct node *below;
};

static _Atomic(struct node *) top;
static struct node *popped[THREADS];

static void push(int item) {
    struct node *node = malloc(sizeof *node);
    node->item = item;
    node->below = atomic_load_explicit(&top, memory_order_relaxed);
    while (!atomic_compare_exchange_weak_explicit(&top, &node->below, node, memory_order_release,
                                                  memory_order_relaxed)) {}
}

static struct node *pop(void) {
    struct node *node = atomic_load_explicit(&top, memory_order_acquire);
    while (node && !atomic_compare_exchange_weak_explicit(&top, &node, node->below,
                                                          memory_order_acquire, memory_order_acquire)) {}
    return node;
}

static void *work(void *slot) {
    push(1);
    struct node *node = pop();
    assert(node && node->item == 1);
#ifdef FREES_AT_ONCE
    free(node);
#else
    *(struct node **)slot = node;
#endif
    return NULL;
}

int main(void) {
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, work, &popped[i]);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    assert(!pop());
    for (int i = 0; i < THREADS; i++)
        free(popped[i]);
}
