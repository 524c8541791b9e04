/* Runs the probes on a real or emulated CPU. See `Call` in claims.py for what it reads. */
#include <stdint.h>
#include <stdio.h>
#include <string.h>

static _Alignas(64) unsigned char slots[5][32768];

void probe(uint32_t step, uint32_t backend, uint32_t bits, uint32_t count, void *slots);

int main(void) {
    uint32_t head[9];
    while (fread(head, sizeof head, 1, stdin)) {
        memset(slots, 0, sizeof slots);
        for (int slot = 1; slot < 5; slot++)
            if (fread(slots[slot], 1, head[4 + slot], stdin) != head[4 + slot]) return 1;
        probe(head[0], head[1], head[2], head[3], slots);
        for (uint32_t at = 0; at < head[4]; at++) printf("%02x", slots[0][at]);
        puts("");
    }
}
