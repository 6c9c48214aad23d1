#pragma once

#include <relayout/relayout.h>
#include <stdio.h>
#include <string.h>

#define REQUIRE(condition) require(condition, __LINE__)
#define OK(call) REQUIRE((call) == RELAYOUT_OK)
#define FAILS(call, text) \
  REQUIRE((call) == RELAYOUT_INVALID_ARGUMENT && strstr(relayout_error_message(), text) != NULL)

static void require(int condition, int line) {
  if (condition) return;
  fprintf(stderr, "line %d: %s\n", line, relayout_error_message());
  MPI_Abort(MPI_COMM_WORLD, 1);
}
