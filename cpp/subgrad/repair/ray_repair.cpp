#include "subgrad/repair/ray_repair.hpp"

#include "subgrad/repair/least_norm.hpp"
#include "subgrad/repair/variables.hpp"

namespace subgrad {

bool repair_ray(const Cuts& cuts, Span d, Context& context) {
  std::vector<std::vector<std::pair<size_t, double>>> columns(d.size());
  Vector targets;
  const double least_size = kResolution * norm(d);
  for (size_t i = 0; i < cuts.size(); ++i) {
    const RowInfo& cut = cuts.info[i];
    const Row row = cuts.rows[i];
    const double product = dot(row, d);
    const double size = abs_dot(row, d);

    if (cut.is_minorant() && product >= 0) return false;
    if (cut.violation(product) > least_size * norm(row.values)) return false;
    if (cut.is_minorant() || size == 0 || cut.violation(product) < -kResolution * size) continue;
    for (size_t k = 0; k < row.values.size(); ++k) {
      const double entry = row.values[k] * std::abs(d[row.column(k)]) / size;
      if (entry != 0) columns[row.column(k)].emplace_back(targets.size(), entry);
    }
    targets.push_back(-product / size);
  }
  if (targets.empty()) return false;
  Rows b;
  for (const auto& column : columns) {
    for (const auto& [equation, entry] : column) b.push(equation, entry);
    b.close();
  }
  const std::optional<Vector> u = least_norm_solution(std::move(b), targets, context);
  for (size_t j = 0; j < d.size() && u; ++j) d[j] = changed(d[j], std::abs(d[j]) * (*u)[j]);
  return u.has_value();
}

}  // namespace subgrad
