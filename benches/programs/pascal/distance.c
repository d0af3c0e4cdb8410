/* distance.pas in C. */
#include <stdio.h>

enum { SIZE = 600, ROUNDS = 150 };

static char a[SIZE + 1], b[SIZE + 1];
static int cost[SIZE + 1][SIZE + 1], seed = 5;

static void invent(char *s) {
    for (int i = 1; i <= SIZE; i++) {
        seed = (seed * 2011 + 7919) % 1000003;
        s[i] = 'a' + seed % 4;
    }
}

static int least(int x, int y, int z) {
    if (y < x) x = y;
    return z < x ? z : x;
}

static int edits(int m, int n) {
    for (int i = 0; i <= m; i++) cost[i][0] = i;
    for (int j = 0; j <= n; j++) cost[0][j] = j;
    for (int i = 1; i <= m; i++)
        for (int j = 1; j <= n; j++) {
            int change = a[i] == b[j] ? 0 : 1;
            cost[i][j] = least(cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + change);
        }
    return cost[m][n];
}

int main(void) {
    int sum = 0;
    for (int pass = 1; pass <= ROUNDS; pass++) {
        invent(a); invent(b);
        int answer = edits(SIZE - pass % 7, SIZE - pass % 11);
        if (pass % 30 == 0) printf("pass%4d edits%5d\n", pass, answer);
        sum = (sum * 31 + answer) % 1000003;
    }
    printf("checksum %d\n", sum);
}
