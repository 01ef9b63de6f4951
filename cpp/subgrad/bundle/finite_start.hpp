// The bundle method's first phase, for a start outside an oracle's domain.
#pragma once

#include "subgrad/bundle/cutting_plane_model.hpp"

namespace subgrad {

// Projects x onto the feasibility cuts until all functions are finite there, unless the run ends
// first. Throws InfiniteStart if an oracle is infinite and no cut shows a way in.
std::optional<Trial> finite_start(Run& run, CuttingPlaneModel& model, Vector x,
                                  const std::function<Trial(View)>& evaluate);

}  // namespace subgrad
