"""What a user is told whose machine lacks something."""

import shutil

from harness import ROOT, run


def test_an_old_compiler_is_named(folder):
    (folder / "old.cmake").write_text("set(CMAKE_CXX_COMPILER_VERSION 10.2)")
    option = f"-DCMAKE_PROJECT_relayout_INCLUDE={folder}/old.cmake"
    error = run("cmake", "-S", ROOT, "-B", folder, option, status=1).stderr
    assert "needs GNU 11 or later" in error and "10.2" in error


def test_the_demo_lists_all_that_is_missing_if_it_cannot_get_it(folder):
    ignored = shutil.ignore_patterns(".git", "build", "build-*")
    source = shutil.copytree(ROOT, folder / "source", ignore=ignored)
    (folder / "hide.cmake").write_text(
        "set(CMAKE_DISABLE_FIND_PACKAGE_fmt ON)\nset(CMAKE_DISABLE_FIND_PACKAGE_spdlog ON)"
    )
    variables = {
        "PATH": "/usr/bin:/bin",
        "LOADEDMODULES": "gcc",
        "CMAKE_TOOLCHAIN_FILE": folder / "hide.cmake",
    }
    error = run(source / "scripts/demo", env=variables, status=1).stderr
    assert all(words in error for words in ["fmt 9", "spdlog 1.10", "micromamba"])
