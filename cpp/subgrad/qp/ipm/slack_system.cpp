#include "subgrad/qp/ipm/slack_system.hpp"

#include <map>

#include "subgrad/kernels/gram.hpp"

namespace subgrad {
namespace {

class SlackSystem final : public KktSystem {
 public:
  SlackSystem(const Program& program, std::vector<Slack> slacks)
      : slacks_(std::move(slacks)),
        size_(program.variables() - slacks_.size()),
        inner_(program.without_rows()),
        shares_(slacks_.size()) {
    for (Vector* part : {&inner_.lower, &inner_.upper, &inner_.cost, &inner_.diagonal})
      part->resize(size_);
    for (const Slack& slack : slacks_) slopes_.try_emplace(slack.cap);
    inner_.info = program.info;
    inner_.cones = program.cones;
    for (size_t i = 0; i < program.rows.size(); ++i) add_without_slacks(program.rows[i], i);
    system_ = make_dense_system(inner_);
  }

  Cost cost() const override { return system_->cost(); }

  bool factor(const KktDiagonal& kkt, Context& context) override {
    kkt_ = kkt;
    kkt_.curvature.resize(size_);
    for (const auto& [cap, slope] : slopes_) assign(slope, inner_.rows.values(cap));
    for (size_t k = 0; k < slacks_.size(); ++k) {
      const auto [row, cap, price] = slacks_[k];
      const double c = kkt.curvature[size_ + k];
      const double d = kkt.inverse_curvature[row];
      shares_[k] = price / (1 + c * d);
      kkt_.inverse_curvature[row] += 1 / c;
      kkt_.inverse_curvature[cap] += shares_[k] * price * d;
      axpy(shares_[k], inner_.rows[row], inner_.rows.values(cap));
    }
    return system_->factor(kkt_, context);
  }

  void solve(const KktDiagonal& kkt, Span f, Span h) override {
    const Span dz = f.first(size_);
    const Span de = f.subspan(size_);
    for (size_t k = 0; k < slacks_.size(); ++k) {
      const auto [row, cap, price] = slacks_[k];
      const double left = h[row] - kkt.inverse_curvature[row] * de[k];
      h[cap] += shares_[k] * left;
      h[row] += de[k] / kkt.curvature[size_ + k];
      de[k] = left;
    }
    system_->solve(kkt_, dz, h);
    products_.resize(h.size());
    inner_.rows.multiply(0, dz, products_);
    for (size_t k = 0; k < slacks_.size(); ++k) {
      const auto [row, cap, price] = slacks_[k];
      de[k] = shares_[k] * ((products_[row] - de[k]) / price - kkt.inverse_curvature[row] * h[cap]);
      h[row] += shares_[k] * h[cap];
    }
  }

 private:
  void add_without_slacks(Row row, size_t i) {
    while (!row.values.empty() && row.column(row.values.size() - 1) >= size_)
      row.values = row.values.first(row.values.size() - 1);
    const auto cap = slopes_.find(i);
    if (cap == slopes_.end() && !Gram::is_dense(row.values.size(), size_))
      return inner_.rows.add(row);
    const Span dense = inner_.rows.add_dense(size_);
    axpy(1, row, dense);
    if (cap != slopes_.end()) cap->second.assign(dense.begin(), dense.end());
  }

  std::vector<Slack> slacks_;
  size_t size_;  // without them
  Program inner_;
  std::map<size_t, Vector> slopes_;  // of the caps' rows, as the program has them
  std::unique_ptr<KktSystem> system_;
  KktDiagonal kkt_;
  Vector shares_;
  Vector products_;
};

}  // namespace

std::unique_ptr<KktSystem> make_slack_system(const Program& program, std::vector<Slack> slacks) {
  return std::make_unique<SlackSystem>(program, std::move(slacks));
}

}  // namespace subgrad
