// Rows that the solver owns, dense and sparse side by side in contiguous buffers.
#pragma once

#include "subgrad/kernels/vector.hpp"

namespace subgrad {

using Column = std::uint32_t;

// A dense row has no `columns` and covers the first values.size() of them. Those of a sparse row
// are distinct.
struct Row {
  View values;
  const Column* columns = nullptr;

  size_t column(size_t k) const { return columns ? columns[k] : k; }
  double at(size_t j) const;
};

inline double dot(Row row, View x) {
  if (!row.columns) return dot(row.values, x);
  double sum = 0;
  for (size_t k = 0; k < row.values.size(); ++k) sum += row.values[k] * x[row.columns[k]];
  return sum;
}

inline void axpy(double scale, Row row, Span y) {
  if (row.columns) {
    for (size_t k = 0; k < row.values.size(); ++k) y[row.columns[k]] += scale * row.values[k];
  } else {
    axpy(scale, row.values, y);
  }
}

double abs_dot(Row row, View x);

class Rows {
 public:
  size_t size() const { return ends_.size() - 1; }
  size_t entries() const { return values_.size(); }
  bool operator==(const Rows&) const = default;
  // Rounded up.
  size_t mean_length() const { return 1 + entries() / (size() + 1); }
  static bool are_dense(size_t entries, size_t rows, size_t columns) {
    return 3 * entries > rows * columns;
  }
  bool are_dense(size_t columns) const { return are_dense(entries(), size(), columns); }
  // The time of a product with all rows, in units of one sparse entry.
  size_t cost() const {
    return columns_.size() + (values_.size() - columns_.size()) / 4 + 4 * size();
  }

  Row operator[](size_t i) const {
    const End& begin = ends_[i];
    const End& end = ends_[i + 1];
    return {View(values_.data() + begin.value, end.value - begin.value),
            end.column > begin.column ? columns_.data() + begin.column : nullptr};
  }
  Span values(size_t i) { return {values_.data() + ends_[i].value, (*this)[i].values.size()}; }

  // out[i] = <row first + i, x>
  void multiply(size_t first, View x, Span out) const;

  // out += sum of weights[i] * row i
  void add_transposed(View weights, Span out) const;
  // The transpose, which has `count` dense rows.
  Rows dense_columns(size_t count) const;

  // `row` must not be one of these rows.
  void add(Row row);
  // Adds the nonzeros of a * first + b * second, neither of which may be one of these rows.
  void add_sum(double a, Row first, double b, Row second);
  // Adds a dense row of zeros, for the caller to fill.
  Span add_dense(size_t size);
  template <class Entry>
  void add_dense(std::span<const Entry> entries) {
    values_.insert(values_.end(), entries.begin(), entries.end());
    close();
  }
  // A row of `columns` entries that is zero but for these. It is dense if they are all.
  void add_at(size_t offset, View values, size_t columns);
  // A sparse row is built by pushing its entries and then closing it.
  void push(size_t column, double value) {
    columns_.push_back(static_cast<Column>(column));
    values_.push_back(value);
  }
  void close() {
    same_length_ = same_length_ && (size() == 0 || values_.size() == (size() + 1) * ends_[1].value);
    ends_.push_back({values_.size(), columns_.size()});
  }

  void reserve_more(size_t count, size_t length);
  void keep(const std::vector<bool>& wanted);
  void clear();

 private:
  struct End {
    size_t value;
    size_t column;

    bool operator==(const End&) const = default;
  };

  size_t dense_run(size_t first, size_t end) const;

  Vector values_;
  std::vector<Column> columns_;
  std::vector<End> ends_{End{0, 0}};
  bool same_length_ = true;
};

// The number that each wanted item has once the others are dropped.
inline std::vector<size_t> numbers_after_keeping(const std::vector<bool>& wanted) {
  std::vector<size_t> numbers(wanted.size());
  for (size_t i = 1; i < wanted.size(); ++i) numbers[i] = numbers[i - 1] + (wanted[i - 1] ? 1 : 0);
  return numbers;
}

// Does to a vector with one item per row what Rows::keep does to the rows.
template <class Item>
void keep_items(std::vector<Item>& items, const std::vector<bool>& wanted) {
  size_t count = 0;
  for (size_t i = 0; i < items.size(); ++i) {
    if (!wanted[i]) continue;
    if (count != i) items[count] = std::move(items[i]);
    ++count;
  }
  items.resize(count);
}

}  // namespace subgrad
