// What the two binding files share: array types, ownership, and running without the GIL.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "kernels.hpp"

namespace trustkit {

namespace nb = nanobind;

template <class T>
using Array = nb::ndarray<T, nb::c_contig, nb::device::cpu>;

// Hands a Buffer or a vector to NumPy without a copy.
template <class Container>
nb::object to_numpy(Container&& values) {
  using T = std::remove_reference_t<decltype(*values.data())>;
  auto* owned = new Container(std::move(values));
  const nb::capsule owner(owned, [](void* pointer) noexcept { delete static_cast<Container*>(pointer); });
  static T nothing;
  return nb::cast(
      nb::ndarray<nb::numpy, T>(owned->size() ? owned->data() : &nothing, {std::size_t(owned->size())}, owner));
}

template <class Work>
auto without_gil(Work work) {
  const nb::gil_scoped_release release;
  return work();
}

// Runs work(team) without the GIL. `crew` has `threads` and `report(share)`.
template <class Work>
auto with_team(nb::handle crew, Work work) {
  Team team(nb::cast<int>(crew.attr("threads")), [crew](double share) {
    const nb::gil_scoped_acquire acquire;
    if (PyErr_CheckSignals()) throw nb::python_error();
    crew.attr("report")(share);
  });
  return without_gil([&] { return work(team); });
}

void bind_text(nb::module_&);

}  // namespace trustkit
