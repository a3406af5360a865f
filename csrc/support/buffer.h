// Uninitialised scratch memory on a cache line's boundary.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "support/checks.h"

namespace regstar {

inline constexpr size_t kCacheLine = 64;

template <class T>
class Buffer {
 public:
  // Room for at least `count` items. Growing loses the contents.
  T* reserve(size_t count) {
    if (count > capacity_ || !bytes_) {
      require_memory(1.0 * count * sizeof(T), "the evaluator's tape");
      bytes_.reset();
      bytes_.reset(new char[count * sizeof(T) + kCacheLine]);
      capacity_ = count;
      ask_for_huge_pages(bytes_.get(), count * sizeof(T));
    }
    return data();
  }

  T* data() const {
    const auto address = reinterpret_cast<uintptr_t>(bytes_.get());
    return reinterpret_cast<T*>(bytes_.get() + -address % kCacheLine);
  }

 private:
  std::unique_ptr<char[]> bytes_;
  size_t capacity_ = 0;
};

// A vector whose new items are left for its owner to fill.
template <class T>
struct Unfilled : std::allocator<T> {
  template <class U>
  struct rebind {
    using other = Unfilled<U>;
  };
  void construct(T* place) { new (place) T; }
  void construct(T* place, const T& item) { new (place) T(item); }
};
template <class T>
using List = std::vector<T, Unfilled<T>>;

}  // namespace regstar
