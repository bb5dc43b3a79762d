/* ChaCha20 (RFC 8439), with a zero nonce. */
#include "plain.h"

#include <string.h>

static void quarter_round(uint32_t x[16], const int at[4]) {
    static const int TURNS[4] = {16, 12, 8, 7};
    for (int step = 0; step < 4; step++) {
        int sum = at[step % 2 * 2];
        uint32_t *turned = &x[at[3 - step % 2 * 2]];
        x[sum] += x[at[step % 2 * 2 + 1]];
        *turned ^= x[sum];
        *turned = *turned << TURNS[step] | *turned >> (32 - TURNS[step]);
    }
}

static void make_block(uint32_t x[16], const uint8_t key32[32], uint32_t counter) {
    static const char constant[] = "expand 32-byte k";
    uint32_t start[16] = {[12] = counter};
    memcpy(start, constant, sizeof constant - 1);
    memcpy(start + 4, key32, 32);
    memcpy(x, start, sizeof start);
    for (int round = 0; round < 20; round++) {
        int slant = round % 2;
        for (int k = 0; k < 4; k++) {
            quarter_round(x, (const int[]){k, 4 + (k + slant) % 4, 8 + (k + 2 * slant) % 4,
                                           12 + (k + 3 * slant) % 4});
        }
    }
    for (int i = 0; i < 16; i++) {
        x[i] += start[i];
    }
}

void plain_cipher_xor(uint8_t *data, size_t len, const uint8_t key32[32], uint64_t offset) {
    uint32_t block[16];
    for (size_t i = 0; i < len; i++, offset++) {
        if (i == 0 || offset % 64 == 0) {
            make_block(block, key32, (uint32_t)(offset / 64));
        }
        data[i] ^= ((const uint8_t *)block)[offset % 64];
    }
}
