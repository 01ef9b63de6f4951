// A stretch of constant steps from a given point, as restarts ask it of one of the paper's methods.
#pragma once

#include "subgrad/paper/window.hpp"

namespace subgrad {

class Epoch {
 public:
  Epoch() = default;
  virtual ~Epoch() = default;
  Epoch(const Epoch&) = delete;
  Epoch& operator=(const Epoch&) = delete;

  virtual const Point& start() const = 0;
  virtual double h() const = 0;
  // The run's count of steps at which it is over.
  virtual std::int64_t end() const = 0;
  // Each step shows it the cut that it was taken on.
  virtual void note_cut(Row row, const RowInfo& cut) = 0;
  // With its sums (6.11) and its last iterate, unless the run has ended.
  virtual void close(const Window& sums, const Point& x) = 0;
  // Whether the earlier epochs have a result, for a run that ends in this one.
  virtual bool has_result() const = 0;
};

}  // namespace subgrad
