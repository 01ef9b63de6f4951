// The pool with its reformulation and its projection, kept in step.
#pragma once

#include "subgrad/master/dual_recovery.hpp"
#include "subgrad/master/pool.hpp"
#include "subgrad/qp/dispatcher.hpp"
#include "subgrad/run/run.hpp"

namespace subgrad {

// What some cuts say of a point, beyond rounding.
struct Inspection {
  // On the problem's own scale, where that is below the floor of 1.
  double relative_violation = 0;
  double distance = 0;  // in z, to the farthest
  size_t farthest = 0;
};

class Master {
 public:
  enum class Goal : std::uint8_t {
    kMinimum,   // of the problem's own objective
    kNearest,   // point to the origin, in coordinates that the caller learns
    kFeasible,  // point near the origin
    kRay,       // the nearest, with the domain replaced by its unbounded directions
  };

  Master(Run& run, Objective objective, Goal goal);

  const Objective& objective() const { return objective_; }
  const Lift& lift() const { return lift_; }
  const Cuts& cuts() const { return pool_.cuts(); }
  const ScaledProgram& form() const { return form_; }
  QpDispatcher& solver() { return solver_; }

  // Keeps what `append` appends, and returns the number of the first that is new.
  size_t admit(const std::function<void(Cuts&)>& append);
  // Drops the loss rows of the marked terms, and takes these. A reformulation must follow.
  void replace_loss_rows(const std::vector<bool>& terms, Cuts rows);
  // Caps the memory.
  void trim();
  // Starts a solve in these coordinates, around the lifted `origin`, from the lifted `start`. It is
  // needed before the first.
  void reformulate(Coordinates coordinates, View origin, View start);

  void set_accuracy(Program::Accuracy accuracy) { form_.set_accuracy(accuracy); }
  void swap_hessian(Vector& diagonal, Rows& coupling) { form_.swap_hessian(diagonal, coupling); }
  // From the next reformulation on, any feasible point near the origin will do.
  void drop_objective();

  // Projects a lifted point onto the constraints and the level set, all the way.
  QpStatus project(View lifted, double level, double radius = kInfinity);
  // A step that takes no projection uses no cut, and all of them age.
  void skip_projection() { pool_.note_use({}); }
  void project_next_by_newton() { next_by_newton_ = true; }

  Vector lifted_point() const { return form_.lifted_point(solver_.iterate().z); }
  // The part of it that is x, moved into the domain.
  Vector point() const { return point_of(lifted_point()); }
  Vector point_of(Vector lifted) const;
  // Of the last projection's duals, which belong to x.
  CertificatePtr certificate(View x, DualAccuracy dual_accuracy, PooledLosses losses = {});
  std::function<CertificatePtr()> deferred_certificate(View x, PooledLosses losses);
  // After an empty projection: ends the run if the constraints alone prove it infeasible, or lets
  // them relax if they miss each other within the tolerance. Returns whether it did either.
  bool resolve_conflict();
  // From now on the constraints relax by their rounding, and the interior-point method takes its
  // most accurate factors.
  void guard_against_rounding();

  // Of the pool's constraints from `first` on.
  Inspection inspect(size_t first, View x) const { return inspect_in(form_, first, x); }
  // The relative violation of the pool's constraints from `first` on, in the scales that the cuts
  // show. A tolerance must not rest on learnt coordinates, which may inflate a row at will.
  double violation_in_data_scaling(size_t first, View x);
  // What the pool's violations at x may have gained, if the farthest is at this distance.
  double violation_gain(View x, double distance) const;
  // The pull of the constraints over that of the objective: the cost of a unit of distance.
  double exact_penalty() const;

 private:
  void note_size() const;
  void add_domain_rows(View x, Cuts& out) const;
  void add_bound_rows(Cuts& out) const;
  ScaledProgram in_data_scaling() const;
  // The sum of the constraints' tolerances over `tol`, under a Farkas certificate's duals.
  double tolerance_size(const Certificate& farkas, View x) const;
  Inspection inspect_in(const ScaledProgram& form, size_t first, View x) const;

  Run& run_;
  Objective objective_;
  Lift lift_;
  Goal goal_;
  Pool pool_;
  ScaledProgram form_;
  QpDispatcher solver_;
  std::unique_ptr<ScaledProgram> data_form_;  // kept for its scales and its extent alone
  size_t data_inspections_ = 0;
  bool reformulated_ = false;
  bool next_by_newton_ = false;
};

}  // namespace subgrad
