#include "subgrad/problem/constraints/cone_constraints.hpp"

#include "subgrad/problem/constraints/family.hpp"
#include "subgrad/rows/pass.hpp"

namespace subgrad {
namespace {

// A row that all cones share is given densely, though it is often zero.
Rows negated_nonzeros(const Matrix& matrix, size_t i) {
  Rows copy;
  matrix.append_row(i, copy);
  Rows sparse;
  for (size_t k = 0; k < copy[0].values.size(); ++k) {
    if (copy[0].values[k] != 0) sparse.push(copy[0].column(k), -copy[0].values[k]);
  }
  sparse.close();
  return sparse;
}

class ConeConstraints final : public Family {
 public:
  explicit ConeConstraints(Cones cones)
      : Family(cones.starts.size() - 1),
        cones_(std::move(cones)),
        left_(cones_.a.rows),
        right_(cones_.c.rows) {
    for_each_head([this](size_t i, Row head) { find_rotation(i, head); });
  }

  Structure structure() const override {
    return {
        .conic = true,
        .recession = true,
        .built_in = true,
        .stored_rows = cones_.a.rows + cones_.c.rows,
        .described_rows = cones_.b.size() + size(),
        .described_entries = cones_.b.size() * cones_.a.row_length() +
                             (right_.size() == 1 ? size() * negated_nonzeros(cones_.c, 0).entries()
                                                 : cones_.c.entries())};
  }

  ConstraintsPtr twin() const override { return make_cone_constraints(cones_); }

  void describe(Cuts& out) const override {
    for_each_head([&](size_t i, Row head) {
      const size_t first = out.size();
      const auto member = static_cast<std::int64_t>(i);
      const Rotation rotation = rotation_of(i);
      for (size_t side = 0; side < 2 && rotation.exists(); ++side) {
        auto duals = std::make_shared<Payload>(Payload{payload_size()});
        duals->entries = {{begin(i) + rotation.partner, side == 0 ? 1 : -1},
                          {place_of_heads(i) + side, 1}};
        out.add(heads_.rows[rotation.p + side], {.upper = heads_.info[rotation.p + side].upper,
                                                 .member = member,
                                                 .payload = std::move(duals)});
      }
      if (!rotation.exists()) out.add(head, {.upper = cones_.d[i], .member = member});
      for (size_t k = 0; k < length(i); ++k) {
        if (k == rotation.partner) continue;
        const double one = 1;
        const double b = center(i)[k];
        cones_.a.append_row(first_row(i) + k, out.rows);
        out.info.push_back(
            {.lower = b,
             .upper = b,
             .payload = Payload::of_vector(View(&one, 1), begin(i) + k, payload_size())});
      }
      out.close_cone(first, rotation.exists() ? ConeKind::kRotated : ConeKind::kSecondOrder);
    });
  }

 private:
  struct Rotation {
    size_t partner = kAll;  // which of the cone's rows is (p - q) / 2
    size_t p = 0;           // in `heads_`, where q follows

    bool exists() const { return partner != kAll; }
  };

  // Of a rotated cone at the last x: its violation, and the duals of p, q and the tail's length.
  struct Normal {
    double violation;
    std::array<double, 3> duals;
    double tail;
  };

  template <class Visit>
  void for_each_head(const Visit& visit) const {
    Rows head;
    for (size_t i = 0; i < size(); ++i) {
      if (i == 0 || right_.size() > 1) head = negated_nonzeros(cones_.c, i);
      visit(i, head[0]);
    }
  }

  void find_rotation(size_t i, Row head) {
    for (size_t k = 0; k < length(i) && !head.values.empty(); ++k) {
      const size_t row = first_row(i) + k;
      if (std::abs(cones_.a.at(row, head.column(0))) != std::abs(head.values[0])) continue;
      const Rows negated = negated_nonzeros(cones_.a, row);
      Cuts sides;
      for (const double sign : {1, -1}) {
        sides.rows.add_sum(1, head, -sign, negated[0]);
        sides.info.push_back({.upper = cones_.d[i] + sign * center(i)[k]});
      }
      if (sides.rows.entries() != head.values.size()) continue;
      rotations_.resize(size());
      rotations_[i] = {k, heads_.size()};
      heads_.append(sides);
      return;
    }
  }

  void multiply(const Matrix& matrix, View x, Span out, Context& context) const {
    Pass{matrix, !checked_}.run(
        x, context, [out](const Tile& tile) { assign(tile.products, out.subspan(tile.first)); });
  }

  size_t begin(size_t i) const { return cones_.starts[i]; }
  size_t length(size_t i) const { return begin(i + 1) - begin(i); }
  size_t first_row(size_t i) const { return cones_.shared_a ? 0 : begin(i); }
  size_t right_row(size_t i) const { return right_.size() == 1 ? 0 : i; }
  View left(size_t i) const { return View(left_).subspan(first_row(i), length(i)); }
  View center(size_t i) const { return cones_.b.subspan(begin(i), length(i)); }
  Rotation rotation_of(size_t i) const { return rotations_.empty() ? Rotation{} : rotations_[i]; }
  size_t place_of_heads(size_t i) const { return cones_.b.size() + 2 * i; }
  size_t payload_size() const { return place_of_heads(rotations_.empty() ? 0 : size()); }

  Normal normal(const Query& query, size_t i) const {
    const auto [partner, p] = rotations_[i];
    const double constants = query.recession ? 0 : 1;
    double squares = 0;
    for (size_t k = 0; k < length(i); ++k)
      squares += k == partner ? 0 : square(left(i)[k] - constants * center(i)[k]);
    const auto slack = [&](size_t k) {
      return constants * heads_.info[k].upper - dot(heads_.rows[k], query.x);
    };
    std::array sides{slack(p), slack(p + 1), std::sqrt(squares)};
    const double violation = cone_violation(ConeKind::kRotated, sides);
    return {violation, sides, std::sqrt(squares)};
  }

  double value(const Query& query, size_t i) const {
    if (rotation_of(i).exists()) return normal(query, i).violation;
    const double needed = query.recession
                              ? norm(left(i))
                              : std::sqrt(squared_distance(left(i), center(i))) - cones_.d[i];
    return needed - right_[right_row(i)];
  }

  void compute_values(const Query& query, Span values, Context& context) override {
    constexpr size_t kTaskEntries = size_t{1} << 16;  // enough to be worth waking a thread for
    multiply(cones_.a, query.x, left_, context);
    multiply(cones_.c, query.x, right_, context);
    checked_ = true;
    const size_t tasks = cones_.b.size() / kTaskEntries + 1;
    context.team.run(tasks, [&](size_t task, size_t /*worker*/) {
      for (size_t i = size() * task / tasks; i < size() * (task + 1) / tasks; ++i) {
        values[i] = value(query, i);
        if (std::isnan(values[i])) values[i] = kInfinity;  // both sides overflowed
      }
    });
  }

  double subgradient(const Query& query, size_t i, double value, Span g) override {
    direction_.assign(left(i).begin(), left(i).end());
    if (!query.recession) axpy(-1, center(i), direction_);
    set_all(g, 0);
    if (const Rotation rotation = rotation_of(i); rotation.exists()) {
      const auto [violation, duals, tail] = normal(query, i);
      direction_[rotation.partner] = 0;
      rescale(direction_, tail > 0 ? -duals[2] / tail : 0);
      head_duals_ = {duals[0], duals[1]};
      for (size_t side = 0; side < 2; ++side) axpy(duals[side], heads_.rows[rotation.p + side], g);
    } else {
      const double size = norm(direction_);
      if (size > 0) rescale(direction_, 1 / size);
      const double minus_one = -1;
      cones_.c.add_transposed(right_row(i), {&minus_one, 1}, g);
    }
    cones_.a.add_transposed(first_row(i), direction_, g);
    return value;
  }

  double terms(const Query& query, size_t i) const override {
    const auto [partner, p] = rotation_of(i);
    if (partner == kAll)
      return norm(left(i)) + norm(center(i)) + std::abs(cones_.d[i]) +
             std::abs(right_[right_row(i)]);
    const std::array<double, 3> duals = normal(query, i).duals;
    double squares = 0;
    for (size_t k = 0; k < length(i); ++k)
      squares += k == partner ? 0 : square(std::abs(left(i)[k]) + std::abs(center(i)[k]));
    double sum = -duals[2] * std::sqrt(squares);
    for (size_t side = 0; side < 2; ++side)
      sum += duals[side] *
             (abs_dot(heads_.rows[p + side], query.x) + std::abs(heads_.info[p + side].upper));
    return sum;
  }

  PayloadPtr payload(size_t i) const override {
    PayloadPtr direction = Payload::of_vector(direction_, begin(i), payload_size());
    if (!rotation_of(i).exists()) return direction;
    auto duals = std::make_shared<Payload>(*direction);
    duals->entries.insert(duals->entries.end(),
                          {{begin(i) + rotations_[i].partner, head_duals_[0] - head_duals_[1]},
                           {place_of_heads(i), head_duals_[0]},
                           {place_of_heads(i) + 1, head_duals_[1]}});
    return duals;
  }

  Cones cones_;
  std::vector<Rotation> rotations_;  // empty if there is none
  Cuts heads_;                       // of the rotated cones
  Vector left_;                      // a x, at the last x
  Vector right_;                     // c x
  // Of the last subgradient.
  Vector direction_;
  std::array<double, 2> head_duals_{};
  bool checked_ = false;  // a pass has found all entries finite
};

}  // namespace

ConstraintsPtr make_cone_constraints(Cones cones) {
  return std::make_shared<ConeConstraints>(std::move(cones));
}

}  // namespace subgrad
