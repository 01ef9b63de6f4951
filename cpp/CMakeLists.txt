# The suffixes find the Eigen that pip installs as cmeel-eigen; any other Eigen 3.4 or later does too.
find_package(Eigen3 CONFIG REQUIRED PATH_SUFFIXES cmeel.prefix cmeel.prefix/share/eigen3/cmake)
find_package(Threads REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS subgrad/*.cpp)
set(avx2 ${CMAKE_CURRENT_SOURCE_DIR}/subgrad/kernels/avx2.cpp)
set(avx512 ${CMAKE_CURRENT_SOURCE_DIR}/subgrad/kernels/avx512.cpp)

include(CheckCXXSourceCompiles)
check_cxx_source_compiles("
  #if !defined(__x86_64__) && !defined(_M_X64)
  #error
  #endif
  int main() {}" SUBGRAD_X86)

# Only these two files may use newer instructions: the processor is asked before they are called.
if(NOT SUBGRAD_X86)
  list(REMOVE_ITEM sources ${avx2} ${avx512})
elseif(MSVC)
  set_source_files_properties(${avx2} PROPERTIES COMPILE_OPTIONS /arch:AVX2)
  set_source_files_properties(${avx512} PROPERTIES COMPILE_OPTIONS /arch:AVX512)
else()
  set_source_files_properties(${avx2} PROPERTIES COMPILE_OPTIONS "-mavx2;-mfma")
  set_source_files_properties(${avx512} PROPERTIES COMPILE_OPTIONS "-mavx512f;-mavx512vl;-mfma")
endif()

# The macros of windows.h, such as `near`, must not reach the other sources of a batch.
set_source_files_properties(subgrad/kernels/memory.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

add_library(subgrad_core STATIC ${sources})
add_library(subgrad::core ALIAS subgrad_core)
target_compile_features(subgrad_core PUBLIC cxx_std_20)
target_compile_definitions(subgrad_core PRIVATE $<$<BOOL:${SUBGRAD_X86}>:SUBGRAD_X86>)
target_include_directories(subgrad_core PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(subgrad_core PRIVATE Eigen3::Eigen PUBLIC Threads::Threads)
set_target_properties(subgrad_core PROPERTIES POSITION_INDEPENDENT_CODE ON
                                              CXX_VISIBILITY_PRESET hidden)
if(MSVC)
  target_compile_options(subgrad_core PRIVATE /bigobj)  # for batches of sources that use Eigen
endif()
subgrad_warnings(subgrad_core)

if(SUBGRAD_TESTS)
  add_subdirectory(tests)
endif()
