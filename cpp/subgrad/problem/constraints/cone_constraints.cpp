#include "subgrad/problem/constraints/cone_constraints.hpp"

#include <utility>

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
    // Cones that differ only in their constants are all rotated, or none is.
    const bool are_alike = cones_.shared_a && right_.size() == 1;
    for_each_head([&](size_t i, Row head) {
      if (i == 0 || !are_alike || !rotations_.empty()) find_rotation(i, head);
    });
  }

  Structure structure() const override {
    return {
        .conic = true,
        .recession = true,
        .built_in = true,
        .stored_rows = cones_.b.size() + size(),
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
      out.close_cone(first, rotation.exists() ? ConeKind(RotatedCone()) : ConeKind());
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

  // Finding the rows' squared lengths, unless `squares` is empty, checks that they are finite.
  static void multiply(const Matrix& matrix, View x, Span out, Span squares, Context& context) {
    Pass{matrix, !squares.empty()}.run(x, context, [&](const Tile& tile) {
      assign(tile.products, out.subspan(tile.first));
      if (!squares.empty()) assign(tile.squares, squares.subspan(tile.first));
    });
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
    const double violation = RotatedCone().violation(sides);
    return {violation, sides, std::sqrt(squares)};
  }

  double needed(const Query& query, size_t i) const {
    return query.recession ? norm(left(i))
                           : std::sqrt(squared_distance(left(i), center(i))) - cones_.d[i];
  }

  double value(const Query& query, size_t i) const {
    const double excess = rotation_of(i).exists() ? normal(query, i).violation
                                                  : needed(query, i) - right_[right_row(i)];
    return std::isnan(excess) ? kInfinity : excess;  // both sides overflowed
  }

  void compute_values(const Query& query, Span values, Context& context) override {
    const bool may_screen = !query.recession && !query.inactive && rotations_.empty();
    if (!std::exchange(has_ceilings_, false) || !may_screen ||
        !compute_near_values(query, values, context))
      compute_all_values(query, values, context);
    last_x_.assign(query.x.begin(), query.x.end());
    has_ceilings_ = may_screen;
  }

  // A value rises by at most (|A_i| + |c_i|) |x - last x|. Where that leaves it below 0, it stands
  // for the value (Hamerly's bound). Returns false if too many cones are left to pick out.
  bool compute_near_values(const Query& query, Span values, Context& context) {
    Vector move = last_x_;
    axpy(-1, query.x, move);
    const double distance = norm(move);
    const auto shared_move = [&](const Matrix& matrix, Vector& products) {
      matrix.multiply(0, move, products);
      const double length = norm(products);
      matrix.multiply(0, query.x, products);
      return length;
    };
    const bool shared_c = right_.size() == 1;
    const double shared_rise = (cones_.shared_a ? shared_move(cones_.a, left_) : 0) +
                               (shared_c ? shared_move(cones_.c, right_) : 0);
    std::vector<size_t> near;
    for (size_t i = 0; i < size(); ++i) {
      values[i] += (1 + kRoundingShare) * (shared_rise + slopes_[i] * distance);
      if (!(values[i] < 0)) near.push_back(i);
    }
    if (2 * near.size() > size()) return false;
    for (const size_t i : near) {
      if (!cones_.shared_a)
        cones_.a.multiply(begin(i), query.x, Span(left_).subspan(begin(i), length(i)));
      if (!shared_c) cones_.c.multiply(i, query.x, Span(right_).subspan(i, 1));
      values[i] = value(query, i);
      context.rows_passed += length(i) + 1;
    }
    return true;
  }

  void compute_all_values(const Query& query, Span values, Context& context) {
    constexpr size_t kTaskEntries = size_t{1} << 16;  // enough to be worth waking a thread for
    Vector left_squares(last_x_.empty() ? left_.size() : 0);
    Vector right_squares(last_x_.empty() ? right_.size() : 0);
    multiply(cones_.a, query.x, left_, left_squares, context);
    multiply(cones_.c, query.x, right_, right_squares, context);
    context.rows_passed += cones_.b.size() + size() - left_.size() - right_.size();
    if (last_x_.empty()) find_slopes(left_squares, right_squares);
    const size_t tasks = cones_.b.size() / kTaskEntries + 1;
    context.team.run(tasks, [&](size_t task, size_t /*worker*/) {
      for (size_t i = size() * task / tasks; i < size() * (task + 1) / tasks; ++i)
        values[i] = value(query, i);
    });
  }

  void find_slopes(View left_squares, View right_squares) {
    slopes_.assign(size(), 0);
    for (size_t i = 0; i < size(); ++i) {
      if (!cones_.shared_a)
        slopes_[i] = std::sqrt(sum_abs(left_squares.subspan(begin(i), length(i))));
      if (right_.size() > 1) slopes_[i] += std::sqrt(right_squares[i]);
    }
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
  Vector last_x_;
  bool has_ceilings_ = false;  // the last values bound the cones' at the last x
  Vector slopes_;              // |A_i| + |c_i|, without what all cones share
};

}  // namespace

ConstraintsPtr make_cone_constraints(Cones cones) {
  return std::make_shared<ConeConstraints>(std::move(cones));
}

}  // namespace subgrad
