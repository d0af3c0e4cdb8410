/* nbody.pas in C. */
#include <math.h>
#include <stdio.h>

enum { COUNT = 8, STEPS = 100000, STAGES = 5 };
struct body { double x, y, z, vx, vy, vz, mass; };

static struct body sky[COUNT + 1];
static double dt;

static double sqr(double x) { return x * x; }

static double energy(void) {
    double e = 0.0;
    for (int i = 1; i <= COUNT; i++) {
        struct body *a = &sky[i];
        e += a->mass * (sqr(a->vx) + sqr(a->vy) + sqr(a->vz)) / 2.0;
        for (int j = i + 1; j <= COUNT; j++)
            e -= a->mass * sky[j].mass
                 / sqrt(sqr(a->x - sky[j].x) + sqr(a->y - sky[j].y) + sqr(a->z - sky[j].z));
    }
    return e;
}

static void attract(struct body *a, struct body *b) {
    double dx = a->x - b->x, dy = a->y - b->y, dz = a->z - b->z;
    double d2 = dx * dx + dy * dy + dz * dz;
    double pull = dt / (d2 * sqrt(d2));
    double fa = b->mass * pull, fb = a->mass * pull;
    a->vx -= dx * fa; b->vx += dx * fb;
    a->vy -= dy * fa; b->vy += dy * fb;
    a->vz -= dz * fa; b->vz += dz * fb;
}

static void advance(void) {
    for (int i = 1; i < COUNT; i++)
        for (int j = i + 1; j <= COUNT; j++) attract(&sky[i], &sky[j]);
    for (int i = 1; i <= COUNT; i++) {
        struct body *a = &sky[i];
        a->x += dt * a->vx; a->y += dt * a->vy; a->z += dt * a->vz;
    }
}

int main(void) {
    double radius = 1.0, total = 0.0;
    dt = 1.0 / 1024.0;
    sky[1].mass = 1.0;
    for (int i = 2; i <= COUNT; i++) {
        struct body *a = &sky[i];
        a->mass = i / 65536.0;
        a->z = radius / 64.0;
        if (i % 2) { a->x = radius; a->vy = 1.0 / sqrt(radius); }
        else { a->y = radius; a->vx = -1.0 / sqrt(radius); }
        radius *= 1.75;
    }
    printf("start   energy%14.8f\n", energy() * 1000.0);
    for (int stage = 1; stage <= STAGES; stage++) {
        for (int i = 1; i <= STEPS; i++) advance();
        printf("stage%2d energy%14.8f\n", stage, energy() * 1000.0);
    }
    for (int i = 1; i <= COUNT; i++) {
        struct body *a = &sky[i];
        printf("%2d%11.4f%11.4f%11.4f\n", i, a->x, a->y, a->z);
        total = total + fabs(a->x) + fabs(a->y) + fabs(a->z);
    }
    printf("checksum %ld\n", lround(total * 1000.0));
}
