// Binds the evaluator to torch through the stable ABI. Every argument is checked here.
#include <Python.h>
#include <torch/csrc/stable/library.h>
#include <torch/csrc/stable/ops.h>
#include <torch/csrc/stable/tensor.h>

#include <exception>
#include <tuple>

#include "search/descent.h"
#include "evaluator/protection.h"
#include "evaluator/resolvent.h"
#include "support/budget.h"

namespace regstar {
namespace {

using torch::headeronly::ScalarType;
using torch::stable::Tensor;
using Shape = std::vector<int64_t>;

template <class T>
constexpr ScalarType kType = std::is_same_v<T, float>    ? ScalarType::Float
                             : std::is_same_v<T, double> ? ScalarType::Double
                                                         : ScalarType::Long;

Shape shape_of(const Tensor& tensor) { return tensor.sizes().vec(); }

Shape with(Shape shape, std::initializer_list<int64_t> more) {
  shape.insert(shape.end(), more);
  return shape;
}

Shape leading_axes(const Tensor& sigma) {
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
    if (shape_of(tensor) != shape) throw std::runtime_error(name + " has the wrong shape");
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

template <class T>
struct Output {
  explicit Output(const Shape& shape) : tensor(allocate(shape)) {}
  T* data() const { return static_cast<T*>(tensor.mutable_data_ptr()); }
  T* data_or_null() const { return tensor.numel() ? data() : nullptr; }

  static Tensor allocate(const Shape& shape) {
    double bytes = sizeof(T);
    for (int64_t length : shape) bytes *= length;
    require_memory(bytes, "the result");
    return torch::stable::empty(shape, kType<T>);
  }

  Tensor tensor;
};

std::shared_ptr<const Plan> plan_of(const Tensor& packed) {
  const Input<int64_t> numbers(packed, {packed.numel()}, "packed");
  return Plan::of(numbers.data(), numbers.size());
}

// An exception's text would be lost on its way through torch's C interface.
void on_torch_threads(int64_t count, const Work& body) {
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

template <class T>
const RowKernelList<T>& rows_for(int64_t instruction_set) {
  if constexpr (std::is_same_v<T, float>) {
    return kernels_for(instruction_set).float32;
  } else {
    return kernels_for(instruction_set).float64;
  }
}

template <class Body>
auto with_float_type(const Tensor& sigma, Body body) {
  return sigma.scalar_type() == ScalarType::Float ? body(float{}) : body(double{});
}

// The arguments that protection and its derivatives share.
template <class T>
struct Game {
  Game(const Tensor& packed, const Tensor& sigma, const Tensor& detection, const Tensor& cost)
      : plan(plan_of(packed)),
        moves(plan->layout().moves.size()),
        targets(plan->layout().targets()),
        axes(leading_axes(sigma)),
        shared_detection(detection.dim() == 1),
        sigma(sigma, with(axes, {moves}), "sigma"),
        detection(detection, with(shared_detection ? Shape{} : axes, {targets}), "detection"),
        cost(cost, {targets}, "cost") {}

  template <class Number>
  Batch<Number> batch(const Grouping<Number>& grouping, const Number* sigma_data,
                      const Number* detection_data, const Number* cost_data) const {
    return {grouping,   &on_torch_threads, sigma.size() / moves,
            sigma_data, detection_data,    shared_detection ? 0 : targets,
            cost_data};
  }
  Batch<T> batch(const Grouping<T>& grouping) const {
    return batch(grouping, sigma.data(), detection.data(), cost.data());
  }

  std::shared_ptr<const Plan> plan;
  int64_t moves, targets;
  Shape axes;
  bool shared_detection;
  Input<T> sigma, detection, cost;
};

// [tape length in float32, the same in float64, multiply-adds in one target's forward pass]
Tensor measure(const Tensor& packed, int64_t instruction_set) {
  const auto plan = plan_of(packed);
  const Schedule& schedule = plan->schedule();
  const Output<int64_t> out({3});
  out.data()[0] = Grouping<float>(*plan, rows_for<float>(instruction_set)).tape_length;
  out.data()[1] = Grouping<double>(*plan, rows_for<double>(instruction_set)).tape_length;
  out.data()[2] = schedule.multiply_adds();
  return out.tensor;
}

std::tuple<Tensor, Tensor> protection(const Tensor& packed, const Tensor& sigma,
                                      const Tensor& detection, const Tensor& cost,
                                      int64_t tape_length, int64_t instruction_set) {
  return with_float_type(sigma, [&](auto zero) {
    using T = decltype(zero);
    const Game<T> game(packed, sigma, detection, cost);
    const Grouping<T> grouping(*game.plan, rows_for<T>(instruction_set));
    require(tape_length == 0 || tape_length == grouping.tape_length, "wrong tape length");
    const Output<T> out(with(game.axes, {game.moves, game.targets}));
    const Output<T> tape(with(game.axes, {tape_length}));
    game.batch(grouping).forward(out.data(), tape.data_or_null());
    return std::tuple(out.tensor, tape.tensor);
  });
}

// Protection in float64 on the calling thread alone, for a search that runs its own threads.
Tensor evaluate(const Tensor& packed, const Tensor& sigma, const Tensor& detection,
                const Tensor& cost, int64_t instruction_set) {
  const Game<double> game(packed, sigma, detection, cost);
  const Grouping<double> grouping(*game.plan, rows_for<double>(instruction_set));
  const Output<double> out(with(game.axes, {game.moves, game.targets}));
  Batch<double> batch = game.batch(grouping);
  batch.parallel_for = [](int64_t count, const Work& body) { body(0, count); };
  batch.forward(out.data(), nullptr);
  return out.tensor;
}

std::tuple<Tensor, Tensor> protection_backward(const Tensor& packed, const Tensor& sigma,
                                               const Tensor& detection, const Tensor& cost,
                                               const Tensor& upstream, const Tensor& tape,
                                               bool for_detection, int64_t instruction_set) {
  return with_float_type(sigma, [&](auto zero) {
    using T = decltype(zero);
    const Game<T> game(packed, sigma, detection, cost);
    const Grouping<T> grouping(*game.plan, rows_for<T>(instruction_set));
    const Input<T> seeds(upstream, with(game.axes, {game.moves, game.targets}), "upstream");
    std::optional<Input<T>> values;
    if (tape.numel()) values.emplace(tape, with(game.axes, {grouping.tape_length}), "tape");
    const Output<T> of_sigma(with(game.axes, {game.moves}));
    const Output<T> of_detection(with(game.axes, {for_detection ? game.targets : 0}));
    game.batch(grouping).backward(seeds.data(), values ? values->data() : nullptr, of_sigma.data(),
                                  of_detection.data_or_null());
    return std::tuple(of_sigma.tensor, of_detection.tensor);
  });
}

std::vector<Dual> duals(const Input<double>& values, const double* slopes = nullptr) {
  require_memory(4.0 * sizeof(Dual) * values.size(), "the second derivative");
  std::vector<Dual> out(values.size());
  for (size_t i = 0; i < out.size(); ++i) out[i] = {values.data()[i], slopes ? slopes[i] : 0};
  return out;
}

Tensor slopes_of(const std::vector<Dual>& numbers, const Shape& shape) {
  const Output<double> out(shape);
  std::transform(numbers.begin(), numbers.end(), out.data(), [](Dual x) { return x.slope; });
  return out.tensor;
}

// How protection and both its gradients change along a direction in sigma and detection.
std::tuple<Tensor, Tensor, Tensor> protection_tangents(const Tensor& packed, const Tensor& sigma,
                                                       const Tensor& detection, const Tensor& cost,
                                                       const Tensor& upstream,
                                                       const Tensor& sigma_slope,
                                                       const Tensor& detection_slope) {
  const Game<double> game(packed, sigma, detection, cost);
  const Shape table = with(game.axes, {game.moves, game.targets});
  const Input<double> along_sigma(sigma_slope, shape_of(sigma), "sigma_slope");
  const Input<double> along_detection(detection_slope, shape_of(detection), "detection_slope");
  const auto sigmas = duals(game.sigma, along_sigma.data()), costs = duals(game.cost),
             detections = duals(game.detection, along_detection.data()),
             seeds = duals(Input<double>(upstream, table, "upstream"));
  const Grouping<Dual> grouping(*game.plan, dual_kernels());
  const auto batch = game.batch(grouping, sigmas.data(), detections.data(), costs.data());
  std::vector<Dual> out(seeds.size()), of_sigma(sigmas.size()),
      of_detection(batch.size * game.targets);
  batch.forward(out.data(), nullptr);
  batch.backward(seeds.data(), nullptr, of_sigma.data(), of_detection.data());
  return {slopes_of(out, table), slopes_of(of_sigma, shape_of(sigma)),
          slopes_of(of_detection, with(game.axes, {game.targets}))};
}

// The second argument holds each move's tail and head, which only the derivative needs.
Tensor resolvent(const Tensor& packed, const Tensor&, const Tensor& sigma, const Tensor& source,
                 double discount, bool transposed) {
  const auto plan = plan_of(packed);
  const int64_t moves = plan->layout().moves.size(), states = plan->layout().states();
  const Shape axes = leading_axes(sigma);
  const Input<double> sigmas(sigma, with(axes, {moves}), "sigma");
  const Input<double> sources(source, with(axes, {states}), "source");
  const Output<double> out(with(axes, {states}));
  double* solutions = out.data();
  const double* rows = sigmas.data();
  std::copy_n(sources.data(), sources.size(), solutions);
  on_torch_threads(sigmas.size() / moves, [&](int64_t begin, int64_t end) {
    Resolvent solver(*plan);
    for (int64_t item = begin; item < end; ++item) {
      solver.load(rows + item * moves, discount);
      solver.solve(solutions + item * states, transposed);
    }
  });
  return out.tensor;
}

// `stakes` is [cost, detection], `state` is [logits, first moment, second moment], `course` is
// [temperatures, rates], and `adam` is [first decay, second decay, epsilon, depth]. Returns the
// new state and each step's loss.
std::tuple<Tensor, Tensor> adam_steps(const Tensor& packed, const Tensor& stakes,
                                      bool vertex_attacker, double jump, const Tensor& state,
                                      const Tensor& course, const Tensor& adam,
                                      int64_t steps_before, int64_t instruction_set) {
  const auto plan = plan_of(packed);
  const int64_t moves = plan->layout().moves.size(), targets = plan->layout().targets();
  const int64_t steps = course.numel() / 2;
  const Input<float> by_target(stakes, {2, targets}, "stakes");
  const Input<float> before(state, {3, moves}, "state"), path(course, {2, steps}, "course");
  const Input<float> constants(adam, {4}, "adam");
  const Output<float> after({3, moves});
  const Output<double> losses({steps});
  float* x = after.data();
  const float* c = constants.data();
  std::copy_n(before.data(), before.size(), x);
  descend(*plan, kernels_for(instruction_set),
          {by_target.data(), by_target.data() + targets, vertex_attacker, jump},
          {x, x + moves, x + 2 * moves, steps_before, steps, path.data(), path.data() + steps, c[0],
           c[1], c[2], c[3]},
          losses.data());
  return {after.tensor, losses.tensor};
}

PyObject* best_instruction_set_of_processor(PyObject*, PyObject*) {
  return PyLong_FromLong(best_instruction_set());
}

PyObject* allow_seconds_on_this_thread(PyObject*, PyObject* argument) {
  const double seconds = PyFloat_AsDouble(argument);
  if (PyErr_Occurred()) return nullptr;
  allow_seconds(seconds);
  return Py_BuildValue("");
}

}  // namespace

STABLE_TORCH_LIBRARY(regstar_torch, m) {
  m.def("measure(Tensor packed, int instruction_set) -> Tensor");
  m.def(
      "protection(Tensor packed, Tensor sigma, Tensor detection, Tensor cost, int tape_length, "
      "int instruction_set) -> (Tensor, Tensor)");
  m.def(
      "evaluate(Tensor packed, Tensor sigma, Tensor detection, Tensor cost, int instruction_set) "
      "-> Tensor");
  m.def(
      "protection_backward(Tensor packed, Tensor sigma, Tensor detection, Tensor cost, "
      "Tensor upstream, Tensor tape, bool for_detection, int instruction_set) -> (Tensor, Tensor)");
  m.def(
      "protection_tangents(Tensor packed, Tensor sigma, Tensor detection, Tensor cost, "
      "Tensor upstream, Tensor sigma_slope, Tensor detection_slope) -> (Tensor, Tensor, Tensor)");
  m.def(
      "resolvent(Tensor packed, Tensor ends, Tensor sigma, Tensor source, float discount, "
      "bool transposed) -> Tensor");
  m.def(
      "adam_steps(Tensor packed, Tensor stakes, bool vertex_attacker, float jump, Tensor state, "
      "Tensor course, Tensor adam, int steps_before, int instruction_set) -> (Tensor, Tensor)");
}

STABLE_TORCH_LIBRARY_IMPL(regstar_torch, CPU, m) {
  m.impl("measure", TORCH_BOX(&measure));
  m.impl("protection", TORCH_BOX(&protection));
  m.impl("evaluate", TORCH_BOX(&evaluate));
  m.impl("protection_backward", TORCH_BOX(&protection_backward));
  m.impl("protection_tangents", TORCH_BOX(&protection_tangents));
  m.impl("resolvent", TORCH_BOX(&resolvent));
  m.impl("adam_steps", TORCH_BOX(&adam_steps));
}

}  // namespace regstar

// Importing the module loads the library, and that registers the operators above.
PyMODINIT_FUNC PyInit__C() {
  static PyMethodDef methods[] = {
      {"best_instruction_set", regstar::best_instruction_set_of_processor, METH_NOARGS, nullptr},
      {"allow_seconds", regstar::allow_seconds_on_this_thread, METH_O, nullptr},
      {nullptr, nullptr, 0, nullptr}};
  static PyModuleDef module = {
      PyModuleDef_HEAD_INIT, "_C", nullptr, -1, methods, nullptr, nullptr, nullptr, nullptr};
  return PyModule_Create(&module);
}
