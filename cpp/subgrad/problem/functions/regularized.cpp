#include "subgrad/problem/functions/regularized.hpp"

namespace subgrad {
namespace {

class Regularized final : public Function {
 public:
  Regularized(FunctionPtr function, SimpleTerm term)
      : function_(std::move(function)), term_(term) {}

  double evaluate(View x, Span g, Context& context) override {
    const double value = function_->evaluate(x, g, context);
    term_.add_subgradient(x, g);
    return value + term_.value(x);
  }

  double linearize(const Query& query, Cuts& out, Context& context) override {
    pieces_.clear();
    const double term_value = term_.value(query.x);
    const double value = function_->linearize(query, pieces_, context) + term_value;
    term_slope_.assign(query.x.size(), 0);
    term_.add_subgradient(query.x, term_slope_);
    const RowInfo term_cut = linearization(query.x, term_value, term_slope_);
    for (size_t i = 0; i < pieces_.size(); ++i) {
      RowInfo cut = pieces_.info[i];
      if (query.keep_term || cut.lower == cut.upper) {  // the latter is a quadratic's Pd = 0
        cut.term = term_;
        out.add(pieces_.rows[i], std::move(cut));
        continue;
      }
      const Span row = out.rows.add_dense(term_slope_.size());
      assign(term_slope_, row);
      axpy(1, pieces_.rows[i], row);
      cut.upper += query.recession ? 0 : term_cut.upper;
      cut.magnitude += term_cut.magnitude;
      cut.id = kNoId;
      out.info.push_back(std::move(cut));
    }
    return value;
  }

  void sample_rows(size_t count, Cuts& out, Context& context) const override {
    function_->sample_rows(count, out, context);
  }

  PayloadPtr payload() const override { return function_->payload(); }

  Structure structure() const override {
    const Structure inner = function_->structure();
    return {.recession = inner.recession && term_.l2 == 0,
            .built_in = inner.built_in,
            .error = inner.error,
            .stored_rows = inner.stored_rows};
  }

 private:
  FunctionPtr function_;
  SimpleTerm term_;
  Cuts pieces_;
  Vector term_slope_;
};

}  // namespace

FunctionPtr make_regularized(FunctionPtr function, SimpleTerm term) {
  if (term.empty()) return function;
  return std::make_shared<Regularized>(std::move(function), term);
}

}  // namespace subgrad
