#include "subgrad/check/certificate.hpp"

#include "subgrad/check/tangent.hpp"
#include "subgrad/problem/cap.hpp"
#include "subgrad/problem/functions/smooth_loss.hpp"
#include "subgrad/rows/row_scan.hpp"

namespace subgrad {
namespace {

// Two conditions that only refuse. Huge duals on opposite rows inflate t until it hides the
// objective, so |r_j| / t_j must be within this share of the objective's own part of some t_k.
constexpr double kShareOfGradient = 1e-7;
// A z far along a ray inflates |P| |z|, so what that alone excuses must be worth no more than this
// share of the other terms on the way from 0 to z.
constexpr double kShareOfTerms = 1e-9;

// Adds the affine function that the duals put below the loss. Returns the duals of its rows, and
// their sum without the loss's factor.
std::pair<Vector, double> add_minorant(const Loss& loss, LossDuals& duals, AffineSum& sum,
                                       Context& context) {
  duals.dual_bounds = loss.dual_bounds;
  DualSums sums = loss.rows->sum_duals(duals, context);
  const double scale = loss.scale_of(sums.weight);
  sum.add_sum(scale, sums.slope, sums.slope_size, sums.constant, sums.constant_size);
  rescale(sums.duals, scale);
  return {std::move(sums.duals), scale / loss.factor * sums.mass};
}

// The same for a smooth loss. Empty if the duals lie where its conjugate is infinite.
std::optional<Vector> add_minorant(const SmoothLoss& loss, LossDuals duals, AffineSum& sum,
                                   Context& context) {
  duals.curve = loss.curve;
  duals.dual_bounds = {};
  DualSums sums = loss.rows->sum_duals(duals, context);
  const double scale = loss.finish(sums);
  if (!std::isfinite(scale * sums.constant_size) || !all_finite(sums.slope_size))
    return std::nullopt;
  sum.add_sum(scale, sums.slope, sums.slope_size, sums.constant, sums.constant_size);
  rescale(sums.duals, scale);
  return std::move(sums.duals);
}

// Returns whether each of the cap's losses has duals that put an affine function below it.
bool add_smooth_minorants(const Cap& cap, std::vector<LossDuals>& duals, AffineSum& sum,
                          Payload& payload, Context& context) {
  if (duals.size() != cap.losses.size()) return false;
  for (size_t k = 0; k < duals.size(); ++k) {
    const SmoothLoss& loss = *cap.losses[k]->structure().smooth;
    std::optional<Vector> row_duals = add_minorant(loss, std::move(duals[k]), sum, context);
    if (!row_duals) return false;
    if (const LossData* data = loss.rows->stored())
      payload.losses[data].written = std::move(*row_duals);
  }
  return true;
}

}  // namespace

CertificatePtr certify(const Problem& problem, Duals duals, Context& context) {
  if (!all_finite(duals.y) || !all_finite(duals.z)) return nullptr;
  make_dual_feasible(duals.cuts, duals.y);
  Certificate certificate(problem.size());
  if (context.keeps_duals) certificate.duals_ = std::make_shared<KeptDuals>(duals);
  if (duals.has_objective() && !certificate.add_objective(problem, duals, context)) return nullptr;
  certificate.add_constraints(problem, duals);
  if (!certificate.add_caps(problem, duals, context)) return nullptr;
  certificate.summed_ = std::move(duals.summed);
  certificate.find_zeros();
  return std::make_shared<Certificate>(std::move(certificate));
}

void Certificate::add_cut(Row row, const RowInfo& cut, double y) {
  if (y == 0) return;  // as one head of a cone may be, whose other bound is infinite
  lagrangian_.add_slope(y, row);
  lagrangian_.add_constant(-y * cut.bound(y));
}

bool Certificate::add_objective(const Problem& problem, Duals& duals, Context& context) {
  has_objective_ = true;

  std::vector<Mass> masses;
  std::vector<bool> is_oracle;
  for (const FunctionPtr& term : duals.terms) {
    const Structure structure = term->structure();
    masses.push_back({.must_be_one = !structure.loss || structure.loss->tail > 0});
    is_oracle.push_back(!structure.built_in);
  }
  double magnitudes = 0;
  for (size_t i = 0; i < duals.y.size(); ++i) {
    const double y = duals.y[i];
    if (y == 0) continue;
    const RowInfo& cut = duals.cuts.info[i];
    if (cut.owner != kObjective || cut.is_loss()) continue;
    add_cut(duals.cuts.rows[i], cut, y);
    magnitudes += std::abs(y) * std::max(0.0, cut.magnitude - std::abs(cut.bound(y)));
    Mass& mass = masses.at(cut.member);
    if (!duals.cuts.is_tail(i)) add_compensated(y, mass.sum, mass.excess);
    if (cut.is_linear()) mass.must_be_one = true;
    if (is_oracle[cut.member]) oracle_cuts_.add(duals.cuts.rows[i], cut);
    if (cut.payload) objective_payloads_.emplace_back(y, cut.payload);
  }
  for (const Block& cone : duals.cuts.cones) {
    const RowInfo& head = duals.cuts.info[cone.first];
    if (head.owner == kObjective && cone.end() <= duals.y.size())
      norm_duals_.emplace_back(duals.terms[head.member], norm(cone.tail().of(duals.y)));
  }
  for (auto& [term, own] : duals.losses) {
    const Structure structure = duals.terms[term]->structure();
    if (structure.loss) add_loss(*structure.loss, own, masses[term], context);
    if (structure.smooth && add_smooth_loss(*structure.smooth, own, context)) masses[term].sum += 1;
  }
  for (const Mass& mass : masses) {
    if (mass.must_be_one) mass_error_ = std::max(mass_error_, std::abs(mass.sum - 1));
  }

  z_ = std::move(duals.z);
  if (!z_.empty()) curved_size_ = add_tangent(problem, z_, lagrangian_, context);
  const Vector l1 = problem.l1_weights();
  l1_slope_ = std::move(duals.l1_slope);
  l1_slope_.resize(std::min(l1_slope_.size(), l1.size()));
  for (size_t j = 0; j < l1_slope_.size(); ++j) l1_slope_[j] = clip(l1_slope_[j], -l1[j], l1[j]);
  lagrangian_.add_slope(1, {l1_slope_});
  objective_slope_size_.assign(lagrangian_.slope_size().begin(), lagrangian_.slope_size().end());
  objective_constant_size_ = lagrangian_.constant_size() + magnitudes;
  return mass_error_ <= kAllowance;
}

void Certificate::add_loss(const Loss& loss, LossDuals& duals, Mass& mass, Context& context) {
  auto [row_duals, sum] = add_minorant(loss, duals, lagrangian_, context);
  add_compensated(sum, mass.sum, mass.excess);
  if (const LossData* data = loss.rows->stored())
    loss_duals_[data] = std::make_shared<Vector>(std::move(row_duals));
}

bool Certificate::add_smooth_loss(const SmoothLoss& loss, LossDuals& duals, Context& context) {
  std::optional<Vector> row_duals = add_minorant(loss, std::move(duals), lagrangian_, context);
  if (row_duals && loss.rows->stored())
    loss_duals_[loss.rows->stored()] = std::make_shared<Vector>(std::move(*row_duals));
  return row_duals.has_value();
}

// A row that this process stores is read from the problem again.
void Certificate::add_constraints(const Problem& problem, const Duals& duals) {
  std::vector<const StoredRows*> stored;
  stored.reserve(problem.constraints.size());
  for (const ConstraintsPtr& block : problem.constraints) stored.push_back(block->structure().rows);
  const size_t count = duals.y.size() - std::ranges::count(duals.y, 0.0);
  if (!stored.empty()) constraints_.reserve_more(count, duals.cuts.rows.mean_length());
  for (size_t i = 0, end = 0; i < duals.y.size(); ++i) {
    if (duals.y[i] == 0 || i < end) continue;
    const RowInfo& cut = duals.cuts.info[i];
    if (!cut.is_constraint() || cut.is_cap() || cut.is_loss()) continue;
    const Block block = duals.cuts.block_of(i);
    end = block.end();
    if (cut.role == Role::kRow && stored[cut.owner]) {
      stored[cut.owner]->append(cut.member, cut.member, false, constraints_);
      constraints_.info.back().owner = cut.owner;
    } else {
      constraints_.append(duals.cuts, block);
    }
    for (const double y : block.of(duals.y)) {
      const size_t k = constraint_duals_.size();
      add_cut(constraints_.rows[k], constraints_.info[k], constraint_duals_.emplace_back(y));
    }
  }
}

// Under its own duals, each loss lies above an affine function. So does their sum.
bool Certificate::add_caps(const Problem& problem, Duals& duals, Context& context) {
  if (duals.capped.empty() && duals.smooth_capped.empty()) return true;
  const std::vector<CappedLoss> losses = capped_losses(problem);
  std::vector<LossDuals> own(losses.size());
  for (auto& [term, given] : duals.capped) own.at(term) = std::move(given);
  for (size_t i = 0; i < duals.y.size(); ++i) {
    const Owner block = duals.cuts.info[i].owner;
    if (duals.y[i] == 0 || !duals.cuts.info[i].is_cap()) continue;
    const Structure structure = problem.constraints[block]->structure();
    const Cap& cap = structure.cap ? *structure.cap : *structure.smooth_cap;
    AffineSum cut(problem.size());
    cut.add_slope(1, {cap.slope});
    cut.add_constant(cap.offset);
    cut.add_constant(-cap.upper);
    auto payload = std::make_shared<Payload>();
    if (cap.is_smooth &&
        !add_smooth_minorants(cap, duals.smooth_capped[block], cut, *payload, context))
      return false;
    for (size_t k = 0; k < losses.size(); ++k) {
      if (losses[k].block != block) continue;
      auto [row_duals, mass] = add_minorant(*losses[k].loss, own[k], cut, context);
      if (losses[k].loss->tail > 0)
        capped_mass_error_ = std::max(capped_mass_error_, std::abs(mass - 1));
      if (const LossData* data = losses[k].loss->rows->stored())
        payload->losses[data].written = std::move(row_duals);
    }
    lagrangian_.add_sum(duals.y[i], cut.slope(), cut.slope_size(), cut.constant(),
                        cut.constant_size());
    constraints_.add({cut.slope()}, {.upper = -cut.constant(),
                                     .owner = block,
                                     .magnitude = cut.constant_size(),
                                     .given_bound = cap.upper,
                                     .payload = std::move(payload)});
    constraint_duals_.push_back(duals.y[i]);
  }
  return capped_mass_error_ <= kAllowance;
}

void Certificate::find_zeros() {
  const View r = residual();
  const View plain_size = lagrangian_.slope_size();
  double own_share = has_objective_ ? 0 : 1;
  for (size_t j = 0; j < objective_slope_size_.size(); ++j) {
    if (objective_slope_size_[j] > 0)
      own_share = std::max(own_share, objective_slope_size_[j] / residual_terms(j));
  }
  const double allowance = std::min(kAllowance, kShareOfGradient * own_share);

  double worth = 0;
  for (size_t j = 0; j < curved_size_.size(); ++j) {
    if (std::abs(r[j]) <= allowance * residual_terms(j))
      worth += std::max(0.0, std::abs(r[j]) - allowance * plain_size[j]) * std::abs(z_[j]);
  }
  const bool has_run_off = worth > kShareOfTerms * lagrangian_.constant_size();
  is_zero_.resize(r.size());
  for (size_t j = 0; j < r.size(); ++j)
    is_zero_[j] = std::abs(r[j]) <= allowance * (has_run_off ? plain_size[j] : residual_terms(j));
}

std::vector<Multiplier> Certificate::multipliers() const {
  if (summed_) return *summed_;
  std::vector<Multiplier> all;
  for (size_t i = 0; i < constraints_.size(); ++i) {
    const RowInfo& cut = constraints_.info[i];
    if (cut.owner >= 0 && !constraints_.is_tail(i))
      all.push_back({cut.owner, cut.member, constraint_duals_[i]});
  }
  return all;
}

std::map<Owner, PayloadSum> Certificate::payloads() const {
  std::map<Owner, PayloadSum> sums;
  for (const auto& [y, payload] : objective_payloads_) sums[kObjective].add(y, payload);
  for (size_t i = 0; i < constraints_.size(); ++i) {
    const RowInfo& cut = constraints_.info[i];
    if (cut.payload) sums[cut.owner].add(constraint_duals_[i], cut.payload);
  }
  return sums;
}

}  // namespace subgrad
