#include "subgrad/master/cone_scaling.hpp"

#include <map>

#include "subgrad/qp/equilibration.hpp"
#include "subgrad/qp/tuning.hpp"

namespace subgrad {
namespace {

// The problem in small: a column for each part and a last one for the constants, and a row for each
// set of terms that should be alike in size.
class PartSizes {
 public:
  PartSizes(const Cuts& cuts, const std::vector<size_t>& parts, View scales, View origin)
      : cuts_(cuts), parts_(parts), scales_(scales), origin_(parts.size()) {
    assign(origin.first(std::min(origin.size(), parts.size())), origin_);
  }

  void add_cone(const Block& cone) {
    const auto [own, powers] = cone.kind->units();
    const size_t first = entries_.size();
    for (size_t k = 0; k < own; ++k) add(lengths_of({cone.first + k, 1}));
    add(lengths_of({cone.first + own, cone.size - own}));
    if (powers[0] > 0 && entries_.size() == first + 3) ties_.push_back({first, powers});
  }

  // The median distance to the rows of each part. One that the origin lies on says nothing.
  void add_distances() {
    std::map<size_t, Vector> distances;
    for (size_t i = 0; i < cuts_.size(); ++i) {
      if (cuts_.info[i].is_cone()) continue;
      const Row row = cuts_.rows[i];
      const double distance = std::abs(cuts_.info[i].violation(dot(row, origin_)));
      if (distance <= tuning::kUsable * abs_dot(row, origin_) || distance >= tuning::kInfiniteBound)
        continue;
      Lengths lengths;
      include(row, lengths);
      for (const auto& [part, length] : lengths) distances[part].push_back(distance / length);
    }
    for (const auto& [part, all] : distances) add({{part, 1}, {constants(), median(all, 1)}});
  }

  void add_cost(View cost) {
    Lengths lengths;
    include({cost}, lengths);
    add(lengths);
  }

  // For each variable. A part that nothing speaks of follows the others.
  Vector factors(Context& context) const {
    const Vector fitted = geometric_scales(entries_, constants() + 1, ties_, context.poll);
    Vector factors(parts_.size());
    Vector known;
    for (size_t j = 0; j < factors.size(); ++j) {
      if (is_known_[parts_[j]]) known.push_back(factors[j] = fitted[parts_[j]] / fitted.back());
    }
    std::ranges::replace(factors, 0.0, median(known, 1));
    return factors;
  }

 private:
  using Lengths = std::map<size_t, double>;  // by column

  size_t constants() const { return parts_.size(); }

  void include(Row row, Lengths& lengths) const {
    size_t part = kAll;
    double* length = nullptr;
    for (size_t k = 0; k < row.values.size(); ++k) {
      const size_t j = row.column(k);
      if (row.values[k] == 0) continue;
      if (std::exchange(part, parts_[j]) != parts_[j]) length = &lengths[part];
      *length = std::max(*length, std::abs(row.values[k]) / scales_[j]);
    }
  }

  Lengths lengths_of(const Block& block) const {
    Lengths lengths;
    Vector slacks;
    for (size_t i = block.first; i < block.end(); ++i) {
      include(cuts_.rows[i], lengths);
      slacks.push_back(cuts_.height(i, origin_));
    }
    if (const double size = norm(slacks); size > 0) lengths[constants()] = size;
    return lengths;
  }

  void add(const Lengths& lengths) {
    if (lengths.empty()) return;
    for (const auto& [column, length] : lengths) {
      entries_.push(column, length);
      is_known_[column] = true;
    }
    entries_.close();
  }

  const Cuts& cuts_;
  const std::vector<size_t>& parts_;
  View scales_;
  Vector origin_;
  Rows entries_;
  std::vector<RowTie> ties_;
  std::vector<bool> is_known_ = std::vector<bool>(parts_.size() + 1);
};

}  // namespace

void scale_through_cones(const Cuts& cuts, const std::vector<size_t>& parts,
                         const ObjectiveShape& shape, Vector& scales, Context& context) {
  PartSizes sizes(cuts, parts, scales, shape.origin);
  for (const Block& cone : cuts.cones) sizes.add_cone(cone);
  sizes.add_distances();
  sizes.add_cost(shape.cost);
  const Vector factors = sizes.factors(context);
  for (size_t j = 0; j < scales.size(); ++j) scales[j] = power_of_two(scales[j] * factors[j]);
}

}  // namespace subgrad
