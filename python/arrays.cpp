// Views on NumPy's buffers, and the checks of them that would be slow in Python.
#include "callback.hpp"
#include "subgrad/kernels/memory.hpp"
#include "subgrad/kernels/ordering.hpp"
#include "subgrad/kernels/sparse_ldl.hpp"
#include "subgrad/rows/violation.hpp"

namespace subgrad::python {
namespace {

Matrix dense_matrix(const py::array& array, std::string name, size_t first_row) {
  const bool by_rows = array.strides(1) == array.itemsize() || array.shape(1) == 1;
  Matrix matrix{.rows = static_cast<size_t>(array.shape(0)),
                .columns = static_cast<size_t>(array.shape(1)),
                .layout = by_rows ? Matrix::Layout::kRowMajor : Matrix::Layout::kColumnMajor,
                .values = array.data(),
                .single_precision = array.itemsize() == sizeof(float),
                .stride = static_cast<size_t>(array.strides(by_rows ? 0 : 1) / array.itemsize()),
                .name = std::move(name),
                .first_row = first_row,
                .identity = Matrix::new_identity()};
  matrix.is_mostly_zeros = matrix.looks_mostly_zeros();
  return matrix;
}

Matrix sparse_matrix(const py::array& values, const py::array& indices, const py::array& starts,
                     size_t columns, std::string name, size_t first_row) {
  return {.rows = static_cast<size_t>(starts.size() - 1),
          .columns = columns,
          .layout = Matrix::Layout::kSparseRows,
          .values = values.data(),
          .single_precision = values.itemsize() == sizeof(float),
          .starts = starts.data(),
          .indices = indices.data(),
          .wide_indices = indices.itemsize() == sizeof(std::int64_t),
          .name = std::move(name),
          .first_row = first_row,
          .identity = Matrix::new_identity()};
}

// The first i at which the limits are NaN, cross or admit no number, or -1; and whether some
// finite limit is so large that it stands for none.
std::pair<std::int64_t, bool> inspect_limits(const py::array& lower, const py::array& upper,
                                             size_t count) {
  const Strided low = strided(lower, count);
  const Strided high = strided(upper, count);
  // The usual case, which takes few instructions: a scalar lower limit below ordinary upper ones.
  size_t i = 0;
  if (low.stride == 0 && low[0] == -kInfinity) {
    while (i < count && std::abs(high[i]) < kNoLimit) ++i;
  }
  bool huge = false;
  for (; i < count; ++i) {
    if (!(low[i] <= high[i] && low[i] < kInfinity && high[i] > -kInfinity)) return {i, huge};
    huge = huge || (low[i] <= -kNoLimit && low[i] > -kInfinity) ||
           (high[i] >= kNoLimit && high[i] < kInfinity);
  }
  return {-1, huge};
}

// The first entry that is NaN or too large to square, or -1.
std::int64_t first_not_finite(const Array& array) {
  constexpr double kLargest = 1e140;  // leaves room to sum its squares
  const View values = view(array);
  const auto bad =
      std::ranges::find_if(values, [](double value) { return !(std::abs(value) <= kLargest); });
  return bad == values.end() ? -1 : bad - values.begin();
}

// Whether the sparse symmetric matrix with this strictly lower triangle and this positive diagonal
// is definite. None if its factors would take more multiplications than `most_work`, or not fit.
std::optional<bool> is_definite(const Matrix& triangle, const Array& diagonal, double most_work,
                                const py::function& poll_clock) {
  const SparseLdl::Poll poll = [&] {
    check_signals();
    poll_clock();
  };
  Rows lower;
  for (size_t i = 0; i < triangle.rows; ++i) triangle.append_row(i, lower);
  SparseLdl factors(lower, minimum_degree_order(lower, poll), poll);
  if (factors.multiplications() > most_work || !fits_in_memory(factors.bytes()))
    return std::nullopt;
  return factors.factor(lower, view(diagonal), poll);
}

}  // namespace

Strided strided(const py::array& array, size_t count) {
  if (!py::isinstance<py::array_t<double, py::array::c_style>>(array) ||
      (array.size() != 1 && static_cast<size_t>(array.size()) != count)) {
    throw py::value_error("an array was reshaped after it had been checked");
  }
  return {static_cast<const double*>(array.data()), array.size() == 1 ? 0U : 1U};
}

void bind_arrays(py::module_& module) {
  using Released = py::call_guard<py::gil_scoped_release>;
  py::class_<Matrix>(module, "Matrix")
      .def("faint_rows", &Matrix::faint_rows, Released())
      .def("faint_columns", &Matrix::faint_columns, Released());
  module.def("dense_matrix", dense_matrix);
  module.def("sparse_matrix", sparse_matrix);
  module.def("inspect_limits", inspect_limits);
  module.def("bound_scale", py::vectorize(bound_scale));
  module.def("is_definite", is_definite);
  module.def("physical_memory", physical_memory);
  module.def("first_not_finite", first_not_finite);
}

}  // namespace subgrad::python
