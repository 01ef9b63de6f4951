#include "subgrad/kernels/matrix.hpp"

#include <atomic>
#include <stdexcept>
#include <type_traits>

namespace subgrad {
namespace {

// Calls action(values, loops) with the matrix's own entry type.
template <class Action>
void with_values(const Matrix& matrix, const Action& action) {
  if (matrix.single_precision) {
    action(static_cast<const float*>(matrix.values), kernels().floats);
  } else {
    action(static_cast<const double*>(matrix.values), kernels().doubles);
  }
}

// Calls action(starts, indices) with the matrix's own index type.
template <class Action>
void with_indices(const Matrix& matrix, const Action& action) {
  if (matrix.wide_indices) {
    action(static_cast<const std::int64_t*>(matrix.starts),
           static_cast<const std::int64_t*>(matrix.indices));
  } else {
    action(static_cast<const std::int32_t*>(matrix.starts),
           static_cast<const std::int32_t*>(matrix.indices));
  }
}

template <class Entry, class Index>
void sparse_dots(const Entry* values, const Index* starts, const Index* indices, const double* x,
                 Span out, double* squares) {
  for (size_t i = 0; i < out.size(); ++i) {
    double sum = 0;
    double squared = 0;
    for (std::int64_t k = starts[i]; k < starts[i + 1]; ++k) {
      const double entry = values[k];
      sum += entry * x[indices[k]];
      squared += entry * entry;
    }
    out[i] = sum;
    if (squares) squares[i] = squared;
  }
}

// Returns whether the peak is still below the limit, which it is not after a NaN.
bool raise_peak(double entry, double limit, double& peak) {
  peak = std::abs(entry) < limit ? std::max(peak, std::abs(entry)) : limit;
  return peak < limit;
}

template <class Entry>
bool is_faint(const Entry* line, size_t length, double limit) {
  double peak = 0;
  for (size_t k = 0; k < length; ++k) {
    if (!raise_peak(line[k], limit, peak)) return false;
  }
  return peak > 0;
}

std::vector<size_t> faint_peaks(View peaks, double limit) {
  std::vector<size_t> found;
  for (size_t j = 0; j < peaks.size(); ++j) {
    if (peaks[j] > 0 && peaks[j] < limit) found.push_back(j);
  }
  return found;
}

// Of the lines that are contiguous, or of those across them. Either way it reads in memory's order.
std::vector<size_t> faint_dense_lines(const Matrix& a, bool contiguous, double limit) {
  const bool by_rows = a.layout == Matrix::Layout::kRowMajor;
  const size_t count = by_rows ? a.rows : a.columns;
  const size_t length = by_rows ? a.columns : a.rows;
  std::vector<size_t> found;
  with_values(a, [&](auto* data, const auto&) {
    for (size_t i = 0; i < count && contiguous; ++i) {
      if (is_faint(data + i * a.stride, length, limit)) found.push_back(i);
    }
    if (contiguous || count == 0) return;
    Vector peaks(length);
    std::vector<size_t> open;
    for (size_t k = 0; k < length; ++k) {
      if (raise_peak(data[k], limit, peaks[k])) open.push_back(k);
    }
    for (size_t i = 1; i < count && !open.empty(); ++i)
      std::erase_if(open,
                    [&](size_t k) { return !raise_peak(data[i * a.stride + k], limit, peaks[k]); });
    found = faint_peaks(peaks, limit);
  });
  return found;
}

}  // namespace

std::uint64_t Matrix::new_identity() {
  static std::atomic<std::uint64_t> last = 0;
  return ++last;
}

Matrix Matrix::row_major(const double* values, size_t rows, size_t columns) {
  return {.rows = rows, .columns = columns, .values = values, .stride = columns};
}

size_t Matrix::entries() const {
  size_t count = rows * columns;
  if (sparse()) with_indices(*this, [&](auto* begins, auto*) { count = begins[rows] - begins[0]; });
  return count;
}

void Matrix::multiply(size_t first, View x, Span out, double* squares) const {
  with_values(*this, [&](auto* data, const auto& loops) {
    if (layout == Layout::kRowMajor) {
      loops.dots(data + first * stride, stride, out.size(), columns, x.data(), out.data(), squares);
    } else if (layout == Layout::kColumnMajor) {
      set_all(out, 0);
      if (squares) set_all({squares, out.size()}, 0);
      loops.combine(data + first, stride, columns, out.size(), x.data(), out.data(), squares);
    } else {
      with_indices(*this, [&](auto* begins, auto* where) {
        sparse_dots(data, begins + first, where, x.data(), out, squares);
      });
    }
  });
}

void Matrix::add_transposed(size_t first, View weights, Span out) const {
  const size_t count = weights.size();
  with_values(*this, [&](auto* data, const auto& loops) {
    if (layout == Layout::kRowMajor) {
      loops.combine(data + first * stride, stride, count, columns, weights.data(), out.data(),
                    nullptr);
    } else if (layout == Layout::kColumnMajor) {
      for (size_t j = 0; j < columns; ++j) {
        double sum = 0;
        loops.dots(data + j * stride + first, 0, 1, count, weights.data(), &sum, nullptr);
        out[j] += sum;
      }
    } else {
      with_indices(*this, [&](auto* begins, auto* where) {
        for (size_t i = 0; i < count; ++i) {
          for (auto k = begins[first + i]; k < begins[first + i + 1]; ++k) {
            out[where[k]] += weights[i] * data[k];
          }
        }
      });
    }
  });
}

void Matrix::add_abs_transposed(size_t first, View weights, Span out) const {
  const size_t count = weights.size();
  with_values(*this, [&](auto* data, const auto& loops) {
    if (layout == Layout::kRowMajor) {
      loops.abs_combine(data + first * stride, stride, count, columns, weights.data(), out.data());
    } else if (layout == Layout::kColumnMajor) {
      Vector sums(columns);
      loops.abs_dots(data + first, stride, columns, count, weights.data(), sums.data());
      axpy(1, sums, out);
    } else {
      with_indices(*this, [&](auto* begins, auto* where) {
        for (size_t i = 0; i < count; ++i) {
          for (auto k = begins[first + i]; k < begins[first + i + 1]; ++k)
            out[where[k]] += std::abs(weights[i] * data[k]);
        }
      });
    }
  });
}

double Matrix::at(size_t i, size_t j) const {
  double entry = 0;
  with_values(*this, [&](auto* data, const auto&) {
    if (!sparse()) {
      entry = data[layout == Layout::kRowMajor ? i * stride + j : j * stride + i];
      return;
    }
    with_indices(*this, [&](auto* begins, auto* where) {
      const auto* found =
          std::find(where + begins[i], where + begins[i + 1], static_cast<std::int64_t>(j));
      if (found != where + begins[i + 1]) entry = data[found - where];
    });
  });
  return entry;
}

void Matrix::append_row(size_t i, Rows& out) const {
  with_values(*this, [&](auto* data, const auto&) {
    if (layout == Layout::kRowMajor) {
      out.add_dense(std::span(data + i * stride, columns));
    } else if (layout == Layout::kColumnMajor) {
      const Span row = out.add_dense(columns);
      for (size_t j = 0; j < columns; ++j) row[j] = data[j * stride + i];
    } else {
      with_indices(*this, [&](auto* begins, auto* where) {
        for (auto k = begins[i]; k < begins[i + 1]; ++k) out.push(where[k], data[k]);
      });
      out.close();
    }
  });
}

void Matrix::append_compact_row(size_t i, Rows& out) const {
  if (!is_mostly_zeros) {
    append_row(i, out);
    return;
  }
  const bool by_rows = layout == Layout::kRowMajor;
  with_values(*this, [&](auto* data, const auto&) {
    for (size_t j = 0; j < columns; ++j) {
      const double entry = data[by_rows ? i * stride + j : j * stride + i];
      if (entry != 0) out.push(j, entry);
    }
  });
  out.close();
}

void Matrix::copy_block(size_t first, std::span<const size_t> wanted, Span out) const {
  const size_t width = wanted.size();
  const size_t count = out.size() / width;
  with_values(*this, [&](auto* data, const auto&) {
    for (size_t i = 0; i < count && layout == Layout::kRowMajor; ++i) {
      const auto* row = data + (first + i) * stride;
      for (size_t k = 0; k < width; ++k) out[i * width + k] = row[wanted[k]];
    }
    for (size_t k = 0; k < width && layout == Layout::kColumnMajor; ++k) {
      const auto* column = data + wanted[k] * stride + first;
      for (size_t i = 0; i < count; ++i) out[i * width + k] = column[i];
    }
  });
}

void Matrix::find_nonzeros(size_t i, std::vector<Column>& out) const {
  out.clear();
  with_values(*this, [&](auto* data, const auto&) {
    with_indices(*this, [&](auto* begins, auto* where) {
      for (auto k = begins[i]; k < begins[i + 1]; ++k) {
        if (data[k] != 0) out.push_back(static_cast<Column>(where[k]));
      }
    });
  });
}

bool Matrix::looks_mostly_zeros() const {
  constexpr size_t kSampledRows = 32;
  constexpr size_t kZerosPerEntry = 8;  // a sparse entry costs about as much as so many dense ones
  if (columns < kZerosPerEntry * 4 || rows < kSampledRows) return false;
  Rows copy;
  size_t nonzeros = 0;
  for (size_t k = 0; k < kSampledRows && kZerosPerEntry * nonzeros < kSampledRows * columns; ++k) {
    copy.clear();
    append_row(k * (rows / kSampledRows), copy);
    nonzeros += columns - std::ranges::count(copy[0].values, 0.0);
  }
  return kZerosPerEntry * nonzeros < kSampledRows * columns;
}

std::vector<size_t> Matrix::faint_rows(double limit) const {
  if (!sparse()) return faint_dense_lines(*this, layout == Layout::kRowMajor, limit);
  std::vector<size_t> found;
  with_values(*this, [&](auto* data, const auto&) {
    with_indices(*this, [&](auto* begins, auto*) {
      for (size_t i = 0; i < rows; ++i) {
        if (is_faint(data + begins[i], begins[i + 1] - begins[i], limit)) found.push_back(i);
      }
    });
  });
  return found;
}

std::vector<size_t> Matrix::faint_columns(double limit) const {
  if (!sparse()) return faint_dense_lines(*this, layout == Layout::kColumnMajor, limit);
  Vector peaks(columns);
  size_t open = columns;
  with_values(*this, [&](auto* data, const auto&) {
    with_indices(*this, [&](auto* begins, auto* where) {
      for (auto k = begins[0]; k < begins[rows] && open > 0; ++k) {
        double& peak = peaks[where[k]];
        if (peak < limit && !raise_peak(data[k], limit, peak)) --open;
      }
    });
  });
  return faint_peaks(peaks, limit);
}

Vector Matrix::diagonal() const {
  Vector entries(rows);
  for (size_t j = 0; j < rows; ++j) entries[j] = at(j, j);
  return entries;
}

void Matrix::require_finite(size_t first, size_t count) const {
  Rows copy;
  for (size_t i = first; i < first + count; ++i) {
    copy.clear();
    append_row(i, copy);
    const Row row = copy[0];
    for (size_t k = 0; k < row.values.size(); ++k) {
      const double entry = row.values[k];
      if (std::abs(entry) <= 1e140) continue;  // squares of anything larger overflow
      const char* finite_fault = "beyond 1e140 in size; rescale the row";
      const char* fault = std::isinf(entry) ? "infinite" : finite_fault;
      throw std::invalid_argument(name + "[" + std::to_string(first_row + i) + ", " +
                                  std::to_string(row.column(k)) + "] is " +
                                  (std::isnan(entry) ? "NaN" : fault));
    }
  }
}

}  // namespace subgrad
