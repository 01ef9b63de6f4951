#include "subgrad/presolve/kept_cones.hpp"

#include "subgrad/problem/constraints/cone_constraints.hpp"
#include "subgrad/problem/constraints/nonsymmetric_constraints.hpp"

namespace subgrad {

KeptCones::KeptCones(const FlatProgram& program, std::span<const size_t> places, size_t size)
    : program_(program),
      places_(places),
      heads_(size, false),
      tails_(size, false),
      rows_(size, false) {}

void KeptCones::add(const Block& cone) {
  const auto* power = cone.kind.as<PowerCone>();
  if (!power && !cone.kind.as<ExponentialCone>()) return add_second_order(cone);
  for (size_t i = cone.first; i < cone.end(); ++i) {
    rows_.add(1, program_.rows[i], places_);
    limits_.push_back(program_.info[i].upper);
  }
  alphas_.push_back(power ? power->alpha() : 0);
  nonsymmetric_.push_back(cone);
}

// The block finds a rotated cone again in the half sum and the half difference of its heads.
void KeptCones::add_second_order(const Block& cone) {
  const auto add_tail = [&](Row entries, double target) {
    tails_.add(1, entries, places_);
    tail_targets_.push_back(target);
  };
  const size_t p = cone.first;
  const size_t q = cone.heads().end() - 1;
  Rows halves;
  halves.add_sum(0.5, program_.rows[p], 0.5, program_.rows[q]);
  halves.add_sum(0.5, program_.rows[p], -0.5, program_.rows[q]);
  heads_.add(-1, halves[0], places_);
  head_limits_.push_back((program_.info[p].upper + program_.info[q].upper) / 2);
  if (q > p) add_tail(halves[1], (program_.info[p].upper - program_.info[q].upper) / 2);
  for (size_t i = cone.tail().first; i < cone.end(); ++i)
    add_tail(program_.rows[i], program_.info[i].upper);
  second_order_.push_back(cone);
  starts_.push_back(std::ssize(tail_targets_));
}

void KeptCones::append_blocks(Problem& problem) {
  const auto append = [&](ConstraintsPtr block) {
    problem.constraints.push_back(std::move(block));
    return static_cast<Owner>(problem.constraints.size() - 1);
  };
  if (!second_order_.empty())
    second_order_block_ = append(make_cone_constraints({.starts = starts_,
                                                        .a = tails_.view(),
                                                        .b = tail_targets_,
                                                        .c = heads_.view(),
                                                        .d = {head_limits_.data()}}));
  if (!nonsymmetric_.empty())
    nonsymmetric_block_ = append(make_nonsymmetric_constraints(rows_.view(), limits_, alphas_));
}

void KeptCones::restore_multipliers(const Result& result, Span multipliers) const {
  const auto payload_of = [&](Owner block) {
    return result.payloads.contains(block) ? View(result.payloads.at(block)) : View();
  };
  for (const auto [block, member, weight] : result.multipliers) {
    if (block == second_order_block_) multipliers[second_order_[member].first] += weight;
  }
  View duals = payload_of(second_order_block_);
  for (size_t c = 0; c < second_order_.size() && !duals.empty(); ++c) {
    const Block cone = second_order_[c];
    assign(duals.first(starts_[c + 1]).last(cone.tail().size), cone.tail().of(multipliers));
    if (cone.kind.as<RotatedCone>())
      assign(duals.subspan(tail_targets_.size() + 2 * c, 2), cone.of(multipliers));
  }
  duals = payload_of(nonsymmetric_block_);
  for (size_t c = 0; c < nonsymmetric_.size() && !duals.empty(); ++c)
    assign(duals.subspan(3 * c, 3), nonsymmetric_[c].of(multipliers));
}

}  // namespace subgrad
