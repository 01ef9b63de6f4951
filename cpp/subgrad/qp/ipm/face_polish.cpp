#include "subgrad/qp/ipm/face_polish.hpp"

#include <utility>

#include "subgrad/qp/ipm/tuning.hpp"
#include "subgrad/qp/tuning.hpp"

namespace subgrad {
namespace {

double depth_in(const Block& cone, const Vector& slacks) {
  const View given = cone.of(slacks);
  Vector s(given.begin(), given.end());
  return -cone.kind->violation(s);
}

double weight_of(const Block& cone, const Vector& y) {
  double sum = 0;
  for (size_t k = 0; k < cone.heads().size; ++k)
    sum += cone.kind->barrier().center(k) * y[cone.first + k];
  return sum;
}

class FacePolish {
 public:
  FacePolish(const Terms& terms, const BarrierPoint& before, const BarrierPoint& after)
      : terms_(terms), point_(after), held_(terms.all().size(), true) {
    // Whichever of a pair shrank faster is the one that vanishes, in any units (Tapia).
    for (size_t p = 0; p < terms.pairs().size(); ++p) {
      const ComplementaryPair& pair = terms.pairs()[p];
      if (after.excess[p] * before.room[p] <= after.room[p] * before.excess[p]) continue;
      held_[pair.term] = false;
      point_.y[pair.term] = pair.dual_bound;
    }
    set_all(point_.excess, 0);
    for (const Block& cone : terms.cones()) {
      if (depth_in(cone, after.cone_slack) * weight_of(cone, before.cone_y) >
          weight_of(cone, after.cone_y) * depth_in(cone, before.cone_slack))
        slack_cones_.push_back(cone);
    }
    clear_slack_cones(point_.cone_y);
  }

  void solve(StepSolver& solver, double length, double dual_size) {
    double error = kInfinity;
    for (int round = 0; round < tuning::kMostFinishRounds; ++round) {
      const KktResiduals residuals = terms_.residuals(point_);
      Vector h(held_.size());
      for (size_t k = 0; k < h.size(); ++k) h[k] = held_[k] ? -residuals.terms[k] : 0;
      Vector cone_h = residuals.cones;
      rescale(cone_h, -1);
      clear_slack_cones(cone_h);
      const double left = std::max(std::max(max_abs(h), max_abs(cone_h)) / length,
                                   max_abs(residuals.dual) / dual_size);
      if (left <= kEpsilon || !(left < std::exchange(error, left) / 2)) break;
      BarrierPoint direction =
          solver.solve(h, cone_h, residuals, tuning::kFinishAccuracy * left * length);
      for (size_t k = 0; k < h.size(); ++k) direction.y[k] = held_[k] ? direction.y[k] : 0;
      clear_slack_cones(direction.cone_y);
      point_.move(direction, 1, 1);
    }
  }

  // Restores every sign, so that what was wrong with the face shows in the residuals.
  BarrierPoint take() {
    for (size_t k = 0; k < held_.size(); ++k) {
      const Term& term = terms_.all()[k];
      if (held_[k] && term.line >= terms_.rows()) point_.z[term.line - terms_.rows()] = term.target;
    }
    const KktResiduals offsets = terms_.residuals(point_);
    for (size_t p = 0; p < terms_.pairs().size(); ++p) {
      const auto [term, sign, dual_bound] = terms_.pairs()[p];
      point_.room[p] = std::max(0.0, sign * (dual_bound - point_.y[term]));
      if (point_.room[p] > 0) continue;
      point_.y[term] = dual_bound;
      point_.excess[p] = std::max(0.0, sign * offsets.terms[term]);
    }
    for (const Block& cone : slack_cones_)
      axpy(-1, cone.of(offsets.cones), cone.of(point_.cone_slack));
    for (const Block& cone : terms_.cones()) {
      const double lack = std::max(0.0, -depth_in(cone, point_.cone_slack));
      for (size_t k = 0; k < cone.heads().size; ++k)
        point_.cone_slack[cone.first + k] += lack * cone.kind->barrier().center(k);
      cone.kind->move_into_dual(cone.of(point_.cone_y));
    }
    return std::move(point_);
  }

 private:
  void clear_slack_cones(Vector& by_row) const {
    for (const Block& cone : slack_cones_) set_all(cone.of(by_row), 0);
  }

  const Terms& terms_;
  BarrierPoint point_;
  std::vector<bool> held_;
  std::vector<Block> slack_cones_;
};

}  // namespace

std::optional<BarrierPoint> polish_on_face(const Terms& terms, StepSolver& solver,
                                           const BarrierPoint& before, const BarrierPoint& after,
                                           double length, double dual_size) {
  FacePolish face(terms, before, after);
  face.solve(solver, length, dual_size);
  BarrierPoint point = face.take();
  const KktResiduals residuals = terms.residuals(point);
  const bool exact = residuals.primal_size() <= tuning::kExact * length &&
                     max_abs(residuals.dual) <= tuning::kExact * dual_size;
  if (!exact || !all_finite(point.z) || !all_finite(point.y)) return std::nullopt;
  return point;
}

}  // namespace subgrad
