/* Schnorr proofs about hidden scalars. */
#ifndef RBK_ZK_SCHNORR_H
#define RBK_ZK_SCHNORR_H

#include "zk/proof.h"

/* Their sizes in bytes. */
enum {
    RBK_EQUAL_SIZE = 33 + 32,
    RBK_PRODUCT_SIZE = 2 * 33 + 3 * 32,
    RBK_KNOWLEDGE_SIZE = 33 + 2 * 32,
};

/* x = y */
void rbk_prove_equal(rbk_proof *p, rbk_hidden x, rbk_hidden y);

/* x * y = z */
void rbk_prove_product(rbk_proof *p, rbk_hidden x, rbk_hidden y, rbk_hidden z);

/* The prover can open every hidden scalar so far on G and H alone. */
void rbk_prove_knowledge(rbk_proof *p);

#endif
