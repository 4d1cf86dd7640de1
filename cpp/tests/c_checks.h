/* What the tests of the C interface share. */
#ifndef LOSSQ_TESTS_C_CHECKS_H
#define LOSSQ_TESTS_C_CHECKS_H

#include <lossq/lossq.h>
#include <string.h>

#include "check.h"

#define OK(call) CHECK((call) == LOSSQ_OK || !fprintf(stderr, "%s\n", lossq_last_error()))
#define REFUSED(call, words) \
    CHECK((call) == LOSSQ_INVALID_ARGUMENT && strstr(lossq_last_error(), words))
#define COUNT(array) ((int64_t)(sizeof(array) / sizeof *(array)))

/* A negative `index` counts from the end. */
static inline double value_of(const lossq_result* result, const char* name, int64_t index) {
    const double* values;
    int64_t count;
    OK(lossq_result_array(result, name, &values, &count));
    return values[index < 0 ? count + index : index];
}

static inline double last_of(const lossq_result* result, const char* name) {
    return value_of(result, name, -1);
}

#endif
