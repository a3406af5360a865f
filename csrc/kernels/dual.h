// Dual numbers. Running the forward and backward passes on them gives second derivatives.
#pragma once

namespace regstar {

struct Dual {
  double value;
  double slope;

  Dual() = default;
  constexpr Dual(double value, double slope = 0) : value(value), slope(slope) {}

  friend Dual operator+(Dual a, Dual b) { return {a.value + b.value, a.slope + b.slope}; }
  friend Dual operator-(Dual a, Dual b) { return {a.value - b.value, a.slope - b.slope}; }
  friend Dual operator*(Dual a, Dual b) {
    return {a.value * b.value, a.value * b.slope + a.slope * b.value};
  }
  Dual& operator+=(Dual other) { return *this = *this + other; }
};

}  // namespace regstar
