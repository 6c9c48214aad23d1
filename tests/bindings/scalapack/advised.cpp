// A program with three grids on 6 ranks, of which ranks 2 to 5 also work alone. Each argument
// replaces a grid's map, as ROWSxCOLS=RANK,RANK,...

#include <map>
#include <sstream>
#include <string>

#include "tests/bindings/scalapack/matrices.hpp"

using namespace relayout::test;

namespace {

std::map<std::string, std::string> maps = {
    {"6x1", "0,1,2,3,4,5"}, {"2x3", "5,1,3,2,0,4"}, {"4x1", "5,4,3,2"}};

int grid(int rows, int cols) {
  std::istringstream text(maps.at(std::to_string(rows) + "x" + std::to_string(cols)));
  std::vector<int> map;
  for (std::string word; std::getline(text, word, ',');) map.push_back(std::stoi(word));
  int context = 0;
  Cblacs_get(0, 0, &context);
  Cblacs_gridmap(&context, map.data(), rows, rows, cols);
  return context;
}

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  for (const std::string word : std::vector(argv + 1, argv + argc))
    maps.at(word.substr(0, 3)) = word.substr(4);
  const int column = grid(6, 1);
  const int wide = grid(2, 3);
  const int part = grid(4, 1);
  {
    Matrix<double> a(column, 120, 90, 20);
    Matrix<double> b(wide, 120, 90, 40);
    Matrix<double> c(wide, 90, 120, 40);
    a.numbered(false);
    for (int n = 0; n < 3; ++n) copy(a, b, column);
    transpose(b, c);
    copy(b, a, column);
    require(a.numbered(true) && c.numbered(true, true), "the copies are right");
  }
  if (part >= 0) {
    Matrix<double> a(part, 40, 40, 10);
    Matrix<double> b(part, 40, 40, 10);
    for (int n = 0; n < 7; ++n) transpose(a, b);
  }
  MPI_Finalize();
}
