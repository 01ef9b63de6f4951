# The signatures of oracle.h, for Cython, and functions that wrap one for subgrad:
#
#     from subgrad.oracle cimport wrap_oracle
#     oracle = wrap_oracle(my_function, NULL)

from cpython.pycapsule cimport PyCapsule_New, PyCapsule_SetContext
from libc.stdint cimport int64_t

cdef enum:
    SUBGRAD_FEASIBILITY_CUT = 0x46435554

ctypedef int (*subgrad_oracle)(
    int n, double *x, double *value, double *subgradient, void *user_data) noexcept nogil
ctypedef int (*subgrad_values)(
    int n, double *x, int m, double *values, void *user_data) noexcept nogil
ctypedef int (*subgrad_subgradient)(
    int n, double *x, int i, double *subgradient, void *user_data) noexcept nogil
ctypedef int (*subgrad_separation)(
    int n, double *x, int *count, int64_t *keys, double *values, double *subgradients,
    void *user_data) noexcept nogil


cdef inline object _capsule(void *function, const char *signature, void *user_data):
    capsule = PyCapsule_New(function, signature, NULL)
    PyCapsule_SetContext(capsule, user_data)
    return capsule


cdef inline object wrap_oracle(subgrad_oracle function, void *user_data):
    return _capsule(<void *>function, b"int (int, double *, double *, double *, void *)", user_data)


cdef inline object wrap_values(subgrad_values function, void *user_data):
    return _capsule(<void *>function, b"int (int, double *, int, double *, void *)", user_data)


cdef inline object wrap_subgradient(subgrad_subgradient function, void *user_data):
    return wrap_values(function, user_data)


cdef inline object wrap_separation(subgrad_separation function, void *user_data):
    return _capsule(
        <void *>function,
        b"int (int, double *, int *, int64_t *, double *, double *, void *)",
        user_data)
