/*
 * Functions for SPITBOL's load(), in C or C++.
 *
 *     #include "twinvm_load.h"
 *
 *     TWINVM_FUNCTION(twice) {
 *         return twinvm_return_integer(result, 2 * args[0].integer);
 *     }
 *
 * Build with `cc -shared -fPIC twice.c -o twice.so` (on Windows, twice.dll), and call it after
 *
 *     load('twice(integer)integer', 'twice.so')
 *
 * A library built with this header works with every later release of twinvm.
 * Licence: MIT OR Apache-2.0.
 */
#ifndef TWINVM_LOAD_H
#define TWINVM_LOAD_H

#include <stddef.h>
#include <stdint.h>

#ifdef _WIN32
#define TWINVM_EXPORTED __declspec(dllexport)
#define TWINVM_REPEATABLE __declspec(selectany)
#else
#define TWINVM_EXPORTED __attribute__((visibility("default")))
#define TWINVM_REPEATABLE __attribute__((weak))
#endif

#ifdef __GNUC__
#define TWINVM_UNUSED __attribute__((unused))
#else
#define TWINVM_UNUSED
#endif

#ifdef __cplusplus
#define TWINVM_LINKAGE extern "C" TWINVM_EXPORTED
extern "C" {
#else
#define TWINVM_LINKAGE TWINVM_EXPORTED
#endif

/* load() refuses a library without this. Any number of files may define it. */
TWINVM_EXPORTED TWINVM_REPEATABLE int twinvm_load_version = 1;

/* The values of twinvm_value.type. */
enum { TWINVM_STRING = 1, TWINVM_INTEGER = 2, TWINVM_REAL = 3 };

/* What a function returns. */
enum {
    TWINVM_SUCCESS = 0,     /* the call's value is *result; if that is untouched, the null string */
    TWINVM_FAILURE = 1,     /* the statement fails */
    TWINVM_BAD_ARGUMENT = 2 /* SPITBOL raises error 326 */
};

/* An argument or a result. The fields that its type does not use are zero. */
typedef struct twinvm_value {
    uint64_t type;
    int64_t integer;
    double real;
    /* `length` bytes of any value. In an argument a NUL follows them, and they last for the call. */
    const char *string;
    size_t length;
} twinvm_value;

/*
 * Starts the definition of a function. Its name must be all in one letter case, since SPITBOL
 * folds names. The body sees `count`, `args` and `result`. Each argument has the type that the
 * prototype in load() gives it or, if that gives none, the type of the value passed.
 */
#define TWINVM_FUNCTION(name)                                                                      \
    TWINVM_LINKAGE int twinvm_fn_##name(TWINVM_UNUSED int count,                                   \
                                        TWINVM_UNUSED const twinvm_value *args,                    \
                                        TWINVM_UNUSED twinvm_value *result)

static inline int twinvm_return_integer(twinvm_value *result, int64_t integer) {
    result->type = TWINVM_INTEGER;
    result->integer = integer;
    return TWINVM_SUCCESS;
}

/* SPITBOL has no infinities or NaNs; returning one raises error 326. */
static inline int twinvm_return_real(twinvm_value *result, double real) {
    result->type = TWINVM_REAL;
    result->real = real;
    return TWINVM_SUCCESS;
}

/*
 * The bytes are copied just after the function returns, and never freed. So they may be static,
 * part of an argument, or a buffer that the library keeps, but not a local variable.
 */
static inline int twinvm_return_string(twinvm_value *result, const char *string, size_t length) {
    result->type = TWINVM_STRING;
    result->string = string;
    result->length = length;
    return TWINVM_SUCCESS;
}

#ifdef __cplusplus
}
#endif

#endif
