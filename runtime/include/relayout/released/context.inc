// Released members of `Context`. docs/released.md has the replacements.

#ifndef RELAYOUT_HIDE_RELEASED
int threads() const { return static_cast<int>(statistics().threads); }
Index workspace_bytes() const { return statistics().workspace_bytes; }
Index workspace_limit() const { return statistics().workspace_limit; }

template <class T, std::same_as<Relabel> Method>
Plan<T> plan(const Transform& transform, Method method) {
  return plan<T>(transform, PlanningOptions{method});
}
template <class T, std::same_as<Relabel> Method>
Plan<T> plan(std::span<const Transform> batch, Method method) {
  return plan<T>(batch, PlanningOptions{method});
}
template <class T, std::same_as<Relabel> Method>
Plan<T> plan(std::initializer_list<Transform> batch, Method method) {
  return plan<T>(batch, PlanningOptions{method});
}
template <std::same_as<Relabel> Method>
RawPlan plan(ElementType type, std::span<const Transform> batch, Method method) {
  return plan(type, batch, PlanningOptions{method});
}

template <class B, class A, class T = ElementOf<A>>
void transform(Op op, std::type_identity_t<T> alpha, const B& b, std::type_identity_t<T> beta,
               A&& a, Triangle triangle = {}) {
  transform(ElementType::of<T>(), op, triangle, Operands<T>(alpha, b, beta, a).raw());
}
template <class B, class A, class T = ElementOf<A>>
void transform(Op op, const B& b, A&& a, Triangle triangle = {}) {
  transform(ElementType::of<T>(), op, triangle, Operands<T>(b, a).raw());
}
void transform(ElementType type, Op op, Triangle triangle, const RawOperands& operands) {
  const Transform member = {operands.source.layout, operands.target.layout, op, triangle};
  transform(type, {&member, 1}, {&operands, 1});
}
void transform(ElementType type, std::span<const Transform> batch,
               std::span<const RawOperands> operands) {
  run_once({type, type}, batch, operands, false);
}

template <class B, class A, class T = ElementOf<A>>
void permute(const std::vector<int>& axes, std::type_identity_t<T> alpha, const B& b,
             std::type_identity_t<T> beta, A&& a, Op op = Op::identity) {
  permute(ElementType::of<T>(), axes, op, Operands<T>(alpha, b, beta, a).raw());
}
template <class B, class A, class T = ElementOf<A>>
void permute(const std::vector<int>& axes, const B& b, A&& a, Op op = Op::identity) {
  permute(ElementType::of<T>(), axes, op, Operands<T>(b, a).raw());
}
void permute(ElementType type, const std::vector<int>& axes, Op op, const RawOperands& operands) {
  const Transform member = or_refuse([&] {
    return Transform{operands.source.layout, operands.target.layout, op, {}, axes};
  });
  transform(type, {&member, 1}, {&operands, 1});
}
#endif
