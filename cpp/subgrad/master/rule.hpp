// What the outer loop needs to know of a problem: what to project, and what to make of the answer.
#pragma once

#include "subgrad/master/master.hpp"

namespace subgrad {

class Rule {
 public:
  Rule() = default;
  virtual ~Rule() = default;
  Rule(const Rule&) = delete;
  Rule& operator=(const Rule&) = delete;

  virtual Master& master() = 0;
  virtual QpStatus project() = 0;
  // Each returns false if it has gained nothing, and the same projection would only come again.
  // Reads the rows or calls the oracles at the projection's point, and asks for the termination
  // check.
  virtual bool visit(QpStatus status) = 0;
  // Uses the certificate that the projection's set is empty.
  virtual bool use_emptiness() = 0;
  // Goes back to the last good point, for the interior-point method to go on from. Returns false if
  // the last time that it did brought no gain.
  virtual bool recover() = 0;
};

}  // namespace subgrad
