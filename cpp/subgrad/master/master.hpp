// The master problem: the pool of rows, the scaled program made of it and that program's solvers,
// kept in step. It may outlive a solve.
#pragma once

#include <set>

#include "subgrad/master/pool.hpp"
#include "subgrad/master/scaled_program.hpp"
#include "subgrad/qp/dispatcher.hpp"

namespace subgrad {

class Master {
 public:
  // A curved domain gets its first tangent at `start`.
  Master(Objective objective, DomainPtr domain, View start);
  Master(const Master&) = delete;
  Master& operator=(const Master&) = delete;

  const Objective& objective() const { return objective_; }
  const Lift& lift() const { return objective_.lift; }
  const Cuts& cuts() const { return pool_.cuts(); }
  size_t intact_rows() const { return pool_.intact_rows(); }
  const DomainPtr& domain() const { return domain_; }
  const ScaledProgram& form() const { return form_; }
  QpDispatcher& solver() { return solver_; }
  // The same rows in the scaling that they show themselves, whatever the present coordinates.
  ScaledProgram in_data_scaling(Context& context) const;

  // Keeps what `append` appends, and returns the number of the first that is new.
  size_t admit(const std::function<void(Cuts&)>& append, Context& context);
  // Drops the loss rows of these groups, and takes new ones. A reformulation must follow.
  void replace_loss_rows(const std::set<RowInfo::Group>& groups, Cuts rows, Context& context);
  // Ages the rows, but for those with one of these duals.
  void note_use(View duals) { pool_.note_use(duals); }
  // Caps the memory by dropping rows that have long been idle.
  void trim(Context& context);

  void limit_bundle(size_t size) { pool_.limit_bundle(size); }
  // Between solves: of the stored rows that have not been active lately, keeps only the nearest.
  void keep_nearest(size_t count);

  // Of the stored inequalities, keeps for each variable the one that the iterate violates most.
  void keep_by_variable();

  // Whether the coordinates and the domain's rows would serve for these.
  bool can_follow(const Objective& objective, const DomainPtr& domain) const;
  // Takes an objective with the same auxiliary variables and the same terms, but for its losses and
  // its exact ones. `change` gives a linear constraint its new bounds. set_objective must follow.
  void follow(Objective objective, DomainPtr domain, const std::function<void(RowInfo&)>& change);

  // A reformulation must follow.
  void set_columns(ColumnSet columns) { form_.set_columns(std::move(columns)); }
  // Starts a solve in these coordinates from the lifted `start`, for the point nearest to the
  // lifted `origin`. It is needed before the first.
  void reformulate(Coordinates coordinates, View origin, View start, Context& context);
  // Starts the solve from these multipliers, as far as the pool has their rows.
  void start_from(std::span<const Multiplier> multipliers);
  // These are as in ScaledProgram.
  void set_objective(bool truncate_costs, Context& context);
  void add_proximal_term(View metric, double step_size);
  void set_relaxation(double relaxation) { form_.set_relaxation(relaxation); }
  bool keep_inside(View x, double share) { return form_.keep_inside(x, share); }
  bool give_up_margin() { return form_.give_up_margin(); }
  // Admits rows that the last solution violates, if there are any.
  using Separator = std::function<void()>;
  // Projects a lifted point onto the constraints and the level set, until no new row cuts it off.
  QpStatus project(View lifted, double level, const QpOptions& options, Context& context,
                   const Separator& separate = {});

  // Of the last solve. The duals are those of the scaled rows.
  View duals() const { return solver_.iterate().duals; }
  Vector lifted_point() const { return form_.lifted_point(solver_.iterate().z); }
  // The part of it that is x, moved into the domain.
  Vector point() const { return point_of(lifted_point()); }
  Vector point_of(Vector lifted) const;

 private:
  void keep(const std::vector<bool>& wanted);
  // A row that has become a bound must stay, as one with a dual must.
  void mark_bound_rows(Span y) const;

  Objective objective_;
  DomainPtr domain_;
  Pool pool_;
  ScaledProgram form_;
  QpDispatcher solver_;
  bool reformulated_ = false;
};

}  // namespace subgrad
