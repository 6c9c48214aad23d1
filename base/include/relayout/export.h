#pragma once

/* Marks a symbol of the public interface. Everything else in the libraries is hidden. */
#define RELAYOUT_EXPORT __attribute__((visibility("default")))
