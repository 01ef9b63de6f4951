// A primal-dual barrier method with Mehrotra's correction, regularised as in IP-PMM (Pougkakiotis
// and Gondzio). It takes some tens of factorisations, however degenerate the program is.
#pragma once

#include "subgrad/qp/ipm/start.hpp"
#include "subgrad/qp/solver.hpp"

namespace subgrad {

class Barrier {
 public:
  enum class State : std::uint8_t {
    kIterating,
    kNear,             // its errors are small, and it can make them smaller
    kSolved,           // as nearly as it can
    kSeemsInfeasible,  // the multipliers diverge; it can go on all the same
    kDiverging,        // the point diverges; likewise
    kStuck,
  };

  // Both must outlive it, unchanged. Its first duals are at least `least_dual_size`.
  Barrier(const Program& program, KktSystem& system, double least_dual_size = 0);

  // Where it stands, for a barrier on some of the rows to go on from before its first step.
  BarrierStart start_on(const std::vector<bool>& rows) const;
  void start_from(BarrierStart start);
  // The same from a barrier that had only the first so many rows. The others are inequalities.
  void start_with_more_rows(BarrierStart start, size_t old_rows);

  State step(const QpCall& call);
  // The best point so far. It is empty if not even a start was found.
  const Iterate& iterate() const { return iterate_; }
  // Whether the rows are met to rounding there.
  bool feasible() const;
  // Whether the duals are feasible to rounding there.
  bool dual_feasible() const;
  // The worst of the last point's relative errors.
  double error() const { return last_error_; }
  // Whether it has come as near as a rough point need be.
  bool is_rough() const;
  // A size for the first duals of another start, if they have far outgrown this one's; or else
  // zero.
  double larger_start() const;

 private:
  // Each relative to the size of its terms.
  struct Errors {
    double primal = kInfinity;
    double dual = kInfinity;
    double gap = kInfinity;

    double worst() const { return std::max({primal, dual, gap}); }
  };
  struct Lengths {
    double primal;
    double dual;
  };

  bool begin(Context& context);
  bool take_step(Context& context);
  BarrierPoint direction(View pair_targets, const Vector& cone_aims);
  BarrierPoint correct(const BarrierPoint& predictor, double mean_product);
  Lengths longest_step(const BarrierPoint& direction) const;
  Errors errors(const BarrierPoint& point, const KktResiduals& residuals) const;
  void offer(const BarrierPoint& point, Errors errors);
  State judge(const BarrierPoint& before, Accuracy accuracy);
  bool seems_infeasible() const;
  // The sizes of the point and of the duals, which errors are relative to.
  double length() const;
  double dual_size() const;

  Terms terms_;
  StepSolver solver_;

  double least_dual_size_;
  double good_step_;
  BarrierPoint point_;
  KktResiduals residuals_;
  double first_length_ = 0;
  double first_dual_size_ = 0;
  double first_gap_ = 0;
  double last_error_ = 1;
  double accuracy_ = 0;  // of this step's solves

  Iterate iterate_;
  Errors best_;
  int steps_ = 0;
  double marked_progress_ = kInfinity;
  int marked_at_ = 0;
};

}  // namespace subgrad
