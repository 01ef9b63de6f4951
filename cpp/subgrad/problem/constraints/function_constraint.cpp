#include "subgrad/problem/constraints/function_constraint.hpp"

#include "subgrad/problem/cap.hpp"

namespace subgrad {
namespace {

class FunctionConstraint final : public Constraints {
 public:
  FunctionConstraint(FunctionPtr function, double upper)
      : function_(std::move(function)), upper_(upper), cap_(Cap::of(function_, upper)) {}

  size_t size() const override { return 1; }

  Structure structure() const override {
    Structure structure = Structure::of_rows(0);
    if (upper_ < kInfinity) structure.include(function_->structure());
    if (cap_) (cap_->is_smooth ? structure.smooth_cap : structure.cap) = &*cap_;
    return structure;
  }

  Violation separate(const Query& query, Cuts& out, Context& context) override {
    if (upper_ == kInfinity) return {};
    const size_t first = out.size();
    const double limit = query.recession ? 0 : upper_;
    const double value = function_->linearize(query, out, context);
    double terms = 0;
    if (value > limit && out.size() > first) {
      const size_t highest = out.highest(first, query.x);
      terms = std::max(out.info[highest].magnitude, abs_dot(out.rows[highest], query.x));
    }
    impose(limit, first, out);
    return Violation::of(value - limit, terms, limit);
  }

  void describe(Cuts& out) const override {
    if (upper_ == kInfinity) return;
    const size_t first = out.size();
    function_->describe(out);
    impose(upper_, first, out);
  }

  bool find(const Search& search, Context& context) override {
    g_.resize(search.x.size());
    const double value = function_->evaluate(search.x, g_, context) - upper_;
    return value > 0 &&
           search.accept({.index = 0, .value = value, .g = g_, .payload = function_->payload()});
  }

 private:
  static void impose(double limit, size_t first, Cuts& cuts) {
    for (size_t i = first; i < cuts.size(); ++i) {
      RowInfo& cut = cuts.info[i];
      if (!cuts.is_tail(i)) cut.upper += limit;
      cut.given_bound = limit;
    }
  }

  FunctionPtr function_;
  double upper_;
  std::optional<Cap> cap_;
  Vector g_;
};

}  // namespace

ConstraintsPtr make_function_constraint(FunctionPtr function, double upper) {
  return std::make_shared<FunctionConstraint>(std::move(function), upper);
}

}  // namespace subgrad
