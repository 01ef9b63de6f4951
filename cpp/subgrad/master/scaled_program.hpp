// The pool as a program for the QP solvers: with epigraph variables, scaled, centered, and with
// singleton rows as bounds. Row i of the program is cut i of the pool.
#pragma once

#include "subgrad/check/certificate.hpp"
#include "subgrad/master/coordinates.hpp"
#include "subgrad/master/objective.hpp"
#include "subgrad/master/variable_bounds.hpp"
#include "subgrad/qp/program.hpp"

namespace subgrad {

class ScaledProgram {
 public:
  // `lower` and `upper` are the domain's bounds. The cuts must outlive it.
  ScaledProgram(const Cuts& cuts, Lift lift, Vector lower, Vector upper);

  const Program& program() const { return program_; }
  const Coordinates& coordinates() const { return coordinates_; }
  const VariableBounds& bounds() const { return bounds_; }
  View origin() const { return origin_; }
  // Row i of the program is the cut in z, divided by this.
  View lengths() const { return lengths_; }

  // Starts afresh, with the objective of a projection.
  void set_coordinates(Coordinates coordinates, Vector origin);
  // Makes it the problem's own objective, as far as that is not in the cuts.
  void set_objective(const Objective& objective, Context& context);
  // Keeps the objective of a projection, but lets it be approached as any other is.
  void seek_feasibility() { program_.nearest = false; }
  void set_accuracy(Program::Accuracy accuracy) { program_.accuracy = accuracy; }
  void mark_ill_conditioned() { program_.ill_conditioned = true; }
  // For one of a series of programs that differ in a proximal term: exchanges the Hessian for this.
  void swap_hessian(Vector& diagonal, Rows& coupling);
  void set_origin(Vector lifted);
  // The objective is held at or below the level, which infinity switches off.
  void set_level(double level, double radius = kInfinity);
  // Every constraint is relaxed by this much times its RowInfo::tolerance_scale.
  void set_relaxation(double relaxation);
  // Takes in the cuts that have been appended, or follows the pool's dropping of some.
  void extend();
  void keep(const std::vector<bool>& wanted);

  // The inverse, for points.
  Vector lifted_point(View z) const;
  Vector coordinates_of(View lifted) const;

  // The size in z of the problem's own numbers near x; infinite where it has none.
  double extent(View x) const;
  double relaxation() const { return relaxation_; }
  // By how much cut i is relaxed on the side of `dual`.
  double relaxation_of(size_t i, double dual) const;
  // The worst of the linear constraints, with that size in place of the floor of 1.
  double relative_violation(View x) const;
  // The sum of the constraints' tolerances over `tol`, under a Farkas certificate's duals.
  double tolerance_size(const Certificate& farkas, View x) const;

 private:
  // A cut's entries for the auxiliary variables.
  struct Auxiliary {
    View values{};
    size_t start = 0;
  };

  bool is_leveled(const RowInfo& cut) const;
  Auxiliary auxiliary_entries(size_t i) const;
  void set_curvature(const Matrix* hessian, double l2, Context& context);
  void truncate_idle_costs();
  void append(size_t i);
  void clear_noise_rows(size_t first);
  void add_cone(Block cone);
  void place_from(size_t first);
  void place_row(size_t i);
  void measure_bounds();

  const Cuts& cuts_;
  Lift lift_;
  Vector costs_;  // of the auxiliary variables
  Vector domain_lower_;
  Vector domain_upper_;
  Coordinates coordinates_;
  Vector origin_;
  double origin_size_ = 0;
  double level_ = 0;
  double relaxation_ = 0;
  double typical_bound_ = 0;

  Program program_;
  VariableBounds bounds_;
  std::vector<size_t> dependent_;  // variables that stay at the origin, until rows are added
  Vector lengths_;
  Vector at_origin_;                // each cut's product with the origin
  std::vector<size_t> only_entry_;  // its place in a row that has just one, or else kAll
};

}  // namespace subgrad
