#include "subgrad/problem/constraints/indexed_constraints.hpp"

#include <stdexcept>

#include "subgrad/problem/constraints/family.hpp"
#include "subgrad/problem/functions/oracle.hpp"
#include "subgrad/problem/last_call.hpp"

namespace subgrad {
namespace {

class IndexedConstraints final : public Family {
 public:
  IndexedConstraints(size_t size, ValuesCall values, SubgradientCall subgradient, std::string name)
      : Family(size),
        values_call_(std::move(values)),
        subgradient_call_(std::move(subgradient)),
        name_(std::move(name)) {}

  bool has_changed() override {
    return last_call_.has_changed([this](View x, Context& context) {
      Vector values(size());
      compute_values({.x = x}, values, context);
    });
  }

 private:
  void compute_values(const Query& query, Span values, Context& context) override {
    values_call_(query.x, values);
    ++calls_;
    last_call_.note(query.x, values, View{}, context);
    const auto bad = std::ranges::find_if(values, [](double value) { return std::isnan(value); });
    if (bad == values.end()) return;
    throw std::invalid_argument(name_ + " returned NaN in values[" +
                                std::to_string(bad - values.begin()) + "] on call " +
                                std::to_string(calls_));
  }

  double subgradient(const Query& query, size_t i, double value, Span g) override {
    subgradient_call_(query.x, i, g);
    if (std::isfinite(dot(g, g))) return value;
    return checked_answer(value, {g}, "member " + std::to_string(i) + " of " + name_, calls_);
  }

  LastCall last_call_;
  ValuesCall values_call_;
  SubgradientCall subgradient_call_;
  std::string name_;
  std::int64_t calls_ = 0;
};

}  // namespace

ConstraintsPtr make_indexed_constraints(size_t size, ValuesCall values, SubgradientCall subgradient,
                                        std::string name) {
  return std::make_shared<IndexedConstraints>(size, std::move(values), std::move(subgradient),
                                              std::move(name));
}

}  // namespace subgrad
