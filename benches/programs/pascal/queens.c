/* queens.pas in C, with a word for each set. */
#include <stdio.h>

enum { LARGEST = 12 };
typedef unsigned lines;

static int n, found, visited, sum, place[LARGEST + 1];
static lines only[LARGEST + 1];

static void extend(int row, lines open, lines rising, lines falling) {
    visited++;
    if (open == 0) {
        found++;
        for (int i = 1; i <= n; i++) sum = (sum * 13 + place[i]) % 1000003;
    } else
        for (int col = 1; col <= n; col++)
            if (open >> col & 1 && !(rising >> (row + col) & 1)
                && !(falling >> (row - col + n) & 1)) {
                place[row] = col;
                extend(row + 1, open & ~only[col], rising | 1u << (row + col),
                       falling | 1u << (row - col + n));
            }
}

static void solve(void) {
    lines every = 0;
    for (int col = 1; col <= n; col++) every |= 1u << col;
    found = 0; visited = 0;
    extend(1, every, 0, 0);
    printf("%2d queens%7d solutions%9d nodes\n", n, found, visited);
}

int main(void) {
    for (n = 1; n <= LARGEST; n++) only[n] = 1u << n;
    for (n = 4; n <= LARGEST; n++) solve();
    printf("checksum %d\n", sum);
}
