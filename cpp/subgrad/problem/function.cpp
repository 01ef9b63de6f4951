#include "subgrad/problem/function.hpp"

namespace subgrad {

double Function::linearize(const Query& query, Cuts& out, Context& context) {
  const Span g = scratch(query.x.size());
  const double value = evaluate(query.x, g, context);
  if (std::isfinite(value))
    out.add_linearization(query.x, value, {g}, terms(query.x)).payload = payload();
  return value;
}

}  // namespace subgrad
