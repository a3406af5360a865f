// Checked views of torch's tensors, through its stable ABI. Only this folder knows torch.
#pragma once

#include <torch/csrc/stable/library.h>
#include <torch/csrc/stable/ops.h>
#include <torch/csrc/stable/tensor.h>

#include <exception>
#include <tuple>
#include <utility>

#include "evaluator/protection.h"

namespace regstar {

using torch::headeronly::ScalarType;
using torch::stable::Tensor;
using Shape = std::vector<int64_t>;

template <class T>
constexpr ScalarType kType = std::is_same_v<T, float>    ? ScalarType::Float
                             : std::is_same_v<T, double> ? ScalarType::Double
                             : std::is_same_v<T, bool>   ? ScalarType::Bool
                                                         : ScalarType::Long;

inline Shape shape_of(const Tensor& tensor) { return tensor.sizes().vec(); }

inline Shape with(Shape shape, std::initializer_list<int64_t> more) {
  shape.insert(shape.end(), more);
  return shape;
}

inline Shape leading_axes(const Tensor& sigma) {
  require(sigma.dim() >= 1, "sigma needs an axis of moves");
  Shape shape = shape_of(sigma);
  shape.pop_back();
  return shape;
}

// A tensor of known type and shape, held contiguous.
template <class T>
class Input {
 public:
  Input(const Tensor& tensor, const Shape& shape, const std::string& name) : tensor_(tensor) {
    if (!tensor.is_cpu()) throw std::runtime_error(name + " must be on the CPU");
    if (tensor.scalar_type() != kType<T>) throw std::runtime_error(name + " has the wrong dtype");
    const auto sizes = tensor.sizes();
    if (!std::equal(sizes.begin(), sizes.end(), shape.begin(), shape.end()))
      throw std::runtime_error(name + " has the wrong shape");
    if (!tensor.is_contiguous()) {
      require_memory(1.0 * sizeof(T) * tensor.numel(), "a copy of an input");
      tensor_ = torch::stable::contiguous(tensor);
    }
    if (size() && !data()) throw std::runtime_error(name + " has no data");
  }
  const T* data() const { return static_cast<const T*>(tensor_.const_data_ptr()); }
  int64_t size() const { return tensor_.numel(); }

 private:
  Tensor tensor_;
};

inline bool all_within(const int64_t* numbers, int64_t count, int64_t least, int64_t most) {
  return std::all_of(numbers, numbers + count, [&](int64_t n) { return least <= n && n <= most; });
}

inline void require_within(const Input<int64_t>& numbers, int64_t least, int64_t most,
                           const char* message) {
  require(all_within(numbers.data(), numbers.size(), least, most), message);
}

template <class T>
struct Output {
  explicit Output(const Shape& shape) : tensor(allocate(shape)) {}
  T* data() const { return static_cast<T*>(tensor.mutable_data_ptr()); }
  T* data_or_null() const { return tensor.numel() ? data() : nullptr; }

  static Tensor allocate(const Shape& shape) {
    double bytes = sizeof(T);
    for (int64_t length : shape) bytes *= length;
    require_memory(bytes, "the result");
    // torch::stable::empty finds its operator by name, which costs more than a small evaluation.
    Shape strides(shape.size(), 1);
    for (size_t k = shape.size(); k-- > 1;)
      strides[k - 1] = strides[k] * std::max<int64_t>(shape[k], 1);
    AtenTensorHandle handle;
    const int32_t dtype = std::is_same_v<T, float>    ? aoti_torch_dtype_float32()
                          : std::is_same_v<T, double> ? aoti_torch_dtype_float64()
                          : std::is_same_v<T, bool>   ? aoti_torch_dtype_bool()
                                                      : aoti_torch_dtype_int64();
    require_size(!aoti_torch_empty_strided(shape.size(), shape.data(), strides.data(), dtype,
                                           aoti_torch_device_type_cpu(), 0, &handle),
                 "there is no memory for the result");
    return Tensor(handle);
  }

  Tensor tensor;
};

inline std::shared_ptr<const Plan> plan_of(const Tensor& layout) {
  const Input<int64_t> numbers(layout, {layout.numel()}, "layout");
  const Packed packed(numbers.data(), numbers.size());
  require(packed.length == numbers.size(), "layout: the length disagrees with the header");
  return Plan::of(packed);
}

inline Plans plans_of(const Tensor& layouts) {
  const Input<int64_t> numbers(layouts, {layouts.numel()}, "layout");
  return Plan::of_each(numbers.data(), numbers.size());
}

// Where each layout's moves and states begin, when they lie end to end.
struct Offsets {
  explicit Offsets(const Plans& plans) {
    for (const auto& plan : plans) {
      first_move.push_back(std::exchange(moves, moves + plan->layout().moves.size()));
      first_state.push_back(std::exchange(states, states + plan->layout().states()));
    }
  }
  std::vector<int64_t> first_move, first_state;
  int64_t moves = 0, states = 0;
};

// An exception's text would be lost on its way through torch's C interface.
inline void on_torch_threads(int64_t count, const Work& body) {
  if (count <= 1) return body(0, count);
  std::exception_ptr failure;
  std::mutex mutex;
  torch::stable::parallel_for(0, count, 1, [&](int64_t begin, int64_t end) {
    try {
      body(begin, end);
    } catch (...) {
      const std::lock_guard lock(mutex);
      failure = std::current_exception();
    }
  });
  if (failure) std::rethrow_exception(failure);
}

template <auto Function>
struct Recording;

template <class Result, class... Arguments, Result (*Function)(Arguments...)>
struct Recording<Function> {
  static Result call(Arguments... arguments) {
    return recording_failure([&] { return Function(arguments...); });
  }
};

// Makes a function an operator of the same name.
#define REGSTAR_OPERATOR(function, signature)                                     \
  STABLE_TORCH_LIBRARY_FRAGMENT(regstar_torch, m) { m.def(#function signature); } \
  STABLE_TORCH_LIBRARY_IMPL(regstar_torch, CPU, m) {                              \
    m.impl(#function, TORCH_BOX(&Recording<&function>::call));                    \
  }

}  // namespace regstar
