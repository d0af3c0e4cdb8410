/* Functions for toolbox.sno: cc -shared -fPIC -I ../../../include toolbox.c -o toolbox.so -lm */

#include <math.h>
#include <stdlib.h>

#include "twinvm_load.h"

/* The greatest common divisor of two integers that are not negative. */
TWINVM_FUNCTION(gcd) {
    int64_t a = args[0].integer, b = args[1].integer;
    if (a < 0 || b < 0)
        return TWINVM_BAD_ARGUMENT;
    while (b != 0) {
        int64_t remainder = a % b;
        a = b;
        b = remainder;
    }
    return twinvm_return_integer(result, a);
}

TWINVM_FUNCTION(hypot) {
    return twinvm_return_real(result, hypot(args[0].real, args[1].real));
}

/* Two hexadecimal digits for each byte of a string. Fails on the null string. */
TWINVM_FUNCTION(hex) {
    static char *digits;
    size_t length = 2 * args[0].length;
    char *grown = length ? (char *)realloc(digits, length) : NULL;
    if (!grown)
        return TWINVM_FAILURE;
    digits = grown;
    for (size_t i = 0; i < args[0].length; i++) {
        unsigned char byte = (unsigned char)args[0].string[i];
        digits[2 * i] = "0123456789abcdef"[byte >> 4];
        digits[2 * i + 1] = "0123456789abcdef"[byte & 15];
    }
    return twinvm_return_string(result, digits, length);
}

/* Its first argument, of whatever type. */
TWINVM_FUNCTION(same) {
    *result = args[0];
    return TWINVM_SUCCESS;
}
