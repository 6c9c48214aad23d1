"""A Spack recipe. It is for Spack 1.0 and later, but has not been run through it.

Copy it to packages/relayout/package.py of a Spack repository. Then, in a checkout:
    spack dev-build relayout@1.5.0
"""

from spack_repo.builtin.build_systems.cmake import CMakePackage

from spack.package import conflicts, depends_on, variant, version, when


class Relayout(CMakePackage):
    """Distributed matrix redistribution over MPI, with a ScaLAPACK drop-in."""

    has_code = False
    version("1.5.0")

    variant("daemon", default=True, description="Build the daemon, its client and the commands")
    variant("shared", default=True, description="Build shared libraries, and the Python package")
    variant("fortran", default=True, description="Build the Fortran module")

    depends_on("c", type="build")
    depends_on("cxx", type="build")
    depends_on("fortran", type="build", when="+fortran")
    depends_on("cmake@3.25:", type="build")
    depends_on("pkgconfig", type="build")
    depends_on("boost@1.74: +graph", type="build")
    depends_on("mpi@3:")
    depends_on("fmt@9:")
    depends_on("highway@1.0.3:")
    depends_on("xxhash@0.8:")
    depends_on("yaml-cpp@0.7:")
    depends_on("iconv")
    depends_on("hdf5@1.10:")
    depends_on("nlohmann-json@3.11:", type="build")

    with when("+daemon"):
        depends_on("grpc@1.51: +shared +codegen")
        depends_on("protobuf@3.21:")
        depends_on("sqlite@3.40:")
        depends_on("spdlog@1.10:")
        depends_on("prometheus-cpp@1:")
        depends_on("openssl@3:")
        depends_on("cli11@2.1:", type="build")

    conflicts("%gcc@:10", msg="Relayout needs C++20")
    conflicts("%clang@:13", msg="Relayout needs C++20")

    def cmake_args(self) -> list[str]:
        return [
            self.define_from_variant("BUILD_SHARED_LIBS", "shared"),
            self.define_from_variant("RELAYOUT_WITH_DAEMON", "daemon"),
            self.define_from_variant("RELAYOUT_WITH_FORTRAN", "fortran"),
        ]
