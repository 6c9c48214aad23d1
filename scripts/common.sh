# shellcheck shell=bash
# Shared by the scripts of this folder, which run from the project's root.

build_packages=(
  g++ gfortran cmake ninja-build pkg-config libopenmpi-dev openmpi-bin libhwy-dev libfmt-dev
  libboost-graph-dev libxxhash-dev libgrpc++-dev libprotobuf-dev protobuf-compiler
  protobuf-compiler-grpc libsqlite3-dev libcli11-dev nlohmann-json3-dev libspdlog-dev
  prometheus-cpp-dev libcivetweb-dev libcurl4-openssl-dev zlib1g-dev libyaml-cpp-dev libnghttp2-dev
  libevent-dev libssl-dev
)
# shellcheck disable=SC2034
bench_packages=(time iproute2 libscalapack-openmpi-dev libsimgrid-dev libfftw3-dev libfftw3-mpi-dev python3-scipy
  python3-matplotlib python3-mpi4py-fft)

export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1

# Installs those of the build's packages and the given ones that are missing.
install_packages() {
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian. Assuming that you have the equivalents of: ${build_packages[*]} $*"
    return
  fi
  local package missing=() as_root=()
  for package in "${build_packages[@]}" "$@"; do
    dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  if [ "$(id -u)" -ne 0 ]; then
    as_root=(sudo)
    if ! command -v sudo >/dev/null || ! sudo true; then
      echo "Some packages are missing, and you cannot use sudo. Ask an administrator to run:" >&2
      echo "  apt-get install --no-install-recommends ${missing[*]}" >&2
      exit 1
    fi
  fi
  echo "Installing ${missing[*]}"
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Builds into build/, with these CMake options.
build() {
  local generator=()
  if [ ! -f build/CMakeCache.txt ] && command -v ninja >/dev/null; then generator=(-G Ninja); fi
  cmake -B build "${generator[@]}" --log-level=WARNING "$@"
  cmake --build build --parallel "$(nproc)"
}
