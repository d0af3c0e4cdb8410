/* trees.pas in C. Its heap is a stack, as under mark and release. */
#include <stdio.h>

enum { NODES = 20000, ROUNDS = 50 };
typedef struct node { int key, hits; struct node *less, *more; } node;

static node pool[2 * NODES], *spare = pool;
static int sum;

static void enter(node **t, int k) {
    if (*t == NULL) {
        *t = spare++;
        **t = (node){k, 1, NULL, NULL};
    } else if (k < (*t)->key) enter(&(*t)->less, k);
    else if (k > (*t)->key) enter(&(*t)->more, k);
    else (*t)->hits++;
}

static node *mirror(node *t) {
    if (t == NULL) return NULL;
    node *c = spare++;
    *c = *t;
    c->less = mirror(t->more);
    c->more = mirror(t->less);
    return c;
}

static int height(node *t) {
    if (t == NULL) return 0;
    int a = height(t->less), b = height(t->more);
    return a > b ? a + 1 : b + 1;
}

static void fold(node *t) {
    for (; t != NULL; t = t->more) {
        fold(t->less);
        sum = (sum * 31 + t->key * t->hits) % 1000003;
    }
}

int main(void) {
    int seed = 7;
    for (int pass = 1; pass <= ROUNDS; pass++) {
        node *bottom = spare, *root = NULL;
        for (int i = 1; i <= NODES; i++) {
            seed = (seed * 2011 + 7919) % 1000003;
            enter(&root, seed % 50000);
        }
        node *twin = mirror(root);
        fold(root); fold(twin);
        sum += height(twin);
        if (pass % 10 == 0) printf("pass%3d height%3d sum%8d\n", pass, height(root), sum);
        spare = bottom;
    }
    printf("checksum %d\n", sum);
}
