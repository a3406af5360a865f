// How long an attack takes, counted in the planned steps of a defender who may be late.
#pragma once

#include <algorithm>
#include <cstdint>

namespace regstar {

// The whole steps from `first` to `last`.
struct Window {
  int64_t first;
  int64_t last;

  int64_t steps() const { return last - first + 1; }
  bool is_empty() const { return first > last; }
  bool operator==(const Window& other) const { return first == other.first && last == other.last; }
};

// A defender covers `planned` steps in `real` ones. A float would make 110 / 1.1 less than 100.
struct Pace {
  __extension__ using Wide = __int128;

  int64_t planned = 1;
  int64_t real = 1;

  int64_t covered_in(int64_t time) const {
    return planned == real ? time : Wide{time} * planned / real;
  }

  // The least whole time in which a planned step, from 0 on, is reached.
  Wide due(int64_t step) const {
    return planned == real ? step : (Wide{step} * real + planned - 1) / planned;
  }
};

// An attack takes any whole time of `real`, all equally likely. A late defender covers the same
// planned step in several of those, so the planned steps are not equally likely.
struct AttackTime {
  AttackTime(Window real, Pace pace)
      : real(real), pace(pace), planned{pace.covered_in(real.first), pace.covered_in(real.last)} {}

  double count() const { return static_cast<double>(real.steps()); }

  // How many of the attacks go on until a planned step is reached.
  int64_t lasting(int64_t step) const {
    if (step <= planned.first) return real.steps();
    return step > planned.last ? 0 : real.last + 1 - static_cast<int64_t>(pace.due(step));
  }

  // Calls `visit(first, last)` with series of planned steps that lie `pace.planned` apart. Between
  // them they hold each of these steps once for each attack that ends there.
  template <class Visit>
  void for_each_series(Window steps, Visit visit) const {
    const int64_t count = lasting(steps.first) - lasting(steps.last + 1);
    const int64_t shortest = real.last + 1 - lasting(steps.first);
    const int64_t laps = count / pace.real, rest = count % pace.real;
    int64_t step = std::max(steps.first, planned.first);
    int64_t fraction = Pace::Wide{shortest} * pace.planned - Pace::Wide{step} * pace.real;
    for (int64_t k = 0; k < std::min(count, pace.real); ++k) {
      visit(step, step + (k < rest ? laps : laps - 1) * pace.planned);
      fraction += pace.planned;
      if (fraction >= pace.real) fraction -= pace.real, ++step;
    }
  }

  Window real;
  Pace pace;
  Window planned;
};

}  // namespace regstar
