find_package(doctest CONFIG REQUIRED)

add_executable(subgrad_tests main.cpp checker.cpp factors.cpp kernels.cpp losses.cpp projections.cpp
                             qp_solvers.cpp solves.cpp workspace.cpp)
target_link_libraries(subgrad_tests PRIVATE subgrad::core doctest::doctest)
subgrad_warnings(subgrad_tests)
