#include "subgrad/master/pool.hpp"

#include "subgrad/kernels/memory.hpp"
#include "subgrad/master/tuning.hpp"
#include "subgrad/rows/query.hpp"
#include "subgrad/rows/selection.hpp"
#include "subgrad/rows/working_set.hpp"

namespace subgrad {
namespace {

// More would make the master dearer than the pass that it saves.
constexpr double kMostRowsPerPass = 20000;
// The pool's capacity, in passes: a row that has been idle for longer rarely comes back.
constexpr size_t kPassesKept = 8;
// Steps of the master, which is some dozens of solves.
constexpr size_t kStepsRemembered = 256;
// A few times the n + 1 cuts that a certificate needs, within 16 MB.
constexpr size_t most_linearizations(size_t n, size_t length) {
  return std::clamp<size_t>((size_t{1} << 21U) / length, 24, 4 * n + 200);
}
// Fewer cuts of one function are not worth aggregating.
constexpr size_t kLeastMerged = 4;

}  // namespace

size_t rows_per_pass(size_t variables, size_t stored_rows) {
  const double clarkson =
      std::sqrt(static_cast<double>(variables) * static_cast<double>(stored_rows));
  return std::max(2 * tuning::least_sample(variables) - tuning::least_sample(0),
                  static_cast<size_t>(std::min(clarkson, kMostRowsPerPass)));
}

Pool::Kind Pool::kind_of(const RowInfo& cut) {
  if (!cut.is_linear()) return Kind::kPermanent;
  if (cut.id == kNoId) return cut.owner == kObjective ? Kind::kObjectiveCut : Kind::kConstraintCut;
  return cut.owner >= kObjective ? Kind::kStored : Kind::kPermanent;
}

size_t Pool::capacity(Kind kind) const {
  if (kind == Kind::kStored) return kPassesKept * rows_per_pass(variables_, kAll);
  const size_t n = variables_ + terms_;
  if (kind == Kind::kConstraintCut)
    return most_linearizations(n, 1 + load(kind).entries / (1 + load(kind).rows));
  const size_t terms = std::max<size_t>(terms_, 1);
  const size_t most = std::max(most_linearizations(n, n), kLeastMerged * terms);
  return std::min(most, std::min(bundle_size_, most) * terms);
}

void Pool::admit(const std::function<void(Cuts&)>& append, const std::function<void()>& poll) {
  const size_t before = cuts_.size();
  append(cuts_);
  std::vector<bool> wanted(cuts_.size(), true);
  reserve_batch(last_used_, cuts_.size() - before);
  for (size_t i = before; i < cuts_.size(); ++i) {
    if (i % 4096 == 4095) poll();
    const RowInfo& cut = cuts_.info[i];
    wanted[i] = cut.id == kNoId || !cut.is_linear() || ids_[cut.group()].insert(cut.id);
    if (!wanted[i]) continue;
    last_used_.push_back(clock_);
    was_active_.push_back(false);
    ++load(kind_of(cut)).rows;
    load(kind_of(cut)).entries += cuts_.rows[i].values.size();
  }
  if (last_used_.size() < cuts_.size()) cuts_.keep(wanted);
}

void Pool::edit(const std::function<void(RowInfo&)>& change) {
  for (RowInfo& row : cuts_.info) {
    if (row.role == Role::kRow) change(row);
  }
}

void Pool::note_use(View duals) {
  ++clock_;
  for (size_t i = 0; i < duals.size(); ++i) {
    if (duals[i] == 0) continue;
    last_used_[i] = clock_;
    was_active_[i] = true;
  }
}

bool Pool::is_spare(size_t i) const {
  return (!was_active_[i] || clock_ - last_used_[i] > kStepsRemembered) &&
         kind_of(cuts_.info[i]) == Kind::kStored;
}

bool Pool::is_overfull() const {
  return std::ranges::any_of(kDroppable,
                             [&](Kind kind) { return load(kind).rows > capacity(kind); });
}

std::vector<bool> Pool::choose_survivors(View duals, View lengths, Cuts& merged,
                                         Context& context) const {
  std::vector<bool> wanted(cuts_.size(), true);
  for (const Kind kind : kDroppable) {
    if (load(kind).rows <= capacity(kind)) continue;
    // A cut is as far off as its last dual is long ago.
    Vector ages(cuts_.size(), kActive);
    size_t active = load(kind).rows;
    for (size_t i = 0; i < ages.size(); ++i) {
      if (kind_of(cuts_.info[i]) != kind || duals[i] != 0 || last_used_[i] == clock_) continue;
      ages[i] = static_cast<double>(clock_ - last_used_[i]);
      --active;
    }
    const size_t room = capacity(kind) * 3 / 4;
    const std::vector<bool> held = rows_to_hold(ages, room - std::min(room, active));
    for (size_t i = 0; i < held.size(); ++i) wanted[i] = wanted[i] && held[i];
    if (kind != Kind::kStored && active > capacity(kind))
      merge_light_cuts(kind, duals, lengths, wanted, merged, context);
  }
  return wanted;
}

// A weighted mean of one function's cuts is a cut of it, and carries the same projection.
void Pool::merge_light_cuts(Kind kind, View duals, View lengths, std::vector<bool>& wanted,
                            Cuts& merged, Context& context) const {
  std::map<std::pair<Owner, std::int64_t>, std::vector<Ranked>> groups;
  for (size_t i = 0; i < cuts_.size(); ++i) {
    const RowInfo& cut = cuts_.info[i];
    if (kind_of(cut) == kind && duals[i] > 0)
      groups[{cut.owner, cut.member}].push_back({duals[i] * lengths[i], i});
  }
  for (auto& [source, members] : groups) {
    if (members.size() < kLeastMerged) continue;
    std::sort(members.begin(), members.end());
    members.resize(members.size() / 2);
    double total = 0;
    for (const Ranked& member : members) total += duals[member.index];
    RowInfo mean{.upper = 0,
                 .owner = source.first,
                 .is_aggregate = true,
                 .member = source.second,
                 .given_bound = cuts_.info[members[0].index].given_bound};
    Vector row(variables_);
    PayloadSum payloads;
    for (const Ranked& member : members) {
      const RowInfo& cut = cuts_.info[member.index];
      const double share = duals[member.index] / total;
      axpy(share, cuts_.rows[member.index], row);
      mean.upper += share * cut.upper;
      mean.magnitude += share * cut.magnitude;
      payloads.add(share, cut.payload);
      wanted[member.index] = false;
    }
    mean.upper += 4 * kEpsilon * mean.magnitude;
    payloads.compact(context);
    mean.payload = payloads.payload(1);
    merged.add({row}, std::move(mean));
  }
}

void Pool::keep(const std::vector<bool>& wanted) {
  for (size_t i = 0; i < wanted.size(); ++i) {
    if (wanted[i]) continue;
    const RowInfo& cut = cuts_.info[i];
    if (cut.is_linear() && cut.id != kNoId) ids_[cut.group()].erase(cut.id);
    --load(kind_of(cut)).rows;
    load(kind_of(cut)).entries -= cuts_.rows[i].values.size();
  }
  cuts_.keep(wanted);
  keep_items(last_used_, wanted);
  keep_items(was_active_, wanted);
}

}  // namespace subgrad
