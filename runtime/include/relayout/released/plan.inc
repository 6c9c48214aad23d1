// Released members of `Plan`. docs/released.md has the replacements.

#ifndef RELAYOUT_HIDE_RELEASED
void execute(T alpha, const Source& b, T beta, const Target& a) const requires Number<T> {
  execute(b, a, alpha, beta);
}
void execute(std::span<const Operands<T>> batch) const {
  RawPlan::execute(batch.size(), each_of(batch));
}
void execute(std::initializer_list<Operands<T>> batch) const { execute(std::span(batch)); }

[[nodiscard]] Request start(T alpha, const Source& b, T beta,
                            const Target& a) const requires Number<T> {
  return start(b, a, alpha, beta);
}
[[nodiscard]] Request start(std::span<const Operands<T>> batch) const {
  return RawPlan::start(batch.size(), each_of(batch));
}
[[nodiscard]] Request start(std::initializer_list<Operands<T>> batch) const {
  return start(std::span(batch));
}

void execute_unchecked(const Source& b, const Target& a) const {
  execute_unchecked({Operands<T>(b, a)});
}
void execute_unchecked(T alpha, const Source& b, T beta, const Target& a) const requires Number<T> {
  execute_unchecked({Operands<T>(alpha, b, beta, a)});
}
void execute_unchecked(std::span<const Operands<T>> batch) const {
  RawPlan::execute_unchecked(batch.size(), each_of(batch));
}
void execute_unchecked(std::initializer_list<Operands<T>> batch) const {
  execute_unchecked(std::span(batch));
}

[[nodiscard]] Request start_unchecked(std::span<const Operands<T>> batch) const {
  return RawPlan::start_unchecked(batch.size(), each_of(batch));
}
[[nodiscard]] Request start_unchecked(std::initializer_list<Operands<T>> batch) const {
  return start_unchecked(std::span(batch));
}

private:
static Members each_of(std::span<const Operands<T>> batch) {
  return [batch](std::size_t n) -> const RawOperands& { return batch[n].raw(); };
}
#endif
