#include "subgrad/proof/certificate.hpp"

namespace subgrad {
namespace {

void add_compensated(double term, double& sum, double& excess) {
  const double corrected = term - excess;
  const double next = sum + corrected;
  excess = (next - sum) - corrected;
  sum = next;
}

}  // namespace

void Certificate::add(Row row, const Cut& cut, double weight, double own_size) {
  if (weight == 0) return;
  add_affine(row, cut.limit(weight), weight);
  if (cut.payload) payloads.push_back({cut.owner, cut.payload, weight});
  if (cut.shape == Shape::kPriced) {
    const double paid = cut.prices.compliance * weight * weight / 2;
    add_compensated(-paid, constant, constant_excess);
    constant_size += paid;
  }
  if (cut.shape == Shape::kConeTail || cut.shape == Shape::kPriced) return;
  if (cut.owner == kObjective) objective_weight += weight;
  if (cut.owner < 0) return;
  multipliers.push_back({cut.owner, cut.member, weight});
  tolerance_size += std::abs(weight) * cut.tolerance_scale(row, weight, own_size);
}

void Certificate::add_affine(Row row, double limit, double weight) {
  for (size_t k = 0; k < row.values.size(); ++k) {
    const size_t j = row.column(k);
    if (j >= slope.size()) continue;
    add_compensated(weight * row.values[k], slope[j], slope_excess[j]);
    slope_size[j] += std::abs(weight * row.values[k]);
  }
  add_compensated(-weight * limit, constant, constant_excess);
  constant_size += std::abs(weight * limit);
}

void Certificate::add_noise(Row row, double uncertainty) {
  for (size_t k = 0; k < row.values.size(); ++k)
    slope_noise[row.column(k)] += uncertainty * std::abs(row.values[k]);
}

CertificatePtr certificate_of(size_t size, Row row, const Cut& cut, double weight) {
  auto certificate = std::make_shared<Certificate>(size);
  certificate->add(row, cut, weight);
  return certificate;
}

}  // namespace subgrad
