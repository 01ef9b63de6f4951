#include "subgrad/default/multipliers.hpp"

#include "subgrad/default/tuning.hpp"
#include "subgrad/proof/bound.hpp"

namespace subgrad {
namespace {

// The rounding of a long sum, as a share of its terms.
constexpr double kMostNoiseWorth = 5e-13;

// The weights of one term's cuts, with how far they can fall and rise.
struct TermWeight {
  double sum = 0;
  double fixed = 0;
  double room = 0;
};

}  // namespace

CertificateBuilder::CertificateBuilder(const Cuts& cuts, const Reformulation& form,
                                       const Objective& objective, View x)
    : cuts_(cuts),
      form_(form),
      objective_(objective),
      lift_(objective.lift),
      x_(x),
      extent_(form.extent(x)),
      has_losses_(std::ranges::any_of(
          objective.terms,
          [](const FunctionPtr& term) { return term->structure().loss != nullptr; })),
      certificate_(lift_.n),
      domain_slope_(lift_.n),
      l1_slope_(lift_.l1 > 0 ? lift_.n : 0) {}

CertificatePtr CertificateBuilder::contradiction(View weights, double least_share) {
  double largest = 0;
  for (size_t i = 0; i < weights.size(); ++i) {
    if (cuts_.info[i].owner >= 0) largest = std::max(largest, std::abs(weights[i]));
  }
  Vector kept(weights.begin(), weights.end());
  for (size_t i = 0, end = 0; i < kept.size(); i = end) {  // a cone is kept or dropped whole
    end = std::min(cuts_.end_of(i), kept.size());
    if (std::abs(kept[i]) < least_share * largest) set_all(Span(kept).subspan(i, end - i), 0);
  }
  add_cuts(weights_on_cuts(kept), 0, kRoundingShare * largest);
  set_all(l1_slope_, 0);
  return finish();
}

CertificatePtr CertificateBuilder::bound(View weights, bool is_solution, Context& context,
                                         double least_pull) {
  Vector on_cuts = weights_on_cuts(weights);
  double total = 1;
  if (!balance_terms(on_cuts, total)) return nullptr;
  gives_way_ = true;
  certificate_.objective_terms = 0;
  const double pull = std::max(least_pull, pull_of_objective(weights, is_solution));
  // A solve ends once it is exact to kExact, which is somewhat more than one rounding.
  const double accuracy = is_solution ? tuning::kExact : kRoundingShare;
  const double noise = accuracy * std::max(pull, max_abs(weights));
  add_cuts(on_cuts, kObjective, noise);
  for (size_t j = 0; j < lift_.n && !weights.empty(); ++j)
    certificate_.slope_cap.push_back(tuning::kMostSlopeLeft * pull * form_.coordinates().scale(j));
  certificate_.objective_weight = total;
  certificate_.point.assign(x_.begin(), x_.end());
  if (!form_.program().nearest && !weights.empty())
    certificate_.fold_center.assign(form_.origin().begin(), form_.origin().end());

  // <slope, x> is a cut of l1 |x|_1 as long as no entry exceeds l1.
  for (size_t j = 0; j < l1_slope_.size(); ++j) {
    l1_slope_[j] = clip(l1_slope_[j], -lift_.l1 * total, lift_.l1 * total);
    certificate_.hidden_size[j] += lift_.l1 * total;
  }
  add_exact_term({l1_slope_}, 0, 1);
  if (!form_.program().nearest || objective_.stand_in != kAll) add_tangent(context);
  add_noise(on_cuts, noise, is_solution);
  return finish();
}

// With no weights at all, a loss counts by its least value, which is zero.
Vector CertificateBuilder::weights_on_cuts(View weights) const {
  Vector on_cuts(weights.size());
  for (size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] == 0 && !has_losses_) continue;
    const Cut& cut = cuts_.info[i];
    if (cut.shape == Shape::kPriced) {
      const bool is_idle = form_.program().limits[i].absent();  // it is empty, or has one price
      const double weight =
          is_idle ? cut.prices.multiplier(-cut.upper) : weights[i] / form_.lengths()[i];
      on_cuts[i] = clip(weight, cut.prices.lowest, cut.prices.highest);
    } else if (weights[i] != 0 && std::isfinite(cut.limit(weights[i]))) {
      on_cuts[i] = weights[i] / form_.lengths()[i];
    }
  }
  return on_cuts;
}

// The terms' variables cancel only if each term's weights add up to the same total. That is 1 in a
// program, and their mean in a projection. Returns false if they cannot be made to.
bool CertificateBuilder::balance_terms(Vector& weights, double& total) const {
  const bool projected = form_.program().nearest;
  std::vector<TermWeight> terms(projected ? std::max<size_t>(lift_.epigraphs, 1) : lift_.epigraphs);
  if (terms.empty()) return true;
  const auto counts = [&](const Cut& cut) {
    return cut.owner == kObjective && cut.member < std::ssize(terms);
  };
  for (size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] == 0 && !has_losses_) continue;
    const Cut& cut = cuts_.info[i];
    if (!counts(cut) || cut.shape == Shape::kConeTail) continue;
    TermWeight& term = terms[cut.member];
    (cut.shape == Shape::kPriced && cut.prices.fixed() ? term.fixed : term.sum) += weights[i];
    if (cut.shape == Shape::kPriced) term.room += cut.prices.highest - weights[i];
  }
  if (projected) total = 0;
  for (size_t k = 0; k < terms.size() && projected; ++k)
    total += terms[k].sum / static_cast<double>(terms.size());
  for (size_t k = 0; k < terms.size(); ++k) {
    const double wanted = total - terms[k].fixed;
    const bool is_loss = !projected && objective_.terms[k]->structure().loss;
    const bool possible = is_loss ? wanted >= -kRoundingShare &&
                                        wanted <= terms[k].sum + terms[k].room + kRoundingShare
                                  : terms[k].sum > 0 || (k == objective_.stand_in && total > 0);
    if (!possible) return false;
  }
  for (size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] == 0 && !has_losses_) continue;
    const Cut& cut = cuts_.info[i];
    if (!counts(cut) || (cut.shape == Shape::kPriced && cut.prices.fixed())) continue;
    const TermWeight& term = terms[cut.member];
    const double lack = total - term.fixed - term.sum;
    if (cut.shape == Shape::kPriced && lack > 0) {
      weights[i] += std::min(1.0, lack / term.room) * (cut.prices.highest - weights[i]);
    } else if (term.sum > 0) {
      weights[i] *= std::max(0.0, total - term.fixed) / term.sum;
    }
    if (static_cast<size_t>(cut.member) == objective_.stand_in) weights[i] = 0;
  }
  return true;
}

// The size of the objective's slope in z, before its parts cancel each other. The weights balance
// that, and are no more exact than it is.
double CertificateBuilder::pull_of_objective(View weights, bool is_solution) const {
  const Program& program = form_.program();
  double largest = max_abs(program.cost);
  if (!program.nearest && max_abs(program.diagonal) > 0) {
    // Hx after it has cancelled: along a ray its terms grow without end, and would excuse any
    // slope.
    Vector curved(program.size());
    program.add_curvature(form_.coordinates().of_move(x_), curved);
    largest = std::max(largest, max_abs(curved));
  }
  for (size_t i = 0; i < weights.size(); ++i) {
    if ((weights[i] == 0 && !has_losses_) || cuts_.info[i].owner != kObjective) continue;
    largest = std::max(largest, std::abs(weights[i]));
    // At an exact fit all weights are the rounding of their residuals.
    if (const RowLimits& limits = program.limits[i]; limits.compliance > 0 && is_solution)
      largest = std::max(largest,
                         std::min(limits.price_above, std::abs(limits.upper) / limits.compliance));
  }
  return largest;
}

void CertificateBuilder::note_terms(Row row, double limit, double weight, double magnitude) {
  certificate_.objective_terms +=
      std::abs(weight) * std::max(magnitude, std::abs(limit) + abs_dot(row, x_));
}

void CertificateBuilder::add_exact_term(Row row, double limit, double weight) {
  certificate_.add_affine(row, limit, weight);
  note_terms(row, limit, weight, 0);
}

void CertificateBuilder::add_cut(size_t i, double weight) {
  const Cut& cut = cuts_.info[i];
  certificate_.add(cuts_.rows[i], cut, weight, extent_ * form_.lengths()[i]);
  if (cut.owner == kObjective) note_terms(cuts_.rows[i], cut.limit(weight), weight, cut.magnitude);
  if (gives_way_) certificate_.constant -= std::abs(weight) * form_.give_of(i, weight);
}

void CertificateBuilder::add_cuts(View weights, Owner least_owner, double noise) {
  for (size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] == 0 && !has_losses_) continue;
    const Cut& cut = cuts_.info[i];
    if (cut.shape == Shape::kPriced && cut.key != kNoKey && least_owner == kObjective)
      certificate_.priced.push_back(
          {static_cast<Owner>(objective_.places[cut.member]), cut.key, weights[i]});
    if (weights[i] == 0) continue;
    const Row row = cuts_.rows[i];
    if (cut.owner == kDomain) axpy(weights[i], row, domain_slope_);
    if (cut.owner == kLift) l1_slope_[row.column(0)] += weights[i] * row.values[0];
    if (cut.owner < least_owner) continue;
    // A multiplier that is only rounding is reported as the zero that it stands for.
    if (cut.shape != Shape::kRow || std::abs(weights[i]) * form_.lengths()[i] > noise / 2)
      add_cut(i, weights[i]);
  }
}

// The weights are solved for together, so each is in doubt by the rounding of the largest. While
// they can still improve, a doubt that is worth more than rounding in the bound itself excuses
// nothing.
void CertificateBuilder::add_noise(View weights, double noise, bool is_solution) {
  double worth = kInfinity;
  Vector lifted;
  if (!is_solution) {
    worth = kMostNoiseWorth * (certificate_.constant_size + abs_dot(certificate_.slope_size, x_) +
                               abs_dot(certificate_.hidden_size, x_));
    lifted = lift_.raise(x_);
  }
  for (size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] == 0 || cuts_.info[i].owner < kObjective) continue;
    const Row row = cuts_.rows[i];
    const double doubt = noise / form_.lengths()[i];
    const double size = is_solution ? 0 : abs_dot(row, lifted);
    certificate_.add_noise(row, doubt * size > worth ? worth / size : doubt);
  }
}

// Of the part of the objective that is known exactly.
void CertificateBuilder::add_tangent(Context& context) {
  const double weight = certificate_.objective_weight;
  Cuts own;
  if (objective_.smooth) objective_.smooth->linearize({.x = x_}, own, context);
  if (own.size() > 0) add_exact_term(own.rows[0], own.info[0].upper, weight);
  if (objective_.l2 > 0) add_exact_term({x_}, dot(x_, x_) / 2, objective_.l2 * weight);
  add_hidden_terms(form_.program());
  use_curvature();
}

// The gradient of a quadratic is one entry of its cut, but a sum over a row of the Hessian.
void CertificateBuilder::add_hidden_terms(const Program& program) {
  if (program.separable()) return;
  const Coordinates& coordinates = form_.coordinates();
  Vector sizes = coordinates.of_move(x_);
  const double noise = kRoundingShare / kCancelled * max_abs(sizes);
  for (double& size : sizes) size = std::abs(size) + noise;
  for (size_t j = 0; j < lift_.n; ++j) {
    certificate_.hidden_size[j] +=
        (program.diagonal[j] * sizes[j] + abs_dot(program.coupling[j], sizes)) *
        coordinates.scale(j);
  }
}

void CertificateBuilder::use_curvature() {
  for (size_t j = 0; j < objective_.separable_curvature.size(); ++j) {
    const double curvature = certificate_.objective_weight * objective_.separable_curvature[j];
    if (curvature > 0)
      form_.limits().use_curvature(j, curvature, reduced_slope(j), x_[j], certificate_);
  }
}

// A row that became a limit gets the limit's multiplier.
CertificatePtr CertificateBuilder::finish() {
  for (size_t j = 0; j < lift_.n; ++j) {
    const double slope = reduced_slope(j);
    const size_t source = form_.limits().source_for(j, slope, certificate_);
    if (source != VariableLimits::kFromDomain) add_cut(source, -slope / cuts_.rows[source].at(j));
  }
  return std::make_shared<Certificate>(std::move(certificate_));
}

}  // namespace subgrad
