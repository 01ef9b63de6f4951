#include "subgrad/problem/constraints/separation.hpp"

#include "subgrad/problem/functions/oracle.hpp"

namespace subgrad {
namespace {

class Separation final : public Constraints {
 public:
  Separation(SeparationCall call, std::string name)
      : call_(std::move(call)), name_(std::move(name)) {}

  size_t size() const override { return 0; }

  Violation separate(const Query& query, Cuts& out, Context& /*context*/) override {
    Violation violation;
    visit(query.x, [&](const Member& member) {
      violation.include(Violation::of(member.value, abs_dot(member.g, query.x)));
      if (std::isfinite(member.value) && query.members > 0) {
        out.add_linearization(query.x, member.value, member.g).member = member.index;
      }
      return false;
    });
    return violation;
  }

  bool find(const Search& search, Context& /*context*/) override {
    return visit(search.x,
                 [&](const Member& member) { return member.value > 0 && search.accept(member); });
  }

 private:
  template <class Visitor>
  bool visit(View x, const Visitor& visitor) {
    found_.members.clear();
    found_.values.clear();
    found_.subgradients.clear();
    call_(x, found_);
    ++calls_;
    const auto g = [&](size_t k) {
      return View(found_.subgradients).subspan(k * x.size(), x.size());
    };
    for (size_t k = 0; k < found_.values.size(); ++k) {
      found_.values[k] = checked_answer(found_.values[k], g(k), name_, calls_);
    }
    for (size_t k = 0; k < found_.values.size(); ++k) {
      if (visitor(Member{found_.members[k], found_.values[k], g(k)})) return true;
    }
    return false;
  }

  SeparationCall call_;
  std::string name_;
  Separated found_;
  std::int64_t calls_ = 0;
};

}  // namespace

ConstraintsPtr make_separation(SeparationCall call, std::string name) {
  return std::make_shared<Separation>(std::move(call), std::move(name));
}

}  // namespace subgrad
