#include "subgrad/qp/ipm/condensed_rows.hpp"

#include <numeric>
#include <utility>

#include "subgrad/qp/ipm/tuning.hpp"

namespace subgrad {
namespace {

// Visits the entry below the diagonal that each pair of the row's entries adds to.
template <class Visit>
void for_pairs(Row row, Visit visit) {
  for (size_t k = 1; k < row.values.size(); ++k) {
    for (size_t l = 0; l < k; ++l) {
      const size_t one = row.column(k);
      const size_t other = row.column(l);
      visit(std::max(one, other), std::min(one, other), row.values[k] * row.values[l]);
    }
  }
}

}  // namespace

CondensedRows::CondensedRows(const Program& program)
    : program_(program), has_variable_(program.variables()) {
  for (size_t i = 0; i < program.rows.size(); ++i) {
    const Row row = program.rows[i];
    const RowInfo& info = program.info[i];
    if (!is_tall(program) || row.values.size() > tuning::kLongestEarlyRow || info.is_cone() ||
        info.is_equality()) {
      others_.push_back(i);
      continue;
    }
    rows_.push_back(i);
    entries_ += row.values.size();
    for (size_t k = 0; k < row.values.size(); ++k) has_variable_[row.column(k)] = true;
  }
  find_pattern();
}

size_t CondensedRows::place_among_others(size_t row) const {
  return static_cast<size_t>(std::ranges::lower_bound(others_, row) - others_.begin());
}

void CondensedRows::find_pattern() {
  const size_t n = program_.variables();
  const auto for_all_pairs = [this](auto visit) {
    for (const size_t i : rows_) for_pairs(program_.rows[i], visit);
  };
  std::vector<size_t> starts(n + 1);
  for_all_pairs([&](size_t line, size_t /*column*/, double /*product*/) { ++starts[line + 1]; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Column> by_line(starts.back());  // each pair's column, and then its place
  std::vector<size_t> next = starts;
  for_all_pairs([&](size_t line, size_t column, double /*product*/) {
    by_line[next[line]++] = static_cast<Column>(column);
  });

  std::vector<size_t> seen_by(n, n);
  std::vector<Column> place(n);
  for (size_t j = 0; j < n; ++j) {
    Column count = 0;
    const auto place_of = [&](size_t column, double value) {
      if (std::exchange(seen_by[column], j) != j) {
        hessian_.push(column, value);
        place[column] = count++;
      }
      return place[column];
    };
    const Row given = j < program_.coupling.size() ? program_.coupling[j] : Row{};
    for (size_t k = 0; k < given.values.size(); ++k) {
      if (given.column(k) < j && given.values[k] != 0) place_of(given.column(k), given.values[k]);
    }
    for (size_t k = starts[j]; k < starts[j + 1]; ++k) by_line[k] = place_of(by_line[k], 0);
    hessian_.close();
  }
  places_.reserve(by_line.size());
  for_all_pairs([&](size_t line, size_t /*column*/, double /*product*/) {
    places_.push_back(by_line[starts[line]++]);
  });
}

void CondensedRows::add_to_matrix(View inverse_curvature, Rows& lower, Span diagonal) {
  for (size_t j = 0; j < hessian_.size() && !rows_.empty(); ++j)
    assign(hessian_[j].values, lower.values(j));
  auto place = places_.begin();
  curvature_.clear();
  for (const size_t i : rows_) {
    const Row row = program_.rows[i];
    const double curvature = curvature_.emplace_back(1 / inverse_curvature[i]);
    for_pairs(row, [&](size_t line, size_t /*column*/, double product) {
      lower.values(line)[*place++] += curvature * product;
    });
    // Raised by the rounding of the sums, so that this cannot make the matrix indefinite.
    for (size_t k = 0; k < row.values.size(); ++k)
      diagonal[row.column(k)] += curvature * square(row.values[k]) * (1 + 16 * kEpsilon);
  }
}

void CondensedRows::add_to_right_side(View h, Span f) const {
  for (size_t k = 0; k < rows_.size(); ++k)
    axpy(curvature_[k] * h[rows_[k]], program_.rows[rows_[k]], f);
}

void CondensedRows::solve_for_duals(View dz, Span h) const {
  for (size_t k = 0; k < rows_.size(); ++k)
    h[rows_[k]] = curvature_[k] * (dot(program_.rows[rows_[k]], dz) - h[rows_[k]]);
}

}  // namespace subgrad
