// Passes a value to the audio thread, which neither waits for it nor frees the last one.
#pragma once

#include <atomic>
#include <utility>

// A triple buffer: each side owns one value, and trades it for the one in the middle.
template <class Value> class Handover {
public:
    // On any thread but the audio thread, one at a time.
    void give(Value value) {
        std::swap(values[back], value);
        back = middle.exchange(back | FRESH) & ~FRESH;
        std::swap(values[back], value); // whatever came back is freed here
    }

    // The rest are for the audio thread.
    bool is_waiting() const { return middle & FRESH; }

    void take() {
        if (is_waiting()) front = middle.exchange(front) & ~FRESH;
    }

    const Value *operator->() const { return &values[front]; }

private:
    enum { FRESH = 4 };
    Value values[3];
    int front = 0, back = 1;
    std::atomic<int> middle{2};
};
