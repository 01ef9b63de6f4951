// A run's progress, thinned to a fixed size by dropping every other entry when it is full.
#pragma once

#include "subgrad/run/settings.hpp"

namespace subgrad {

class History {
 public:
  static constexpr size_t kCapacity = 256;

  void record_if_due(const std::function<Progress()>& progress) {
    if (offered_++ % stride_ != 0) return;
    entries_.push_back(progress());
    if (entries_.size() < kCapacity) return;
    for (size_t i = 0; i < kCapacity / 2; ++i) entries_[i] = entries_[2 * i];
    entries_.resize(kCapacity / 2);
    stride_ *= 2;
  }

  std::vector<Progress> close(const Progress& last) {
    if (!entries_.empty() && entries_.back().nit == last.nit) entries_.pop_back();
    entries_.push_back(last);
    return std::move(entries_);
  }

 private:
  std::vector<Progress> entries_;
  size_t offered_ = 0;
  size_t stride_ = 1;
};

}  // namespace subgrad
