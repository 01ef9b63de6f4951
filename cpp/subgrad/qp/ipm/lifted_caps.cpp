#include "subgrad/qp/ipm/lifted_caps.hpp"

namespace subgrad {
namespace {

void push_entries(double factor, Row row, Rows& out) {
  for (size_t k = 0; k < row.values.size(); ++k) {
    if (row.values[k] != 0) out.push(row.column(k), factor * row.values[k]);
  }
}

void close_row(RowInfo info, Program& out) {
  out.rows.close();
  out.info.push_back(std::move(info));
}

}  // namespace

LiftedCaps::LiftedCaps(Program& program)
    : sources_(program.rows.size()), suits_dense_system_(program.has_dense_rows()) {
  Program lifted = program.without_rows();
  lifted.reserve_more(program.rows.size(), program.rows.mean_length() + 1);
  std::map<Owner, std::vector<size_t>> losses;
  for (size_t i = 0; i < sources_.size(); ++i) {
    const RowInfo& row = program.info[i];
    if (row.is_capped()) losses[row.owner].push_back(i);
    if (row.is_capped() || row.is_cap() || program.is_tail(i)) continue;
    const Block block = program.block_of(i);
    for (size_t k = 0; k < block.size; ++k) sources_[i + k] = {lifted.rows.size() + k, 1};
    lifted.append(program, block);
  }
  for (size_t i = 0; i < sources_.size(); ++i) {
    if (program.info[i].is_cap()) lift_cap(program, i, losses[program.info[i].owner], lifted);
  }
  program = std::move(lifted);
}

void LiftedCaps::lift_cap(const Program& given, size_t head, const std::vector<size_t>& losses,
                          Program& out) {
  CapRow cap{.slope = Vector(given.variables()), .upper = given.info[head].upper};
  axpy(1, given.rows[head], cap.slope);
  std::vector<size_t> curved;
  const size_t first_slack = slacks_.size();
  for (const size_t i : losses) {
    if (given.info[i].dual_bounds.inverse_curvature > 0) {
      curved.push_back(i);
    } else {
      lift_kink(given, i, cap, out);
    }
  }
  if (!curved.empty()) lift_squares(given, curved, cap, out);

  sources_[head] = {out.rows.size(), 1};
  for (const size_t i : losses) sources_[i].cap = out.rows.size();
  for (Slack& slack : std::span(slacks_).subspan(first_slack)) slack.cap = out.rows.size();
  push_entries(1, {cap.slope}, out.rows);
  for (const auto& [j, entry] : cap.added) out.rows.push(j, entry);
  close_row({.upper = cap.upper}, out);
}

void LiftedCaps::lift_kink(const Program& given, size_t i, CapRow& cap, Program& out) {
  const RowInfo& row = given.info[i];
  const double lowest = sources_[i].base = row.dual_bounds.lowest;
  if (lowest != 0) axpy(lowest, given.rows[i], cap.slope);
  cap.upper += lowest * row.upper;
  if (row.dual_bounds.fixed()) return;
  sources_[i].place = out.rows.size();
  sources_[i].factor = 1;
  const size_t excess = out.add_variable(0);
  slacks_.push_back({out.rows.size(), 0, row.dual_bounds.highest - lowest});
  cap.added.emplace_back(excess, slacks_.back().price);
  push_entries(1, given.rows[i], out.rows);
  out.rows.push(excess, -1);
  close_row({.upper = row.upper}, out);
}

// |(v - s, tails)| <= v + s says that |tails|^2 <= 4 s v. It loses no digits if v ends near s.
void LiftedCaps::lift_squares(const Program& given, const std::vector<size_t>& rows, CapRow& cap,
                              Program& out) {
  suits_dense_system_ = false;
  double stiffest = kInfinity;
  double at_origin = 0;
  for (const size_t i : rows) {
    stiffest = std::min(stiffest, given.info[i].dual_bounds.inverse_curvature);
    at_origin += given.info[i].dual_bounds.value(-given.info[i].upper);
  }
  const double typical = cap.upper > 0 ? cap.upper : at_origin;
  const double s = typical > 0 ? std::sqrt(typical * stiffest / 2) : stiffest;

  const size_t first = out.rows.size();
  const size_t v = out.add_variable(-kInfinity);
  cap.added.emplace_back(v, 2 * s / stiffest);
  out.rows.push(v, -1);
  close_row({.upper = s}, out);
  out.rows.push(v, 1);
  close_row({.lower = s, .upper = s}, out);
  for (const size_t i : rows) {
    const auto [lowest, highest, inverse_curvature] = given.info[i].dual_bounds;
    const double factor = std::sqrt(stiffest / inverse_curvature);
    sources_[i] = {out.rows.size(), factor};
    push_entries(factor, given.rows[i], out.rows);
    for (const auto& [sign, price] : {std::pair(-1, highest), std::pair(1, -lowest)}) {
      if (std::isinf(price)) continue;
      cap.added.emplace_back(out.add_variable(0), price / factor);
      out.rows.push(cap.added.back().first, sign);
    }
    const double target = factor * given.info[i].upper;
    close_row({.lower = target, .upper = target}, out);
  }
  out.close_cone(first);
}

std::unique_ptr<KktSystem> LiftedCaps::dense_system(const Program& lifted) const {
  return suits_dense_system_ ? make_slack_system(lifted, slacks_) : nullptr;
}

Vector LiftedCaps::restore_duals(View lifted) const {
  Vector duals;
  for (size_t i = 0; i < sources_.size() && !lifted.empty(); ++i) {
    const auto [place, factor, cap, base] = sources_[i];
    duals.push_back(factor * lifted[place] + base * lifted[cap]);
  }
  return duals;
}

}  // namespace subgrad
