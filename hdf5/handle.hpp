#pragma once

#include <hdf5.h>

#include <array>
#include <exception>
#include <string_view>
#include <utility>

#include "base/fail.hpp"

namespace relayout::hdf5 {

/// Throws `Error` for a negative result, with the cause that is deepest in HDF5's stack of errors.
template <class Result>
Result checked(Result result) {
  if (result >= 0) return result;
  std::array<char, 400> cause = {};
  const auto take_first = [](unsigned /*depth*/, const H5E_error2_t* error, void* text) -> herr_t {
    // A failed search for a plugin says less than the error that led to it.
    if (error->desc == nullptr || error->maj_num == H5E_PLUGIN) return 0;
    std::snprintf(static_cast<char*>(text), sizeof(cause), "%s", error->desc);
    return 1;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, take_first, cause.data());
  if (std::string_view(cause.data()).find("version") != std::string_view::npos) {
    fail(ErrorCode::file,
         "HDF5 failed on it: {}. It is damaged, or in a later format than HDF5 {}.{} reads",
         cause.data(), H5_VERS_MAJOR, H5_VERS_MINOR);
  }
  fail(ErrorCode::file, "HDF5 failed on it: {}", cause.data());
}

/// Owns one of HDF5's identifiers.
class Handle {
 public:
  Handle() = default;
  explicit Handle(hid_t result) : id_(checked(result)) {}
  Handle(Handle&& other) noexcept : id_(other.release()) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(id_, other.id_);
    return *this;
  }
  ~Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }

  operator hid_t() const { return id_; }
  hid_t release() { return std::exchange(id_, H5I_INVALID_HID); }

 private:
  hid_t id_ = H5I_INVALID_HID;
};

/// Runs `work` while HDF5 prints no errors. The program may use the same HDF5, and gets its own
/// setting back.
template <class Work>
void quietly(Work work) {
  std::exception_ptr failure;
  H5E_BEGIN_TRY {
    try {
      work();
    } catch (...) {
      failure = std::current_exception();
    }
  }
  H5E_END_TRY
  if (failure) std::rethrow_exception(failure);
}

}  // namespace relayout::hdf5
