// The deque with a fence in `take` that lets its load of `top` overtake its store to `bottom`. The
// owner and a thief may then both get the last task, even on x86.
#define TAKE_FENCE memory_order_acq_rel
#include "deque.c"
