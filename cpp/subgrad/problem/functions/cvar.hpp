// The conditional value at risk: the weighted mean of the largest residuals.
#pragma once

#include <optional>

#include "subgrad/problem/functions/loss.hpp"

namespace subgrad {

// The mean over the largest share 1 - alpha of the weight.
FunctionPtr make_cvar(LossRowsPtr rows, double alpha, double factor = 1);

// The value, from a complete aggregate of the query, if the tail ends among the near rows.
// `in_tail`, if given, then has the weight that each near row has in the tail.
std::optional<double> cvar_of(const Loss& loss, const AggregateQuery& query,
                              const Aggregate& aggregate, Span in_tail = {});

// The value at risk of the sample's rows, at the query's point.
double end_of_tail(const Loss& loss, const Aggregate& sample, const AggregateQuery& query);

}  // namespace subgrad
