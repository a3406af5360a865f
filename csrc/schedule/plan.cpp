#include "schedule/plan.h"

#include <algorithm>
#include <list>
#include <string_view>
#include <unordered_map>

namespace regstar {
namespace {

constexpr size_t kCachedPlans = 256;
constexpr size_t kCachedBytes = size_t{192} << 20;
constexpr size_t kAlwaysCached = 2;  // whatever their size

}  // namespace

Plan::Plan(const Packed& packed)
    : layout_(packed),
      bytes_(layout_.moves.size() * sizeof(Move) + 3 * packed.length * sizeof(int64_t)) {
  if (layout_.use != Layout::kSwept) packed_.assign(packed.header, packed.header + packed.length);
  ++count;
}

void Plan::refill(const Packed& packed) {
  layout_.read(packed);
  if (schedule_) schedule_->build(layout_);
  elimination_.reset();
}

class Plan::Registry {
 public:
  static std::shared_ptr<const Plan> find(const int64_t* packed, int64_t length, bool to_own) {
    static Registry registry;
    const size_t hash = std::hash<std::string_view>()(
        {reinterpret_cast<const char*>(packed), length * sizeof(int64_t)});
    std::unique_lock lock(registry.mutex_);
    auto plan = registry.living(hash, packed, length);
    if (!plan) {
      lock.unlock();
      plan = std::make_shared<const Plan>(Packed(packed, length));
      lock.lock();
      if (auto rival = registry.living(hash, packed, length))
        plan = rival;
      else
        registry.add(hash, plan);
    }
    if (!plan->is_owned_) {
      registry.recent_.remove(plan);
      plan->is_owned_ = to_own;
      if (!to_own) registry.keep_for_a_while(plan);
    }
    return plan;
  }

 private:
  std::shared_ptr<const Plan> living(size_t hash, const int64_t* packed, int64_t length) const {
    for (auto [entry, end] = by_hash_.equal_range(hash); entry != end; ++entry) {
      const auto plan = entry->second.lock();
      if (plan && std::equal(packed, packed + length, plan->packed_.begin(), plan->packed_.end()))
        return plan;
    }
    return nullptr;
  }

  void add(size_t hash, const std::shared_ptr<const Plan>& plan) {
    if (by_hash_.size() >= next_sweep_) {
      for (auto entry = by_hash_.begin(); entry != by_hash_.end();) {
        entry = entry->second.expired() ? by_hash_.erase(entry) : std::next(entry);
      }
      next_sweep_ = 2 * by_hash_.size() + 16;
    }
    by_hash_.emplace(hash, plan);
  }

  void keep_for_a_while(const std::shared_ptr<const Plan>& plan) {
    recent_.push_front(plan);
    size_t kept = 0, bytes = 0;
    for (const auto& other : recent_) {
      bytes += other->bytes_;
      if (kept == kCachedPlans || (kept >= kAlwaysCached && bytes > kCachedBytes)) break;
      ++kept;
    }
    recent_.resize(kept);
  }

  std::mutex mutex_;
  std::unordered_multimap<size_t, std::weak_ptr<const Plan>> by_hash_;
  std::list<std::shared_ptr<const Plan>> recent_;  // latest first
  size_t next_sweep_ = 0;
};

std::shared_ptr<const Plan> Plan::of(const Packed& packed, bool to_own) {
  if (packed.use == Layout::kSwept) return std::make_shared<const Plan>(packed);
  return Registry::find(packed.header, packed.length, to_own);
}

Plans Plan::of_each(const int64_t* packed, int64_t length, bool to_own) {
  Plans plans;
  for (const Packed& each : each_packed(packed, length)) {
    if (!(to_own && each.use == Layout::kSwept)) plans.push_back(of(each, to_own));
  }
  return plans;
}

}  // namespace regstar
