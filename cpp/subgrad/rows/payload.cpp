#include "subgrad/rows/payload.hpp"

namespace subgrad {

void LossPart::add(double weight, const LossPart& other) {
  for (const auto& [own, duals] : other.terms) terms.push_back({weight * own, duals});
  written.resize(std::max(written.size(), other.written.size()));
  axpy(weight, other.written, written);
}

void LossPart::write_out(const LossData& data, Context& context) {
  if (terms.empty()) return;
  Vector sum = written;  // so that a pass which is interrupted changes nothing
  sum.resize(data.a.rows);
  add_duals(data, terms, sum, context);
  written = std::move(sum);
  terms.clear();
}

PayloadPtr Payload::of_vector(View values, size_t offset, size_t size) {
  auto payload = std::make_shared<Payload>();
  payload->size = size;
  for (size_t k = 0; k < values.size(); ++k) {
    if (values[k] != 0) payload->entries.emplace_back(offset + k, values[k]);
  }
  return payload;
}

PayloadPtr Payload::scaled(const PayloadPtr& payload, double factor) {
  if (!payload || payload->losses.empty()) return payload;
  auto result = std::make_shared<Payload>(Payload{payload->size, payload->entries});
  for (const auto& [data, part] : payload->losses) result->losses[data].add(factor, part);
  return result;
}

PayloadPtr Payload::moved(const PayloadPtr& payload, std::span<const size_t> places, size_t terms) {
  if (!payload || (terms == 1 && places.size() == 1)) return payload;
  auto result = std::make_shared<Payload>(*payload);
  result->size = payload->size / places.size() * terms;
  for (auto& [j, value] : result->entries)
    j = j / places.size() * terms + places[j % places.size()];
  return result;
}

void PayloadMixer::add(size_t k, const PayloadPtr& payload) {
  if (!payload) return;
  if (!mixed_) mixed_ = std::make_shared<Payload>();
  mixed_->size = std::max(mixed_->size, payload->size * terms_);
  for (const auto& [j, value] : payload->entries)
    mixed_->entries.emplace_back(j * terms_ + k, value);
  for (const auto& [data, part] : payload->losses) mixed_->losses[data].add(1, part);
}

void PayloadSum::add(double weight, const PayloadPtr& payload) {
  if (!payload) return;
  entries.resize(std::max(entries.size(), payload->size));
  for (const auto& [j, value] : payload->entries) entries[j] += weight * value;
  for (const auto& [data, part] : payload->losses) losses[data].add(weight, part);
}

void PayloadSum::compact(Context& context) {
  constexpr size_t kMostTerms = 64;  // then the pass is a small share of those that made the cuts
  for (auto& [data, part] : losses) {
    if (part.terms.size() >= kMostTerms) part.write_out(*data, context);
  }
}

PayloadPtr PayloadSum::payload(double factor) const {
  if (entries.empty() && losses.empty()) return nullptr;
  auto result = std::make_shared<Payload>(*Payload::of_vector(entries, 0, entries.size()));
  for (auto& entry : result->entries) entry.second *= factor;
  for (const auto& [data, part] : losses) result->losses[data].add(factor, part);
  return result;
}

}  // namespace subgrad
