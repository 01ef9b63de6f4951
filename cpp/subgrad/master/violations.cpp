#include "subgrad/master/violations.hpp"

#include <algorithm>

#include "subgrad/rows/violation.hpp"

namespace subgrad {
namespace {

double excess_violation(Row row, const RowInfo& cut, View x, double violation) {
  return beyond_rounding(violation, std::max(cut.magnitude, abs_dot(row, x)));
}

}  // namespace

Inspection inspect(const ScaledProgram& form, size_t first, View x) {
  const Cuts& cuts = form.cuts();
  Vector products(cuts.size() - first);
  cuts.rows.multiply(first, form.lift().raise(x), products);
  const double extent = form.extent(x);
  Inspection found;
  for (size_t i = first; i < cuts.size(); ++i) {
    const RowInfo& cut = cuts.info[i];
    const double violation = cut.violation(products[i - first]);
    if (!(violation > 0) || cut.owner < 0 || !cut.is_linear()) continue;
    const Row row = cuts.rows[i];
    const double excess = excess_violation(row, cut, x, violation);
    if (excess == 0) continue;
    const double length = form.coordinates().length_of(row);
    const double side = products[i - first] > cut.upper ? 1 : -1;
    const double scale = cut.tolerance_scale(row, side, length > 0 ? extent * length : kInfinity);
    found.relative_violation = std::max(found.relative_violation, excess / scale);
    const double distance = (excess - form.relaxation() * scale) / (length > 0 ? length : 1);
    if (distance <= found.distance) continue;
    found.distance = distance;
    found.farthest = i;
  }
  for (const Block& cone : form.program().cones) {
    if (cone.first >= first && cuts.info[cone.first].owner >= 0)
      found.relative_violation =
          std::max(found.relative_violation,
                   cuts.excess(cone, x, form.lengths()) / extent - form.relaxation());
  }
  return found;
}

// The checker prices a violation by its row's dual, but a violated row may lack the one it should
// have.
double violation_gain(const ScaledProgram& form, const Iterate& iterate, double distance) {
  if (distance == 0) return 0;
  return distance * std::min(norm(form.program().gradient(iterate.z)), max_abs(iterate.duals));
}

double tolerance_size(const ScaledProgram& form, const Certificate& farkas, View x) {
  const Cuts& cuts = farkas.constraints();
  const double extent = form.extent(x);
  double sum = 0;
  for (size_t i = 0; i < cuts.size(); ++i) {
    if (cuts.is_tail(i)) continue;
    // A head is in the units of its tail, unless the cone has several.
    const Block block = cuts.block_of(i);
    const bool has_own_unit = block.kind->units().own > 0;
    double size = has_own_unit ? std::abs(cuts.info[i].upper) : 0;
    for (size_t k = i; k < (has_own_unit ? i + 1 : block.end()); ++k) {
      if (const double length = form.coordinates().length_of(cuts.rows[k]); length > 0)
        size = std::max(size, extent * length);
    }
    const double y = farkas.constraint_duals()[i];
    sum += std::abs(y) * cuts.info[i].tolerance_scale(cuts.rows[i], y, size > 0 ? size : kInfinity);
  }
  return sum;
}

}  // namespace subgrad
