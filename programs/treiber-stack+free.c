// The stack with each node freed as soon as it is popped. Another thread that has seen the node on
// top may then read its link from freed memory.
#define FREES_AT_ONCE
#include "treiber-stack.c"
