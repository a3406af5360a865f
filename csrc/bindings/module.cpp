// The Python module, with the few calls that take no tensor.
#include <Python.h>

#include "kernels/kernels.h"
#include "schedule/plan.h"
#include "support/budget.h"
#include "support/checks.h"

namespace regstar {
namespace {

PyObject* best_instruction_set_of_processor(PyObject*, PyObject*) {
  return PyLong_FromLong(best_instruction_set());
}

PyObject* allow_seconds_on_this_thread(PyObject*, PyObject* argument) {
  const double seconds = PyFloat_AsDouble(argument);
  if (PyErr_Occurred()) return nullptr;
  return PyFloat_FromDouble(allow_seconds(seconds));
}

PyObject* container_memory_under(PyObject*, PyObject* arguments) {
  const char *membership, *mount;
  if (!PyArg_ParseTuple(arguments, "ss", &membership, &mount)) return nullptr;
  return PyFloat_FromDouble(container_memory(membership, mount));
}

// From the bytes of some packed layouts to an object that keeps their plans in memory.
PyObject* own_plans(PyObject*, PyObject* bytes) {
  const char* data = PyBytes_AsString(bytes);
  if (!data) return nullptr;
  try {
    const auto* packed = reinterpret_cast<const int64_t*>(data);  // CPython aligns its bytes
    const int64_t length = PyBytes_Size(bytes) / sizeof(int64_t);
    const Plans plans = recording_failure([&] { return Plan::of_each(packed, length, true); });
    return PyCapsule_New(new Plans(plans), nullptr, [](PyObject* capsule) {
      delete static_cast<Plans*>(PyCapsule_GetPointer(capsule, nullptr));
    });
  } catch (const std::exception& error) {
    PyErr_SetString(PyExc_RuntimeError, error.what());
    return nullptr;
  }
}

PyObject* last_failure_on_this_thread(PyObject*, PyObject*) {
  return Py_BuildValue("is", static_cast<int>(last_failure().cause), last_failure().what());
}

PyObject* plans_in_memory(PyObject*, PyObject*) { return PyLong_FromLongLong(Plan::count); }

}  // namespace

}  // namespace regstar

// Importing the module loads the library, and that registers the operators.
PyMODINIT_FUNC PyInit__C() {
  static PyMethodDef methods[] = {
      {"best_instruction_set", regstar::best_instruction_set_of_processor, METH_NOARGS, nullptr},
      {"allow_seconds", regstar::allow_seconds_on_this_thread, METH_O, nullptr},
      {"container_memory", regstar::container_memory_under, METH_VARARGS, nullptr},
      {"last_failure", regstar::last_failure_on_this_thread, METH_NOARGS, nullptr},
      {"own_plans", regstar::own_plans, METH_O, nullptr},
      {"plans_in_memory", regstar::plans_in_memory, METH_NOARGS, nullptr},
      {nullptr, nullptr, 0, nullptr}};
  static PyModuleDef module = {
      PyModuleDef_HEAD_INIT, "_C", nullptr, -1, methods, nullptr, nullptr, nullptr, nullptr};
  return PyModule_Create(&module);
}
