# cmake -S examples/cpp -B build/example && cmake --build build/example && build/example/polygon
cmake_minimum_required(VERSION 3.21)
project(polygon LANGUAGES CXX)

add_subdirectory(../.. subgrad EXCLUDE_FROM_ALL)

add_executable(polygon polygon.cpp)
target_link_libraries(polygon PRIVATE subgrad::core)
