#include "subgrad/check/tangent.hpp"

namespace subgrad {

Vector add_tangent(const Problem& problem, View z, AffineSum& sum, Context& context) {
  Vector curved_size;
  for (const FunctionPtr& term : summands_of(problem.objective)) {
    const Structure structure = term->structure();
    if (structure.affine) {
      sum.add_slope(1, {structure.slope});
      sum.add_constant(structure.offset);
    }
    if (!structure.hessian) continue;
    // The function's own cut, since that stays accurate where its terms cancel.
    Cuts cut;
    if (std::isinf(term->linearize({.x = z}, cut, context))) {
      sum.add_constant(-kInfinity);
      continue;
    }
    Vector slope(z.size());
    axpy(1, cut.rows[0], slope);
    Vector size(z.size());
    for (size_t j = 0; j < z.size(); ++j)
      size[j] = std::abs(structure.slope[j]) + std::abs(slope[j] - structure.slope[j]);
    sum.add_sum(1, slope, size, -cut.info[0].upper, std::abs(cut.info[0].upper));
    curved_size.resize(z.size());
    structure.hessian->add_abs_transposed(0, z, curved_size);
  }
  if (const double l2 = problem.regularizer.l2; l2 > 0) {
    sum.add_slope(l2, {z});
    sum.add_constant(-l2 * dot(z, z) / 2);
  }
  return curved_size;
}

}  // namespace subgrad
