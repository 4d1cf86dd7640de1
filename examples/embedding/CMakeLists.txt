# Builds against an installed lossq: cmake -S . -B build -DCMAKE_PREFIX_PATH=<its prefix>
cmake_minimum_required(VERSION 3.20)
project(lossq_examples LANGUAGES C CXX)
find_package(lossq 0.1 REQUIRED)

add_executable(ward_c ward.c)
target_link_libraries(ward_c PRIVATE lossq::lossq)

add_executable(ward_cpp ward.cpp)
target_link_libraries(ward_cpp PRIVATE lossq::lossq)

include(CheckLanguage)
check_language(Fortran)
if(CMAKE_Fortran_COMPILER)
  enable_language(Fortran)
  add_executable(ward_fortran ward.f90)
  target_link_libraries(ward_fortran PRIVATE lossq::lossq)
endif()
