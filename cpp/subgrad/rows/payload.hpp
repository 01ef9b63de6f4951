// Data that travels with a cut and is averaged under the duals: an oracle's subproblem solution or
// a cone's direction, and the duals that the cut has on the rows of each loss.
#pragma once

#include <map>
#include <memory>

#include "subgrad/rows/loss_duals.hpp"

namespace subgrad {

struct Payload;
using PayloadPtr = std::shared_ptr<const Payload>;

// The duals of one loss: a weighted sum, of which a part may have been written out row by row.
struct LossPart {
  std::vector<WeightedDuals> terms{};
  Vector written{};

  void add(double weight, const LossPart& other);
  // Leaves no terms. That takes a pass.
  void write_out(const LossData& data, Context& context);
};

struct Payload {
  // A vector, stored sparsely as both kinds tend to be.
  size_t size = 0;
  std::vector<std::pair<size_t, double>> entries{};
  std::map<const LossData*, LossPart> losses{};

  // A vector of `size` entries that is zero but for `values`, which begin at `offset`.
  static PayloadPtr of_vector(View values, size_t offset, size_t size);
  // That of the cut of factor * f. Only the duals grow with the factor.
  static PayloadPtr scaled(const PayloadPtr& payload, double factor);
  // For an interleaved payload whose term k is to be term places[k] of `terms`.
  static PayloadPtr moved(const PayloadPtr& payload, std::span<const size_t> places, size_t terms);
};

// Interleaves the payloads of a sum's terms: entry j of term k goes to j * terms + k.
class PayloadMixer {
 public:
  explicit PayloadMixer(size_t terms) : terms_(terms) {}
  void add(size_t k, const PayloadPtr& payload);
  PayloadPtr take() { return std::move(mixed_); }

 private:
  size_t terms_;
  std::shared_ptr<Payload> mixed_;
};

// A weighted sum of payloads.
struct PayloadSum {
  Vector entries;
  std::map<const LossData*, LossPart> losses;

  void add(double weight, const PayloadPtr& payload);
  // Keeps the memory from growing with the number of payloads.
  void compact(Context& context);
  // The sum times a factor; null if it is empty.
  PayloadPtr payload(double factor) const;
};

}  // namespace subgrad
