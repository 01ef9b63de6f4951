#include "subgrad/qp/ipm/start.hpp"

#include <numeric>

#include "subgrad/qp/tuning.hpp"

namespace subgrad {
namespace {

// What each term's residual leaves unexplained once its free excess, if any, has taken its part.
Vector unmet_parts(const Terms& terms, const Residuals& residuals) {
  Vector unmet = residuals.terms;
  for (const PricePair& pair : terms.pairs()) {
    if (pair.price == 0 && pair.sign * unmet[pair.term] > 0) unmet[pair.term] = 0;
  }
  return unmet;
}

double root_mean_square_of_nonzeros(View values) {
  const auto count = static_cast<double>(values.size() - std::ranges::count(values, 0.0));
  return count > 0 ? norm(values) / std::sqrt(count) : 0;
}

// A typical distance from the point to the limits, and at least that of the violated ones. A length
// that is too large costs a few steps, and one that is too small ruins all of them. Most distances
// may be only rounding, as after centering at a solution, so the long ones have a say too.
double typical_length(const Terms& terms, const Residuals& residuals) {
  Vector distances;
  for (const View part : {View(residuals.terms), View(residuals.cones)}) {
    for (const double entry : part) {
      if (entry != 0 && std::abs(entry) < tuning::kNoLimitInEffect)
        distances.push_back(std::abs(entry));
    }
  }
  const double longest = max_abs(distances);
  std::ranges::sort(distances);
  const double short_one = distances.empty() ? 0 : distances[distances.size() / 3];
  return std::max({short_one, tuning::kShareOfFarthest * longest,
                   root_mean_square_of_nonzeros(unmet_parts(terms, residuals))});
}

// What the priced rows' multipliers come to at this distance from their limits.
double typical_price(const Terms& terms, double length) {
  Vector prices;
  for (const RowLimits& limits : terms.program().limits) {
    if (!limits.priced()) continue;
    const double price = std::max(limits.price_below, limits.price_above);
    prices.push_back(limits.compliance > 0 ? std::min(price, length / limits.compliance) : price);
  }
  return median(prices, 0);
}

// Equalities are stiff, and a limit that is met from far away hardly pulls at all.
Vector first_compliances(const Terms& terms, const Residuals& residuals, double length,
                         double unit) {
  Vector compliance;
  for (const Term& term : terms.all()) {
    const double least = term.line < terms.rows() ? tuning::kFirstRowCompliance * unit : 0;
    compliance.push_back(std::max(term.compliance, least));
  }
  for (const PricePair& pair : terms.pairs()) {
    const double slack = pair.price == 0 ? pair.sign * residuals.terms[pair.term] : 0;
    compliance[pair.term] =
        std::max(compliance[pair.term], unit * square(std::max(1.0, slack / length)));
  }
  return compliance;
}

// Makes every pair and cone interior, with products of about length * weight.
void move_inside(const Terms& terms, const Residuals& residuals, BarrierStart& start) {
  BarrierPoint& point = start.point;
  const std::vector<PricePair>& pairs = terms.pairs();
  for (size_t p = 0; p < pairs.size(); ++p) {
    const auto [term, sign, price] = pairs[p];
    point.excess[p] = std::max(sign * residuals.terms[term], 0.0) + start.length;
    const double room = std::max(sign * (price - point.y[term]), 0.0) + start.weight;
    const double most = tuning::kStartImbalance * start.length * start.weight / point.excess[p];
    point.y[term] = price - sign * std::min(room, most);
    if (p == 0 || pairs[p - 1].term != term) continue;
    // Between two prices, y is nearer to the one with the larger excess.
    const double share = point.excess[p] / (point.excess[p - 1] + point.excess[p]);
    point.y[term] = std::lerp(pairs[p - 1].price, price, clip(share, kEpsilon, 1 - kEpsilon));
  }
  for (size_t p = 0; p < pairs.size(); ++p)
    point.room[p] = pairs[p].sign * (pairs[p].price - point.y[pairs[p].term]);
  for (const ConeRange cone : terms.cones()) {
    const Span slack = cone.of(point.cone_slack);
    const Span y = cone.of(point.cone_y);
    axpy(-1, cone.of(residuals.cones), slack);
    slack[0] += std::max(-cone_depth(slack), 0.0) + start.length + norm(slack.subspan(1)) / 8;
    y[0] += std::max(-cone_depth(y), 0.0) + start.weight + norm(y.subspan(1)) / 8;
  }
}

}  // namespace

std::optional<BarrierStart> barrier_start(const Terms& terms, StepSolver& solver,
                                          double least_weight) {
  const Program& program = terms.program();
  BarrierStart start{terms.zero(), 0, 0};
  BarrierPoint& point = start.point;
  for (size_t j = 0; j < program.size(); ++j)
    point.z[j] = clip(0, program.lower[j], program.upper[j]);
  const Residuals first = terms.residuals(point);

  double length = typical_length(terms, first);
  const double curvature = root_mean_square_of_nonzeros(program.diagonal);
  double weight = root_mean_square_of_nonzeros(first.dual);
  const double free_move = curvature > 0 ? weight / curvature : 0;
  if (length == 0) length = free_move > 0 ? free_move : 1;
  length = std::max(length, tuning::kShareOfFarthest * free_move);
  weight = std::max(weight, typical_price(terms, length));
  if (weight == 0) weight = curvature > 0 ? curvature * length : 1;

  BarrierPoint scaling = terms.zero();
  for (const ConeRange cone : terms.cones()) {
    scaling.cone_slack[cone.first] = length;
    scaling.cone_y[cone.first] = weight;
  }
  if (!solver.factor(first_compliances(terms, first, length, length / weight), scaling,
                     length / weight))
    return std::nullopt;

  // The point nearest to all targets, whatever it costs; then the least multipliers for it.
  Residuals wanted = first;
  set_all(wanted.dual, 0);
  rescale(wanted.terms, -1);
  rescale(wanted.cones, -1);
  axpy(1, solver.solve(wanted.terms, wanted.cones, wanted, tuning::kStartAccuracy * length).z,
       point.z);
  const Residuals residuals = terms.residuals(point);
  set_all(wanted.terms, 0);
  set_all(wanted.cones, 0);
  const BarrierPoint dual =
      solver.solve(wanted.terms, wanted.cones, residuals, tuning::kStartAccuracy * length);
  point.y = dual.y;
  point.cone_y = dual.cone_y;

  start.length = std::max({max_abs(unmet_parts(terms, residuals)), typical_length(terms, residuals),
                           tuning::kLeastStartShare * length});
  start.weight = std::max({max_abs(point.y), max_abs(point.cone_y), weight, least_weight});
  move_inside(terms, residuals, start);
  return start;
}

}  // namespace subgrad
