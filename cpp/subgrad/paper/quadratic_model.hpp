// The projection (3.10) with a domain's expansion in place of the domain, which makes it Euclidean.
// Where the expansion is exact and no cut has a squared term it is the projection itself, and keeps
// its face from one call to the next. Otherwise it is a step of Newton's method.
#pragma once

#include "subgrad/domains/domain.hpp"
#include "subgrad/domains/expansion.hpp"
#include "subgrad/paper/held_cuts.hpp"
#include "subgrad/qp/active_set/goldfarb_idnani.hpp"

namespace subgrad {

class QuadraticModel {
 public:
  explicit QuadraticModel(const Domain& domain);

  // Takes the model at `at`, the step from `from` for the held weights. Returns false if the domain
  // has none, or a dense metric meets a simple term.
  bool expand(PointView from, PointView at, const HeldCuts& held);
  // Writes the model's best weights; after kEmpty, those that show it empty.
  Outcome solve(const HeldCuts& held, const ProjectionOptions& options, Vector& weights);

  // From `at` to the model's projection, and whether the model's error there is negligible.
  View move() const { return move_; }
  bool trusted() const { return trusted_; }
  // After kEmpty: by how much the weighted sum of the cuts is violated everywhere.
  double contradiction() const;

  // The held cuts have dropped the others.
  void keep(const std::vector<bool>& wanted);
  void forget_face() { solver_.reset(); }

 private:
  void begin();
  void add_row(Row row, SimpleTerm term, double weight);
  void set_bounds(const HeldCuts& held);
  void read_move();

  const Domain& domain_;
  Vector lowest_;  // Domain::limits
  Vector highest_;
  Expansion expansion_;
  View at_;
  bool exact_ = false;
  bool has_l1_ = false;
  bool trusted_ = false;

  // The variables are the move times `scales_`, or times L^T in a block of H. For |y|_1, each of
  // the coordinates `split_` is y = p - q with p, q >= 0, and has a further variable for q.
  Vector scales_;
  std::vector<size_t> split_;
  Polyhedron polyhedron_{0};  // the tangents, and then the held cuts
  Vector lengths_;
  std::optional<GoldfarbIdnani> solver_;
  Vector target_;
  Vector move_;
  Vector scratch_;
};

}  // namespace subgrad
