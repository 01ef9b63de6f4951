// The sums (6.11) and (9.7) over a stretch of steps, in memory that does not grow with them.
#pragma once

#include "subgrad/problem/problem.hpp"
#include "subgrad/run/run.hpp"

namespace subgrad {

class Window {
 public:
  explicit Window(Run& run);

  void clear();

  // `weight` is that of the cut, and `lambda` that of x in the average.
  void add_objective(View x, double fun, View g, const RowInfo& cut, double weight, double lambda);
  // A negative weight is on the cut's lower limit.
  void add_constraint(Row row, const RowInfo& cut, double weight);
  void add_step(double h) { length_ += h * h; }
  // Keeps the duals of losses from piling up. It may take a pass.
  void compact();

  // The sum of h^2.
  double length() const { return length_; }
  bool has_objective_step() const { return lambda_sum_ > 0; }
  // x_N^* of section 8, and its value.
  View best_point() const { return best_x_; }
  double best_value() const { return best_fun_; }
  Vector average() const;
  // Of the multipliers' sizes.
  double multiplier_sum() const { return constraints_.weight / objective_.weight; }

  // Whether the mean of the objective's cuts lies above `fun`, its value at x.
  bool objective_lies_above(View x, double fun) const;

  // What a certificate holds beside the sum of the constraints' cuts.
  struct Parts {
    bool objective = false;
    bool multipliers = false;  // listing them takes O(m), and the bound does not need them
  };
  CertificatePtr certificate(Parts parts) const;
  // The constraints' tolerances under their weights, over `tol`.
  double tolerance_size() const { return tolerance_size_; }

 private:
  struct Sum {
    Vector slope;
    double limit = 0;
    double magnitude = 0;
    double weight = 0;

    PayloadSum payloads{};

    void add(Row row, const RowInfo& cut, double factor);
  };

  Run* run_;
  Sum objective_;
  Sum constraints_;
  std::vector<Vector> sigma_;  // by block and member: the sum of its cuts' weights
  Vector x_sum_;
  double lambda_sum_ = 0;
  Vector best_x_;
  double best_fun_ = kInfinity;
  double length_ = 0;
  double terms_ = 0;  // the number of cuts in the sums
  double tolerance_size_ = 0;
};

}  // namespace subgrad
