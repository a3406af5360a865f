// Where each arrival's protection is read off the tape. See Readout.
#include <map>

#include "schedule/builders.h"
#include "support/budget.h"
#include "support/checks.h"

namespace regstar {
namespace {

class Readouts {
 public:
  Readouts(const Layout& layout, const Histories& history, const ArcsInto& into, Schedule& out)
      : layout_(layout), history_(history), into_(into), out_(out) {}

  void place() {
    for (int32_t v = 0; v < static_cast<int32_t>(layout_.nodes.size()); ++v) {
      std::vector<int32_t> arcs = into_[v];
      std::sort(arcs.begin(), arcs.end(), [&](int32_t a, int32_t b) {
        // The slowest come first, so that windows open in this order.
        return std::pair(layout_.arcs[b].time, a) < std::pair(layout_.arcs[a].time, b);
      });
      if (layout_.pace.planned == 1) {
        read_arcs(v, arcs, 0);
      } else {
        std::map<int64_t, std::vector<int32_t>> by_phase;
        for (int32_t e : arcs) by_phase[layout_.arcs[e].time % layout_.pace.planned].push_back(e);
        for (const auto& [phase, alike] : by_phase) read_arcs(v, alike, phase);
      }
      require_memory(3.0 * sizeof(Readout) * out_.readouts.size(), "the distinct attack times");
      check_time();
    }
    std::stable_sort(out_.readouts.begin(), out_.readouts.end(),
                     [](const Readout& a, const Readout& b) {
                       return std::pair(a.slot, a.kind) < std::pair(b.slot, b.kind);
                     });
  }

 private:
  // The readouts of some arcs into a node, and the running sum that they share.
  void read_arcs(int32_t v, const std::vector<int32_t>& arcs, int64_t phase) {
    const auto real = [&](int32_t rank) {
      return layout_.attack_times[out_.target_of_rank[rank]].real;
    };
    const std::vector<Moment>& moments = history_[v];
    std::map<size_t, int32_t> opened;  // by moment: the windows that open, less those that close
    for (int32_t first = 0, end = 0; first < layout_.targets(); first = end) {
      while (end < layout_.targets() && real(end) == real(first)) ++end;
      read_window(moments, arcs, first, end, opened);
    }
    int32_t open = 0;
    for (auto change = opened.begin(); change != opened.end(); ++change) {
      if ((open += change->second) == 0) continue;
      for (size_t k = change->first; k < std::next(change)->first; ++k) {
        const auto duration = layout_.pace.due(moments[k + 1].time + phase) -
                              layout_.pace.due(moments[k].time + phase);
        add_readout(moments[k],
                    {Readout::kSum, 0, 0, out_.sums, 0, 0, 0, static_cast<double>(duration), 0});
      }
    }
    if (!opened.empty()) out_.sums += layout_.nodes[v].size;
  }

  // For the targets of one attack time.
  void read_window(const std::vector<Moment>& moments, const std::vector<int32_t>& arcs,
                   int32_t first_rank, int32_t end_rank, std::map<size_t, int32_t>& opened) {
    const AttackTime& attack = layout_.attack_times[out_.target_of_rank[first_rank]];
    const auto after = [&](int64_t time) {
      return std::partition_point(moments.begin(), moments.end(),
                                  [&](Moment moment) { return moment.time <= time; });
    };
    auto open_until = moments.begin();
    for (int32_t e : arcs) {
      const Arc& arc = layout_.arcs[e];
      if (after(attack.planned.last - arc.time) == moments.begin()) continue;
      const auto a = after(std::max(attack.planned.first - arc.time, moments.front().time)) - 1;
      const auto b = after(attack.planned.last - arc.time) - 1;
      const auto lasting = [&](const Moment& at) { return attack.lasting(at.time + arc.time); };
      const auto add = [&](Readout::Kind kind, const Moment& moment, int64_t ending, double sums) {
        add_readout(moment, {kind, 0, 0, out_.sums, arc.first_arrival, first_rank, end_rank,
                             ending / attack.count(), sums / attack.count()});
      };
      if (b - a < 2) {
        if (a != b) add(Readout::kRead, *a, lasting(*a) - lasting(*b), 0);
        add(Readout::kRead, *b, lasting(*b), 0);
        continue;
      }
      add(a >= open_until ? Readout::kRestart : Readout::kOpen, *a, lasting(*a) - lasting(a[1]),
          -1);
      add(Readout::kClose, *b, lasting(*b), 1);
      ++opened[a + 1 - moments.begin()], --opened[b - moments.begin()];
      open_until = b;
    }
  }

  void add_readout(const Moment& moment, Readout readout) {
    Event& event = out_.events[moment.event];
    event.read_out = true;
    readout.slot = moment.slot, readout.size = event.size;
    out_.readouts.push_back(readout);
  }

  const Layout& layout_;
  const Histories& history_;
  const ArcsInto& into_;
  Schedule& out_;
};

}  // namespace

ArcsInto arcs_into(const Layout& layout) {
  ArcsInto into(layout.nodes.size());
  for (size_t v = 0; v < into.size(); ++v) {  // as many arcs mostly lead in as out
    into[v].reserve(layout.nodes[v].end_arc - layout.nodes[v].first_arc);
  }
  for (size_t e = 0; e < layout.arcs.size(); ++e) into[layout.arcs[e].head].push_back(e);
  return into;
}

void place_readouts(const Layout& layout, const Histories& history, const ArcsInto& into,
                    Schedule& out) {
  Readouts(layout, history, into, out).place();
}

}  // namespace regstar
