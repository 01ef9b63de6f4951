#include "subgrad/problem/functions/scaled.hpp"

namespace subgrad {
namespace {

class Scaled final : public Function {
 public:
  Scaled(FunctionPtr function, double factor) : function_(std::move(function)), factor_(factor) {
    for (const FunctionPtr& part : function_->parts()) parts_.push_back(make_scaled(part, factor));
  }

  double evaluate(View x, Span g, Context& context) override {
    const double value = function_->evaluate(x, g, context);
    rescale(g, factor_);
    return factor_ * value;
  }

  double linearize(const Query& query, Cuts& out, Context& context) override {
    const size_t first = out.size();
    const double value = function_->linearize(query, out, context);
    scale_from(first, out);
    return factor_ * value;
  }

  void describe(Cuts& out) const override {
    const size_t first = out.size();
    function_->describe(out);
    scale_from(first, out);
  }

  void sample_rows(size_t count, Cuts& out, Context& context) const override {
    function_->sample_rows(count, out, context);
  }

  std::span<const FunctionPtr> parts() const override { return parts_; }
  PayloadPtr payload() const override { return Payload::scaled(function_->payload(), factor_); }

  Structure structure() const override {
    Structure structure = Structure::of_rows(0);
    structure.include(function_->structure());
    structure.error *= factor_;
    return structure;
  }

 private:
  void scale_from(size_t first, Cuts& out) const {
    for (size_t i = first; i < out.size(); ++i) {
      rescale(out.rows.values(i), factor_);
      RowInfo& cut = out.info[i];
      for (double* number : {&cut.lower, &cut.upper, &cut.magnitude}) *number *= factor_;
      cut.payload = Payload::scaled(cut.payload, factor_);
    }
  }

  FunctionPtr function_;
  double factor_;
  std::vector<FunctionPtr> parts_;
};

}  // namespace

FunctionPtr make_scaled(FunctionPtr function, double factor) {
  return std::make_shared<Scaled>(std::move(function), factor);
}

}  // namespace subgrad
