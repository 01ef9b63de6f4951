// The bytes of a pickle, for passing the core's structs between processes of one build.
#pragma once

#include "bindings.hpp"

namespace subgrad::python {

// Writes plain fields and vectors of them as bytes, or reads them back in the same order.
class Packer {
 public:
  Packer() = default;
  explicit Packer(std::string bytes) : bytes_(std::move(bytes)), reading_(true) {}

  const std::string& bytes() const { return bytes_; }

  template <class... Fields>
  void operator()(Fields&... fields) {
    (field(fields), ...);
  }

 private:
  void raw(void* data, size_t size) {
    if (size == 0) return;
    if (!reading_) bytes_.append(static_cast<const char*>(data), size);
    if (reading_ && bytes_.copy(static_cast<char*>(data), size, place_) != size)
      throw py::value_error("the pickle is cut short");
    place_ += size;
  }

  template <class Plain>
  void field(Plain& value) {
    raw(&value, sizeof(value));
  }

  template <class Plain>
  void field(std::vector<Plain>& values) {
    size_t size = values.size();
    field(size);
    values.resize(size);
    raw(values.data(), size * sizeof(Plain));
  }

  void field(Rows& rows) {
    size_t size = rows.size();
    field(size);
    for (size_t i = 0; i < size; ++i) {
      const Row row = reading_ ? Row{} : rows[i];
      Vector values(row.values.begin(), row.values.end());
      std::vector<Column> columns(row.columns, row.columns + (row.columns ? values.size() : 0));
      (*this)(values, columns);
      if (reading_) rows.add({values, columns.empty() ? nullptr : columns.data()});
    }
  }

  std::string bytes_;
  bool reading_ = false;
  size_t place_ = 0;
};

}  // namespace subgrad::python
