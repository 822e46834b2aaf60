// A sequence lock in C++, after Boehm, "Can Seqlocks Get Along with Programming Language Memory
// Models?", MSPC 2012. A reader tries again until no writer has been at work meanwhile.
#include <atomic>
#include <cassert>
#include <thread>
#include <utility>

class Pair {
    std::atomic<unsigned> sequence{0};
    std::atomic<int> left{0}, right{0};

public:
    void write(int value) {
        unsigned begun = sequence.load(std::memory_order_relaxed);
        sequence.store(begun + 1, std::memory_order_relaxed);
        std::atomic_thread_fence(std::memory_order_release);
        left.store(value, std::memory_order_relaxed);
        right.store(value, std::memory_order_relaxed);
        sequence.store(begun + 2, std::memory_order_release);
    }

    std::pair<int, int> read() const {
        while (true) {
            unsigned begun = sequence.load(std::memory_order_acquire);
            int first = left.load(std::memory_order_relaxed);
            int second = right.load(std::memory_order_relaxed);
#ifndef WITHOUT_FENCE
            std::atomic_thread_fence(std::memory_order_acquire);
#endif
            if (begun % 2 == 0 && begun == sequence.load(std::memory_order_relaxed))
                return {first, second};
        }
    }
};

int main() {
    Pair pair;
    std::thread writer([&] { pair.write(1); pair.write(2); });
    auto seen = pair.read();
    assert(seen.first == seen.second);
    writer.join();
}
