# shellcheck shell=bash
# Shared by the scripts of this folder, which run from the project's root.

build_packages=(
  g++ gfortran cmake ninja-build pkg-config ccache libopenmpi-dev openmpi-bin libhwy-dev libfmt-dev
  libboost-graph-dev libxxhash-dev libgrpc++-dev libprotobuf-dev protobuf-compiler
  protobuf-compiler-grpc libsqlite3-dev libcli11-dev nlohmann-json3-dev libspdlog-dev
  prometheus-cpp-dev libcivetweb-dev libcurl4-openssl-dev zlib1g-dev libyaml-cpp-dev libssl-dev libhdf5-dev
)
# shellcheck disable=SC2034
bench_packages=(time iproute2 libscalapack-openmpi-dev libsimgrid-dev libfftw3-dev libfftw3-mpi-dev python3-scipy
  python3-matplotlib python3-mpi4py-fft libpetsc-real-dev python3-h5py-mpi)
# shellcheck disable=SC2034
docs_packages=(python3-sphinx python3-myst-parser furo python3-sphinx-inline-tabs python3-sphinx-copybutton)

export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
project=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
export CCACHE_DIR=${CCACHE_DIR:-$project/build-ccache} CCACHE_BASEDIR=$project CCACHE_NOHASHDIR=1

has() { command -v "$1" >/dev/null; }

# make_environment FOLDER FILE: from conda-forge, unless it is up to date. Fails if nothing can.
make_environment() {
  cmp -s "$2" "$1/made-from.yml" && return
  local command
  if has micromamba; then
    command=(micromamba create --yes)
  elif has mamba; then
    command=(mamba env create --yes)
  elif has conda; then
    command=(conda env create)
  else
    return 1
  fi
  echo "Making an environment in $1, from $2"
  rm -rf "$1"
  "${command[@]}" --quiet --prefix "$1" --file "$2" </dev/null || exit
  cp "$2" "$1/made-from.yml"
}

# As `conda activate FOLDER` would, which a script cannot count on.
enter_environment() {
  export CONDA_PREFIX=$1 PATH=$1/bin:$PATH CMAKE_PREFIX_PATH=$1
  unset CC CXX FC
  local script
  set +eu
  for script in "$1"/etc/conda/activate.d/*.sh; do
    # shellcheck source=/dev/null
    source "$script"
  done
  set -eu
}

# Conda's base environment is active for many users, and has nothing for us.
in_environment() { [ -x "${CONDA_PREFIX:-/nowhere}/bin/mpicc" ]; }

# Installs those of the build's packages and the given ones that are missing, if this is Debian and
# the user may. An environment or loaded modules are left to provide them.
install_packages() {
  if in_environment || [ -n "${LOADEDMODULES-}" ] || [ -d build-env ] || ! has apt-get; then return; fi
  local package as_root=()
  for package in "${build_packages[@]}" "$@"; do
    dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  if [ "$(id -u)" -ne 0 ]; then
    as_root=(sudo)
    has sudo || return 0
    # Only those who have the right are asked for a password.
    sudo -n true 2>/dev/null || { [[ " $(id -nG) " == *" sudo "* ]] && sudo true; } || return 0
  fi
  echo "Installing ${missing[*]}"
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
  missing=()
}
missing=()

# configure FOLDER [OPTION ...]. What CMake found with other tools is forgotten.
configure() {
  has cmake || { echo "CMake 3.25 or later is missing." && return 1; }
  local tools options=()
  tools=$(command -v cmake "${CXX:-c++}" mpicc || true)
  if [ -f "$1/tools" ] && [ "$(cat "$1/tools")" != "$tools" ]; then rm -rf "$1"; fi
  if [ ! -f "$1/CMakeCache.txt" ]; then
    if has ninja; then options+=(-G Ninja); fi
    if has ccache; then options+=(-DCMAKE_{C,CXX}_COMPILER_LAUNCHER=ccache); fi
  fi
  mkdir -p "$1"
  echo "$tools" >"$1/tools"
  cmake -B "$1" "${options[@]}" --log-level=WARNING "${@:2}"
}

compile() { cmake --build "$1" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" "${@:2}"; }

# Builds into build/, with these CMake options. If the machine lacks something, it does so in the
# environment of environment.yml, which it makes in build-env/ and uses from then on.
build() {
  local report
  if in_environment; then
    export CMAKE_PREFIX_PATH=${CMAKE_PREFIX_PATH:+$CMAKE_PREFIX_PATH:}$CONDA_PREFIX
  elif [ -d build-env ]; then
    make_environment "$PWD/build-env" environment.yml || true
    enter_environment "$PWD/build-env"
  fi
  if report=$(configure build "$@" 2>&1); then
    echo "$report"
  elif [ "${CONDA_PREFIX-}" != "$PWD/build-env" ] && make_environment "$PWD/build-env" environment.yml; then
    enter_environment "$PWD/build-env"
    configure build "$@"
  else
    echo "$report" >&2
    echo "Load modules that have what is missing, or put conda, mamba or micromamba on the path." >&2
    [ ${#missing[@]} = 0 ] || echo "An administrator could run: apt-get install ${missing[*]}" >&2
    exit 1
  fi
  compile build
}
