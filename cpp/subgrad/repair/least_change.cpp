#include "subgrad/repair/least_change.hpp"

#include "subgrad/check/affine_sum.hpp"
#include "subgrad/problem/cap.hpp"
#include "subgrad/repair/least_norm.hpp"

namespace subgrad {
namespace {

bool counts_in_mass(const Cuts& cuts, size_t i) {
  return cuts.info[i].owner == kObjective && !cuts.is_tail(i);
}

// For each term, what its duals lack of 1; nothing for a loss, whose duals need not add up.
std::vector<std::optional<double>> lacking_masses(const Duals& duals) {
  std::vector<std::optional<double>> lacks;
  for (const FunctionPtr& term : duals.terms) {
    const Loss* loss = term->structure().loss;
    lacks.push_back(loss && loss->tail == 0 ? std::nullopt : std::optional(1.0));
  }
  Vector sums(lacks.size());
  Vector excesses(lacks.size());
  for (size_t i = 0; i < duals.y.size() && !lacks.empty(); ++i) {
    const RowInfo& cut = duals.cuts.info[i];
    if (duals.y[i] == 0 || !counts_in_mass(duals.cuts, i)) continue;
    if (cut.is_linear()) lacks[cut.member] = 1;
    add_compensated(duals.y[i], sums[cut.member], excesses[cut.member]);
  }
  for (size_t k = 0; k < lacks.size(); ++k) {
    if (lacks[k]) lacks[k] = 1 - sums[k];
  }
  return lacks;
}

// The matrix B of the equations B^T u = target has a row for each number that may change.
class LeastChange {
 public:
  LeastChange(const Problem& problem, const Equations& equations, Duals& duals)
      : equations_(equations),
        duals_(duals),
        prices_(prices_of(duals.cuts, duals.y)),
        places_(problem.size(), kAll) {
    for (size_t j = 0; j < places_.size(); ++j) {
      if (equations.is_held[j] && equations.terms[j] > 0)
        places_[j] = add_equation(-equations.residual[j] / equations.terms[j]);
    }
    for (const std::optional<double>& lack : lacking_masses(duals))
      mass_places_.push_back(lack ? add_equation(*lack) : kAll);
    gather_caps(problem);
    for (size_t i = 0; i < duals.y.size(); i = duals.cuts.block_of(i).end())
      add_duals(duals.cuts.block_of(i));
    for (const FunctionPtr& term : summands_of(problem.objective)) {
      if (const Matrix* hessian = term->structure().hessian)
        add_tangent_point(*hessian, problem.regularizer.l2);
    }
  }

  bool apply(Context& context) {
    const std::optional<Vector> u = least_norm_solution(std::move(rows_), targets_, context);
    if (!u) return false;
    for (size_t k = 0; k < unknowns_.size(); ++k) {
      const auto [value, weight] = unknowns_[k];
      if (value) *value = changed(*value, weight * (*u)[k]);
    }
    for (const Block& cone : duals_.cuts.cones) {
      if (cone.first < duals_.y.size() && std::ranges::max(cone.heads().of(duals_.y)) <= 0)
        set_all(cone.of(duals_.y), 0);
    }
    return true;
  }

 private:
  // It changes by weight * u.
  struct Unknown {
    double* value;
    double weight;
  };

  size_t add_equation(double target) {
    targets_.push_back(target);
    return targets_.size() - 1;
  }

  void push_row(Row row, double weight) {
    for (size_t k = 0; k < row.values.size(); ++k) {
      const size_t j = row.column(k);
      if (places_[j] != kAll && row.values[k] != 0)
        rows_.push(places_[j], weight * row.values[k] / equations_.terms[j]);
    }
  }

  void close_row(double* value, double weight) {
    if (rows_.entries() == closed_entries_) return;  // it is in no equation
    rows_.close();
    closed_entries_ = rows_.entries();
    unknowns_.push_back({value, weight});
  }

  // A cap's dual multiplies those of its losses, so its row has theirs in it. The duals of a capped
  // CVaR add up to 0, with the -1 on its threshold.
  void gather_caps(const Problem& problem) {
    const std::vector<CappedLoss> losses = capped_losses(problem);
    capped_mass_places_.assign(losses.size(), kAll);
    for (size_t i = 0; i < duals_.y.size() && !losses.empty(); ++i) {
      const RowInfo& cut = duals_.cuts.info[i];
      if (prices_[i] * duals_.y[i] == 0 || !(cut.is_cap() || cut.is_capped())) continue;
      Vector& slope = cap_slopes_.try_emplace(cut.owner, problem.size()).first->second;
      axpy(cut.is_cap() ? 1 : duals_.y[i], duals_.cuts.rows[i], slope);
      if (cut.is_cap() || losses[cut.member].loss->tail == 0) continue;
      size_t& place = capped_mass_places_[cut.member];
      if (place == kAll) place = add_equation(0);
      targets_[place] -= duals_.y[i];
    }
  }

  size_t mass_place(size_t i) const {
    const RowInfo& cut = duals_.cuts.info[i];
    if (cut.is_capped()) return capped_mass_places_[cut.member];
    return counts_in_mass(duals_.cuts, i) ? mass_places_[cut.member] : kAll;
  }

  // Of one row, or of one cone. There one more equation, linearised, says that the terms of the
  // dual cone's test add up to a slack.
  void add_duals(const Block& block) {
    const Cuts& cuts = duals_.cuts;
    if (prices_[block.first] * max_abs(block.heads().of(duals_.y)) == 0 ||
        !duals_.may_use(cuts.info[block.first]))
      return;
    Vector terms(cuts.info[block.first].is_cone() ? block.size : 0);
    if (!terms.empty()) block.kind->dual_terms(block.of(duals_.y), terms);
    const double slack = std::reduce(terms.begin(), terms.end());
    const double size = (sum_abs(terms) + slack) / 2;  // of the positive ones
    const size_t cone = size > std::max(slack, 0.0) ? add_equation(0) : kAll;
    for (size_t i = block.first; i < block.end(); ++i) {
      const RowInfo& cut = cuts.info[i];
      const double y = duals_.y[i];
      const auto [lowest, highest] = dual_interval(cut);
      const double weight = std::min({std::abs(y), y - lowest, highest - y});
      if (weight == 0) continue;
      push_row(cut.is_cap() ? Row{cap_slopes_[cut.owner]} : cuts.rows[i], prices_[i] * weight);
      if (mass_place(i) != kAll) rows_.push(mass_place(i), weight);
      if (cone != kAll) rows_.push(cone, terms[i - block.first] / size * (weight / y));
      close_row(&duals_.y[i], weight);
    }
    if (cone == kAll || slack <= 0) return;
    rows_.push(cone, -slack / size);
    close_row(nullptr, 0);
  }

  void add_tangent_point(const Matrix& hessian, double l2) {
    Rows copy;
    for (size_t j = 0; j < duals_.z.size(); ++j) {
      const bool is_separable = !equations_.curvature.empty() && equations_.curvature[j] > 0;
      if (duals_.z[j] == 0 || is_separable) continue;
      copy.clear();
      hessian.append_row(j, copy);
      for (size_t k = 0; k < copy[0].values.size(); ++k) {
        if (copy[0].column(k) == j) copy.values(0)[k] += l2;
      }
      push_row(copy[0], std::abs(duals_.z[j]));
      close_row(&duals_.z[j], std::abs(duals_.z[j]));
    }
  }

  const Equations& equations_;
  Duals& duals_;
  Vector prices_;
  std::map<Owner, Vector> cap_slopes_;
  std::vector<size_t> places_;       // of the variables' equations, or kAll
  std::vector<size_t> mass_places_;  // likewise, by term
  std::vector<size_t> capped_mass_places_;
  Vector targets_;
  Rows rows_;
  size_t closed_entries_ = 0;
  std::vector<Unknown> unknowns_;
};

}  // namespace

double mass_error(const Duals& duals) {
  double error = 0;
  for (const std::optional<double>& lack : lacking_masses(duals))
    error = std::max(error, std::abs(lack.value_or(0)));
  return error;
}

bool make_least_change(const Problem& problem, const Equations& equations, Duals& duals,
                       Context& context) {
  return LeastChange(problem, equations, duals).apply(context);
}

}  // namespace subgrad
