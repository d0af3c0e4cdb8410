/* sieve.pas in C. */
#include <stdbool.h>
#include <stdio.h>

enum { TOP = 400000, ROUNDS = 70 };

static bool composite[TOP + 1];

int main(void) {
    int sum = 0;
    for (int pass = 1; pass <= ROUNDS; pass++) {
        int limit = TOP - 97 * pass, count = 0, twins = 0, gap = 0, last = 2;
        for (int i = 0; i <= limit; i++) composite[i] = false;
        for (int i = 2; i * i <= limit; i++)
            if (!composite[i])
                for (int j = i * i; j <= limit; j += i) composite[j] = true;
        for (int i = 2; i <= limit; i++)
            if (!composite[i]) {
                count++;
                if (i - last == 2) twins++;
                if (i - last > gap) gap = i - last;
                last = i;
            }
        sum = (sum * 31 + count + 7 * twins + gap + last) % 1000003;
        if (pass % 10 == 0)
            printf("limit%7d primes%6d twins%5d gap%4d\n", limit, count, twins, gap);
    }
    printf("checksum %d\n", sum);
}
