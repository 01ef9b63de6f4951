// A view on the caller's matrix, which is never copied or written to.
#pragma once

#include <stdexcept>
#include <string>

#include "subgrad/kernels/rows.hpp"

namespace subgrad {

struct Matrix {
  enum class Layout : std::uint8_t { kRowMajor, kColumnMajor, kSparseRows };

  size_t rows = 0;
  size_t columns = 0;
  Layout layout = Layout::kRowMajor;
  const void* values = nullptr;
  bool single_precision = false;
  size_t stride = 0;              // dense: entries from one row, or column, to the next
  const void* starts = nullptr;   // sparse: where each row begins, and the end of the last
  const void* indices = nullptr;  // sparse: each entry's column; distinct within a row
  bool wide_indices = false;      // sparse: both of those are int64, not int32
  std::string name = "A";         // for error messages
  size_t first_row = 0;           // for error messages, where this is a chunk of a larger matrix

  bool is_mostly_zeros = false;  // dense, but better copied as sparse rows

  // Views with the same identity have the same entries. Zero says nothing.
  std::uint64_t identity = 0;

  static std::uint64_t new_identity();
  static Matrix row_major(const double* values, size_t rows, size_t columns);

  bool sparse() const { return layout == Layout::kSparseRows; }
  size_t entries() const;
  // The mean number of entries in a row, at least 1.
  size_t row_length() const { return std::max<size_t>(1, entries() / std::max<size_t>(1, rows)); }

  // out[i] = <row first + i, x>, and squares[i] that row's squared norm unless it is null.
  void multiply(size_t first, View x, Span out, double* squares = nullptr) const;
  // out += sum of weights[i] * row first + i
  void add_transposed(size_t first, View weights, Span out) const;
  // The same over absolute values.
  void add_abs_transposed(size_t first, View weights, Span out) const;
  double at(size_t i, size_t j) const;
  void append_row(size_t i, Rows& out) const;
  // The same, without the zeros if those are most of the matrix.
  void append_compact_row(size_t i, Rows& out) const;
  // Of a dense matrix: these columns of the rows from `first` on, row by row, until `out` is full.
  void copy_block(size_t first, std::span<const size_t> wanted, Span out) const;
  // The columns in which a row of a sparse matrix is not zero.
  void find_nonzeros(size_t i, std::vector<Column>& out) const;
  // From a sample of the rows of a dense matrix.
  bool looks_mostly_zeros() const;
  // The rows whose entries are all below `limit` in size, but not all zero, and the same for
  // columns. One ordinary entry rules a line out, so these read little of most matrices.
  std::vector<size_t> faint_rows(double limit) const;
  std::vector<size_t> faint_columns(double limit) const;
  // Of a square matrix.
  Vector diagonal() const;
  // Throws std::invalid_argument, naming the entry, if one of these rows has no finite norm.
  void require_finite(size_t first, size_t count) const;
};

}  // namespace subgrad
