#include "subgrad/problem/functions/linear.hpp"

namespace subgrad {
namespace {

class Linear final : public Function {
 public:
  Linear(Vector c, double offset) : c_(std::move(c)), offset_(offset) {}

  double evaluate(View x, Span g, Context& /*context*/) override {
    assign(c_, g);
    return dot(c_, x) + offset_;
  }

  double linearize(const Query& query, Cuts& out, Context& /*context*/) override {
    const double offset = query.recession ? 0 : offset_;
    out.add({c_}, {.upper = -offset, .id = 0});
    return dot(c_, query.x) + offset;
  }

  Structure structure() const override {
    Structure structure = Structure::of_rows(0);
    structure.affine = true;
    structure.slope = c_;
    structure.offset = offset_;
    return structure;
  }

 private:
  Vector c_;
  double offset_;
};

}  // namespace

FunctionPtr make_linear(Vector c, double offset) {
  return std::make_shared<Linear>(std::move(c), offset);
}

}  // namespace subgrad
