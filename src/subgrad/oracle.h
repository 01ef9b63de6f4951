/* The signatures of C functions that subgrad calls.
 *
 * Each returns 0 on success; any other code ends the solve with an error. They run without the
 * GIL, on the thread that called the solver. x is a copy that the function may overwrite, and every
 * subgradient is zero on entry. */
#ifndef SUBGRAD_ORACLE_H
#define SUBGRAD_ORACLE_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Oracle: writes f(x) and a subgradient. Outside f's domain it may write a violation and its
 * subgradient, and return this code. */
#define SUBGRAD_FEASIBILITY_CUT 0x46435554
typedef int (*subgrad_oracle)(int n, double* x, double* value, double* subgradient,
                              void* user_data);

/* IndexedConstraints: writes all m values, or the subgradient of member i. */
typedef int (*subgrad_values)(int n, double* x, int m, double* values, void* user_data);
typedef int (*subgrad_subgradient)(int n, double* x, int i, double* subgradient, void* user_data);

/* Separation: on entry *count is the room, at least 1. Writes that many cuts at most, with their
 * subgradients one after another, and sets *count. One must be violated unless x is feasible. */
typedef int (*subgrad_separation)(int n, double* x, int* count, int64_t* keys, double* values,
                                  double* subgradients, void* user_data);

#ifdef __cplusplus
}
#endif

#endif
