// The queue lock with a relaxed link. The thread ahead may then clear `waits` before its owner's
// store has set it, and the owner waits for ever.
#define LINK_ORDER memory_order_relaxed
#include "queue-lock.c"
