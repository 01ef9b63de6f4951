// Tells when a method that has no natural end has stopped gaining.
#pragma once

#include <cstdint>

#include "subgrad/kernels/vector.hpp"

namespace subgrad {

// An error must fall to this share to count as progress.
inline constexpr double kFairGain = 0.9;

class ProgressWatch {
 public:
  // Marks the step if the error has fallen by a fair share since the last mark.
  void note_error(std::int64_t step, double error) {
    if (error > 0 && error < kFairGain * marked_error_) mark(step, error);
  }
  void mark(std::int64_t step, double error) {
    marked_error_ = error > 0 ? error : kInfinity;
    marked_at_ = step;
  }
  std::int64_t marked_at() const { return marked_at_; }

 private:
  double marked_error_ = kInfinity;
  std::int64_t marked_at_ = 0;
};

}  // namespace subgrad
