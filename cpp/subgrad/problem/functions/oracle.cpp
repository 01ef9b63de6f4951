#include "subgrad/problem/functions/oracle.hpp"

#include <stdexcept>

#include "subgrad/problem/last_call.hpp"

namespace subgrad {
namespace {

class Oracle final : public Function {
 public:
  Oracle(OracleCall call, OracleOptions options)
      : call_(std::move(call)), options_(std::move(options)) {}

  double evaluate(View x, Span g, Context& context) override {
    outside_.clear();
    const double value = call_(x, g, payload_, outside_);
    ++calls_;
    if (!outside_.values.empty()) {
      last_call_.note(x, outside_.values, outside_.subgradients, context);
      report_outside(x, outside_, options_.name, calls_, context);
      return kInfinity;
    }
    last_call_.note(x, {&value, 1}, std::isfinite(value) ? g : View{}, context);
    if (options_.negate) rescale(g, -1);
    return checked_answer(options_.negate ? -value : value, {g}, options_.name, calls_);
  }

  PayloadPtr payload() const override { return payload_; }
  Structure structure() const override { return {.error = options_.error}; }

  bool has_changed() override {
    return last_call_.has_changed(
        [this](View x, Context& context) { evaluate(x, scratch(x.size()), context); });
  }

 private:
  LastCall last_call_;
  OracleCall call_;
  OracleOptions options_;
  Tangents outside_;
  std::int64_t calls_ = 0;
  PayloadPtr payload_;
};

}  // namespace

FunctionPtr make_oracle(OracleCall call, OracleOptions options) {
  return std::make_shared<Oracle>(std::move(call), std::move(options));
}

double checked_answer(double value, Row g, const std::string& name, std::int64_t call) {
  if (is_ordinary_answer(value, g)) return value;
  const auto fault = [&](const std::string& what) {
    return std::invalid_argument(name + " returned " + what + " on call " + std::to_string(call));
  };
  if (std::isnan(value)) throw fault("NaN as its value");
  if (value <= -kLargestAnswer)
    throw fault("a value that is infinitely good, or beyond 1e140 in size,");
  for (size_t k = 0; k < g.values.size() && value < kLargestAnswer; ++k) {
    if (std::isnan(g.values[k]))
      throw fault("NaN in subgradient[" + std::to_string(g.column(k)) + "]");
  }
  return kInfinity;
}

void report_outside(View x, const Tangents& outside, const std::string& name, std::int64_t call,
                    Context& context) {
  Cuts cuts;
  for (size_t i = 0; i < outside.values.size(); ++i) {
    const Row g = outside.subgradients[i];
    const double violation = checked_answer(outside.values[i], g, name, call);
    if (violation < 0 || std::isinf(violation)) {
      throw std::invalid_argument(name + " returned a FeasibilityCut on call " +
                                  std::to_string(call) +
                                  " whose violation is negative, or that is not finite");
    }
    cuts.add_linearization(x, violation, g).owner = kImplicit;
  }
  context.take_feasibility_cuts(cuts);
}

}  // namespace subgrad
