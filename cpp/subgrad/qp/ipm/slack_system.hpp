// The KKT system of a program with lifted caps, without their slacks. A slack e >= <a, z> - b has
// the price p in its cap's row. If its curvature is c, and its row's inverse curvature is d, then
// with s = p / (1 + c d) eliminating it
//
//   adds 1 / c to d,  adds s a to the cap's row,  and adds s p d to the cap's inverse curvature.
//
// What is left is a dense system of the size that the losses would have in the objective.
#pragma once

#include "subgrad/qp/ipm/kkt_system.hpp"

namespace subgrad {

struct Slack {
  size_t row;
  size_t cap;  // its row
  double price;
};

// The slacks are the program's last variables, and each has the last entry of its row.
std::unique_ptr<KktSystem> make_slack_system(const Program& program, std::vector<Slack> slacks);

}  // namespace subgrad
