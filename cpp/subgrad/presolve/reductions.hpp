// The reductions of presolve. Each eliminates variables that only measure a row's violation, and
// leaves a loss on that row.
#pragma once

#include <algorithm>
#include <optional>

#include "subgrad/presolve/composed_epigraph.hpp"
#include "subgrad/presolve/curve_row.hpp"

namespace subgrad {

// A column with one entry a, such as a slack or a residual. Its reduced cost c + a y must have the
// sign that its bounds allow, which bounds the row's dual y. With a square cost, it moves from
// `base` in proportion to y.
struct ColumnSingleton {
  size_t variable;
  double entry;
  double base;
  DualBounds dual_bounds;
  size_t epigraph = kAll;  // set if its cost has a kink, as for the abs of this variable
};

// A row without its eliminated variables, which costs loss(<row, x> - target).
struct LossRow {
  size_t row;
  DualBounds dual_bounds;
  double target;
  Owner owner = kObjective;  // as in FlatProgram
  size_t epigraph = kAll;    // set if it is the first row of that epigraph
  DualBounds slack{};        // the multipliers that its own bounds allow
  size_t first_singleton = 0;
  size_t singletons = 0;
  size_t composed = kAll;  // set if it is an inner row of that composed epigraph
  size_t copy = 0;         // and then the copy that stands in its place
};

class Reductions {
 public:
  // The program must outlive it.
  explicit Reductions(const FlatProgram& program);

  const std::vector<LossRow>& loss_rows() const { return loss_rows_; }
  const std::vector<CurveRow>& curve_rows() const { return curve_rows_; }
  const FlatProgram& program() const { return program_; }
  Row entries_of(const LossRow& row) const {
    return row.composed == kAll ? program_.rows[row.row] : copies_[row.copy];
  }
  size_t kept_variables() const { return std::ranges::count(eliminated_, false); }
  bool are_worthwhile() const;
  bool leaves_dense_rows() const;
  bool has_composed_epigraphs() const { return !composed_.empty(); }
  bool is_eliminated(size_t j) const { return eliminated_[j]; }
  // Whether the row is linear, and no loss row accounts for it.
  bool is_ordinary(size_t i) const { return !taken_[i]; }
  // Whether the cone is neither a square nor a curve.
  bool is_kept(const Block& cone) const {
    return program_.info[cone.first].is_cone() && !is_curve_[cone.first];
  }
  size_t kept_cone_rows() const;
  // What the eliminated variables add to the objective or a cap, whatever x is.
  double constant(Owner owner) const {
    return constants_.contains(owner) ? constants_.at(owner) : 0;
  }

  // Sets the eliminated variables in x, which must be zero, to the best that go with the others.
  void restore_point(Span x) const;
  // Sets the multipliers of all rows that a loss row accounts for, from its own. `price` is what
  // its owner is multiplied by in the Lagrangian.
  void restore_multipliers(const LossRow& row, double y, double price, Span multipliers) const;

 private:
  void find_curves();
  void find_epigraphs();
  std::optional<ColumnSingleton> singleton_of(size_t j, double entry, double& value) const;
  std::optional<Owner> common_owner(const LossRow& row) const;
  void eliminate_singletons(size_t i);
  bool expand_composed(const LossRow& outer, std::vector<LossRow>& out);
  void restore_singletons(const LossRow& row, Span x) const;
  std::span<const ColumnSingleton> singletons_of(const LossRow& row) const {
    return std::span(singletons_).subspan(row.first_singleton, row.singletons);
  }

  const FlatProgram& program_;
  std::vector<bool> eliminated_;
  std::vector<bool> taken_;  // by row: not ordinary
  std::vector<CurveRow> curve_rows_;
  std::vector<bool> is_curve_;  // by the first row of a cone
  std::vector<Epigraph> epigraphs_;
  std::vector<size_t> kink_of_;  // by variable: an epigraph of it alone, or kAll
  std::vector<ColumnSingleton> singletons_;
  std::vector<LossRow> loss_rows_;
  std::vector<ComposedEpigraph> composed_;
  std::vector<LossRow> outer_rows_;  // one for each of `composed_`
  Rows copies_;
  std::map<Owner, double> constants_;
};

}  // namespace subgrad
