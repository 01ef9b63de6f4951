#include "subgrad/qp/active_set/face.hpp"

namespace subgrad {

Face::Face(const Polyhedron& polyhedron)
    : polyhedron_(polyhedron),
      factors_(polyhedron.size()),
      place_(polyhedron.size()),
      variable_sides_(polyhedron.size()) {}

void Face::reset(View point) {
  rows_.clear();
  row_sides_.clear();
  free_.clear();
  for (size_t j = 0; j < point.size(); ++j) {
    const bool at_upper =
        point[j] > polyhedron_.upper[j] || polyhedron_.lower[j] == polyhedron_.upper[j];
    variable_sides_[j] = at_upper ? 1 : -static_cast<int>(point[j] < polyhedron_.lower[j]);
    if (variable_sides_[j] != 0) continue;
    place_[j] = free_.size();
    free_.push_back(j);
  }
  factors_.reset(free_.size());
}

void Face::split(Row vector, Split& parts) {
  if (!vector.columns) {
    values_.resize(free_.size());
    const size_t size = vector.values.size();
    for (size_t k = 0; k < free_.size(); ++k)
      values_[k] = free_[k] < size ? vector.values[free_[k]] : 0;
    factors_.split({values_}, parts);
    return;
  }
  values_.clear();
  columns_.clear();
  for (size_t k = 0; k < vector.values.size(); ++k) {
    if (variable_sides_[vector.columns[k]] != 0) continue;
    values_.push_back(vector.values[k]);
    columns_.push_back(static_cast<Column>(place_[vector.columns[k]]));
  }
  factors_.split({values_, columns_.data()}, parts);
}

void Face::hold_row(size_t i, int side, const Split& normal) {
  factors_.append_column(normal);
  rows_.push_back(i);
  row_sides_.resize(polyhedron_.rows.size());
  row_sides_[i] = side;
}

void Face::hold_variable(size_t j, int side, Split& normal) {
  factors_.remove_row(place_[j], normal);
  free_[place_[j]] = free_.back();
  place_[free_.back()] = place_[j];
  free_.pop_back();
  variable_sides_[j] = side;
}

void Face::release_row(size_t place, Split& parts) {
  factors_.remove_column(place, parts);
  row_sides_[rows_[place]] = 0;
  rows_.erase(rows_.begin() + static_cast<std::ptrdiff_t>(place));
}

void Face::release_variable(size_t j) {
  values_.clear();
  for (const size_t i : rows_) values_.push_back(polyhedron_.rows[i].at(j));
  factors_.append_row(values_);
  place_[j] = free_.size();
  free_.push_back(j);
  variable_sides_[j] = 0;
}

void Face::renumber(const std::vector<bool>& wanted) {
  const std::vector<size_t> number = numbers_after_keeping(wanted);
  for (size_t& i : rows_) i = number[i];
  row_sides_.resize(wanted.size());
  keep_items(row_sides_, wanted);
}

}  // namespace subgrad
