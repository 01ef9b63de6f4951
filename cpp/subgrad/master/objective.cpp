#include "subgrad/master/objective.hpp"

#include <utility>

#include "subgrad/problem/cap.hpp"
#include "subgrad/problem/functions/linear.hpp"
#include "subgrad/problem/functions/regularized.hpp"
#include "subgrad/problem/functions/sum.hpp"
#include "subgrad/problem/functions/weighted_l1.hpp"

namespace subgrad {
namespace {

// Lifting an l1 term doubles the variables, which beyond this costs more than its cuts do.
constexpr size_t kLargestLift = 500;

Vector curvature_of_uncoupled(const Matrix* hessian, double l2, size_t n) {
  if (!hessian) return Vector(l2 > 0 ? n : 0, l2);
  Vector curvature(n);
  Rows copy;
  for (size_t j = 0; j < n; ++j) {
    copy.clear();
    hessian->append_row(j, copy);
    const View entries = copy[0].values;
    const double own = copy[0].at(j);
    const auto others = std::ssize(entries) - std::ranges::count(entries, 0.0) - (own != 0 ? 1 : 0);
    if (others == 0) curvature[j] = std::max(0.0, own + l2);
  }
  return curvature;
}

// Sets the smooth term apart, and puts those terms first that `has_variable` picks.
Objective split(const Problem& problem, bool (*has_variable)(const Structure&)) {
  const std::span<const FunctionPtr> summands = summands_of(problem.objective);
  Objective objective{.terms = {}, .lift = {problem.size()}};
  objective.l2 = problem.regularizer.l2;
  objective.summands = summands.size();
  objective.whole = problem.objective;
  objective.l1 = problem.l1_weights();
  objective.lift.set_l1(objective.l1);
  for (const bool first : {true, false}) {
    for (size_t k = 0; k < summands.size(); ++k) {
      const Structure term = summands[k]->structure();
      if (term.affine || term.hessian) {
        objective.smooth = summands[k];
      } else if (term.l1.empty() && has_variable(term) == first) {
        objective.terms.push_back(summands[k]);
        objective.places.push_back({k});
        objective.is_loss.push_back(term.loss != nullptr);
      }
    }
    if (first) objective.lift.epigraphs = objective.terms.size();
  }
  objective.separable_curvature =
      curvature_of_uncoupled(objective.hessian(), objective.l2, problem.size());
  return objective;
}

// Splits a sum that one call evaluates into its parts, and adds up neighbours where all those are
// more than the master can hold.
void group_terms(Objective& objective) {
  std::vector<FunctionPtr> parts;
  std::vector<size_t> places;
  for (size_t k = 0; k < objective.terms.size(); ++k) {
    const FunctionPtr& term = objective.terms[k];
    for (const FunctionPtr& part : term->parts().empty() ? std::span(&term, 1) : term->parts()) {
      parts.push_back(part);
      places.push_back(objective.places[k][0]);
    }
  }
  objective.terms.clear();
  objective.places.clear();
  const auto size = static_cast<std::ptrdiff_t>(terms_per_group(parts.size(), objective.lift.n));
  for (std::ptrdiff_t first = 0; first < std::ssize(parts); first += size) {
    const std::ptrdiff_t last = std::min(first + size, std::ssize(parts));
    objective.terms.push_back(
        last == first + 1 ? parts[first] : make_sum({parts.begin() + first, parts.begin() + last}));
    objective.places.emplace_back(places.begin() + first, places.begin() + last);
  }
  objective.is_loss.assign(objective.terms.size(), false);
}

}  // namespace

Vector Objective::hessian_times(View x) const {
  Vector product(x.size());
  if (hessian()) hessian()->multiply(0, x, product);
  axpy(l2, x, product);
  return product;
}

double Objective::linearize(size_t k, const Query& query, Cuts& out, Context& context) const {
  const size_t first = out.size();
  const double value = terms[k]->linearize(query, out, context);
  for (RowInfo& cut : std::span(out.info).subspan(first)) {
    cut.member = static_cast<std::int64_t>(k);

    cut.payload = Payload::moved(cut.payload, places[k], summands);
  }
  return value;
}

void Objective::describe(Cuts& out) const {
  for (size_t k = 0; k < terms.size(); ++k) {
    const size_t first = out.size();
    terms[k]->describe(out);
    for (RowInfo& cut : std::span(out.info).subspan(first))
      cut.member = static_cast<std::int64_t>(k);
  }
}

Duals Objective::duals(const Cuts& cuts, Vector y, View x, bool has_exact_terms) const {
  for (size_t i = 0; i < y.size() && stand_in != kAll; ++i) {
    if (cuts.info[i].owner == kObjective && std::cmp_equal(cuts.info[i].member, stand_in)) y[i] = 0;
  }
  return {.cuts = cuts,
          .y = std::move(y),
          .terms = std::span(terms).first(std::min(stand_in, terms.size())),
          .z = has_exact_terms || stand_in != kAll ? Vector(x.begin(), x.end()) : Vector(),
          .l1_slope = Vector(lift.l1.size())};
}

double Objective::exact_value(View x, Context& context) const {
  Vector g(smooth ? x.size() : 0);
  return (smooth ? smooth->evaluate(x, g, context) : 0) + abs_dot(lift.l1, x) +
         SimpleTerm{0, l2}.value(x);
}

std::optional<Objective> explicit_objective(const Problem& problem) {
  Objective objective =
      split(problem, [](const Structure& term) { return !term.loss || term.loss->tail > 0; });
  const auto is_stored = [](const FunctionPtr& term) {
    return term->structure().conic || term->structure().loss;
  };
  if (!std::ranges::all_of(objective.terms, is_stored)) return std::nullopt;
  objective.lift.thresholds = std::ranges::count_if(
      capped_losses(problem), [](const CappedLoss& one) { return one.loss->tail > 0; });
  return objective;
}

Objective bundle_objective(const Problem& problem, bool lifts_single_term) {
  const size_t n = problem.size();
  Objective objective = split(problem, [](const Structure&) { return true; });
  group_terms(objective);
  const auto add_term = [&](FunctionPtr term) {
    objective.terms.push_back(std::move(term));
    objective.places.emplace_back();
    objective.is_loss.push_back(false);
  };
  double l1 = 0;  // that the last term takes
  if (n > kLargestLift && !objective.l1.empty()) {
    objective.lift.set_l1({});
    const auto [least, largest] = std::ranges::minmax(objective.l1);
    objective.l1_term = objective.terms.size();
    if (least == largest) {
      l1 = largest;
    } else {
      add_term(make_weighted_l1(objective.l1));
    }
  }
  if (objective.smooth || objective.l2 > 0) {
    const FunctionPtr base = objective.smooth ? objective.smooth : make_linear(Vector(n), 0);
    // The bound takes the curvature itself only if it has all of it.
    const Matrix* hessian = objective.hessian();
    Vector diagonal = hessian ? hessian->diagonal() : Vector(n);
    for (double& entry : diagonal) entry = std::max(0.0, entry + objective.l2);
    if (diagonal == objective.separable_curvature && l1 == 0)
      objective.stand_in = objective.terms.size();
    objective.ends_with_quadratic = max_abs(diagonal) > 0 && l1 == 0;
    add_term(make_regularized(base, {0, objective.l2}));
  }
  if (l1 > 0) objective.l1_term = objective.terms.size() - 1;
  objective.terms.back() = make_regularized(objective.terms.back(), {l1, 0});
  objective.lift.epigraphs =
      objective.terms.size() > 1 || lifts_single_term ? objective.terms.size() : 0;
  return objective;
}

}  // namespace subgrad
