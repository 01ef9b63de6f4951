#include "subgrad/rows/working_set.hpp"

namespace subgrad {

std::vector<size_t> nearest_rows(View slacks, size_t count, double margin) {
  Selection nearest(count);
  for (size_t i = 0; i < slacks.size(); ++i) {
    if (slacks[i] < margin) nearest.offer(slacks[i], i);
  }
  std::vector<size_t> rows;
  for (const Ranked& row : nearest.take_sorted()) rows.push_back(row.index);
  return rows;
}

std::vector<bool> rows_to_hold(View slacks, size_t spare, double margin) {
  std::vector<bool> wanted(slacks.size());
  Selection nearest(spare);
  for (size_t i = 0; i < slacks.size(); ++i) {
    wanted[i] = slacks[i] <= margin;
    if (!wanted[i] && slacks[i] < kLeftOut) nearest.offer(slacks[i], i);
  }
  for (const Ranked& row : nearest.take()) wanted[row.index] = true;
  return wanted;
}

void NearestByVariable::offer(double slack, size_t number, std::span<const Column> columns) {
  for (const Column j : columns) nearest_[j] = std::min(nearest_[j], {slack, number});
}

void NearestByVariable::merge(const NearestByVariable& other) {
  for (size_t j = 0; j < nearest_.size(); ++j)
    nearest_[j] = std::min(nearest_[j], other.nearest_[j]);
}

std::vector<Ranked> NearestByVariable::take() {
  std::vector<Ranked> rows = std::move(nearest_);
  std::erase_if(rows, [](const Ranked& row) { return row.key == kLeftOut; });
  std::sort(rows.begin(), rows.end());
  rows.erase(std::ranges::unique(rows, {}, &Ranked::index).begin(), rows.end());
  return rows;
}

std::vector<bool> worst_by_variable(const Rows& rows, View slacks, size_t variables) {
  NearestByVariable nearest(variables);
  std::vector<Column> columns;
  for (size_t i = 0; i < slacks.size(); ++i) {
    if (slacks[i] > 0) continue;
    const Row row = rows[i];
    columns.clear();
    for (size_t k = 0; k < row.values.size(); ++k) {
      if (row.values[k] != 0) columns.push_back(static_cast<Column>(row.column(k)));
    }
    nearest.offer(slacks[i], i, columns);
  }
  std::vector<bool> wanted(slacks.size());
  for (const Ranked& row : nearest.take()) wanted[row.index] = true;
  return wanted;
}

void WorkingSet::add(size_t row) {
  if (row >= is_held_.size()) is_held_.resize(2 * row + 1);
  is_held_[row] = true;
  rows_.push_back(row);
}

void WorkingSet::keep(const std::vector<bool>& wanted) {
  for (size_t place = 0; place < size(); ++place) is_held_[rows_[place]] = wanted[place];
  keep_items(rows_, wanted);
}

}  // namespace subgrad
