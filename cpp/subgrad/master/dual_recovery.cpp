#include "subgrad/master/dual_recovery.hpp"

#include "subgrad/qp/tuning.hpp"
#include "subgrad/repair/dual_repair.hpp"

namespace subgrad {
namespace {

// The duals of one term's cuts, with how far they can fall and rise.
struct TermMass {
  double sum = 0;
  double fixed = 0;
  double room = 0;
};

// A dual that is free moves by its share of what its term's duals lack of their total.
double balanced(double y, const RowInfo& cut, const TermMass& term, double total) {
  const double lack = total - term.fixed - term.sum;
  if (cut.is_loss() && lack > 0)
    return y + std::min(1.0, lack / term.room) * (cut.dual_bounds.highest - y);
  return term.sum > 0 ? y * (std::max(0.0, total - term.fixed) / term.sum) : y;
}

void add_to_mass(double y, const RowInfo& cut, TermMass& term) {
  (cut.is_loss() && cut.dual_bounds.fixed() ? term.fixed : term.sum) += y;
  if (cut.is_loss()) term.room += cut.dual_bounds.highest - y;
}

// Divides the duals of capped rows by their cap's. Those of a CVaR must then add up to 0, with the
// -1 on its threshold.
void divide_by_caps(const ScaledProgram& form, Span y) {
  const Cuts& cuts = form.cuts();
  const Vector prices = prices_of(cuts, y);
  std::vector<TermMass> masses(form.lift().thresholds);
  std::vector<size_t> of_cvars;
  for (size_t i = 0; i < y.size(); ++i) {
    const RowInfo& cut = cuts.info[i];
    if (!cut.is_capped()) continue;
    y[i] = prices[i] > 0 ? cut.dual_bounds.nearest(y[i] / prices[i]) : 0;
    if (prices[i] == 0 || cut.member >= std::ssize(masses)) continue;
    add_to_mass(y[i], cut, masses[cut.member]);
    if (!cut.dual_bounds.fixed()) of_cvars.push_back(i);
  }
  for (const size_t i : of_cvars)
    y[i] = balanced(y[i], cuts.info[i], masses[cuts.info[i].member], 0);
}

}  // namespace

DualRecovery::DualRecovery(const ScaledProgram& form, const Objective& objective, View x,
                           const Checker& checker, Context& context, PooledLosses losses)
    : checker_(checker),
      problem_(checker.problem()),
      context_(context),
      cuts_(form.cuts()),
      form_(form),
      objective_(objective),
      x_(x),
      losses_(std::move(losses)),
      has_losses_(std::ranges::any_of(objective.terms, [](const FunctionPtr& term) {
        return term->structure().loss != nullptr;
      })) {}

CertificatePtr DualRecovery::bound(View scaled_y, DualAccuracy dual_accuracy) {
  std::optional<Duals> duals = with_objective(scaled_y);
  if (!duals) return nullptr;
  // A solve ends once it is exact to kExact, which is somewhat more than one rounding.
  const double accuracy = dual_accuracy == DualAccuracy::kSolved ? tuning::kExact : kRoundingShare;
  CertificatePtr certificate = certify(std::move(*duals), accuracy * largest_dual_, dual_accuracy);
  return certificate && !scaled_y.empty() && hides_gradient(*certificate) ? nullptr : certificate;
}

std::function<CertificatePtr()> DualRecovery::deferred_bound(View scaled_y) {
  std::optional<Duals> duals = with_objective(scaled_y);
  if (!duals) return nullptr;
  complete(*duals);
  Cuts cuts;
  Vector y;
  for (size_t i = 0; i < cuts_.size(); ++i) {
    if (cuts_.info[i].is_loss() || (cuts_.info[i].is_linear() && duals->y[i] == 0)) continue;
    if (!cuts_.is_tail(i)) cuts.append(cuts_, cuts_.block_of(i));
    y.push_back(duals->y[i]);
  }
  return
      [&problem = problem_, &context = context_, cuts = std::move(cuts), terms = objective_.terms,
       y = std::move(y), z = std::move(duals->z), l1_slope = std::move(duals->l1_slope),
       losses = std::move(duals->losses), capped = std::move(duals->capped)] {
        return subgrad::certify(problem, {cuts, y, terms, z, l1_slope, losses, capped}, context);
      };
}

CertificatePtr DualRecovery::farkas(View scaled_y, double least_share) {
  double largest = 0;
  for (size_t i = 0; i < scaled_y.size(); ++i) {
    if (cuts_.info[i].is_constraint()) largest = std::max(largest, std::abs(scaled_y[i]));
  }
  Vector y = unscaled_duals(form_, scaled_y);
  for (size_t i = 0, end = 0; i < scaled_y.size(); i = end) {  // a cone is kept or dropped whole
    end = cuts_.block_of(i).end();
    const bool is_tiny = max_abs(scaled_y.subspan(i, end - i)) < least_share * largest;
    if (cuts_.info[i].owner == kObjective || (is_tiny && !cuts_.info[i].is_capped()))
      set_all(Span(y).subspan(i, end - i), 0);
  }
  set_resolution(largest);
  return certify({cuts_, std::move(y)}, kRoundingShare * largest, DualAccuracy::kNear);
}

std::optional<Duals> DualRecovery::with_objective(View scaled_y) {
  Vector y = unscaled_duals(form_, scaled_y);
  double total = 1;
  if (!balance_terms(y, total) || !(total > 0)) return std::nullopt;
  if (total != 1) rescale(y, 1 / total);
  const double gradient = gradient_norm(scaled_y);
  // With no gradient to balance, the constraints' duals are only the solver's rounding.
  const bool is_flat = gradient == 0 && form_.has_objective() && form_.columns().has_all();
  for (size_t i = 0; i < y.size() && is_flat; ++i) {
    if (cuts_.info[i].owner != kObjective) y[i] = 0;
  }
  set_resolution(gradient / total);
  largest_dual_ = std::max(gradient, max_abs(scaled_y)) / total;
  return objective_.duals(cuts_, std::move(y), x_, form_.has_objective());
}

void DualRecovery::set_resolution(double gradient) {
  resolution_.resize(x_.size());
  for (size_t j = 0; j < x_.size(); ++j)
    resolution_[j] = kResolution * gradient * form_.coordinates().scale(j);
}

Variables DualRecovery::variables() const {
  return {x_, form_.bounds().lower, form_.bounds().upper, objective_.separable_curvature,
          resolution_};
}

Vector unscaled_duals(const ScaledProgram& form, View scaled_y) {
  Vector y(form.cuts().size());
  for (size_t i = 0; i < scaled_y.size(); ++i) {
    const RowInfo& cut = form.cuts().info[i];
    if (cut.is_loss() && !cut.is_capped()) {
      const bool is_idle = form.program().info[i].is_free();  // it is empty, or has one dual bound
      const double dual = is_idle ? cut.dual_bounds.multiplier(form.held_product(i) - cut.upper)
                                  : scaled_y[i] / form.lengths()[i];
      y[i] = clip(dual, cut.dual_bounds.lowest, cut.dual_bounds.highest);
    } else if (scaled_y[i] != 0 && std::isfinite(cut.bound(scaled_y[i]))) {
      y[i] = scaled_y[i] / form.lengths()[i];
    }
  }
  if (form.has_caps()) divide_by_caps(form, y);
  return y;
}

// Stationarity in each epigraph variable asks that its term's duals add up to the same total. That
// is 1 in a program, and their mean in a projection. Returns false if they cannot be made to.
bool DualRecovery::balance_terms(Vector& scaled_y, double& total) const {
  const bool projected = !form_.has_objective();
  std::vector<TermMass> terms(projected ? std::max<size_t>(objective_.lift.epigraphs, 1)
                                        : objective_.lift.epigraphs);
  if (terms.empty()) return true;
  const auto counts = [&](const RowInfo& cut) {
    return cut.owner == kObjective && cut.member < std::ssize(terms);
  };
  for (size_t i = 0; i < scaled_y.size(); ++i) {
    if (scaled_y[i] == 0 && !has_losses_) continue;
    const RowInfo& cut = cuts_.info[i];
    if (!counts(cut) || cuts_.is_tail(i)) continue;
    add_to_mass(scaled_y[i], cut, terms[cut.member]);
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
  for (size_t i = 0; i < scaled_y.size(); ++i) {
    if (scaled_y[i] == 0 && !has_losses_) continue;
    const RowInfo& cut = cuts_.info[i];
    if (!counts(cut) || (cut.is_loss() && cut.dual_bounds.fixed())) continue;
    scaled_y[i] = balanced(scaled_y[i], cut, terms[cut.member], total);
  }
  return true;
}

// The largest entry of the objective's gradient in z, before its parts cancel each other.
double DualRecovery::gradient_norm(View scaled_y) const {
  double largest = max_abs(form_.program().cost);
  // |Hx| and not |H| |x|, which grows without end along a ray and would pass any residual.
  if (form_.has_objective() && (objective_.hessian() || objective_.l2 > 0))
    largest =
        std::max(largest, max_abs(form_.coordinates().of_slope({objective_.hessian_times(x_)})));
  for (size_t i = 0; i < scaled_y.size(); ++i) {
    if (scaled_y[i] != 0 && cuts_.info[i].owner == kObjective)
      largest = std::max(largest, std::abs(scaled_y[i]));
  }
  return largest;
}

// Fills in the duals that follow from the others. A row that became a bound gets that bound's
// multiplier. Returns the residual that those rows have taken up, or nothing if there are none.
Vector DualRecovery::complete(Duals& duals) const {
  std::map<RowInfo::Group, std::vector<size_t>> rows;
  for (size_t i = 0; i < duals.y.size() && !losses_.empty(); ++i) {
    if (cuts_.info[i].is_loss()) rows[cuts_.info[i].group()].push_back(i);
  }
  for (const auto& loss : losses_)
    (loss->group.first == kObjective ? duals.losses : duals.capped)
        .push_back(loss->duals_for(cuts_, rows[loss->group], duals.y));
  const VariableBounds& bounds = form_.bounds();
  const bool has_squares = !duals.z.empty() && max_abs(objective_.separable_curvature) > 0;
  if (!bounds.has_rows() && !has_squares && duals.l1_slope.empty()) return {};
  const Stationarity sums = absorb_residuals(problem_, variables(), duals, context_);
  const View r = sums.lagrangian.slope();
  for (size_t j = 0; j < r.size(); ++j) {
    const double slope = r[j] + sums.domain_slope[j];
    const size_t source = (slope > 0 ? bounds.lower_source : bounds.upper_source)[j];
    if (source != VariableBounds::kFromDomain && std::abs(slope) > kRoundingShare * sums.terms(j))
      duals.y[source] -= slope / cuts_.rows[source].at(j);
  }
  return {r.begin(), r.end()};
}

// Duals below `noise` stand for zeros, or for duals so faint that the repair finds them anew.
CertificatePtr DualRecovery::certify(Duals duals, double noise, DualAccuracy dual_accuracy) const {
  for (size_t i = 0; i < duals.y.size(); ++i) {
    double& y = duals.y[i];
    const bool may_be_idle = cuts_.info[i].role == Role::kRow || cuts_.info[i].is_cap();
    if (y != 0 && std::abs(y) * form_.lengths()[i] <= noise / 2 && may_be_idle) y = 0;
  }
  Duals completed = duals;
  const Vector residual = complete(completed);
  CertificatePtr first = subgrad::certify(problem_, std::move(completed), context_);
  if (!first || dual_accuracy == DualAccuracy::kRough) return first;

  const DualRepair repair(problem_, variables(), checker_.tol(), context_);
  if (!repair.is_called_for(*first, residual.empty() ? first->residual() : residual,
                            dual_accuracy == DualAccuracy::kSolved))
    return first;
  repair.repair(duals, *first);
  complete(duals);
  return checker_.better_of(first, subgrad::certify(problem_, std::move(duals), context_), x_);
}

// Huge duals on opposite rows inflate t_j until r_j counts as zero. The checker refuses that too,
// but with a scaling to compare the columns by, this test is sharper.
bool DualRecovery::hides_gradient(const Certificate& certificate) const {
  const View r = certificate.residual();
  const View curvature = objective_.separable_curvature;
  for (size_t j = 0; j < r.size(); ++j) {
    const double own = certificate.objective_slope_size()[j];
    if (std::abs(r[j]) > std::max(resolution_[j], kResolution * own) &&
        certificate.counts_as_zero(j) && (curvature.empty() || curvature[j] == 0) &&
        checker_.is_unbounded_against(j, r[j]))
      return true;
  }
  return false;
}

}  // namespace subgrad
