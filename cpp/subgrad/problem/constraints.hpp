// A block of constraints. An instance serves one solve at a time, and may keep scratch space.
#pragma once

#include <stdexcept>

#include "subgrad/problem/function.hpp"
#include "subgrad/problem/search.hpp"

namespace subgrad {

class Constraints {
 public:
  Constraints() = default;
  virtual ~Constraints() = default;
  Constraints(const Constraints&) = delete;
  Constraints& operator=(const Constraints&) = delete;

  // The number of multipliers; 0 where members are numbered as they turn up.
  virtual size_t size() const = 0;

  // Returns the worst violation at x, and appends the cuts that the query asks for.
  virtual Violation separate(const Query& query, Cuts& out, Context& context) = 0;

  // Offers violated members until one is accepted, and returns whether one was. A member of
  // infinite value comes with no subgradient. A method searches stored rows itself.
  virtual bool find(const Search& /*search*/, Context& /*context*/) {
    throw std::invalid_argument("this method needs the rows in memory or on disk");
  }

  // As Function::describe.
  virtual void describe(Cuts& /*out*/) const {}
  // Whether `separate` at x is cheap, as it reads few rows or none.
  virtual bool is_screened(View /*x*/) { return false; }
  // Takes over what the block before it has learnt, as far as that holds for this one.
  virtual void inherit(const Constraints& /*last*/) {}
  // The same constraints for a solve on another thread, with which this can share passes; or null.
  virtual std::shared_ptr<Constraints> twin() const { return nullptr; }

  virtual Structure structure() const { return {}; }

  // As Function::has_changed.
  virtual bool has_changed() { return false; }
};

using ConstraintsPtr = std::shared_ptr<Constraints>;

}  // namespace subgrad
