// What all bindings share: array types, ownership, and running without the GIL.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <map>

#include "kernels.hpp"

namespace trustkit {

namespace nb = nanobind;
using namespace nb::literals;

template <class T>
using Array = nb::ndarray<nb::numpy, T, nb::c_contig, nb::device::cpu>;

// Python objects that are read by attribute. The names go into the generated stub.
inline bool any_object(PyObject*) { return true; }
#define TRUSTKIT_PYTHON_CLASS(Type, name)             \
  class Type : public nb::object {                    \
    NB_OBJECT_DEFAULT(Type, object, name, any_object) \
  }
TRUSTKIT_PYTHON_CLASS(PyBlock, "trustkit.structures.block.Block");
TRUSTKIT_PYTHON_CLASS(PyTask, "trustkit.structures.task.Task");
TRUSTKIT_PYTHON_CLASS(PyThreads, "trustkit.system.thread_pool.ThreadPool");
TRUSTKIT_PYTHON_CLASS(PyLayout, "trustkit.io.layout.Layout");

// No conversion: a converted copy would die before the kernel ran, or take its results with it.
inline auto exact(const char* name) { return nb::arg(name).noconvert(); }

inline Block block_of(nb::handle block) {
  const auto offsets = nb::cast<Array<const i64>>(block.attr("offsets"), false);
  return {offsets.data(), nb::cast<Array<const i32>>(block.attr("ids"), false).data(), i64(offsets.size()) - 1};
}

inline Task task_of(nb::handle task) {
  const auto number = [&](const char* name) { return nb::cast<i32>(task.attr(name)); };
  const Task result{block_of(task.attr("table")),
                    block_of(task.attr("walk")),
                    block_of(task.attr("scan")),
                    number("diagonal"),
                    number("split"),
                    number("splits")};
  if (result.table.rows != result.walk.rows || result.table.rows != result.scan.rows)
    throw std::invalid_argument("the blocks of a task must have the same number of rows");
  return result;
}

// Hands a Buffer or a vector to NumPy without a copy.
template <class Container>
auto to_numpy(Container&& values) {
  using T = std::remove_reference_t<decltype(*values.data())>;
  auto* owned = new Container(std::move(values));
  const nb::capsule owner(owned, [](void* pointer) noexcept { delete static_cast<Container*>(pointer); });
  static T nothing;
  return nb::ndarray<nb::numpy, T>(owned->size() ? owned->data() : &nothing, {std::size_t(owned->size())}, owner);
}

template <class Work>
auto without_gil(Work work) {
  const nb::gil_scoped_release release;
  return work();
}

// Runs work(pool) without the GIL.
template <class Work>
auto with_pool(nb::handle threads, Work work) {
  ThreadPool pool(nb::cast<int>(threads.attr("size")), [threads](double share) {
    const nb::gil_scoped_acquire acquire;
    if (PyErr_CheckSignals()) throw nb::python_error();
    threads.attr("report")(share);
  });
  return without_gil([&] { return work(pool); });
}

void bind_text(nb::module_&);

// An algorithm's file defines one of these, and so adds its own functions to the module.
struct Bindings {
  using Bind = void (*)(nb::module_&);

  // They are kept by name, so that the stub's order does not depend on the linker.
  static std::map<std::string, Bind>& all() {
    static std::map<std::string, Bind> registered;
    return registered;
  }

  Bindings(const char* algorithm, Bind bind) { all()[algorithm] = bind; }
};

}  // namespace trustkit
