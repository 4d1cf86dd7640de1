/* Checks for the C and C++ tests. Unlike assert, they stay on in a release build. */
#ifndef LOSSQ_TESTS_CHECK_H
#define LOSSQ_TESTS_CHECK_H

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define CHECK(condition)                                                            \
    do {                                                                            \
        if (!(condition)) {                                                         \
            fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition); \
            exit(1);                                                                \
        }                                                                           \
    } while (0)

#define CHECK_NEAR(found, expected, bound) CHECK(fabs((found) - (expected)) <= (bound))

#endif
