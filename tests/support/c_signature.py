"""The signature of a C oracle, as oracle.h declares it."""

import ctypes

DOUBLES = ctypes.POINTER(ctypes.c_double)
ORACLE = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, DOUBLES, DOUBLES, DOUBLES, ctypes.c_void_p)
