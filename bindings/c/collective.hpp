#pragma once

#include "base/warning.hpp"
#include "bindings/c/handles.hpp"
#include "runtime/ranks/first_fault.hpp"

namespace relayout::c {

/// Gives the layouts of one call's handles, in the ranks of its context if it has one.
class Resolver {
 public:
  explicit Resolver(const Context* context) : context_(context) {}

  Layout operator()(const relayout_layout* handle) {
    if (next_ == on_blacs_.size())
      on_blacs_.push_back(handle != nullptr ? handle->on_blacs : nullptr);
    const auto& on_blacs = on_blacs_[next_++];
    if (handle == nullptr) return Layout::invalid("it is NULL");
    return on_blacs && context_ != nullptr ? on_blacs->in(*context_) : handle->get();
  }

  Transform operator()(const relayout_transform_t& given) {
    if (given.axes != nullptr && given.axis_count == 0)
      warn_once("a transform's axes are ignored, as its axis_count is 0; set that to their number");
    return {(*this)(given.source),
            (*this)(given.target),
            static_cast<Op>(given.op),
            {static_cast<Triangle::Side>(given.triangle), given.diagonal},
            list(given.axes, given.axes != nullptr ? given.axis_count : 0, "axes"),
            given.conjugate != 0,
            static_cast<Combine>(given.combine),
            static_cast<Missing>(given.missing),
            given.depth == 0 ? std::nullopt
                             : std::optional(given.depth == RELAYOUT_OFF ? 0 : given.depth),
            given.corners >= 0};
  }

  /// Fills in a batch, and the types of its members.
  void operator()(relayout_type type, int count, const relayout_transform_t* given,
                  std::vector<Transform>& batch, std::vector<Conversion>& types) {
    if (type != RELAYOUT_OWN_TYPES) conversion_of(type);
    if (count < 0 || (count > 0 && given == nullptr))
      refuse("the batch is NULL, or its count is negative");
    batch.clear();
    types.clear();
    for (int n = 0; n < count; ++n) {
      const relayout_transform_t member = sized(given, "a transform", n);
      if (type == RELAYOUT_OWN_TYPES) types.push_back(conversion_of(member.type));
      batch.push_back((*this)(member));
    }
  }

  /// Collective. Processes outside a BLACS grid learn it, for the same handles again.
  void share_grids() {
    detail::BlacsLayout::share(on_blacs_, *context_);
    next_ = 0;
  }

 private:
  const Context* context_;
  std::vector<std::shared_ptr<const detail::BlacsLayout>> on_blacs_;
  size_t next_ = 0;
};

/// A collective call. `prepare(resolver)` converts its arguments, and if that throws on any rank,
/// all fail. `run(context)` does the rest.
template <class Prepare, class Run>
int collectively(relayout_context* handle, Prepare prepare, Run run) {
  return status_of([&] {
    Context& context = required(handle, "context").context;
    Resolver resolve(&context);
    const auto try_once = [&] {
      if (const auto fault = runtime::attempt([&] { prepare(resolve); })) context.refuse(*fault);
      run(context);
    };
    try {
      try_once();
    } catch (const Error& error) {
      // All ranks have the same error, so all come here or none.
      if (!detail::BlacsLayout::asks_for_grid(error)) throw;
      resolve.share_grids();
      try_once();
    }
  });
}

}  // namespace relayout::c
