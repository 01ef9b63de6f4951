#include "subgrad/generation/row_reader.hpp"

#include <bitset>
#include <utility>

#include "subgrad/master/tuning.hpp"
#include "subgrad/qp/tuning.hpp"
#include "subgrad/rows/row_scan.hpp"

namespace subgrad {
namespace {

// All samples together then cost a fifteenth of a pass.
constexpr double kSampleGrowth = 16;
// At a rough point, only the few nearest rows are likely to matter at the end.
constexpr size_t kRoughRowsPerVariable = 4;
// The mean length of the runs of neighbours that show a grid. By chance they have one or two rows.
constexpr size_t kLeastRun = 8;
// Rows that are this many times fewer than the pool's add little to the cost of a solve.
constexpr size_t kFewBesidePool = 4;

// Caps go with the losses, and a separation oracle is called apart.
bool is_read(const Constraints& block) {
  const Structure structure = block.structure();
  return !structure.cap && !structure.has_any_cuts;
}

// Whether the nearest rows of a sample, which are the cuts from `first` on, may leave out variables
// or a long stretch of a block. Only a linear constraint's member is its place in the data.
bool may_have_hole(const Problem& problem, const Cuts& cuts, size_t first, const Query& query) {
  // Some hundreds of rows in no order leave none of so many stretches empty.
  using Stretches = std::bitset<16>;
  std::vector<Stretches> seen(problem.constraints.size());
  for (size_t i = first; i < cuts.size(); ++i) {
    const RowInfo& row = cuts.info[i];
    if (cuts.rows[i].columns || row.role != Role::kRow) return true;
    Stretches& stretches = seen[row.owner];
    stretches.set(static_cast<size_t>(row.member) * stretches.size() /
                  problem.constraints[row.owner]->size());
  }
  for (size_t block = 0; block < seen.size(); ++block) {
    const double sampled = query.fraction * static_cast<double>(problem.constraints[block]->size());
    if (sampled > static_cast<double>(query.rows) && !seen[block].all()) return true;
  }
  return false;
}

// Whether nearly all the cuts from `first` on come in runs of neighbours, as on a fine grid. The
// pieces of a maximum have every second id.
bool are_neighbours(const Cuts& cuts, size_t first) {
  std::vector<std::pair<RowInfo::Group, std::int64_t>> places;
  for (const RowInfo& row : std::span(cuts.info).subspan(first))
    places.emplace_back(row.group(), row.id);
  std::ranges::sort(places);
  size_t runs = 1;
  for (size_t k = 1; k < places.size(); ++k)
    runs += places[k].first != places[k - 1].first || places[k].second > places[k - 1].second + 2;
  return kLeastRun * runs < places.size();
}

}  // namespace

RowReader::RowReader(Run& run, Master& master)
    : master_(master), is_warm_(run.settings().warm_start), g_(run.problem().size()) {
  begin(run);
}

void RowReader::begin(const Run& run) {
  Structure all = Structure::of_rows(0);
  for (const ConstraintsPtr& block : run.problem().constraints) {
    if (is_read(*block)) all.include(block->structure());
  }
  for (const FunctionPtr& term : master_.objective().terms) {
    if (!term->structure().loss) all.include(term->structure());
  }
  stored_rows_ = all.stored_rows - std::min(all.stored_rows, all.described_rows);
  const auto least = static_cast<double>(tuning::least_sample(g_.size()));
  fraction_ = 1;
  while (fraction_ * static_cast<double>(stored_rows_) >= kSampleGrowth * least) {
    fraction_ /= kSampleGrowth;
  }
}

void RowReader::resume(const Run& run) {
  begin(run);
  is_warm_ = true;
  is_by_variable_ = false;
}

void RowReader::read_active(Run& run) {
  const std::vector<ConstraintsPtr>& blocks = run.problem().constraints;
  const auto append = [&](Cuts& out) {
    for (const auto& [block, member, dual] : run.settings().warm_duals) {
      const StoredRows* rows =
          std::cmp_less(block, blocks.size()) ? blocks[block]->structure().rows : nullptr;
      if (!rows || std::cmp_greater_equal(member, rows->a.rows)) continue;
      rows->a.require_finite(member, 1);
      rows->append(member, member, false, out);
      out.info.back().owner = block;
    }
  };
  master_.admit(append, run.context());
}

// Then the screens answer for all rows, at less cost than a sample.
bool RowReader::is_screened(const Run& run, View x) const {
  const auto answers = [&](const ConstraintsPtr& block) {
    return !is_read(*block) || block->structure().stored_rows == 0 || block->is_screened(x);
  };
  const auto has_no_pieces = [](const FunctionPtr& term) { return !term->structure().polyhedral; };
  return std::ranges::all_of(run.problem().constraints, answers) &&
         std::ranges::all_of(master_.objective().terms, has_no_pieces);
}

// The pool has the norms whole, and needs no linearisations of them.
RowReader::Reading RowReader::ask(Run& run, const Query& query, Cuts& out) {
  const Objective& objective = master_.objective();
  Context& context = run.context();
  const size_t first = out.size();
  run.count_evaluation();
  Reading reading{{objective.exact_value(query.x, context)},
                  Vector(objective.terms.size()),
                  query.fraction < 1,
                  query.fraction == 1,
                  first};
  for (size_t k = 0; k < objective.terms.size(); ++k) {
    if (objective.terms[k]->structure().loss) continue;
    reading.heights[k] = objective.linearize(k, query, out, context);
    reading.residuals.fun += reading.heights[k];
  }
  const Problem& problem = run.problem();
  for (Owner block = 0; block < std::ssize(problem.constraints); ++block) {
    if (is_read(*problem.constraints[block]))
      reading.residuals.violation.include(problem.separate_block(block, query, out, context));
  }
  std::vector<bool> wanted(out.size(), true);
  for (size_t i = first; i < out.size(); ++i) wanted[i] = out.info[i].id != kNoId;
  if (std::ranges::count(wanted, false) > 0) out.keep(wanted);
  return reading;
}

Query RowReader::even_query(View x) const {
  const size_t count = tuning::least_sample(g_.size());
  const double fraction = static_cast<double>(count) / static_cast<double>(stored_rows_);
  // None of the sample may be left out. It can be half as large again, and a norm has two rows for
  // each. A block with no more rows than are asked for is read whole.
  const size_t rows = (stored_rows_ <= 3 * count ? 6 : 3) * count;
  return {.x = x, .rows = rows, .fraction = std::min(1.0, fraction)};
}

// The rows nearest to a cold start may all be alike, so an even sample takes their place.
RowReader::Reading RowReader::read(Run& run, View x, bool rough) {
  const size_t n = x.size();
  const double fraction = is_warm_ && is_screened(run, x) ? 1 : fraction_;
  const auto rows_read = static_cast<size_t>(fraction * static_cast<double>(stored_rows_));
  Query query{.x = x,
              .rows = rough ? kRoughRowsPerVariable * n : rows_per_pass(n, rows_read),
              .fraction = fraction,
              .only_if_violated = has_read_ && (fraction == 1 || is_warm_) && !rough};
  query.by_variable = is_by_variable_;
  const bool may_be_alike = !has_read_ && !is_warm_ && rows_read > query.rows;
  if (may_be_alike && fraction_ == 1) query = even_query(run.start());
  Reading reading;
  // On a grid the nearest rows all lie around a few peaks. One row for each peak is Remez's
  // exchange.
  const bool may_be_grid = has_read_ && 4 * query.rows < rows_read;
  const auto append = [&](Cuts& out) {
    query.only_peaks = may_be_grid && is_grid_;
    reading = ask(run, query, out);
    if (!may_be_grid || is_grid_ || !are_neighbours(out, reading.first_new)) return;
    std::vector<bool> is_old(reading.first_new, true);
    is_old.resize(out.size());
    out.keep(is_old);
    query.only_peaks = is_grid_ = true;
    reading = ask(run, query, out);
  };
  master_.admit(append, run.context());
  if (may_be_alike && fraction_ < 1 &&
      may_have_hole(run.problem(), master_.cuts(), reading.first_new, query))
    master_.admit([&](Cuts& out) { ask(run, even_query(run.start()), out); }, run.context());
  has_read_ = true;
  if (fraction < 1) fraction_ *= kSampleGrowth;
  return reading;
}

bool RowReader::cuts_off(const Reading& reading, View lifted) const {
  const Program& program = master_.form().program();
  const Vector z = master_.form().coordinates_of(lifted);
  const double negligible = tuning::kPivotPrecision * norm(z);
  for (size_t i = reading.first_new; i < program.rows.size(); ++i) {
    const bool is_bound = program.info[i].is_free();
    if (is_bound ? master_.cuts().info[i].violation(dot(master_.cuts().rows[i], lifted)) > 0
                 : program.info[i].violation(dot(program.rows[i], z)) > negligible)
      return true;
  }
  return false;
}

void RowReader::read_all_if_few(Run& run) {
  if (!has_rows() || kFewBesidePool * stored_rows_ > master_.cuts().size()) return;
  const Query all{.x = run.start(), .rows = 2 * stored_rows_};  // a norm has two for each
  master_.admit([&](Cuts& out) { ask(run, all, out); }, run.context());
  fraction_ = 1;
}

double RowReader::pass_work() const {
  const Cuts& cuts = master_.cuts();
  const double row_cost =
      static_cast<double>(cuts.rows.cost()) / static_cast<double>(cuts.size() + 1);
  return 2 * row_cost * static_cast<double>(stored_rows_);
}

bool RowReader::is_cheap(double work, double passes) const {
  return fraction_ < 1 || work == 0 || work >= passes * pass_work();
}

double RowReader::pool_value(View x, Context& context) {
  const Objective& objective = master_.objective();
  const Cuts& cuts = master_.cuts();
  Vector heights(objective.terms.size(), -kInfinity);
  const bool has_maximum = std::ranges::any_of(
      objective.terms, [](const FunctionPtr& term) { return term->structure().polyhedral; });
  for (size_t i = 0; i < cuts.size() && has_maximum; ++i) {
    const RowInfo& cut = cuts.info[i];
    if (cut.owner == kObjective && cut.is_linear())
      heights[cut.member] = std::max(heights[cut.member], cuts.height(i, x));
  }
  double value = objective.exact_value(x, context);
  for (size_t k = 0; k < heights.size(); ++k) {
    const Structure term = objective.terms[k]->structure();
    if (term.loss) continue;
    value += term.polyhedral ? heights[k] : objective.terms[k]->evaluate(x, g_, context);
  }
  return value;
}

}  // namespace subgrad
