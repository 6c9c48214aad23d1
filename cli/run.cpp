#include <relayout/relayout.hpp>

#include "cli/ask.hpp"
#include "cli/job.hpp"
#include "cli/summary.hpp"
#include "planning/layout/mask.hpp"

namespace relayout::cli {
namespace {

using Complex = std::complex<double>;

template <class T>
constexpr bool kIsComplex = ElementType::of<T>().kind == ElementType::Kind::complex;

/// "2", "-0.5", "1+2i" or "3i".
Complex parse_number(const std::string& text) {
  char* end = nullptr;
  const double first = std::strtod(text.c_str(), &end);
  const char* rest = end;
  if (rest != text.c_str() && std::isfinite(first)) {
    if (*rest == '\0') return first;
    if (std::string_view(rest) == "i") return {0, first};
    const double second = std::strtod(rest, &end);
    if ((*rest == '+' || *rest == '-') && std::string_view(end) == "i" && std::isfinite(second))
      return {first, second};
  }
  refuse("'{}' is not a number such as 2, -0.5 or 1+2i", text);
}

template <class T>
T from_complex(Complex value) {
  if constexpr (kIsComplex<T>) {
    return T(value);
  } else {
    return static_cast<T>(value.real());
  }
}

template <class T>
T parse_scalar(const std::string& text) {
  const Complex value = parse_number(text);
  if (!kIsComplex<T> && value.imag() != 0) refuse("{} is complex, but the type is not", text);
  if (std::is_integral_v<T> &&
      (value.real() != std::floor(value.real()) || std::abs(value.real()) > 1000)) {
    refuse("an integer type needs a whole number from -1000 to 1000, not {}", text);
  }
  return from_complex<T>(value);
}

/// A value that every type holds exactly, and that tells neighbouring elements apart.
template <class T>
T generated(const Shape& index, const planning::Permutation& order, std::uint64_t salt) {
  std::uint64_t hash = salt;
  for (size_t d = 0; d < index.size(); ++d) hash = hash * 0x9E3779B97F4A7C15U + index[order[d]];
  hash *= 0xD6E8FEB86659FD93U;
  hash = (hash ^ hash >> 32) * 0xD6E8FEB86659FD93U;
  return from_complex<T>(
      {static_cast<double>(hash >> 45) - 0x1p18, static_cast<double>(hash >> 20 & 0xFFFF)});
}

/// The matrices of one run, and what each element must become.
template <class T>
class Trial {
 public:
  Trial(const Flags& flags, const Transform& transform, const Plan<T>& plan, int rank)
      : transform_(transform),
        alpha_(formats::at("--alpha", [&] { return parse_scalar<T>(flags.alpha); })),
        beta_(formats::at("--beta", [&] { return parse_scalar<T>(flags.beta); })),
        source_(plan.source(), rank, order(flags)),
        target_(plan.target(), rank, order(flags)) {
    const planning::Permutation axes = planning::permutation(transform);
    source_.for_each_index(
        [&](const Shape& index, T& x) { x = generated<T>(index, axes, kSourceSalt); });
  }

  void reset() {
    target_.for_each_index([&](const Shape& index, T& x) {
      x = beta_ == T(0) && is_written(index)
              ? from_complex<T>(kUnread)
              : generated<T>(index, planning::kUnpermuted, kTargetSalt);
    });
  }

  void execute(const Plan<T>& plan) { plan.execute(source_, target_, alpha_, beta_); }

  Index count_wrong() const {
    const double epsilon =
        std::is_same_v<T, float> || std::is_same_v<T, std::complex<float>> ? 0x1p-22 : 0x1p-51;
    Index wrong = 0;
    target_.for_each_index([&](const Shape& index, const T& x) {
      Complex added = widen(generated<T>(index, planning::kUnpermuted, kSourceSalt));
      if (planning::conjugates(transform_.op)) added = std::conj(added);
      Complex kept = widen(generated<T>(index, planning::kUnpermuted, kTargetSalt));
      added *= is_written(index) ? widen(alpha_) : 0;
      kept *= is_written(index) ? widen(beta_) : 1;
      const bool right = std::norm(widen(x) - added - kept) <=
                         2 * epsilon * epsilon * (std::norm(added) + std::norm(kept));
      wrong += right ? 0 : 1;
    });
    return wrong;
  }

 private:
  static constexpr std::uint64_t kSourceSalt = 1;
  static constexpr std::uint64_t kTargetSalt = 0x5555555555;
  static constexpr double kUnread =
      std::is_integral_v<T> ? 1e9 : std::numeric_limits<double>::quiet_NaN();

  static Order order(const Flags& flags) {
    const std::string word = lower_case(flags.storage);
    if (word != "col" && word != "row")
      refuse("--storage: '{}' is not one of col, row", flags.storage);
    return word == "row" ? Order::row_major : Order::column_major;
  }

  static Complex widen(T value) {
    if constexpr (kIsComplex<T>) {
      return value;
    } else {
      return static_cast<double>(value);
    }
  }

  bool is_written(const Shape& index) const {
    const auto [side, diagonal] = transform_.triangle;
    return side == Triangle::Side::all ||
           (side == Triangle::Side::upper ? index[1] - index[0] >= diagonal
                                          : index[1] - index[0] <= diagonal);
  }

  const Transform& transform_;
  T alpha_;
  T beta_;
  Array<T> source_;
  Array<T> target_;
};

template <class Work>
double slowest_rank(Work work) {
  MPI_Barrier(MPI_COMM_WORLD);
  double seconds = MPI_Wtime();
  work();
  seconds = MPI_Wtime() - seconds;
  MPI_Allreduce(MPI_IN_PLACE, &seconds, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  return seconds;
}

template <class T>
int run_as(const Job& job, const Flags& flags, const formats::Question& question) {
  ContextOptions options;
  options.planner = planner_address(flags);
  if (flags.strict) options.strict = true;
  Context context(MPI_COMM_WORLD, options);
  const Plan<T> plan = context.plan<T>(question.batch, question.options);
  std::unique_ptr<Trial<T>> trial;
  job.together(
      [&] { trial = std::make_unique<Trial<T>>(flags, question.batch.front(), plan, job.rank()); });

  double best = std::numeric_limits<double>::infinity();
  std::array<Index, 2> sums = {};
  auto& [wrong, sent] = sums;
  for (int round = 0; round < flags.repeat; ++round) {
    trial->reset();
    best = std::min(best, slowest_rank([&] { trial->execute(plan); }));
    wrong += trial->count_wrong();
  }
  sent = context.statistics().bytes_sent / flags.repeat;
  Index workspace = context.statistics().workspace_bytes;
  MPI_Allreduce(MPI_IN_PLACE, sums.data(), sums.size(), MPI_INT64_T, MPI_SUM, MPI_COMM_WORLD);
  MPI_Allreduce(MPI_IN_PLACE, &workspace, 1, MPI_INT64_T, MPI_MAX, MPI_COMM_WORLD);

  const Index elements = planning::count_written({plan.source(), plan.target()});
  Output output;
  add_answer(output, {plan.summary(), question.options.topology || !plan.summary().profile.empty()},
             *options.planner);
  output["verified"] = wrong == 0;
  output["seconds"] = best;
  output["bytes_sent"] = sent;
  output["workspace_bytes"] = workspace;
  output.line("execution",
              fmt::format("{}, {} sent, at most {} of workspace per rank", format_seconds(best),
                          format_bytes(sent), format_bytes(workspace)));
  output.line("verified", wrong == 0 ? fmt::format("yes, all {} elements", elements)
                                     : fmt::format("NO: {} elements are wrong", wrong));
  if (job.rank() == 0) output.print(flags.json);
  return wrong == 0 ? 0 : 1;
}

}  // namespace

int run(const Flags& flags) {
  const Job job;
  return job.report_errors([&] {
    formats::Question question;
    job.together([&] {
      if (flags.repeat < 1) refuse("--repeat is {}; it must be at least 1", flags.repeat);
      question = read_question(flags, job.size());
    });
    // In the order of TypeName.
    constexpr std::array kRuns = {
        run_as<float>,   run_as<double>,       run_as<std::complex<float>>,
        run_as<Complex>, run_as<std::int32_t>, run_as<std::int64_t>};
    return kRuns[static_cast<size_t>(question.type)](job, flags, question);
  });
}

}  // namespace relayout::cli
