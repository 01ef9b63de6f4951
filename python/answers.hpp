// Reads what the caller's Python functions return. The usual answers are read here, and those with
// matrices by subgrad._input.answers. The caller holds the GIL.
#pragma once

#include "callback.hpp"

namespace subgrad::python {

// `shapes` is a list that receives the shape of the third items, or None. All must agree.
struct ThirdItems {
  Shared shapes;
  bool has_seen_none = false;  // then more answers without one need no check
};

// As an OracleCall does.
double read_oracle(py::handle answer, const std::string& name, ThirdItems& thirds, Span g,
                   PayloadPtr& payload, Tangents& outside);

void read_oracle_sum(py::handle answer, const std::string& name, ThirdItems& thirds, size_t terms,
                     size_t size, SumAnswer& out);

// Numbers the keys as they turn up, in the dict `numbers`.
void read_separation(py::handle answer, const std::string& name, const py::object& numbers,
                     size_t size, Separated& found);

}  // namespace subgrad::python
