/* copy_lines.pas in C. */
#include <stdio.h>

int main(void) {
    for (int done = 0; !done;) {
        int c = getchar();
        done = c == '.' || c == EOF;
        for (; c != '\n' && c != EOF; c = getchar()) putchar(c);
        putchar('\n');
    }
}
