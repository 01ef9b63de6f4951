// What a driver does after a step that has gained nothing. Recovery::next is the one list of
// remedies.
#pragma once

#include "subgrad/master/master.hpp"
#include "subgrad/run/run.hpp"

namespace subgrad {

// A driver's own part in the remedies. The first two return whether they have done anything.
class Recoverable {
 public:
  Recoverable() = default;
  virtual ~Recoverable() = default;
  Recoverable(const Recoverable&) = delete;
  Recoverable& operator=(const Recoverable&) = delete;

  // Gives the master something that it has left out for the sake of speed.
  virtual bool complete_master() = 0;
  virtual bool look_for_ray() = 0;
  // Whether the last refinement, if there was one, has brought the run nearer to its end.
  virtual bool has_gained() const = 0;
  // Has the master solved again from the last good point, under its options as they now are.
  virtual void refine() = 0;
};

// For one solve. All arguments must outlive it.
class Recovery {
 public:
  Recovery(Run& run, Master& master, QpOptions& options, Recoverable& driver)
      : run_(run), master_(master), options_(options), driver_(driver) {}

  // Applies the first remedy that can be. With none, the run gives up.
  void next();

 private:
  bool relax_by_rounding();
  bool turn_to_pivots();
  void refine(bool by_interior_point);

  Run& run_;
  Master& master_;
  QpOptions& options_;
  Recoverable& driver_;
  bool has_pivoted_ = false;
};

}  // namespace subgrad
