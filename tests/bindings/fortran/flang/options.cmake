# For `cmake -C`: a build with Debian's Flang and Open MPI. It compiles mpi_modules.f90 first.
set(folder ${CMAKE_BINARY_DIR}/mpi-modules)
set(CMAKE_Fortran_COMPILER flang-22 CACHE STRING "")
execute_process(COMMAND pkg-config --variable=includedir ompi-fort
                OUTPUT_VARIABLE headers OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
# Open MPI's own mpif.h also declares MPI_SIZEOF, for types that Flang lacks.
set(parts config constants handles)
list(TRANSFORM parts REPLACE ".+" "      include '${headers}/mpif-\\0.h'\n")
file(WRITE ${folder}/mpif.h ${parts})
execute_process(COMMAND ${CMAKE_Fortran_COMPILER} -fsyntax-only -I. ${CMAKE_CURRENT_LIST_DIR}/mpi_modules.f90
                WORKING_DIRECTORY ${folder} COMMAND_ERROR_IS_FATAL ANY)

set(MPI_Fortran_F77_HEADER_DIR ${folder} CACHE PATH "")
set(MPI_Fortran_MODULE_DIR ${folder} CACHE PATH "")
set(MPI_Fortran_COMPILER_INCLUDE_DIRS ${folder} CACHE STRING "")
set(MPI_Fortran_LIB_NAMES mpi_usempif08 mpi_mpifh mpi CACHE STRING "")
foreach(name IN LISTS MPI_Fortran_LIB_NAMES)
  set(MPI_${name}_LIBRARY ${headers}/../lib/lib${name}.so CACHE FILEPATH "")
endforeach()
