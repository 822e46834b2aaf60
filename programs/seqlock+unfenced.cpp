// The sequence lock without the reader's fence. Its second look at `sequence` may then be older than
// the values that it has read.
#define WITHOUT_FENCE
#include "seqlock.cpp"
