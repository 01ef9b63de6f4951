cmake_minimum_required(VERSION 3.21)
project(subgrad LANGUAGES CXX)

# An older compiler would fail only after minutes, deep in a header.
set(oldest_GNU 11)
set(oldest_Clang 16)
set(oldest_AppleClang 15)  # that of Xcode 15, which is Clang 16
set(oldest ${oldest_${CMAKE_CXX_COMPILER_ID}})
if(oldest AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS oldest)
  message(FATAL_ERROR
    "subgrad needs GCC ${oldest_GNU}, Clang ${oldest_Clang} or Apple Clang ${oldest_AppleClang} or "
    "later, but ${CMAKE_CXX_COMPILER} has version ${CMAKE_CXX_COMPILER_VERSION}. "
    "Name a newer one in the environment variable CXX.")
endif()

option(SUBGRAD_PYTHON "Build the Python extension module" OFF)
option(SUBGRAD_TESTS "Build the C++ tests" OFF)
option(SUBGRAD_WERROR "Treat warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)

function(subgrad_warnings target)
  if(MSVC)
    target_compile_options(${target} PRIVATE /W3 /utf-8)
  else()
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic
                                             $<$<BOOL:${SUBGRAD_WERROR}>:-Werror>)
  endif()
endfunction()

add_subdirectory(cpp)
if(SUBGRAD_PYTHON)
  add_subdirectory(python)
endif()
