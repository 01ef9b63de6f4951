#include "subgrad/kernels/rows.hpp"

#include <map>

#include "subgrad/kernels/memory.hpp"

namespace subgrad {

double Row::at(size_t j) const {
  if (!columns) return j < values.size() ? values[j] : 0;
  const size_t k = std::find(columns, columns + values.size(), j) - columns;
  return k < values.size() ? values[k] : 0;
}

double abs_dot(Row row, View x) {
  if (!row.columns) return abs_dot(row.values, x);
  double sum = 0;
  for (size_t k = 0; k < row.values.size(); ++k) sum += std::abs(row.values[k] * x[row.columns[k]]);
  return sum;
}

// The number of dense rows from `first` on, before `end`, that are as long as the first.
size_t Rows::dense_run(size_t first, size_t end) const {
  if (same_length_ && columns_.empty()) return values_.empty() ? 0 : end - first;
  const size_t length = ends_[first + 1].value - ends_[first].value;
  size_t last = first;
  while (length >= kShortVector && last < end && ends_[last + 1].column == ends_[first].column &&
         ends_[last + 1].value - ends_[last].value == length)
    ++last;
  return last - first;
}

void Rows::multiply(size_t first, View x, Span out) const {
  if (columns_.size() == values_.size()) {  // all are sparse
    for (size_t i = 0; i < out.size(); ++i) {
      double sum = 0;
      for (size_t k = ends_[first + i].value; k < ends_[first + i + 1].value; ++k)
        sum += values_[k] * x[columns_[k]];
      out[i] = sum;
    }
    return;
  }
  for (size_t i = 0; i < out.size();) {
    const Row row = (*this)[first + i];
    const size_t run = row.columns ? 0 : dense_run(first + i, first + out.size());
    const size_t length = row.values.size();
    if (run == 0) out[i] = dot(row, x);
    if (run > 0)
      kernels().doubles.dots(row.values.data(), length, run, length, x.data(), &out[i], nullptr);
    i += std::max<size_t>(run, 1);
  }
}

void Rows::add_transposed(View weights, Span out) const {
  if (columns_.size() == values_.size()) {  // all are sparse
    for (size_t i = 0; i < size(); ++i) {
      const double weight = weights[i];
      if (weight == 0) continue;
      for (size_t k = ends_[i].value; k < ends_[i + 1].value; ++k)
        out[columns_[k]] += weight * values_[k];
    }
    return;
  }
  for (size_t i = 0, next_zero = 0; i < size();) {
    for (next_zero = std::max(next_zero, i); next_zero < size() && weights[next_zero] != 0;)
      ++next_zero;
    const Row row = (*this)[i];
    const size_t run = row.columns ? 0 : dense_run(i, next_zero);
    const size_t length = row.values.size();
    if (run == 0 && weights[i] != 0) axpy(weights[i], row, out);
    if (run > 0)
      kernels().doubles.combine(row.values.data(), length, run, length, &weights[i], out.data(),
                                nullptr);
    i += std::max<size_t>(run, 1);
  }
}

Rows Rows::dense_columns(size_t count) const {
  Rows columns;
  columns.values_.reserve(count * size());
  for (size_t j = 0; j < count; ++j) columns.add_dense(size());
  for (size_t i = 0; i < size(); ++i) {
    const Row row = (*this)[i];
    for (size_t k = 0; k < row.values.size(); ++k)
      columns.values_[row.column(k) * size() + i] = row.values[k];
  }
  return columns;
}

void Rows::add(Row row) {
  values_.insert(values_.end(), row.values.begin(), row.values.end());
  if (row.columns) columns_.insert(columns_.end(), row.columns, row.columns + row.values.size());
  close();
}

void Rows::add_sum(double a, Row first, double b, Row second) {
  std::map<size_t, double> sum;
  for (const auto& [factor, row] : {std::pair(a, first), std::pair(b, second)}) {
    for (size_t k = 0; k < row.values.size(); ++k) {
      if (row.values[k] != 0) sum[row.column(k)] += factor * row.values[k];
    }
  }
  for (const auto& [j, entry] : sum) {
    if (entry != 0) push(j, entry);
  }
  close();
}

Span Rows::add_dense(size_t size) {
  values_.resize(values_.size() + size);
  close();
  return Span(values_).last(size);
}

void Rows::reserve_more(size_t count, size_t length) {
  reserve_batch(values_, count * length);
  reserve_batch(ends_, count);
}

void Rows::keep(const std::vector<bool>& wanted) {
  const auto move_down = [](auto& buffer, size_t begin, size_t end, size_t& to) {
    if (to != begin) std::copy(buffer.data() + begin, buffer.data() + end, buffer.data() + to);
    to += end - begin;
  };
  size_t count = 0;
  End to{0, 0};
  End begin{0, 0};
  for (size_t i = 0; i < size(); ++i) {
    const End end = ends_[i + 1];
    if (wanted[i]) {
      move_down(values_, begin.value, end.value, to.value);
      move_down(columns_, begin.column, end.column, to.column);
      ends_[++count] = to;
    }
    begin = end;
  }
  values_.resize(to.value);
  columns_.resize(to.column);
  ends_.resize(count + 1);
}

void Rows::add_at(size_t offset, View values, size_t columns) {
  if (values.size() == columns) {
    add({values});
    return;
  }
  for (size_t k = 0; k < values.size(); ++k) push(offset + k, values[k]);
  close();
}

void Rows::clear() {
  values_.clear();
  columns_.clear();
  ends_.resize(1);
  same_length_ = true;
}

}  // namespace subgrad
