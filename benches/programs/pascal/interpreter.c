/* interpreter.pas in C. Its up-level variables are at file scope. */
#include <stdio.h>

enum { WIDTH = 40, ROWS = 3, ROUNDS = 14 };
enum action { PUSH, LOAD, STORE, ADD, TAKE, TIMES, QUOT, REST, BELOW, JUMP, UNLESS, STOP };
struct order { enum action act; int arg; };

static const char *source[ROWS + 1] = {
    "",
    "1 =i (i b < ? i =n (n 1 - ? n 2 % =t    ",
    "n 2 / 1 t - * n 3 * 1 + t * + =n        ",
    "s 1 + =s) i 1 + =i)                     ",
};
static struct order code[200];
static int cell['z' + 1], used, row, col;
static char ch;

static void next(void) {
    if (col == WIDTH) { row++; col = 0; }
    col++;
    ch = row > ROWS ? '.' : source[row][col - 1];
}

static void emit(enum action a, int n) {
    code[used].act = a; code[used].arg = n; used++;
}

static void simple(enum action a) {
    emit(a, 0); next();
}

static void sequence(void) {
    int n, head, hole;
    while (ch != '.' && ch != '?' && ch != ')')
        switch (ch) {
        case ' ': next(); break;
        case 'b': case 'i': case 'n': case 's': case 't': emit(LOAD, ch); next(); break;
        case '=': next(); emit(STORE, ch); next(); break;
        case '+': simple(ADD); break;
        case '-': simple(TAKE); break;
        case '*': simple(TIMES); break;
        case '/': simple(QUOT); break;
        case '%': simple(REST); break;
        case '<': simple(BELOW); break;
        case '(':
            head = used; next(); sequence();
            hole = used; emit(UNLESS, 0); next(); sequence();
            emit(JUMP, head); code[hole].arg = used; next();
            break;
        default:
            for (n = 0; ch >= '0' && ch <= '9'; next()) n = 10 * n + ch - '0';
            emit(PUSH, n);
        }
}

static void execute(void) {
    int stack[32], top = 0, pc = 0, running = 1, t;
    while (running) {
        struct order *order = &code[pc++];
        switch (order->act) {
        case PUSH: stack[++top] = order->arg; break;
        case LOAD: stack[++top] = cell[order->arg]; break;
        case STORE: cell[order->arg] = stack[top--]; break;
        case ADD: t = stack[top--]; stack[top] += t; break;
        case TAKE: t = stack[top--]; stack[top] -= t; break;
        case TIMES: t = stack[top--]; stack[top] *= t; break;
        case QUOT: t = stack[top--]; stack[top] /= t; break;
        case REST: t = stack[top--]; stack[top] %= t; break;
        case BELOW: t = stack[top--]; stack[top] = stack[top] < t; break;
        case JUMP: pc = order->arg; break;
        case UNLESS: if (stack[top--] == 0) pc = order->arg; break;
        case STOP: running = 0; break;
        }
    }
}

static int evaluate(int bound) {
    for (int c = 'a'; c <= 'z'; c++) cell[c] = 0;
    cell['b'] = bound;
    used = 0; row = 1; col = 0;
    next(); sequence(); emit(STOP, 0);
    execute();
    return cell['s'];
}

int main(void) {
    int sum = 0;
    for (int pass = 1; pass <= ROUNDS; pass++) {
        int answer = evaluate(150 * pass);
        printf("bound%6d steps%8d\n", 150 * pass, answer);
        sum = (sum * 31 + answer) % 1000003;
    }
    printf("checksum %d\n", sum);
}
