#include "subgrad/problem/constraints/separation.hpp"

#include "subgrad/problem/last_call.hpp"

namespace subgrad {
namespace {

class Separation final : public Constraints {
 public:
  Separation(SeparationCall call, std::string name)
      : call_(std::move(call)), name_(std::move(name)) {}

  size_t size() const override { return 0; }

  Structure structure() const override { return {.has_any_cuts = true}; }

  Violation separate(const Query& query, Cuts& out, Context& context) override {
    call(query.x);
    Violation violation;
    for (size_t k = 0; k < found_.values.size(); ++k) {
      const double value = found_.values[k];
      const Row g = found_.subgradients[k];
      violation.include(Violation::of(value, abs_dot(g, query.x)));
      if (std::isfinite(value) && query.members > 0)
        out.add_linearization(query.x, value, g).member = found_.members[k];
    }
    violation.is_unconfirmed = violation.absolute > 0;
    (violation.is_unconfirmed ? last_outside_ : last_inside_)
        .note(query.x, found_.values, found_.subgradients, context);
    return violation;
  }

  bool find(const Search& search, Context& /*context*/) override {
    call(search.x);
    for (size_t k = 0; k < found_.values.size(); ++k) {
      if (found_.values[k] <= 0) continue;
      g_.assign(search.x.size(), 0);
      axpy(1, found_.subgradients[k], g_);
      if (search.accept({found_.members[k], found_.values[k], g_})) return true;
    }
    return false;
  }

  // A set that has grown gives no cut at the last point either, so the last that had one is tried
  // too.
  bool has_changed() override {
    const auto has_changed = [this](LastCall& last) {
      return last.has_changed([&](View x, Context& context) {
        call(x);
        last.note(x, found_.values, found_.subgradients, context);
      });
    };
    return has_changed(last_inside_) || has_changed(last_outside_);
  }

 private:
  void call(View x) {
    found_.members.clear();
    found_.clear();
    call_(x, found_);
    ++calls_;
    for (size_t k = 0; k < found_.values.size(); ++k)
      found_.values[k] = checked_answer(found_.values[k], found_.subgradients[k], name_, calls_);
  }

  LastCall last_inside_;
  LastCall last_outside_;
  SeparationCall call_;
  std::string name_;
  Separated found_;
  Vector g_;
  std::int64_t calls_ = 0;
};

}  // namespace

ConstraintsPtr make_separation(SeparationCall call, std::string name) {
  return std::make_shared<Separation>(std::move(call), std::move(name));
}

}  // namespace subgrad
