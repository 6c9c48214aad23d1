# All that scripts/demo and scripts/test need, without root. They make it themselves if they must.
name: relayout
channels:
  - conda-forge
  - nodefaults
dependencies:
  # Tools
  - c-compiler
  - cxx-compiler
  - fortran-compiler
  - cmake >=3.25
  - ninja
  - pkg-config
  - ccache
  # The libraries
  - openmpi >=5
  - fmt >=12
  - libhwy
  - libboost-headers
  - xxhash
  - hdf5 * nompi_*
  # The daemon and the commands
  - libgrpc
  - libprotobuf
  - libsqlite
  - cli11
  - nlohmann_json
  - yaml-cpp
  - libiconv
  - spdlog >=1.17
  - prometheus-cpp
  - zlib
  - openssl >=3
  # The Python package
  - python >=3.10
  - numpy
  - mpi4py
  # The tests
  - gtest
  - gmock
  - scalapack
  - fftw * mpi_openmpi_*
  - pytest
  - h5py
  - netcdf4
  - grpcio
  - protobuf
