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
  /// If set, it takes the place of `plain`. Only a released function makes such a layout.
  std::shared_ptr<const relayout::detail::BlacsLayout> on_blacs = {};
  mutable std::string text = {};
};

struct relayout_context {
  explicit relayout_context(relayout::Context made) : context(std::move(made)) {
    relayout::detail::BlacsLayout::note_context(&context, true);
  }
  relayout_context(const relayout_context&) = delete;
  ~relayout_context() { relayout::detail::BlacsLayout::note_context(&context, false); }

  relayout::Context context;
  std::string first_text;
  std::string descr;
};

struct relayout_file {
  explicit relayout_file(const relayout::Context& context) : ranks(context) {}

  relayout_context ranks;
  std::optional<relayout::ArrayFile> file;
  std::vector<std::string> names;
  std::vector<const char*> name_list;
};

struct relayout_request {
  relayout::Request request;
};

struct relayout_topology {
  std::shared_ptr<const relayout::Topology> topology;
};

struct relayout_plan {
  using Sides = std::vector<std::array<relayout::c::Side, 2>>;

  /// Takes the operands of each member. If there is no memory for a request, all ranks fail.
  relayout_request* start(size_t count, const relayout::RawPlan::Members& members) const;

  relayout::RawPlan plan;
  // Kept between executions, which so allocate nothing.
  Sides sides = {};
  relayout::RawOperands operands = {};
  bool has_own_types = false;
};
// NOLINTEND(readability-identifier-naming)
