find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
pybind11_add_module(_core NO_EXTRAS ${sources})
if(MSVC)
  target_compile_options(_core PRIVATE /bigobj)  # NO_EXTRAS leaves it out
endif()
target_include_directories(_core PRIVATE ../src)  # for subgrad/oracle.h
target_link_libraries(_core PRIVATE subgrad::core)
subgrad_warnings(_core)
install(TARGETS _core DESTINATION subgrad)
