# MKL, for test_other_libraries.py. scripts/test --extended puts it in build-mkl/.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - mkl-devel
