// The caller's own functions, as Python callables or as C function pointers.
#include <unordered_map>

#include "answers.hpp"
#include "subgrad/oracle.h"

namespace subgrad::python {
namespace {

// The function and user data in the capsule of a scipy.LowLevelCallable.
template <class... Arguments>
class CFunction {
 public:
  // It may return 0 or `other_code`.
  CFunction(const py::object& capsule, std::string name, int other_code = 0)
      : function_(
            reinterpret_cast<Pointer>(py::reinterpret_borrow<py::capsule>(capsule).get_pointer())),
        user_data_(PyCapsule_GetContext(capsule.ptr())),
        name_(std::move(name)),
        other_code_(other_code) {}

  // The signature lets the function write to x, so it gets a copy.
  int operator()(View x, Arguments... arguments) {
    x_.assign(x.begin(), x.end());
    ++calls_;
    const int code = function_(static_cast<int>(x.size()), x_.data(), arguments..., user_data_);
    if (code == 0 || code == other_code_) return code;
    throw std::runtime_error(name_ + " returned the error code " + std::to_string(code) +
                             " on call " + std::to_string(calls_));
  }

 private:
  using Pointer = int (*)(int, double*, Arguments..., void*);

  Pointer function_;
  void* user_data_;
  std::string name_;
  int other_code_;
  Vector x_;
  std::int64_t calls_ = 0;
};

bool is_c(const py::object& function) { return py::isinstance<py::capsule>(function); }

OracleCall python_oracle(const Shared& function, const std::string& name, const Shared& shapes) {
  return [function, name, thirds = ThirdItems{shapes}](View x, Span g, PayloadPtr& payload,
                                                       Tangents& outside) mutable {
    return with_python([&] {
      const auto answer = py::reinterpret_steal<py::object>(
          PyObject_CallOneArg(function->ptr(), to_array(x).ptr()));
      if (!answer) throw py::error_already_set();
      return read_oracle(answer, name, thirds, g, payload, outside);
    });
  };
}

OracleCall c_oracle(const py::object& capsule, const std::string& name) {
  return [c = CFunction<double*, double*>(capsule, name, SUBGRAD_FEASIBILITY_CUT)](
             View x, Span g, PayloadPtr& /*payload*/, Tangents& outside) mutable {
    double value = std::numeric_limits<double>::quiet_NaN();
    set_all(g, 0);
    if (c(x, &value, g.data()) == SUBGRAD_FEASIBILITY_CUT) {
      outside.values.push_back(value);
      outside.subgradients.add({g});
    }
    return value;
  };
}

FunctionPtr oracle(const py::object& function, const std::string& name, bool negate, double error,
                   const py::list& shapes) {
  return make_oracle(is_c(function) ? c_oracle(function, name)
                                    : python_oracle(Shared(function), name, Shared(shapes)),
                     {name, negate, error});
}

FunctionPtr oracle_sum(const py::object& function, const std::string& name, bool negate,
                       double error, const py::list& shapes, size_t terms, size_t size) {
  auto call = [function = Shared(function), name, thirds = ThirdItems{Shared(shapes)}, terms](
                  View x, SumAnswer& out) mutable {
    with_python(
        [&] { read_oracle_sum((*function)(to_array(x)), name, thirds, terms, x.size(), out); });
  };
  return make_oracle_sum(std::move(call), terms, size, {name, negate, error});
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

SeparationCall python_separation(const Shared& function, const std::string& name,
                                 const Shared& numbers) {
  return [function, name, numbers](View x, Separated& found) {
    with_python(
        [&] { read_separation((*function)(to_array(x)), name, *numbers, x.size(), found); });
  };
}

using KeyNumbers = std::unordered_map<std::int64_t, std::int64_t>;

SeparationCall c_separation(const py::object& capsule, const std::string& name,
                            const std::shared_ptr<KeyNumbers>& numbers) {
  return [c = CFunction<int*, std::int64_t*, double*, double*>(capsule, name), name, numbers,
          room = Vector()](View x, Separated& found) mutable {
    // The room is cleared for every call, so it is kept small enough to stay in the cache.
    constexpr size_t kMostEntries = 16384;
    constexpr size_t kMostMembers = 64;
    const auto capacity =
        static_cast<int>(std::clamp<size_t>(kMostEntries / x.size(), 1, kMostMembers));
    const auto resize = [&](size_t count) {
      found.members.resize(count);
      found.values.resize(count);
    };
    int count = capacity;
    resize(capacity);
    room.assign(capacity * x.size(), 0);
    c(x, &count, found.members.data(), found.values.data(), room.data());
    if (count < 0 || count > capacity) {
      throw std::invalid_argument(name + " set *count to " + std::to_string(count) +
                                  ", with room for " + std::to_string(capacity));
    }
    resize(count);
    for (size_t k = 0; k < found.values.size(); ++k)
      found.subgradients.add({View(room).subspan(k * x.size(), x.size())});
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
  module.def("oracle_sum", oracle_sum);
  module.def("indexed_constraints", indexed_constraints);
  module.def("separation", separation);
}

}  // namespace subgrad::python
