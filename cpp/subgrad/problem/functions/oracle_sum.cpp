#include "subgrad/problem/functions/oracle_sum.hpp"

#include "subgrad/problem/last_call.hpp"

namespace subgrad {
namespace {

// The answer at the last point, from which all parts of the sum read.
class LastAnswer {
 public:
  LastAnswer(OracleSumCall call, OracleOptions options)
      : call_(std::move(call)), options_(std::move(options)) {}

  const SumAnswer& answer() const { return answer_; }
  double sign() const { return options_.negate ? -1 : 1; }
  double error() const { return options_.error; }

  // Returns whether the sum is finite at x.
  bool move_to(View x, Context& context) {
    if (is_finite_ && std::ranges::equal(x, x_)) return true;
    is_finite_ = false;
    answer_ = {};
    call_(x, answer_);
    ++calls_;
    const Tangents& given = answer_.outside.values.empty() ? answer_.terms : answer_.outside;
    last_call_.note(x, given.values, given.subgradients, context);
    if (!answer_.outside.values.empty()) {
      report_outside(x, answer_.outside, options_.name, calls_, context);
      return false;
    }
    const auto& [values, subgradients] = answer_.terms;
    bool is_finite = true;
    for (size_t k = 0; k < values.size(); ++k) {
      const Row g = k < subgradients.size() ? subgradients[k] : Row{};
      if (is_ordinary_answer(values[k], g)) continue;
      const std::string name = "term " + std::to_string(k) + " of " + options_.name;
      is_finite = std::isfinite(checked_answer(sign() * values[k], g, name, calls_)) && is_finite;
    }
    x_.assign(x.begin(), x.end());
    return is_finite_ = is_finite;
  }

  bool has_changed() {
    is_finite_ = false;  // so that it is called
    return last_call_.has_changed([this](View x, Context& context) { move_to(x, context); });
  }

 private:
  LastCall last_call_;
  OracleSumCall call_;
  OracleOptions options_;
  std::int64_t calls_ = 0;
  SumAnswer answer_;
  Vector x_;
  bool is_finite_ = false;
};

// The sum of the terms from `first` to before `last`.
class TermRange final : public Function {
 public:
  TermRange(std::shared_ptr<LastAnswer> shared, size_t first, size_t last,
            std::vector<FunctionPtr> parts = {})
      : shared_(std::move(shared)), first_(first), last_(last), parts_(std::move(parts)) {}

  double evaluate(View x, Span g, Context& context) override {
    if (!shared_->move_to(x, context)) return kInfinity;
    const auto& [values, subgradients] = shared_->answer().terms;
    set_all(g, 0);
    double value = 0;
    for (size_t k = first_; k < last_; ++k) {
      value += shared_->sign() * values[k];
      axpy(shared_->sign(), subgradients[k], g);
    }
    return value;
  }

  std::span<const FunctionPtr> parts() const override { return parts_; }

  PayloadPtr payload() const override {
    const View all = shared_->answer().payloads;
    if (all.empty()) return nullptr;
    const size_t length = all.size() / shared_->answer().terms.values.size();
    return Payload::of_vector(all.subspan(first_ * length, (last_ - first_) * length),
                              first_ * length, all.size());
  }

  Structure structure() const override {
    return {.error = shared_->error() * static_cast<double>(last_ - first_)};
  }

  bool has_changed() override { return shared_->has_changed(); }

 private:
  double terms(View x) const override {
    const auto& [values, subgradients] = shared_->answer().terms;
    double sum = 0;
    for (size_t k = first_; k < last_; ++k)
      sum += std::abs(values[k]) + abs_dot(subgradients[k], x);
    return sum;
  }

  std::shared_ptr<LastAnswer> shared_;
  size_t first_;
  size_t last_;
  std::vector<FunctionPtr> parts_;
};

}  // namespace

FunctionPtr make_oracle_sum(OracleSumCall call, size_t terms, size_t size, OracleOptions options) {
  const auto shared = std::make_shared<LastAnswer>(std::move(call), std::move(options));
  std::vector<FunctionPtr> parts;
  const size_t group = terms_per_group(terms, size);
  for (size_t first = 0; first < terms; first += group)
    parts.push_back(std::make_shared<TermRange>(shared, first, std::min(first + group, terms)));
  return std::make_shared<TermRange>(shared, 0, terms, std::move(parts));
}

}  // namespace subgrad
