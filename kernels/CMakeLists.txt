cmake_minimum_required(VERSION 3.20)
project(trustkit LANGUAGES CXX)

option(TRUSTKIT_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
nanobind_add_module(_native NOMINSIZE ${sources})
target_include_directories(_native PRIVATE .)
target_link_libraries(_native PRIVATE Threads::Threads)

if(TRUSTKIT_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_compile_definitions(_native PRIVATE TRUSTKIT_SANITIZE)
  target_compile_options(_native PRIVATE ${sanitizers} -O1 -g)
  target_link_options(_native PRIVATE ${sanitizers})
endif()

install(TARGETS _native LIBRARY DESTINATION trustkit)
# CuPy and the emulator compile these at run time.
install(DIRECTORY algorithms engines graph io DESTINATION trustkit/kernels FILES_MATCHING PATTERN *.cu PATTERN *.cuh PATTERN cpu EXCLUDE)
install(DIRECTORY engines/emulator DESTINATION trustkit/kernels/engines)
