#pragma once

#include <relayout/relayout.h>

#include <mutex>
#include <relayout/relayout.hpp>

#include "bindings/c/views.hpp"
#include "runtime/blacs/blacs_layout.hpp"

// NOLINTBEGIN(readability-identifier-naming)
struct relayout_layout {
  relayout::Layout get() const { return on_blacs ? on_blacs->anywhere() : plain; }

  relayout::Layout plain = {};
  /// If set, it takes the place of that. Only a released function makes such a layout.
  std::shared_ptr<const relayout::detail::BlacsLayout> on_blacs = {};
  mutable std::string text = {};
};

struct relayout_context {
  relayout_context(MPI_Comm communicator, const relayout::ContextOptions& options)
      : context(communicator, options) {
    relayout::detail::BlacsLayout::note_context(&context, true);
  }
  relayout_context(const relayout_context&) = delete;
  ~relayout_context() { relayout::detail::BlacsLayout::note_context(&context, false); }

  relayout::Context context;
  std::string first_text;
  std::string descr;
};

struct relayout_request {
  relayout::Request request;
};

struct relayout_topology {
  std::shared_ptr<const relayout::Topology> topology;
};

struct relayout_plan {
  relayout::RawPlan plan;
  // Kept between executions, which so allocate nothing.
  std::vector<std::array<relayout::c::Side, 2>> sides = {};
  relayout::RawOperands operands = {};
};
// NOLINTEND(readability-identifier-naming)
