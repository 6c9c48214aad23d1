#pragma once

// Linking late_sends.cpp puts a program's sends through MPI's profiling interface.

namespace relayout::test {

/// From now on, sends complete as late as MPI allows: never before their receives have been posted,
/// after every receive that can complete, and only once so many tests in a row have found nothing.
/// The process ends if a send's buffer changes before then. 0 turns that off.
void delay_sends(int fruitless_tests);

}  // namespace relayout::test
