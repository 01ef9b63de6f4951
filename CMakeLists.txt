cmake_minimum_required(VERSION 3.21)
project(subgrad LANGUAGES CXX)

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
