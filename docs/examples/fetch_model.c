/* Verifies a round and saves its model. The board and the trust file come from ROUNDBOOK_BOARD and
 * ROUNDBOOK_TRUST. */
#include <stdio.h>
#include <stdlib.h>

#include <roundbook/client.h>

int main(int argc, char **argv) {
    if (argc != 4) {
        fputs("usage: fetch_model TASK ROUND FILE\n", stderr);
        return RBK_BAD_INPUT;
    }
    uint32_t round = (uint32_t)strtoul(argv[2], NULL, 10);
    rbk_error err = {0};
    rbk_tensors *model = NULL;
    rbk_client *client = rbk_client_new(NULL, NULL, &err);
    if (client != NULL) {
        model = rbk_client_model(client, NULL, argv[1], round, RBK_FOREVER, NULL, &err);
    }
    bool saved = model != NULL && rbk_tensors_save(model, argv[3], &err);
    if (!saved) {
        fprintf(stderr, "%s\n", err.message);
    }
    rbk_tensors_free(model);
    rbk_client_free(client);
    return saved ? 0 : (int)err.status;
}
