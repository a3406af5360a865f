#include "schedule/plan.h"

#include <algorithm>
#include <list>

namespace regstar {
namespace {

constexpr size_t kCachedPlans = 256;
constexpr size_t kCachedBytes = size_t{192} << 20;
constexpr size_t kAlwaysCached = 2;  // whatever their size

}  // namespace

Plan::Plan(std::vector<int64_t> layout)
    : layout_(std::move(layout)),
      network_(layout_.data(), static_cast<int64_t>(layout_.size())),
      bytes_(network_.moves.size() * sizeof(Move) + 3 * layout_.size() * sizeof(int64_t)) {}

std::shared_ptr<const Plan> Plan::of(const int64_t* layout, int64_t length) {
  static std::mutex mutex;
  static std::list<std::shared_ptr<const Plan>> recent;  // latest first

  std::unique_lock lock(mutex);
  const auto found = std::find_if(recent.begin(), recent.end(), [&](const auto& plan) {
    return std::equal(layout, layout + length, plan->layout_.begin(), plan->layout_.end());
  });
  if (found != recent.end()) {
    recent.splice(recent.begin(), recent, found);
    return recent.front();
  }
  lock.unlock();
  auto plan = std::make_shared<const Plan>(std::vector<int64_t>(layout, layout + length));
  lock.lock();
  recent.push_front(plan);
  size_t kept = 0, bytes = 0;
  for (const auto& other : recent) {
    bytes += other->bytes_;
    if (kept == kCachedPlans || (kept >= kAlwaysCached && bytes > kCachedBytes)) break;
    ++kept;
  }
  recent.resize(kept);
  return plan;
}

}  // namespace regstar
