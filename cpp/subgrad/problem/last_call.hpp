// An oracle's last call, by which a later solve sees whether its data have changed since.
#pragma once

#include <functional>
#include <string_view>

#include "subgrad/kernels/rows.hpp"
#include "subgrad/rows/context.hpp"

namespace subgrad {

class LastCall {
 public:
  // The answer is its values, and the rows of its subgradients.
  void note(View x, View values, const Rows& subgradients, const Context& context) {
    if (!context.is_repeated) return;
    note(x, values, View{}, context);
    for (size_t i = 0; i < subgradients.size(); ++i) include(subgradients[i].values);
  }

  void note(View x, View values, View subgradient, const Context& context) {
    if (!context.is_repeated) return;
    x_.assign(x.begin(), x.end());
    digest_ = 0;
    include(values);
    include(subgradient);
  }

  // Whether the answer is no longer the same. `call` is to call the oracle, and to note its answer.
  bool has_changed(const std::function<void(View, Context&)>& call) {
    if (x_.empty() || has_changed_) return has_changed_;
    Context context(1);
    context.is_repeated = true;
    const size_t before = digest_;
    call(Vector(x_), context);
    return has_changed_ = digest_ != before;
  }

 private:
  void include(View numbers) {
    const std::string_view bytes(reinterpret_cast<const char*>(numbers.data()),
                                 numbers.size_bytes());
    digest_ = 31 * digest_ + std::hash<std::string_view>{}(bytes);
  }

  Vector x_;
  size_t digest_ = 0;
  bool has_changed_ = false;
};

}  // namespace subgrad
