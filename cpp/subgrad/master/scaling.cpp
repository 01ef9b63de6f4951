#include "subgrad/master/scaling.hpp"

#include <numeric>
#include <utility>

#include "subgrad/master/cone_scaling.hpp"
#include "subgrad/master/tuning.hpp"
#include "subgrad/master/whitening.hpp"
#include "subgrad/qp/equilibration.hpp"

namespace subgrad {
namespace {

// Unconnected parts whose costs differ by less need no scaling against each other.
constexpr double kPartImbalance = 100;

// For each variable, one of those that rows connect it with.
std::vector<size_t> connected_parts(const Rows& rows, size_t size) {
  std::vector<size_t> parents(size);
  std::iota(parents.begin(), parents.end(), 0);
  const auto root = [&](size_t j) {
    while (parents[j] != j) j = parents[j] = parents[parents[j]];
    return j;
  };
  for (size_t i = 0, parts = size; i < rows.size() && parts > 1; ++i) {
    const Row row = rows[i];
    size_t first = size;
    for (size_t k = 0; k < row.values.size(); ++k) {
      if (row.values[k] == 0) continue;
      const size_t part = root(row.column(k));
      if (first == size) first = part;
      if (part != first) --parts;
      parents[part] = first;
    }
  }
  for (size_t j = 0; j < size; ++j) parents[j] = root(j);
  return parents;
}

// For each variable, the largest of the slopes in its part, in these scales.
Vector largest_in_part(const std::vector<size_t>& parts, View slopes, View scales) {
  Vector largest(parts.size());
  for (size_t j = 0; j < slopes.size(); ++j)
    largest[parts[j]] = std::max(largest[parts[j]], std::abs(slopes[j]) / scales[j]);
  Vector by_variable;
  for (const size_t part : parts) by_variable.push_back(largest[part]);
  return by_variable;
}

// Rescales the parts whose size is far from the median of the nonzero `standard` sizes.
void align_parts(View sizes, Vector standard, Vector& scales) {
  std::erase(standard, 0.0);
  const double typical = median(standard, 1);
  for (size_t j = 0; j < scales.size(); ++j) {
    const double ratio = sizes[j] / typical;
    if (ratio > 0 && std::max(ratio, 1 / ratio) > kPartImbalance)
      scales[j] = power_of_two(scales[j] * ratio);
  }
}

// Rows say nothing of how parts that they do not connect compare, but the objective does: by its
// curvature where it has any, and elsewhere by its cost.
void align_by_objective(const Rows& rows, const ObjectiveShape& objective, Vector& scales) {
  if (objective.cost.empty() && objective.curvature.empty()) return;
  const std::vector<size_t> parts = connected_parts(rows, scales.size());
  Vector roots = objective.curvature;
  for (double& entry : roots) entry = std::sqrt(entry);
  const Vector curved = largest_in_part(parts, roots, scales);
  align_parts(curved, curved, scales);

  Vector costs = largest_in_part(parts, objective.cost, scales);
  Vector standard;
  for (size_t j = 0; j < costs.size(); ++j) {
    if (curved[j] > 0) standard.push_back(std::exchange(costs[j], 0));
  }
  align_parts(costs, max_abs(standard) > 0 ? standard : costs, scales);
}

// sqrt(H_jj) and 1 / width_j tell a column of rounding noise from a variable in tiny units.
Vector other_entries(const ObjectiveShape& shape, size_t size) {
  Vector entries(size);

  for (size_t j = 0; j < shape.curvature.size(); ++j) entries[j] = std::sqrt(shape.curvature[j]);
  for (size_t j = 0; j < shape.widths.size(); ++j) {
    if (shape.widths[j] > 0) entries[j] = std::max(entries[j], 1 / shape.widths[j]);
  }
  return entries;
}

}  // namespace

Vector choose_scales(const Cuts& cuts, size_t n, const ObjectiveShape& objective,
                     Context& context) {
  size_t size = n;
  for (size_t i = 0; i < cuts.size(); ++i) {
    if (cuts.info[i].owner == kLift) size = std::max<size_t>(size, cuts.rows[i].columns[1] + 1);
  }
  Vector scales = column_scales(cuts.rows, other_entries(objective, size), context.poll);
  align_by_objective(cuts.rows, objective, scales);
  const auto is_constraint = [&](const Block& cone) {
    return cuts.info[cone.first].is_constraint();
  };
  if (std::ranges::any_of(cuts.cones, is_constraint))
    scale_through_cones(cuts, connected_parts(cuts.rows, size), objective, scales, context);
  scales.resize(n);
  return scales;
}

void shrink_scales(Vector& scales, double factor) {
  const double middle = median(scales, 1);
  for (double& unit : scales) unit /= clip(unit, middle / factor, middle * factor);
}

Coordinates choose_coordinates(const Cuts& cuts, const Lift& lift, Vector scales, bool may_whiten,
                               Context& context, View widths) {
  std::optional<Whitening> whitening =
      may_whiten ? whiten(cuts, scales, widths, context) : std::nullopt;
  scales = lift.raise(scales, {}, 1);
  return whitening ? Coordinates(scales, whitening->order, whitening->factor) : Coordinates(scales);
}

Vector term_lengths(const Cuts& cuts, const Lift& lift, const Coordinates& coordinates) {
  std::vector<Vector> samples(lift.epigraphs + lift.thresholds);
  for (size_t i = 0; i < cuts.size() && !samples.empty(); ++i) {
    const size_t term = lift.variable_of(cuts.info[i]) - lift.n;
    if (term >= samples.size()) continue;
    if (samples[term].size() >= tuning::kSampleRows) continue;
    if (const double length = coordinates.length_of(cuts.rows[i]); length > 0)
      samples[term].push_back(length);
  }
  Vector lengths;
  for (const Vector& sample : samples) lengths.push_back(median(sample, 0));
  return lengths;
}

Coordinates with_epigraph_scales(const Coordinates& coordinates, const Lift& lift, View lengths) {
  Vector stretch(lift.size(), 1);
  for (size_t k = 0; k < lengths.size(); ++k)
    stretch[lift.n + k] = lengths[k] > 0 ? power_of_two(1 / lengths[k]) : 1;
  return coordinates.stretched(stretch);
}

}  // namespace subgrad
