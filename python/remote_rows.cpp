// Rows that live elsewhere. The solver's side is one more block of constraints; the workers' side
// is the same scan as for rows in memory.
#include "callback.hpp"
#include "subgrad/rows/row_scan.hpp"

namespace subgrad::python {
namespace {

using Indices = py::array_t<std::int64_t, py::array::c_style>;

class RemoteRows final : public Constraints {
 public:
  RemoteRows(size_t size, const py::object& start_scan) : size_(size), start_scan_(start_scan) {}

  size_t size() const override { return size_; }
  Structure structure() const override { return Structure::of_rows(size_); }

  Violation separate(const Query& query, Cuts& out, Context& context) override {
    if (context.finishing) throw Halt{Status::kStalled};  // a pass takes too long to add one
    std::optional<Shared> near;
    const SharedPass pass{original_, query, &near,
                          [this](auto passes, Context& of) { serve(passes, of); }};
    if (context.share_pass) {
      context.share_pass(pass);
    } else {
      serve(std::array{&pass}, context);
    }
    return with_python([&] { return collect(*near.value(), query.recession, out); });
  }

  ConstraintsPtr twin() const override {
    auto twin = with_python([&] { return std::make_shared<RemoteRows>(size_, *start_scan_); });
    twin->original_ = original_;
    return twin;
  }

 private:
  void serve(std::span<const SharedPass* const> passes, Context& context) const {
    const Query& first = passes[0]->query;
    const Shared job = with_python([&] {
      py::list asked;
      for (const SharedPass* pass : passes)
        asked.append(py::make_tuple(to_array(pass->query.x), std::min(pass->query.rows, size_)));
      return Shared((*start_scan_)(asked, first.fraction, first.recession));
    });
    wait_for(job, context);
    if (first.fraction == 1) context.rows_passed += size_;
    with_python([&] {
      const py::list answers = job->attr("result")();
      for (size_t k = 0; k < passes.size(); ++k)
        static_cast<std::optional<Shared>*>(passes[k]->answer)->emplace(answers[k]);
    });
  }

  static Violation collect(const py::object& near, bool recession, Cuts& out) {
    const auto numbers = near.attr("numbers").cast<Indices>();
    const py::object matrix = near.attr("core_matrix")();
    const auto count = static_cast<size_t>(numbers.size());
    const StoredRows rows{matrix.cast<Matrix>(), strided(near.attr("lower"), count),
                          strided(near.attr("upper"), count)};
    for (size_t i = 0; i < count; ++i) rows.append(i, numbers.data()[i], recession, out);
    return {near.attr("absolute").cast<double>(), near.attr("relative").cast<double>()};
  }

  size_t size_;
  Shared start_scan_;
  const void* original_ = this;  // of which it is a twin
};

py::tuple scan_chunk(const Matrix& a, const py::array& lower, const py::array& upper,
                     const Array& x, size_t keep, bool recession, size_t threads) {
  const StoredRows rows{a, strided(lower, a.rows), strided(upper, a.rows)};
  RowScan scan;
  {
    const py::gil_scoped_release released;
    Context context(threads);
    scan = scan_rows(rows, {.x = view(x), .rows = keep, .recession = recession}, context);
  }
  Indices numbers(std::ssize(scan.near));
  Array distances(std::ssize(scan.near));
  for (size_t k = 0; k < scan.near.size(); ++k) {
    numbers.mutable_data()[k] = static_cast<std::int64_t>(scan.near[k].index);
    distances.mutable_data()[k] = scan.near[k].key;
  }
  return py::make_tuple(scan.violation.absolute, scan.violation.relative, numbers, distances);
}

}  // namespace

void bind_remote_rows(py::module_& module) {
  module.def("remote_rows", [](size_t size, const py::object& start_scan) -> ConstraintsPtr {
    return std::make_shared<RemoteRows>(size, start_scan);
  });
  module.def("scan_chunk", scan_chunk);
}

}  // namespace subgrad::python
