#include "subgrad/master/column_set.hpp"

namespace subgrad {

ColumnSet::ColumnSet(Vector rests) : count_(0), rests_(std::move(rests)) {
  for (size_t j = 0; j < rests_.size(); ++j) {
    places_.push_back(std::isnan(rests_[j]) ? count_++ : kAll);
    if (std::isnan(rests_[j])) variables_.push_back(j);
  }
}

void ColumnSet::hold(Span lifted) const {
  for (size_t j = 0; j < rests_.size(); ++j) {
    if (places_[j] == kAll) lifted[j] = rests_[j];
  }
}

Vector ColumnSet::gather(Vector lifted) const {
  for (size_t k = 0; k < variables_.size(); ++k) lifted[k] = lifted[variables_[k]];
  lifted.resize(count_);
  return lifted;
}

Vector ColumnSet::scatter(View z) const {
  if (has_all()) return {z.begin(), z.end()};
  Vector lifted(rests_.size());
  for (size_t k = 0; k < z.size(); ++k) lifted[variables_[k]] = z[k];
  return lifted;
}

void ColumnSet::append(Row row, Rows& out) const {
  if (has_all() || count_ == rests_.size()) {
    out.add(row);
  } else if (row.columns) {
    for (size_t k = 0; k < row.values.size(); ++k) {
      if (places_[row.columns[k]] != kAll) out.push(places_[row.columns[k]], row.values[k]);
    }
    out.close();
  } else {
    const auto end = std::ranges::lower_bound(variables_, row.values.size());
    const Span entries = out.add_dense(static_cast<size_t>(end - variables_.begin()));
    for (size_t k = 0; k < entries.size(); ++k) entries[k] = row.values[variables_[k]];
  }
}

Row ColumnSet::restrict(Row row, Rows& room) const {
  if (has_all()) return row;
  room.clear();
  append(row, room);
  return room[0];
}

}  // namespace subgrad
