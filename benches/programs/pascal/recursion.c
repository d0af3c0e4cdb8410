/* recursion.pas in C. */
#include <stdio.h>

static int sum;

static int ack(int m, int n) {
    if (m == 0) return n + 1;
    if (n == 0) return ack(m - 1, 1);
    return ack(m - 1, ack(m, n - 1));
}

static int fib(int n) {
    return n < 2 ? n : fib(n - 1) + fib(n - 2);
}

static int tak(int x, int y, int z) {
    return y >= x ? z : tak(tak(x - 1, y, z), tak(y - 1, z, x), tak(z - 1, x, y));
}

static int up(int n);

static int down(int n) {
    return n == 0 ? 0 : n - up(down(n - 1));
}

static int up(int n) {
    return n == 0 ? 1 : n - down(up(n - 1));
}

static void towers(int n, int source, int target, int *count) {
    if (n > 0) {
        towers(n - 1, source, 6 - source - target, count);
        *count += target;
        towers(n - 1, 6 - source - target, target, count);
    }
}

static void note(char tag, int n, int answer) {
    printf("%c%4d%10d\n", tag, n, answer);
    sum = (sum * 31 + answer) % 1000003;
}

int main(void) {
    int moves = 0;
    for (int n = 7; n <= 9; n++) note('A', n, ack(3, n));
    for (int n = 31; n <= 33; n++) note('F', n, fib(n));
    for (int n = 7; n <= 9; n++) note('T', n, tak(3 * n, 2 * n, n));
    for (int n = 8; n <= 10; n++) note('M', 12 * n, up(12 * n));
    towers(21, 1, 3, &moves);
    note('H', 21, moves);
    printf("checksum %d\n", sum);
}
