#include "subgrad/driver/exact_zeros.hpp"

#include "subgrad/driver/tuning.hpp"

namespace subgrad {
namespace {

// The variables of a norm whose rows each pick one, or none for any other norm.
std::vector<size_t> group_of(const Function& norm) {
  Cuts cone;
  norm.describe(cone);
  std::vector<size_t> group;
  for (size_t i = 1; i < cone.size(); ++i) {
    const Row row = cone.rows[i];
    for (size_t k = 0; k < row.values.size(); ++k) {
      if (row.values[k] != 0) group.push_back(row.column(k));
    }
    if (group.size() != i || cone.info[i].upper != 0) return {};
  }
  return group;
}

}  // namespace

Vector with_exact_zeros(const Problem& problem, View x, const Certificate& proof) {
  Vector rounded(x.begin(), x.end());
  const Vector l1 = problem.l1_weights();
  for (size_t j = 0; j < proof.l1_slope().size(); ++j) {
    if (std::abs(proof.l1_slope()[j]) < (1 - tuning::kInnerSlope) * l1[j]) rounded[j] = 0;
  }
  for (const auto& [norm, length] : proof.norm_duals()) {
    if (length >= 1 - tuning::kInnerSlope) continue;
    for (const size_t j : group_of(*norm)) rounded[j] = 0;
  }
  // Rows with one entry may bound a variable too, and the new proof sees to those.
  if (!std::ranges::equal(rounded, x)) problem.domain->project(rounded);
  return rounded;
}

}  // namespace subgrad
