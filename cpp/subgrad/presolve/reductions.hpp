// Finds the variables that only price one row's violation, and turns them back into that price.
#pragma once

#include <algorithm>
#include <optional>

#include "subgrad/presolve/composed_epigraph.hpp"

namespace subgrad {

// A singleton column, such as a slack or a residual, which takes up its row's violation at a cost.
// With a linear cost it stays at `base` until the row's multiplier reaches one of its prices. With
// a square cost it moves from there in proportion to that multiplier.
struct Absorber {
  size_t variable;
  double entry;
  double base;
  Prices prices;
  size_t epigraph = kAll;  // set if its cost has a kink, as for the abs of this variable
};

// A row without its eliminated variables, which costs these prices on <row, x> - target. An
// infinite price without compliance makes it a constraint.
struct PricedRow {
  size_t row;
  Prices prices;
  double target;
  size_t epigraph = kAll;  // set if it is the first row of that epigraph
  Prices slack{};          // the multipliers that its own limits allow
  size_t first_absorber = 0;
  size_t absorbers = 0;
  size_t nest = kAll;  // set if it is an inner row of that nest
  size_t copy = 0;     // and then the copy that stands in its place
};

class Lifting {
 public:
  // The program must outlive it.
  explicit Lifting(const FlatProgram& program);

  const std::vector<PricedRow>& priced_rows() const { return priced_; }
  Row entries_of(const PricedRow& row) const {
    return row.nest == kAll ? program_.rows[row.row].entries : copies_[row.copy];
  }
  size_t kept_variables() const { return std::ranges::count(eliminated_, false); }
  bool is_worth_undoing() const;
  bool leaves_dense_rows() const;
  bool has_nests() const { return !nests_.empty(); }
  bool is_eliminated(size_t j) const { return eliminated_[j]; }
  // Whether the row is linear, and no priced row accounts for it.
  bool is_ordinary(size_t i) const { return !taken_[i]; }
  // The objective's part that no x changes.
  double constant() const { return constant_; }

  // Sets the eliminated variables in x, which must be zero, to the best that go with the others.
  void restore_point(Span x) const;
  // Sets the multipliers of all rows that a priced row accounts for, from its own.
  void restore_multipliers(const PricedRow& row, double y, Span multipliers) const;

 private:
  void find_epigraphs();
  std::optional<Absorber> absorber_of(size_t j, double entry, double& value) const;
  void absorb(size_t i);
  bool open_nest(const PricedRow& outer, std::vector<PricedRow>& out);
  void restore_absorbers(const PricedRow& row, Span x) const;
  std::span<const Absorber> absorbers_of(const PricedRow& row) const {
    return std::span(absorbers_).subspan(row.first_absorber, row.absorbers);
  }

  const FlatProgram& program_;
  std::vector<bool> eliminated_;
  std::vector<bool> taken_;  // by row: not ordinary
  std::vector<Epigraph> epigraphs_;
  std::vector<size_t> kink_of_;  // by variable: an epigraph of it alone, or kAll
  std::vector<Absorber> absorbers_;
  std::vector<PricedRow> priced_;
  std::vector<Nest> nests_;
  std::vector<PricedRow> outer_rows_;  // by nest
  Rows copies_;
  double constant_ = 0;
};

}  // namespace subgrad
