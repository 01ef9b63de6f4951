#include "subgrad/repair/least_norm.hpp"

#include "subgrad/qp/ipm/kkt_system.hpp"

namespace subgrad {

// u = B (B^T B)^-1 targets, which is a step of the interior-point method with unit weights.
std::optional<Vector> least_norm_solution(Rows b, View targets, Context& context) {
  // Each takes out more of the regularisation, which dependent equations need.
  constexpr int kRefinements = 6;
  Vector u(b.size());
  if (u.empty()) return std::nullopt;
  Program program(targets.size());
  program.rows = std::move(b);
  program.info.resize(
      u.size(),
      {.lower = 0, .upper = 0, .dual_bounds = {-kInfinity, kInfinity, 1}, .role = Role::kLoss});
  std::optional<Ordering> ordering;
  const std::unique_ptr<KktSystem> system = make_kkt_system(program, false, ordering, context);
  if (!system) return std::nullopt;
  const KktDiagonal kkt{
      Vector(targets.size(), system->least_regularization()), Vector(u.size(), 1), {}, {}};
  if (!system->factor(kkt, context)) return std::nullopt;
  for (int round = 0; round < kRefinements; ++round) {
    Vector left(targets.size());
    program.rows.add_transposed(u, left);
    rescale(left, -1);
    axpy(1, targets, left);
    Vector step(u.size());
    system->solve(kkt, left, step);
    axpy(1, step, u);
  }
  return all_finite(u) ? std::optional(std::move(u)) : std::nullopt;
}

}  // namespace subgrad
