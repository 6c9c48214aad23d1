// Released beside `RawOperands`. docs/released.md has the replacements.

#ifndef RELAYOUT_HIDE_RELEASED
template <class T>
class Operands {
 public:
  Operands(const View<const T>& source, const View<T>& target)
      : raw_(detail::operands_of(source, target)) {}
  Operands(T alpha, const View<const T>& source, T beta, const View<T>& target) requires Number<T>
      : raw_(detail::operands_of(source, target, &alpha, &beta)) {}

  const RawOperands& raw() const { return raw_; }

 private:
  RawOperands raw_;
};
#endif
