// Everything about a layout that does not depend on the strategy, built once and shared.
#pragma once

#include <algorithm>
#include <atomic>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "schedule/elimination.h"
#include "schedule/layout.h"
#include "schedule/schedule.h"

namespace regstar {

class Plan;
using Plans = std::vector<std::shared_ptr<const Plan>>;

// Safe to use from several threads. Each part is built when it is first asked for.
class Plan {
 public:
  // Plans are found by content, so operators take plain tensors and no handle can dangle. One that
  // nobody owns is kept for a while, since a search comes back to the same layouts. A swept
  // one is made anew, which is quicker than keeping it.
  static std::shared_ptr<const Plan> of(const Packed& packed, bool to_own = false);

  // Of layouts that are packed one after another. If `to_own`, each lives exactly as long as its
  // pointer, or another owner's, and swept ones are left out.
  static Plans of_each(const int64_t* packed, int64_t length, bool to_own = false);

  explicit Plan(const Packed& packed);
  ~Plan() { --count; }

  // Makes a swept plan into another, in the same memory. On a small graph, that saves a tenth.
  void refill(const Packed& packed);

  static inline std::atomic<int64_t> count = 0;  // of those in memory

  const Layout& layout() const { return layout_; }
  const Schedule& schedule() const { return built(schedule_); }
  const Elimination& elimination() const { return built(elimination_); }

 private:
  class Registry;

  template <class Part>
  const Part& built(std::optional<Part>& part) const {
    const std::lock_guard lock(mutex_);
    if (!part) bytes_ += part.emplace(layout_).bytes();
    return *part;
  }

  std::vector<int64_t> packed_;  // by which the registry knows it
  Layout layout_;
  mutable std::mutex mutex_;
  mutable std::optional<Schedule> schedule_;
  mutable std::optional<Elimination> elimination_;
  mutable std::atomic<size_t> bytes_;
  mutable bool is_owned_ = false;  // guarded by the registry
};

// The most targets that any of them has.
inline int64_t widest_of(const Plans& plans) {
  int64_t width = 0;
  for (const auto& plan : plans) width = std::max<int64_t>(width, plan->layout().targets());
  return width;
}

}  // namespace regstar
