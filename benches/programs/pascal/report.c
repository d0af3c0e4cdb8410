/* report.pas in C. */
#include <stdio.h>
#include <stdlib.h>

enum { ROWS = 30000 };

static const char *day[] = {"Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"};
static const char letter[] = " IVXLCDM";
static int sum;

static void put1(char c) {
    putchar(c);
    sum = (sum * 31 + c) % 1000003;
}

static void roman(int n, int scale, int place) {
    if (scale > 0) {
        int d = n / scale;
        if (d % 5 == 4) {
            put1(letter[place]); put1(letter[place + 1 + d / 5]);
        } else {
            if (d >= 5) put1(letter[place + 1]);
            for (int i = 1; i <= d % 5; i++) put1(letter[place]);
        }
        roman(n % scale, scale / 10, place - 2);
    }
}

int main(void) {
    int seed = 11;
    for (int row = 1; row <= ROWS; row++) {
        seed = (seed * 2011 + 7919) % 1000003;
        int amount = seed % 1999 - 999;
        printf("%5d%4s%5d%6s", row, day[row % 7], amount, amount > 0 ? "TRUE" : "FALSE");
        for (int k = 1; k <= 7; k++) printf("%4.1f", (seed / k % 890 + 1) / 91.0);
        printf("%8.2f ", amount / 7.0);
        roman(seed % 3999 + 1, 1000, 7);
        putchar('\n');
        sum = (sum + abs(amount)) % 1000003;
        if (row % 100 == 0) {
            for (int k = 1; k <= 48; k++) putchar('-');
            printf("%8d\n", sum);
        }
    }
    printf("checksum %d\n", sum);
}
