#include "schedule/plan.h"

#include <algorithm>
#include <list>

namespace regstar {
namespace {

constexpr size_t kCachedPlans = 256;
constexpr size_t kCachedBytes = size_t{192} << 20;
constexpr size_t kAlwaysCached = 2;  // whatever their size

}  // namespace

Plan::Plan(std::vector<int64_t> packed)
    : packed_(std::move(packed)),
      layout_(packed_.data(), static_cast<int64_t>(packed_.size())),
      bytes_(layout_.moves.size() * sizeof(Move) + 3 * packed_.size() * sizeof(int64_t)) {}

std::shared_ptr<const Plan> Plan::of(const int64_t* packed, int64_t length) {
  static std::mutex mutex;
  static std::list<std::shared_ptr<const Plan>> recent;  // latest first

  std::unique_lock lock(mutex);
  const auto found = std::find_if(recent.begin(), recent.end(), [&](const auto& plan) {
    return std::equal(packed, packed + length, plan->packed_.begin(), plan->packed_.end());
  });
  if (found != recent.end()) {
    recent.splice(recent.begin(), recent, found);
    return recent.front();
  }
  lock.unlock();
  auto plan = std::make_shared<const Plan>(std::vector<int64_t>(packed, packed + length));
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

Plans Plan::of_each(const int64_t* packed, int64_t length) {
  Plans plans;
  do {
    const int64_t own = Layout::length_of(packed, length);
    plans.push_back(of(packed, own));
    packed += own;
    length -= own;
  } while (length > 0);
  return plans;
}

}  // namespace regstar
