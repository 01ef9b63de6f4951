// Losses, on rows in memory or with other processes. Queries and aggregates travel between those.
#include "callback.hpp"
#include "packer.hpp"
#include "subgrad/problem/functions/smooth_loss.hpp"

namespace subgrad::python {
namespace {

class RemoteLossRows final : public LossRows {
 public:
  RemoteLossRows(size_t rows, size_t columns, const py::object& start_pass)
      : LossRows(rows, columns), start_pass_(start_pass) {}

  Aggregate aggregate(const AggregateQuery& query, Context& context) override {
    return pass<Aggregate>(query, query.fraction, context);
  }

  DualSums sum_duals(const LossDuals& duals, Context& context) override {
    return pass<DualSums>(duals, 1, context);
  }

 private:
  template <class Answer, class Question>
  Answer pass(const Question& question, double fraction, Context& context) {
    if (context.finishing) throw Halt{Status::kStalled};  // a pass takes too long to add one
    const Shared job =
        with_python([&] { return Shared((*start_pass_)(Question(question), fraction)); });
    wait_for(job, context);
    if (fraction == 1) context.rows_passed += rows();
    return with_python([&] { return job->attr("result")().template cast<Answer>(); });
  }

  Shared start_pass_;
};

void pack(Packer& packer, AggregateQuery& query) {
  packer(query.x, query.shift, query.dual_bounds, query.fraction, query.radii, query.sketch.moves,
         query.sampling_rate, query.curved, query.whitening, query.recession, query.curve);
}

void pack(Packer& packer, Aggregate& aggregate) {
  packer(aggregate.rows_read, aggregate.weight_read, aggregate.value, aggregate.term_squares,
         aggregate.linear_value, aggregate.slope, aggregate.mass, aggregate.curved_value,
         aggregate.curved_slope, aggregate.hessian, aggregate.least, aggregate.most, aggregate.near,
         aggregate.near_info);
}

void pack(Packer& packer, LossDuals& duals) {
  packer(duals.x, duals.shift, duals.dual_bounds, duals.move, duals.least_residual, duals.listed,
         duals.listed_duals, duals.curve, duals.move_shift);
}

// The duals themselves stay with the worker.
void pack(Packer& packer, DualSums& sums) {
  packer(sums.slope, sums.slope_size, sums.constant, sums.constant_size, sums.mass, sums.weight);
}

template <class Packed>
auto pickled() {
  return py::pickle(
      [](Packed& object) {
        Packer packer;
        pack(packer, object);
        return py::bytes(packer.bytes());
      },
      [](const py::bytes& bytes) {
        Packer packer(bytes);
        Packed object;
        pack(packer, object);
        return object;
      });
}

LossRowsPtr stored_loss_rows(const Matrix& a, const py::array& b, const py::array& weights,
                             const py::array& tilts, double b_sign) {
  return make_stored_loss_rows(a, strided(b, a.rows), strided(weights, a.rows), b_sign,
                               strided(tilts, a.rows));
}

// On one thread, as the scheduler runs the chunks side by side.
template <class Question>
auto pass_chunk(Matrix a, const py::array& b, const py::array& weights, const py::array& tilts,
                double b_sign, const Question& question, double fraction, size_t first_row) {
  if (!question.x.empty() && a.columns != question.x.size())
    throw py::value_error(a.name + " has a chunk of another width");
  a.first_row = first_row;
  const LossRowsPtr rows = stored_loss_rows(a, b, weights, tilts, b_sign);
  const py::gil_scoped_release released;
  Context context(1);
  if constexpr (std::is_same_v<Question, AggregateQuery>) {
    AggregateQuery query = question;
    query.fraction = std::min(1.0, fraction);
    return rows->aggregate(query, context);
  } else {
    DualSums sums = rows->sum_duals(question, context);
    sums.duals = Vector();
    return sums;
  }
}

}  // namespace

void bind_losses(py::module_& module) {
  const py::classh<LossRows> loss_rows(module, "LossRows");
  py::class_<AggregateQuery>(module, "LossQuery").def(pickled<AggregateQuery>());
  py::class_<Aggregate>(module, "Aggregate")
      .def("include", &Aggregate::include)
      .def(pickled<Aggregate>());
  py::class_<LossDuals>(module, "LossDuals").def(pickled<LossDuals>());
  py::class_<DualSums>(module, "DualSums")
      .def("include", &DualSums::include)
      .def(pickled<DualSums>());
  module.def("stored_loss_rows", stored_loss_rows);
  module.def("remote_loss_rows",
             [](size_t rows, size_t columns, const py::object& start_pass) -> LossRowsPtr {
               return std::make_shared<RemoteLossRows>(rows, columns, start_pass);
             });
  module.def("pass_chunk", pass_chunk<AggregateQuery>);
  module.def("pass_chunk", pass_chunk<LossDuals>);
  module.def("loss", [](LossRowsPtr rows, double lowest, double highest, double inverse_curvature,
                        double factor) {
    return make_loss(std::move(rows), {lowest, highest, inverse_curvature}, factor);
  });
  module.def("smooth_loss", [](LossRowsPtr rows, int curve, double factor, bool takes_log) {
    return make_smooth_loss({std::move(rows), static_cast<CurveKind>(curve), factor, takes_log});
  });
  module.def("cvar", make_cvar);
}

}  // namespace subgrad::python
