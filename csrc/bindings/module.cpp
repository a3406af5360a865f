// The Python module, with the few calls that take no tensor.
#include <Python.h>

#include "kernels/kernels.h"
#include "support/budget.h"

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

}  // namespace

}  // namespace regstar

// Importing the module loads the library, and that registers the operators.
PyMODINIT_FUNC PyInit__C() {
  static PyMethodDef methods[] = {
      {"best_instruction_set", regstar::best_instruction_set_of_processor, METH_NOARGS, nullptr},
      {"allow_seconds", regstar::allow_seconds_on_this_thread, METH_O, nullptr},
      {"container_memory", regstar::container_memory_under, METH_VARARGS, nullptr},
      {nullptr, nullptr, 0, nullptr}};
  static PyModuleDef module = {
      PyModuleDef_HEAD_INIT, "_C", nullptr, -1, methods, nullptr, nullptr, nullptr, nullptr};
  return PyModule_Create(&module);
}
