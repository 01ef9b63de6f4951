#include "subgrad/problem/constraints/operator_rows.hpp"

#include "subgrad/rows/aggregate.hpp"
#include "subgrad/rows/row_scan.hpp"
#include "subgrad/rows/working_set.hpp"

namespace subgrad {
namespace {

// A pass fetches so many rows for each variable: the nearest, and again a sample of the violated.
constexpr size_t kCheapRowsPerVariable = 10;
constexpr size_t kSpareOperatorRows = 16;
// Of |a|'|x|, and of the largest product: above the error of a product in single precision.
constexpr double kDisagreement = 1e-5;
constexpr double kProductRounding = 1e-12;

void keep_worst_by_variable(Cuts& cuts, View x) {
  Vector slacks(cuts.size(), kLeftOut);
  for (size_t i = 0; i < cuts.size(); ++i) {
    const double excess = cuts.info[i].violation(dot(cuts.rows[i], x));
    if (excess > 0) slacks[i] = -excess / norm(cuts.rows[i].values);
  }
  cuts.keep(worst_by_variable(cuts.rows, slacks, x.size()));
}

class OperatorRows final : public Constraints {
 public:
  OperatorRows(RowOperator a, Strided lower, Strided upper, std::string name)
      : a_(std::move(a)), limits_{Matrix::new_identity(), lower, upper}, name_(std::move(name)) {}

  size_t size() const override { return a_.rows; }
  Structure structure() const override {
    Structure structure = Structure::of_rows(size());
    structure.limits = limits_;
    return structure;
  }

  Violation separate(const Query& query, Cuts& out, Context& context) override {
    if (!probe_) probe_ = std::make_shared<const Probe>(make_probe(query.x.size()));
    Violation violation;
    a_.multiply(query.x, [&](View products) {
      const std::vector<Ranked> chosen = choose(query, products, context);
      Cuts rows = fetch(query, chosen, violation);
      if (query.by_variable) keep_worst_by_variable(rows, query.x);
      if (query.rows > 0) out.append(rows);
      if (violation.relative <= context.tol) settle(query, products, out, violation, context);
    });
    context.rows_passed += size();
    return query.recession ? Violation{} : violation;
  }

  void inherit(const Constraints& last) override {
    if (const auto* same = dynamic_cast<const OperatorRows*>(&last)) {
      limits_.identity = same->limits_.identity;
      probe_ = same->probe_;
    }
  }

  bool has_changed() override {
    bool is_same = true;
    if (probe_)
      a_.multiply(probe_->x,
                  [&](View products) { is_same = std::ranges::equal(products, probe_->products); });
    return !is_same;
  }

 private:
  // The product at a random point, which shows a wrong row, or an operator that has changed.
  struct Probe {
    Vector x;
    Vector products;
    double largest = 0;
  };

  Probe make_probe(size_t n) const {
    Probe probe{Vector(n), {}};
    for (size_t j = 0; j < n; ++j) probe.x[j] = 1 + chance_of(static_cast<std::int64_t>(j));
    a_.multiply(probe.x,
                [&](View products) { probe.products.assign(products.begin(), products.end()); });
    probe.largest = max_abs(probe.products);
    return probe;
  }

  std::pair<double, double> limits_of(size_t i, bool recession) const {
    if (recession) return {homogeneous(limits_.lower[i]), homogeneous(limits_.upper[i])};
    return {limits_.lower[i], limits_.upper[i]};
  }

  // The worst rows are often one constraint in many guises, so an even sample of the violated ones
  // goes with them.
  std::vector<Ranked> choose(const Query& query, View products, const Context& context) const {
    const size_t n = query.x.size();
    const size_t most = a_.has_cheap_rows ? kCheapRowsPerVariable * n : n / 2;
    const size_t count = std::clamp<size_t>(query.rows, 1, most + kSpareOperatorRows);
    Selection nearest(count);
    Selection sample(query.rows > 0 ? count : 0);
    const double reach = query.by_variable ? 0 : kInfinity;
    bool is_met = true;
    for (size_t i = 0; i < size(); ++i) {
      const auto [lower, upper] = limits_of(i, query.recession);
      const double slack = std::min(upper - products[i], products[i] - lower);
      if (slack < reach) nearest.offer(slack, i);
      if (slack < 0) sample.offer(chance_of(static_cast<std::int64_t>(i), context.rows_passed), i);
      is_met = is_met && slack >= 0;
    }
    if (is_met && (query.rows == 0 || query.only_if_violated)) return {};
    std::vector<Ranked> chosen = nearest.take();
    for (const Ranked& row : sample.take()) chosen.push_back(row);
    return chosen;
  }

  // What tol allows of a row with a small bound depends on its length, which a product does not
  // show. So such rows are fetched until one is violated beyond doubt.
  void settle(const Query& query, View products, Cuts& out, Violation& violation,
              Context& context) const {
    std::vector<Ranked> doubtful;
    for (size_t i = 0; i < size(); ++i) {
      const auto [lower, upper] = limits_of(i, query.recession);
      const double limit = std::clamp(products[i], lower, upper);
      const double allowed = query.recession ? 0 : context.tol * bound_scale(limit);
      if (std::abs(products[i] - limit) > allowed) doubtful.push_back({0, i});
    }
    const size_t batch = query.x.size() + kSpareOperatorRows;
    Cuts worst;
    for (size_t i = 0; i < doubtful.size() && violation.relative <= context.tol; i += batch) {
      context.poll();
      const double before = violation.relative;
      const auto some = std::span(doubtful).subspan(i, std::min(batch, doubtful.size() - i));
      Cuts rows = fetch(query, some, violation);
      if (violation.relative > before) worst = std::move(rows);
    }
    if (query.rows > 0) out.append(worst);
  }

  // It includes the rows' violations.
  Cuts fetch(const Query& query, std::span<const Ranked> wanted, Violation& violation) const {
    std::vector<std::int64_t> numbers;
    for (const Ranked& row : wanted) numbers.push_back(static_cast<std::int64_t>(row.index));
    std::ranges::sort(numbers);
    numbers.erase(std::ranges::unique(numbers).begin(), numbers.end());
    Cuts cuts;
    if (!numbers.empty()) a_.fetch(numbers, cuts.rows);
    const double x_norm = norm(query.x);
    for (size_t k = 0; k < numbers.size(); ++k) {
      const Row row = cuts.rows[k];
      require_agreement(row, numbers[k]);
      const auto [lower, upper] = limits_of(numbers[k], query.recession);
      cuts.info.push_back({.lower = lower,
                           .upper = upper,
                           .role = Role::kRow,
                           .member = numbers[k],
                           .id = numbers[k]});
      const double value = dot(row, query.x);
      const double excess = cuts.info.back().violation(value);
      const double length = norm(row.values);
      if (excess <= 0) continue;
      violation.include(query.recession ? Violation{excess, excess / (length * x_norm)}
                                        : Violation::of(excess, abs_dot(row, query.x),
                                                        value > upper ? upper : lower, length));
    }
    return cuts;
  }

  void require_agreement(Row row, std::int64_t number) const {
    const double miss = std::abs(dot(row, probe_->x) - probe_->products[number]);
    if (miss > kDisagreement * abs_dot(row, probe_->x) + kProductRounding * probe_->largest)
      throw std::invalid_argument(name_ + ": row " + std::to_string(number) +
                                  " disagrees with that entry of the product A @ x");
  }

  RowOperator a_;
  RowLimits limits_;
  std::string name_;
  std::shared_ptr<const Probe> probe_;
};

}  // namespace

ConstraintsPtr make_operator_rows(RowOperator a, Strided lower, Strided upper, std::string name) {
  return std::make_shared<OperatorRows>(std::move(a), lower, upper, std::move(name));
}

}  // namespace subgrad
