#include "subgrad/qp/ipm/start.hpp"

#include <numeric>

#include "subgrad/qp/ipm/tuning.hpp"
#include "subgrad/qp/tuning.hpp"

namespace subgrad {
namespace {

// The first length is at least this share of the farthest bound, which a few steps can make up.
constexpr double kShareOfFarthest = 1e-6;
// Nearly dependent equalities that had to hold exactly would start with huge multipliers.
constexpr double kFirstInverseCurvature = 1e-4;
// No first product is more than this many times the typical one.
constexpr double kStartImbalance = 100;
// With few rows the start meets every bound exactly, and keeps this share of the first length.
constexpr double kLeastStartShare = 1e-2;

// What each term's residual leaves unexplained once its free excess, if any, has taken its part.
Vector unmet_parts(const Terms& terms, const KktResiduals& residuals) {
  Vector unmet = residuals.terms;
  for (const ComplementaryPair& pair : terms.pairs()) {
    if (pair.dual_bound == 0 && pair.sign * unmet[pair.term] > 0) unmet[pair.term] = 0;
  }
  return unmet;
}

double root_mean_square_of_nonzeros(View values) {
  const auto count = static_cast<double>(values.size() - std::ranges::count(values, 0.0));
  return count > 0 ? norm(values) / std::sqrt(count) : 0;
}

// A typical distance from the point to the bounds, and at least that of the violated ones. A length
// that is too large costs a few steps, and one that is too small ruins all of them. Most distances
// may be only rounding, as after centering at a solution, so the long ones have a say too.
double typical_length(const Terms& terms, const KktResiduals& residuals) {
  Vector distances;
  for (const View part : {View(residuals.terms), View(residuals.cones)}) {
    for (const double entry : part) {
      if (entry != 0 && std::abs(entry) < tuning::kInfiniteBound)
        distances.push_back(std::abs(entry));
    }
  }
  const double longest = max_abs(distances);
  std::ranges::sort(distances);
  const double short_one = distances.empty() ? 0 : distances[distances.size() / 3];
  return std::max({short_one, kShareOfFarthest * longest,
                   root_mean_square_of_nonzeros(unmet_parts(terms, residuals))});
}

// What the loss rows' multipliers come to at this distance from their bounds.
double typical_dual_bound(const Terms& terms, double length) {
  Vector largest_duals;
  for (const RowInfo& info : terms.program().info) {
    if (!info.is_loss()) continue;
    const double dual_bound = info.dual_bounds.largest();
    largest_duals.push_back(info.dual_bounds.inverse_curvature > 0
                                ? std::min(dual_bound, length / info.dual_bounds.inverse_curvature)
                                : dual_bound);
  }
  return median(largest_duals, 0);
}

// Equalities get a large curvature, and a bound with slack s one that falls as 1 / s^2.
Vector first_inverse_curvatures(const Terms& terms, const KktResiduals& residuals, double length,
                                double unit) {
  Vector inverse_curvature;
  for (const Term& term : terms.all()) {
    const double least = term.line < terms.rows() ? kFirstInverseCurvature * unit : 0;
    inverse_curvature.push_back(std::max(term.inverse_curvature, least));
  }
  for (const ComplementaryPair& pair : terms.pairs()) {
    const double slack = pair.dual_bound == 0 ? pair.sign * residuals.terms[pair.term] : 0;
    inverse_curvature[pair.term] =
        std::max(inverse_curvature[pair.term], unit * square(std::max(1.0, slack / length)));
  }
  return inverse_curvature;
}

// Makes every pair and cone interior, with products of about length * dual_size.
void move_inside(const Terms& terms, const KktResiduals& residuals, BarrierStart& start) {
  BarrierPoint& point = start.point;
  const std::vector<ComplementaryPair>& pairs = terms.pairs();
  for (size_t p = 0; p < pairs.size(); ++p) {
    const auto [term, sign, dual_bound] = pairs[p];
    point.excess[p] = std::max(sign * residuals.terms[term], 0.0) + start.length;
    const double room = std::max(sign * (dual_bound - point.y[term]), 0.0) + start.dual_size;
    const double most = kStartImbalance * start.length * start.dual_size / point.excess[p];
    point.y[term] = dual_bound - sign * std::min(room, most);
    if (p == 0 || pairs[p - 1].term != term) continue;
    // Between two dual bounds, y is nearer to the one with the larger excess.
    const double share = point.excess[p] / (point.excess[p - 1] + point.excess[p]);
    point.y[term] =
        std::lerp(pairs[p - 1].dual_bound, dual_bound, clip(share, kEpsilon, 1 - kEpsilon));
  }
  for (size_t p = 0; p < pairs.size(); ++p)
    point.room[p] = pairs[p].sign * (pairs[p].dual_bound - point.y[pairs[p].term]);
  for (const Block& cone : terms.cones()) {
    const Span slack = cone.of(point.cone_slack);
    axpy(-1, cone.of(residuals.cones), slack);
    cone.kind->barrier().move_inside(slack, cone.of(point.cone_y), start.length, start.dual_size);
  }
}

}  // namespace

// The new rows' violations must be worked off, so every inequality moves inside by a typical one.
// Most of them may be only rounding, so that is not their median.
void extend_start(const Terms& terms, size_t old_rows, BarrierStart& start) {
  BarrierPoint& point = start.point;
  const std::vector<ComplementaryPair>& pairs = terms.pairs();
  const auto first_term =
      std::ranges::lower_bound(terms.all(), old_rows, {}, &Term::line) - terms.all().begin();
  const auto first_pair = std::ranges::lower_bound(pairs, static_cast<size_t>(first_term), {},
                                                   &ComplementaryPair::term) -
                          pairs.begin();
  const size_t added = pairs.size() - point.excess.size();
  point.y.insert(point.y.begin() + first_term, added, 0);
  for (Vector* part : {&point.excess, &point.room})
    part->insert(part->begin() + first_pair, added, 0);

  const KktResiduals residuals = terms.residuals(point);
  Vector violations;
  for (size_t p = first_pair; p < first_pair + added; ++p) {
    const double slack = pairs[p].sign * residuals.terms[pairs[p].term];
    if (slack < 0) violations.push_back(-slack);
    point.excess[p] = std::abs(slack);
  }
  const double shift = violations.empty() ? start.length : root_mean_square_of_nonzeros(violations);
  const double dual_shift = shift * max_abs(point.y) / std::max(shift, max_abs(point.z));
  for (size_t p = 0; p < pairs.size(); ++p) {
    const auto [term, sign, dual_bound] = pairs[p];
    const size_t line = terms.all()[term].line;
    if (line < terms.rows() && terms.program().info[line].is_loss()) continue;
    point.excess[p] += shift;
    point.room[p] += dual_shift;
    point.y[term] = dual_bound - sign * point.room[p];
  }
}

std::optional<BarrierStart> barrier_start(const Terms& terms, StepSolver& solver,
                                          double least_dual_size, Context& context) {
  const Program& program = terms.program();
  BarrierStart start{terms.zero(), 0, 0};
  BarrierPoint& point = start.point;
  for (size_t j = 0; j < program.variables(); ++j)
    point.z[j] = clip(0, program.lower[j], program.upper[j]);
  const KktResiduals first = terms.residuals(point);

  double length = typical_length(terms, first);
  const double curvature = root_mean_square_of_nonzeros(program.diagonal);
  double dual_size = root_mean_square_of_nonzeros(first.dual);
  const double free_move = curvature > 0 ? dual_size / curvature : 0;
  if (length == 0) length = free_move > 0 ? free_move : 1;
  length = std::max(length, kShareOfFarthest * free_move);
  dual_size = std::max(dual_size, typical_dual_bound(terms, length));
  if (dual_size == 0) dual_size = curvature > 0 ? curvature * length : 1;

  if (!solver.factor(first_inverse_curvatures(terms, first, length, length / dual_size), {},
                     length / dual_size, context))
    return std::nullopt;

  // The point nearest to all targets, whatever it costs; then the least multipliers for it.
  KktResiduals wanted = first;
  set_all(wanted.dual, 0);
  rescale(wanted.terms, -1);
  rescale(wanted.cones, -1);
  axpy(1, solver.solve(wanted.terms, wanted.cones, wanted, tuning::kStartAccuracy * length).z,
       point.z);
  const KktResiduals residuals = terms.residuals(point);
  set_all(wanted.terms, 0);
  set_all(wanted.cones, 0);
  const BarrierPoint dual =
      solver.solve(wanted.terms, wanted.cones, residuals, tuning::kStartAccuracy * length);
  point.y = dual.y;
  point.cone_y = dual.cone_y;

  start.length = std::max({max_abs(unmet_parts(terms, residuals)), typical_length(terms, residuals),
                           kLeastStartShare * length});
  start.dual_size = std::max({max_abs(point.y), max_abs(point.cone_y), dual_size, least_dual_size});
  move_inside(terms, residuals, start);
  return start;
}

}  // namespace subgrad
