# What the extended tests need and Debian lacks. scripts/test --extended puts it in build-tools/.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - mkl-devel
  - grpcurl
  - hdf5 * nompi_*
