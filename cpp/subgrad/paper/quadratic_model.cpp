#include "subgrad/paper/quadratic_model.hpp"

namespace subgrad {
namespace {

// The model's error is the square of its move, so after this share of the whole way it is 1e-12.
constexpr double kTrustedMove = 1e-6;
// A slope within this share of its terms is the rounding of the weights that were summed into it.
constexpr double kCancelledSlope = 1e-11;

}  // namespace

QuadraticModel::QuadraticModel(const Domain& domain)
    : domain_(domain), lowest_(domain.size(), -kInfinity), highest_(domain.size(), kInfinity) {
  domain.bounds(lowest_, highest_);
}

bool QuadraticModel::expand(PointView from, PointView at, const HeldCuts& held) {
  at_ = at.x;
  scratch_ = held.g;
  if (!held.term.empty()) held.term.add_subgradient(at.x, scratch_);
  expansion_.reset(from.x, at.x);
  if (!domain_.expand(from, at, scratch_, 0, expansion_)) return false;
  const bool l1 =
      std::ranges::any_of(held.cuts.info, [](const RowInfo& c) { return c.term.l1 > 0; });
  const bool l2 =
      std::ranges::any_of(held.cuts.info, [](const RowInfo& c) { return c.term.l2 > 0; });
  if ((l1 || l2) && !expansion_.blocks.empty()) return false;
  for (double& entry : expansion_.curvature) entry += held.term.l2;
  const bool exact = expansion_.exact && !l2;
  if (!exact || !exact_ || l1 != has_l1_) forget_face();
  exact_ = exact;
  has_l1_ = l1;
  return true;
}

Outcome QuadraticModel::solve(const HeldCuts& held, const ProjectionOptions& options,
                              Vector& weights) {
  const bool warm = solver_.has_value();
  if (!warm) begin();
  GoldfarbIdnani& solver = solver_ ? *solver_ : solver_.emplace(polyhedron_);
  const size_t first = expansion_.tangents.size();
  for (size_t i = lengths_.size() - first; i < held.size(); ++i)
    add_row(held.cuts.rows[i], held.cuts.info[i].term, warm ? 0 : held.weights[i]);
  set_bounds(held);
  const Outcome outcome = solver.project(target_, options);
  const View found = outcome == Outcome::kEmpty ? solver.farkas() : View(polyhedron_.duals);
  weights.resize(held.size());
  for (size_t i = 0; i < held.size(); ++i) weights[i] = found[first + i] / lengths_[first + i];
  move_.assign(solver.point().begin(), solver.point().end());
  scratch_.assign(found.begin(), found.end());
  if (outcome == Outcome::kFound) read_move();
  return outcome;
}

void QuadraticModel::begin() {
  const size_t n = domain_.size();
  scales_ = expansion_.curvature;
  for (double& entry : scales_) entry = std::sqrt(entry);
  split_.clear();
  for (size_t j = 0; j < n && has_l1_; ++j) {
    if (lowest_[j] < 0 && highest_[j] > 0) split_.push_back(j);
  }
  polyhedron_ = Polyhedron(n + split_.size());
  lengths_.clear();
  for (const Expansion::Tangent& tangent : expansion_.tangents) {
    scratch_.assign(n, 0);
    assign(tangent.normal, Span(scratch_).subspan(tangent.offset));
    add_row({scratch_}, {}, tangent.weight);
  }
}

void QuadraticModel::add_row(Row row, SimpleTerm term, double weight) {
  const size_t n = domain_.size();
  if (row.columns && !has_l1_ && term.empty() && expansion_.blocks.empty()) {
    for (size_t k = 0; k < row.values.size(); ++k)
      polyhedron_.rows.push(row.columns[k], row.values[k] / scales_[row.columns[k]]);
    polyhedron_.rows.close();
  } else {
    const Span out = polyhedron_.rows.add_dense(polyhedron_.size());
    axpy(1, row, out);
    axpy(term.l2, at_, out);
    for (size_t k = 0; k < split_.size(); ++k)
      out[n + k] = (term.l1 - out[split_[k]]) / scales_[split_[k]];
    for (size_t j = 0; j < n; ++j)
      out[j] = (out[j] + (highest_[j] > 0 ? term.l1 : -term.l1)) / scales_[j];
    for (const Expansion::Block& block : expansion_.blocks)
      block.factor->solve(out.subspan(block.offset));
  }
  lengths_.push_back(polyhedron_.complete_row(0, 0));
  polyhedron_.duals.back() = weight * lengths_.back();
}

// A split coordinate has the distance (p - y)^2 + (q + y)^2 from its target y. That is
// (p - q - y)^2 + 2pq and a constant, and pq = 0 wherever |p - q| is charged for as p + q.
void QuadraticModel::set_bounds(const HeldCuts& held) {
  const size_t n = domain_.size();
  target_.resize(polyhedron_.size());
  const auto set_variable = [&](size_t k, double scale, double at, double move, double lower,
                                double upper) {
    target_[k] = scale * move;
    polyhedron_.lower[k] = scale * (lower - at);
    polyhedron_.upper[k] = scale * (upper - at);
  };
  for (size_t j = 0, k = 0; j < n; ++j) {
    const double move = -expansion_.slope[j] / expansion_.curvature[j];
    const double lower = expansion_.lower[j];
    const double upper = expansion_.upper[j];
    if (k == split_.size() || split_[k] != j) {
      set_variable(j, scales_[j], at_[j], move, lower, upper);
      continue;
    }
    const double p = std::max(at_[j], 0.0);
    const double q = std::max(-at_[j], 0.0);
    set_variable(j, scales_[j], p, move - q, 0, upper);
    set_variable(n + k++, scales_[j], q, -move - p, 0, -lower);
  }
  for (const Expansion::Block& block : expansion_.blocks)
    block.factor->solve(Span(target_).subspan(block.offset));
  const size_t first = expansion_.tangents.size();
  for (size_t i = 0; i < lengths_.size(); ++i) {
    const bool tangent = i < first;
    polyhedron_.row_lower[i] =
        (tangent ? expansion_.tangents[i].lower : held.lower[i - first]) / lengths_[i];
    polyhedron_.row_upper[i] =
        (tangent ? expansion_.tangents[i].upper : held.upper[i - first]) / lengths_[i];
  }
}

// Turns the solver's point, which is in move_, into the move.
void QuadraticModel::read_move() {
  const size_t n = domain_.size();
  for (size_t k = 0; k < split_.size(); ++k) move_[split_[k]] -= move_[n + k];
  move_.resize(n);
  double way = 0;
  for (size_t j = 0; j < n && !exact_; ++j) way += square(expansion_.slope[j] / scales_[j]);
  trusted_ = exact_ || dot(move_, move_) <= square(kTrustedMove) * way;
  for (size_t j = 0; j < n; ++j) move_[j] /= scales_[j];
  for (const Expansion::Block& block : expansion_.blocks)
    block.factor->solve_transposed(Span(move_).subspan(block.offset));
}

// The solver judges by lengths, in which a small column is lost. This goes column by column.
double QuadraticModel::contradiction() const {
  const View proof = scratch_;
  Vector slope(polyhedron_.size());
  Vector terms(polyhedron_.size());
  double least = 0;
  for (size_t i = 0; i < proof.size(); ++i) {
    if (proof[i] == 0) continue;
    const Row row = polyhedron_.rows[i];
    axpy(proof[i], row, slope);
    for (size_t k = 0; k < row.values.size(); ++k)
      terms[row.column(k)] += std::abs(proof[i] * row.values[k]);
    least -= proof[i] * (proof[i] > 0 ? polyhedron_.row_upper : polyhedron_.row_lower)[i];
  }
  for (size_t j = 0; j < slope.size(); ++j) {
    if (std::abs(slope[j]) > kCancelledSlope * terms[j])
      least += slope[j] * (slope[j] > 0 ? polyhedron_.lower : polyhedron_.upper)[j];
  }
  return least;
}

void QuadraticModel::keep(const std::vector<bool>& wanted) {
  if (!solver_) return;
  std::vector<bool> rows(expansion_.tangents.size(), true);
  rows.insert(rows.end(), wanted.begin(), wanted.end());
  rows.resize(lengths_.size());
  solver_->keep(rows);
  keep_items(lengths_, rows);
}

}  // namespace subgrad
