// Carries a group's lanes to and from their columns in a table [moves, width], times the cost.
#pragma once

#include <algorithm>
#include <vector>

#include "evaluator/evaluator.h"

namespace regstar {

// The states of one node share their arrivals, so their stretches of the table are alike. A group
// that has every column handles one stretch by rows, and the others in long plain loops.
template <class T>
class Columns {
 public:
  Columns(const Grouping<T>& grouping, const Group& group, const T* cost, int64_t width)
      : layout_(grouping.layout),
        lanes_(group.lanes),
        width_(width),
        has_all_(group.targets == layout_.targets()) {
    for (int32_t lane = 0; lane < group.targets; ++lane) {
      column_.push_back(grouping.target(group, lane));
      cost_.push_back(cost[column_.back()]);
      adjacent_ &= column_.back() == column_.front() + lane;
    }
  }

  void write(const T* arrivals, T* table) const {
    for (const Node& node : layout_.nodes) {
      const size_t length = node.row_length * width_;
      for (int32_t i = 0; i < node.size; ++i, table += length) {
        if (i > 0 && has_all_) {
          std::copy_n(table - length, length, table);
        } else {
          write_stretch(arrivals, node.row_length, table);
        }
      }
      arrivals += node.row_length * lanes_;
    }
  }

  void add(const T* table, T* arrivals) const {
    std::vector<T> sum;
    for (const Node& node : layout_.nodes) {
      const size_t length = node.row_length * width_;
      if (node.size > 1 && has_all_) {
        sum.assign(table, table + length);
        for (int32_t i = 1; i < node.size; ++i) {
          for (size_t k = 0; k < length; ++k) sum[k] += table[i * length + k];
        }
        add_stretch(sum.data(), node.row_length, arrivals);
      } else {
        for (int32_t i = 0; i < node.size; ++i) {
          add_stretch(table + i * length, node.row_length, arrivals);
        }
      }
      table += node.size * length;
      arrivals += node.row_length * lanes_;
    }
  }

 private:
  void write_stretch(const T* __restrict arrivals, size_t rows, T* __restrict table) const {
    each(rows, [=](size_t lane, size_t entry, T cost) { table[entry] = cost * arrivals[lane]; });
  }
  void add_stretch(const T* __restrict table, size_t rows, T* __restrict arrivals) const {
    each(rows, [=](size_t lane, size_t entry, T cost) { arrivals[lane] += cost * table[entry]; });
  }

  template <class Apply>
  void each(size_t rows, Apply apply) const {
    const size_t count = cost_.size(), first = column_.front();
    for (size_t row = 0; row < rows; ++row) {
      const size_t lane = row * lanes_, entry = row * width_;
      if (adjacent_) {  // the usual case, and one that vectorises
        for (size_t k = 0; k < count; ++k) apply(lane + k, entry + first + k, cost_[k]);
      } else {
        for (size_t k = 0; k < count; ++k) apply(lane + k, entry + column_[k], cost_[k]);
      }
    }
  }

  const Layout& layout_;
  size_t lanes_, width_;
  bool has_all_, adjacent_ = true;
  std::vector<int32_t> column_;
  std::vector<T> cost_;
};

}  // namespace regstar
