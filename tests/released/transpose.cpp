// Transposes a block-cyclic matrix into three slabs, on 4 ranks.

#include <iostream>
#include <relayout/relayout.hpp>

int main(int argc, char** argv) {
  using namespace relayout;
  MPI_Init(&argc, &argv);

  Context context(MPI_COMM_WORLD);  // asks RELAYOUT_PLANNER if set, else plans in-process
  auto from = Layout::block_cyclic({600, 400}, {32, 32}, {2, 2});
  auto to = Layout::grid({0, 100, 250, 400}, {0, 600}, {{3}, {0}, {1}});
  auto plan = context.plan<double>({from, to, Op::transpose}, Relabel::optimal);

  Matrix<double> b(from, context.rank());
  Matrix<double> a(plan.target(), context.rank());  // or a View of your own memory
  b.for_each([](Index row, Index col, double& x) { x = 1000.0 * row + col; });
  plan.execute(2.0, b, 0.0, a);  // a = 2 * transpose(b), as often as needed

  Index wrong = 0;
  a.for_each([&](Index row, Index col, double x) { wrong += x != 2 * (1000.0 * col + row); });
  std::cout << "rank " << context.rank() << ": " << wrong << " wrong\n";
  MPI_Finalize();
  return wrong == 0 ? 0 : 1;
}
