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
        right_(cones_.c.rows) {}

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
    Rows head;
    for (size_t i = 0; i < size(); ++i) {
      if (i == 0 || right_.size() > 1) head = negated_nonzeros(cones_.c, i);
      const size_t first = out.size();
      out.rows.add(head[0]);
      out.info.push_back({.upper = cones_.d[i],

                          .member = static_cast<std::int64_t>(i)});
      for (size_t k = 0; k < length(i); ++k) {
        const double one = 1;
        const double b = center(i)[k];
        cones_.a.append_row(first_row(i) + k, out.rows);
        out.info.push_back(
            {.lower = b,
             .upper = b,

             .payload = Payload::of_vector(View(&one, 1), begin(i) + k, cones_.b.size())});
      }
      out.close_cone(first);
    }
  }

 private:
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

  void compute_values(const Query& query, Span values, Context& context) override {
    constexpr size_t kTaskEntries = size_t{1} << 16;  // enough to be worth waking a thread for
    multiply(cones_.a, query.x, left_, context);
    multiply(cones_.c, query.x, right_, context);
    checked_ = true;
    const size_t tasks = cones_.b.size() / kTaskEntries + 1;
    context.team.run(tasks, [&](size_t task, size_t /*worker*/) {
      for (size_t i = size() * task / tasks; i < size() * (task + 1) / tasks; ++i) {
        const double needed = query.recession
                                  ? norm(left(i))
                                  : std::sqrt(squared_distance(left(i), center(i))) - cones_.d[i];
        values[i] = needed - right_[right_row(i)];
        if (std::isnan(values[i])) values[i] = kInfinity;  // both sides overflowed
      }
    });
  }

  double subgradient(const Query& query, size_t i, double value, Span g) override {
    direction_.assign(left(i).begin(), left(i).end());
    if (!query.recession) axpy(-1, center(i), direction_);
    const double size = norm(direction_);
    if (size > 0) rescale(direction_, 1 / size);
    const double minus_one = -1;
    set_all(g, 0);
    cones_.a.add_transposed(first_row(i), direction_, g);
    cones_.c.add_transposed(right_row(i), {&minus_one, 1}, g);
    return value;
  }

  double terms(size_t i, View /*x*/) const override {
    return norm(left(i)) + norm(center(i)) + std::abs(cones_.d[i]) + std::abs(right_[right_row(i)]);
  }

  PayloadPtr payload(size_t i) const override {
    return Payload::of_vector(direction_, begin(i), cones_.b.size());
  }

  Cones cones_;
  Vector left_;   // a x, at the last x
  Vector right_;  // c x
  Vector direction_;
  bool checked_ = false;  // a pass has found all entries finite
};

}  // namespace

ConstraintsPtr make_cone_constraints(Cones cones) {
  return std::make_shared<ConeConstraints>(std::move(cones));
}

}  // namespace subgrad
