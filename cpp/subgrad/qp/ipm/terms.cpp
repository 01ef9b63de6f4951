#include "subgrad/qp/ipm/terms.hpp"

#include "subgrad/qp/ipm/kkt_system.hpp"
#include "subgrad/rows/query.hpp"

namespace subgrad {

void BarrierPoint::move(const BarrierPoint& direction, double primal_length, double dual_length) {
  axpy(primal_length, direction.z, z);
  axpy(primal_length, direction.excess, excess);
  axpy(primal_length, direction.cone_slack, cone_slack);
  axpy(dual_length, direction.y, y);
  axpy(dual_length, direction.room, room);
  axpy(dual_length, direction.cone_y, cone_y);
}

Terms::Terms(const Program& program)
    : program_(program), is_curved_(max_abs(program.diagonal) > 0) {
  for (size_t i = 0; i < rows(); ++i) {
    if (!program.info[i].is_cone()) add_line(i, program.info[i]);
  }
  for (size_t j = 0; j < program.variables(); ++j)
    add_line(rows() + j, {program.lower[j], program.upper[j]});
}

void Terms::add_line(size_t line, const RowInfo& info) {
  const bool equality = info.lower == info.upper;
  const auto add = [&](double target, double lowest, double highest) {
    if (std::isinf(target)) return;
    if (std::isfinite(lowest)) pairs_.push_back({terms_.size(), -1, lowest});
    if (std::isfinite(highest)) pairs_.push_back({terms_.size(), 1, highest});
    terms_.push_back({line, target, info.dual_bounds.inverse_curvature,
                      equality ? info.rounding : 0,
                      !equality && std::isfinite(info.upper - info.lower)});
  };
  is_curved_ = is_curved_ || info.dual_bounds.inverse_curvature > 0;
  if (equality) {
    add(info.upper, info.dual_bounds.lowest, info.dual_bounds.highest);
  } else {
    add(info.lower - info.rounding, info.dual_bounds.lowest, 0);
    add(info.upper + info.rounding, 0, info.dual_bounds.highest);
  }
}

BarrierPoint Terms::zero() const {
  const size_t in_cones = cones().empty() ? 0 : rows();
  return {Vector(program_.variables()), Vector(terms_.size()), Vector(pairs_.size()),
          Vector(pairs_.size()),        Vector(in_cones),      Vector(in_cones)};
}

BarrierPoint Terms::on_rows(BarrierPoint point, const std::vector<bool>& wanted) const {
  std::vector<bool> has_term(terms_.size());
  for (size_t k = 0; k < terms_.size(); ++k)
    has_term[k] = terms_[k].line >= rows() || wanted[terms_[k].line];
  std::vector<bool> has_pair(pairs_.size());
  for (size_t p = 0; p < pairs_.size(); ++p) has_pair[p] = has_term[pairs_[p].term];
  keep_items(point.y, has_term);
  keep_items(point.excess, has_pair);
  keep_items(point.room, has_pair);
  keep_items(point.cone_slack, wanted);
  keep_items(point.cone_y, wanted);
  return point;
}

KktResiduals Terms::residuals(const BarrierPoint& point) const {
  KktResiduals result{Vector(terms_.size()), point.cone_slack, program_.gradient(point.z)};
  result.gradient_size = std::max(max_abs(result.dual), max_abs(program_.cost));
  Vector products(rows());
  program_.rows.multiply(0, point.z, products);
  program_.rows.add_transposed(duals(point), result.dual);
  for (size_t k = 0; k < terms_.size(); ++k) {
    const size_t line = terms_[k].line;
    result.terms[k] = (line < rows() ? products[line] : point.z[line - rows()]) - terms_[k].target;
    if (const double shift = terms_[k].inverse_curvature * point.y[k]; shift != 0) {
      result.terms[k] -= shift;
      if (std::abs(result.terms[k]) <= kRoundingShare * std::abs(shift)) result.terms[k] = 0;
    }
    result.terms[k] -= clip(result.terms[k], -terms_[k].rounding, terms_[k].rounding);
    if (line >= rows()) result.dual[line - rows()] += point.y[k];
  }
  for (size_t p = 0; p < pairs_.size(); ++p) {
    double& residual = result.terms[pairs_[p].term];
    residual -= pairs_[p].sign * point.excess[p];
    // The rounding of a very wide bound would otherwise be the largest residual of all.
    if (std::abs(residual) <= kRoundingShare * point.excess[p]) residual = 0;
  }
  for (const Block& cone : cones()) {
    for (size_t i = cone.first; i < cone.first + cone.size; ++i)
      result.cones[i] += products[i] - program_.info[i].upper;
  }
  return result;
}

double Terms::gap(const BarrierPoint& point) const {
  return dot(point.excess, point.room) + dot(point.cone_slack, point.cone_y);
}

Vector Terms::duals(const BarrierPoint& point) const {
  Vector sums = point.cone_y;
  sums.resize(rows());
  for (size_t k = 0; k < terms_.size() && terms_[k].line < rows(); ++k)
    sums[terms_[k].line] += point.y[k];
  return sums;
}

}  // namespace subgrad
