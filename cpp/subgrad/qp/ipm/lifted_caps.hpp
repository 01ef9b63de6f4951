// Caps on losses as linear rows and cones. With the residual r and the dual bounds [l, h], a row's
// loss is the least of
//
//   l r + (h - l) e                  over e >= max(r, 0),  or with an inverse curvature k,
//   (r - e + f)^2 / 2k + h e - l f   over e, f >= 0.
//
// The squares of one cap lie in one cone.
#pragma once

#include <map>

#include "subgrad/qp/ipm/slack_system.hpp"

namespace subgrad {

class LiftedCaps {
 public:
  // Rewrites the program. The new variables follow its own.
  explicit LiftedCaps(Program& program);

  // A system that eliminates the new variables, or null if the rows are sparse or there are
  // squares.
  std::unique_ptr<KktSystem> dense_system(const Program& lifted) const;
  // Those of the rows as they were.
  Vector restore_duals(View lifted) const;

 private:
  // A row's dual is `factor` times that of the lifted row at `place`, plus `base` times its cap's.
  struct Source {
    size_t place = 0;
    double factor = 0;
    size_t cap = 0;
    double base = 0;
  };
  // The linear row that a cap becomes.
  struct CapRow {
    Vector slope;                                    // in the program's own variables
    std::vector<std::pair<size_t, double>> added{};  // in the new ones
    double upper = 0;
  };

  void lift_cap(const Program& given, size_t head, const std::vector<size_t>& losses, Program& out);
  void lift_kink(const Program& given, size_t i, CapRow& cap, Program& out);
  void lift_squares(const Program& given, const std::vector<size_t>& rows, CapRow& cap,
                    Program& out);

  std::vector<Source> sources_;
  std::vector<Slack> slacks_;
  bool suits_dense_system_;
};

}  // namespace subgrad
