/* quicksort.pas in C. */
#include <stdio.h>

enum { SIZE = 100000, ROUNDS = 20 };

static int keys[SIZE + 1], seed = 42;

static int draw(void) {
    return seed = (seed * 2011 + 7919) % 1000003;
}

static void exchange(int *a, int *b) {
    int t = *a; *a = *b; *b = t;
}

static void sort(int *a, int first, int last) {
    int i, j, pivot;
    if (last - first < 10) {
        for (i = first + 1; i <= last; i++) {
            pivot = a[i];
            for (j = i; j != first && a[j - 1] > pivot; j--) a[j] = a[j - 1];
            a[j] = pivot;
        }
        return;
    }
    int mid = (first + last) / 2;
    if (a[mid] < a[first]) exchange(&a[mid], &a[first]);
    if (a[last] < a[first]) exchange(&a[last], &a[first]);
    if (a[last] < a[mid]) exchange(&a[last], &a[mid]);
    pivot = a[mid]; i = first; j = last;
    do {
        while (a[i] < pivot) i++;
        while (a[j] > pivot) j--;
        if (i <= j) exchange(&a[i++], &a[j--]);
    } while (i <= j);
    sort(a, first, j);
    sort(a, i, last);
}

int main(void) {
    int sum = 0, faults = 0;
    for (int pass = 1; pass <= ROUNDS; pass++) {
        for (int i = 1; i <= SIZE; i++) keys[i] = draw() / pass;
        sort(keys, 1, SIZE);
        for (int i = 2; i <= SIZE; i++) {
            if (keys[i - 1] > keys[i]) faults++;
            sum = (sum * 31 + keys[i]) % 1000003;
        }
        if (pass % 5 == 0) printf("pass%3d median%8d\n", pass, keys[SIZE / 2]);
    }
    printf("out of order %d\nchecksum %d\n", faults, sum);
}
