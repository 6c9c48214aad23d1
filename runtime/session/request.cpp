#include "runtime/session/session.hpp"

namespace relayout {

class Request::State {
 public:
  State(std::shared_ptr<runtime::Session> session, std::shared_ptr<runtime::LocalPlan> local,
        size_t count, const runtime::OperandsOf& operands, runtime::Checking checking)
      : session_(std::move(session)),
        local_(std::move(local)),
        execution_(session_->machinery(), {.local = local_.get(),
                                           .count = count,
                                           .operands = &kept_,
                                           .checking = checking,
                                           .error = keep(count, operands)}) {
    session_->calls().start(execution_);
  }
  State(const State&) = delete;

  // If it cannot wait, the memory is not safe, and the program has to end.
  ~State() {  // NOLINT(bugprone-exception-escape)
    session_->calls().wait(execution_);
    execution_.print_unreported_error();
  }

  bool test() {
    if (!session_->calls().test(execution_)) return false;
    execution_.throw_error();
    return true;
  }
  void wait() {
    session_->calls().wait(execution_);
    execution_.throw_error();
  }

 private:
  /// A wrong count is found with the other faults.
  std::optional<Error> keep(size_t count, const runtime::OperandsOf& operands) {
    if (count != local_->requested().size()) return std::nullopt;
    return runtime::attempt([&] {
      operands_.reserve(count);
      for (size_t n = 0; n < count; ++n) operands_.push_back(operands(n));
    });
  }

  std::shared_ptr<runtime::Session> session_;
  std::shared_ptr<runtime::LocalPlan> local_;
  std::vector<RawOperands> operands_;
  runtime::OperandsOf kept_ = [this](size_t n) -> const RawOperands& { return operands_[n]; };
  runtime::Execution execution_;
};

Request::Request() noexcept = default;
Request::Request(std::unique_ptr<State> state) : state_(std::move(state)) {}
Request::Request(Request&& other) noexcept = default;
Request& Request::operator=(Request&& other) noexcept = default;
Request::~Request() = default;

bool Request::test() { return !state_ || state_->test(); }

void Request::wait() {
  if (state_) state_->wait();
}

Request RawPlan::begin(std::size_t count, const Members& members, bool checked) const {
  runtime::require_mpi();
  const runtime::Checking checking = runtime::checking_of(checked);
  try {
    return Request(std::make_unique<Request::State>(session_, local_, count, members, checking));
  } catch (const std::bad_alloc&) {
    // With no request to carry the failure, this rank takes its part at once, which throws.
    session_->execute(
        {local_.get(), count, &members, checking, runtime::Vote::kExecute, runtime::kOutOfMemory});
    throw;
  }
}

}  // namespace relayout
