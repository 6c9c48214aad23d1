#pragma once

#include <relayout/relayout.h>

#include <relayout/relayout.hpp>

#include "bindings/c/blacs_layout.hpp"

// NOLINTBEGIN(readability-identifier-naming)
struct relayout_layout {
  relayout::Layout get() const { return on_blacs ? on_blacs->anywhere() : plain; }

  relayout::Layout plain = {};
  std::shared_ptr<const relayout::c::BlacsLayout> on_blacs = {};  ///< If set, it takes its place.
};

struct relayout_context {
  relayout_context(MPI_Comm communicator, const relayout::ContextOptions& options)
      : context(communicator, options) {
    relayout::c::BlacsLayout::note_context(&context, true);
  }
  relayout_context(const relayout_context&) = delete;
  ~relayout_context() { relayout::c::BlacsLayout::note_context(&context, false); }

  relayout::Context context;
};

struct relayout_request {
  relayout::Request request;
};

struct relayout_topology {
  std::shared_ptr<const relayout::Topology> topology;
};

struct relayout_plan {
  using Blocks = std::shared_ptr<std::vector<relayout::BlockView<void>>>;

  relayout::RawPlan plan;
  int rank;
  int type;
  bool checked = true;
  // Kept between executions, which so allocate nothing.
  relayout::RawOperands operands = {};
  std::array<Blocks, 2> blocks = {};
};
// NOLINTEND(readability-identifier-naming)

namespace relayout::c {

/// Keeps the message of the exception that is being handled, and returns its status.
int current_failure() noexcept;

template <class Work>
int status_of(Work work) noexcept {
  try {
    work();
    return RELAYOUT_OK;
  } catch (...) {
    return current_failure();
  }
}

template <class T>
T& required(T* pointer, const char* name) {
  if (pointer == nullptr) throw Error(ErrorCode::invalid_argument, std::string(name) + " is NULL");
  return *pointer;
}

/// A fault in the arguments goes into the layout, to be reported by planning.
template <class Make>
int create(relayout_layout** result, Make make) {
  return status_of([&] {
    required(result, "layout") = nullptr;
    try {
      *result = new relayout_layout{make()};
    } catch (const Error& error) {
      *result = new relayout_layout{Layout::invalid(error.what())};
    }
  });
}

/// A window on a layout, or the like.
template <class Step>
relayout_layout derived(const relayout_layout& from, Step step) {
  return from.on_blacs ? relayout_layout{{}, from.on_blacs->then(step)}
                       : relayout_layout{step(from.plain)};
}

inline Layout valid(const relayout_layout* handle) {
  Layout layout = required(handle, "layout").get();
  layout.validate();
  return layout;
}

struct Type {
  template <class T>
  static Type of() {
    const T number(1);
    Type type = {ElementType::of<T>(), {}};
    std::memcpy(type.one.data(), &number, sizeof(T));
    return type;
  }

  ElementType element;
  RawOperands::Scalar one;
};

/// An unknown code gives a type that planning refuses.
inline Type type_of(int code) {
  static const std::array types = {Type::of<float>(),
                                   Type::of<double>(),
                                   Type::of<std::complex<float>>(),
                                   Type::of<std::complex<double>>(),
                                   Type::of<std::int32_t>(),
                                   Type::of<std::int64_t>()};
  return code >= 0 && code < std::ssize(types) ? types[code] : Type{};
}

inline Order order_of(int order) {
  return order == RELAYOUT_ROW_MAJOR ? Order::row_major : Order::column_major;
}

}  // namespace relayout::c
