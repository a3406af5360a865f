// The heap search, which finds the events, and then their links in both directions.
#include <algorithm>
#include <array>
#include <functional>
#include <map>
#include <queue>
#include <utility>

#include "schedule/builders.h"
#include "support/budget.h"
#include "support/checks.h"

namespace regstar {
namespace {

constexpr double kBytesPerSlot = 48;    // the narrowest tape, and the ring at its worst
constexpr double kBytesPerEvent = 128;  // with the builder's own lists and their growth
constexpr double kBytesPerLink = 64;    // forward, backward and a series
constexpr size_t kMostReserved = 2048, kUsualSteps = 128;
constexpr int64_t kWorkBetweenForecasts = 1 << 21;

template <class Vector>
int32_t count(const Vector& items) {
  require_size(items.size() <= static_cast<size_t>(kMaxCount), "over 2^30 schedule entries");
  return static_cast<int32_t>(items.size());
}

// A path that reaches an arc's tail by going back along it from the event at `slot`.
struct Step {
  int32_t arc;
  int32_t slot;
};

// A min-heap of steps by travel time. Steps of equal time mostly share one heap item.
class StepHeap {
 public:
  bool empty() const { return heap_.empty(); }

  void push(int64_t time, Step step) {
    int32_t& index = recent_[time % recent_.size()];
    if (buckets_[index].time != time) index = open_bucket(time);
    buckets_[index].steps.push_back(step);
  }

  // Visits every step of the least time, and returns that time.
  template <class Visit>
  int64_t pop_earliest(Visit visit) {
    const int64_t time = heap_.top().first;
    for (; !empty() && heap_.top().first == time; heap_.pop()) {
      Bucket& bucket = buckets_[heap_.top().second];
      for (Step step : bucket.steps) visit(step);
      bucket.steps.clear();
      bucket.time = -1;
      spare_.push_back(heap_.top().second);
    }
    return time;
  }

 private:
  struct Bucket {
    int64_t time = -1;
    std::vector<Step> steps;
  };
  using Item = std::pair<int64_t, int32_t>;

  int32_t open_bucket(int64_t time) {
    if (spare_.empty()) {
      spare_.push_back(count(buckets_));
      buckets_.emplace_back().steps.reserve(kUsualSteps);
    }
    const int32_t index = spare_.back();
    spare_.pop_back();
    buckets_[index].time = time;
    heap_.emplace(time, index);
    return index;
  }

  std::priority_queue<Item, std::vector<Item>, std::greater<>> heap_;
  std::vector<Bucket> buckets_{1};
  std::vector<int32_t> spare_;
  std::array<int32_t, 4096> recent_{};
};

class Builder {
 public:
  Builder(const Layout& layout, Schedule& schedule)
      : layout_(layout),
        out_(schedule),
        into_(arcs_into(layout)),
        history_(layout.nodes.size()),
        latest_(layout.arcs.size(), -1) {
    reserve();
    list_views();
    search();
    place_readouts(layout_, history_, into_, out_);
    place_chunks();
    link_backward();
  }

 private:
  struct ArcSeries {
    int32_t arc;
    Series series;
  };
  struct Progress {
    int64_t time = 0;
    double bytes = 0;
  };

  // On a small layout, growing these lists one step at a time took a quarter of the search.
  void reserve() {
    const size_t times = std::min<int64_t>(out_.horizon + 1, kMostReserved / layout_.arcs.size());
    for (std::vector<Moment>& moments : history_) moments.reserve(times);
    out_.events.reserve(times * layout_.nodes.size()), node_of_.reserve(out_.events.capacity());
    out_.links.reserve(2 * times * layout_.arcs.size());
    out_.readouts.reserve(layout_.arcs.size()), out_.products.reserve(layout_.arcs.size());
  }

  // The states of a chain that lie at one vertex then share their row of chances.
  void list_views() {
    std::map<std::vector<Look>, int32_t> known;
    std::vector<Look> view;
    for (const Node& node : layout_.nodes) {
      const Looks seen = layout_.looks_from(node);
      view.assign(seen.begin(), seen.end());
      const auto [place, is_new] = known.try_emplace(view, out_.views());
      if (is_new) out_.add_view(seen);
      view_of_.push_back(place->second);
    }
  }

  void search() {
    // An event matters only if some arc can lead to it and still meet an attack time.
    last_useful_.assign(layout_.nodes.size(), -1);
    for (const Arc& arc : layout_.arcs) {
      last_useful_[arc.head] = std::max(last_useful_[arc.head], out_.horizon - arc.time);
    }
    for (int32_t v = 0; v < count(layout_.nodes); ++v) {
      if (layout_.nodes[v].end_look > layout_.nodes[v].first_look) add_event(v, 0);
    }
    std::vector<int32_t> reached;
    std::vector<char> is_reached(layout_.nodes.size());
    while (!heap_.empty()) {
      const int64_t time = heap_.pop_earliest([&](Step step) {
        latest_[step.arc] = step.slot;
        const int32_t tail = layout_.arcs[step.arc].tail;
        if (!std::exchange(is_reached[tail], true)) reached.push_back(tail);
      });
      put_in_order(reached, is_reached);
      for (int32_t v : reached) {
        is_reached[v] = false;
        add_event(v, time);
      }
      reached.clear();
      if (work_ > kWorkBetweenForecasts) forecast(time);
    }
  }

  // A fixed order within each instant is what makes the links repeat.
  static void put_in_order(std::vector<int32_t>& reached, const std::vector<char>& is_reached) {
    if (reached.size() * 16 < is_reached.size()) return std::sort(reached.begin(), reached.end());
    reached.clear();
    for (int32_t v = 0; v < count(is_reached); ++v) {
      if (is_reached[v]) reached.push_back(v);
    }
  }

  void add_event(int32_t v, int64_t time) {
    const Node& node = layout_.nodes[v];
    const int32_t slot = out_.slots;
    require_size(slot + node.size <= kMaxCount, "over 2^30 pairs of a state and a time");
    row_.clear();
    for (int32_t e = node.first_arc; e < node.end_arc; ++e) {
      if (latest_[e] < 0) continue;
      const Arc& arc = layout_.arcs[e];
      row_.push_back({latest_[e] - slot, arc.first_weight, layout_.nodes[arc.head].size});
      span_ = std::max(span_, slot - latest_[e]);
    }
    const LinkRange before =
        history_[v].empty() ? LinkRange{} : out_.events[history_[v].back().event].links[kForward];
    history_[v].push_back({time, count(out_.events), slot});
    node_of_.push_back(v);
    out_.events.push_back({slot, node.size, view_of_[v], false, {}, {store_row(before), {}}});
    out_.slots += node.size;

    for (int32_t e : into_[v]) {
      const Arc& arc = layout_.arcs[e];
      if (time + arc.time <= last_useful_[arc.tail]) heap_.push(time + arc.time, {e, slot});
    }
    work_ += 4 + node.size + count(row_);
  }

  LinkRange store_row(LinkRange before) {
    List<Link>& links = out_.links;
    if (std::equal(row_.begin(), row_.end(), links.begin() + before.begin,
                   links.begin() + before.end)) {
      return before;
    }
    const int32_t begin = count(links);
    links.insert(links.end(), row_.begin(), row_.end());
    return {begin, count(links)};
  }

  // Events only grow denser, so their recent rate tells early whether the whole can fit. Links
  // count only as far as they have come: most stop growing once the times repeat.
  void forecast(int64_t time) {
    const double bytes = kBytesPerSlot * out_.slots + kBytesPerEvent * out_.events.size();
    const double rate = (bytes - forecast_at_.bytes) / (time - forecast_at_.time);
    require_memory(bytes + rate * (out_.horizon - time) + kBytesPerLink * out_.links.size(),
                   "the distinct arrival times");
    forecast_at_ = {time, bytes};
    work_ = 0;
    check_time();
  }

  void place_chunks() {
    const int64_t room = out_.size_ring(span_, layout_.states());
    std::vector<int32_t> seen(layout_.nodes.size());
    int32_t readout = 0;
    for (int32_t index = 0; index < count(out_.events); ++index) {
      const int32_t v = node_of_[index];
      const Moment& moment = history_[v][seen[v]++];
      if (index > 0 && moment.slot - out_.chunks.back().slot <= room) continue;
      while (readout < count(out_.readouts) && out_.readouts[readout].slot < moment.slot) ++readout;
      out_.chunks.push_back({index, moment.slot, readout, 0, moment.time});
    }
    out_.chunks.push_back({count(out_.events), out_.slots, count(out_.readouts), 0, kMaxTime});
  }

  // An event is read by those at an arc's tail that come before its successor could be.
  void link_backward() {
    std::vector<size_t> seen(layout_.nodes.size()), next_reader(layout_.arcs.size());
    std::vector<LinkRange> before(layout_.nodes.size());
    series_.reserve(2 * layout_.arcs.size());
    last_series_.assign(layout_.arcs.size(), -1);
    for (size_t c = 0; c + 1 < out_.chunks.size(); ++c) {
      for (int32_t index = out_.chunks[c].event; index < out_.chunks[c + 1].event; ++index) {
        const int32_t v = node_of_[index];
        const Moment moment = history_[v][seen[v]++];
        const int64_t until = seen[v] < history_[v].size() ? history_[v][seen[v]].time : kMaxTime;
        row_.clear();
        for (int32_t e : into_[v]) {
          const Arc& arc = layout_.arcs[e];
          const std::vector<Moment>& readers = history_[arc.tail];
          for (size_t& r = next_reader[e]; r < readers.size(); ++r) {
            if (readers[r].time >= until + arc.time) break;
            if (readers[r].time < moment.time + arc.time) continue;
            row_.push_back(
                {readers[r].slot - moment.slot, arc.first_weight, layout_.nodes[arc.tail].size});
            extend(e, readers[r].slot, moment.slot);
          }
        }
        out_.events[index].links[kBackward] = before[v] = store_row(before[v]);
      }
      store_products();
      out_.chunks[c + 1].product = count(out_.products);
      require_memory(2.0 * out_.bytes(), "the distinct arrival times");
      check_time();
    }
  }

  void extend(int32_t e, int32_t tail_slot, int32_t head_slot) {
    if (last_series_[e] >= 0) {
      Series& pairs = series_[last_series_[e]].series;
      if (tail_slot - head_slot == pairs.tail_slot - pairs.head_slot) {
        if (pairs.count == 1) pairs.stride = head_slot - pairs.head_slot;
        if (head_slot - pairs.head_slot == int64_t{pairs.stride} * pairs.count) {
          ++pairs.count;
          return;
        }
      }
    }
    last_series_[e] = count(series_);
    series_.push_back({e, {tail_slot, head_slot, 0, 1}});
  }

  // Sorts the chunk's series by arc, by counting.
  void store_products() {
    std::vector<int32_t> place(layout_.arcs.size());
    for (const ArcSeries& each : series_) ++place[each.arc];
    int32_t end = count(out_.series);
    out_.series.resize(end + series_.size());
    require_size(out_.series.size() <= static_cast<size_t>(kMaxCount), "over 2^30 series");
    for (size_t e = 0; e < place.size(); ++e) {
      if (place[e] == 0) continue;
      const Arc& arc = layout_.arcs[e];
      const int32_t first = end;
      end += place[e];
      place[e] = first;
      out_.products.push_back({arc.first_weight, layout_.nodes[arc.tail].size,
                               layout_.nodes[arc.head].size, first, end});
      last_series_[e] = -1;
    }
    for (const ArcSeries& each : series_) out_.series[place[each.arc]++] = each.series;
    series_.clear();
  }

  const Layout& layout_;
  Schedule& out_;
  const ArcsInto into_;
  Histories history_;
  std::vector<int32_t> latest_;  // the slot that each arc reads at the current time
  std::vector<int32_t> node_of_, view_of_;
  std::vector<int64_t> last_useful_;
  std::vector<Link> row_;
  std::vector<ArcSeries> series_;     // of the current chunk; a list for each arc was slow to make
  std::vector<int32_t> last_series_;  // each arc's place in it, or -1
  StepHeap heap_;
  Progress forecast_at_;
  int64_t work_ = 0;
  int32_t span_ = 0;  // the longest link
};

}  // namespace

void search_heap(const Layout& layout, Schedule& out) { Builder(layout, out); }

}  // namespace regstar
