// The caller's own functions, as Python callables or as C function pointers.
#include <unordered_map>

#include "callback.hpp"

namespace subgrad::python {
namespace {

// The function and user data in the capsule of a scipy.LowLevelCallable.
template <class... Arguments>
class CFunction {
 public:
  CFunction(const py::object& capsule, std::string name)
      : function_(
            reinterpret_cast<Pointer>(py::reinterpret_borrow<py::capsule>(capsule).get_pointer())),
        user_data_(PyCapsule_GetContext(capsule.ptr())),
        name_(std::move(name)) {}

  // The signature lets the function write to x, so it gets a copy.
  void operator()(View x, Arguments... arguments) {
    x_.assign(x.begin(), x.end());
    ++calls_;
    const int code = function_(static_cast<int>(x.size()), x_.data(), arguments..., user_data_);
    if (code == 0) return;
    throw std::runtime_error(name_ + " returned the error code " + std::to_string(code) +
                             " on call " + std::to_string(calls_));
  }

 private:
  using Pointer = int (*)(int, double*, Arguments..., void*);

  Pointer function_;
  void* user_data_;
  std::string name_;
  Vector x_;
  std::int64_t calls_ = 0;
};

bool is_c(const py::object& function) { return py::isinstance<py::capsule>(function); }

// The items of an answer that must be a tuple or a list of `least` to 3 of them.
py::tuple items_of(const py::handle answer, size_t least, const std::string& name,
                   const char* form) {
  if (py::isinstance<py::tuple>(answer) || py::isinstance<py::list>(answer)) {
    py::tuple items(py::reinterpret_borrow<py::object>(answer));
    if (items.size() >= least && items.size() <= 3) return items;
  }
  throw py::type_error(name + " must return " + form + ", not " +
                       std::string(py::repr(answer)).substr(0, 80));
}

// `shapes` is a list that receives the shape of the third items, or None. All must agree.
void read_third_item(const py::tuple& items, const std::string& name, const py::list& shapes,
                     PayloadPtr& payload) {
  py::object shape = py::none();
  if (items.size() == 3) {
    const Array third = read_array(items[2], name, "a third item");
    if (!std::isfinite(sum_abs(view(third))))
      throw py::value_error(name + " returned NaN or infinity in its third item");
    payload = Payload::of_vector(view(third), 0, third.size());
    shape = third.attr("shape");
  }
  if (shapes.empty()) shapes.attr("append")(shape);
  if (!shape.equal(shapes[0]))
    throw py::value_error(name +
                          " must return a third item of one shape on every call, or on none");
}

OracleCall python_oracle(const Shared& function, const std::string& name, const Shared& shapes) {
  // Once an answer without a third item has been checked, more of that kind need no check.
  return [function, name, shapes, plain = false](View x, Span g, PayloadPtr& payload) mutable {
    return with_python([&] {
      const auto answer = py::reinterpret_steal<py::object>(
          PyObject_CallOneArg(function->ptr(), to_array(x).ptr()));
      if (!answer) throw py::error_already_set();
      const py::tuple items = items_of(answer, 2, name, "(value, subgradient)");
      const double value = read_number(PyTuple_GET_ITEM(items.ptr(), 0), name, "a value");
      if (!std::isfinite(value)) return value;
      read_vector(PyTuple_GET_ITEM(items.ptr(), 1), g, name, "a subgradient");
      if (!plain || items.size() == 3) read_third_item(items, name, *shapes, payload);
      plain = items.size() == 2;
      return value;
    });
  };
}

FunctionPtr oracle(const py::object& function, const std::string& name, bool negate,
                   const py::list& shapes) {
  if (!is_c(function))
    return make_oracle(python_oracle(Shared(function), name, Shared(shapes)), name, negate);
  auto call = [c = CFunction<double*, double*>(function, name)](View x, Span g,
                                                                PayloadPtr&) mutable {
    double value = std::numeric_limits<double>::quiet_NaN();
    set_all(g, 0);
    c(x, &value, g.data());
    return value;
  };
  return make_oracle(std::move(call), name, negate);
}

ConstraintsPtr indexed_constraints(size_t size, const py::object& values,
                                   const py::object& subgradient, const std::string& name) {
  ValuesCall all = [function = Shared(values), name](View x, Span out) {
    with_python([&] { read_vector((*function)(to_array(x)), out, name, "values"); });
  };
  SubgradientCall one = [function = Shared(subgradient), name](View x, size_t i, Span g) {
    with_python([&] { read_vector((*function)(to_array(x), i), g, name, "a subgradient"); });
  };
  if (is_c(values)) {
    all = [c = CFunction<int, double*>(values, name)](View x, Span out) mutable {
      c(x, static_cast<int>(out.size()), out.data());
    };
  }
  if (is_c(subgradient)) {
    one = [c = CFunction<int, double*>(subgradient, name)](View x, size_t i, Span g) mutable {
      set_all(g, 0);
      c(x, static_cast<int>(i), g.data());
    };
  }
  return make_indexed_constraints(size, std::move(all), std::move(one), name);
}

// Numbers the keys as they turn up, in the dict `numbers`.
SeparationCall python_separation(const Shared& function, const std::string& name,
                                 const Shared& numbers) {
  return [function, name, numbers](View x, Separated& found) {
    constexpr const char* kForm = "a list of (key, value, subgradient)";
    with_python([&] {
      const py::object answer = (*function)(to_array(x));
      if (!py::isinstance<py::iterable>(answer))
        throw py::type_error(name + " must return " + kForm + ", empty if none is violated");
      for (const py::handle member : answer) {
        const py::tuple items = items_of(member, 3, name, kForm);
        if (PyObject_Hash(items[0].ptr()) == -1) {
          PyErr_Clear();
          throw py::type_error(name + " must return hashable keys, such as tuples, not " +
                               std::string(py::repr(py::type::of(items[0]))));
        }
        found.members.push_back(
            numbers->attr("setdefault")(items[0], py::len(*numbers)).cast<std::int64_t>());
        found.values.push_back(read_number(items[1], name, "a value"));
        found.subgradients.resize(found.values.size() * x.size());
        read_vector(items[2], Span(found.subgradients).last(x.size()), name, "a subgradient");
      }
    });
  };
}

using KeyNumbers = std::unordered_map<std::int64_t, std::int64_t>;

SeparationCall c_separation(const py::object& capsule, const std::string& name,
                            const std::shared_ptr<KeyNumbers>& numbers) {
  return [c = CFunction<int*, std::int64_t*, double*, double*>(capsule, name), name, numbers](
             View x, Separated& found) mutable {
    // The room is cleared for every call, so it is kept small enough to stay in the cache.
    constexpr size_t kMostEntries = 16384;
    constexpr size_t kMostMembers = 64;
    const auto capacity =
        static_cast<int>(std::clamp<size_t>(kMostEntries / x.size(), 1, kMostMembers));
    const auto resize = [&](size_t count) {
      found.members.resize(count);
      found.values.resize(count);
      found.subgradients.resize(count * x.size());
    };
    int count = capacity;
    resize(capacity);
    c(x, &count, found.members.data(), found.values.data(), found.subgradients.data());
    if (count < 0 || count > capacity) {
      throw std::invalid_argument(name + " set *count to " + std::to_string(count) +
                                  ", with room for " + std::to_string(capacity));
    }
    resize(count);
    for (std::int64_t& key : found.members)
      key = numbers->try_emplace(key, numbers->size()).first->second;
  };
}

// Returns the block, and a function that gives the dict from keys to members' numbers.
py::tuple separation(const py::object& function, const std::string& name) {
  if (is_c(function)) {
    const auto numbers = std::make_shared<KeyNumbers>();
    return py::make_tuple(make_separation(c_separation(function, name, numbers), name),
                          py::cpp_function([numbers] { return *numbers; }));
  }
  const py::dict numbers;
  return py::make_tuple(
      make_separation(python_separation(Shared(function), name, Shared(numbers)), name),
      numbers.attr("copy"));
}

}  // namespace

void bind_oracles(py::module_& module) {
  module.def("oracle", oracle);
  module.def("indexed_constraints", indexed_constraints);
  module.def("separation", separation);
}

}  // namespace subgrad::python
