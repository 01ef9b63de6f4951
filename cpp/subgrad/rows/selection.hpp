// Keeps the `count` least of a stream of keys. Ties go to the lower index, so the outcome does
// not depend on the order of the stream.
#pragma once

#include "subgrad/kernels/vector.hpp"

namespace subgrad {

struct Ranked {
  double key;
  size_t index;

  bool operator<(const Ranked& other) const {
    return key < other.key || (key == other.key && index < other.index);
  }
};

// Whether keys[k] is below the one before it, and not above the one after.
inline bool is_local_minimum(View keys, size_t k) {
  return (k == 0 || !(keys[k] >= keys[k - 1])) &&
         (k + 1 == keys.size() || !(keys[k] > keys[k + 1]));
}

class alignas(64) Selection {
 public:
  explicit Selection(size_t count) : count_(count), cutoff_(count > 0 ? kInfinity : -kInfinity) {}

  // Every key that was turned away is at least this; none above it need be offered.
  double cutoff() const { return cutoff_; }

  void offer(double key, size_t index) {
    if (!(key <= cutoff_) || count_ == 0) return;
    kept_.push_back({key, index});
    if (kept_.size() >= 2 * count_ + 8) trim();
  }

  void merge(const Selection& other) {
    cutoff_ = std::min(cutoff_, other.cutoff_);
    for (const Ranked& item : other.kept_) {
      if (item.key <= cutoff_) kept_.push_back(item);
    }
  }

  // The least keys, in no order.
  std::vector<Ranked> take() {
    trim();
    return std::move(kept_);
  }

  std::vector<Ranked> take_sorted() {
    std::vector<Ranked> items = take();
    std::sort(items.begin(), items.end());
    return items;
  }

 private:
  void trim() {
    if (kept_.size() < count_ || count_ == 0) return;
    const auto last = kept_.begin() + static_cast<std::ptrdiff_t>(count_ - 1);
    std::nth_element(kept_.begin(), last, kept_.end());
    cutoff_ = last->key;
    kept_.resize(count_);
  }

  size_t count_;
  double cutoff_;
  std::vector<Ranked> kept_;
};

}  // namespace subgrad
