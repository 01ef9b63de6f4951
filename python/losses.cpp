// Losses, on rows in memory or with other processes. Queries and folds travel between those.
#include "callback.hpp"
#include "packer.hpp"

namespace subgrad::python {
namespace {

class RemoteLossRows final : public LossRows {
 public:
  RemoteLossRows(size_t rows, size_t columns, const py::object& start_fold)
      : LossRows(rows, columns), start_fold_(start_fold) {}

  Fold fold(const FoldQuery& query, Context& context) override {
    if (context.finishing) throw Halt{Status::kStalled};  // a pass takes too long to add one
    const Shared job = with_python([&] { return Shared((*start_fold_)(FoldQuery(query))); });
    wait_for(job, context);
    if (query.fraction == 1) context.rows_passed += rows();
    return with_python([&] { return job->attr("result")().cast<Fold>(); });
  }

 private:
  Shared start_fold_;
};

void pack(Packer& packer, FoldQuery& query) {
  packer(query.x, query.shift, query.prices, query.fraction, query.radii, query.probes.moves,
         query.thinning, query.curved, query.whitening, query.inverse_units, query.recession);
}

void pack(Packer& packer, Fold& fold) {
  packer(fold.rows_read, fold.weight_read, fold.value, fold.term_squares, fold.linear_value,
         fold.slope, fold.mass, fold.curved_value, fold.curved_slope, fold.hessian, fold.margin,
         fold.reach, fold.near, fold.near_info);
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
                             double b_sign) {
  return make_stored_loss_rows(a, strided(b, a.rows), strided(weights, a.rows), b_sign);
}

// On one thread, as the scheduler runs the chunks side by side.
Fold fold_chunk(Matrix a, const py::array& b, const py::array& weights, double b_sign,
                FoldQuery query, double fraction, size_t first_row) {
  if (a.columns != query.x.size()) throw py::value_error(a.name + " has a chunk of another width");
  a.first_row = first_row;
  query.fraction = std::min(1.0, fraction);
  const LossRowsPtr rows = stored_loss_rows(a, b, weights, b_sign);
  const py::gil_scoped_release released;
  Context context(1);
  return rows->fold(query, context);
}

}  // namespace

void bind_losses(py::module_& module) {
  const py::classh<LossRows> loss_rows(module, "LossRows");
  py::class_<FoldQuery>(module, "LossQuery")
      .def_readonly("fraction", &FoldQuery::fraction)
      .def(pickled<FoldQuery>());
  py::class_<Fold>(module, "Fold").def("include", &Fold::include).def(pickled<Fold>());
  module.def("stored_loss_rows", stored_loss_rows);
  module.def("remote_loss_rows",
             [](size_t rows, size_t columns, const py::object& start_fold) -> LossRowsPtr {
               return std::make_shared<RemoteLossRows>(rows, columns, start_fold);
             });
  module.def("fold_chunk", fold_chunk);
  module.def("loss",
             [](LossRowsPtr rows, double lowest, double highest, double compliance, double factor) {
               return make_loss(std::move(rows), {lowest, highest, compliance}, factor);
             });
  module.def("cvar", make_cvar);
}

}  // namespace subgrad::python
